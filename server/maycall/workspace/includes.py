"""Finds the file that an `#include` names, with or without a build.

The search goes through the includer's folder (for quotes), the options' folders, the tree by path
suffix, and the host's folders. When a build gave the options, the host comes before the tree, as
it does for the compiler. Failing all that, a wrong case or a template will do.

A system header's name, such as `<time.h>`, is taken from the tree only where it lies in an include
folder that serves the includer. A tree that has its own C library or kernel headers gets none of
the host's, even for one that it lacks: the two would not fit together.
"""

import os
import posixpath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.file_names import (
    FileNames,
    is_absolute,
    is_in_superproject,
    join_path,
    relative_to,
)
from maycall.workspace.folder_listings import FolderListings
from maycall.workspace.header_ranking import (
    Candidates,
    Choice,
    Landmark,
    is_shared_header,
    landmarks_of,
    names_host,
    platforms_folder,
    rivals_among,
)
from maycall.workspace.header_templates import is_configuration_template, template_names
from maycall.workspace.reading import UnreadableError, read_source
from maycall.workspace.system_headers import (
    host_include_folders,
    is_standard_header,
    is_system_header,
    signs_of_own,
)

_MAX_REMEMBERED = 200_000


class _Request(NamedTuple):
    spelling: str  # normalised
    quoted: bool
    includer: str
    unit_folder: str
    options: CompileOptions

    @property
    def includer_folder(self) -> str:
        return self.includer.rpartition("/")[0]


