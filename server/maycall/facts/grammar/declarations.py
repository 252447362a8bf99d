"""Declarations and function definitions: the top of the grammar."""

import re
from typing import Final

from maycall.facts.builder import ItemBuilder
from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.declarators import Declarator, Specifiers
from maycall.facts.grammar.keywords import ASSEMBLY_WORDS, ASSERTION_WORDS
from maycall.facts.grammar.statements import Body, StatementParser
from maycall.facts.library import CallbackModel
from maycall.facts.model import (
    CARRIER,
    CODE,
    DATA,
    NO_POINTER,
    Call,
    Function,
    Item,
    Role,
    Variable,
)
from maycall.facts.names import (
    NOTHING,
    RETURN,
    address_of,
    dereference,
    function_address,
    is_local,
)
from maycall.facts.scopes import (
    OF_THE_SYSTEM,
    PROCEDURE,
    TYPEDEF,
    VARIABLE,
    Meaning,
    Symbol,
    short_hash,
)
from maycall.facts.types import (
    ARRAY,
    FUNCTION,
    INT_TYPE,
    INTEGER,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    STANDARD_TYPEDEFS,
    CType,
)
from maycall.facts.values import IF_DEFINED, Value
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import Tokens, is_identifier, starts_line
from maycall.syntax.old_style import VARARGS, old_style_body

# The ends of a linker section: GNU ld's own names, or a linker script's by the usual spelling.
_SECTION_BOUND: Final = re.compile(r"__(?:start|stop)_(\w+)")
_SCRIPT_SYMBOL: Final = re.compile(r"_+s[a-z]+|\w*_(?:start|begin)(?:_\w*)?")
_MACRO_NAME: Final = re.compile(r"[^a-z]{2,}|[a-z]+[A-Z]+_[A-Z_]+")
_FUNCTION_TYPE_NAME: Final = re.compile(r"[A-Z]+_[A-Z_]+|\w*(?i:fn|func|function|proc|cb)(?:_t)?")
_SELF_RUNNING: Final = ("constructor", "destructor", "interrupt", "signal")


class Probed:
    def __init__(self, name: str, position: int, builder: ItemBuilder) -> None:
        self.name = name
        self.position = position
        self.builder = builder
        self.item: Item | None = None


