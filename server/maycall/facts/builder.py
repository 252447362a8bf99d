"""Collects the facts and the control flow of one item."""

from array import array
from typing import Final

from maycall.facts.marks import NUMBER, mark_value
from maycall.facts.model import (
    CARRIER,
    CODE,
    DATA,
    EXIT,
    Assign,
    Call,
    Conversion,
    Exposure,
    Fact,
    Fill,
    Function,
    Holder,
    HolderKind,
    Item,
    Mention,
    Overlap,
    Role,
    Slot,
    Unread,
    Variable,
    pack,
)
from maycall.facts.names import RETURN, STRING, UNKNOWN, root_of, subject_of
from maycall.facts.scopes import short_hash
from maycall.facts.values import ANY_SIGNATURE, Value
from maycall.preprocess.tokens import COLUMN_BITS, FILE_SHIFT, FLAG_BITS, FROM_MACRO, line_of

TAKEN: Final = "&"  # before a symbol, the subject of the items that take its address
EXPOSED: Final = "!"  # before a record, the subject of its exposures
FILLED: Final = ">"  # before a record, the subject of its fills
HELD: Final = "<"  # before a tag, the subject of its holders
LOADED: Final = "*"  # before a member step, the subject of the items that read it
UNTYPED: Final = "~"  # before a tag, the subject of the items that cast a pointer to or from it


