"""Operands: names, literals, keyword operators, and the calls and members that follow them."""

from typing import Final

from maycall import limits
from maycall.facts.calls import CallSite
from maycall.facts.grammar.cursor import ParseError
from maycall.facts.grammar.keywords import ATTRIBUTE, KEYWORDS, STATEMENT
from maycall.facts.grammar.records import RecordParser
from maycall.facts.marks import SYSTEM_STRUCT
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
from maycall.facts.values import Value, number_value, string_value
from maycall.limits import LimitError
from maycall.preprocess.conditions import PRECEDENCE, literal_value
from maycall.preprocess.tokens import BRANCH, FROM_MACRO, OPEN, Tokens, is_identifier

_POSTFIXES: Final = frozenset("( [ . -> ++ --".split())
_STRING_TYPE: Final = array_of(CHAR_TYPE, ANY_LENGTH)
_LONGEST_CALLEE: Final = 40  # tokens that are shown of it


class OperandParser(RecordParser):
    open_groups = 0  # undecided conditionals around this token, within the item

    def expression(self) -> Value:
        raise NotImplementedError

    def assignment(self) -> Value:
        raise NotImplementedError

    def unary(self) -> Value:
        raise NotImplementedError

    def statement_expression(self) -> Value:
        raise NotImplementedError

    def block_body(self) -> None:
        raise NotImplementedError

    def statements_as_argument(self, opening: int) -> None:
        raise NotImplementedError

    def keyword_operator(self) -> Value:
        keyword = self.token
        self.descend()
        self.advance()
        value = number_value(None)
        if keyword in ("__extension__", "__real__", "__imag__"):
            value = self.unary()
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
            self.unary()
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

    def primary(self) -> Value:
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
        parts: list[str] = []
        while self.token.endswith('"') or (self.is_name(self.token) and self._is_undeclared()):
            parts.append(self.token.strip('"'))
            is_macro = not self.token.endswith('"')  # as `PRIu64`, from a missing header
            self.advance()
            if is_macro and self.token == "(":
                self.skip_brackets()
        return string_value("".join(parts), _STRING_TYPE)

    def _is_undeclared(self) -> bool:
        return self.scopes.symbol(self.token) is None

    def _identifier(self) -> Value:
        name = self.token
        if name in KEYWORDS:
            if KEYWORDS[name] != ATTRIBUTE:
                raise ParseError("expected an expression")
            self.move_to(self.after_attributes(self.index, False))  # `_Pragma("...")`
            return self.unary()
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

    def postfix(self, value: Value, start: int) -> Value:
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
                if value.is_of_system and value.type.flow == CODE and self.peek() != "=":
                    operations.mark(value, SYSTEM_STRUCT, self.token, self.position())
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
        if callee.undeclared and len(arguments) == 2 and _is_code_type(arguments[0]):
            if self.starts_specifiers(self.texts[opening + 1]):  # `CAST(handler, pointer)`
                return self.operations.convert(arguments[1], arguments[0].type)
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
                    self.note_unread(start)
                    return arguments  # the call is being typed
                reached = self.index
                self.skip_until(start, (",", ";"))
                if self.index < reached:  # inside an unclosed call: each level would read it again
                    self.skip_until(reached, (",", ";"))
                self.note_unread(start)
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


def _is_code_type(argument: Value) -> bool:
    return not argument.name and argument.type.flow == CODE


def _may_select(controlling: CType, listed: CType) -> bool:
    if controlling.sort == OPAQUE or listed.sort == OPAQUE:
        return True
    if controlling is NUMBER_TYPE:
        return listed.sort == INTEGER or listed.sort == FLOATING
    return controlling.key.replace("^", "") == listed.key.replace("^", "")
