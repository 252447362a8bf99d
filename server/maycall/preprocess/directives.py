"""Run the blocks of one file, a stretch at a time.

A *stretch* ends wherever the caller must act: at an #include, at the end of an undecided branch
that included something, and at the end of the blocks. What a stretch does depends only on the
macros that it reads and the groups that are open, so the caller can record and reuse it.
"""

import re
from collections.abc import Callable
from typing import Final

from maycall import limits
from maycall.preprocess.certainty import (
    DEFINED,
    DEFINED_SOMEHOW,
    NOT_DEFINED,
    SURE,
    UNHEARD_OF,
    MacroState,
)
from maycall.preprocess.conditionals import Conditionals, Group
from maycall.preprocess.conditions import Number
from maycall.preprocess.expansion import Expander
from maycall.preprocess.lexer import Block, Definitions, Directive, Lexed, Text, lex_line
from maycall.preprocess.macros import SEPARATOR, merge_definitions, parse_macro
from maycall.preprocess.open_macros import EVERY_NAME, OPEN
from maycall.preprocess.options import test_number
from maycall.preprocess.table import Table
from maycall.preprocess.tester import Tester
from maycall.preprocess.tokens import LINE_SHIFT, Tokens

ONCE: Final = "#once "  # prefix of the table entry of a file that has `#pragma once`

_HEADER_NAME: Final = re.compile(r'"([^"]*)"|<([^>]*)>')
_SIMPLE_TEST: Final = re.compile(r"(!?)\s*defined\s*(?:\(\s*(\w+)\s*\)|(\w+))")
_REREAD_GUARD: Final = re.compile(r"!\s*defined\s*\(?\s*(\w+)\s*\)?\s*\|\|")
_PRAGMA_MACRO: Final = re.compile(r'(push|pop)_macro\s*\(\s*"(\w+)"')
_PRAGMA_WEAK: Final = re.compile(r"weak\s+(\w+)\s*=\s*(\w+)")
_TESTING_WORDS: Final = ("if", "while", "switch")


class Include:
    def __init__(self, spelling: str, quoted: bool, is_next: bool) -> None:
        self.spelling = spelling
        self.quoted = quoted
        self.is_next = is_next
        self.is_unknown = False  # a macro names the file, and nothing here defines that macro
        self.others: list[Include] = []  # what its macro names in other builds


class Stop:
    """Why a stretch ended: an include, the end of a branch with includes, or neither."""

    def __init__(self, index: int, line: int, include: Include | None, leaves: bool) -> None:
        self.index = index  # of the block to go on from
        self.line = line
        self.include = include
        self.leaves = leaves
        self.next: Stop | None = None  # an #include that comes straight after this one


