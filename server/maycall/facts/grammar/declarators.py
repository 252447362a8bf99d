"""Specifiers and declarators."""

from typing import Final

from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.keywords import (
    ARITHMETIC,
    ASSEMBLY_WORDS,
    ATOMIC,
    ATTRIBUTE,
    INFERRED,
    KEYWORDS,
    LAST_SPECIFIER,
    QUALIFIER,
    STORAGE,
    TAG,
    TYPEOF,
)
from maycall.facts.grammar.noise import NoiseFilter
from maycall.facts.scopes import TYPEDEF
from maycall.facts.types import (
    ANY_LENGTH,
    INT_TYPE,
    OPAQUE_TYPE,
    VOID,
    VOID_TYPE,
    CType,
    arithmetic,
    array_of,
    function_of,
)
from maycall.facts.values import Value
from maycall.preprocess.tokens import is_identifier

_KEPT_ATTRIBUTES: Final = frozenset(
    "alias weak weakref ifunc section cleanup constructor destructor interrupt signal".split()
)


class Specifiers:
    def __init__(self) -> None:
        self.type: CType | None = None
        self.storage = ""
        self.inferred = False
        self.has_keyword = False
        self.is_member = False
        self.is_constant = False
        self.is_assembly = False  # `__asm void f(void) {`: the body is not C
        self.is_guess = False  # the type is a name that nothing declares
        self.attributes: dict[str, str] = {}
        self.cleanup_at = 0  # the position of `f` in `cleanup(f)`


class Declarator:
    def __init__(self, type: CType, position: int) -> None:
        self.type = type
        self.name = ""
        self.position = position
        self.is_constant = False  # its specifiers have `const`
        self.plain_name = ""  # of `MACRO(name)(int)`, which may leave the name as it is
        self.parameters: list[Declarator] | None = None  # of the list nearest the name


class _Derivation:
    """One `*`, `[n]` or `(parameters)`."""

    def __init__(self, length: int, parameters: list[Declarator] | None) -> None:
        self.length = length
        self.parameters = parameters
        self.prototyped = True
        self.variadic = False


_POINTER: Final = _Derivation(ANY_LENGTH, None)


