"""Most units of a project open with the same few #includes. This keeps what those leave behind.

Replaying a big header still visits and checks thousands of recordings, in hundreds of files. A unit
whose text so far has done the same as an earlier one's can apply what they wrote, unchecked.
"""

from collections.abc import Callable
from typing import Final

from maycall.facts.parts import Part
from maycall.facts.scopes import Meaning
from maycall.preprocess.table import Writes
from maycall.text.problems import Problem

DEEPEST: Final = 12  # includes from the top of a unit
FEWEST_INCLUDES: Final = 4  # a header that includes fewer is replayed about as fast
_MOST_KEPT: Final = 1000
_MOST_SEEN: Final = 20_000


class Opening:
    """What one #include wrote, and what else it added to its unit."""

    def __init__(self, macros: list[Writes[str]], names: list[Writes[Meaning]]) -> None:
        self.macros = macros
        self.names = names
        self.files: dict[str, None] = {}
        self.parts: list[Part] = []
        self.problems: list[Problem] = []
        self.missing: list[str] = []
        self.entered = 0
        self.spellings: frozenset[str] = frozenset()
        self.view = ""


class Openings:
    """For one set of options. It must be cleared when any included file changes."""

    def __init__(self) -> None:
        self._kept: dict[str, Opening] = {}  # least recently used first
        self._seen: set[str] = set()

    def find(self, history: str, view: Callable[[frozenset[str]], str | None]) -> Opening | None:
        """`view` gives what decides, for the present unit, which files these spellings mean."""
        opening = self._kept.pop(history, None)
        if opening is None or opening.view != view(opening.spellings):
            return None
        self._kept[history] = opening
        return opening

    def is_common(self, history: str) -> bool:
        if history in self._seen:
            return True
        if len(self._seen) > _MOST_SEEN:
            self._seen.clear()
        self._seen.add(history)
        return False

    def keep(self, history: str, opening: Opening) -> None:
        self._kept[history] = opening
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