class IncludeResolver:
    """It remembers what it has seen on disk: make a new one when files come or go."""

    def __init__(self, root: Path, includable: Iterable[str]) -> None:
        includable = tuple(includable)
        self._names = FileNames.for_files(root, includable)
        self._listings = FolderListings(self._names)
        self._host_folders = host_include_folders()
        self._by_lower_name: defaultdict[str, list[str]] = defaultdict(list)
        for file in includable:
            self._by_lower_name[file.rpartition("/")[2].lower()].append(file)
            if alias := self._names.seen_from_superproject(file):
                self._by_lower_name[file.rpartition("/")[2].lower()].append(alias)
        self._answers: dict[tuple[object, ...], str | None] = {}
        self._without_macros = cache(lambda options: replace(options, macros=()))
        self._landmarks = cache(self._find_landmarks)
        self._all_landmarks = lru_cache(maxsize=2048)(self._find_all_landmarks)
        self._candidates = cache(self._find_candidates)
        self._regular_file = cache(self._name_if_regular)
        self._stand_in = cache(self._name_if_stand_in)
        self._brings_own = cache(self._has_own_headers)

    def resolve(
        self,
        spelling: str,
        quoted: bool,
        includer: str,
        unit: str,
        options: CompileOptions,
        include_next: bool = False,
    ) -> str | None:
        unit_folder = unit.rpartition("/")[0]
        options = self._without_macros(options)
        # Most units look alike from the headers that a spelling could mean, and share an answer.
        view = landmarks_of(unit_folder) & self._landmarks(spelling)
        key = (spelling, quoted, includer, view, options, include_next)
        try:
            return self._answers[key]
        except KeyError:
            if len(self._answers) >= _MAX_REMEMBERED:
                self._answers.clear()
        request = _Request(join_path("", spelling), quoted, includer, unit_folder, options)
        found = self._answers[key] = self._search(request, include_next)
        return found

    def rivals(
        self,
        found: str,
        spelling: str,
        quoted: bool,
        includer: str,
        unit: str,
        options: CompileOptions,
    ) -> tuple[str, ...] | None:
        """The other files that the include could mean; None if what was found is surely right.

        An empty answer is for the host's copy of a header that the project may mean to generate.
        """
        spelling = join_path("", spelling)
        if is_absolute(found):
            is_guess = quoted and not options.from_build and not is_system_header(spelling)
            return (
                () if is_guess and not is_absolute(includer) and self._is_on_host(found) else None
            )
        request = _Request(spelling, quoted, includer, unit.rpartition("/")[0], options)
        choices = self._choices(request)
        if len(choices) < 2 or self._in_folders(_folders_for(request), spelling):
            return None
        suitable = [
            each for each in choices if _suits(each, request) and not _is_template(each, request)
        ]
        return tuple(rivals_among(suitable, found)) or None

    def view(self, spellings: frozenset[str], unit: str) -> str:
        """Units with equal options and an equal view find the same files for these spellings."""
        seen = landmarks_of(unit.rpartition("/")[0]) & self._all_landmarks(spellings)
        return " ".join(sorted(map(repr, seen)))

    def found_otherwise(self, spellings: Iterable[str], unit: str, other: str) -> list[str]:
        """Those for which two units with equal options may find different files."""
        differing = landmarks_of(unit.rpartition("/")[0]) ^ landmarks_of(other.rpartition("/")[0])
        if not differing:
            return []
        return [each for each in spellings if not differing.isdisjoint(self._landmarks(each))]

    def _find_all_landmarks(self, spellings: frozenset[str]) -> frozenset[Landmark]:
        return frozenset[Landmark]().union(*map(self._landmarks, spellings))

    def _find_landmarks(self, spelling: str) -> frozenset[Landmark]:
        """Those of every set of candidates that a search for this spelling may rank."""
        spelling = join_path("", spelling)
        consulted = [
            self._candidates(spelling, False),
            self._candidates(spelling.lower(), True),
            self._candidates(_generic_sibling(spelling), False),
            *(self._candidates(each, False) for sign in signs_of_own(spelling) for each in sign),
        ]
        return frozenset[Landmark]().union(*(each.landmarks for each in consulted))

    def _search(self, request: _Request, include_next: bool) -> str | None:
        spelling, options = request.spelling, request.options
        if is_absolute(spelling):
            return self._regular_file(spelling)
        if self._is_on_host(request.includer):
            return self._search_system(request, include_next)
        folders = _folders_for(request)
        if include_next:
            return self._search_next(request, folders[1:] if request.quoted else folders)
        return (
            self._in_folders(folders, spelling)
            or self._near_miss_in_folders(folders, request)
            or (self._on_host(request) if options.from_build else None)
            or self._in_tree(request)
            or self._on_host(request)
            or self._last_resort(request)
        )

    def _search_system(self, request: _Request, include_next: bool) -> str | None:
        folders = (*filter(is_absolute, request.options.system_dirs), *self._host_folders)
        if include_next:
            folders = _folders_after(request.includer, folders) or ()
        elif request.quoted:
            folders = (request.includer_folder, *folders)
        return self._in_folders(folders, request.spelling) or self._in_folders(
            folders, request.spelling, any_case=True
        )

    def _search_next(self, request: _Request, folders: tuple[str, ...]) -> str | None:
        """Always onwards in one order for the unit, so that wrappers cannot go round in circles."""
        later = _folders_after(request.includer, folders)
        found = self._in_folders(folders if later is None else later, request.spelling)
        if found and found != request.includer:
            return found
        choices = self._choices(request._replace(includer=request.unit_folder + "/", quoted=False))
        files = [choice.candidate.file for choice in choices]
        if later is None and request.includer in files:
            for choice in choices[files.index(request.includer) + 1 :]:
                if _suits(choice, request._replace(quoted=False)):
                    return self._regular_file(choice.candidate.file)
        return self._on_host(request)

    def _in_folders(
        self, folders: Sequence[str], spelling: str, any_case: bool = False
    ) -> str | None:
        for folder in folders:
            if found := self._listings.find(folder, spelling, any_case):
                return found
        return None

    def _near_miss_in_folders(self, folders: Sequence[str], request: _Request) -> str | None:
        """`"Uart.h"` means the `uart.h` beside it, but `<time.h>` never means a `Time.h`."""
        if request.options.from_build and self._on_host(request):
            return None
        if is_system_header(request.spelling):
            return None
        found = self._in_folders(folders, request.spelling, any_case=True)
        return found if found != request.includer else None

    def _in_tree(self, request: _Request) -> str | None:
        best = next((each for each in self._choices(request) if _suits(each, request)), None)
        if best is None or best.is_foreign or not best.in_scope:
            sibling = request._replace(spelling=_generic_sibling(request.spelling))
            generic = next(iter(self._choices(sibling)), None)
            if generic and generic.in_scope and generic.candidate.file != request.includer:
                best = generic
        if best is None or self._would_mix_platforms(best, request):
            return None
        if _is_template(best, request):
            generated = (each for each in self._choices(request) if each.is_build_output)
            best = next((each for each in generated if not _is_template(each, request)), best)
        return self._file_for(best, request)

    def _would_mix_platforms(self, choice: Choice, request: _Request) -> bool:
        """A driver may need ARM's header. A header that all share wants it only when on ARM."""
        if choice.fits_includer or not choice.in_scope or not is_shared_header(request.includer):
            return False
        folder = platforms_folder(choice.candidate)
        return folder is not None and any(map(names_host, self._listings.names_in(folder)))

    def _on_host(self, request: _Request, any_case: bool = False) -> str | None:
        if not request.options.host_headers or request.spelling.startswith("../"):
            return None
        found = self._in_folders(self._host_folders, request.spelling, any_case)
        if found and (self._host_is_unfit(request) or self._is_generated_here(request)):
            return None
        return found

    def _is_generated_here(self, request: _Request) -> bool:
        """The tree has the header's template, so the host's copy is of some other version."""
        if is_system_header(request.spelling):
            return False
        return any(
            _is_template(each, request) and _suits(each, request) and not each.is_foreign
            for each in self._choices(request)
        )

    def _last_resort(self, request: _Request) -> str | None:
        """A stand-in such as `compat/sys/tree.h`, on a host that has none, or a wrong case."""
        if is_system_header(request.spelling):
            if is_standard_header(request.spelling) or self._host_is_unfit(request):
                return None
            for choice in self._choices(request):
                if not choice.is_foreign and choice.candidate.file != request.includer:
                    return self._file_for(choice, request)
            return None
        if found := self._on_host(request, any_case=True):
            return found
        if self._choices(request):  # the right case is there, and was turned down
            return None
        as_lower = request._replace(spelling=request.spelling.lower())
        choices = [
            each
            for each in self._choices(as_lower, any_case=True)
            if _suits(each, as_lower) and not self._would_mix_platforms(each, request)
        ]
        twins = [each for each in choices if each.candidate.base == choices[0].candidate.base]
        return self._regular_file(twins[0].candidate.file) if len(twins) == 1 else None

    def _host_is_unfit(self, request: _Request) -> bool:
        signs = () if request.options.from_build else signs_of_own(request.spelling)
        return any(self._brings_own(request.unit_folder, sign) for sign in signs)

    def _has_own_headers(self, unit_folder: str, spellings: tuple[str, ...]) -> bool:
        requests = (_Request(each, False, "", unit_folder, CompileOptions()) for each in spellings)
        return all(
            any(_suits(choice, request) for choice in self._choices(request))
            for request in requests
        )

    def _choices(self, request: _Request, any_case: bool = False) -> Sequence[Choice]:
        candidates = self._candidates(request.spelling, any_case)
        ranked = candidates.ranked(request.unit_folder, request.includer_folder, request.quoted)
        if ("..",) not in candidates.landmarks:
            return ranked
        side = is_in_superproject(request.unit_folder + "/")  # a submodule sees only its own
        return [each for each in ranked if is_in_superproject(each.candidate.file) == side]

    def _find_candidates(self, spelling: str, any_case: bool) -> Candidates:
        """A template takes part in the header's place, in a folder where the header is missing."""
        while spelling.startswith("../"):
            spelling = spelling[3:]
        if any_case:
            return Candidates(self._ending_with(spelling, any_case))
        by_base: dict[str, str] = {}
        for name in (spelling, *template_names(spelling)):
            for file, base in self._ending_with(name, any_case):
                by_base.setdefault(base, file)
        return Candidates((file, base) for base, file in by_base.items())

    def _ending_with(self, spelling: str, any_case: bool) -> Iterator[tuple[str, str]]:
        for file in self._by_lower_name.get(posixpath.basename(spelling).lower(), ()):
            if ("/" + (file.lower() if any_case else file)).endswith("/" + spelling):
                yield file, file[: -len(spelling)].rstrip("/")

    def _file_for(self, choice: Choice, request: _Request) -> str | None:
        file = choice.candidate.file
        return self._stand_in(file) if _is_template(choice, request) else self._regular_file(file)

    def _name_if_regular(self, file: str) -> str | None:
        path = self._names.path_of(file)
        return self._names.file_of(path) if os.path.isfile(path) else None

    def _name_if_stand_in(self, template: str) -> str | None:
        try:
            text = read_source(Path(self._names.path_of(template)))
        except UnreadableError:
            return None
        return None if is_configuration_template(text) else self._regular_file(template)

    def _is_on_host(self, file: str) -> bool:
        return is_absolute(file) and any(relative_to(file, each) for each in self._host_folders)


