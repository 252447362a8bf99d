"""Functions: declarations, aliases and definitions."""

import re
from typing import Final

from maycall.facts.builder import ItemBuilder
from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.declarators import Declarator, Specifiers
from maycall.facts.grammar.variables import VariableParser
from maycall.facts.model import CODE, DATA, NO_POINTER, Call, Function, Role
from maycall.facts.names import NOTHING, RETURN, dereference, function_address, is_local
from maycall.facts.scopes import OF_THE_SYSTEM, PROCEDURE, VARIABLE, Symbol
from maycall.facts.types import INT_TYPE, RECORD, CType
from maycall.facts.values import Value
from maycall.preprocess.tokens import is_identifier
from maycall.syntax.old_style import VARARGS, old_style_body

_MACRO_NAME: Final = re.compile(r"[^a-z]{2,}|[a-z]+[A-Z]+_[A-Z_]+")
_SELF_RUNNING: Final = ("constructor", "destructor", "interrupt", "signal")


class FunctionParser(VariableParser):
    def _declare_function(self, declarator: Declarator, specifiers: Specifiers) -> str:
        name = declarator.name
        symbol = self.linked_name(name, specifiers.storage)
        known = self.scopes.symbol(name)
        keeps = known is not None and known.sort == PROCEDURE and known.root == symbol
        if not keeps or (declarator.type.prototyped and not self.is_secondary):
            origin = OF_THE_SYSTEM if self.is_outside else known.number if known else None
            self.scopes.declare(name, Symbol(PROCEDURE, symbol, declarator.type, origin))
        return symbol

    def function_declaration(self, declarator: Declarator, specifiers: Specifiers) -> None:
        symbol = self._declare_function(declarator, specifiers)
        attributes = specifiers.attributes
        target = attributes.get("alias") or attributes.get("weakref") or attributes.get("ifunc")
        if target and self.scopes.depth == 0:
            self._alias(symbol, declarator, self.linked_name(target, ""), attributes)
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
            self.finish_item(self.builder)
            self.use_builder(outer)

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


def _passed_kind(type: CType) -> str:
    return DATA if type.sort == RECORD else type.flow
