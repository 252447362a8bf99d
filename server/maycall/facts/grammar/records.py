"""Struct, union and enum specifiers."""

from maycall import limits
from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.declarators import Declarator, DeclaratorParser, Specifiers
from maycall.facts.grammar.keywords import ASSERTION_WORDS, looks_like_attribute
from maycall.facts.model import CODE, Holder, HolderKind, Role
from maycall.facts.names import ANY
from maycall.facts.scopes import CONSTANT, HIDDEN, Choice, Layout, Member, Symbol, short_hash
from maycall.facts.types import (
    ARRAY,
    FUNCTION,
    INT_TYPE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    CType,
    record_named,
    tag_of,
)
from maycall.preprocess.tokens import BRANCH, FROM_MACRO, MARKERS, OPEN, is_identifier


class _Marker:
    def __init__(self, text: str, members: int, is_by_macro: bool) -> None:
        self.text = text
        self.is_by_macro = is_by_macro
        self.members = members  # declared before it


class RecordParser(DeclaratorParser):
    enclosing_tag = ""
    is_secondary = (
        False  # a later reading of a segment: it adds to file scope, and replaces nothing
    )
    is_decided = False
    is_outside = False  # a system header: only its declarations matter

    def note_holder(self, type: CType, kind: HolderKind, name: str, position: int) -> None:
        """Only a variable or a function holds a struct through a pointer."""
        held = type.innermost()
        while held.sort == POINTER and kind != HolderKind.TYPE:
            held = held.target.innermost()
        if held.sort == RECORD and not self.is_outside:
            self.builder.hold(Holder(tag_of(held), kind, name, self.builder.at(position)))

    def tagged_type(self) -> CType:
        keyword = self.token
        self.advance()
        tag = self._tag()
        if keyword == "enum":
            self._enumerators()
            return INT_TYPE
        if self.token != "{":
            if not tag:
                raise ParseError("expected a tag")
            return record_named(tag)
        return self._record_body(tag, keyword == "union")

    def _tag(self) -> str:
        ignored = Specifiers()
        self.skip_attributes(ignored)
        # `struct PACKED name {` and `struct ALIGNED(8) name {`
        while self.is_name(self.token) and looks_like_attribute(self.token):
            after = self.after_brackets(self.index + 1) if self.peek() == "(" else self.index + 1
            is_attribute = self.is_name(self.texts[after]) and self.texts[after + 1] == "{"
            if not is_attribute and not (self.peek() == "(" and self.texts[after] == "{"):
                break
            self.move_to(after)
        if not is_identifier(self.token):
            return ""
        tag = self.token
        self.advance()
        return tag

    def _enumerators(self) -> None:
        if self.token == ":" and self.starts_specifiers(self.peek()):
            self.advance()
            self.descend()
            self.specifiers(True)
            self.depth -= 1
        if self.token != "{":
            return
        end = self.after_brackets(self.index)
        self.advance()
        number: int | None = 0
        while self.index < end - 1:
            start = self.index
            name = self.token
            self.skip_until(start, ("=", ","))
            if self.accept("="):
                number = self._enumerator_value()
            if self.is_name(name):
                self.scopes.declare(name, Symbol(CONSTANT, "", INT_TYPE, number))
            number = None if number is None else number + 1
            self.skip_until(self.index, (",",))
            self.advance()
        self.move_to(end)

    def _enumerator_value(self) -> int | None:
        start = self.index
        depth = self.depth
        try:
            return self.constant_value()
        except ParseError:
            self.depth = depth
            self.move_to(start)
            return None

    def constant_value(self) -> int | None:
        raise NotImplementedError

    def _record_body(self, tag: str, is_union: bool) -> CType:
        self.descend()
        end = self.after_brackets(self.index)
        outer = self.enclosing_tag
        name = tag or self._name_for_anonymous(end)
        self.enclosing_tag = name
        self.advance()
        declared: list[Declarator] = []
        markers: list[_Marker] = []
        while self.index < end and self.token != "}" and self.token != END:
            if self.token in MARKERS:
                is_by_macro = self.position() & FROM_MACRO != 0
                markers.append(_Marker(self.token, len(declared), is_by_macro))
                self.advance()
            else:
                self._member_declaration(declared)
        self.enclosing_tag = outer
        self.move_to(end)
        self.depth -= 1
        members = _distinct([Member(member.name, member.type, "") for member in declared])
        names = [member.name or member.type.key for member in members]
        type = record_named(tag or f"{name}#{short_hash(' '.join(names))}")
        # The first member tells apart most unrelated structs with one tag, and survives most edits.
        first = names[0].lstrip("+").partition("#")[0] if names else ""
        choices = _choices(markers, declared, names) if markers else []
        layout = self._define(
            type, Layout(f"{name}~{first}", is_union, members, choices, self.is_outside)
        )
        for member in declared:
            if member.name and member.type.leads_to_code():
                step = layout.members[layout.places[member.name]].step
                self.builder.mention(ANY + step, Role.DECLARE, member.position)
            elif member.type.innermost().sort == RECORD and self.scopes.holds_code(
                member.type.innermost()
            ):
                self.note_holder(member.type, HolderKind.TYPE, name, member.position)
        self.operations.note_slots(layout)
        if is_union:
            self._overlap_variants(layout)
        return type

    def _name_for_anonymous(self, end: int) -> str:
        """The typedef, variable or member that it is the type of."""
        name = ""
        for text in self.texts[end : end + limits.DECLARATOR_TOKENS]:
            if text == ";":
                break
            if (
                self.is_name(text)
                and not text.startswith("__")
                and text not in ("packed", "aligned")
            ):
                name = text
                break
        return f"{self.enclosing_tag}.{name}" if self.enclosing_tag else name

    def _define(self, type: CType, layout: Layout) -> Layout:
        """Two definitions at file scope come from different builds: keep the members of both."""
        known = self.scopes.layout(type) if self.scopes.depth == 0 else None
        if known is not None and not self.is_decided and known != layout:
            first, second = (known, layout) if self.is_secondary else (layout, known)
            members = _distinct(first.members + second.members)
            choices = first.choices + _renamings(first, second, members)
            layout = Layout(known.record, first.is_union, members, choices, first.is_outside)
        self.scopes.declare(type.key, layout)
        return layout

    def _overlap_variants(self, union: Layout) -> None:
        records = [m for m in union.members if m.type.innermost().sort == RECORD]
        types = {member.type.innermost().key: member.type.innermost() for member in records}
        leaves = [self.scopes.leaves(type) for type in types.values()]
        for index, first in enumerate(leaves):
            for second in leaves[index + 1 :]:
                self.operations.overlap(first, second, True)
        for scalar in {(member.step, member.type.key): member for member in union.members}.values():
            element = Member(scalar.name, scalar.type.innermost(), scalar.step)
            for found in leaves if element.type.flow == CODE else []:
                for leaf in found if scalar.type.sort == ARRAY else found[:1]:
                    if leaf.type.flow == CODE:
                        self.operations.overlap_members(element, leaf)

    def _member_declaration(self, declared: list[Declarator]) -> None:
        if self.token == ";":
            self.advance()
            return
        start = self.index
        depth = self.depth
        try:
            if self.token in ASSERTION_WORDS:
                self.skip_until(start, (";",))
            else:
                self._members(declared)
        except ParseError as error:
            self.depth = depth
            self.report(error, "a member was")
            self.skip_until(start, (";",))
            if self.index == start:
                self.advance()

    def _members(self, declared: list[Declarator]) -> None:
        if not declared and self._is_header_macro():
            self._add_hidden(declared)
        specifiers = self.specifiers(False)
        specifiers.is_member = True
        if specifiers.type is None and not self._is_method():
            start = self.index  # a macro from a missing header stands for members
            self.skip_until(start, (";",))
            if self.index == start:
                raise ParseError("expected a member")
            self._add_hidden(declared)
            return
        if self.token == ";" and specifiers.type is not None and specifiers.type.sort == RECORD:
            declared.append(Declarator(specifiers.type, self.position()))
        while self.token != ";" and self.token != "}":
            if self.token != ":":
                member = self.declarator(specifiers, False)
                if member.type.sort == FUNCTION:  # no member is one: a macro has hidden the `*`
                    member.type = member.type.pointer()
                declared.append(member)
                self.trailing_attributes(specifiers)
            if self.token == ":":
                self.skip_until(self.index, (",", ";"))
            if not self.accept(","):
                break
        if self.token != "}":
            self.expect(";")

    def _is_header_macro(self) -> bool:
        """`OBJECT_HEAD` on a line of its own, before a whole declaration."""
        if not self.is_name(self.token) or self.is_typedef(self.token):
            return False
        after = self.after_brackets(self.index + 1) if self.peek() == "(" else self.index + 1
        if not self.starts_line(after) or not is_identifier(self.texts[after]):
            return False
        return self.texts[after + 1] not in (";", ",", "[", ":")

    def _add_hidden(self, declared: list[Declarator]) -> None:
        hidden = Declarator(OPAQUE_TYPE, self.position())
        hidden.name = f"{HIDDEN}{len(declared)}"
        declared.append(hidden)

    def _is_method(self) -> bool:
        """`METHOD(name)(int);`, or `(*name)();` with an implicit int."""
        opening = self.index + (self.token != "(")
        return self.texts[opening] == "(" and self.texts[self.after_brackets(opening)] == "("


