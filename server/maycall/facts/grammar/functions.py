"""Functions: declarations, aliases and definitions."""

import re
from typing import Final

from maycall.facts.builder import ItemBuilder
from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.declarators import Declarator, Specifiers
from maycall.facts.grammar.wrappers import WrapperParser
from maycall.facts.model import CODE, DATA, NO_POINTER, Call, Function, HolderKind, Role
from maycall.facts.names import NOTHING, RETURN, dereference, function_address, is_local
from maycall.facts.scopes import OF_THE_SYSTEM, PROCEDURE, VARIABLE, Symbol
from maycall.facts.types import INT_TYPE, POINTER, RECORD, CType
from maycall.facts.values import Value
from maycall.preprocess.tokens import is_identifier
from maycall.syntax.old_style import VARARGS, old_style_body

_MACRO_NAME: Final = re.compile(r"[^a-z]{2,}|[a-z]+[A-Z]+_[A-Z_]+")
_LABELLED: Final = "!asm "  # before a name in scope: the symbol that its label gives it
_SELF_RUNNING: Final = ("constructor", "destructor", "interrupt", "signal")


class FunctionParser(WrapperParser):
    def _declare_function(self, declarator: Declarator, specifiers: Specifiers) -> str:
        name = declarator.name
        label = self._label_of(name, specifiers)
        symbol = self.linked_name(name, "static" if label else specifiers.storage)
        known = self.scopes.symbol(name)
        if label:
            self.scopes.declare(_LABELLED + name, Symbol(PROCEDURE, label, INT_TYPE))
        keeps = known is not None and known.sort == PROCEDURE and known.root == symbol
        if not keeps or (declarator.type.prototyped and not self.is_secondary):
            origin = OF_THE_SYSTEM if self.is_outside else known.number if known else None
            origin = self.linkage_of(name, specifiers) or origin
            read_only = _read_only(declarator.parameters or [])
            self.scopes.declare(name, Symbol(PROCEDURE, symbol, declarator.type, origin, read_only))
        return symbol

    def _label_of(self, name: str, specifiers: Specifiers) -> str:
        """The symbol that `__asm__("label")` gives it. A C library's labels only pick a version."""
        label = specifiers.attributes.get("asm", "")
        is_other = label.isidentifier() and label != name and label != "_" + name
        return label if is_other and not self.is_outside and specifiers.storage != "static" else ""

    def function_declaration(self, declarator: Declarator, specifiers: Specifiers) -> None:
        name = declarator.name
        is_external_too = self.is_external_elsewhere(name, specifiers.storage)
        symbol = self._declare_function(declarator, specifiers)
        attributes = specifiers.attributes
        if external := self._label_of(name, specifiers) or (name if is_external_too else ""):
            self._alias(symbol, declarator, external, {})
        target = attributes.get("alias") or attributes.get("weakref") or attributes.get("ifunc")
        if target and self.scopes.depth == 0:
            self._alias(symbol, declarator, self.linked_name(target, ""), attributes)
        elif not self.is_outside:
            self.builder.mention(function_address(symbol), Role.DECLARE, declarator.position)
            if "@" not in symbol:
                self._note_holders(symbol, declarator)
            if any(name in attributes for name in _SELF_RUNNING):
                self.scopes.declare("!" + declarator.name, Symbol(PROCEDURE, symbol, INT_TYPE))

    def _note_holders(self, symbol: str, function: Declarator) -> None:
        written = [each.type for each in function.parameters or [] if not each.is_constant]
        for type in [function.type.target, *[each for each in written if each.sort == POINTER]]:
            self.note_holder(type, HolderKind.FUNCTION, symbol, function.position)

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
        self.finish_item(builder)

    def starts_body(self, declarator: Declarator, specifiers: Specifiers) -> bool:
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

    def function_definition(self, declarator: Declarator, specifiers: Specifiers) -> None:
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
        is_external_too = self.is_external_elsewhere(declarator.name, specifiers.storage)
        symbol = self._declare_function(declarator, specifiers)
        if self.is_outside:
            self.skip_brackets()
            return
        self._add_other_names(symbol, declarator, specifiers, is_external_too)
        outer = self.builder
        if is_nested:
            self._share_locals()
            self.use_builder(ItemBuilder(self.file, declarator.position, self.included))
        scope = self.scopes.enter()
        self.builder.function = self._defined_function(symbol, declarator, specifiers.attributes)
        if specifiers.is_assembly:
            start = self.index
            self.skip_brackets()
            self.note_assembly(start)
        else:
            self.function_body(declarator.type.target)
        self.scopes.leave(scope)
        if is_nested:
            self.finish_item(self.builder)
            self.use_builder(outer)

    def _add_other_names(
        self, symbol: str, function: Declarator, specifiers: Specifiers, is_external_too: bool
    ) -> None:
        """Those under which other files, or other builds, reach the function being defined."""
        labelled = self.scopes.symbol(_LABELLED + function.name) if "@" in symbol else None
        if labelled is not None:
            self._alias(labelled.root, function, symbol, {})
        elif is_external_too and specifiers.storage == "static":
            self._alias(symbol, function, function.name, {})
        elif is_external_too:
            self._alias(function.name, function, symbol, {"weak": ""})
        if function.plain_name and self.scopes.depth == 0:
            plain = self.linked_name(function.plain_name, specifiers.storage)
            self._alias(plain, function, symbol, {"weak": ""})
            if self.scopes.symbol(function.plain_name) is None:
                self.scopes.declare(function.plain_name, Symbol(PROCEDURE, plain, function.type))

    def _share_locals(self) -> None:
        """Locals that a nested function's body names become static, so that both can reach them."""
        for name in dict.fromkeys(self.texts[self.index : self.after_brackets(self.index)]):
            local = self.scopes.symbol(name)
            if local is not None and local.sort == VARIABLE and is_local(local.root):
                root = self.static_root(local.root.removesuffix("[]"), local.type)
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
                self.declare_object(parameter, root)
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


def _read_only(parameters: list[Declarator]) -> int:
    mask = 0
    for index, parameter in enumerate(parameters):
        if parameter.is_constant and parameter.type.target.sort != POINTER:
            mask |= 1 << index
    return mask


def _passed_kind(type: CType) -> str:
    return DATA if type.sort == RECORD else type.flow
