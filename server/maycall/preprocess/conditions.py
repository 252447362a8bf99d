"""Evaluate the expression of an #if: its value in the likeliest build, and how sure that is."""

import re
from collections.abc import Callable
from typing import Final

from maycall import limits
from maycall.limits import LimitError
from maycall.preprocess.certainty import OPEN_QUESTION, SURE
from maycall.preprocess.tokens import closing_bracket, is_identifier

PRECEDENCE: Final = {
    **dict.fromkeys(("*", "/", "%"), 10),
    **dict.fromkeys(("+", "-"), 9),
    **dict.fromkeys(("<<", ">>"), 8),
    **dict.fromkeys(("<", "<=", ">", ">="), 7),
    **dict.fromkeys(("==", "!="), 6),
    "&": 5,
    "^": 4,
    "|": 3,
    "&&": 2,
    "||": 1,
}
SURENESS_MARK: Final = "\x02"  # a token `\x02<sureness>` lowers the sureness of the next operand

_PREFIXES: Final = frozenset([*"!-+~", *[SURENESS_MARK + str(level) for level in range(SURE + 1)]])
_MASK: Final = (1 << 64) - 1
_INTEGER: Final = re.compile(r"(0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]{1,40})([a-zA-Z]\w*)?")
_ESCAPES: Final = {"n": 10, "t": 9, "r": 13, "a": 7, "b": 8, "f": 12, "v": 11, "e": 27}


class Number:
    def __init__(self, value: int, sureness: int, unsigned: bool = False) -> None:
        value &= _MASK
        self.value = value if unsigned or value <= _MASK >> 1 else value - _MASK - 1
        self.sureness = sureness
        self.unsigned = unsigned


class _MalformedError(Exception):
    pass


def evaluate(texts: list[str], identifier: Callable[[str], Number]) -> Number:
    """`texts` are already expanded; `identifier` gives the value of a name that is left."""
    evaluator = _Evaluator(texts, identifier)
    try:
        number = evaluator.conditional()
    except _MalformedError:
        return Number(0, OPEN_QUESTION)
    return number if evaluator.index == len(texts) else Number(0, OPEN_QUESTION)


def literal_value(text: str) -> int | None:
    """The value of an integer or character constant."""
    if text.endswith("'") and len(text) > 2:
        return _character_value(text[text.index("'") + 1 : -1])
    match = _INTEGER.fullmatch(text.replace("'", ""))
    if not match or (match[2] or "u")[0] not in "uUlLiIwWzZ":
        return None
    digits = match[1]
    if digits.isdigit() and digits[0] == "0":
        return int(digits, 8) if max(digits) < "8" else None
    return int(digits, 0)


def apply_operator(operator: str, left: int, right: int) -> int:
    if operator == "/" or operator == "%":
        quotient = (
            abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1) if right else 0
        )
        return quotient if operator == "/" else left - quotient * right
    if operator == "<<" or operator == ">>":
        distance = max(-64, min(64, right if operator == "<<" else -right))
        return left << distance if distance >= 0 else left >> -distance
    return _OPERATIONS[operator](left, right)


_OPERATIONS: Final[dict[str, Callable[[int, int], int]]] = {
    "*": lambda a, b: a * b,
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "<": lambda a, b: int(a < b),
    "<=": lambda a, b: int(a <= b),
    ">": lambda a, b: int(a > b),
    ">=": lambda a, b: int(a >= b),
    "==": lambda a, b: int(a == b),
    "!=": lambda a, b: int(a != b),
    "&": lambda a, b: a & b,
    "^": lambda a, b: a ^ b,
    "|": lambda a, b: a | b,
    "&&": lambda a, b: int(a != 0 and b != 0),
    "||": lambda a, b: int(a != 0 or b != 0),
}


def _character_value(text: str) -> int | None:
    if not text.startswith("\\"):
        return ord(text[-1]) if text else None
    if re.fullmatch(r"\\[0-7]{1,3}", text):
        return int(text[1:], 8)
    if re.fullmatch(r"\\[xuU][0-9a-fA-F]+", text):
        return int(text[2:], 16)
    return _ESCAPES.get(text[1:], ord(text[-1]))


class _Evaluator:
    def __init__(self, texts: list[str], identifier: Callable[[str], Number]) -> None:
        self.texts = texts
        self.identifier = identifier
        self.index = 0
        self.depth = 0

    def conditional(self) -> Number:
        test = self._binary(1)
        if not self._accept("?"):
            return test
        self._descend()
        first = self.conditional()
        if not self._accept(":"):
            raise _MalformedError
        second = self.conditional()
        self.depth -= 1
        chosen = first if test.value else second
        sureness = min(test.sureness, chosen.sureness)
        return Number(chosen.value, sureness, first.unsigned or second.unsigned)

    def _binary(self, lowest: int) -> Number:
        left = self._unary()
        while PRECEDENCE.get(self._peek(), 0) >= lowest:
            operator = self._peek()
            self.index += 1
            left = _combine(operator, left, self._binary(PRECEDENCE[operator] + 1))
        return left

    def _unary(self) -> Number:
        self._descend()
        text = self._peek()
        self.index += 1
        if text == "(":
            number = self.conditional()
            while self._accept(","):
                number = self.conditional()
            if not self._accept(")"):
                raise _MalformedError
        elif text in _PREFIXES:
            number = _apply_prefix(text, self._unary())
        else:
            number = self._primary(text)
        self.depth -= 1
        return number

    def _primary(self, text: str) -> Number:
        if is_identifier(text):
            if self._peek() != "(":
                return self.identifier(text)
            # A macro from a header that is missing.
            self.index = max(self.index, closing_bracket(self.texts, self.index) + 1)
            return Number(0, OPEN_QUESTION)
        value = literal_value(text)
        if value is None:
            raise _MalformedError
        unsigned = not text.endswith("'") and ("u" in text.lower() or value > _MASK >> 1)
        return Number(value, SURE, unsigned)

    def _descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise LimitError(f"an #if is nested more than {limits.NESTING} deep")

    def _peek(self) -> str:
        return self.texts[self.index] if self.index < len(self.texts) else ""

    def _accept(self, text: str) -> bool:
        if self._peek() != text:
            return False
        self.index += 1
        return True


def _apply_prefix(operator: str, operand: Number) -> Number:
    if operator == "!":
        return Number(int(operand.value == 0), operand.sureness)
    if operator.startswith(SURENESS_MARK):
        return Number(operand.value, min(operand.sureness, int(operator[1])), operand.unsigned)
    value = {"-": -operand.value, "+": operand.value, "~": ~operand.value}[operator]
    return Number(value, operand.sureness, operand.unsigned)


def _combine(operator: str, left: Number, right: Number) -> Number:
    sureness = min(left.sureness, right.sureness)
    if operator == "&&" or operator == "||":
        # One operand can settle it, however little is known of the other.
        settling = [
            side.sureness for side in (left, right) if bool(side.value) == (operator == "||")
        ]
        return Number(
            apply_operator(operator, left.value, right.value), max(settling or [sureness])
        )
    if operator == "<<" or operator == ">>":
        return Number(apply_operator(operator, left.value, right.value), sureness, left.unsigned)
    unsigned = left.unsigned or right.unsigned
    if unsigned:
        value = apply_operator(operator, left.value & _MASK, right.value & _MASK)
    else:
        value = apply_operator(operator, left.value, right.value)
    return Number(value, sureness, unsigned and PRECEDENCE[operator] not in (6, 7))