class DeclaratorParser(NoiseFilter):
    def tagged_type(self) -> CType:
        raise NotImplementedError

    def unevaluated(self) -> Value:
        raise NotImplementedError

    def type_name(self) -> CType:
        specifiers = self.specifiers(True)
        return self.declarator(specifiers, True).type

    def specifiers(self, may_be_unnamed: bool) -> Specifiers:
        found = Specifiers()
        words: list[str] = []
        while True:
            token = self.token
            part = KEYWORDS.get(token, 0)
            if part == ARITHMETIC:
                words.append(token)
                found.type = INT_TYPE
                found.is_guess = False
                self.advance()
                if token == "_BitInt":
                    self.skip_brackets()
            elif part:
                if not self._keyword_specifier(part, found):
                    break
            elif token == "[" and self.peek() == "[":
                self._attribute(found)
            elif not is_identifier(token) or not self._named_specifier(found, may_be_unnamed):
                break
        if words:
            found.type = _arithmetic_type(words)
        return found

    def _keyword_specifier(self, part: int, found: Specifiers) -> bool:
        if part == ATTRIBUTE:
            self._attribute(found)
        elif part == TAG:
            found.type = self.tagged_type()
            found.is_guess = False
        elif part == TYPEOF or (part == ATOMIC and self.peek() == "("):
            self.descend()
            self.advance()
            self.expect("(")
            is_type = self.starts_specifiers(self.token)
            found.type = self.type_name() if is_type else self.unevaluated().type
            found.is_guess = False
            self.expect(")")
            self.depth -= 1
        elif part <= LAST_SPECIFIER or self.token == "__extension__":
            if part == STORAGE:
                found.storage = self.token
            found.inferred = found.inferred or part == INFERRED or self.token == "auto"
            found.is_constant = found.is_constant or "const" in self.token
            found.has_keyword = True
            self.advance()
        elif self.token in ASSEMBLY_WORDS and is_identifier(self.peek()):
            found.is_assembly = True
            self.advance()
        else:
            return False
        return True

    def _named_specifier(self, found: Specifiers, may_be_unnamed: bool) -> bool:
        token = self.token
        has_type = found.type is not None and not found.is_guess
        if not has_type:
            symbol = self.scopes.symbol(token)
            if symbol is not None and symbol.sort == TYPEDEF:
                if found.type is None or self.peek() not in (";", ",", "=", ")"):
                    found.type = symbol.type
                    found.is_guess = False
                    self.advance()
                    return True
        if not self.is_noise(found.type is not None):
            if found.type is not None or not may_be_unnamed:
                return False
        if not has_type:
            found.type = OPAQUE_TYPE
            found.is_guess = True
        self.skip_noise()
        return True

    def _attribute(self, found: Specifiers) -> None:
        if self.token != "[":
            self.advance()
            if self.token != "(":
                return
        end = self.after_brackets(self.index)
        for index in range(self.index, end):
            name = self.texts[index].strip("_")
            if name in _KEPT_ATTRIBUTES:
                operand = self.after_brackets(index + 1) if self.texts[index + 1] == "(" else 0
                words = self.texts[index + 2 : max(index + 2, operand - 1)]
                found.attributes[name] = "".join([word.strip('"') for word in words])
                if name == "cleanup" and words:
                    found.cleanup_at = self.positions[index + 2]
        self.move_to(end)

    def skip_attributes(self, found: Specifiers) -> None:
        while KEYWORDS.get(self.token) == ATTRIBUTE or (self.token == "[" and self.peek() == "["):
            self._attribute(found)

    def trailing_attributes(self, found: Specifiers) -> None:
        """All that dialects put between a declarator and its `=`, `;` or body."""
        while True:
            self.skip_attributes(found)
            token = self.token
            if token == "@":
                self.skip_until(self.index, ("=", ";", ",", "{"))
            elif token in ASSEMBLY_WORDS and self.peek() == "(":
                end = self.after_brackets(self.index + 1)
                found.attributes["asm"] = "".join(self.texts[self.index + 2 : end - 1]).replace(
                    '"', ""
                )
                self.move_to(end)
            elif token in ASSEMBLY_WORDS or KEYWORDS.get(token) == QUALIFIER or token[:1].isdigit():
                self.skip_noise()
            elif self.is_name(token) and not self.is_typedef(token):
                if self.starts_next_statement(self.index):
                    return
                if token.strip("_") in ("interrupt", "weak"):
                    found.attributes[token.strip("_")] = ""
                self.skip_noise()
            else:
                return

    def declarator(self, specifiers: Specifiers, may_be_unnamed: bool) -> Declarator:
        declarator = Declarator(specifiers.type or INT_TYPE, self.position())
        declarator.is_constant = specifiers.is_constant
        derivations: list[_Derivation] = []
        self._derivations(declarator, specifiers, may_be_unnamed, derivations)
        if len(derivations) > 1:
            self.depth += len(derivations)
            self.descend()
            self.depth -= len(derivations) + 1
        type = declarator.type
        for derivation in reversed(derivations):
            if derivation is _POINTER:
                type = type.pointer()
            elif derivation.parameters is None:
                type = array_of(type, derivation.length)
            else:
                types = [p.type for p in derivation.parameters] if derivation.prototyped else []
                type = function_of(type, types, derivation.prototyped, derivation.variadic)
        declarator.type = type
        if derivations:
            declarator.parameters = derivations[0].parameters
        return declarator

    def _derivations(
        self, declarator: Declarator, found: Specifiers, unnamed: bool, out: list[_Derivation]
    ) -> None:
        """Read a declarator, giving its derivations from the name outwards."""
        self.descend()
        pointers = 0
        while True:
            part = KEYWORDS.get(self.token, 0)
            if self.token == "*" or self.token == "^":
                pointers += 1
                self.advance()
            elif part in (QUALIFIER, ATOMIC):
                self.advance()
            elif part == ATTRIBUTE or (self.token == "[" and self.peek() == "["):
                self._attribute(found)
            elif not part and is_identifier(self.token) and self.is_noise(True):
                self.skip_noise()
            else:
                break
        if self.token == "(" and not (unnamed and self._is_abstract_list()):
            self.advance()
            self._derivations(declarator, found, unnamed, out)
            self.expect(")")
        elif self.is_name(self.token):
            declarator.name = self.token
            declarator.position = self.position()
            self.advance()
            if self.token == "(" and self._is_naming_macro():
                self._name_from_macro(declarator, unnamed or found.is_member, found.storage, out)
            elif self.token == "[" and self.peek() == "[":
                self.skip_attributes(found)
        elif not unnamed:
            raise ParseError("expected a name")
        self._suffixes(out)
        for _ in range(pointers):
            out.append(_POINTER)
        self.depth -= 1

    def _is_naming_macro(self) -> bool:
        """`RENAMED(name)(int)`: no function returns a function, so the first list is a macro's."""
        index = self.index
        while is_identifier(self.texts[index + 1]) and self.texts[index + 2] == ",":
            index += 2
        texts = self.texts
        return (
            texts[index + 2] == ")" and texts[index + 3] == "(" and self.is_name(texts[index + 1])
        )

    def _name_from_macro(
        self, declarator: Declarator, is_object: bool, storage: str, out: list[_Derivation]
    ) -> None:
        end = self.after_brackets(self.index)
        if is_object or storage == "typedef":  # `METHOD(int, name)(void);`
            declarator.name = self.texts[end - 2]
            declarator.position = self.positions[end - 2]
            out.append(_POINTER)
        else:
            declarator.name = "_".join(self.texts[self.index - 1 : end - 1 : 2])
            declarator.plain_name = self.texts[end - 2] if end == self.index + 3 else ""
        self.move_to(end)

    def _is_abstract_list(self) -> bool:
        first = self.peek()
        if first == ")" or first == "...":
            return True
        if KEYWORDS.get(first) == ATTRIBUTE or self.opens_pointer(self.index):
            return False
        return self.starts_specifiers(first)

    def _suffixes(self, out: list[_Derivation]) -> None:
        while True:
            if self.token == "[" and self.peek() != "[":
                out.append(_Derivation(self._array_length(), None))
            elif self.token == "(":
                out.append(self._parameter_list())
            elif self.wraps_parameters(self.index):
                if out and out[-1].parameters is not None:
                    return
                self.move_to(self.index + 2)  # `PARAMS((int))`
                out.append(self._parameter_list())
                self.expect(")")
            else:
                return

    def _array_length(self) -> int:
        end = self.after_brackets(self.index)
        self.advance()
        length = None
        if self.token != "]" and self.token != "*" and not self.starts_specifiers(self.token):
            depth = self.depth
            try:
                length = self.unevaluated().number
            except ParseError:
                self.depth = depth
        self.move_to(end)
        return ANY_LENGTH if length is None else length

    def _parameter_list(self) -> _Derivation:
        opening = self.index
        self.advance()
        parameters: list[Declarator] = []
        derivation = _Derivation(0, parameters)
        derivation.prototyped = self.token != ")" and not self._is_identifier_list(opening)
        while self.token != ")" and self.token != END:
            start = self.index
            depth = self.depth
            try:
                self._parameter(derivation, parameters)
                if self.token != "," and self.token != ")":
                    raise ParseError("expected `,` or `)`")
            except ParseError:
                self.depth = depth
                self.skip_until(start, (",", "{", ";"))
                derivation.prototyped = False
            if not self.accept(","):
                break
        self.expect(")")
        return derivation

    def _parameter(self, derivation: _Derivation, parameters: list[Declarator]) -> None:
        if self.accept("..."):
            derivation.variadic = True
            return
        specifiers = self.specifiers(derivation.prototyped)
        parameter = self.declarator(specifiers, True)
        self.trailing_attributes(specifiers)
        if parameter.type.sort != VOID:
            parameter.type = parameter.type.decayed()
            parameters.append(parameter)

    def _is_identifier_list(self, opening: int) -> bool:
        index = opening + 1
        while self.is_name(self.texts[index]) and not self.is_typedef(self.texts[index]):
            if self.texts[index + 1] != ",":
                return self.texts[index + 1] == ")"
            index += 2
        return False


def _arithmetic_type(words: list[str]) -> CType:
    if "void" in words:
        return VOID_TYPE
    longs = words.count("long") + 2 * words.count("__int64")
    if "double" in words:
        return arithmetic("long double" if longs else "double")
    if "float" in words or words[0].startswith(("_Float", "__float", "_Decimal")):
        return arithmetic("float")
    sign = "unsigned " if "unsigned" in words else ""
    if "char" in words:
        return arithmetic("signed char" if "signed" in words else sign + "char")
    if longs:
        return arithmetic(sign + ("long" if longs == 1 else "long long"), longs == 1 or bool(sign))
    return arithmetic(
        "_Bool" if "_Bool" in words else sign + ("short" if "short" in words else "int")
    )
