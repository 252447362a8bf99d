"""Tell the name being declared from the *noise* around it.

With no build, a declaration may hold words that nothing defines: types, attribute macros, a
vendor's keywords. In `API status_t CALL open(int) NOTHROW;` each word gets a score from its
spelling and from what follows it, and the best is the name.
"""

from typing import Final

from maycall import limits
from maycall.facts.grammar.cursor import Cursor
from maycall.facts.grammar.keywords import (
    ASSEMBLY_WORDS,
    ATTRIBUTE,
    KEYWORDS,
    LAST_SPECIFIER,
    QUALIFIER,
    VENDOR_WORDS,
)
from maycall.preprocess.tokens import SPACED, is_identifier
from maycall.syntax.old_style import listed_names, old_style_body

# Scores, from the least likely name to the most.
_NEVER: Final = -1
_ATTRIBUTE: Final = 0
_CAPITALS: Final = 1
_VENDOR_WORD: Final = 2
_CAPITAL_FUNCTION: Final = 3
_PLAIN: Final = 4
_MAYBE_FUNCTION: Final = 5
_FUNCTION: Final = 6

_AFTER_NAME: Final = frozenset((";", ",", ")", "=", "[", ":"))
_ATTRIBUTE_PARTS: Final = ("unused", "attribute", "deprecated", "aligned")


