"""Struct, union and enum specifiers."""

from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.declarators import Declarator, DeclaratorParser, Specifiers
from maycall.facts.grammar.keywords import ASSERTION_WORDS, looks_like_attribute
from maycall.facts.model import CODE, Role
from maycall.facts.names import ANY
from maycall.facts.scopes import CONSTANT, Layout, Member, Symbol, short_hash
from maycall.facts.types import ARRAY, INT_TYPE, RECORD, CType, record_named
from maycall.preprocess.tokens import MARKERS, is_identifier


class RecordParser(DeclaratorParser):
    enclosing_tag = ""
    is_secondary = (
        False  # a later reading of a segment: it adds to file scope, and replaces nothing
    )
    is_decided = False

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
            self.specifiers(True)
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
        while self.index < end - 1 and self.token != END:
            self._member_declaration(declared)
        self.enclosing_tag = outer
        self.move_to(end)
        self.depth -= 1
        members = _distinct([Member(member.name, member.type, "") for member in declared])
        names = [member.name or member.type.key for member in members]
        type = record_named(tag or f"{name}#{short_hash(' '.join(names))}")
        # The first member tells apart most unrelated structs with one tag, and survives most edits.
        first = names[0].lstrip("+").partition("#")[0] if names else ""
        layout = self._define(type, Layout(f"{name}~{first}", is_union, members))
        for member in declared:
            if member.name and member.type.leads_to_code():
                step = layout.by_name[member.name].step
                self.builder.mention(ANY + step, Role.DECLARE, member.position)
        self.operations.note_slots(layout)
        if is_union:
            self._overlap_variants(layout)
        return type

    def _name_for_anonymous(self, end: int) -> str:
        """The typedef, variable or member that it is the type of."""
        name = ""
        for text in self.texts[end : end + 24]:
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
            layout = Layout(known.record, first.is_union, _distinct(first.members + second.members))
        self.scopes.declare(type.key, layout)
        return layout

    def _overlap_variants(self, union: Layout) -> None:
        records = [m for m in union.members if m.type.innermost().sort == RECORD]
        leaves = [self.scopes.leaves(member.type.innermost()) for member in records]
        for index, first in enumerate(leaves):
            for second in leaves[index + 1 : index + 9]:
                self.operations.overlap(first, second, True)
        for scalar in union.members:
            element = Member(scalar.name, scalar.type.innermost(), scalar.step)
            for found in leaves if element.type.flow == CODE else []:
                for leaf in found if scalar.type.sort == ARRAY else found[:1]:
                    if leaf.type.flow == CODE:
                        self.operations.overlap_members(element, leaf)

    def _member_declaration(self, declared: list[Declarator]) -> None:
        if self.token in MARKERS or self.token == ";":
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
        specifiers = self.specifiers(False)
        if specifiers.type is None:  # a macro from a missing header stands for members
            start = self.index
            self.skip_until(start, (";",))
            if self.index == start:
                raise ParseError("expected a member")
            return
        if self.token == ";" and specifiers.type.sort == RECORD:
            declared.append(Declarator(specifiers.type))
        while self.token != ";" and self.token != "}":
            if self.token != ":":
                declared.append(self.declarator(specifiers, False))
                self.trailing_attributes(specifiers)
            if self.token == ":":
                self.skip_until(self.index, (",", ";"))
            if not self.accept(","):
                break
        if self.token != "}":
            self.expect(";")


def _distinct(members: list[Member]) -> list[Member]:
    """Branches of a conditional may each declare a member; one that leads to code wins."""
    found: dict[str, Member] = {}
    for member in members:
        key = member.name or member.type.key
        known = found.get(key)
        if known is None or (member.type.leads_to_code() and not known.type.leads_to_code()):
            found[key] = member
    return list(found.values())
