"""Variables: their roots, initial values and attributes."""

import re
from typing import Final

from maycall.facts.builder import ItemBuilder
from maycall.facts.grammar.declarators import Declarator, Specifiers
from maycall.facts.grammar.statements import StatementParser
from maycall.facts.model import CODE, NO_POINTER, Call, HolderKind, Item, Role, Variable
from maycall.facts.names import SECTION, address_of, dereference, function_address, is_local
from maycall.facts.scopes import PROCEDURE, STATIC_IN_SOME_BUILDS, VARIABLE, Symbol, short_hash
from maycall.facts.sections import SECTION_BOUND, is_script_symbol, section_of
from maycall.facts.types import ARRAY, INTEGER, OPAQUE, POINTER, RECORD, CType
from maycall.facts.values import IF_DEFINED, Value

_FUNCTION_TYPE_NAME: Final = re.compile(r"[A-Z]+_[A-Z_]+|\w*(?i:fn|func|function|proc|cb)(?:_t)?")


class Probed:
    def __init__(self, name: str, position: int, builder: ItemBuilder) -> None:
        self.name = name
        self.position = position
        self.builder = builder
        self.item: Item | None = None
        self.is_pointer = False  # by its type; an integer may hold an address all the same


class VariableParser(StatementParser):
    items: list[Item]
    is_conditional = False
    has_rival_locals = False  # branches of a conditional give one local different types
    probed: Probed | None = None

    def finish_item(self, builder: ItemBuilder) -> None:
        if not builder.is_empty():
            item = builder.finish(self.positions[max(0, self.index - 1)], self.is_conditional)
            self.items.append(item)
            if self.probed is not None and self.probed.builder is builder:
                self.probed.item = item
                block = builder.probed_block
                if item.control and self.probed.position >= item.spans()[0][block].stop:
                    self.probed.position = ~block

    def linked_name(self, name: str, storage: str) -> str:
        """The symbol or root of a name with linkage, without an array's `[]`."""
        known = self.scopes.file_scope.get(name)
        if isinstance(known, Symbol) and "@" in known.root:
            return known.root.removesuffix("[]")
        return f"{name}@{self.file_hash}" if storage == "static" else name

    def linkage_of(self, name: str, specifiers: Specifiers) -> int | None:
        """`STATIC_IN_SOME_BUILDS`, or None."""
        known = self.scopes.file_scope.get(name) if self.scopes.depth == 0 else None
        if isinstance(known, Symbol) and "@" in known.root:
            return known.number
        is_optional = self.is_conditional and self.scopes.depth == 0
        return STATIC_IN_SOME_BUILDS if is_optional and specifiers.storage == "static" else None

    def is_external_elsewhere(self, name: str, storage: str) -> bool:
        """Whether this declaration shows that only some builds have a static of that name."""
        known = self.scopes.file_scope.get(name) if self.scopes.depth == 0 else None
        if not isinstance(known, Symbol) or known.sort not in (VARIABLE, PROCEDURE):
            return False
        if storage == "static":
            return self.is_conditional and "@" not in known.root
        return known.number == STATIC_IN_SOME_BUILDS

    def declare_object(
        self, declarator: Declarator, root: str, linkage: int | None = None
    ) -> Value:
        self.scopes.declare(declarator.name, Symbol(VARIABLE, root, declarator.type, linkage))
        if declarator.type.leads_to_code() and not self.is_outside:
            self.builder.mention(root, Role.DECLARE, declarator.position)
        return Value(declarator.type, root)

    def variable(self, declarator: Declarator, specifiers: Specifiers) -> None:
        if specifiers.type is None and specifiers.inferred and self.accept("="):
            value = self.operations.decay(self.assignment())
            declarator.type = value.type
            place = self.declare_object(declarator, self._root(declarator, specifiers))
            self.operations.store(place, value, declarator.position)
            return
        outer = self.builder
        is_static_local = self.scopes.depth > 0 and specifiers.storage == "static"
        root = self._root(declarator, specifiers)
        is_external_too = self.is_external_elsewhere(declarator.name, specifiers.storage)
        place = self.declare_object(declarator, root, self.linkage_of(declarator.name, specifiers))
        if is_external_too:
            external = declarator.name + "[]" * (declarator.type.sort == ARRAY)
            self._share(place, external, declarator.position)
            if not specifiers.storage:
                self.builder.variables.append(Variable(external, True))
        if specifiers.storage == "extern" and not root.startswith(SECTION):
            self.note_holder(declarator.type, HolderKind.VARIABLE, root, declarator.position)
        if is_static_local:
            self.use_builder(ItemBuilder(self.file, declarator.position, self.included))
        elif self.scopes.depth == 0 and self._may_declare_function(declarator):
            function = function_address(root, IF_DEFINED)
            self.builder.assign(root, function, CODE, declarator.position, True)
        try:
            self._initialize(place, declarator, specifiers)
        finally:
            if is_static_local:
                self.finish_item(self.builder)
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
        if storage == "extern" and (bound := SECTION_BOUND.fullmatch(name)):
            return dereference(section_of(bound[1], declarator.type))
        if self.scopes.depth == 0 or storage == "extern":
            return self.linked_name(name, storage) + suffix
        rival = self.scopes.in_this_block(name) if self.open_groups else None
        if rival is not None and rival.sort == VARIABLE:  # another branch has declared it too
            if rival.type.key == declarator.type.key:
                return rival.root
            if rival.type.sort != INTEGER or declarator.type.sort != INTEGER:
                self.has_rival_locals = True
        local = self.builder.local(name)
        return self.static_root(local, declarator.type) if storage == "static" else local + suffix

    def static_root(self, local: str, type: CType) -> str:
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
        if is_external and (
            is_initialized or specifiers.storage != "extern" or "alias" in attributes
        ):
            is_strong = is_initialized and "weak" not in attributes
            builder.variables.append(Variable(place.name, not is_strong))
        elif is_external and not self.is_outside and is_script_symbol(declarator.name):
            self._fill_from_sections(place, position)
        if not attributes:
            return
        if section := attributes.get("section"):
            kind = place.type.pointer().flow
            for table in (section_of(section, place.type), section_of("", place.type)):
                builder.assign(table, address_of(place.name), kind, position, True)
        if (target := self.scopes.symbol(attributes.get("alias", ""))) and target.sort == VARIABLE:
            self._share(place, target.root, position)
        if is_external and (label := attributes.get("asm", "")).isidentifier():
            builder.variables.append(Variable(place.name, True))  # if the label's is defined
            self._share(place, label + "[]" * (place.type.sort == ARRAY), position)
        if (
            cleanup := self.scopes.symbol(attributes.get("cleanup", ""))
        ) and cleanup.sort == PROCEDURE:
            address = function_address(cleanup.root, cleanup.type.signature())
            builder.mention(address, Role.USE, specifiers.cleanup_at)
            self._clean_up(place, cleanup, position)

    def _share(self, place: Value, other_root: str, position: int) -> None:
        """The variable has two names."""
        element = place.type.innermost()
        one = Value(element, place.name)
        other = Value(element, other_root)
        self.operations.store(one, other, position, True)
        self.operations.store(other, one, position, True)

    def _fill_from_sections(self, place: Value, position: int) -> None:
        """The linker script is not read, so the table may be any section of its type."""
        element = place.type.innermost()
        if element.sort == RECORD or element.sort == POINTER:
            entries = Value(element, dereference(section_of("", element)))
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
