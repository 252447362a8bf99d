"""Expressions."""

from typing import Final

from maycall.facts.calls import CallSite
from maycall.facts.grammar.cursor import ParseError
from maycall.facts.grammar.keywords import ATTRIBUTE, KEYWORDS, OPERATOR, STATEMENT
from maycall.facts.grammar.records import RecordParser
from maycall.facts.model import CODE, Role
from maycall.facts.names import ANY, NOTHING, UNKNOWN, address_of, function_address, is_function
from maycall.facts.scopes import CONSTANT, PROCEDURE, TYPEDEF, VARIABLE, Symbol
from maycall.facts.types import (
    ANY_LENGTH,
    ARRAY,
    CHAR_TYPE,
    FLOATING,
    INT_TYPE,
    INTEGER,
    NUMBER_TYPE,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    CType,
    arithmetic,
    array_of,
)
from maycall.facts.values import Outcomes, Value, number_value, string_value
from maycall.preprocess.conditions import PRECEDENCE, literal_value
from maycall.preprocess.tokens import BRANCH, FROM_MACRO, OPEN, Tokens, is_identifier
from maycall.text import limits
from maycall.text.limits import LimitError

_COMPOUND_ASSIGNMENTS: Final = frozenset("+= -= *= /= %= &= |= ^= <<= >>=".split())
_PREFIXES: Final = frozenset("& * + - ! ~ ++ -- && (".split())
_POSTFIXES: Final = frozenset("( [ . -> ++ --".split())
_STRING_TYPE: Final = array_of(CHAR_TYPE, ANY_LENGTH)
_LONGEST_CALLEE: Final = 40
_MOST_OUTCOMES: Final = 16


