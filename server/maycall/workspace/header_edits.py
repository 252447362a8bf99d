"""Apply an edit to an open header without redoing the files that include it, where that is safe.

One includer stands for all that read the header alike. It is read before and after the edit. If the
header's directives and declarations are the same, the edit was to a comment or a body, and the new
reading takes the old one's place for them all.
"""

from collections.abc import Iterable
from typing import NamedTuple

from maycall.facts.recordings import Trace
from maycall.preprocess.lexer import Definitions, Directive
from maycall.workspace.index import Index
from maycall.workspace.indexer import HeaderReading
from maycall.workspace.reading import UnreadableError
from maycall.workspace.records import unpack_ids

_MOST_STAND_INS = 4


class _Held(NamedTuple):
    readings: bytes  # all that the unit held when this was looked up
    header: int  # the one that is of the header; 0 if it gave nothing


class HeaderEditor:
    """It remembers what it found out about each open header, for the next keystroke there."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._headers: dict[str, _Header] = {}

    def edit(self, file: str, text: str, includers: list[str]) -> list[str]:
        """Set the header's text, and return the includers that must still be redone."""
        index = self._index
        header = self._headers.setdefault(file, _Header(index, file))
        groups = header.groups(includers)
        largest = sorted(groups, key=lambda old: -len(groups[old]))[:_MOST_STAND_INS]
        stand_ins = {old: header.stand_in(old, groups[old]) for old in largest}
        directives, stamp = _directives(index, file), index.contents.stamp_of_file(file)
        index.set_text(file, text)
        if directives != _directives(index, file):
            self.forget(file)
            index.indexer.forget_bookmarks()  # a unit may now read the header twice
            return includers
        spared: set[str] = set()
        for old, stand_in in stand_ins.items():
            if header.substitute(old, stand_in):
                spared.update(groups[old])
        index.restamp(spared, index.contents.stamp_of_file(file) - stamp)
        header.keep({old: each for old, each in stand_ins.items() if each.unit in spared})
        return [unit for unit in includers if unit not in spared]

    def forget(self, file: str) -> None:
        self._headers.pop(file, None)


class _StandIn(NamedTuple):
    unit: str
    stamp: int  # of its record, when the trace was last known to hold
    trace: Trace  # of the text that all its group have really read


class _Header:
    def __init__(self, index: Index, file: str) -> None:
        self._index = index
        self._file = file
        self._held: dict[str, _Held] = {}
        self._stand_ins: dict[int, _StandIn] = {}

    def groups(self, includers: Iterable[str]) -> dict[int, list[str]]:
        """The includers by the reading of the header that they hold."""
        index = self._index
        readings = set(index.holdings.readings_of(self._file))
        groups: dict[int, list[str]] = {}
        for unit in filter(index.is_current, includers):
            ids, held = index.records[unit].readings, self._held.get(unit)
            if held is None or held.readings is not ids:
                header = min(readings.intersection(unpack_ids(ids)), default=0)
                held = self._held[unit] = _Held(ids, header)
            groups.setdefault(held.header, []).append(unit)
        return groups

    def stand_in(self, old: int, units: list[str]) -> _StandIn:
        """The last one if it still serves, or else an open one: those are quick to read again."""
        records, known = self._index.records, self._stand_ins.get(old)
        if known and known.unit in units and known.stamp == records[known.unit].stamp:
            return known
        unit = min(self._index.contents.buffers.keys() & units or units)
        return _StandIn(unit, records[unit].stamp, self._read(unit).trace)

    def substitute(self, old: int, stand_in: _StandIn) -> bool:
        """Give `old` the header's new items. Returns whether that is all that its holders need."""
        before, (after, packing, _) = stand_in.trace, self._read(stand_in.unit)
        if not after.is_complete or after.declared != before.declared or bool(packing) != bool(old):
            return False
        if packing:
            self._index.holdings.substitute(old, packing.id, packing.packed(True))
        # A name that the header never read before could mean something else to another includer.
        return after.read <= before.read

    def keep(self, stand_ins: dict[int, _StandIn]) -> None:
        records = self._index.records
        self._stand_ins = {
            old: each._replace(stamp=records[each.unit].stamp) for old, each in stand_ins.items()
        }

    def _read(self, unit: str) -> HeaderReading:
        index = self._index
        options = index.build.options_for(unit)
        reading = index.indexer.read_header(self._file, index.records[unit], options)
        index.lowered += reading.lowered
        return reading


def _directives(index: Index, file: str) -> list[object]:
    try:
        chunks = index.indexer.source(file).chunks
    except UnreadableError:
        return [None]
    found: list[object] = []
    for block in (block for chunk in chunks for block in chunk.lexed.blocks):
        if isinstance(block, Definitions):
            found += block.macros.items()
        else:
            found.append((block.name, block.operand) if isinstance(block, Directive) else "text")
    return [each for n, each in enumerate(found) if each != "text" or found[n - 1 : n] != ["text"]]
