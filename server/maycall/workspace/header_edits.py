"""Apply an edit to an open header without redoing the files that include it, where that is safe.

One includer stands for all that read the header alike. It is read before and after the edit. If the
header's directives and declarations are the same, the edit was to a comment or a body, and the new
reading takes the old one's place for them all.
"""

from maycall.facts.units import Trace
from maycall.preprocess.lexer import Definitions, Directive
from maycall.workspace.index import Index
from maycall.workspace.reading import UnreadableError
from maycall.workspace.records import UnitResult, decode_reading, pack_ids, unpack_ids

_MOST_STAND_INS = 4


def edit_header(index: Index, file: str, text: str, includers: list[str]) -> list[str]:
    """Set the header's text, and return the includers that must still be redone."""
    groups = _groups(index, file, includers)
    stand_ins = {old: units[0] for old, units in list(groups.items())[:_MOST_STAND_INS]}
    before = {old: _read(index, unit, file)[0] for old, unit in stand_ins.items()}
    directives = _directives(index, file)
    index.set_text(file, text)
    if directives != _directives(index, file):
        return includers
    spared: set[str] = set()
    for old, unit in stand_ins.items():
        after, result = _read(index, unit, file)
        new = [data for data in result.readings.values() if decode_reading(data).file == file]
        if not after.is_complete or after.declared != before[old].declared or len(new) != bool(old):
            continue
        if old:
            index.holdings.substitute(old, new[0])
        # A name that the header never read before could mean something else to another includer.
        if after.read <= before[old].read:
            spared.update(groups[old])
    for unit in spared:
        index.restamp(unit)
    return [unit for unit in includers if unit not in spared]


def _groups(index: Index, file: str, includers: list[str]) -> dict[int, list[str]]:
    """The includers by the reading of the header that they hold; 0 if it gave nothing."""
    readings = {pack_ids([number]): number for number, _ in index.holdings.readings_of(file)}
    groups: dict[int, list[str]] = {}
    for unit in sorted(includers, key=lambda each: (each not in index.contents.buffers, each)):
        if unit != file and index.is_current(unit):
            held = index.records[unit].readings
            groups.setdefault(
                next((n for key, n in readings.items() if key in held), 0), []
            ).append(unit)
    return groups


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