class FileReader:
    def __init__(
        self, macros: Table[str], file: str, decided: bool, exists: Callable[[Include], bool]
    ) -> None:
        self.macros = macros
        self.file = file
        self.decided = decided  # a macro that is not defined counts as undefined, as in a compiler
        self.varies = False  # decided, but for the macros that its command leaves open
        self.exists = exists
        self.expander = Expander(macros, file)
        self.conditionals = Conditionals(macros, [])
        self.held = Tokens([], [])  # a macro call that is not closed yet, and what follows it
        self.inactive: list[int] = []  # first and last lines of the branches skipped
        self.line = 0
        self._shift = 0
        self._following: Block | None = None

    def run(self, lexed: Lexed, index: int, shift: int, out: Tokens) -> Stop:
        """Read one stretch. `shift` is added to every position."""
        self._shift = shift
        blocks = lexed.blocks
        skipping_from = blocks[index - 1].line if index else lexed.lines_above
        while index < len(blocks):
            block = blocks[index]
            self.line = block.line
            if isinstance(block, Directive):
                was_active = self.conditionals.active
                self._following = blocks[index + 1] if index + 1 < len(blocks) else None
                stop = self._directive(block, index, out)
                if was_active != self.conditionals.active:
                    if not was_active:
                        self.inactive += [skipping_from + 1, block.line - 1]
                    skipping_from = block.line
                if stop is not None:
                    return stop
            elif not self.conditionals.active:
                pass
            elif isinstance(block, Text):
                self._text(block.tokens, out)
            elif isinstance(block, Definitions):
                self._define(block.macros)
            index += 1
        if not self.conditionals.active and blocks:
            self.inactive += [skipping_from + 1, blocks[-1].line]
        return Stop(index, self.line, None, False)

    def add_next_includes(self, lexed: Lexed, stop: Stop) -> None:
        """Those that follow at once and name their file need no stretch of their own."""
        while stop.index < len(lexed.blocks):
            block = lexed.blocks[stop.index]
            if not isinstance(block, Directive) or block.name != "include":
                return
            if not _HEADER_NAME.match(block.operand):
                return
            self.line = block.line
            following = self._include(block, stop.index, Tokens([], []))
            if following is None:
                return
            stop.next = following
            stop = following

    def finish(self, out: Tokens) -> None:
        """End the file, closing what it left open."""
        while self.conditionals.groups:
            self.conditionals.close(self._sink(out), self._position())
        self.release(out)

    def release(self, out: Tokens) -> None:
        held = self.held
        if held.texts:
            self.held = Tokens([], [])
            self.expander.expand(held, out, True)

    def _position(self) -> int:
        return (self.line << LINE_SHIFT) + self._shift

    def _sink(self, out: Tokens) -> Tokens:
        """Where a group's markers go: they stay in order with a call that is held."""
        return self.held if self.held.texts else out

    def _text(self, tokens: Tokens, out: Tokens) -> None:
        self.expander.holding_tests = []
        if self.conditionals.groups and not self.held.texts:
            self.conditionals.note_text(tokens.texts)
            self.expander.holding_tests = self.conditionals.holding_tests()
        shift = self._shift
        if shift:
            tokens = Tokens(tokens.texts, [position + shift for position in tokens.positions])
        if self.held.texts:
            self.held.extend(tokens)
            tokens = self.held
        rest = self.expander.expand(tokens, out, len(self.held.texts) > limits.MACRO_ARGUMENTS)
        self.expander.holding_tests = []
        self.held = tokens.part(rest, len(tokens.texts))

    def _define(self, definitions: dict[str, str]) -> None:
        if not self.conditionals.undecided() and self.macros.add_if_new(definitions):
            return
        for name, definition in definitions.items():
            if self._only_instruments(name, definition):
                continue
            before = self.conditionals.state(name)
            state = MacroState(definition, DEFINED)
            if (self.varies or not self.decided) and before.definition not in (None, definition):
                state = _redefined(before, definition)
            self.conditionals.put(name, state)

    def _only_instruments(self, name: str, definition: str) -> bool:
        """`#define if(test) if (counted(test))` in a rare build would swell every function."""
        if name not in _TESTING_WORDS or parse_macro(definition).body[:1] != [name]:
            return False
        return any(not group.branches[-1].likely for group in self.conditionals.undecided())

    def _directive(self, directive: Directive, index: int, out: Tokens) -> Stop | None:
        name = directive.name
        groups = self.conditionals.groups
        if name in ("if", "ifdef", "ifndef"):
            self.conditionals.open()
            self._branch(directive, out)
        elif name in ("else", "endif", "elif", "elifdef", "elifndef"):
            if not groups:
                return None
            if groups[-1].has_includes:
                groups[-1].has_includes = False
                return Stop(index, self.line, None, True)
            if name == "endif":
                sink = self._sink(out) if groups[-1].branches else out
                self.conditionals.close(sink, self._position())
            else:
                self.conditionals.leave()
                self._branch(directive, out)
        elif not self.conditionals.active:
            pass
        elif name in ("include", "include_next", "import"):
            return self._include(directive, index, out)
        elif name == "undef":
            self.conditionals.put(_first_word(directive.operand), MacroState(None, NOT_DEFINED))
        elif name == "error" and groups and groups[-1].branches:
            groups[-1].has_failed = True
        elif name == "pragma":
            self._pragma(directive.operand, out)
        return None

    def _include(self, directive: Directive, index: int, out: Tokens) -> Stop | None:
        self.release(out)
        include = self._header_name(directive.operand, directive.name == "include_next")
        if include is None:
            include = Include(directive.operand, True, False)
            include.is_unknown = True
        for definition in (self.macros.get(directive.operand) or "").split(SEPARATOR)[1:]:
            if other := self._header_name(definition.strip(), False):
                include.others.append(other)
        undecided = self.conditionals.undecided()
        # Another platform's header would rename and redefine what this platform's code uses.
        if include.spelling.endswith(".h") and any(_is_foreign(group) for group in undecided):
            if self.varies and include.quoted:
                self.macros.put(OPEN, EVERY_NAME)
            return None
        if undecided:
            undecided[-1].has_includes = True
        return Stop(index + 1, self.line, include, False)

    def _header_name(self, operand: str, is_next: bool) -> Include | None:
        match = _HEADER_NAME.match(operand)
        if match is None:
            expanded = self.expander.expand_operand(lex_line(operand), self._position())
            match = _HEADER_NAME.match(expanded.spelling())
        if match is None:
            return None
        return Include((match[1] or match[2] or "").strip(), match[1] is not None, is_next)

    def _pragma(self, operand: str, out: Tokens) -> None:
        if operand == "once":
            self.macros.put(ONCE + self.file, "")
        elif weak := _PRAGMA_WEAK.match(operand):
            alias = (
                f'extern __typeof__({weak[2]}) {weak[1]} __attribute__((weak, alias("{weak[2]}")));'
            )
            self._sink(out).extend(lex_line(alias, self._position()))
        elif match := _PRAGMA_MACRO.match(operand):
            key = "#pushed " + match[2]
            stack = self.macros.get(key) or ""
            if match[1] == "push":
                definition = self.macros.get(match[2])
                self.macros.put(key, stack + "\n" + ("!" if definition is None else definition))
            elif stack:
                stack, _, top = stack.rpartition("\n")
                self.macros.put(key, stack)
                state = MacroState(None, NOT_DEFINED) if top == "!" else MacroState(top, DEFINED)
                self.conditionals.put(match[2], state)

    def _branch(self, directive: Directive, out: Tokens) -> None:
        group = self.conditionals.groups[-1]
        if group.exhausted:
            return
        tested = ""
        wanted = True
        is_guard = directive.guards != "" and self.macros.get(directive.guards) is None
        if directive.name == "else" or is_guard:
            test = Number(1, SURE)
        else:
            if directive.name.endswith("def"):
                tested = _first_word(directive.operand)
                wanted = not directive.name.endswith("ndef")
            elif simple := _SIMPLE_TEST.fullmatch(directive.operand):
                tested = simple[2] or simple[3]
                wanted = not simple[1]
            tester = Tester(
                self.conditionals,
                self.expander,
                self.decided,
                self.varies,
                self._position(),
                self._has_header,
            )
            if tested:
                defined = tester.defined(tested)
                test = Number(int(bool(defined.value) == wanted), defined.sureness)
            else:
                test = tester.evaluate(directive.operand)
            if test.sureness != SURE and self._is_protocol(directive, tested):
                test = Number(test.value, SURE)
        sink = self._sink(out) if test.sureness != SURE or group.branches else out
        number = 0
        if test.sureness != SURE:
            texts = ["defined", tested] if tested else lex_line(directive.operand).texts
            number = test_number(self.macros, texts if wanted else ["!", *texts])
        self.conditionals.enter(test, number, tested, wanted, sink, self._position())

    def _is_protocol(self, directive: Directive, tested: str) -> bool:
        """Whether only an includer, never a build, could make the test come out otherwise."""
        following = self._following
        if isinstance(following, Definitions):  # `#if !defined(GUARD) || defined(READ_AGAIN)`
            guard = _REREAD_GUARD.match(directive.operand)
            return guard is not None and following.macros.get(guard[1]) == ""
        # `#ifdef REQUEST` `#undef REQUEST`: the header takes a request, and uses it up.
        if not isinstance(following, Directive) or following.name != "undef":
            return False
        return following.operand == tested and self.conditionals.state(tested).status == UNHEARD_OF

    def _has_header(self, operand: str, is_next: bool) -> bool:
        include = self._header_name(operand, is_next)
        return include is not None and self.exists(include)


def _redefined(before: MacroState, definition: str) -> MacroState:
    """C forbids a second, different definition, so the two belong to different builds."""
    assert before.definition is not None
    if before.status in (DEFINED, UNHEARD_OF):
        return MacroState(definition, DEFINED)
    choices = [before.definition, definition]
    return MacroState(
        merge_definitions(choices if before.is_likely_defined else choices[::-1]), DEFINED_SOMEHOW
    )


def _is_foreign(group: Group) -> bool:
    return group.branches[-1].foreign


def _first_word(operand: str) -> str:
    words = lex_line(operand).texts
    return words[0] if words else ""
