"""Settings: `.maycall.toml` in the root, and then the editor's, which add to its lists.

A wrong key or value is reported with its line, and costs only itself.
"""

import difflib
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from maycall.analysis.registry import ANALYSES
from maycall.facts.library import CallbackModel
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.file_names import join_path
from maycall.workspace.reading import UnreadableError, read_source
from maycall.workspace.toml_document import KeyPath, TomlDocument

SETTINGS_FILE = ".maycall.toml"
EDITOR_SETTINGS = "editor settings"  # stands for the file in a problem with an override
FORMAT_VERSION = 1
MAX_CONTEXT_DEPTH = 8

_MAX_SETTINGS_BYTES = 2**20
_NAME = r"(?!\d)[\w$]+"
_DEFINITION = re.compile(_NAME + r"(\([\w$, .]*\))?(=.*)?")
_FUNCTION = re.compile(r"(.+:)?" + _NAME)
_TYPE_WORDS = {
    "str": "a string",
    "int": "a whole number",
    "float": "a fraction",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


class DeclaredEdge(Struct, frozen=True, forbid_unknown_fields=True):
    """A call that the user knows of and the analysis cannot see."""

    caller: str  # FUNCTION or FILE:FUNCTION
    callee: str
    through: str = ""  # the called expression or its last identifier; "" for every indirect call


class Settings(Struct, frozen=True):
    include_paths: tuple[str, ...] = ()  # paths have `/`, and are absolute or relative to the root
    defines: tuple[str, ...] = ()
    undefines: tuple[str, ...] = ()
    forced_includes: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()
    compile_commands: str | None = None
    models: tuple[CallbackModel, ...] = ()
    edges: tuple[DeclaredEdge, ...] = ()
    analysis: str = "auto"
    context_depth: int = 1


def load_settings(
    root: Path, overrides: Mapping[str, object] | None = None
) -> tuple[Settings, list[Problem]]:
    reader = _SettingsReader(root)
    if os.path.lexists(root / SETTINGS_FILE):
        reader.read_file()
    reader.read_overrides(overrides or {})
    return Settings(**reader.values), sorted(reader.problems)


class _WrongValueError(Exception):
    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.within: KeyPath = (key,) if key else ()


_Record = TypeVar("_Record", bound=Struct)
_Value = TypeVar("_Value")


class _SettingsReader:
    def __init__(self, root: Path) -> None:
        self.values: dict[str, Any] = {}
        self.problems: list[Problem] = []
        self._root = root
        self._document: TomlDocument | None = None  # None while reading the editor's settings
        self._element_readers: dict[str, Callable[[object], object]] = {
            "include_paths": self._path,
            "defines": _definition,
            "undefines": _macro_name,
            "forced_includes": self._path,
            "excludes": _exclude,
            "models": _model,
            "edges": _edge,
        }
        self._value_readers: dict[str, Callable[[object], object]] = {
            "compile_commands": self._path,
            "analysis": _analysis,
            "context_depth": _context_depth,
        }

    def read_file(self) -> None:
        try:
            document = TomlDocument(read_source(self._root / SETTINGS_FILE, _MAX_SETTINGS_BYTES))
        except UnreadableError as error:
            self.problems.append(Problem(SETTINGS_FILE, 0, ProblemKind.SETTINGS, str(error)))
            return
        self._document = document
        if not self._accepts_version(document.values.pop("version", FORMAT_VERSION)):
            return
        for line, message in document.errors:
            text = f"not valid TOML: {message}"
            self.problems.append(Problem(SETTINGS_FILE, line, ProblemKind.SETTINGS, text))
        for key, value in document.values.items():
            if key in Settings.__struct_fields__:
                self._read(key, value)
            else:
                self._report((key,), _unknown("setting", key, Settings.__struct_fields__))

    def read_overrides(self, overrides: Mapping[str, object]) -> None:
        """Editors send keys of their own too, and an empty value for what the user has not set."""
        self._document = None
        for spelling, value in overrides.items():
            key = re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), spelling)
            if key in Settings.__struct_fields__:
                if value not in (None, "", {}):
                    self._read(key, value)
            elif difflib.get_close_matches(key, Settings.__struct_fields__, cutoff=0.85):
                known = map(_camel_case, Settings.__struct_fields__)
                self._report((spelling,), _unknown("setting", spelling, known))

    def _accepts_version(self, version: object) -> bool:
        if type(version) is not int or version < 1:
            self._report(("version",), f"version: expected {FORMAT_VERSION}, got {version!r}")
        elif version > FORMAT_VERSION:
            self._report(
                ("version",),
                f"these settings are in format {version} and this maycall reads format "
                f"{FORMAT_VERSION}, so they are not used; upgrade maycall",
            )
            return False
        return True

    def _read(self, key: str, value: object) -> None:
        if key in self._value_readers:
            if (checked := self._checked(self._value_readers[key], value, (key,))) is not None:
                self.values[key] = checked
        elif isinstance(value, list | tuple):
            reader = self._element_readers[key]
            read = [self._checked(reader, each, (key, index)) for index, each in enumerate(value)]
            self.values[key] = (*self.values.get(key, ()), *filter(None, read))
        else:
            form = f"tables, each under [[{key}]]" if key in ("models", "edges") else "strings"
            self._report((key,), f"{key}: expected a list of {form}, got {value!r}")

    def _checked(self, reader: Callable[[object], object], value: object, path: KeyPath) -> object:
        name = str(path[0]) if self._document else _camel_case(str(path[0]))
        try:
            checked = reader(value)
        except _WrongValueError as error:
            self._report((*path, *error.within), f"{name}: {error}")
            return None
        # It is kept, since a build may yet make it.
        if path[0] == "include_paths" and not os.path.isdir(self._root / str(checked)):
            self._report(path, f"{name}: there is no folder {checked!r}")
        return checked

    def _path(self, value: object) -> str:
        text = _typed(value, str)
        if not text or "\0" in text:
            raise _WrongValueError(f"{text!r} is not a path")
        return join_path("", os.path.expanduser(text.replace("${workspaceFolder}", ".")))

    def _report(self, path: KeyPath, message: str) -> None:
        file = SETTINGS_FILE if self._document else EDITOR_SETTINGS
        line = self._document.line_of(path) if self._document else 0
        self.problems.append(Problem(file, line, ProblemKind.SETTINGS, message))


