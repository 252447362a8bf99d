"""The order of a long list: the most certain first, then the nearest."""

from collections.abc import Iterable

from maycall.analysis.answers import Answer, Certainty, Target
from maycall.facts.model import Location
from maycall.queries.completeness import joined

_RANKS = {Certainty.DEFINITE: 0, Certainty.POSSIBLE: 1, Certainty.GUESS: 2}
_OUTSIDE = 1 << 16


def nearest_first(answer: Answer, file: str) -> Answer:
    def order(target: Target) -> tuple[int, int, str]:
        function = target.function
        return rank(target.certainty), distance(function.location, file), function.name

    return answer._replace(targets=tuple(sorted(answer.targets, key=order)))


def union(answers: Iterable[Answer]) -> Answer:
    """What any of the answers lists. It is complete, or definite, only if they all are."""
    answers = list(dict.fromkeys(answers))
    if len(answers) == 1:
        return answers[0]
    targets = {
        target.function: Target(
            target.function, max(target.certainty, Certainty.POSSIBLE, key=rank)
        )
        for target in sorted(
            (target for answer in answers for target in answer.targets),
            key=lambda target: -rank(target.certainty),
        )
    }
    # Why one of the lists is empty no longer matters, unless it is also why some are missing.
    note = joined(each.note for each in answers if each.targets or not (targets and each.complete))
    return Answer(tuple(targets.values()), note, complete=all(each.complete for each in answers))


def rank(certainty: Certainty) -> int:
    return _RANKS[certainty]


def distance(location: Location | None, file: str) -> int:
    """0 for the same file, 1 for the same folder, and 1 more for each folder between the two."""
    if location is None:
        return _OUTSIDE
    if location.file == file:
        return 0
    there, here = location.file.split("/")[:-1], file.split("/")[:-1]
    shared = 0
    while shared < min(len(there), len(here)) and there[shared] == here[shared]:
        shared += 1
    return 1 + len(there) + len(here) - 2 * shared
