"""Put a call's arguments into a macro's body: `#`, `##` and `__VA_OPT__`."""

from sys import intern
from typing import Final

from maycall import limits
from maycall.limits import LimitError
from maycall.preprocess.lexer import lex_line
from maycall.preprocess.macros import NO_PARAMETER, Macro
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import (
    MARKERS,
    SPACED,
    Tokens,
    closing_bracket,
)

_PLACEMARKER: Final = ""


class Substituter:
    def __init__(self, macros: Table[str]) -> None:
        self.macros = macros
        self.depends_on_line = False  # a line number became part of a name, or was tested
        self.pasted: list[str] | None = None  # if wanted, the tokens that `##` has made
        self._joined: set[str] = set()  # the operands of `##` in this use
        self._made_line = False
        self._use = 0  # the position of the outermost macro, flagged as a macro's
        self._depth = 0
        self._work = 0
        self._work_limit = 0

    def _expand_whole(self, source: Tokens) -> Tokens:
        raise NotImplementedError

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise LimitError(f"macros are nested more than {limits.NESTING} deep")

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work <= self._work_limit:
            return
        if self._work > limits.FILE_EXPANSION:
            raise LimitError(f"its macros expand to more than {limits.FILE_EXPANSION:,} tokens")
        raise LimitError(f"a macro expands to more than {limits.EXPANSION:,} tokens")

    def _substitute(self, macro: Macro, arguments: list[Tokens]) -> Tokens:
        self.macros.read.update(macro.words)
        out = Tokens([], [])
        expanded: list[Tokens | None] = [None] * len(arguments)
        self._substitute_range(macro, 0, len(macro.body), arguments, expanded, out)
        if macro.has_operators and _PLACEMARKER in out.texts:
            kept = Tokens([], [])
            for index, text in enumerate(out.texts):
                if text:
                    kept.add(text, out.positions[index])
            out = kept
        self._spend(len(out.texts) + 1)
        return out

    def _substitute_range(
        self,
        macro: Macro,
        index: int,
        end: int,
        arguments: list[Tokens],
        expanded: list[Tokens | None],
        out: Tokens,
    ) -> None:
        body = macro.body
        while index < end:
            mark = len(out.texts)
            spaced = SPACED if macro.spaced[index] else 0
            number = macro.parameter_at[index]
            if macro.has_operators and (
                body[index] in ("#", "##", "__VA_OPT__")
                or (index + 1 < end and body[index + 1] == "##")
            ):
                if body[index] == "##" and out.texts and index + 1 < end:
                    index = self._paste(macro, index + 1, arguments, expanded, out)
                    continue
                index = self._operand(macro, index, arguments, expanded, out)
            elif number == NO_PARAMETER:
                out.add(body[index], self._use | spaced)
                index += 1
                continue
            else:
                argument = expanded[number]
                if argument is None:
                    argument = expanded[number] = self._expand_argument(arguments[number])
                out.extend(argument)
                index += 1
                if len(out.texts) > limits.EXPANSION:
                    self._spend(len(out.texts))
            if mark < len(out.texts):
                out.positions[mark] = (out.positions[mark] & ~SPACED) | spaced

    def _note_used(self, argument: Tokens) -> None:
        """An argument that is dropped reads no macro, so it cannot make a header be read again."""
        if self._depth <= 1:  # deeper ones are made of tokens that have been noted
            self.macros.read.update(argument.texts)

    def _expand_argument(self, argument: Tokens) -> Tokens:
        self._note_used(argument)
        for text in argument.texts:
            if self.macros.peek(text) is not None:
                self._spend(len(argument.texts))
                return self._expand_whole(argument)
        return argument

    def _operand(
        self,
        macro: Macro,
        index: int,
        arguments: list[Tokens],
        expanded: list[Tokens | None],
        out: Tokens,
    ) -> int:
        """Add one operand of `#` or `##`, unexpanded: at least a placemarker."""
        body = macro.body
        mark = len(out.texts)
        end = index + 1
        if macro.parameter_at[index] != NO_PARAMETER:
            self._note_used(arguments[macro.parameter_at[index]])
            out.extend(arguments[macro.parameter_at[index]])
        elif body[index] == "__VA_OPT__" and macro.variadic and body[end : end + 1] == ["("]:
            close = closing_bracket(body, end)
            close = len(body) if close < 0 else close
            if self._expand_argument(arguments[-1]).texts:
                self._descend()
                self._substitute_range(macro, end + 1, close, arguments, expanded, out)
                self._depth -= 1
            end = close + 1
        elif body[index] == "#" and macro.takes_arguments and _can_quote(macro, end):
            operand = Tokens([], [])
            end = self._operand(macro, end, arguments, expanded, operand)
            out.add(_stringized(operand), self._use)
        else:
            out.add(body[index], self._use)
        if mark == len(out.texts):
            out.add(_PLACEMARKER, self._use)
        return end

    def _paste(
        self,
        macro: Macro,
        index: int,
        arguments: list[Tokens],
        expanded: list[Tokens | None],
        out: Tokens,
    ) -> int:
        right = Tokens([], [])
        end = self._operand(macro, index, arguments, expanded, right)
        left = out.texts[-1]
        if left == "," and macro.variadic and macro.parameter_at[index] == len(arguments) - 1:
            # GNU: `, ## __VA_ARGS__` drops the comma when there are no arguments.
            if right.texts[0]:
                out.extend(right)
            else:
                out.texts[-1] = _PLACEMARKER
            return end
        if not left:
            out.texts[-1] = right.texts[0]
            out.positions[-1] = (right.positions[0] & ~SPACED) | (out.positions[-1] & SPACED)
        elif right.texts[0]:
            self._join(out, right.texts[0])
        out.extend(right.part(1, len(right.texts)))
        return end

    def _join(self, out: Tokens, right: str) -> None:
        joined = intern(out.texts[-1] + right)
        self._joined.add(out.texts[-1])
        self._joined.add(right)
        self._spend(len(joined) >> 4)
        if not joined.isidentifier() and len(lex_line(joined).texts) != 1:
            out.add(right, self._use)
            return
        if self._made_line and right.isdigit():
            self.depends_on_line = True
        self.macros.read.add(joined)
        if self.pasted is not None:
            self.pasted.append(joined)
        out.texts[-1] = joined
        out.positions[-1] = self._use | (out.positions[-1] & SPACED)


def _can_quote(macro: Macro, index: int) -> bool:
    if index >= len(macro.body):
        return False
    return macro.parameter_at[index] != NO_PARAMETER or macro.body[index] == "__VA_OPT__"


def _stringized(operand: Tokens) -> str:
    escaped = Tokens([], [])
    for index, text in enumerate(operand.texts):
        if text and text not in MARKERS:
            is_literal = len(text) > 1 and text[-1] in "\"'"
            escaped.add(quoted(text)[1:-1] if is_literal else text, operand.positions[index])
    return '"' + escaped.spelling() + '"'


def quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
