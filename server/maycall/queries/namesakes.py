"""Tells apart the functions of one name in a list."""

from collections import Counter
from collections.abc import Iterable

from maycall.analysis.answers import Procedure


def labels(functions: Iterable[Procedure]) -> dict[Procedure, str]:
    """Each function's name, with its place if another of them has that name too."""
    distinct = list(dict.fromkeys(functions))
    counts = Counter(function.name for function in distinct)
    return {each: _placed(each) if counts[each.name] > 1 else each.name for each in distinct}


def _placed(function: Procedure) -> str:
    place = function.location
    return f"{function.name} ({f'{place.file}:{place.line}' if place else 'outside the project'})"