class ExpressionParser(RecordParser):
    open_groups = 0  # undecided conditionals around this token, within the item

    def statement_expression(self) -> Value:
        raise NotImplementedError

    def block_body(self) -> None:
        raise NotImplementedError

    def statements_as_argument(self, opening: int) -> None:
        raise NotImplementedError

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
        value = self._unary()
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
            if len(when_true) + len(when_false) < _MOST_OUTCOMES:
                value.outcomes = Outcomes(when_true, when_false, builder.block)
        return value

    def _unary(self) -> Value:
        token = self.token
        start = self.index
        if token not in _PREFIXES:
            if KEYWORDS.get(token) == OPERATOR:
                return self._postfix(self._keyword_operator(), start)
            return self._postfix(self._primary(), start)
        if token == "(" and not self._starts_cast():
            return self._postfix(self._parenthesized(), start)
        self.descend()
        self.advance()
        if token == "(":
            value = self._cast(start)
        elif token == "&&":
            self.advance()
            value = number_value(None)
        else:
            value = self._prefixed(token, self._unary())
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
            return self._postfix(self.compound_literal(type), start)
        if self.token == ")" or self.token == "," or self.token == ";":
            return Value(type, NOTHING)
        return self.operations.convert(self._unary(), type)

    def _parenthesized(self) -> Value:
        self.advance()
        value = self.statement_expression() if self.token == "{" else self.expression()
        self.expect(")")
        return value

    def _keyword_operator(self) -> Value:
        keyword = self.token
        self.descend()
        self.advance()
        value = number_value(None)
        if keyword in ("__extension__", "__real__", "__imag__"):
            value = self._unary()
        elif keyword == "_Generic":
            value = self._generic_selection()
        elif keyword == "__builtin_offsetof":
            value = self._offset_of()
        elif keyword == "__builtin_choose_expr":
            value = self._choice()
        elif self.token == "(":
            self.skip_brackets()
            if self.token == "{":
                self.skip_brackets()
        else:
            mark = self.builder.mark()
            self._unary()
            self.builder.roll_back(mark)
        self.depth -= 1
        return value

    def _offset_of(self) -> Value:
        end = self.after_brackets(self.index)
        self.expect("(")
        member = Value(self.type_name(), ANY)
        while self.index < end - 1 and self.token in (",", "."):
            self.advance()
            member = self.operations.member(member, self.token, self.position())
            self.skip_until(self.index, (".",))
            member.type = member.type.innermost()
        self.move_to(end)
        return Value(NUMBER_TYPE, address_of(member.name))

    def _choice(self) -> Value:
        end = self.after_brackets(self.index)
        self.expect("(")
        test = self.constant_value()
        self.expect(",")
        starts = [self.index]
        self.skip_until(self.index, (",",))
        starts.append(self.index + 1)
        return self._one_of(starts if test is None else [starts[0 if test else 1]], end)

    def _generic_selection(self) -> Value:
        end = self.after_brackets(self.index)
        self.expect("(")
        mark = self.builder.mark()
        is_type = self.starts_specifiers(self.token)
        type = (self.type_name() if is_type else self.assignment().type).decayed()
        self.builder.roll_back(mark)
        matches: list[int] = []
        default: list[int] = []
        while self.accept(","):
            if self.accept("default"):
                default.append(self.index + 1)
            elif _may_select(type, self.type_name()):
                matches.append(self.index + 1)
            self.expect(":")
            self.skip_until(self.index, (",",))
        is_certain = type.sort != OPAQUE and type is not NUMBER_TYPE
        return self._one_of(matches if matches and is_certain else matches + default, end)

    def _one_of(self, starts: list[int], end: int) -> Value:
        """Evaluate the expressions at `starts` as alternatives, and go on from `end`."""
        if len(starts) == 1:
            self.move_to(starts[0])
            value = self.assignment()
            self.move_to(end)
            return value
        mark = self.builder.mark()
        result: Value | None = None
        ends: list[int] = []
        for start in starts:
            self.builder.branch_from(mark.block)
            self.move_to(start)
            result = self.operations.hold(result, self.assignment(), self.positions[start], False)
            ends.append(self.builder.block)
        self.builder.join(mark, ends or [mark.block])
        self.move_to(end)
        return result or number_value(None)

    def _group(self) -> Value:
        """The readings of a macro that has several definitions."""
        self.advance()
        starts: list[int] = []
        while self.accept(BRANCH):
            starts.append(self.index)
            self.skip_until(self.index, ())
        self.open_groups += 1
        value = self._one_of(starts, self.index + 1)
        self.open_groups -= 1
        return value

    def _primary(self) -> Value:
        token = self.token
        if is_identifier(token):
            return self._identifier()
        if token.endswith('"') and len(token) > 1:
            return self._string()
        if token == OPEN:
            return self._group()
        if token == "^":
            return self._block_literal()
        if not token or not (
            token[0].isdigit() or (len(token) > 1 and token[-1] in "'0123456789fF")
        ):
            raise ParseError("expected an expression")
        self.advance()
        if token.isdigit() and len(token) < 10 and token.isascii():
            return number_value(int(token), INT_TYPE)
        number = literal_value(token)
        if number is None:
            return number_value(None, arithmetic("float" if token[-1] in "fF" else "double"))
        return number_value(number, INT_TYPE if token[-1] not in "uUlL" else NUMBER_TYPE)

    def _block_literal(self) -> Value:
        """Apple's `^(int n) { ... }`. Its calls count as those of the function around it."""
        self.advance()
        while self.token == "*" or is_identifier(self.token):
            self.advance()
        if self.token == "(":
            self.skip_brackets()
        if self.token != "{":
            raise ParseError("expected `{`")
        self.block_body()
        return Value(OPAQUE_TYPE, UNKNOWN)

    def _string(self) -> Value:
        text = ""
        while self.token.endswith('"') or (self.is_name(self.token) and self._is_undeclared()):
            if len(text) < 200:
                text += self.token.strip('"')
            is_macro = not self.token.endswith('"')  # as `PRIu64`, from a missing header
            self.advance()
            if is_macro and self.token == "(":
                self.skip_brackets()
        return string_value(text, _STRING_TYPE)

    def _is_undeclared(self) -> bool:
        return self.scopes.symbol(self.token) is None

    def _identifier(self) -> Value:
        name = self.token
        if name in KEYWORDS:
            if KEYWORDS[name] != ATTRIBUTE:
                raise ParseError("expected an expression")
            self.move_to(self.after_attributes(self.index, False))  # `_Pragma("...")`
            return self._unary()
        position = self.position()
        symbol = self.scopes.symbol(name)
        if symbol is None:
            return self._undeclared(name, position)
        self.advance()
        if symbol.sort == CONSTANT:
            return number_value(symbol.number, INT_TYPE)
        if symbol.sort == TYPEDEF:
            return Value(symbol.type, NOTHING)
        if symbol.sort == VARIABLE:
            value = Value(symbol.type, symbol.root)
            self.operations.note_identifier(value, position)
            return value
        return self._function(symbol, position)

    def _function(self, symbol: Symbol, position: int) -> Value:
        if symbol.number is None and not self.open_groups and "@" not in symbol.root:
            self.builder.requires.append(symbol.root)
        if self.token == "(":
            value = Value(symbol.type, function_address(symbol.root))
            value.position = position
            return value
        value = Value(symbol.type, function_address(symbol.root, symbol.type.signature()))
        self.operations.note_identifier(value, position)
        return value

    def _undeclared(self, name: str, position: int) -> Value:
        if self.peek().endswith('"') or name in ("__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"):
            return self._string()
        if name == "offsetof" and self.peek() == "(":
            self.advance()
            return self._offset_of()
        if self.peek() == "(" and self.peek(3) == ")":
            symbol = self.scopes.symbol(f"{name}_{self.peek(2)}")
            if symbol is not None and symbol.sort == PROCEDURE and name.isupper():
                self.move_to(self.index + 4)  # it was defined as `RENAMED(name)(int)`
                return self._function(symbol, position)
        self.advance()
        if name in ("NULL", "nullptr", "false", "true"):
            return number_value(int(name == "true"))
        value = Value(OPAQUE_TYPE, name)
        value.undeclared = True
        value.position = position
        return value

    def _postfix(self, value: Value, start: int) -> Value:
        operations = self.operations
        steps = 0
        while self.token in _POSTFIXES:
            token = self.token
            steps += 1
            if steps > limits.NESTING:
                raise LimitError(f"an expression has more than {limits.NESTING} steps in a row")
            if token == "(":
                value = self._call(value, start)
                continue
            self.advance()
            if token == "[":
                index = self.expression()
                self.expect("]")
                is_swapped = value.type.sort == INTEGER and index.type.sort in (POINTER, ARRAY)
                value = operations.element(index if is_swapped else value)
            elif token == "." or token == "->":
                if not is_identifier(self.token) or self.token in KEYWORDS:
                    raise ParseError("expected a member")
                whole = value if token == "." else operations.pointee(value)
                value = operations.member(whole, self.token, self.position())
                if value.type.sort == OPAQUE and self._is_member_missing(whole.type):
                    raise ParseError("expected a member")
                self.advance()
        return value

    def _is_member_missing(self, type: CType) -> bool:
        """The line ends in `->`, and the name after it starts the next statement."""
        layout = self.scopes.layout(type) if self.starts_line(self.index) else None
        if layout is None or self.positions[self.index - 1] & FROM_MACRO:
            return False
        return self.scopes.member(layout, self.token) is None

    def call_alone(self) -> None:
        """Read `name(arguments)`, and nothing that follows it."""
        start = self.index
        callee = self._identifier()
        if self.token == "(":
            self._call(callee, start)

    def _call(self, callee: Value, start: int) -> Value:
        opening = self.index
        by_macro = self.positions[opening] & FROM_MACRO != 0
        start_position = self.positions[opening if by_macro else start]
        name_position = callee.position if callee.position >= 0 else start_position
        is_direct = callee.undeclared or is_function(callee.name)
        if is_direct and 0 <= callee.mention == len(self.builder.mentions) - 1:
            self.builder.mentions.pop()  # `(f)(x)` does not take an address
        arguments = self.arguments(callee.undeclared)
        if is_direct:
            return self.calls.direct(callee, arguments, CallSite(start_position, name_position, ""))
        site = CallSite(start_position, name_position, self._callee_text(start, opening))
        return self.calls.indirect(callee, arguments, site)

    def _callee_text(self, start: int, end: int) -> str:
        while self.texts[start] == "(" and self.after_brackets(start) == end:
            start += 1
            end -= 1
        shown = max(start, end - _LONGEST_CALLEE)
        text = Tokens(self.texts[shown:end], self.positions[shown:end]).spelling()
        text = text.replace(" ->", "->").replace(" .", ".")
        return text if shown == start else "... " + text

    def arguments(self, may_be_macro: bool) -> list[Value]:
        opening = self.index
        self.advance()
        arguments: list[Value] = []
        while self.token != ")":
            start = self.index
            depth = self.depth
            number = len(arguments)
            try:
                if not may_be_macro or KEYWORDS.get(self.token) != STATEMENT:
                    arguments.append(self._argument())
                if self.token != "," and self.token != ")":
                    if not may_be_macro or (self.token != ";" and self.index > start):
                        raise ParseError("expected `,` or `)`")
                    self.statements_as_argument(opening)
            except ParseError as error:
                self.depth = depth
                self.report(error, "an argument was")
                arguments[number:] = [Value(OPAQUE_TYPE, UNKNOWN)]
                if self.token == ";" or self.token == "}":
                    return arguments  # the call is being typed
                self.skip_until(start, (",", ";"))
            if not self.accept(","):
                break
        self.expect(")")
        return arguments

    def _argument(self) -> Value:
        """A macro from a missing header, or `va_arg`, may also take what is not an expression."""
        token = self.token
        if token == ",":
            return number_value(None)
        if token == "{":
            return self.statement_expression()
        following = self.peek()
        if token in PRECEDENCE and (following == "," or following == ")"):
            self.advance()
            return number_value(None)
        if self.starts_specifiers(token) or (
            following == "*" and self.peek(2) in (")", ",", "*") and self._is_undeclared()
        ):
            type = self.type_name()
            if self.accept("="):
                self.assignment()
            return Value(type, NOTHING)
        value = self.assignment()
        if value.undeclared and not value.name.isupper():
            self.builder.mention(function_address(value.name), Role.USE, value.position)
        return value


def _may_select(controlling: CType, listed: CType) -> bool:
    if controlling.sort == OPAQUE or listed.sort == OPAQUE:
        return True
    if controlling is NUMBER_TYPE:
        return listed.sort == INTEGER or listed.sort == FLOATING
    return controlling.key.replace("^", "") == listed.key.replace("^", "")
