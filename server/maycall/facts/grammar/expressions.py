"""Expressions: operators and casts."""

from typing import Final

from maycall import limits
from maycall.facts.grammar.keywords import KEYWORDS, OPERATOR
from maycall.facts.grammar.operands import OperandParser
from maycall.facts.model import CODE
from maycall.facts.names import NOTHING
from maycall.facts.scopes import TYPEDEF, VARIABLE, Symbol
from maycall.facts.types import OPAQUE, OPAQUE_TYPE, POINTER, CType
from maycall.facts.values import Outcomes, Value, number_value
from maycall.preprocess.conditions import PRECEDENCE
from maycall.preprocess.tokens import is_identifier

_COMPOUND_ASSIGNMENTS: Final = frozenset("+= -= *= /= %= &= |= ^= <<= >>=".split())
_PREFIXES: Final = frozenset("& * + - ! ~ ++ -- && (".split())


class ExpressionParser(OperandParser):
    def compound_literal(self, type: CType) -> Value:
        raise NotImplementedError

    def expression(self) -> Value:
        value = self.assignment()
        while self.accept(","):
            value = self.assignment()
        return value

    def unevaluated(self) -> Value:
        mark = self.builder.mark()
        value = self.expression()
        self.builder.roll_back(mark)
        return value

    def constant_value(self) -> int | None:
        mark = self.builder.mark()
        value = self.conditional()
        self.builder.roll_back(mark)
        return value.number

    def assignment(self) -> Value:
        self.descend()
        start = self.index
        value = self.conditional()
        if self.token == "=":
            position = self.positions[start]
            self.advance()
            if value.undeclared and self.scopes.depth:
                self.scopes.declare(value.name, Symbol(VARIABLE, value.name, OPAQUE_TYPE))
            value = self.operations.store(value, self.assignment(), position)
        elif self.token in _COMPOUND_ASSIGNMENTS:
            self.advance()
            operand = self.assignment()
            if operand.origin.sort == POINTER and value.type.sort != POINTER:
                self.operations.store(value, operand, self.positions[start], True)
        self.depth -= 1
        return value

    def conditional(self) -> Value:
        value = self._binary(1)
        if self.token != "?":
            return value
        builder = self.builder
        mark = builder.mark()
        result: Value | None = None
        chosen: Value | None = None  # the branch that constant tests select
        is_constant = True
        ends: list[int] = []
        position = self.position()
        while self.accept("?"):
            test = self.outcomes(value)
            builder.branch_from_any(test.when_true)
            branch = value if self.token == ":" else self.expression()
            result = self.operations.hold(result, branch, position, False)
            is_constant = is_constant and (chosen is not None or value.number is not None)
            if chosen is None and value.number:
                chosen = branch
            ends.append(builder.block)
            self.expect(":")
            builder.branch_from_any(test.when_false)
            value = self._binary(1)
        result = self.operations.hold(result, value, position, False)
        ends.append(builder.block)
        builder.join(mark, ends)
        return result or number_value((chosen or value).number if is_constant else None)

    def _binary(self, lowest: int) -> Value:
        value = self.unary()
        while True:
            operator = self.token
            precedence = PRECEDENCE.get(operator, 0)
            if precedence < lowest:
                return value
            self.advance()
            if precedence > 2:
                value = self.operations.arithmetic(operator, value, self._binary(precedence + 1))
            else:
                value = self._short_circuit(operator, value, precedence)

    def outcomes(self, condition: Value) -> Outcomes:
        known = condition.outcomes
        if known is not None and self.builder.is_fresh(known.joined):
            return known
        here = [self.builder.block]
        return Outcomes(here, here, self.builder.block)

    def _short_circuit(self, operator: str, left: Value, precedence: int) -> Value:
        builder = self.builder
        is_and = operator == "&&"
        first = self.outcomes(left)
        skipping = first.when_false if is_and else first.when_true
        mark = builder.mark()
        builder.branch_from_any(first.when_true if is_and else first.when_false)
        right = self._binary(precedence + 1)
        second = self.outcomes(right)
        builder.join(mark, [*skipping, builder.block])
        value = self.operations.arithmetic(operator, left, right)
        if builder.block != mark.block:
            when_true = second.when_true if is_and else skipping + second.when_true
            when_false = skipping + second.when_false if is_and else second.when_false
            if len(when_true) + len(when_false) < limits.CONDITION_PATHS:
                value.outcomes = Outcomes(when_true, when_false, builder.block)
        return value

    def unary(self) -> Value:
        token = self.token
        start = self.index
        if token not in _PREFIXES:
            if KEYWORDS.get(token) == OPERATOR:
                return self.postfix(self.keyword_operator(), start)
            return self.postfix(self.primary(), start)
        if token == "(" and not self._starts_cast():
            return self.postfix(self._parenthesized(), start)
        self.descend()
        self.advance()
        if token == "(":
            value = self._cast(start)
        elif token == "&&":
            self.advance()
            value = number_value(None)
        else:
            value = self._prefixed(token, self.unary())
        self.depth -= 1
        return value

    def _prefixed(self, operator: str, operand: Value) -> Value:
        if operator == "*":
            if self.token == ")" and self.peek() == "(":
                return self._called_pointee(operand)
            return self.operations.pointee(operand)
        if operator == "&":
            return self.operations.address(operand)
        if operator == "++" or operator == "--" or operator == "+":
            return operand
        known = operand.outcomes
        if operator == "!" and known is not None:
            negated = number_value(None)
            negated.outcomes = Outcomes(known.when_false, known.when_true, known.joined)
            return negated
        number = operand.number
        if number is None or operand.name:
            return number_value(None)
        return number_value(
            -number if operator == "-" else ~number if operator == "~" else int(not number)
        )

    def _called_pointee(self, pointer: Value) -> Value:
        """In `(*f)()`, a type that is missing may be that of a function or of a pointer to one."""
        type = pointer.type
        if type.sort == OPAQUE and not pointer.undeclared:
            return pointer
        pointee = self.operations.pointee(pointer)
        if type.sort != POINTER or type.target.sort != OPAQUE or not pointer.name:
            return pointee
        either = Value(OPAQUE_TYPE, self.builder.temporary())
        either.position = pointer.position
        for name in (pointer.name, pointee.name):
            self.builder.assign(either.name, name, CODE, self.position(), True)
        return either

    def _starts_cast(self) -> bool:
        first = self.peek()
        if not is_identifier(first):
            return False
        if first in KEYWORDS:
            return self.starts_specifiers(first)
        symbol = self.scopes.symbol(first)
        if symbol is not None:
            return symbol.sort == TYPEDEF
        # A type whose header is missing.
        index = self.index + 2
        if is_identifier(self.texts[index]):
            return True
        if self.texts[index] == "(":
            closing = self.after_brackets(index) - 1
            return self.texts[closing - 1] == "*" and self.opens_pointer(index)
        while self.texts[index] == "*":
            index += 1
        if self.texts[index] != ")":
            return False
        operand = self.texts[index + 1]
        if index > self.index + 2 or operand in ("(", "{", "!", "~", "&", "*", "sizeof"):
            return True
        return operand != "" and (self.is_name(operand) or operand[0] in "0123456789\"'")

    def _cast(self, start: int) -> Value:
        type = self.type_name()
        self.expect(")")
        if self.token == "{":
            return self.postfix(self.compound_literal(type), start)
        if self.token == ")" or self.token == "," or self.token == ";":
            return Value(type, NOTHING)
        operand = self.unary()
        self.operations.position = self.positions[start]
        return self.operations.convert(operand, type)

    def _parenthesized(self) -> Value:
        self.advance()
        value = self.statement_expression() if self.token == "{" else self.expression()
        self.expect(")")
        return value
