"""How each file is compiled, by its compile databases and the settings together.

A database only ever adds to what is known. It decides the macros of the files that it names. A file
that it leaves out borrows the folders of its nearest neighbour, and takes its macros as likely.
"""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import filterfalse
from pathlib import Path

from msgspec.structs import replace

from maycall import limits
from maycall.text.problems import ProblemKind
from maycall.workspace.build_hints import likely_macros
from maycall.workspace.clangd_config import Fragment
from maycall.workspace.compile_database import BuildFiles, Database
from maycall.workspace.compile_options import CompileOptions, macro_name, parse_options
from maycall.workspace.database_search import DatabaseSearch
from maycall.workspace.file_names import (
    FileNames,
    absolute_path,
    folders_above,
    is_in_superproject,
    join_path,
    relative_to,
)
from maycall.workspace.file_statuses import FileStatuses
from maycall.workspace.ignore_rules import IgnoreRules
from maycall.workspace.settings import SETTINGS_FILE, Settings

# A macro that is only there to be tested, and that means nothing to the system's headers.
_SWITCH = re.compile(r"(?!NDEBUG\b)[A-Za-z]\w*(?:=1)?")


class Build:
    def __init__(
        self,
        root: Path,
        settings: Settings,
        folders: Iterable[str] = (),
        names: FileNames | None = None,
        outer: "Build | None" = None,
    ) -> None:
        """`folders`: see `configured_folders`. `outer`: the build of the superproject's files."""
        self.outer = outer
        self._root = absolute_path(root)
        self._names = names or FileNames(root)
        self._files = BuildFiles(self._names, outer.statuses if outer else FileStatuses())
        self._files.statuses.note(join_path(self._root, SETTINGS_FILE))  # it may be a link
        top = self._root if outer else Path(self._root).anchor.replace("\\", "/")
        self._search = DatabaseSearch(
            self._root, folders, settings.compile_commands, top, self._files
        )
        self.hints = likely_macros(root)
        self._with_settings = cache(partial(_with_settings, self._options_of(settings)))
        self._unnamed = cache(self._options_of_unnamed)
        databases = self._search.databases
        self._entries = self._choose_entries(databases)
        self._typical = _typical_options(self._entries)
        self._options = {file: self._with_settings(each) for file, each in self._entries.items()}
        excludes = IgnoreRules().extended(settings.excludes)
        self.path = Path(databases[0].path) if databases else None
        self.files = tuple(
            file
            for file in sorted(self._entries)
            if not excludes.ignores_path(relative_to(self._names.path_of(file), self._root) or file)
        )
        self.outer_files = tuple(filter(is_in_superproject, outer.files if outer else ()))
        self.problems = tuple(self._files.problems)
        self.statuses: FileStatuses = self._files.statuses  # of all that it read or looked for

    def options_for(self, file: str) -> CompileOptions:
        if self.outer and is_in_superproject(file):
            return self.outer.options_for(file)
        if file not in self._options:
            path = self._names.path_of(file)
            nearest = next(iter(self._search.databases_for(path)), None)
            fragments = self._search.fragments_for(path)
            self._options[file] = self._unnamed(posixpath.dirname(file), nearest, fragments)
        return self._options[file]

    def covers(self, file: str) -> bool:
        """Whether a database would name the file if the build compiled it."""
        if is_in_superproject(file):
            return False
        return any(each.entries for each in self._search.databases_for(self._names.path_of(file)))

    def _choose_entries(self, databases: Sequence[Database]) -> dict[str, CompileOptions]:
        """Of the databases above a file the nearest counts, and so does any beside it."""
        entries: dict[str, CompileOptions] = {}
        for file in dict.fromkeys(file for each in databases for file in each.entries):
            path = self._names.path_of(file)
            above = self._search.databases_for(path)
            used = [each for each in above if each.flags or file in each.entries][:1]
            if used and used[0].flags:
                continue
            if not self._search.is_directed(path):
                used += [each for each in databases if each not in above]
            ways = list(dict.fromkeys(way for each in used for way in each.entries.get(file, ())))
            if ways:
                entries[file] = self._in_every_way(file, ways)
        passed = {macro_name(m) for d in databases for way in d.ways() for m in way.macros}
        # What the makefile always passes, and no command does, came after the database.
        newer = tuple(name for name in self.hints if name not in passed)
        doubt = cache(partial(_with_likely, newer))
        return {file: doubt(each) for file, each in entries.items()} if newer else entries

    def _in_every_way(self, file: str, ways: list[CompileOptions]) -> CompileOptions:
        ways = _merged(ways) if len(ways) > 1 else ways
        if len(ways) > limits.COMMANDS_OF_FILE:
            message = (
                f"it is compiled in {len(ways)} ways; past {limits.COMMANDS_OF_FILE - 1}, they are "
                "read as one, with their macros undecided and the first header of each name"
            )
            self._files.report(self._names.path_of(file), message, kind=ProblemKind.LIMIT)
            rest = ways[limits.COMMANDS_OF_FILE - 1 :]
            folders = tuple(dict.fromkeys(each for way in rest for each in way.include_dirs))
            folded = _as_guess(replace(rest[0], include_dirs=folders))
            ways = [*ways[: limits.COMMANDS_OF_FILE - 1], folded]
        return replace(ways[0], others=tuple(ways[1:])) if len(ways) > 1 else ways[0]

    def _options_of_unnamed(
        self, folder: str, database: Database | None, fragments: tuple[Fragment, ...]
    ) -> CompileOptions:
        """Flags that were written by hand tell what is defined, and not what is undefined."""
        if database and database.flags:
            options = replace(database.flags_with(fragments), from_build=False)
            hints = set(self.hints).difference(map(macro_name, options.macros))
            return self._with_settings(replace(options, likely_macros=tuple(sorted(hints))))
        typical = (self._typical.get(each) for each in folders_above(folder + "/"))
        borrowed = next(filter(None, typical), None) if database else None
        options = borrowed or CompileOptions(likely_macros=self.hints)
        if fragments:
            options = _with_settings(self._added_by(fragments, folder), options)
        return self._with_settings(options)

    def _added_by(self, fragments: tuple[Fragment, ...], folder: str) -> CompileOptions:
        """To clangd a relative path starts at the file; people often mean at the `.clangd`."""
        arguments: list[str] = []
        for fragment in fragments:
            arguments = fragment.edited(arguments)
        starts = [self._names.path_of(folder), *(each.folder for each in reversed(fragments))]

        def name(spelling: str) -> str:
            paths = (join_path(start, spelling) for start in starts)
            found = next((path for path in paths if posixpath.exists(path)), None)
            return self._names.file_of(found) if found else spelling

        return parse_options("", arguments, name, name)

    def _options_of(self, settings: Settings) -> CompileOptions:
        def named(paths: Iterable[str]) -> tuple[str, ...]:
            return tuple(self._names.file_of(join_path(self._root, each)) for each in paths)

        return CompileOptions(
            include_dirs=named(settings.include_paths),
            macros=(*settings.defines, *(f"!{name}" for name in settings.undefines)),
            forced_includes=named(settings.forced_includes),
        )


