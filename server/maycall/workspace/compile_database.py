"""Finds and follows `compile_commands.json` or `compile_flags.txt`.

Of several entries for one file, the first that compiles it is followed. A file that the build
leaves out borrows the options of its nearest neighbour that the build has.
"""

import glob
import json
import os
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.build_hints import likely_macros
from maycall.workspace.command_line import is_windows_command, split_command, split_compiler
from maycall.workspace.compile_options import CompileOptions, parse_options
from maycall.workspace.discovery import FileRole, role_by_name
from maycall.workspace.file_names import (
    FileNames,
    absolute_path,
    is_absolute,
    join_path,
    relative_to,
)
from maycall.workspace.ignore_rules import IgnoreRules
from maycall.workspace.reading import UnreadableError, read_source
from maycall.workspace.relocation import former_root, relocate
from maycall.workspace.settings import Settings

__all__ = ["COMMANDS_FILE", "FLAGS_FILE", "Build", "CompileOptions", "load_build"]

COMMANDS_FILE = "compile_commands.json"
FLAGS_FILE = "compile_flags.txt"

_BUILD_FOLDERS = ("build", "[Bb]uild*", "*[-_.]build*", "out", "obj*", "[Dd]ebug", "[Rr]elease")
_MAX_DATABASE_BYTES = 2**30
_MAX_RESPONSE_BYTES = 2**22
_MAX_RESPONSE_FILES = 64  # for one command, however they nest
_MAX_PROBLEMS = 20


class Build:
    """How each file is compiled, by the build and the settings together."""

    def __init__(
        self,
        path: Path | None,
        settings: Settings,
        names: FileNames,
        entries: Mapping[str, CompileOptions],
        for_every_file: CompileOptions,
        problems: Sequence[Problem],
    ) -> None:
        excludes = IgnoreRules().extended(settings.excludes)
        self.path = path
        self.problems = tuple(problems)
        self.files = tuple(sorted(file for file in entries if not excludes.ignores_path(file)))
        merge = cache(partial(_with_settings, _options_of(settings, names)))
        self._entries = {file: merge(options) for file, options in entries.items()}
        self._for_every_file = merge(for_every_file)
        self._typical = _typical_options(self._entries)

    def options_for(self, file: str) -> CompileOptions:
        if file in self._entries:
            return self._entries[file]
        for folder in _folders_above(file):
            if folder in self._typical:
                return self._typical[folder]
        return self._for_every_file


def load_build(root: Path, settings: Settings) -> Build:
    names = FileNames(root)
    problems: list[Problem] = []
    for path in _candidates(root, settings.compile_commands):
        reader = _DatabaseReader(path, names, problems)
        if path.suffix == ".txt":
            if options := reader.read_flags():
                return Build(path, settings, names, {}, options, problems)
        elif entries := reader.read_commands():
            return Build(path, settings, names, entries, CompileOptions(), problems)
    guessed = CompileOptions(likely_macros=likely_macros(root))
    return Build(None, settings, names, {}, guessed, problems)


def _candidates(root: Path, chosen: str | None) -> Iterator[Path]:
    """In order of preference. A chosen one comes even if it is missing, to be reported."""
    if chosen:
        path = root / chosen
        if os.path.isdir(path):
            only_flags = os.path.exists(path / FLAGS_FILE) and not os.path.exists(
                path / COMMANDS_FILE
            )
            path /= FLAGS_FILE if only_flags else COMMANDS_FILE
        yield path
        return
    patterns = [f"{folder}/{depth}" for depth in ("", "*/", "*/*/") for folder in _BUILD_FOLDERS]
    seen: set[str] = set()
    for pattern in (COMMANDS_FILE, FLAGS_FILE, *(each + COMMANDS_FILE for each in patterns)):
        for found in sorted(set(glob.glob(pattern, root_dir=root)) - seen):
            seen.add(found)
            yield root / found


class _Entry(Struct):
    file: str
    directory: str = ""
    command: str | None = None
    arguments: list[str] | None = None


