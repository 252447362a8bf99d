"""Branches, loops and jumps: the control flow between a function's facts."""

from typing import Final

from maycall.facts.grammar.cursor import END, ParseError
from maycall.facts.grammar.initializers import InitializerParser
from maycall.facts.grammar.keywords import ASSEMBLY_WORDS, ASSERTION_WORDS, KEYWORDS
from maycall.facts.model import DATA, EXIT
from maycall.facts.names import RETURN, UNKNOWN, address_of
from maycall.facts.types import POINTER, RECORD, VOID_TYPE, CType
from maycall.facts.values import Outcomes, Value, number_value
from maycall.preprocess.tokens import line_of

NO_BLOCK: Final = -1


class Body:
    """The state of the function being read."""

    def __init__(self, returns: CType) -> None:
        self.returns = returns
        self.labels: dict[str, int] = {}
        self.computed_gotos: list[int] = []
        self.break_to = NO_BLOCK
        self.continue_to = NO_BLOCK
        self.switch = NO_BLOCK  # the block that jumps to the cases
        self.has_default = False


class ControlParser(InitializerParser):
    body: Body

    def statement(self) -> Value | None:
        raise NotImplementedError

    def unlabelled_statement(self) -> Value | None:
        raise NotImplementedError

    def _label(self, name: str) -> int:
        block = self.body.labels.get(name)
        if block is None:
            block = self.body.labels[name] = self.builder.new_block()
        return block

    def place_label(self, name: str) -> None:
        # The label's own block stays empty, so a label may be placed in several #if branches.
        self.builder.branch_from(self.builder.block)
        self.builder.edge(self._label(name), self.builder.block)

    def keyword_statement(self, keyword: str) -> None:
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
            self.loop_body(head, self.loop_test(self._condition()))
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
            self.optional_statement()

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
            has_body = self.token == "{"
            end = self.index if has_body else self.after_brackets(opening)
            if not has_body and (self.texts[end - 1] != ")" or end < self.index):
                raise
            self.report(error, "a condition was")
            self.depth = depth
            self.move_to(end)
            self.note_unread(opening)
            return number_value(None)
        return value

    def loop_test(self, condition: Value) -> Outcomes:
        test = self.outcomes(condition)
        if condition.number is None or condition.name:
            return test
        here = [self.builder.block]
        return (
            Outcomes(here, [], test.joined) if condition.number else Outcomes([], here, test.joined)
        )

    def optional_statement(self) -> None:
        mark = self.builder.mark()
        self.builder.branch_from(mark.block)
        self.statement()
        self.builder.join(mark, [mark.block, self.builder.block])

    def _if_statement(self) -> None:
        builder = self.builder
        test = self.outcomes(self._condition())
        mark = builder.mark()
        ends: list[int] = []
        while True:
            builder.branch_from_any(test.when_true)
            self.statement()
            ends.append(builder.block)
            if not self.accept("else"):
                ends += test.when_false
                break
            builder.branch_from_any(test.when_false)
            if not self.accept("if"):
                self.statement()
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
        self.unlabelled_statement()
        head = builder.new_block()
        builder.fall_into(head)
        test = self.loop_test(number_value(1) if self.token == ";" else self.expression())
        self.expect(";")
        step = builder.new_block()
        builder.switch_to(step)
        if self.token != ")":
            self.expression()
        self.expect(")")
        builder.edge(builder.block, head)
        self.loop_body(step, test)
        self.scopes.leave(scope)

    def loop_body(self, again: int, test: Outcomes) -> None:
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
        self.statement()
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
        outcomes = self.loop_test(self._condition() if self.accept("while") else number_value(None))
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
        if target != NO_BLOCK:
            self.builder.jump(target)
        self.expect(";")

    def _skip_assembly_lines(self, line: int) -> None:
        """To the `__endasm` that closes them, or else to the end of the line."""
        for index in range(self.index, self.count):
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
        start = self.index
        if self.token != "(":
            if self.token == "{":
                self.skip_brackets()
            else:
                self._skip_assembly_lines(line)
            self.note_assembly(start)
            return
        end = self.after_brackets(self.index)
        self.advance()
        outputs: list[Value] = []
        position = self.position()
        while self.token.endswith('"'):
            self.advance()
        self.note_assembly(start)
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