class ItemBuilder:
    def __init__(self, file: str, position: int, included: list[str]) -> None:
        self.file = file
        self.line = 0 if position >> FILE_SHIFT else line_of(position)
        self._is_by_macro = position & FROM_MACRO != 0
        self.function: Function | None = None
        self.facts: list[Fact] = []
        self.mentions: list[Mention] = []
        self.overlaps: list[Overlap] = []
        self.slots: list[Slot] = []
        self.conversions: list[Conversion] = []
        self.exposures: list[Exposure] = []
        self.variables: list[Variable] = []
        self.fills: list[Fill] = []
        self.holders: list[Holder] = []
        self.unread: list[Unread] = []
        self.requires: list[str] = []
        self.byte_views: dict[str, Value] = {}  # untyped pointers to structs or sections
        self.block = 0
        self.probed_block = 0  # where a probe was read
        self._included = included
        self._uses_included = False
        self._subjects: list[str] = []
        self._temporaries = 0
        self._locals: dict[str, int] = {}
        self._bounds = [0, 0, 0, 0]  # the first and last fact of each block
        self._edges: list[int] = []

    def at(self, position: int) -> int:
        if position >> FILE_SHIFT:
            self._uses_included = True
            return position >> FLAG_BITS
        return max(0, (position >> FLAG_BITS) - (self.line << COLUMN_BITS))

    def temporary(self) -> str:
        self._temporaries += 1
        return f"%{self._temporaries}"

    def heap_object(self) -> str:
        self._temporaries += 1
        return f"%${self._temporaries}"

    def local(self, name: str) -> str:
        count = self._locals.get(name, 0) + 1
        self._locals[name] = count
        return "%" + name if count == 1 else f"%{name}'{count}"

    def assign(
        self, target: str, source: str, kind: str, position: int, weak: bool = False
    ) -> None:
        if target and target != source and not target.endswith((")", "&")):
            if kind == CODE and source == UNKNOWN:
                source = self.mark_value(NUMBER, "", ANY_SIGNATURE)
            self.facts.append(Assign(target, source, kind, self.at(position), weak))
            self._note(target)
            if kind == CODE and "*" not in target:
                self._note(root_of(target))
            self._note_address(source)

    def call(self, call: Call) -> None:
        self.facts.append(call)
        self._note_address(call.callee)
        for argument in call.arguments:
            self._note_address(argument)

    def mention(self, name: str, role: Role, position: int) -> None:
        self.mentions.append(Mention(name, role, self.at(position)))
        self._note(name)

    def expose(self, exposure: Exposure) -> None:
        self.exposures.append(exposure)
        self._subjects.append(EXPOSED + exposure.record)

    def fill(self, fill: Fill) -> None:
        self.fills.append(fill)
        self._subjects.append(FILLED + fill.record)

    def hold(self, holder: Holder) -> None:
        self.holders.append(holder)
        self._subjects.append(HELD + holder.tag)
        if holder.kind == HolderKind.VARIABLE:
            self._subjects.append(holder.name)

    def note_untyped(self, tag: str) -> None:
        self._subjects.append(UNTYPED + tag)

    def add_unread(self, what: str, words: dict[str, int]) -> None:
        """`words` has the position of each key."""
        if words:
            places = tuple([self.at(position) for position in words.values()])
            self.unread.append(Unread(what, tuple(words), places))
            self._subjects.extend([key for key in words if "%" not in key])

    def mark_value(self, cause: str, detail: str, signature: str) -> str:
        scope = short_hash(self.file + (self.function.symbol if self.function else ""))
        return mark_value(cause, detail, scope, signature)

    def _note_address(self, name: str) -> None:
        if name.endswith((")", "&")):
            self._note(name)

    def _note(self, name: str) -> None:
        subject = subject_of(name)
        if not subject.startswith("%"):
            self._subjects.append(subject)
            if name.endswith(")") and not name.endswith("()"):
                self._subjects.append(TAKEN + subject)

    def new_block(self) -> int:
        self._bounds.append(0)
        self._bounds.append(0)
        return len(self._bounds) // 2 - 1

    def edge(self, source: int, target: int) -> None:
        self._edges.append(source)
        self._edges.append(target)

    def switch_to(self, block: int) -> None:
        """Go on in a block that has no facts yet; control does not pass into it from here."""
        self._bounds[2 * self.block + 1] = len(self.facts)
        self._bounds[2 * block] = len(self.facts)
        self.block = block

    def fall_into(self, block: int) -> None:
        self.edge(self.block, block)
        self.switch_to(block)

    def branch_from(self, source: int) -> None:
        block = self.new_block()
        self.edge(source, block)
        self.switch_to(block)

    def branch_from_any(self, sources: list[int]) -> None:
        block = self.new_block()
        for source in sources:
            self.edge(source, block)
        self.switch_to(block)

    def is_fresh(self, block: int) -> bool:
        """Whether this is the current block, and it has no facts yet."""
        return block == self.block and self._bounds[2 * block] == len(self.facts)

    def jump(self, target: int) -> None:
        self.edge(self.block, target)
        self.switch_to(self.new_block())

    def mark(self) -> "Mark":
        return Mark(len(self.facts), len(self._bounds), len(self._edges), self.block)

    def roll_back(self, mark: "Mark") -> None:
        """Forget the facts and branches since the mark: that code is never evaluated."""
        del self.facts[mark.facts :]
        del self._edges[mark.edges :]
        for index in range(mark.bounds, len(self._bounds)):
            self._bounds[index] = 0
        self.block = mark.block

    def join(self, mark: "Mark", ends: list[int]) -> None:
        """Merge the ends of the branches that left the marked block."""
        blocks = (len(self._bounds) - mark.bounds) // 2
        if len(self.facts) == mark.facts and len(self._edges) - mark.edges == 2 * blocks <= 4:
            if blocks == len(ends) - ends.count(mark.block):  # nothing happened on any of them
                del self._edges[mark.edges :]
                del self._bounds[mark.bounds :]
                self.block = mark.block
                if 2 * self.probed_block >= mark.bounds:
                    self.probed_block = mark.block
                return
        self.branch_from_any(ends)

    def is_empty(self) -> bool:
        if self.function or self.mentions or self.variables or self.overlaps:
            return False
        if self.holders or self.unread:
            return False
        # Logging macros make a static record of strings at each use, by the hundred thousand.
        return not self.facts or (self._is_by_macro and all(map(_leads_nowhere, self.facts)))

    def finish(self, last_position: int, conditional: bool) -> Item:
        last_line = 0 if last_position >> FILE_SHIFT else line_of(last_position)
        for mention in self.mentions:
            if mention.role == Role.USE and " ." in mention.name:
                self._subjects.append(LOADED + subject_of(mention.name))
        return Item(
            self.file,
            self.line,
            max(self.line, last_line),
            self.function,
            pack(self.facts),
            pack(core_of(self.facts)),
            self._control(),
            pack(self.mentions),
            tuple(dict.fromkeys(self.overlaps)),
            tuple(self.slots),
            tuple(dict.fromkeys(self.conversions)),
            tuple(self.exposures),
            tuple(self.variables),
            tuple(self.fills),
            tuple(dict.fromkeys(self.holders)),
            tuple(self.unread),
            tuple(dict.fromkeys(self._subjects)),
            () if conditional else tuple(dict.fromkeys(self.requires)),
            tuple(self._included) if self._uses_included else (),
            conditional,
        )

    def _control(self) -> bytes:
        if not self.facts or not self._edges:
            return b""
        self._bounds[2 * self.block + 1] = len(self.facts)
        numbers = [len(self._bounds) // 2, *self._bounds, *self._edges, self.block, EXIT]
        return array("I", numbers).tobytes()


def _leads_nowhere(fact: Fact) -> bool:
    if not isinstance(fact, Assign):
        return False
    is_section_entry = fact.target.startswith("$section") and fact.kind == DATA
    return not fact.source or fact.source.startswith(STRING) or is_section_entry


def core_of(facts: list[Fact]) -> list[Fact]:
    """See `Item.core_facts`. A call's result counts only if such a fact goes on to use it."""
    core: list[Fact] = []
    used = {RETURN}
    for index in range(len(facts) - 1, -1, -1):
        fact = facts[index]
        if isinstance(fact, Assign):
            if fact.kind != DATA and fact.source and fact.source != UNKNOWN:
                core.append(fact)
                used.add(root_of(fact.source))
                used.add(root_of(fact.target))
            continue
        passed = fact.kinds[1:]
        if fact.signature or CODE in passed or CARRIER in passed or fact.result in used:
            core.append(fact)
            used.add(root_of(fact.callee))
            used.update([root_of(argument) for argument in fact.arguments if argument])
    core.reverse()
    return core


class Mark:
    def __init__(self, facts: int, bounds: int, edges: int, block: int) -> None:
        self.facts = facts
        self.bounds = bounds
        self.edges = edges
        self.block = block