class NoiseFilter(Cursor):
    def starts_specifiers(self, text: str) -> bool:
        part = KEYWORDS.get(text, 0)
        if part:
            return part <= LAST_SPECIFIER
        return is_identifier(text) and self.is_typedef(text)

    def skip_noise(self) -> None:
        self.advance()
        if self.token == "(" and not self._opens_declarator(self.index):
            self.skip_brackets()
        elif self.token[:1].isdigit():  # `__at 0x80`
            self.advance()

    def is_noise(self, follows_type: bool) -> bool:
        """Whether the identifier here comes before the declared name, rather than being it."""
        texts = self.texts
        first = self.index
        if texts[first + 1] in _AFTER_NAME:
            return False
        word = first
        for _ in range(limits.ATTRIBUTE_WORDS):
            after = word + 1
            if texts[after] == "(":
                if self._opens_declarator(after):
                    return True
                if follows_type and self._is_plain_function(word):
                    return word != first
                after = self.after_brackets(after)
                if texts[after] == "(":
                    return word != first or self.opens_pointer(after)
                if self._has_old_style_parameters(after):
                    return word != first
            elif texts[after][:1].isdigit():
                after += 1
            after = self.after_attributes(after, True)
            if not self.is_name(texts[after]) or self.starts_next_statement(after):
                if self._goes_on_with_type(after):
                    return True
                return word != first and self._is_outscored(follows_type, word)
            word = after
        return True

    def opens_pointer(self, opening: int) -> bool:
        """`(*name)` or `(CALLING_CONVENTION *name)`, as against a list of anything."""
        texts = self.texts
        star = opening + 1
        while is_identifier(texts[star]) and KEYWORDS.get(texts[star], QUALIFIER) == QUALIFIER:
            star += 1
        if texts[star] != "*":
            return False
        if star > opening + 1 and self.is_typedef(texts[star - 1]):
            return False
        after = self.after_brackets(opening)
        if texts[after] == "(" or texts[after] == "[" or self.wraps_parameters(after):
            return True
        return star == opening + 1 and texts[after] in _AFTER_NAME

    def wraps_parameters(self, word: int) -> bool:
        """`PARAMS((int))`"""
        texts = self.texts
        return texts[word + 1] == "(" and texts[word + 2] == "(" and self.is_name(texts[word])

    def after_attributes(self, index: int, qualifiers: bool) -> int:
        texts = self.texts
        while True:
            part = KEYWORDS.get(texts[index], 0)
            if part == ATTRIBUTE and texts[index + 1] == "(":
                index = self.after_brackets(index + 1)
            elif texts[index] == "[" and texts[index + 1] == "[":
                index = self.after_brackets(index)
            elif part == ATTRIBUTE or (qualifiers and part == QUALIFIER):
                index += 1
            else:
                return index

    def starts_next_statement(self, index: int) -> bool:
        """A known name starts a line in a body, after a declaration whose `;` is not typed yet."""
        if self.scopes.depth == 0 or not self.starts_line(index):
            return False
        return self.scopes.symbol(self.texts[index]) is not None

    def _opens_declarator(self, opening: int) -> bool:
        """Only the space tells `TYPE (name)(int)` from `RENAMED(name)(int)`."""
        if self.opens_pointer(opening):
            return True
        if not self.positions[opening] & SPACED or not self.is_name(self.texts[opening + 1]):
            return False
        closing = opening + (2 if self.texts[opening + 2] == ")" else 3)
        if self.texts[closing] != ")" or self.texts[closing + 1] != "(":
            return False
        return self.texts[closing + 2] != "*"

    def _is_plain_function(self, word: int) -> bool:
        return self._is_parameter_list(word + 1) and _spelling_score(self.texts[word]) == _PLAIN

    def _is_parameter_list(self, opening: int) -> bool:
        first = self.texts[opening + 1]
        if first == ")" or self.starts_specifiers(first):
            return True
        second = self.texts[opening + 2]
        return is_identifier(first) and (second == "*" or is_identifier(second))

    def _has_old_style_parameters(self, after: int) -> bool:
        if not is_identifier(self.texts[after]):
            return False
        return old_style_body(self.texts, listed_names(self.texts, after - 1), after) >= 0

    def _goes_on_with_type(self, index: int) -> bool:
        text = self.texts[index]
        if text in ASSEMBLY_WORDS:
            return is_identifier(self.texts[index + 1])
        if text == "(":
            return self.opens_pointer(index)
        return text == "*" or 0 < KEYWORDS.get(text, 0) <= LAST_SPECIFIER

    def _is_outscored(self, follows_type: bool, last: int) -> bool:
        if not follows_type:  # then this word is the type, unless that is an implicit int
            return not self.wraps_parameters(self.index + 1)
        own = self._score(self.index)
        word = self.index
        while word < last:
            word += 1
            if self.texts[word] == "(":
                word = self.after_brackets(word)
            elif self.texts[word][:1].isdigit():
                word += 1
            word = self.after_attributes(word, True)
            score = self._score(word)
            if score > own or (score == own and score != _ATTRIBUTE):
                return True
        return False

    def _score(self, word: int) -> int:
        texts = self.texts
        spelling = _spelling_score(texts[word])
        if texts[word + 1] != "(":
            if self.wraps_parameters(word + 1) and self._is_parameter_list(word + 3):
                return _FUNCTION
            return _NEVER if texts[word + 1][:1].isdigit() else spelling
        has_body = texts[self.after_brackets(word + 1)] == "{"
        if spelling != _NEVER and self._is_parameter_list(word + 1):
            return _CAPITAL_FUNCTION if spelling == _CAPITALS and not has_body else _FUNCTION
        if spelling == _PLAIN and is_identifier(texts[word + 2]):
            return _MAYBE_FUNCTION
        return _CAPITALS if has_body else _NEVER


def _spelling_score(word: str) -> int:
    if word.startswith("_"):
        if word.startswith("__"):
            return _ATTRIBUTE
        if word.endswith("_") and len(word) > 2:  # `_In_opt_`, `_cleanup_`
            return _NEVER
    if word in VENDOR_WORDS:
        return _VENDOR_WORD
    if word.isupper() and len(word) > 1:
        return _ATTRIBUTE if word.endswith(("UNUSED", "PACKED", "PROGMEM")) else _CAPITALS
    if word.endswith("_t"):
        return _ATTRIBUTE
    if word.startswith(_ATTRIBUTE_PARTS) or word.endswith(_ATTRIBUTE_PARTS):
        return _VENDOR_WORD
    return _PLAIN
