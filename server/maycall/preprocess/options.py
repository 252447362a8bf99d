"""One option is decided the same way wherever it is tested.

A test that nothing decides gets a number, from its text and the state of its macros. When a
conditional defines a macro, the table entry `#when NAME` keeps what each way through it left. Code
under the same test then sees only the definition that goes with it.
"""

import re
from sys import intern
from typing import Final
from zlib import crc32

from maycall.preprocess.certainty import MacroState, put_state, state_of
from maycall.preprocess.macros import SEPARATOR, UNDEFINED, merge_definitions
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import TEST_BITS, closing_bracket, is_identifier

_WAY: Final = "\x03"
_TESTS: Final = re.compile(r"-?\d+")


def test_number(macros: Table[str], texts: list[str]) -> int:
    """Not 0. A leading `!` gives the opposite number."""
    sign = 1
    while texts and (texts[0] == "(" or texts[0] == "!"):
        operand = texts[1:] if texts[0] == "!" else texts
        is_bracketed = operand[:1] == ["("] and closing_bracket(operand, 0) == len(operand) - 1
        is_single = len([text for text in operand if text not in ("defined", "(", ")")]) == 1
        if not is_bracketed and not (is_single and texts[0] == "!"):
            break
        sign = -sign if texts[0] == "!" else sign
        texts = operand[1:-1] if is_bracketed else operand
    if texts[:2] == ["defined", "("] and len(texts) == 4:
        texts = ["defined", texts[2]]
    words = texts.copy()
    for text in texts:
        if is_identifier(text) and text != "defined":
            state = state_of(macros, text)
            words.append(f"{state.status}{state.definition}")
    return sign * (_hash(" ".join(words)) % ((1 << TEST_BITS) - 1) + 1)


def note_ways(
    macros: Table[str], name: str, merged: str | None, ways: list[tuple[list[int], MacroState]]
) -> None:
    """Each way has the tests that hold on it, and the state in which it leaves the macro."""
    if merged is not None:
        listed = [f"{tests}{state.definition or _absence(state)}" for tests, state in ways]
        macros.put(_key(name), _WAY.join([str(_hash(merged)), *listed]))


def definition_given(macros: Table[str], name: str, definition: str, holding: list[int]) -> str:
    """What is left of the definition where those tests hold."""
    ways = _ways(macros, name, definition)
    left = [
        way[way.index("]") + 1 :]
        for way in ways
        if not any(-int(test) in holding for test in _TESTS.findall(way[: way.index("]")]))
    ]
    if not left or len(left) == len(ways):
        return definition
    if all(each == UNDEFINED for each in left):
        _allow_plain(macros, name, definition, ways)
        return UNDEFINED
    defined = [each for each in left if each != UNDEFINED]
    return merge_definitions(left if UNDEFINED in definition.split(SEPARATOR) else defined)


def option_of(macros: Table[str], name: str, definition: str) -> str:
    """The same for macros that one conditional defines, each in one way on each branch."""
    ways = _ways(macros, name, definition)
    if [way[way.index("]") + 1 :] for way in ways] != definition.split(SEPARATOR):
        return name
    return "".join([way[: way.index("]")] for way in ways])


def test_for(macros: Table[str], name: str, definition: str, alternative: int) -> int:
    """The number of the test under which the macro has that definition; 0 if there is no one."""
    wanted = definition.split(SEPARATOR)[alternative]
    ways = [way for way in _ways(macros, name, definition) if way[way.index("]") + 1 :] == wanted]
    tests = _TESTS.findall(ways[0][: ways[0].index("]")]) if len(ways) == 1 else []
    return int(tests[-1]) if tests else 0


def _allow_plain(macros: Table[str], name: str, definition: str, ways: list[str]) -> None:
    """The name is used where it is no macro, so it may be none in unconditional code either."""
    if UNDEFINED not in definition.split(SEPARATOR):
        both = definition + SEPARATOR + UNDEFINED
        put_state(macros, name, MacroState(both, state_of(macros, name).status))
        macros.put(_key(name), _WAY.join([str(_hash(both)), *ways]))


def _ways(macros: Table[str], name: str, definition: str) -> list[str]:
    entry = macros.get(_key(name))
    if entry is None:
        return []
    parts = entry.split(_WAY)
    return parts[1:] if parts[0] == str(_hash(definition)) else []


def _absence(state: MacroState) -> str:
    return UNDEFINED if state.definition is None else ""


def _key(name: str) -> str:
    return intern("#when " + name)


def _hash(text: str) -> int:
    return crc32(text.encode("utf-8", "replace"))
