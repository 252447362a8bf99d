"""Tells that a recording's reads hold without looking each name up.

A kernel unit replays six thousand recordings, which read over a hundred thousand names. Nearly all
of those names have one value whoever writes them, so their state follows from which *writers* the
unit has applied. A *watch* lists the writers of one recording's names, and remembers the
combinations of them under which the reads were seen to hold.

Only writers and recordings that are used often are entered, and only between units. A name with
several values is *contested*, and is looked up. A writer that is not entered sets aside, for the
rest of the unit, every watch on its names.
"""

from typing import Final

_USES_OF_WRITER: Final = 6  # before it is entered
_USES_OF_WATCH: Final = 12
_MOST_COMBINATIONS: Final = 32
_MOST_ENTERED: Final = 1_500_000  # names, repeats counted


class Writer:
    def __init__(self) -> None:
        self.uses = 0
        self.era = 0  # in which it was entered
        self.unit = 0  # the last that applied it

    def values_written(self) -> dict[str, object]:
        """None for a name that it deletes."""
        raise NotImplementedError

    def names_written(self) -> list[str]:
        raise NotImplementedError


class Watch:
    def __init__(self) -> None:
        self.uses = 0
        self.era = 0
        self.set_aside_in = 0  # a unit
        self.writers: list[Writer] = []
        self.contested: list[str] = []
        self.holds_under: list[int] = []  # each has a bit for each of the writers

    def names_read(self) -> list[str]:
        raise NotImplementedError


class _Name:
    def __init__(self, is_contested: bool) -> None:
        self.is_contested = is_contested
        self.value: object = None
        self.writers: list[Writer] = []
        self.watches: list[Watch] = []


class Ledger:
    """For the tables of one kind of name, in one unit after another."""

    def __init__(self, unnoted: tuple[str, ...] = ()) -> None:
        self._unnoted = unnoted  # names that change with no writer
        self.spared = 0  # checks that looked up only contested names
        self.learns = True  # off for text that is being edited, whose recordings soon die
        self._era = 1
        self._unit = 1
        self._entered = 0
        self._names: dict[str, _Name] = {}
        self._new_writers: list[Writer] = []
        self._new_watches: list[Watch] = []

    def start_unit(self) -> None:
        self._unit += 1
        if self._entered > _MOST_ENTERED:  # most of them belong to headers that are long done with
            self._era, self._entered, self._names = self._era + 1, 0, {}
        for writer in self._new_writers:
            if writer.era != self._era:
                self._enter_writer(writer)
        for watch in self._new_watches:
            if watch.era != self._era:
                self._enter_watch(watch)
        self._new_writers, self._new_watches = [], []

    def note_applied(self, writer: Writer) -> None:
        writer.unit = self._unit
        if writer.era == self._era:
            return
        writer.uses += int(self.learns)
        if writer.uses >= _USES_OF_WRITER:
            self._new_writers.append(writer)
        for name in writer.names_written() if self._names else []:
            entry = self._names.get(name)
            if entry is not None and not entry.is_contested:
                for watch in entry.watches:
                    watch.set_aside_in = self._unit

    def combination(self, watch: Watch) -> int:
        """Of its writers, in this unit so far; -1 if that does not decide its names."""
        if watch.era != self._era or watch.set_aside_in == self._unit:
            return -1
        bits = 0
        bit = 1
        for writer in watch.writers:
            if writer.unit == self._unit:
                bits |= bit
            bit <<= 1
        return bits

    def note_held(self, watch: Watch, combination: int) -> None:
        if combination >= 0:
            watch.holds_under.insert(0, combination)
            del watch.holds_under[_MOST_COMBINATIONS:]
        elif watch.era != self._era:
            watch.uses += int(self.learns)
            if watch.uses >= _USES_OF_WATCH:
                self._new_watches.append(watch)

    def _name(self, name: str) -> _Name:
        self._entered += 1
        entry = self._names.get(name)
        if entry is None:
            entry = self._names[name] = _Name(name in self._unnoted)
        return entry

    def _enter_writer(self, writer: Writer) -> None:
        writer.era, writer.uses = self._era, 0
        for name, value in writer.values_written().items():
            entry = self._name(name)
            if entry.is_contested:
                continue
            if value is None or (entry.writers and entry.value != value):
                entry.is_contested = True
                for watch in entry.watches:
                    watch.contested.append(name)
                entry.writers, entry.watches = [], []
                continue
            entry.value = value
            entry.writers.append(writer)
            for watch in entry.watches:
                if not watch.writers or watch.writers[-1] is not writer:
                    watch.writers.append(writer)

    def _enter_watch(self, watch: Watch) -> None:
        watch.era, watch.uses = self._era, 0
        watch.contested, watch.holds_under = [], []
        writers: list[Writer] = []
        for name in watch.names_read():
            entry = self._name(name)
            if entry.is_contested:
                watch.contested.append(name)
            else:
                entry.watches.append(watch)
                writers += entry.writers
        watch.writers = list(dict.fromkeys(writers))
