"""Blocks and labels, and telling declarations, expressions and unknown macros apart."""

from typing import Final

from maycall.facts.grammar.control import NO_BLOCK, Body, ControlParser
from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.keywords import ATTRIBUTE, KEYWORDS, LAST_SPECIFIER, STATEMENT
from maycall.facts.marks import MISSING_INCLUDE
from maycall.facts.scopes import TYPEDEF, VARIABLE
from maycall.facts.types import RECORD, VOID_TYPE, CType
from maycall.facts.values import Value, number_value
from maycall.facts.words import MISSING, NAMED, WHOLE_FILE
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    CLOSE_OPTIONAL,
    FILE_SHIFT,
    FROM_MACRO,
    OPEN,
    is_identifier,
    line_of,
    starts_line,
)
from maycall.text.problems import ProblemKind

_BLOCK_ENDS: Final = frozenset(("}", END, BRANCH, CLOSE, CLOSE_OPTIONAL))


class StatementParser(ControlParser):
    probe_line = 0

    def local_declaration(self) -> None:
        raise NotImplementedError

    def probe(self) -> None:
        raise NotImplementedError

    def function_body(self, returns: CType) -> None:
        outer = self.body
        body = self.body = Body(returns)
        try:
            self._compound_statement()
        finally:
            if body.computed_gotos:
                dispatch = self.builder.new_block()
                for source in body.computed_gotos:
                    self.builder.edge(source, dispatch)
                for label in body.labels.values():
                    self.builder.edge(dispatch, label)
            self.body = outer

    def statement_expression(self) -> Value:
        return self._compound_statement() or number_value(None)

    def block_body(self) -> None:
        outer = self.body
        self.body = Body(VOID_TYPE)
        self.optional_statement()
        self.body = outer

    def statements_as_argument(self, opening: int) -> None:
        """`DEBUG_ONLY(first(); second())`: the closing parenthesis ends them, as a brace would."""
        closing = self.after_brackets(opening) - 1
        if self.texts[closing] != ")":
            raise ParseError("expected `,` or `)`")
        self.texts[closing] = "}"
        while self.token not in _BLOCK_ENDS:
            self.optional_statement()
        self.texts[closing] = ")"
        self.move_to(closing)

    def _compound_statement(self) -> Value | None:
        start = self.index
        self.descend()
        self.advance()
        scope = self.scopes.enter()
        value = self._block_items()
        while self.token != "}" and self.token != END:
            self.advance()  # a group's marker, stranded by an error
            value = self._block_items()
        if self.token == END:
            self.report_at(self.position(), ProblemKind.SYNTAX, "a block has no closing brace")
        for position in self.missing_since(start):
            self._doubt_locals(self.missing[position], position)
        self._reach_probe()
        self.scopes.leave(scope)
        self.advance()
        self.depth -= 1
        return value

    def _doubt_locals(self, include: str, position: int) -> None:
        """Statements from a file that is missing may have set any of them."""
        words = {WHOLE_FILE: position}
        for name in dict.fromkeys(self.texts[: self.index]):
            symbol = self.scopes.symbol(name) if is_identifier(name) else None
            if symbol is not None and symbol.sort == VARIABLE:
                words[NAMED + symbol.root.removesuffix("[]")] = position
                if symbol.type.innermost().sort == RECORD:
                    place = Value(symbol.type, symbol.root)
                    self.operations.mark(place, MISSING_INCLUDE, include, position)
        self.builder.add_unread(MISSING + include, words)

    def _block_items(self) -> Value | None:
        value = None
        while self.token not in _BLOCK_ENDS:
            value = self.statement()
        return value

    def _reach_probe(self) -> None:
        position = self.position()
        if 0 < self.probe_line <= line_of(position) and not position >> FILE_SHIFT:
            self.probe()

    def statement(self) -> Value | None:
        """A statement that cannot be read is skipped; what it gave before the error stays."""
        start = self.index
        depth = self.depth
        self.descend()
        if self.probe_line:
            self._reach_probe()
        value = None
        try:
            self._labels()
            value = self.unlabelled_statement()
        except ParseError as error:
            self.report(error, "a statement was")
            self._recover(start)
            self.note_unread(start)
        self.depth = depth
        return value

    def _recover(self, start: int) -> None:
        self.move_to(max(self.index, start + 1))
        while self.token not in _BLOCK_ENDS and self.token not in (";", "{", OPEN):
            if KEYWORDS.get(self.token) == STATEMENT or self._starts_afresh(start):
                return
            self.advance()
        self.accept(";")

    def _starts_afresh(self, broken: int) -> bool:
        """Whether a line starts here that does not go on with the broken statement."""
        if not self.starts_line(self.index):
            return False
        if not is_identifier(self.token) and self.token != "*" and self.token != "(":
            return False
        last = self.peek(-1)
        is_operator = not (last[-1].isalnum() or last in (")", "]", ".", "->", "++", "--", ";"))
        return not is_operator or starts_line(self.positions[broken])

    def _labels(self) -> None:
        builder = self.builder
        body = self.body
        while True:
            token = self.token
            if token == "case" or (token == "default" and self.peek() == ":"):
                self.advance()
                if token == "case":
                    self.constant_value()
                    if self.accept("..."):
                        self.constant_value()
                body.has_default = body.has_default or token == "default"
                builder.fall_into(builder.new_block())
                if body.switch != NO_BLOCK:
                    builder.edge(body.switch, builder.block)
            elif self.peek() == ":" and self.is_name(token):
                self.place_label(token)
                self.advance()
            elif (token == "[" or KEYWORDS.get(token) == ATTRIBUTE) and self._skip_hints():
                continue
            else:
                return
            self.expect(":")

    def _skip_hints(self) -> bool:
        """Skip attributes and pragmas, unless they belong to a declaration."""
        start = self.index
        self.move_to(self.after_attributes(start, False))
        if self.starts_specifiers(self.token) or self._starts_declaration():
            self.move_to(start)
        return self.index > start

    def unlabelled_statement(self) -> Value | None:
        token = self.token
        part = KEYWORDS.get(token, 0)
        if part == STATEMENT:
            self.keyword_statement(token)
        elif token == "{":
            self._compound_statement()
        elif token == OPEN:
            return self._group_of_statements()
        elif token == ";":
            self.advance()
        elif token in ("}", BRANCH, CLOSE, CLOSE_OPTIONAL):
            pass
        elif 0 < part <= LAST_SPECIFIER or (not part and self._starts_declaration()):
            self.local_declaration()
        elif token == "__extension__":
            self.advance()
        else:
            return self._expression_statement()
        return None

    def _starts_declaration(self) -> bool:
        token = self.token
        if not is_identifier(token):
            return token == "[" and self.peek() == "["
        symbol = self.scopes.symbol(token)
        following = self.peek()
        if symbol is not None:
            return symbol.sort == TYPEDEF and following not in ("=", "->", ".")
        if self._ends_line():
            return False
        if following == "(":
            after = self.after_brackets(self.index + 1)
            if self.texts[after] == "(":
                return self.opens_pointer(self.index + 1) and not self._is_loop_head()
            return self._is_declaring_macro(after)
        if following == "*":
            return True
        if not is_identifier(following):
            return False
        if following in KEYWORDS:
            return self.starts_specifiers(following)
        return self.peek(2) not in ("(", "->", ".", "++")

    def _is_declaring_macro(self, after: int) -> bool:
        """`STACK_OF(T) *name` or `autoptr(T) name = ...`, where the name is new."""
        name = after + (self.texts[after] == "*")
        if self.texts[name + 1] != "=" and self.texts[name + 1] != ";":
            return False
        if not self.is_name(self.texts[name]) or self.starts_line(after):
            return False
        return self.scopes.symbol(self.texts[name]) is None and not self.texts[name].isupper()

    def _is_loop_head(self) -> bool:
        """Whether a statement follows `name(...)`, though it could be more of an expression."""
        texts = self.texts
        after = self.after_brackets(self.index + 1)
        following = texts[after]
        if following == "++" or following == "--":
            return is_identifier(texts[after + 1])
        if following != "(":
            return following == "*"
        is_call = texts[after + 1] == "*" and texts[self.after_brackets(after)] == "("
        is_cast = texts[after + 1] == "void" and is_identifier(texts[after + 3])
        return is_call or is_cast

    def _ends_line(self) -> bool:
        return line_of(self.position()) != line_of(self.positions[self.index + 1])

    def _expression_statement(self) -> Value | None:
        is_macro = self.is_name(self.token) and self.scopes.symbol(self.token) is None
        if is_macro and self._is_whole_statement():
            self.advance()  # a macro from a missing header, used with no `;`
            return None
        if is_macro and self.peek() == "(" and self._is_loop_head():
            self.call_alone()
        else:
            value = self.expression()
            if self.accept(";") or self.token in ("}", BRANCH, CLOSE, CLOSE_OPTIONAL):
                return value
            if not is_macro or self.peek(-1) != ")" or self.token == END:
                raise ParseError("expected `;`")
        if not self.accept(":"):  # `CASE(1):`, or else `for_each(item, list) statement`
            self.loop_body(self.builder.block, self.loop_test(number_value(None)))
        return None

    def _is_whole_statement(self) -> bool:
        following = self.peek()
        if is_identifier(following) or following in ("{", "}", BRANCH, CLOSE, CLOSE_OPTIONAL, OPEN):
            return True
        if not self._ends_line():
            return False
        return following == "*" or (following == "(" and self.peek(2) in ("*", "void"))

    def _group_of_statements(self) -> Value | None:
        builder = self.builder
        mark = builder.mark()
        position = self.position()
        self.advance()
        ends: list[int] = []
        result: Value | None = None
        self.open_groups += 1
        while self.accept(BRANCH):
            builder.branch_from(mark.block)
            problems = len(self.problems)
            value = self._block_items()
            if ends and position & FROM_MACRO:  # it may join definitions that no build has together
                del self.problems[problems:]
            if value is not None and self._ends_statement_expression():
                result = self.operations.hold(result, value, position, False)
            ends.append(builder.block)
        self.open_groups -= 1
        if self.token != CLOSE:
            ends.append(mark.block)
        builder.join(mark, ends)
        if self.token == CLOSE or self.token == CLOSE_OPTIONAL:
            self.advance()
        return result

    def _ends_statement_expression(self) -> bool:
        here = self.index
        while self.token == BRANCH:
            self.skip_until(self.index + 1, ())
        is_last = self.peek() == "}" and self.peek(2) == ")"
        self.move_to(here)
        return is_last
