"""The test of an #if, from its macros: its value in the likeliest build, and how sure that is."""

from collections.abc import Callable
from typing import Final

from maycall import limits
from maycall.preprocess.certainty import (
    DEFINED,
    DEFINED_SOMEHOW,
    LIKELY_DEFINED,
    NOT_DEFINED,
    ON_OTHER_PLATFORMS,
    OPEN_QUESTION,
    SURE,
    UNHEARD_OF,
    MacroState,
    guess_defined,
)
from maycall.preprocess.conditionals import Conditionals
from maycall.preprocess.conditions import SURENESS_MARK, Number, evaluate
from maycall.preprocess.expansion import Expander
from maycall.preprocess.lexer import lex_line
from maycall.preprocess.macros import SEPARATOR, parse_macro
from maycall.preprocess.open_macros import is_borrowed, is_open
from maycall.preprocess.platforms import PLATFORM_MACROS
from maycall.preprocess.tokens import Tokens, closing_bracket, is_identifier

_INCLUDE_TESTS: Final = ("__has_include", "__has_include_next")
_FEATURE_TESTS: Final = {
    **dict.fromkeys(("__has_attribute", "__has_builtin", "__has_c_attribute"), "1"),
    **dict.fromkeys(_INCLUDE_TESTS, ""),
}


class Tester:
    def __init__(
        self,
        conditionals: Conditionals,
        expander: Expander,
        decided: bool,
        varies: bool,
        position: int,
        has_header: Callable[[str, bool], bool],
    ) -> None:
        self.conditionals = conditionals
        self.expander = expander
        self._is_exact = decided and not varies  # as in a system header, nothing is left open
        self._has_command = decided and varies
        self._position = position
        self._has_header = has_header  # given the operand, and whether it is `_next`

    def defined(self, name: str) -> Number:
        if name in _FEATURE_TESTS:
            return Number(1, SURE)
        state = self._state(name)
        if self._is_exact:
            is_hidden = state.status == DEFINED_SOMEHOW and state.definition is None
            return Number(int(state.is_likely_defined and not is_hidden), SURE)
        return Number(int(guess_defined(name, state)), state.sureness)

    def evaluate(self, operand: str) -> Number:
        tokens = self._answer_tests(lex_line(operand))
        if self._is_exact:
            return Number(self._value_of(tokens, []).value, SURE)
        tokens = self._mark_doubts(tokens)
        pasted: list[str] = []
        number = self._value_of(tokens, pasted)
        names = [text for text in pasted if is_identifier(text)]
        # `IS_ENABLED(OPTION)` pastes the option's value into a name, and drops that if undefined.
        if any(self._may_have_a_value(name) for name in names):
            texts = ["1" if self._is_likely_option(text) else text for text in tokens.texts]
            return Number(self._value_of(Tokens(texts, tokens.positions), []).value, OPEN_QUESTION)
        return Number(number.value, min(number.sureness, self._sureness_of_values(names)))

    def _state(self, name: str) -> MacroState:
        """With a compile command, what nothing defines is undefined, unless the compiler may."""
        state = self.conditionals.state(name)
        if not self._has_command:
            return state
        macros = self.conditionals.macros
        if state.status == UNHEARD_OF or (
            state.status == ON_OTHER_PLATFORMS and name in PLATFORM_MACROS
        ):
            return state if is_open(macros, name) else MacroState(None, NOT_DEFINED)
        if state.status == DEFINED and is_borrowed(macros, name):
            return MacroState(state.definition, LIKELY_DEFINED)
        return state

    def _may_have_a_value(self, name: str) -> bool:
        """Though it expands to nothing here."""
        state = self._state(name)
        return state.definition is None and not (self._has_command and state.status == NOT_DEFINED)

    def _value_of(self, tokens: Tokens, pasted: list[str]) -> Number:
        self.expander.pasted = pasted
        expanded = self.expander.expand_operand(tokens, self._position)
        self.expander.pasted = None
        return evaluate(self._answer_tests(expanded).texts, self._undefined_value)

    def _is_likely_option(self, text: str) -> bool:
        if not is_identifier(text):
            return False
        state = self._state(text)
        return state.definition is None and guess_defined(text, state)

    def _undefined_value(self, name: str) -> Number:
        if name == "true":
            return Number(1, SURE)
        defined = self.defined(name)
        if self._is_exact or name == "false":
            return Number(0, SURE)
        return Number(defined.value, OPEN_QUESTION if defined.value else defined.sureness)

    def _answer_tests(self, tokens: Tokens) -> Tokens:
        """Replace `defined X`, `__has_include(...)` and the like with their values."""
        texts = tokens.texts
        out = Tokens([], [])
        index = 0
        while index < len(texts):
            text = texts[index]
            end = index + 1
            is_call = texts[end : end + 1] == ["("]
            if (text == "defined" and end < len(texts)) or (is_call and text in _FEATURE_TESTS):
                end = max(end, closing_bracket(texts, end)) + 1 if is_call else end + 1
                inner = tokens.part(index + 2, end - 1) if is_call else tokens.part(index + 1, end)
                answer = self._answer_test(text, inner.spelling())
                out.add(SURENESS_MARK + str(answer.sureness), 0)
                out.add(str(answer.value), 0)
            else:
                out.add(text, tokens.positions[index])
            index = end
        return out

    def _answer_test(self, test: str, operand: str) -> Number:
        if test == "defined":
            return self.defined(operand)
        if test not in _INCLUDE_TESTS:
            return Number(1, OPEN_QUESTION)  # which attributes and built-ins it has, none can say
        found = self._has_header(operand, test.endswith("next"))
        return Number(int(found), SURE if found else OPEN_QUESTION)

    def _mark_doubts(self, tokens: Tokens) -> Tokens:
        """A macro may paste or drop its arguments, so their doubts go before the whole call."""
        out = Tokens([], [])
        texts = tokens.texts
        start = 0
        while start < len(texts):
            end = start + 1
            if is_identifier(texts[start]) and texts[end : end + 1] == ["("]:
                end = max(end, closing_bracket(texts, end) + 1)
            sureness = self._sureness_of_values(texts[start:end])
            if sureness != SURE:
                out.add(SURENESS_MARK + str(sureness), 0)
            out.extend(tokens.part(start, end))
            start = end
        return out

    def _sureness_of_values(self, texts: list[str]) -> int:
        sureness = SURE
        for text in texts:
            if is_identifier(text):
                sureness = min(sureness, self._sureness_of_value(text, set()))
        return sureness

    def _sureness_of_value(self, name: str, seen: set[str]) -> int:
        """How sure the macro's value is, with that of the macros in its body."""
        state = self._state(name)
        if state.definition is None or name in seen:
            return SURE
        if len(seen) > limits.NESTING:
            return OPEN_QUESTION
        seen.add(name)
        if state.status == DEFINED_SOMEHOW or SEPARATOR in state.definition:
            return OPEN_QUESTION
        sureness = state.sureness
        for text in parse_macro(state.definition).body:
            if is_identifier(text):
                sureness = min(sureness, self._sureness_of_value(text, seen))
        return sureness
