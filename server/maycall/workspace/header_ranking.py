"""Chooses among the files whose paths end as an `#include` spells it, as a build's `-I` would.

A candidate's *base* is the folder that `-I` would have to name. Its *scope* is the part of the
tree that it serves: `lib/include` serves `lib`, and `arch/arm/include` serves the whole tree when
that is built for ARM. A candidate is *in scope* for the files below its scope.
"""

import platform
import re
import sys
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

Folder = tuple[str, ...]
Landmark = Folder | str  # a folder, or the name of a platform

_INCLUDE_FOLDERS = frozenset({"include", "includes", "inc"})
_INCLUDE_SUBFOLDERS = frozenset({"uapi", "generated"})
_HOLDS_PLATFORMS = frozenset(
    {"arch", "cpu", "os", "port", "ports", "portable", "platform", "platforms", "boards", "sysdeps"}
)
_ANY_PLATFORM = _INCLUDE_FOLDERS | {"generic", "common", "shared", "src"}
_PLATFORM_SPELLINGS = {
    "x86": "x86 x86_64 x86-64 amd64 x64",
    "arm64": "arm64 aarch64",
    "riscv": "riscv riscv32 riscv64",
    "powerpc": "powerpc powerpc64 ppc ppc64 ppc64le",
    "s390": "s390 s390x",
    "windows": "windows win win32 win64 mingw msvc vcbuild",
    "darwin": "darwin macos macosx osx apple",
    "unix": "unix posix",
    **{name: name for name in ("arm", "i386", "mips", "sparc", "linux", "android", "dos", "vms")},
    **{name: name for name in ("freebsd", "netbsd", "openbsd", "solaris", "aix", "os2", "os400")},
}
_PLATFORMS = {word: name for name, words in _PLATFORM_SPELLINGS.items() for word in words.split()}
_HOST = frozenset(
    _PLATFORMS.get(word, word)
    for word in (
        platform.machine().lower(),
        *(["windows"] if sys.platform.startswith("win") else [sys.platform, "unix"]),
    )
)
_HOST_MACHINE = _PLATFORMS.get(platform.machine().lower(), platform.machine().lower())
_SIDE_FOLDER = re.compile(
    r"compat\w*|vendor(ed)?|deps|(third|3rd)[-_]?party|extern(al)?s?|contrib"
    r"|test(s|ing)?|mocks?|stubs?|fakes?|examples?|samples?|demos?|docs?",
    re.IGNORECASE,
)
_BUILD_FOLDER = re.compile(r"(^|[-_.])build|^(out|obj|gen|generated)$", re.IGNORECASE)
_OWN, _HOSTS, _NEUTRAL, _INCLUDERS, _FOREIGN = range(5)  # how well a candidate's platform fits


class Candidate(NamedTuple):
    file: str
    base: Folder
    scope: Folder
    platforms: frozenset[str]
    is_include_folder: bool


class Choice(NamedTuple):
    candidate: Candidate
    in_scope: bool
    is_foreign: bool  # made for a platform that is not the unit's or the host's
    fits_includer: bool  # by its platform
    is_aside: bool  # in a folder of tests, stand-ins or others' code that the includer is not in
    nearness: int  # how many folders lead both to it and to the unit or the includer

    @property
    def is_build_output(self) -> bool:
        return not self.is_aside and any(map(_BUILD_FOLDER.search, self.candidate.base))


class Candidates:
    """The files that one spelling could mean."""

    def __init__(self, files_and_bases: Iterable[tuple[str, str]]) -> None:
        self._all = [Candidate(file, *_describe(base)) for file, base in files_and_bases]
        self.landmarks = frozenset[Landmark]().union(
            *(_folders_down_to(each.base) | each.platforms for each in self._all)
        )
        self._rankings: dict[tuple[object, ...], Sequence[Choice]] = {}

    def ranked(self, unit_folder: str, includer_folder: str, quoted: bool) -> Sequence[Choice]:
        """Best first. Folders that have the same of these landmarks share a ranking."""
        if not self._all:
            return ()
        marks = self.landmarks
        key = (landmarks_of(unit_folder) & marks, landmarks_of(includer_folder) & marks, quoted)
        if key not in self._rankings:
            unit, includer = _place(unit_folder), _place(includer_folder)
            ranked = sorted(_rank(each, unit, includer, quoted) for each in self._all)
            self._rankings[key] = [choice for _, choice in ranked]
        return self._rankings[key]


