"""Rival headers: each board or port has its own, and nothing says which is built.

The likeliest is read. Of the others only the #defines count: the header decides what they all
agree on, and a macro that they define otherwise is undecided and may have any of their bodies.
"""

from maycall.preprocess.certainty import (
    DEFINED,
    LIKELY_DEFINED,
    LIKELY_UNDEFINED,
    NOT_DEFINED,
    OPEN_QUESTION,
    UNHEARD_OF,
    MacroState,
    merge_states,
    status_entry,
    status_key,
)
from maycall.preprocess.lexer import Definitions, Directive, Lexed, whole_file_guard
from maycall.preprocess.macros import names_something
from maycall.preprocess.table import Table, Writes


class Defined:
    """The #defines of one header."""

    def __init__(self, lexed: Lexed) -> None:
        self.always: dict[str, str] = {}  # outside any conditional but its guard
        self.naming: dict[str, list[str]] = {}  # the bodies that name something, on any branch
        depth = -1 if whole_file_guard(lexed.blocks) else 0
        for block in lexed.blocks:
            if isinstance(block, Directive):
                depth += block.name.startswith("if") - (block.name == "endif")
                if block.name == "undef":
                    self.always.pop(block.operand, None)
            elif isinstance(block, Definitions):
                self._add(block.macros, depth <= 0)

    def _add(self, macros: dict[str, str], is_always: bool) -> None:
        for name, definition in macros.items():
            if is_always:
                self.always[name] = definition
            else:
                self.always.pop(name, None)
            if names_something(definition):
                self.naming.setdefault(name, []).append(definition)


class Rivals:
    """Those of one header. With no files, nothing that the header defines is agreed."""

    def __init__(self, files: dict[str, Defined]) -> None:
        self.files = list(files)
        self._defined = list(files.values())
        self._bodies: dict[str, list[str]] = {}
        for defined in self._defined:
            for name, bodies in defined.naming.items():
                self._bodies.setdefault(name, []).extend(bodies)
        self._additions: dict[tuple[str, ...], Writes[str]] = {}

    def dispute(self, written: dict[str, str]) -> Writes[str]:
        """What puts the header's own writes in doubt."""
        entries: dict[str, str] = {}
        for key, value in written.items():
            name = key.removeprefix("?")
            if key.startswith("#") or (key != name and name in written):
                continue
            if key != name and value == NOT_DEFINED:
                entries[key] = status_entry(LIKELY_UNDEFINED, None)
            elif key == name and not self._agree(name, value):
                is_unlikely = written.get(status_key(name), "").startswith(LIKELY_UNDEFINED)
                self._enter(entries, name, MacroState(value, DEFINED), not is_unlikely)
        return Writes(entries, [])

    def additions(self, macros: Table[str]) -> Writes[str]:
        """The macros that only the others define."""
        absent = tuple([name for name in self._bodies if macros.peek(name) is None])
        writes = self._additions.get(absent)
        if writes is None:
            entries: dict[str, str] = {}
            for name in absent:
                self._enter(entries, name, MacroState(None, UNHEARD_OF), False)
            writes = self._additions[absent] = Writes(entries, [])
        return writes

    def _agree(self, name: str, definition: str) -> bool:
        others = self._defined
        return bool(others) and all(each.always.get(name) == definition for each in others)

    def _enter(self, entries: dict[str, str], name: str, own: MacroState, likely: bool) -> None:
        others = [MacroState(body, DEFINED) for body in dict.fromkeys(self._bodies.get(name, []))]
        definition = merge_states(name, [own, *others], OPEN_QUESTION, False).definition
        if definition is not None:
            entries[name] = definition
            status = LIKELY_DEFINED if likely else LIKELY_UNDEFINED
            entries[status_key(name)] = status_entry(status, definition)
