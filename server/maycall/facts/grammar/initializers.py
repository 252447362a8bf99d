"""Initializers: positional, designated, ranged, with braces elided, and compound literals.

A stack of open aggregates says which member the next value fills. Braces start a stack of their
own; a designator resets it; a scalar that meets an aggregate opens it without braces.

A conditional among the values is matched with one at the same place among the struct's members.
"""

from typing import Final

from maycall import limits
from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.expressions import ExpressionParser
from maycall.facts.marks import (
    MISSING_INCLUDE,
    MISSING_ROWS,
    SKIPPED_ENTRY,
    UNKNOWN_MACRO,
    may_name_a_function,
)
from maycall.facts.model import CODE, NO_POINTER, Role
from maycall.facts.names import STRING, UNKNOWN_RECORD, UNPLACED_STEP, root_of
from maycall.facts.scopes import HIDDEN, PROCEDURE, Choice, Layout
from maycall.facts.types import (
    ANY_LENGTH,
    ARRAY,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    CType,
    tag_of,
)
from maycall.facts.values import Value
from maycall.facts.words import INITIALIZED
from maycall.preprocess.tokens import BRANCH, CLOSE, CLOSE_OPTIONAL, FROM_MACRO, OPEN, is_identifier

_UNPLACED: Final = " " + UNPLACED_STEP
_LIST_ENDS: Final = frozenset(("}", END, BRANCH, CLOSE, CLOSE_OPTIONAL))


class _Aggregate:
    def __init__(self, place: Value, layout: Layout | None) -> None:
        self.place = place
        self.layout = layout
        self.next = 0
        self.route: list[int] = []  # the members that a branch of a conditional fills

    def copy(self) -> "_Aggregate":
        copy = _Aggregate(self.place, self.layout)
        copy.next = self.next
        copy.route = self.route
        return copy

    def is_full(self) -> bool:
        if self.layout is not None:
            return self.next >= len(self.layout.members)
        type = self.place.type
        return type.sort == ARRAY and type.length != ANY_LENGTH and self.next >= type.length

    def current(self) -> Value:
        place = self.place
        if place.type.sort == ARRAY:
            return Value(place.type.target, place.name)
        if self.layout is not None and not self.is_full():
            member = self.layout.members[self.next]
            return Value(member.type, place.name + member.step)
        if place.type.sort == RECORD or place.type.sort == OPAQUE:
            return Value(OPAQUE_TYPE, place.name.removesuffix(_UNPLACED) + _UNPLACED)
        return place

    def is_hidden(self, index: int) -> bool:
        members = self.layout.members if self.layout is not None else []
        return 0 <= index < len(members) and members[index].name.startswith(HIDDEN)

    def step(self) -> None:
        if self.layout is not None and self.layout.is_union:
            self.next = len(self.layout.members)
        elif self.route and self.next in self.route[:-1]:
            self.next = self.route[self.route.index(self.next) + 1]
        else:
            self.next += 1
            while self.layout is not None and self.next in self.layout.renamed:
                self.next += 1

    def other_names(self) -> list[Value]:
        """The current member, as other builds name it."""
        if self.layout is None or not self.layout.renamed:
            return []
        members = [
            self.layout.members[n] for n, of in self.layout.renamed.items() if of == self.next
        ]
        return [Value(member.type, self.place.name + member.step) for member in members]


