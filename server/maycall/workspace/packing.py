"""From the parts that reading a unit gave to the readings that are sent and kept."""

import zlib
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from maycall.analysis.bundles import Bundle, Outline, outline_of, pack_items
from maycall.facts.parts import Lineage, Part
from maycall.workspace.records import PackedReading, encode, id_of

# Typing a new line moves every function below it, and changes none of their outlines.
_OUTLINES: WeakKeyDictionary[Lineage, Outline] = WeakKeyDictionary()


class Packing:
    """The id comes first, since the receiver often has the reading already."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._file = parts[0].file
        self._items = [item for part in parts for item in part.items]
        self._packed_items = pack_items(self._items)
        self._problems = tuple(problem for part in parts for problem in part.problems)
        self._inactive = tuple(line for part in parts for line in part.inactive)
        self.id = id_of(encode((self._file, self._problems, self._inactive)) + self._packed_items)

    def packed(self, is_open: bool) -> bytes:
        bundle = self._bundle(is_open) if self._items else None
        return encode(PackedReading(self._file, bundle, self._problems, self._inactive))

    def _bundle(self, is_open: bool) -> Bundle:
        items = self._packed_items if is_open else zlib.compress(self._packed_items, 1)
        return Bundle(self._file, self._outline(is_open), items, not is_open)

    def _outline(self, is_open: bool) -> Outline:
        if not is_open or len(self._parts) > 1:
            return outline_of(self._items)
        lineage = self._parts[0].lineage
        if lineage not in _OUTLINES:
            _OUTLINES[lineage] = outline_of(self._items)
        return _OUTLINES[lineage]