@lru_cache(maxsize=16384)
def landmarks_of(folder: str) -> frozenset[Landmark]:
    """All that a ranking can tell of a folder: those above it, and the platforms it may be for."""
    place = _place(folder)
    return _folders_down_to(place.folder) | place.platforms


def rivals_among(choices: Sequence[Choice], chosen: str) -> list[str]:
    """Those that lie as near as the chosen one. The host's processor settles a choice of `arch`."""
    best = next((each for each in choices if each.candidate.file == chosen), None)
    if best is None or _HOST_MACHINE in best.candidate.platforms:
        return []
    return [
        each.candidate.file
        for each in choices
        if each is not best and each.nearness >= best.nearness
    ]


def is_shared_header(file: str) -> bool:
    return not _INCLUDE_FOLDERS.isdisjoint(file.split("/"))


def names_host(folder_name: str) -> bool:
    return _platform_word(folder_name) in _HOST


def platforms_folder(candidate: Candidate) -> str | None:
    """The folder, such as `arch`, that holds the candidate's platform and the others."""
    for length, name in enumerate(candidate.base, start=1):
        if name.lower() in _HOLDS_PLATFORMS:
            return "/".join(candidate.base[:length])
    return None


class _Place(NamedTuple):
    folder: Folder
    platforms: frozenset[str]


def _folders_down_to(folder: Folder) -> frozenset[Landmark]:
    return frozenset(folder[:length] for length in range(1, len(folder) + 1))


def _rank(
    candidate: Candidate, unit: _Place, includer: _Place, quoted: bool
) -> tuple[tuple[int, ...], Choice]:
    scope, base = candidate.scope, candidate.base
    in_scope = scope in (unit.folder[: len(scope)], includer.folder[: len(scope)])
    fit = _platform_fit(candidate.platforms, unit.platforms, includer.platforms, quoted)
    near_includer, near_unit = _shared(base, includer.folder), _shared(base, unit.folder)
    nearness = max(near_includer, near_unit)
    is_aside = any(_SIDE_FOLDER.fullmatch(name) for name in base[nearness:])
    is_foreign = fit >= _INCLUDERS
    first = (-len(scope), fit, -near_unit) if in_scope else (-nearness, is_aside, fit)
    key = (is_foreign, not in_scope, *first, not candidate.is_include_folder, len(base))
    return key, Choice(candidate, in_scope, is_foreign, fit != _FOREIGN, is_aside, nearness)


def _platform_fit(
    needed: frozenset[str], unit: frozenset[str], includer: frozenset[str], quoted: bool
) -> int:
    if not needed:
        return _NEUTRAL
    if needed <= unit or (quoted and needed <= includer):
        return _OWN
    if needed <= _HOST | unit:
        return _HOSTS
    return _INCLUDERS if needed <= includer else _FOREIGN


@lru_cache(maxsize=16384)
def _place(path: str) -> _Place:
    folder = tuple(path.split("/")) if path else ()
    return _Place(folder, frozenset(map(_platform_word, folder)))


@lru_cache(maxsize=16384)
def _describe(path: str) -> tuple[Folder, Folder, frozenset[str], bool]:
    scope = base = _place(path).folder
    trimmed = base
    while trimmed and trimmed[-1] in _INCLUDE_SUBFOLDERS:
        trimmed = trimmed[:-1]
    is_include_folder = bool(trimmed) and trimmed[-1].lower() in _INCLUDE_FOLDERS
    if is_include_folder:
        scope = trimmed[:-1]
    if len(scope) > 1 and scope[-2].lower() in _HOLDS_PLATFORMS:
        scope = scope[:-2]
    platforms = frozenset(
        _platform_word(name)
        for parent, name in pairwise(map(str.lower, ("", *base)))
        if name in _PLATFORMS or (parent in _HOLDS_PLATFORMS and name not in _ANY_PLATFORM)
    )
    return base, scope, platforms, is_include_folder


def _platform_word(name: str) -> str:
    return _PLATFORMS.get(name.lower(), name.lower())


def _shared(one: Folder, other: Folder) -> int:
    pairs = zip(one, other, strict=False)
    different = (index for index, (mine, theirs) in enumerate(pairs) if mine != theirs)
    return next(different, min(len(one), len(other)))