def _choices(markers: list[_Marker], declared: list[Declarator], names: list[str]) -> list[Choice]:
    places = {name: place for place, name in enumerate(names)}
    placed = [places[member.name or member.type.key] for member in declared]
    choices: list[Choice] = []
    unclosed: list[Choice] = []
    starts: list[int] = []  # of the current branch of each
    seen = 0
    done = 0
    for marker in markers:
        seen = max([seen, *[place + 1 for place in placed[done : marker.members]]])
        done = marker.members
        if marker.text == OPEN:
            choices.append(Choice(seen, marker.is_by_macro))
            unclosed.append(choices[-1])
            starts.append(-1)
        elif unclosed:
            if starts[-1] >= 0:
                unclosed[-1].branches.append(placed[starts[-1] : done])
            starts[-1] = done
            if marker.text != BRANCH:
                unclosed.pop().end = seen
                starts.pop()
    return [choice for choice in choices if choice.end > choice.start]


def _renamings(first: Layout, second: Layout, members: list[Member]) -> list[Choice]:
    """Where the second definition has a new member in the place of one that it lacks."""
    places = {member.name: place for place, member in enumerate(members)}
    choices: list[Choice] = []
    for place, member in enumerate(second.members[: len(first.members)]):
        if member.name not in first.places and first.members[place].name not in second.places:
            choices.append(Choice(-1, True))
            choices[-1].branches = [[place], [places[member.name]]]
    return choices


def _distinct(members: list[Member]) -> list[Member]:
    """Branches of a conditional may each declare a member; one that leads to code wins."""
    found: dict[str, Member] = {}
    for member in members:
        key = member.name or member.type.key
        known = found.get(key)
        if known is None or (member.type.leads_to_code() and not known.type.leads_to_code()):
            found[key] = member
    return list(found.values())
