"""Reads what a `.clangd` file says about compile commands. All else in it is clangd's own."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from maycall import limits
from maycall.workspace.compile_options import flags_with_values
from maycall.workspace.file_names import join_path, relative_to
from maycall.workspace.ignore_rules import with_plain_classes

if TYPE_CHECKING:
    from yaml import Node

CLANGD_FILE = ".clangd"
ANCESTORS, NO_DATABASE = "Ancestors", "None"

Report = Callable[[str, int], None]  # a message, and its line


class Fragment(NamedTuple):
    """One YAML document of the file."""

    folder: str  # absolute
    matches: tuple[re.Pattern[str], ...]
    excludes: tuple[re.Pattern[str], ...]
    database: str  # an absolute folder, `ANCESTORS`, `NO_DATABASE`, or empty if it does not say
    add: tuple[str, ...]
    remove: tuple[str, ...]

    def applies_to(self, path: str) -> bool:
        relative = relative_to(path, self.folder) or ""
        if any(each.fullmatch(relative) for each in self.excludes):
            return False
        return not self.matches or any(each.fullmatch(relative) for each in self.matches)

    def edited(self, arguments: Sequence[str]) -> list[str]:
        end = arguments.index("--") if "--" in arguments else len(arguments)
        kept = (
            word
            for meaning, words in flags_with_values(arguments[:end])
            if not any(_removes(each, meaning, words) for each in self.remove)
            for word in words
        )
        return [*kept, *self.add]


def read_fragments(text: str, folder: str, report: Report) -> list[Fragment]:
    """A mistake costs its own fragment, and bad YAML those after it too."""
    import yaml  # few projects need it

    depths = accumulate(1 if each in "[{" else -1 for each in re.findall(r"[\[\]{}]", text))
    if max(depths, default=0) > limits.NESTING:  # the parser would take minutes to give up
        report("not used: it is nested too deeply", 0)
        return []
    fragments: list[Fragment] = []
    try:
        for document in yaml.compose_all(text.replace("\xa0", " "), Loader=yaml.BaseLoader):
            try:
                fragments += _fragment(document, folder)
            except _WrongValueError as error:
                report(f"not used: {error}", error.line)
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        cause = cause or str(error).partition("\n")[0]
        report(f"not used: it is not valid YAML: {cause}", mark.line + 1 if mark else 0)
    except RecursionError:
        report("not used: it is nested too deeply", 0)
    return fragments


class _WrongValueError(Exception):
    def __init__(self, message: str, node: "Node") -> None:
        super().__init__(message)
        self.line: int = node.start_mark.line + 1


def _fragment(document: "Node", folder: str) -> Iterator[Fragment]:
    top = _table(document, "the file")
    condition, flags = _table(top.get("If"), "If"), _table(top.get("CompileFlags"), "CompileFlags")
    if not flags or condition.keys() - {"PathMatch", "PathExclude"}:  # clangd takes that as false
        return
    database = "".join(_words(flags, "CompilationDatabase")[-1:])
    if database not in ("", ANCESTORS, NO_DATABASE):
        database = join_path(folder, database)
    matches, excludes = _patterns(condition, "PathMatch"), _patterns(condition, "PathExclude")
    yield Fragment(
        folder, matches, excludes, database, _words(flags, "Add"), _words(flags, "Remove")
    )


def _table(node: "Node | None", name: str) -> "dict[str, Node]":
    if node is None or node.value == "":
        return {}
    if node.id != "mapping":  # type: ignore[attr-defined]
        raise _WrongValueError(f"{name} must hold `Key: value` lines", node)
    return {key.value: value for key, value in node.value if isinstance(key.value, str)}


def _words(table: "dict[str, Node]", key: str) -> tuple[str, ...]:
    if key not in table:
        return ()
    node = table[key]
    elements = [node] if isinstance(node.value, str) else node.value
    words = [getattr(each, "value", None) for each in elements]
    if not all(isinstance(each, str) for each in words):
        raise _WrongValueError(f"{key} must be a string or a list of strings", node)
    return tuple(str(each) for each in words if each)


def _patterns(table: "dict[str, Node]", key: str) -> tuple[re.Pattern[str], ...]:
    try:
        return tuple(re.compile(with_plain_classes(each)) for each in _words(table, key))
    except (re.error, OverflowError) as error:
        raise _WrongValueError(f"{key} is not a regular expression: {error}", table[key]) from None


def _removes(pattern: str, meaning: str, words: Sequence[str]) -> bool:
    """A bare flag goes with its value and its synonyms; `-W*` goes by prefix."""
    if pattern.endswith("*"):
        return words[0].startswith(pattern[:-1])
    wanted, with_value = next(flags_with_values([pattern, ""]))
    if wanted and len(with_value) == 2:
        return meaning == wanted
    return words[0] == pattern or (pattern.endswith("=") and words[0].startswith(pattern))
