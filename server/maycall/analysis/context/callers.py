"""What stands in for a caller where there is no call."""

from typing import Protocol

from maycall.analysis.context.summaries import MAYBE, NO, YES, Ask, Question
from maycall.analysis.context.world import World
from maycall.analysis.flow.cells import LOAD, LOST_OBJECT, NO_VALUES, ONLY_NULL, Values


class Caller(Protocol):
    def answer(self, question: Question) -> Values: ...


class UnansweredError(Exception):
    pass


class Outside:
    """The start of a program, with its static initializers, or else a call with any memory."""

    def __init__(self, world: World, is_start: bool) -> None:
        self._world = world
        self._is_start = is_start

    def map(self, value: int) -> Values:
        world = self._world
        if value >= 0:
            return frozenset({value})
        if not self._is_start:
            return world.candidates(value)
        cell, steps, _ = world.terms[value]
        values = frozenset({cell})
        for step in steps:
            if step == LOAD:
                values = NO_VALUES.union(*map(self._initial, values))
            else:
                values = frozenset(world.catalog.step(value, step) for value in values)
        return values

    def answer(self, question: Question) -> Values:
        values = self.map(question.term)
        if question.ask is Ask.FUNCTIONS:
            return values & self._world.catalog.functions | values & {LOST_OBJECT}
        if question.ask is Ask.SINGLE:
            return YES if self._is_single(values) else MAYBE
        others = self.map(question.other)
        if values.isdisjoint(others):
            return NO
        return YES if values == others and len(values) == 1 and self._is_single(values) else MAYBE

    def _initial(self, cell: int) -> Values:
        world = self._world
        if world.traits(cell).is_static:
            return world.slice.stores.initial(cell)
        return world.stand_in(cell)

    def _is_single(self, cells: Values) -> bool:
        traits = [self._world.traits(cell) for cell in cells - ONLY_NULL]
        return len(traits) == 1 and traits[0].is_static and traits[0].is_single


class Recorded:
    """The callers of a summary that is being redone, as far as its old questions tell."""

    def __init__(self, answers: dict[Question, Values]) -> None:
        self._answers = answers

    def answer(self, question: Question) -> Values:
        if question not in self._answers:
            raise UnansweredError
        return self._answers[question]
