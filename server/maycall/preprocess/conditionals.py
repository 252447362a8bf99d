"""The open #if groups of one file, and the macros that their branches define.

With no build to decide it, every branch of a conditional is read. Each starts from the macros as
they were at the #if, and at the #endif their outcomes are merged (see `certainty`).
"""

from maycall import limits
from maycall.limits import LimitError
from maycall.preprocess.certainty import (
    DEFINED,
    DEFINED_SOMEHOW,
    NOT_DEFINED,
    SURE,
    SURE_OF_PLATFORM,
    MacroState,
    merge_states,
    put_state,
    state_of,
)
from maycall.preprocess.conditions import Number
from maycall.preprocess.macros import SEPARATOR, UNDEFINED
from maycall.preprocess.options import note_ways
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    CLOSE_OPTIONAL,
    LIKELY,
    OPEN,
    Tokens,
    is_identifier,
    with_test,
)


class Branch:
    def __init__(
        self, likely: bool, foreign: bool, assumed: dict[str, bool], tests: list[int]
    ) -> None:
        self.likely = likely
        self.foreign = foreign  # it is for another platform
        self.assumed = assumed  # whether macros are defined, given that this branch is taken
        self.tests = tests  # the numbers of those that hold on it (see `options`)
        self.outcome: dict[str, MacroState] = {}
        self.has_failed = False  # no build takes it
        self.texts: list[list[str]] = []

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Branch)
            and self.likely == other.likely
            and self.foreign == other.foreign
            and self.assumed == other.assumed
            and self.tests == other.tests
            and self.outcome == other.outcome
            and self.texts == other.texts
            and self.has_failed == other.has_failed
        )


class Group:
    def __init__(self, dead: bool) -> None:
        self.active = False
        self.exhausted = dead  # no later branch can be taken
        self.sureness = SURE  # of the tests so far
        self.has_includes = False  # the current branch, if undecided, included a file
        self.branches: list[Branch] = []  # empty while the group is decided
        self.otherwise: dict[str, bool] = {}  # what the failing of the tests so far implies
        self.failed_tests: list[int] = []  # the negations of the tests so far
        self.texts: list[list[str]] = []  # the names that the current branch declares, if undecided
        self.has_failed = False  # the current branch, if undecided, ran into #error
        self.saved: dict[str, MacroState] = {}  # macros changed in this branch, as they were

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Group)
            and self.active == other.active
            and self.exhausted == other.exhausted
            and self.sureness == other.sureness
            and self.has_includes == other.has_includes
            and self.has_failed == other.has_failed
            and self.texts == other.texts
            and self.branches == other.branches
            and self.otherwise == other.otherwise
            and self.saved == other.saved
        )

    def copy(self) -> "Group":
        copy = Group(self.exhausted)
        copy.active = self.active
        copy.sureness = self.sureness
        copy.has_includes = self.has_includes
        copy.texts = self.texts.copy()
        copy.has_failed = self.has_failed
        copy.branches = self.branches.copy()
        copy.otherwise = self.otherwise.copy()
        copy.failed_tests = self.failed_tests
        copy.saved = self.saved.copy()
        return copy


