"""Macro expansion.

A macro's body, with its arguments substituted, is scanned again while the macro is disabled. Its
name met in that time is painted and never expands, which is why expansion ends. A call that starts
in a body and ends after it is handed back to the scan outside.

A use in the user's text that meets macros with several definitions is expanded once for each, and
the results form a group (see `choices`).
"""

from typing import Final

from maycall import limits
from maycall.preprocess.choices import Choices
from maycall.preprocess.lexer import lex_line
from maycall.preprocess.macros import SEPARATOR, Macro, meaning_of, parse_macro
from maycall.preprocess.operands import add_as_operand, may_start_operand
from maycall.preprocess.options import definition_given, option_of, test_for
from maycall.preprocess.substitution import Substituter, quoted
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    FLAGS,
    FROM_MACRO,
    LIKELY,
    OPEN,
    PAINTED,
    SPACED,
    Tokens,
    closing_bracket,
    is_identifier,
    line_of,
    starts_statement,
    with_test,
)

COMPUTED: Final = "\x01"  # the definition of __LINE__, __FILE__ and __COUNTER__
COUNTER: Final = "#counter"  # the table entry that holds the next __COUNTER__


class Expander(Substituter):
    def __init__(self, macros: Table[str], file: str) -> None:
        super().__init__(macros)
        self.file = file
        self.is_lean = False  # leave out what `Macro.lean` does
        self._disabled: set[str] = set()
        self.holding_tests: list[int] = []  # of the undecided branches around the text
        self.unread = Tokens([], [])  # the words of alternatives that a limit has cut
        self._choices: Choices | None = None
        self._forced: dict[str, int] = {}  # the alternatives that are being expanded in place
        self._noted: set[str] = set()  # the macros whose words this use has put in `unread`
        self._work_before = 0  # this use
        self._is_in_directive = False
        self._dangles = False  # the output ends in a macro's name, which a `(` may yet follow

    def expand(self, source: Tokens, out: Tokens, final: bool) -> int:
        """Expand the user's text. Return where a call that more text may complete starts."""
        texts = source.texts
        macros = self.macros
        count = len(texts)
        copied = 0
        index = 0
        while index < count:
            if macros.peek(texts[index]) is None or self._declares_function(texts, index):
                index += 1
                continue
            self._copy(source, copied, index, out)
            end = self._expand_use(source, index, out)
            if end < 0:
                if not final:
                    return index
                out.add(texts[index], source.positions[index])
                end = index + 1
            index = copied = end
        self._copy(source, copied, count, out)
        return count

    def _copy(self, source: Tokens, start: int, end: int, out: Tokens) -> None:
        texts = source.texts[start:end]
        self.macros.read.update(texts)
        out.texts.extend(texts)
        out.positions.extend(source.positions[start:end])

    def expand_operand(self, source: Tokens, position: int) -> Tokens:
        """Expand a directive's operand, by primary definitions."""
        self.macros.read.update(source.texts)
        self._start_use(position)
        self._made_line = False
        self._is_in_directive = True
        out = self._expand_whole(source)
        self._is_in_directive = False
        self.depends_on_line = self.depends_on_line or self._made_line
        return out

    def _declares_function(self, texts: list[str], index: int) -> bool:
        """`type name(int x)`, where only some builds have a macro of that name in its place."""
        if index == 0 or index + 3 >= len(texts) or texts[index + 1] != "(":
            return False
        first = texts[index + 2]
        second = texts[index + 3]
        is_parameter = is_identifier(first) and (is_identifier(second) or first == "void")
        is_parameter = is_parameter or (is_identifier(first) and second == "*")
        before = texts[index - 1]
        if not is_parameter or texts[index].isupper() or before in ("return", "else", "do"):
            return False
        if before != "*" and not is_identifier(before):
            return False
        closing = closing_bracket(texts, index + 1)
        if texts[closing + 1 : closing + 2] not in (["{"], [";"]):
            return False
        if before == "*" and second == "*" and texts[closing + 1] == ";":
            return False  # `x = a * max(b * c, d);`
        takes_arguments = (self.macros.peek(texts[index]) or "").startswith("(")
        return takes_arguments and self._is_doubted(texts[index])

    def _start_use(self, position: int) -> None:
        self._use = (position & ~FLAGS) | FROM_MACRO
        self._choices = None
        self._joined.clear()
        self._noted.clear()
        self._work_before = self._work
        self._work_limit = min(self._work + limits.EXPANSION, limits.FILE_EXPANSION)

    def _expand_use(self, source: Tokens, start: int, out: Tokens) -> int:
        self._start_use(source.positions[start])
        mark = len(out.texts)
        end = self._expand_one(source, start, out)
        if end < 0:
            out.truncate(mark)
            self._spend(min(len(source.texts) - start, limits.EXPANSION) // 2)  # seeking its `)`
        elif self._choices is not None:
            readings: list[Tokens] = []
            whole = _end_of_use(source.texts, start, end)
            if whole == end or source.texts[end:whole] == [";"]:  # the first reading is made
                out.extend(source.part(end, whole))
                readings.append(out.part(mark, len(out.texts)))
                self.macros.read.update(readings[0].texts)
            else:
                self._choices = None
            out.truncate(mark)
            end = whole
            self._expand_readings(source.part(start, end), readings, out)
        return end

    def _expand_readings(self, use: Tokens, readings: list[Tokens], out: Tokens) -> None:
        if not readings:
            readings.append(self._expand_whole(use))
            self.macros.read.update(readings[0].texts)
        meanings = {meaning_of(readings[0].texts)}
        choices = self._choices or Choices()
        tests = [choices.test]
        reading = readings[0]
        for _ in range(limits.READINGS - 1):
            self._drop_unused(choices, reading)
            if not choices.has_more():
                break
            choices.next_reading()
            self._work_limit = min(self._work + limits.EXPANSION, limits.FILE_EXPANSION)
            reading = self._expand_whole(use)
            self.macros.read.update(reading.texts)
            meaning = meaning_of(reading.texts)
            if meaning not in meanings:
                meanings.add(meaning)
                readings.append(reading)
                tests.append(choices.test)
        if choices.has_more():
            self._note_unread(use)
        if len(readings) == 1:
            out.extend(readings[0])
            return
        out.add(OPEN, self._use)
        for number, reading in enumerate(readings):
            out.add(BRANCH if number else LIKELY, with_test(self._use, tests[number]))
            out.extend(reading)
        out.add(CLOSE, self._use)

    def _drop_unused(self, choices: Choices, reading: Tokens) -> None:
        """A choice of names that is only made into a string, or is dropped, needs one reading."""
        for option, words in choices.words.items():
            if all(
                word and word not in self._joined and word not in reading.texts for word in words
            ):
                choices.drop(option)

    def _note_unread(self, use: Tokens) -> None:
        """The use, and the bodies of all the macros that it may lead to."""
        words = use.texts.copy()
        for word in words:
            if word not in self._noted and (definition := self.macros.get(word)) is not None:
                self._noted.add(word)
                words.extend(lex_line(definition.replace(SEPARATOR, " ; ") + " ;").texts)
        self.unread.extend(Tokens(words, [self._use] * len(words)))

    def _expand_whole(self, source: Tokens) -> Tokens:
        out = Tokens([], [])
        index = self._scan(source, 0, out)
        while index < len(source.texts):
            out.add(source.texts[index], source.positions[index])
            index = self._scan(source, index + 1, out)
        return out

    def _scan(self, source: Tokens, index: int, out: Tokens) -> int:
        """Expand as far as the tokens allow; return where an unfinished call starts."""
        self._descend()
        texts = source.texts
        positions = source.positions
        macros = self.macros
        out_texts = out.texts
        out_positions = out.positions
        count = len(texts)
        while index < count:
            text = texts[index]
            if macros.peek(text) is None:
                out_texts.append(text)
                out_positions.append(positions[index])
                index += 1
                continue
            mark = len(out_texts)
            end = self._expand_one(source, index, out)
            if end < 0:
                out.truncate(mark)
                break
            index = end
        self._depth -= 1
        return index

    def _expand_one(self, source: Tokens, index: int, out: Tokens) -> int:
        """Expand the macro named at `index`. Return the index after its use, or -1 if cut short."""
        name = source.texts[index]
        position = source.positions[index]
        index += 1
        while True:
            self.macros.read.add(name)
            definition = self.macros.peek(name) or ""
            if position & PAINTED or name in self._disabled:
                out.add(name, position | PAINTED)
                return index
            if definition == COMPUTED:
                out.add(self._compute(name), self._use | (position & SPACED))
                return index
            if self.holding_tests:
                definition = definition_given(self.macros, name, definition, self.holding_tests)
            macro = parse_macro(definition)
            if macro.alternatives:
                end = self._choose_in_place(name, position, macro, source, index, out)
                if end >= 0:
                    return end
                macro = self._choose(name, definition, macro)
            arguments: list[Tokens] = []
            self._dangles = macro.takes_arguments and index == len(source.texts)
            if (
                macro.undefined
                or self._dangles
                or (macro.takes_arguments and source.texts[index] != "(")
            ):
                out.add(name, position | PAINTED if macro.undefined else position)
                return index
            if macro.takes_arguments:
                end = _collect_arguments(source, index, macro, arguments)
                if end < 0:
                    return -1
                if not _fits(macro, arguments, source, index) and self._is_doubted(name):
                    # C forbids the mismatch, so this is another build's.
                    out.add(name, position | PAINTED)
                    return index
                index = end
            body = self._substitute(macro.lean() if self.is_lean else macro, arguments)
            self._dangles = False
            if not body.texts:
                return index
            body.positions[0] = (body.positions[0] & ~SPACED) | (position & SPACED)
            self._disabled.add(name)
            rest = self._scan(body, 0, out)
            self._disabled.discard(name)
            if rest < len(body.texts):
                return self._finish_call(body.part(rest, len(body.texts)), source, index, out)
            if not self._dangles:
                return index
            self._dangles = False
            name = out.texts.pop()
            position = out.positions.pop()

    def _finish_call(self, begun: Tokens, source: Tokens, index: int, out: Tokens) -> int:
        """Expand a call whose parenthesis opens in a macro's body and closes after it."""
        borrowed = len(begun.texts)
        begun.extend(source.part(index, len(source.texts)))
        self._spend(len(begun.texts))
        self._descend()
        end = 0
        while 0 <= end < borrowed:
            if self.macros.peek(begun.texts[end]) is not None:
                end = self._expand_one(begun, end, out)
            else:
                out.add(begun.texts[end], begun.positions[end])
                end += 1
        self._depth -= 1
        self.macros.read.update(begun.texts[:end])
        return end if end < 0 else index + end - borrowed

    def _is_doubted(self, name: str) -> bool:
        return self.macros.get("?" + name) is not None

    def _choose_in_place(
        self, name: str, position: int, macro: Macro, source: Tokens, index: int, out: Tokens
    ) -> int:
        """See `operands`. Return the index after the macro's arguments, or -1 if it cannot be."""
        if not self._disabled or self._is_in_directive:
            return -1
        if not macro.may_be_operands or name in self._forced:
            return -1
        is_call = source.texts[index : index + 1] == ["("]
        end = closing_bracket(source.texts, index) + 1 if is_call else index
        takes_arguments = any(each.takes_arguments for each in macro.alternatives)
        if end == 0 or (not is_call and (macro.gives_a_name or takes_arguments)):
            return -1
        if not may_start_operand(out.texts) or source.texts[end : end + 1] == ["{"]:
            return -1
        use = Tokens([name], [position])
        use.extend(source.part(index, end))
        alternatives: list[Tokens] = []
        # With no arguments, its words say all that it can touch, and only its value is unknown.
        is_cut = end - index <= 2 and self._work - self._work_before > limits.CHOICE_TOKENS
        for number in range(1 if is_cut else len(macro.alternatives)):
            self._forced[name] = number
            alternatives.append(self._expand_whole(use))
        del self._forced[name]
        self._dangles = False
        if is_cut and not any(each.body[:1] == ["do"] for each in macro.alternatives):
            alternatives.append(lex_line(f"{name} ( )", self._use | PAINTED))
        if not add_as_operand(alternatives, self._use, out):
            return -1
        if is_cut:
            self._note_unread(use)
        return end

    def _choose(self, name: str, definition: str, macro: Macro) -> Macro:
        if name in self._forced:
            return macro.alternatives[self._forced[name]]
        if self._choices is None:
            self._choices = Choices()
        option = option_of(self.macros, name, definition)
        count = len(macro.alternatives)
        chosen = self._choices.choose(option, count, macro.gives_a_name)
        self._choices.note_test(test_for(self.macros, name, definition, chosen))
        words = [each.body[0] if len(each.body) == 1 else "" for each in macro.alternatives]
        is_plain = all(word and self.macros.get(word) is None for word in words)
        is_plain = is_plain and not any(
            each.takes_arguments or each.undefined for each in macro.alternatives
        )
        self._choices.words.setdefault(option, []).append(words[chosen] if is_plain else "")
        return macro.alternatives[chosen]

    def _compute(self, name: str) -> str:
        if name == "__LINE__":
            self._made_line = True
            return str(line_of(self._use))
        if name == "__COUNTER__":
            count = self.macros.get(COUNTER) or "0"
            self.macros.put(COUNTER, str(int(count) + 1))
            return count
        return quoted(self.file)


def _collect_arguments(source: Tokens, opening: int, macro: Macro, arguments: list[Tokens]) -> int:
    """Fill `arguments`, one for each parameter. Return the index after `)`, or -1."""
    texts = source.texts
    wanted = len(macro.parameters)
    start = opening + 1
    depth = 0
    for index in range(start, len(texts)):
        text = texts[index]
        if text == "(":
            depth += 1
        elif text == ")":
            if depth == 0:
                arguments.append(source.part(start, index))
                while len(arguments) < wanted:
                    arguments.append(Tokens([], []))
                return index + 1
            depth -= 1
        elif text == "," and depth == 0 and len(arguments) < wanted - 1:
            arguments.append(source.part(start, index))
            start = index + 1
    return -1


def _fits(macro: Macro, arguments: list[Tokens], source: Tokens, opening: int) -> bool:
    """Whether the call had an argument for each parameter. A missing one has been made empty."""
    if macro.variadic or len(arguments) < 2 or arguments[-1].texts:
        return True
    written = sum([len(argument.texts) + 1 for argument in arguments])
    return closing_bracket(source.texts, opening) == opening + written


def _end_of_use(texts: list[str], start: int, end: int) -> int:
    """Take in what another definition could want, and the `;` that makes a whole statement."""
    if end == start + 1 and end < len(texts) and texts[end] == "(":
        end = max(end, closing_bracket(texts, end) + 1)
    if end < len(texts) and texts[end] == ";" and starts_statement(texts, start):
        end += 1
    return end
