"""Reads one `compile_commands.json` or `compile_flags.txt`."""

import json
import os
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import msgspec
from msgspec import Struct

from maycall import limits
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.clangd_config import Fragment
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
from maycall.workspace.file_statuses import FileStatuses
from maycall.workspace.reading import UnreadableError, read_source
from maycall.workspace.relocation import Move, find_move

COMMANDS_FILE = "compile_commands.json"
FLAGS_FILE = "compile_flags.txt"

_MOST_PROBLEMS = 20  # of one file


class BuildFiles:
    """Reads the files that describe a build, and keeps what they were like and what was wrong."""

    def __init__(self, names: FileNames, statuses: FileStatuses) -> None:
        self.names = names
        self.statuses = statuses
        self.problems: list[Problem] = []
        self._reported: dict[str, set[str]] = {}

    def read(self, path: str) -> str | None:
        try:
            return self.text_of(path)
        except UnreadableError as error:
            self.report(path, str(error))
            return None

    def text_of(self, path: str) -> str:
        self.statuses.note(path)
        return read_source(Path(path), limits.BUILD_FILE_BYTES)

    def report(
        self, path: str, message: str, line: int = 0, kind: ProblemKind = ProblemKind.SETTINGS
    ) -> None:
        reported = self._reported.setdefault(path, set())
        if message not in reported and len(reported) < _MOST_PROBLEMS:
            reported.add(message)
            self.problems.append(Problem(self.names.file_of(path), line, kind, message))


class _Entry(Struct):
    file: str
    directory: str = ""
    command: str | None = None
    arguments: list[str] | None = None


class Database:
    """It is false if it says nothing about any file of the project."""

    def __init__(
        self,
        path: str,
        owner: str,
        root: str,
        files: BuildFiles,
        fragments_for: Callable[[str], Iterable[Fragment]],
    ) -> None:
        """`owner`: the folder whose search found it. All three paths are absolute."""
        self.path = path
        self._owner = owner
        self._root = root
        self._files = files
        self._names = files.names
        self._fragments_for = fragments_for
        is_flags = path.endswith(".txt")
        # A linked database belongs to the build folder where it was written.
        is_linked = not is_flags and any(map(os.path.islink, (path, posixpath.dirname(path))))
        self._folder = posixpath.dirname(
            absolute_path(os.path.realpath(path)) if is_linked else path
        )
        self._move: Move | None = None
        self._name = cache(self._name_afresh)
        self._response_file = cache(self._read_response_file)
        self.flags = self._read_flags() if is_flags else []  # for every file
        self.entries = {} if is_flags else self._read_commands()

    def __bool__(self) -> bool:
        return bool(self.flags or self.entries)

    def ways(self) -> set[CompileOptions]:
        return {way for ways in self.entries.values() for way in ways}

    def flags_with(self, fragments: Iterable[Fragment]) -> CompileOptions:
        return self._options("", self.flags, self._folder, fragments)

    def _read_flags(self) -> list[str]:
        arguments: list[str] = []
        for line in map(str.strip, (self._files.read(self.path) or "").split("\n")):
            # `-I include` on one line is not the format, but it is what people write.
            two_words = re.fullmatch(r"(-[\w-]+)\s+(.+)", line)
            arguments += two_words.groups() if two_words else filter(None, [line])
        return self._with_response_files(arguments, self._folder, windows=False)

    def _read_commands(self) -> dict[str, list[CompileOptions]]:
        entries = list(self._entries())
        paths = [join_path(entry.directory, entry.file) for entry in entries]
        self._move = find_move(self._owner, self._root, paths)
        compiled: dict[str, list[CompileOptions]] = {}
        preprocessed: dict[str, list[CompileOptions]] = {}
        for entry in entries:
            file = self._name(entry.directory, entry.file)
            if not self._is_source_of_project(file, entry.directory):
                continue
            command = entry.command or ""
            windows = entry.directory[1:2] == ":" or is_windows_command(command)
            compiler, arguments = split_compiler(entry.arguments or split_command(command, windows))
            into = compiled if {"-E", "-M", "-MM"}.isdisjoint(arguments) else preprocessed
            arguments = self._with_response_files(arguments, entry.directory, windows)
            fragments = self._fragments_for(self._names.path_of(file))
            options = self._options(compiler, arguments, entry.directory, fragments)
            into.setdefault(file, []).append(options)
        if entries and not (compiled or preprocessed) and self._owner == self._root:
            self._report("not used: it names no C file of this project")
        return preprocessed | compiled

    def _is_source_of_project(self, file: str, directory: str) -> bool:
        """Beyond the root, that is only what a separate build folder has generated."""
        if role_by_name(posixpath.basename(file)) is not FileRole.SOURCE:
            return False
        is_copy = relative_to(self._folder, self._root) is not None  # of a build folder's database
        build = directory if is_copy else self._folder
        is_separate = relative_to(self._root, build) is None
        if is_absolute(file) and not (is_separate and relative_to(file, build)):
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
        if (text := self._files.read(self.path)) is None:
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
        self, compiler: str, arguments: Sequence[str], directory: str, fragments: Iterable[Fragment]
    ) -> CompileOptions:
        for fragment in fragments:
            arguments = fragment.edited(arguments)
        name, forced = partial(self._name, directory), partial(self._forced, directory)
        return parse_options(compiler, arguments, name, forced, ran_here=self._move is None)

    def _with_response_files(
        self, arguments: Sequence[str], directory: str, windows: bool
    ) -> list[str]:
        """One that is not read stays as `@file`."""
        expanded, pending, opened = [], list(reversed(arguments)), set[str]()
        while pending:
            argument = pending.pop()
            if not argument.startswith("@"):
                expanded.append(argument)
            elif len(opened) >= limits.RESPONSE_FILES:
                message = f"a command has more than {limits.RESPONSE_FILES} response files"
                self._files.report(
                    self.path, f"{message}; the rest are not read", 0, ProblemKind.LIMIT
                )
                expanded.append(argument)
            elif argument not in opened:
                opened.add(argument)
                found = self._response_file(self._name(directory, argument[1:]), windows)
                expanded += [argument] if found is None else []
                pending += reversed(found or [])
        return expanded

    def _read_response_file(self, file: str, windows: bool) -> list[str] | None:
        try:
            return split_command(self._files.text_of(self._names.path_of(file)), windows)
        except UnreadableError as error:
            self._report(f"the response file {file}: {error}")
            return None

    def _forced(self, directory: str, spelling: str) -> str:
        """A compiler looks in its working folder first, and then as for `#include "..."`."""
        file = self._name(directory, spelling)
        is_found = is_absolute(join_path("", spelling)) or os.path.isfile(self._names.path_of(file))
        return file if is_found else spelling

    def _name_afresh(self, directory: str, spelling: str) -> str:
        path = join_path(directory, spelling)
        return self._names.file_of(self._move.applied_to(path) if self._move else path)

    def _report(self, message: str, line: int = 0) -> None:
        self._files.report(self.path, message, line)