def _with_settings(settings: CompileOptions, build: CompileOptions) -> CompileOptions:
    """The settings win: their folders are searched first, and their macros are set last."""
    settled = set(map(macro_name, settings.macros))
    return replace(
        build,
        quote_dirs=tuple(dict.fromkeys(settings.quote_dirs + build.quote_dirs)),
        include_dirs=tuple(dict.fromkeys(settings.include_dirs + build.include_dirs)),
        system_dirs=tuple(dict.fromkeys(settings.system_dirs + build.system_dirs)),
        macros=build.macros + settings.macros,
        likely_macros=tuple(name for name in build.likely_macros if name not in settled),
        forced_includes=tuple(dict.fromkeys(build.forced_includes + settings.forced_includes)),
        standard=settings.standard or build.standard,
        others=tuple(_with_settings(settings, each) for each in build.others),
    )


def _with_likely(names: tuple[str, ...], options: CompileOptions) -> CompileOptions:
    others = tuple(_with_likely(names, each) for each in options.others)
    return replace(options, likely_macros=options.likely_macros + names, others=others)


def _merged(ways: Iterable[CompileOptions]) -> list[CompileOptions]:
    """Ways that differ only in switches, as a static and a shared library do, are read at once."""
    groups: defaultdict[CompileOptions, list[CompileOptions]] = defaultdict(list)
    for way in ways:
        groups[replace(way, macros=tuple(filterfalse(_SWITCH.fullmatch, way.macros)))].append(way)
    merged = []
    for first, *rest in groups.values():
        differing = (macro for way in rest for macro in set(way.macros) ^ set(first.macros))
        merged.append(replace(first, likely_macros=tuple(sorted({*map(macro_name, differing)}))))
    return merged


def _as_guess(options: CompileOptions) -> CompileOptions:
    """For a file that the options were not written for."""
    names = {*map(macro_name, options.macros), *options.likely_macros}
    return replace(options, from_build=False, likely_macros=tuple(sorted(names)), others=())


def _typical_options(entries: Mapping[str, CompileOptions]) -> dict[str, CompileOptions]:
    """For each folder, the commonest options among the files that lie least deep below it."""
    tallies: defaultdict[str, Counter[CompileOptions]] = defaultdict(Counter)
    distances: dict[str, int] = {}
    for file in sorted(entries, key=lambda file: (file.count("/"), file)):
        for distance, folder in enumerate(folders_above(file)):
            if distances.setdefault(folder, distance) == distance:
                tallies[folder][entries[file]] += 1
    return {folder: _as_guess(tally.most_common(1)[0][0]) for folder, tally in tallies.items()}