class _DatabaseReader:
    def __init__(self, path: Path, names: FileNames, problems: list[Problem]) -> None:
        self._path = path
        self._folder = absolute_path(path.parent)
        self._names = names
        self._problems = problems
        self._former_root: str | None = None
        self._name = cache(self._name_afresh)
        self._response_file = cache(self._read_response_file)

    def read_flags(self) -> CompileOptions | None:
        if (text := self._read()) is None:
            return None
        arguments: list[str] = []
        for line in map(str.strip, text.split("\n")):
            # `-I include` on one line is not the format, but it is what people write.
            two_words = re.fullmatch(r"(-[\w-]+)\s+(.+)", line)
            arguments += two_words.groups() if two_words else [line]
        return self._options("", [each for each in arguments if each], self._folder, windows=False)

    def read_commands(self) -> dict[str, CompileOptions]:
        entries = list(self._entries())
        paths = [join_path(entry.directory, entry.file) for entry in entries]
        self._former_root = former_root(self._names.root, paths)
        compiled: dict[str, CompileOptions] = {}
        preprocessed: dict[str, CompileOptions] = {}
        for entry in entries:
            file = self._name(entry.directory, entry.file)
            if not self._is_source_of_project(file):
                continue
            command = entry.command or ""
            windows = entry.directory[1:2] == ":" or is_windows_command(command)
            compiler, arguments = split_compiler(entry.arguments or split_command(command, windows))
            into = compiled if {"-E", "-M", "-MM"}.isdisjoint(arguments) else preprocessed
            options = self._options(compiler, arguments, entry.directory, windows)
            into[file] = _for_both(into[file], options) if file in into else options
        if entries and not (compiled or preprocessed):
            self._report("not used: it names no C file of this project")
        return preprocessed | compiled

    def _is_source_of_project(self, file: str) -> bool:
        """Beyond the root, that is only what a separate build folder has generated."""
        if role_by_name(posixpath.basename(file)) is not FileRole.SOURCE:
            return False
        is_separate = relative_to(self._names.root, self._folder) is None
        if is_absolute(file) and not (is_separate and relative_to(file, self._folder)):
            return False
        return os.path.isfile(self._names.path_of(file))

    def _entries(self) -> Iterator[_Entry]:
        for number, value in enumerate(self._array(), start=1):
            try:
                entry = msgspec.convert(value, _Entry)
                msgspec.json.encode(entry)  # JSON can spell half a character, and nothing else can
            except (msgspec.ValidationError, UnicodeError) as error:
                self._report(f"entry {number} is skipped: {error}")
                continue
            if entry.command is None and entry.arguments is None:
                self._report(f"entry {number} is skipped: it has no `command` or `arguments`")
                continue
            entry.directory = join_path(self._folder, entry.directory)
            yield entry

    def _array(self) -> list[object]:
        if (text := self._read()) is None:
            return []
        try:
            # Joining the output of `clang -MJ` leaves a comma after the last entry.
            value = json.loads(text[:-80] + re.sub(r",\s*\]\s*$", "]", text[-80:]), strict=False)
        except (ValueError, RecursionError) as error:
            line, cause = getattr(error, "lineno", 0), getattr(error, "msg", "too deep or too long")
            self._report(f"not used: it is not valid JSON: {cause}", line)
            return []
        if isinstance(value, list):
            return value
        self._report("not used: it is not an array of compile commands")
        return []

    def _options(
        self, compiler: str, arguments: Sequence[str], directory: str, windows: bool
    ) -> CompileOptions:
        expanded = self._expand_response_files(arguments, directory, windows)
        return parse_options(
            compiler, expanded, partial(self._name, directory), partial(self._forced, directory)
        )

    def _expand_response_files(
        self, arguments: Sequence[str], directory: str, windows: bool
    ) -> list[str]:
        expanded, pending, opened = [], list(reversed(arguments)), set[str]()
        while pending:
            argument = pending.pop()
            if not argument.startswith("@"):
                expanded.append(argument)
            elif argument not in opened and len(opened) < _MAX_RESPONSE_FILES:
                opened.add(argument)
                file = self._name(directory, argument[1:])
                pending += reversed(self._response_file(file, windows))
        return expanded

    def _read_response_file(self, file: str, windows: bool) -> list[str]:
        try:
            text = read_source(Path(self._names.path_of(file)), _MAX_RESPONSE_BYTES)
        except UnreadableError as error:
            self._report(f"the response file {file}: {error}")
            return []
        return split_command(text, windows)

    def _forced(self, directory: str, spelling: str) -> str:
        """A compiler looks in its working folder first, and then as for `#include "..."`."""
        file = self._name(directory, spelling)
        is_found = is_absolute(join_path("", spelling)) or os.path.isfile(self._names.path_of(file))
        return file if is_found else spelling

    def _name_afresh(self, directory: str, spelling: str) -> str:
        path = relocate(join_path(directory, spelling), self._former_root, self._names.root)
        return self._names.file_of(path)

    def _read(self) -> str | None:
        try:
            return read_source(self._path, _MAX_DATABASE_BYTES)
        except UnreadableError as error:
            self._report(str(error))
            return None

    def _report(self, message: str, line: int = 0) -> None:
        if len(self._problems) < _MAX_PROBLEMS:
            file = self._names.file_of(absolute_path(self._path))
            self._problems.append(Problem(file, line, ProblemKind.SETTINGS, message))


def _options_of(settings: Settings, names: FileNames) -> CompileOptions:
    return CompileOptions(
        include_dirs=tuple(map(names.file_of, settings.include_paths)),
        macros=(*settings.defines, *(f"!{name}" for name in settings.undefines)),
        forced_includes=tuple(map(names.file_of, settings.forced_includes)),
    )


def _for_both(first: CompileOptions, second: CompileOptions) -> CompileOptions:
    """For a file that is compiled twice: the macros that differ are left undecided."""
    differing = set(first.macros) ^ set(second.macros)
    names = {re.split("[=(]", macro.lstrip("!"))[0] for macro in differing}
    return replace(
        first,
        include_dirs=tuple(dict.fromkeys(first.include_dirs + second.include_dirs)),
        likely_macros=tuple(sorted(names.union(first.likely_macros))),
    )


def _with_settings(settings: CompileOptions, build: CompileOptions) -> CompileOptions:
    """The settings win: their folders are searched first, and their macros are set last."""
    return replace(
        build,
        include_dirs=tuple(dict.fromkeys(settings.include_dirs + build.include_dirs)),
        macros=build.macros + settings.macros,
        forced_includes=tuple(dict.fromkeys(build.forced_includes + settings.forced_includes)),
    )


def _typical_options(entries: Mapping[str, CompileOptions]) -> dict[str, CompileOptions]:
    """For each folder, the commonest options among the files that lie least deep below it."""
    tallies: defaultdict[str, Counter[CompileOptions]] = defaultdict(Counter)
    distances: dict[str, int] = {}
    for file in sorted(entries, key=lambda file: (file.count("/"), file)):
        for distance, folder in enumerate(_folders_above(file)):
            if distances.setdefault(folder, distance) == distance:
                tallies[folder][entries[file]] += 1
    return {
        folder: replace(tally.most_common(1)[0][0], from_build=False)
        for folder, tally in tallies.items()
    }


def _folders_above(file: str) -> Iterator[str]:
    while file:
        file = file.rpartition("/")[0]
        yield file