class InitializerParser(ExpressionParser):
    def compound_literal(self, type: CType) -> Value:
        root = self.builder.temporary()
        literal = Value(type, root + "[]" if type.sort == ARRAY else root)
        self.initializer(literal)
        return literal

    def initializer(self, place: Value) -> None:
        position = self.position()
        if self.token == "{":
            self._braced(place)
        elif place.type.sort == ARRAY:
            self.assignment()
        else:
            self.operations.store(place, self.assignment(), position)

    def _open(self, place: Value) -> _Aggregate:
        return _Aggregate(place, self.scopes.layout(place.type))

    def _braced(self, place: Value) -> None:
        start = self.index
        self.descend()
        self.advance()
        self._elements([self._open(place)], [])
        if place.type.sort == RECORD and self.scopes.layout(place.type) is None:
            self._note_unplaced(place.type, start)
        for position in self.missing_since(start):
            self.operations.mark(place, MISSING_INCLUDE, self.missing[position], position)
        self.expect("}")
        self.depth -= 1

    def _note_unplaced(self, record: CType, start: int) -> None:
        """Other files may know the struct, and should know that these functions are in one."""
        if self.texts[start + 1] != "." and self._names_function(start, self.index):
            words = {INITIALIZED + tag_of(record): self.positions[start]}
            self.builder.add_unread("an initializer that lacks the struct's definition", words)

    def _elements(self, stack: list[_Aggregate], matched: list[Choice]) -> None:
        while self.token not in _LIST_ENDS:
            if self.token == OPEN and not self.position() & FROM_MACRO:
                self._group_of_elements(stack, matched)
                continue
            start = self.index
            depth = self.depth
            try:
                self._element(stack)
            except ParseError as error:
                self.depth = depth
                self.report(error, "an initializer was")
                self.skip_until(start, (",", ";"))
                self.note_unread(start)
                self.operations.mark(stack[0].place, SKIPPED_ENTRY, "", self.positions[start])
            if self.accept(","):
                continue
            # A macro from a missing header may bring its own comma.
            goes_on = self.token in ("{", ".") or is_identifier(self.token) or self._is_literal()
            if self.index == start or not goes_on:
                return

    def _group_of_elements(self, stack: list[_Aggregate], matched: list[Choice]) -> None:
        self.descend()
        self.advance()
        _close_full(stack)
        choice = _choice_at(stack[-1], matched)
        furthest = stack
        number = 0
        self.open_groups += 1
        while self.accept(BRANCH):
            branch = [aggregate.copy() for aggregate in stack]
            if choice is not None and number < len(choice.branches) and choice.branches[number]:
                branch[-1].route = choice.branches[number]
                branch[-1].next = choice.branches[number][0]
            self._elements(branch, matched if choice is None else [*matched, choice])
            _close_full(branch)
            if [each.next for each in branch] > [each.next for each in furthest]:
                furthest = branch
            number += 1
        self.open_groups -= 1
        if choice is not None and len(furthest) == len(stack):
            furthest[-1].next = max(furthest[-1].next, choice.end)
            furthest[-1].route = stack[-1].route
        stack[:] = furthest
        if self.token == CLOSE or self.token == CLOSE_OPTIONAL:
            self.advance()
        self.depth -= 1

    def _element(self, stack: list[_Aggregate]) -> None:
        if self.token == "." or self.token == "[" or self.peek() == ":":
            del stack[1:]
            place = self._designation(stack)
        else:
            _close_full(stack)
            layout = stack[-1].layout
            if layout is not None and layout.has_hidden and self._is_hidden_value(stack[-1]):
                self.skip_until(self.index, (",",))
                return
            place = stack[-1].current()
        position = self.position()
        if self.token == "{":
            self._braced(place)
        elif self._is_macro_with_own_comma():
            self.operations.mark(stack[-1].place, UNKNOWN_MACRO, self.token, position)
            self.advance()
        elif self._is_unknown_entry(place):
            self._unknown_entry(place)
        else:
            value = self.assignment()
            if value.undeclared and _may_be_rows(value.name, place):
                self.operations.mark(place, MISSING_ROWS, value.name, position)
            while _is_elided(place.type, value) and len(stack) < limits.NESTING:
                stack.append(self._open(place))
                place = stack[-1].current()
            if value.number is None and place.type.sort != ARRAY:
                for each in [place, *stack[-1].other_names()]:
                    self._fill(each, value, position)
        stack[-1].step()

    def _is_hidden_value(self, aggregate: _Aggregate) -> bool:
        """An unknown macro stands for any number of members: none, if a function comes next."""
        if aggregate.is_hidden(aggregate.next):
            if self._names_function(self.index, self.index + 1 + (self.token == "&")):
                aggregate.step()
            return False
        if not aggregate.is_hidden(aggregate.next - 1) or aggregate.current().type.flow != CODE:
            return False
        return self.token == "{" or (self.token != "0" and self._is_literal())

    def _is_literal(self) -> bool:
        return self.token[:1].isdigit() or self.token.endswith('"')

    def _is_macro_with_own_comma(self) -> bool:
        token = self.token
        return (
            self.peek() == "." and self.peek(3) == "=" and self.is_name(token) and token.isupper()
        )

    def _is_unknown_entry(self, place: Value) -> bool:
        """A macro from a missing header that stands for a whole struct, or wraps a function."""
        token = self.token
        type = place.type
        has_arguments = self.peek() == "("
        if not (has_arguments or type.sort == RECORD) or not self.is_name(token):
            return False
        if token == "NULL" or (self.scopes.depth > 0 and not token.isupper()):
            return False
        if token.startswith("__builtin_") or self.scopes.symbol(token) is not None:
            return False
        if not has_arguments:
            return token.isupper() and self.peek() in (",", "}") and self.peek(-1) != "{"
        end = self.after_brackets(self.index + 1)
        if self.texts[end] not in (",", "}", "{") and not is_identifier(self.texts[end]):
            return False
        is_row = type.flow == CODE and place.name.endswith("[]") and self.scopes.depth == 0
        return type.sort == RECORD or is_row or self._names_function(self.index + 2, end)

    def _names_function(self, start: int, end: int) -> bool:
        for index in range(start, end):
            symbol = self.scopes.symbol(self.texts[index])
            if symbol is not None and symbol.sort == PROCEDURE and self.texts[index + 1] != "(":
                return True
        return False

    def _unknown_entry(self, place: Value) -> None:
        """`COMMAND("quit", quit)`: functions go to the function pointers, in order if they fit."""
        position = self.position()
        macro = self.token
        self.advance()
        arguments = self.arguments(True) if self.token == "(" else []
        functions = [value for value in arguments if value.type.decayed().flow == CODE]
        self.operations.mark(place, UNKNOWN_MACRO if functions else MISSING_ROWS, macro, position)
        type = place.type.innermost()
        places = [
            Value(leaf.type, place.name + leaf.step)
            for leaf in (self.scopes.pointers(type) if functions else [])
            if leaf.type.flow == CODE or leaf.type.sort == OPAQUE
        ]
        for number, function in enumerate(functions):
            if type.sort != RECORD:
                self._fill(Value(type, place.name), function, position)
            for target in places[number : number + 1] if len(places) == len(functions) else places:
                self.operations.store(target, function, position, True)

    def _fill(self, place: Value, value: Value, position: int) -> None:
        is_code = value.type.decayed().leads_to_code()
        if is_code and place.type.sort != POINTER and place.type.flow == NO_POINTER:
            # A function in a number's place: an unknown macro has hidden members before it.
            place = Value(OPAQUE_TYPE, root_of(place.name) + _UNPLACED)
        if value.name != STRING or "[]" not in place.name:  # a table's names lead to no code
            self.operations.store(place, value, position)

    def _designation(self, stack: list[_Aggregate]) -> Value:
        if self.token != "." and self.token != "[":  # GNU's old `member: value`
            place = self._designate(stack)
            self.advance()
            return place
        while True:
            if self.accept("."):
                self.accept(".")  # the one before is a designator that is being typed
                place = self._designate(stack)
            else:
                self.expect("[")
                index = self.constant_value()
                if self.accept("..."):
                    index = self.constant_value()
                self.expect("]")
                stack[-1].next = index or 0
                place = stack[-1].current()
            if self.token != "." and self.token != "[":
                self.accept("=")
                return place
            stack.append(self._open(place))

    def _designate(self, stack: list[_Aggregate]) -> Value:
        name = self.token
        position = self.position()
        if not is_identifier(name):
            raise ParseError("expected a member")
        self.advance()
        if not self._select(stack, name):
            whole = stack[-1].place.name.removesuffix(_UNPLACED)
            place = Value(OPAQUE_TYPE, f"{whole} .{UNKNOWN_RECORD}:{name}")
            place.position = position
            return place
        place = stack[-1].current()
        if place.type.leads_to_code():
            self.builder.mention(place.name, Role.SET, position)
        return place

    def _select(self, stack: list[_Aggregate], name: str) -> bool:
        """Make the named member current, opening the anonymous members around it."""
        aggregate = stack[-1]
        if aggregate.layout is None or len(stack) > limits.NESTING:
            return False
        place = aggregate.layout.places.get(name)
        if place is not None:
            aggregate.next = place
            return True
        for index, member in enumerate(aggregate.layout.members):
            inner = None if member.name else self.scopes.layout(member.type)
            if inner is not None and self.scopes.member(inner, name) is not None:
                aggregate.next = index
                stack.append(self._open(aggregate.current()))
                return self._select(stack, name)
        return False


def _close_full(stack: list[_Aggregate]) -> None:
    while len(stack) > 1 and stack[-1].is_full():
        stack.pop()
        stack[-1].step()


def _choice_at(aggregate: _Aggregate, matched: list[Choice]) -> Choice | None:
    if aggregate.layout is not None:
        for choice in aggregate.layout.choices:
            if choice.start == aggregate.next and choice not in matched:
                return choice
    return None


def _may_be_rows(macro: str, place: Value) -> bool:
    is_element = place.name.endswith("[]") and may_name_a_function(macro)
    return is_element or place.type.innermost().sort == RECORD


def _is_elided(type: CType, value: Value) -> bool:
    """Whether the value is for the first scalar inside an object of this type."""
    if value.undeclared and (type.sort == ARRAY or type.sort == RECORD):
        return False
    if type.sort == ARRAY:
        return not (value.name == STRING and type.target.sort not in (POINTER, ARRAY, RECORD))
    return type.sort == RECORD and value.type.key != type.key and value.type.sort != OPAQUE