def _folders_for(request: _Request) -> tuple[str, ...]:
    """Those that a compiler would search before its own."""
    options = request.options
    for_quotes = (request.includer_folder, *options.quote_dirs) if request.quoted else ()
    return for_quotes + options.include_dirs + options.system_dirs


def _suits(choice: Choice, request: _Request) -> bool:
    """Whether a file that was found by suffix alone can be what the includer means."""
    if choice.candidate.file == request.includer:  # `adapters/glib.h` means the real <glib.h>
        return False
    is_unrelated = not choice.in_scope and (choice.is_aside or choice.is_foreign)
    if request.spelling == "config.h":  # every project has one, and it is no use to another
        return not is_unrelated
    if request.spelling.startswith("generated/"):
        return choice.in_scope
    if not is_system_header(request.spelling):
        return True
    if request.quoted:
        return not is_unrelated
    if choice.is_foreign and is_standard_header(request.spelling):
        return False
    return choice.in_scope and (choice.candidate.is_include_folder or "/" in request.spelling)


def _is_template(choice: Choice, request: _Request) -> bool:
    return posixpath.basename(choice.candidate.file) != posixpath.basename(request.spelling)


def _generic_sibling(spelling: str) -> str:
    """`asm-generic/io.h` for `asm/io.h`: a build generates a header that only includes it."""
    folder, slash, rest = spelling.partition("/")
    return f"{folder}-generic/{rest}" if slash else ""


def _folders_after(includer: str, folders: tuple[str, ...]) -> tuple[str, ...] | None:
    """Those after the folder in which the includer was found; None if it is in none of them."""
    holding = [
        each
        for each in folders
        if relative_to(includer, each) or (each == "." and "/" not in includer)
    ]
    if not holding:
        return None
    own = max(holding, key=len)
    return tuple(each for each in folders[folders.index(own) + 1 :] if each != own)