class Conditionals:
    def __init__(self, macros: Table[str], groups: list[Group]) -> None:
        self.macros = macros
        self.groups = groups

    @property
    def active(self) -> bool:
        return not self.groups or self.groups[-1].active

    def undecided(self) -> list[Group]:
        return [group for group in self.groups if group.branches]

    def state(self, name: str) -> MacroState:
        """The macro's state, given that the open branches are taken."""
        state = state_of(self.macros, name)
        for group in self.groups:
            if group.branches and state.sureness != SURE:
                state = _assuming(state, group.branches[-1].assumed.get(name))
        return state

    def put(self, name: str, state: MacroState) -> None:
        for group in reversed(self.groups):
            if group.branches:
                if name not in group.saved:
                    group.saved[name] = state_of(self.macros, name)
                break
        put_state(self.macros, name, state)

    def note_text(self, texts: list[str]) -> None:
        undecided = self.undecided()
        if undecided and (names := _declared_names(texts)):
            for group in undecided:
                group.texts.append(names)

    def holding_tests(self) -> list[int]:
        return [test for group in self.undecided() for test in group.branches[-1].tests]

    def open(self) -> None:
        if len(self.groups) >= limits.NESTING:
            raise LimitError(f"conditionals are nested more than {limits.NESTING} deep")
        self.groups.append(Group(dead=not self.active))

    def enter(
        self, test: Number, number: int, tested: str, wanted: bool, out: Tokens, position: int
    ) -> None:
        """Start a branch. Its test is `tested` being defined or not, if it is that simple."""
        group = self.groups[-1]
        taken = test.value != 0
        group.active = taken or test.sureness != SURE
        group.exhausted = taken and test.sureness == SURE
        if not group.active or (group.exhausted and not group.branches):
            return
        if not group.branches:
            out.add(OPEN, position)
        found_likely = any(branch.likely for branch in group.branches)
        if found_likely:
            foreign = group.sureness == SURE_OF_PLATFORM
        else:
            foreign = not taken and test.sureness == SURE_OF_PLATFORM
            group.sureness = min(group.sureness, test.sureness)
        assumed = group.otherwise.copy()
        if tested:
            assumed[tested] = wanted
            group.otherwise[tested] = not wanted
        tests = group.failed_tests
        if number:
            tests, group.failed_tests = [*tests, number], [*tests, -number]
        group.branches.append(Branch(taken and not found_likely, foreign, assumed, tests))
        out.add(LIKELY if taken and not found_likely else BRANCH, with_test(position, number))

    def leave(self) -> None:
        """End the current branch, and take back what it did to macros."""
        group = self.groups[-1]
        if group.active and (group.saved or group.has_failed or group.texts):
            last = group.branches[-1]
            # Recordings share branches, so the finished one is a new object.
            finished = group.branches[-1] = Branch(
                last.likely, last.foreign, last.assumed, last.tests
            )
            for name, before in group.saved.items():
                finished.outcome[name] = state_of(self.macros, name)
                put_state(self.macros, name, before)
            finished.has_failed = group.has_failed
            finished.texts = group.texts
            group.texts = []
            group.saved = {}
            group.has_failed = False
        group.active = False

    def close(self, out: Tokens, position: int) -> None:
        self.leave()
        group = self.groups.pop()
        if not group.branches:
            return
        out.add(CLOSE if group.exhausted else CLOSE_OPTIONAL, position)
        ways = group.branches.copy()
        if not group.exhausted:
            is_likely = not any(way.likely for way in ways)
            ways.append(Branch(is_likely, False, group.otherwise, group.failed_tests))
        ways = [way for way in ways if not way.has_failed] or ways
        ways = [way for way in ways if way.likely] + [way for way in ways if not way.likely]
        for name in dict.fromkeys([name for way in ways for name in way.outcome]):
            before = state_of(self.macros, name)
            outcomes = [
                way.outcome.get(name) or _assuming(before, way.assumed.get(name)) for way in ways
            ]
            is_written_plain = any(
                name in texts for way in ways if name not in way.outcome for texts in way.texts
            )
            merged = merge_states(name, outcomes, group.sureness, is_written_plain)
            self.put(name, merged)
            if any(outcome.definition != merged.definition for outcome in outcomes):
                pairs = [(way.tests, outcomes[index]) for index, way in enumerate(ways)]
                note_ways(self.macros, name, merged.definition, pairs)


def _declared_names(texts: list[str]) -> list[str]:
    """Those outside all brackets, so that typing in a function's body changes nothing here."""
    names: list[str] = []
    depth = 0
    for index in range(1, len(texts) - 1):
        text = texts[index]
        if len(text) == 1:
            depth += (text in "({") - (text in ")}")
        if depth <= 0 and is_identifier(text) and texts[index + 1] in (";", "=", "[", "(", ","):
            if texts[index - 1] == "*" or is_identifier(texts[index - 1]):
                names.append(text)
        elif depth == 1 and texts[index - 1] == "*" and texts[index - 2] == "(":
            names.append(text)
    return names


def _assuming(state: MacroState, defined: bool | None) -> MacroState:
    if defined is None or state.status == DEFINED:
        return state
    if not defined or state.definition is None:
        return MacroState(None, DEFINED_SOMEHOW if defined else NOT_DEFINED)
    choices = [choice for choice in state.definition.split(SEPARATOR) if choice != UNDEFINED]
    return MacroState(SEPARATOR.join(choices), DEFINED_SOMEHOW)
