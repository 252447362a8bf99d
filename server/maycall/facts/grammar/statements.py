"""Statements, and the control flow between their facts."""

from typing import Final

from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.initializers import InitializerParser
from maycall.facts.grammar.keywords import (
    ASSEMBLY_WORDS,
    ASSERTION_WORDS,
    ATTRIBUTE,
    KEYWORDS,
    LAST_SPECIFIER,
    STATEMENT,
)
from maycall.facts.model import DATA, EXIT
from maycall.facts.names import RETURN, UNKNOWN, address_of
from maycall.facts.scopes import TYPEDEF
from maycall.facts.types import POINTER, RECORD, VOID_TYPE, CType
from maycall.facts.values import Outcomes, Value, number_value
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

_NO_BLOCK: Final = -1
_LONGEST_ASSEMBLY: Final = 5000
_BLOCK_ENDS: Final = frozenset(("}", END, BRANCH, CLOSE, CLOSE_OPTIONAL))


class Body:
    """The state of the function being read."""

    def __init__(self, returns: CType) -> None:
        self.returns = returns
        self.labels: dict[str, int] = {}
        self.computed_gotos: list[int] = []
        self.break_to = _NO_BLOCK
        self.continue_to = _NO_BLOCK
        self.switch = _NO_BLOCK  # the block that jumps to the cases
        self.has_default = False


