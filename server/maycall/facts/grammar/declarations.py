"""Declarations: the top of the grammar."""

from maycall.facts.builder import ItemBuilder
from maycall.facts.grammar.control import Body
from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.declarators import Declarator, Specifiers
from maycall.facts.grammar.functions import FunctionParser
from maycall.facts.grammar.keywords import ASSEMBLY_WORDS, ASSERTION_WORDS, KEYWORDS
from maycall.facts.grammar.variables import Probed
from maycall.facts.library import CallbackModel
from maycall.facts.model import CARRIER, HolderKind, Item
from maycall.facts.scopes import TYPEDEF, Meaning, Symbol
from maycall.facts.types import (
    FUNCTION,
    INT_TYPE,
    INTEGER,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    STANDARD_TYPEDEFS,
    CType,
    tag_of,
)
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import Tokens, is_identifier, starts_line


class Parser(FunctionParser):
    probe_tokens: Tokens | None = None

    def __init__(
        self, file: str, file_scope: Table[Meaning], models: dict[str, list[CallbackModel]]
    ) -> None:
        super().__init__(file, file_scope, models)
        self.body = Body(INT_TYPE)
        self.items = []

    def external_declaration(self, items: list[Item]) -> None:
        """Read one declaration or definition, and add its items."""
        self.items = items
        self.depth = self.open_groups = 0
        self.enclosing_tag = ""
        start = self.index
        self.use_builder(ItemBuilder(self.file, self.position(), self.included))
        builder = self.builder
        try:
            self._external_declaration()
        except ParseError as error:
            self.report(error, "a declaration was")
            self._skip_declaration(start)
            skipped = self.texts[start : self.index + 1]
            if "=" in skipped or "{" in skipped:
                self.note_unread(start)
            elif self.is_name(self.texts[start]) and self.texts[start + 1] == "(":
                self.note_macro_arguments(start)
        finally:
            self.scopes.leave_all()
            self.finish_item(builder)

    def _skip_declaration(self, start: int) -> None:
        """Go on after the next `;` or body, or at the next line that could start a declaration."""
        self.move_to(max(self.index, start + 1))
        while self.token != END and self.token != ";":
            if self.token == "{":
                self.skip_brackets()
                return
            if self.starts_line(self.index) and is_identifier(self.token):
                if starts_line(self.position()) or self.token in ("static", "extern", "typedef"):
                    return
            self.advance()

    def _external_declaration(self) -> None:
        is_assembly = self.token in ASSEMBLY_WORDS and (
            not is_identifier(self.peek()) or "volatile" in self.peek()
        )
        start = self.index
        if is_assembly or self.token in ASSERTION_WORDS:
            self.skip_until(start, (";",))
            if is_assembly:
                self.note_assembly(start)
        if self.token == "extern" and self.peek().endswith('"'):
            self.move_to(self.index + (3 if self.peek(2) == "{" else 2))
        elif self.token == ";" or self.token == "}":
            self.advance()
        elif self.is_name(self.token) and self.peek() in (END, ";"):
            self.advance()  # a macro from a missing header
        elif self._is_macro_call():
            self.operations.convert(self.assignment(), INT_TYPE)
            if not self.builder.mentions:
                self.builder.facts.clear()
            self.note_macro_arguments(start)
        else:
            self.unwrap_definition()
            self._declaration()

    def _is_macro_call(self) -> bool:
        """`REGISTER(handler);` at file scope, where it could not be a call."""
        if self.peek() != "(" or not self.is_name(self.token) or self.is_typedef(self.token):
            return False
        if self.peek(2) == ")" or self.scopes.symbol(self.token) is not None:
            return False
        return self.texts[self.after_brackets(self.index + 1)] in (";", END)

    def local_declaration(self) -> None:
        self._declaration()

    def _declaration(self) -> None:
        start = self.index
        specifiers = self.specifiers(False)
        if self.starts_next_statement(self.index) and self._is_assignment(specifiers):
            raise ParseError("expected a name")
        shared = specifiers.attributes
        if self.token == "@":  # an anonymous union at a fixed address
            self.trailing_attributes(specifiers)
        while self.token != ";" and self.token != END:
            specifiers.attributes = shared.copy()
            declarator = self.declarator(specifiers, False)
            if declarator.type.sort == FUNCTION and self.starts_body(declarator, specifiers):
                self.function_definition(declarator, specifiers)
                return
            self.trailing_attributes(specifiers)
            if specifiers.storage == "typedef":
                self._typedef(declarator)
            elif declarator.type.sort == FUNCTION and self.token != "=":
                self.function_declaration(declarator, specifiers)
                if specifiers.type is None or not declarator.type.prototyped:
                    self.note_macro_arguments(start)  # `static DECLARE_WORK(work, run);`
            elif declarator.type.sort == FUNCTION:  # `DEFINE_HOOK(int, name) = ...`
                declarator.name = self.peek(-2) if self.is_name(self.peek(-2)) else declarator.name
                declarator.type = OPAQUE_TYPE
                self.variable(declarator, specifiers)
            elif specifiers.type is None and not self._is_implicit_int(declarator, specifiers):
                raise ParseError("expected a type")
            else:
                self.variable(declarator, specifiers)
            if not self.accept(","):
                break
        if self.token != END:
            self.expect(";")

    def _is_assignment(self, specifiers: Specifiers) -> bool:
        """The line ends after a type, and the next one uses a variable, rather than hiding it."""
        if self.peek() == "." or self.peek() == "->":
            return True
        return self.peek() == "=" and not specifiers.storage and self.peek(-1) in KEYWORDS

    def _is_implicit_int(self, declarator: Declarator, specifiers: Specifiers) -> bool:
        if specifiers.has_keyword:
            return True
        return self.token in (";", ",", "=") and self.scopes.symbol(declarator.name) is None

    def _typedef(self, declarator: Declarator) -> None:
        name = declarator.name
        type = declarator.type
        if type.innermost().sort == RECORD and tag_of(type.innermost()) != name:
            self.note_holder(type, HolderKind.TYPE, name, declarator.position)
        if name in STANDARD_TYPEDEFS and (type.sort == INTEGER or "va_list" in name):
            return
        known = self.scopes.symbol(name) if self.scopes.depth == 0 else None
        if known is not None and known.sort == TYPEDEF and not self.is_decided:
            # Another build's definition: keep the one that says more about pointers.
            if _weight(known.type) + int(self.is_secondary) > _weight(type):
                return
        self.scopes.declare(name, Symbol(TYPEDEF, "", type))

    def probe(self) -> None:
        """Lower the probe's expression in the present scope, and leave no trace of it."""
        self.probe_line = 0
        if self.probe_tokens is None:
            return
        texts, positions, index, count = self.texts, self.positions, self.index, self.count
        builder = self.builder
        self.use_builder(ItemBuilder(self.file, self.position(), []))
        self.start(self.probe_tokens)
        try:
            value = self.operations.decay(self.expression())
            if self.token == END and not value.undeclared and not self.builder.facts:
                builder.probed_block = builder.block
                self.probed = Probed(value.name, len(builder.facts), builder)
                self.probed.is_pointer = value.type.sort == POINTER
        except ParseError:
            pass
        self.texts, self.positions, self.count = texts, positions, count
        self.forget_brackets()
        self.move_to(index)
        self.use_builder(builder)


def _weight(type: CType) -> int:
    if type.leads_to_code():
        return 6
    return 4 if type.sort in (RECORD, POINTER) else 2 if type.flow == CARRIER else 0
