"""Which units read which files, kept by difference so that an edit need not look at every unit.

A list of readers for every file would be millions of entries in a kernel. So readers are counted,
and listed only for the few files that are asked about.
"""

from collections.abc import Collection

from maycall.facts.unit_state import RIVAL
from maycall.workspace.contents import Contents
from maycall.workspace.file_names import is_absolute
from maycall.workspace.id_runs import IdCounts
from maycall.workspace.records import Inputs, UnitRecord, file_id, pack_ids

_MOST_LISTED = 64


class Inclusions:
    """What one group of units includes. A unit does not count as including itself."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._inputs: dict[str, Inputs] = {}
        self._counts = IdCounts()
        self._listed: dict[str, dict[str, None]] = {}

    def __contains__(self, file: str) -> bool:
        return self._counts.has(self._contents.id_of(file))

    def includers(self, file: str) -> Collection[str]:
        if file not in self:
            return ()
        found = self._listed.pop(file, None)
        if found is None:
            found = dict.fromkeys(self._search(file))
        self._listed[file] = found
        if len(self._listed) > _MOST_LISTED:
            del self._listed[next(iter(self._listed))]
        return found.keys()

    def set_inputs(self, unit: str, inputs: Inputs | None) -> list[str]:
        """None takes the unit out. Returns the files that got a first includer or lost the last."""
        old = self._inputs.pop(unit, None)
        if inputs is not None:
            self._inputs[unit] = inputs
        if old == inputs:
            return []
        before, after = self._included_by(unit, old), self._included_by(unit, inputs)
        for file, units in self._listed.items():
            if pack_ids([self._contents.id_of(file)]) in after:
                units[unit] = None
            else:
                units.pop(unit, None)
        changed = self._counts.add(after) + self._counts.remove(before)
        return list(filter(None, map(self._contents.file_with_id, changed)))

    def _included_by(self, unit: str, inputs: Inputs | None) -> bytes:
        if inputs is None:
            return b""
        own = pack_ids([self._contents.id_of(unit)])
        return self._contents.ids_of(inputs).replace(own, b"")

    def _search(self, file: str) -> list[str]:
        if is_absolute(file) or file.startswith(RIVAL):
            units = [unit for unit, each in self._inputs.items() if file in each.outside]
        else:
            wanted = pack_ids([file_id(file)])
            units = [unit for unit, each in self._inputs.items() if wanted in each.files]
        return [unit for unit in units if unit != file]


def reads(record: UnitRecord, file: str) -> bool:
    files, outside = record.inputs.files, record.inputs.outside
    return pack_ids([file_id(file)]) in files or file in outside or RIVAL + file in outside