class Parser(StatementParser):
    is_conditional = False
    is_outside = False  # a system header: only its declarations matter
    has_rival_locals = False  # branches of a conditional give one local different types
    probe_tokens: Tokens | None = None
    probed: Probed | None = None

    def __init__(
        self, file: str, file_scope: Table[Meaning], models: dict[str, list[CallbackModel]]
    ) -> None:
        super().__init__(file, file_scope, models)
        self.body = Body(INT_TYPE)
        self.items: list[Item] = []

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
        finally:
            self.scopes.leave_all()
            self._finish(builder)

    def _finish(self, builder: ItemBuilder) -> None:
        if not builder.is_empty():
            item = builder.finish(self.positions[max(0, self.index - 1)], self.is_conditional)
            self.items.append(item)
            if self.probed is not None and self.probed.builder is builder:
                self.probed.item = item
                block = builder.probed_block
                if item.control and self.probed.position >= item.spans()[0][block].stop:
                    self.probed.position = ~block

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
        if is_assembly or self.token in ASSERTION_WORDS:
            self.skip_until(self.index, (";",))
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
        else:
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
        specifiers = self.specifiers(False)
        shared = specifiers.attributes
        if self.token == "@":  # an anonymous union at a fixed address
            self.trailing_attributes(specifiers)
        while self.token != ";" and self.token != END:
            specifiers.attributes = shared.copy()
            declarator = self.declarator(specifiers, False)
            if declarator.type.sort == FUNCTION and self._starts_body(declarator, specifiers):
                self._function_definition(declarator, specifiers)
                return
            self.trailing_attributes(specifiers)
            if specifiers.storage == "typedef":
                self._typedef(declarator)
            elif declarator.type.sort == FUNCTION and self.token != "=":
                self._function_declaration(declarator, specifiers)
            elif declarator.type.sort == FUNCTION:  # `DEFINE_HOOK(int, name) = ...`
                declarator.name = self.peek(-2) if self.is_name(self.peek(-2)) else declarator.name
                declarator.type = OPAQUE_TYPE
                self._variable(declarator, specifiers)
            elif specifiers.type is None and not self._is_implicit_int(declarator, specifiers):
                raise ParseError("expected a type")
            else:
                self._variable(declarator, specifiers)
            if not self.accept(","):
                break
        if self.token != END:
            self.expect(";")

    def _is_implicit_int(self, declarator: Declarator, specifiers: Specifiers) -> bool:
        if specifiers.has_keyword:
            return True
        return self.token in (";", ",", "=") and self.scopes.symbol(declarator.name) is None

    def _typedef(self, declarator: Declarator) -> None:
        name = declarator.name
        type = declarator.type
        if name in STANDARD_TYPEDEFS and (type.sort == INTEGER or "va_list" in name):
            return
        known = self.scopes.symbol(name) if self.scopes.depth == 0 else None
        if known is not None and known.sort == TYPEDEF and not self.is_decided:
            # Another build's definition: keep the one that says more about pointers.
            if _weight(known.type) + int(self.is_secondary) > _weight(type):
                return
        self.scopes.declare(name, Symbol(TYPEDEF, "", type))

    def _linked_name(self, name: str, storage: str) -> str:
        """The symbol or root of a name with linkage, without an array's `[]`."""
        known = self.scopes.file_scope.get(name)
        if isinstance(known, Symbol) and "@" in known.root:
            return known.root.removesuffix("[]")
        return f"{name}@{short_hash(self.file)}" if storage == "static" else name

    def _declare_function(self, declarator: Declarator, specifiers: Specifiers) -> str:
        name = declarator.name
        symbol = self._linked_name(name, specifiers.storage)
        known = self.scopes.symbol(name)
        keeps = known is not None and known.sort == PROCEDURE and known.root == symbol
        if not keeps or (declarator.type.prototyped and not self.is_secondary):
            origin = OF_THE_SYSTEM if self.is_outside else known.number if known else None
            self.scopes.declare(name, Symbol(PROCEDURE, symbol, declarator.type, origin))
        return symbol

    def _function_declaration(self, declarator: Declarator, specifiers: Specifiers) -> None:
        symbol = self._declare_function(declarator, specifiers)
        attributes = specifiers.attributes
        target = attributes.get("alias") or attributes.get("weakref") or attributes.get("ifunc")
        if target and self.scopes.depth == 0:
            self._alias(symbol, declarator, self._linked_name(target, ""), attributes)
        elif not self.is_outside:
            self.builder.mention(function_address(symbol), Role.DECLARE, declarator.position)
            if any(name in attributes for name in _SELF_RUNNING):
                self.scopes.declare("!" + declarator.name, Symbol(PROCEDURE, symbol, INT_TYPE))

    def _alias(
        self, symbol: str, alias: Declarator, target: str, attributes: dict[str, str]
    ) -> None:
        builder = ItemBuilder(self.file, alias.position, self.included)
        type = alias.type
        at = builder.at(alias.position)
        parameters = tuple([builder.temporary() for _ in type.parameters])
        kinds = "".join([_passed_kind(part) for part in [type.target, *type.parameters]])
        result = NOTHING if kinds.startswith(NO_POINTER) else RETURN
        if "ifunc" in attributes:  # the target returns the function to call
            builder.call(Call(function_address(target), (), CODE, "%chosen", at, at))
            builder.call(Call("%chosen", parameters, kinds, result, at, at, "?,*", target, "ifunc"))
            target = ""
        else:
            builder.call(Call(function_address(target), parameters, kinds, result, at, at))
        is_weak = "weak" in attributes
        builder.function = Function(
            symbol, type.signature(), parameters, kinds, at, False, is_weak, target
        )
        self._finish(builder)

    def _starts_body(self, declarator: Declarator, specifiers: Specifiers) -> bool:
        parameters = declarator.parameters
        if parameters is None:
            return False
        if parameters and not declarator.type.prototyped and is_identifier(self.token):
            if old_style_body(self.texts, [each.name for each in parameters], self.index) >= 0:
                self._old_style_parameters(parameters)
                specifiers.type = specifiers.type or INT_TYPE
                specifiers.is_guess = False
        self.trailing_attributes(specifiers)
        return self.token == "{"

    def _old_style_parameters(self, parameters: list[Declarator]) -> None:
        while self.token != "{" and self.token != END:
            if self.accept(VARARGS):
                continue
            specifiers = self.specifiers(False)
            while self.token != ";":
                declared = self.declarator(specifiers, False)
                self.trailing_attributes(specifiers)
                for parameter in parameters:
                    if parameter.name == declared.name:
                        parameter.type = declared.type.decayed()
                if not self.accept(","):
                    break
            self.expect(";")

    def _function_definition(self, declarator: Declarator, specifiers: Specifiers) -> None:
        is_nested = self.scopes.depth > 0
        is_untyped = specifiers.type is None or (
            specifiers.is_guess and not declarator.type.prototyped
        )
        if is_untyped and declarator.parameters and _MACRO_NAME.fullmatch(declarator.name):
            # `TEST(group, name) { ... }`: each use of the unknown macro is another function.
            words = [parameter.name for parameter in declarator.parameters if parameter.name]
            declarator.name = "_".join([declarator.name, *words])
            declarator.parameters = []
            specifiers.storage = "static"
        if is_nested:
            specifiers.storage = "static"
        symbol = self._declare_function(declarator, specifiers)
        if self.is_outside:
            self.skip_brackets()
            return
        outer = self.builder
        if is_nested:
            self._share_locals()
            self.use_builder(ItemBuilder(self.file, declarator.position, self.included))
        scope = self.scopes.enter()
        self.builder.function = self._defined_function(symbol, declarator, specifiers.attributes)
        if specifiers.is_assembly:
            self.skip_brackets()
        else:
            self.function_body(declarator.type.target)
        self.scopes.leave(scope)
        if is_nested:
            self._finish(self.builder)
            self.use_builder(outer)

    def _share_locals(self) -> None:
        """Locals that a nested function's body names become static, so that both can reach them."""
        for name in dict.fromkeys(self.texts[self.index : self.after_brackets(self.index)]):
            local = self.scopes.symbol(name)
            if local is not None and local.sort == VARIABLE and is_local(local.root):
                root = self._static_root(local.root.removesuffix("[]"), local.type)
                element = local.type.innermost()
                shared = Value(element, root)
                self.operations.store(shared, Value(element, local.root), self.position(), True)
                self.scopes.declare(name, Symbol(VARIABLE, root, local.type))

    def _defined_function(
        self, symbol: str, declarator: Declarator, attributes: dict[str, str]
    ) -> Function:
        builder = self.builder
        roots: list[str] = []
        kinds = _passed_kind(declarator.type.target)
        for parameter in declarator.parameters or []:
            type = parameter.type
            root = builder.local(parameter.name) if parameter.name else builder.temporary()
            if parameter.name:
                self._declare_object(parameter, root)
            if type.sort == RECORD:
                roots.append(builder.temporary())
                self.operations.copy(root, dereference(roots[-1]), type, parameter.position, False)
            else:
                roots.append(root)
            kinds += _passed_kind(type)
        runs_itself = any(name in attributes for name in _SELF_RUNNING)
        return Function(
            symbol,
            declarator.type.signature(),
            tuple(roots),
            kinds,
            builder.at(declarator.position),
            declarator.type.variadic,
            "weak" in attributes,
            "",
            runs_itself or self.scopes.symbol("!" + declarator.name) is not None,
        )

    def _declare_object(self, declarator: Declarator, root: str) -> Value:
        self.scopes.declare(declarator.name, Symbol(VARIABLE, root, declarator.type))
        if declarator.type.leads_to_code() and not self.is_outside:
            self.builder.mention(root, Role.DECLARE, declarator.position)
        return Value(declarator.type, root)

    def _variable(self, declarator: Declarator, specifiers: Specifiers) -> None:
        if specifiers.type is None and specifiers.inferred and self.accept("="):
            value = self.operations.decay(self.assignment())
            declarator.type = value.type
            place = self._declare_object(declarator, self._root(declarator, specifiers))
            self.operations.store(place, value, declarator.position)
            return
        outer = self.builder
        is_static_local = self.scopes.depth > 0 and specifiers.storage == "static"
        root = self._root(declarator, specifiers)
        place = self._declare_object(declarator, root)
        if is_static_local:
            self.use_builder(ItemBuilder(self.file, declarator.position, self.included))
        elif self.scopes.depth == 0 and self._may_declare_function(declarator):
            function = function_address(root, IF_DEFINED)
            self.builder.assign(root, function, CODE, declarator.position, True)
        try:
            self._initialize(place, declarator, specifiers)
        finally:
            if is_static_local:
                self._finish(self.builder)
                self.use_builder(outer)

    def _may_declare_function(self, declarator: Declarator) -> bool:
        """`DRIVER_UNLOAD unload;`, where the missing header may name a function's type."""
        if declarator.type.sort != OPAQUE or self.token != ";" or self.is_outside:
            return False
        return _FUNCTION_TYPE_NAME.fullmatch(self.peek(-2)) is not None

    def _root(self, declarator: Declarator, specifiers: Specifiers) -> str:
        name = declarator.name
        suffix = "[]" if declarator.type.sort == ARRAY else ""
        storage = specifiers.storage
        if storage == "extern" and (bound := _SECTION_BOUND.fullmatch(name)):
            return dereference(_section(bound[1], declarator.type))
        if self.scopes.depth == 0 or storage == "extern":
            return self._linked_name(name, storage) + suffix
        rival = self.scopes.in_this_block(name) if self.open_groups else None
        if rival is not None and rival.sort == VARIABLE:  # another branch has declared it too
            if rival.type.key == declarator.type.key:
                return rival.root
            if rival.type.sort != INTEGER or declarator.type.sort != INTEGER:
                self.has_rival_locals = True
        local = self.builder.local(name)
        return self._static_root(local, declarator.type) if storage == "static" else local + suffix

    def _static_root(self, local: str, type: CType) -> str:
        function = self.builder.function
        owner = short_hash(self.file + (function.symbol if function else ""))
        return f"{local[1:]}@{owner}{'[]' if type.sort == ARRAY else ''}"

    def _initialize(self, place: Value, declarator: Declarator, specifiers: Specifiers) -> None:
        builder = self.builder
        attributes = specifiers.attributes
        position = declarator.position
        is_initialized = self.accept("=") or (self.token == "{" and place.type.sort == ARRAY)
        if is_initialized:
            self.initializer(place)
        is_external = not is_local(place.name) and "@" not in place.name and place.name[0] != "$"
        if is_external and (is_initialized or specifiers.storage != "extern"):
            is_strong = is_initialized and "weak" not in attributes
            builder.variables.append(Variable(place.name, not is_strong))
        elif is_external and not self.is_outside and _SCRIPT_SYMBOL.fullmatch(declarator.name):
            self._fill_from_sections(place, position)
        if not attributes:
            return
        if section := attributes.get("section"):
            kind = place.type.pointer().flow
            for table in (_section(section, place.type), _section("", place.type)):
                builder.assign(table, address_of(place.name), kind, position, True)
        if (target := self.scopes.symbol(attributes.get("alias", ""))) and target.sort == VARIABLE:
            element = place.type.innermost()
            self.operations.store(
                Value(element, place.name), Value(element, target.root), position, True
            )
            self.operations.store(
                Value(element, target.root), Value(element, place.name), position, True
            )
        if (
            cleanup := self.scopes.symbol(attributes.get("cleanup", ""))
        ) and cleanup.sort == PROCEDURE:
            self._clean_up(place, cleanup, position)

    def _fill_from_sections(self, place: Value, position: int) -> None:
        """The linker script is not read, so the table may be any section of its type."""
        element = place.type.innermost()
        if element.sort == RECORD or element.sort == POINTER:
            entries = Value(element, dereference(_section("", element)))
            self.operations.store(Value(element, place.name), entries, position, True)

    def _clean_up(self, place: Value, cleanup: Symbol, position: int) -> None:
        """The call comes when the scope ends, which is some time later."""
        argument = self.operations.address(place)
        at = self.builder.at(position)
        signature = cleanup.type.signature()
        callee = function_address(cleanup.root, signature)
        kinds = NO_POINTER + argument.flow
        call = Call(
            callee, (argument.name,), kinds, "", at, at, signature, "cleanup", "cleanup", True
        )
        self.builder.call(call)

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
        except ParseError:
            pass
        self.texts, self.positions, self.count = texts, positions, count
        self.forget_brackets()
        self.move_to(index)
        self.use_builder(builder)


def _section(name: str, type: CType) -> str:
    """The global that points to every object in a named section, or in any of this type."""
    key = re.sub(r"\W", "", name).strip("_") or short_hash(type.innermost().key)
    return f"$section:{key}[]"


def _passed_kind(type: CType) -> str:
    return DATA if type.sort == RECORD else type.flow


def _weight(type: CType) -> int:
    if type.leads_to_code():
        return 6
    return 4 if type.sort in (RECORD, POINTER) else 2 if type.flow == CARRIER else 0
