"""Unknown macros at file scope: those that wrap a function's header, and those that declare."""

from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.variables import VariableParser
from maycall.facts.words import scan_words
from maycall.preprocess.tokens import Tokens, is_identifier


class WrapperParser(VariableParser):
    def unwrap_definition(self) -> None:
        """Leave only the header of `THREAD(run(int n)) {` or `DEFINE(int, run, (int n)) {`."""
        texts = self.texts
        macro = self.index
        while is_identifier(texts[macro]) and texts[macro + 1] != "(":
            macro += 1
        if not self.is_name(texts[macro]) or self.scopes.symbol(texts[macro]) is not None:
            return
        if not texts[macro].isupper() and not texts[macro].startswith("__"):
            return
        end = self.after_brackets(macro + 1)
        if texts[end] != "{" and texts[end] != ";":
            return
        name = self._wrapped_name(macro + 2, end - 1)
        if name >= 0:
            self._keep_only(macro, end, self._header_at(name, macro + 2))

    def note_macro_arguments(self, start: int) -> None:
        """The words in the first parentheses since `start`, which may be an unknown macro's."""
        opening = start
        while opening < self.index and self.texts[opening] != "(":
            opening += 1
        macro = self.texts[opening - 1]
        if opening < self.index and self.is_name(macro) and not self.is_outside:
            words: dict[str, int] = {}
            arguments = Tokens(self.texts, self.positions).part(opening, self.index)
            scan_words(arguments, self.scopes, words)
            self.builder.add_unread(f"the unknown macro {macro}", words)

    def _wrapped_name(self, first: int, last: int) -> int:
        """Where an argument has a name and then a list of typed parameters; or else -1."""
        texts = self.texts
        index = first
        while index < last:
            if texts[index] != "(":
                index += 1
                continue
            name = index - (2 if texts[index - 1] == "," else 1)
            after = self.after_brackets(index)
            if name >= first and self.is_name(texts[name]) and texts[after] in (",", ")"):
                is_typed = name > first and texts[name - 1] != "," and name == index - 1
                if self._lists_parameters(index) and not (
                    is_typed and self._is_one_of_many(first, last)
                ):
                    return -1 if self.is_typedef(texts[name]) else name
            index = after
        return -1

    def _is_one_of_many(self, first: int, last: int) -> bool:
        """`F(int visit(int), int n)` is an ordinary function, which takes a function."""
        index = first
        while index < last and self.texts[index] != ",":
            index = self.after_brackets(index) if self.texts[index] == "(" else index + 1
        return index < last

    def _lists_parameters(self, opening: int) -> bool:
        first = self.texts[opening + 1]
        second = self.texts[opening + 2]
        if self.starts_specifiers(first):
            return True
        return is_identifier(first) and (second == "*" or is_identifier(second))

    def _header_at(self, name: int, first: int) -> list[int]:
        """The result's type, if an argument gives it, then the name and the parameters."""
        texts = self.texts
        opening = name + (2 if texts[name + 1] == "," else 1)
        last = name - 1 if texts[name - 1] == "," else name
        start = last
        while start > first and (is_identifier(texts[start - 1]) or texts[start - 1] == "*"):
            start -= 1
        is_type = last == name or self.starts_specifiers(texts[start])
        result = list(range(start, last)) if is_type else []
        return [*result, name, *range(opening, self.after_brackets(opening))]

    def _keep_only(self, start: int, end: int, kept: list[int]) -> None:
        self.texts[start:end] = [self.texts[index] for index in kept]
        self.positions[start:end] = [self.positions[index] for index in kept]
        self.count = self.texts.index(END, start)
        self.forget_brackets()
        self.move_to(self.index)
