"""What reading a translation unit gives."""

from msgspec import Struct, field
from msgspec.structs import replace

from maycall.facts.model import Item
from maycall.text.problems import Problem


class Lineage:
    """What a part shares with its moved copies."""


class Part(Struct, frozen=True, array_like=True, gc=False, eq=False):
    """The yield of one stretch of a file. Units that read a header alike share its parts."""

    file: str
    items: tuple[Item, ...]
    problems: tuple[Problem, ...]
    inactive: tuple[int, ...]  # first and last line of each branch that a conditional excludes
    lineage: Lineage = field(default_factory=Lineage)

    def moved(self, lines: int) -> "Part":
        return Part(
            self.file,
            tuple(
                replace(i, line=i.line + lines, last_line=i.last_line + lines) for i in self.items
            ),
            tuple(replace(problem, line=problem.line + lines) for problem in self.problems),
            tuple(line + lines for line in self.inactive),
            self.lineage,
        )