class StatementParser(InitializerParser):
    body: Body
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
        self._optional_statement()
        self.body = outer

    def statements_as_argument(self, opening: int) -> None:
        """`DEBUG_ONLY(first(); second())`: the closing parenthesis ends them, as a brace would."""
        closing = self.after_brackets(opening) - 1
        if self.texts[closing] != ")":
            raise ParseError("expected `,` or `)`")
        self.texts[closing] = "}"
        while self.token not in _BLOCK_ENDS:
            self._optional_statement()
        self.texts[closing] = ")"
        self.move_to(closing)

    def _compound_statement(self) -> Value | None:
        self.descend()
        self.advance()
        scope = self.scopes.enter()
        value = self._block_items()
        while self.token != "}" and self.token != END:
            self.advance()  # a group's marker, stranded by an error
            value = self._block_items()
        if self.token == END:
            self.report_at(self.position(), ProblemKind.SYNTAX, "a block has no closing brace")
        self._reach_probe()
        self.scopes.leave(scope)
        self.advance()
        self.depth -= 1
        return value

    def _block_items(self) -> Value | None:
        value = None
        while self.token not in _BLOCK_ENDS:
            value = self._statement()
        return value

    def _reach_probe(self) -> None:
        position = self.position()
        if 0 < self.probe_line <= line_of(position) and not position >> FILE_SHIFT:
            self.probe()

    def _statement(self) -> Value | None:
        """A statement that cannot be read is skipped; what it gave before the error stays."""
        start = self.index
        depth = self.depth
        self.descend()
        if self.probe_line:
            self._reach_probe()
        value = None
        try:
            self._labels()
            value = self._unlabelled_statement()
        except ParseError as error:
            self.report(error, "a statement was")
            self._recover(start)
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
                if body.switch != _NO_BLOCK:
                    builder.edge(body.switch, builder.block)
            elif self.peek() == ":" and self.is_name(token):
                self._place_label(token)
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

    def _label(self, name: str) -> int:
        block = self.body.labels.get(name)
        if block is None:
            block = self.body.labels[name] = self.builder.new_block()
        return block

    def _place_label(self, name: str) -> None:
        # The label's own block stays empty, so a label may be placed in several #if branches.
        self.builder.branch_from(self.builder.block)
        self.builder.edge(self._label(name), self.builder.block)

    def _unlabelled_statement(self) -> Value | None:
        token = self.token
        part = KEYWORDS.get(token, 0)
        if part == STATEMENT:
            self._keyword_statement(token)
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
            self._loop_body(self.builder.block, self._loop_test(number_value(None)))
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

    def _keyword_statement(self, keyword: str) -> None:
        self.advance()
        if keyword == "if":
            self._if_statement()
        elif keyword == "return":
            self._return_statement()
        elif keyword == "for":
            self._for_statement()
        elif keyword == "while":
            head = self.builder.new_block()
            self.builder.fall_into(head)
            self._loop_body(head, self._loop_test(self._condition()))
        elif keyword == "do":
            self._do_statement()
        elif keyword == "switch":
            self._switch_statement()
        elif keyword in ("break", "continue", "goto"):
            self._jump_statement(keyword)
        elif keyword in ASSEMBLY_WORDS:
            self._assembly_statement()
        elif keyword in ASSERTION_WORDS or keyword == "__label__":
            self.skip_until(self.index, (";",))
        elif keyword == "__except" or keyword == "else":
            if keyword == "__except":
                self._condition()
            self._optional_statement()

    def _condition(self) -> Value:
        if self.token != "(" and self.is_name(self.token):
            return self.expression()  # `if unlikely(x)`
        opening = self.index
        depth = self.depth
        self.expect("(")
        try:
            value = self.expression()
            self.expect(")")
        except ParseError as error:
            end = self.after_brackets(opening)
            if self.texts[end - 1] != ")" or end < self.index:
                raise
            self.report(error, "a condition was")
            self.depth = depth
            self.move_to(end)
            return number_value(None)
        return value

    def _loop_test(self, condition: Value) -> Outcomes:
        test = self.outcomes(condition)
        if condition.number is None or condition.name:
            return test
        here = [self.builder.block]
        return (
            Outcomes(here, [], test.joined) if condition.number else Outcomes([], here, test.joined)
        )

    def _optional_statement(self) -> None:
        mark = self.builder.mark()
        self.builder.branch_from(mark.block)
        self._statement()
        self.builder.join(mark, [mark.block, self.builder.block])

    def _if_statement(self) -> None:
        builder = self.builder
        test = self.outcomes(self._condition())
        mark = builder.mark()
        ends: list[int] = []
        while True:
            builder.branch_from_any(test.when_true)
            self._statement()
            ends.append(builder.block)
            if not self.accept("else"):
                ends += test.when_false
                break
            builder.branch_from_any(test.when_false)
            if not self.accept("if"):
                self._statement()
                ends.append(builder.block)
                break
            test = self.outcomes(self._condition())
        builder.join(mark, ends)

    def _return_statement(self) -> None:
        position = self.positions[self.index - 1]
        if self.token != ";":
            value = self.expression()
            returns = self.body.returns
            if returns.sort == RECORD:
                if value.name:
                    self.builder.assign(RETURN, address_of(value.name), DATA, position)
            elif returns is not VOID_TYPE:
                self.operations.store(Value(returns, RETURN), value, position)
        self.builder.jump(EXIT)
        self.expect(";")

    def _for_statement(self) -> None:
        builder = self.builder
        self.expect("(")
        scope = self.scopes.enter()
        self._unlabelled_statement()
        head = builder.new_block()
        builder.fall_into(head)
        test = self._loop_test(number_value(1) if self.token == ";" else self.expression())
        self.expect(";")
        step = builder.new_block()
        builder.switch_to(step)
        if self.token != ")":
            self.expression()
        self.expect(")")
        builder.edge(builder.block, head)
        self._loop_body(step, test)
        self.scopes.leave(scope)

    def _loop_body(self, again: int, test: Outcomes) -> None:
        builder = self.builder
        after = builder.new_block()
        for block in test.when_false:
            builder.edge(block, after)
        builder.branch_from_any(test.when_true)
        self._breakable_statement(after, again)
        builder.edge(builder.block, again)
        builder.switch_to(after)

    def _breakable_statement(self, break_to: int, continue_to: int) -> None:
        body = self.body
        outer_break = body.break_to
        outer_continue = body.continue_to
        body.break_to = break_to
        body.continue_to = continue_to
        self._statement()
        body.break_to = outer_break
        body.continue_to = outer_continue

    def _do_statement(self) -> None:
        builder = self.builder
        head = builder.new_block()
        test = builder.new_block()
        after = builder.new_block()
        builder.fall_into(head)
        self._breakable_statement(after, test)
        builder.fall_into(test)
        outcomes = self._loop_test(
            self._condition() if self.accept("while") else number_value(None)
        )
        for block in outcomes.when_true:
            builder.edge(block, head)
        for block in outcomes.when_false:
            builder.edge(block, after)
        builder.switch_to(after)
        self.accept(";")

    def _switch_statement(self) -> None:
        builder = self.builder
        body = self.body
        self._condition()
        outer_switch = body.switch
        outer_default = body.has_default
        body.switch = builder.block
        body.has_default = False
        after = builder.new_block()
        builder.switch_to(builder.new_block())
        first = builder.block
        self._breakable_statement(after, body.continue_to)
        if not body.has_default:
            builder.edge(body.switch, after)
            builder.edge(body.switch, first)  # its cases may be hidden in unknown macros
        builder.fall_into(after)
        body.switch = outer_switch
        body.has_default = outer_default

    def _jump_statement(self, keyword: str) -> None:
        body = self.body
        if keyword != "goto":
            target = body.break_to if keyword == "break" else body.continue_to
        elif self.accept("*"):
            self.expression()
            body.computed_gotos.append(self.builder.block)
            target = EXIT
        else:
            target = self._label(self.token)
            self.advance()
        if target != _NO_BLOCK:
            self.builder.jump(target)
        self.expect(";")

    def _skip_assembly_lines(self, line: int) -> None:
        """To the `__endasm` that closes them, or else to the end of the line."""
        for index in range(self.index, min(self.count, self.index + _LONGEST_ASSEMBLY)):
            if self.texts[index] == "__endasm" or self.texts[index] == "_endasm":
                self.move_to(index + 1)
                return
            if self.texts[index] in ASSEMBLY_WORDS or self.texts[index] == "}":
                break
        while self.token not in (END, "}", ";") and line_of(self.position()) == line:
            self.advance()

    def _assembly_statement(self) -> None:
        """Operands are evaluated; an output holds an input, or something not followed."""
        line = line_of(self.positions[self.index - 1])
        while self.token in KEYWORDS and not self.starts_line(self.index):
            self.advance()
        if self.token == "{":
            self.skip_brackets()
            return
        if self.token != "(":
            self._skip_assembly_lines(line)
            return
        end = self.after_brackets(self.index)
        self.advance()
        outputs: list[Value] = []
        position = self.position()
        while self.index < end - 1:
            if self.token != "(" or not self.peek(-1).endswith('"'):
                if self.peek(-1) in (":", ",") and self.is_name(self.token):
                    self.builder.edge(self.builder.block, self._label(self.token))
                self.advance()
                continue
            is_output = "=" in self.peek(-1)
            self.advance()
            operand = self.expression()
            if is_output and operand.type.sort == POINTER:
                self.builder.assign(operand.name, UNKNOWN, operand.type.flow, position, True)
            if is_output:
                outputs.append(operand)
            elif operand.origin.decayed().sort == POINTER:
                for output in outputs:
                    self.operations.store(output, operand, position, True)
        self.move_to(end)
