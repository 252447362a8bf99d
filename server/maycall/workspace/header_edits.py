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
from maycall.workspace.reading import UnreadableError
from maycall.workspace.records import UnitResult, decode_reading, unpack_ids

_MOST_STAND_INS = 4


class _Held(NamedTuple):
    readings: bytes  # all that the unit held when this was looked up
    header: int  # the one that is of the header; 0 if it gave nothing


class _Traced(NamedTuple):
    stamp: int
    trace: Trace


class HeaderEditor:
    """It remembers what it found out about the last header, for the next keystroke there."""

    def __init__(self, index: Index) -> None:
        self._index = index
        self._file = ""
        self._held: dict[str, _Held] = {}
        self._traced: dict[str, _Traced] = {}

    def edit(self, file: str, text: str, includers: list[str]) -> list[str]:
        """Set the header's text, and return the includers that must still be redone."""
        index = self._index
        if file != self._file:
            self._file, self._held, self._traced = file, {}, {}
        groups = self._groups(includers)
        largest = sorted(groups, key=lambda old: -len(groups[old]))[:_MOST_STAND_INS]
        stand_ins = {old: self._stand_in(groups[old]) for old in largest}
        before = {old: self._trace_now(unit) for old, unit in stand_ins.items()}
        directives, stamp = _directives(index, file), index.contents.stamp_of_file(file)
        index.set_text(file, text)
        self._traced = {}
        if directives != _directives(index, file):
            return includers
        spared: set[str] = set()
        for old, unit in stand_ins.items():
            if self._substitute(unit, old, before[old]):
                spared.update(groups[old])
        index.restamp(spared, index.contents.stamp_of_file(file) - stamp)
        return [unit for unit in includers if unit not in spared]

    def _substitute(self, unit: str, old: int, before: Trace) -> bool:
        """Give `old` the header's new items. Returns whether that is all that its holders need."""
        after, result = _read(self._index, unit, self._file)
        self._traced[unit] = _Traced(result.record.stamp, after)
        new = [
            each for each in result.readings.items() if decode_reading(each[1]).file == self._file
        ]
        if not after.is_complete or after.declared != before.declared or len(new) != bool(old):
            return False
        if old:
            self._index.holdings.substitute(old, *new[0])
        # A name that the header never read before could mean something else to another includer.
        return after.read <= before.read

    def _groups(self, includers: Iterable[str]) -> dict[int, list[str]]:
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

    def _stand_in(self, units: list[str]) -> str:
        """One that was read lately, and so is quick to read again."""
        recent = {*self._traced, *self._index.contents.buffers}.intersection(units)
        return min(recent or units, key=lambda unit: (unit not in self._traced, unit))

    def _trace_now(self, unit: str) -> Trace:
        traced = self._traced.get(unit)
        if traced and traced.stamp == self._index.records[unit].stamp:
            return traced.trace
        return _read(self._index, unit, self._file)[0]


def _read(index: Index, unit: str, header: str) -> tuple[Trace, UnitResult]:
    trace = Trace(header)
    record = index.records[unit]
    known = {n for n in unpack_ids(record.readings) if index.holdings.readings[n].file != header}
    result = index.indexer.index_safely(unit, index.build.options_for(unit), known, record, trace)
    index.lowered += result.lowered
    return trace, result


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