def _definition(value: object) -> str:
    return _matching(value, _DEFINITION, "NAME, NAME=VALUE or NAME(ARGUMENTS)=VALUE")


def _macro_name(value: object) -> str:
    return _matching(value, re.compile(_NAME), "the name of a macro")


def _exclude(value: object) -> str:
    pattern = _typed(value, str).replace("\\", "/")
    return pattern[1:] if pattern.startswith("./") else pattern


def _analysis(value: object) -> str:
    name = _typed(value, str)
    if name not in ANALYSES:
        raise _WrongValueError(_unknown("analysis", name, ANALYSES))
    return name


def _context_depth(value: object) -> int:
    depth = _typed(value, int)
    if not 0 <= depth <= MAX_CONTEXT_DEPTH:
        raise _WrongValueError(f"expected a number from 0 to {MAX_CONTEXT_DEPTH}, got {depth}")
    return depth


def _model(value: object) -> CallbackModel:
    model = _record(value, CallbackModel)
    _matching(model.function, re.compile(_NAME), "the name of a function", "function")
    if model.callback < 1:
        raise _WrongValueError("callback is the number of an argument, counted from 1", "callback")
    if any(argument < 0 for argument in model.passes):
        raise _WrongValueError("passes holds numbers of arguments from 1, or 0 for none", "passes")
    return model


def _edge(value: object) -> DeclaredEdge:
    edge = _record(value, DeclaredEdge)
    _matching(edge.caller, _FUNCTION, "FUNCTION or FILE:FUNCTION", "caller")
    _matching(edge.callee, _FUNCTION, "FUNCTION or FILE:FUNCTION", "callee")
    return edge


def _record(value: object, record: type[_Record]) -> _Record:
    if isinstance(value, record):
        return value
    table = _typed(value, dict)
    fields = {field.name: field for field in msgspec.structs.fields(record)}
    for key, member in table.items():
        if key not in fields:
            misplaced = f"{key} must come before the first [[table]]"
            is_setting = key in ("version", *Settings.__struct_fields__)
            raise _WrongValueError(misplaced if is_setting else _unknown("key", key, fields), key)
        _typed(member, fields[key].type, key)
    for name, field in fields.items():
        if field.required and name not in table:
            raise _WrongValueError(f"the key {name!r} is missing")
    return msgspec.convert(table, record)


def _matching(value: object, pattern: re.Pattern[str], form: str, key: str | None = None) -> str:
    text = _typed(value, str)
    if not pattern.fullmatch(text):
        raise _WrongValueError(f"expected {form}, got {text!r}", key)
    return text


def _typed(value: object, expected: type[_Value], key: str | None = None) -> _Value:
    try:
        return msgspec.convert(value, expected)
    except msgspec.ValidationError as error:
        message = str(error).partition(" - at ")[0].lower()
        message = re.sub(r"`(\w+)`", lambda name: _TYPE_WORDS.get(name[1], name[1]), message)
        raise _WrongValueError(f"{key}: {message}" if key else message, key) from error


def _unknown(kind: str, name: str, known: Iterable[str]) -> str:
    choices = list(known)
    if near := difflib.get_close_matches(name, choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {near[0]!r}?"
    return f"unknown {kind} {name!r}; the choices are {', '.join(choices)}"


def _camel_case(key: str) -> str:
    return re.sub("_(.)", lambda after: after[1].upper(), key)
