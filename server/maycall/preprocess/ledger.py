"""Spares a unit from writing and checking, name by name, the headers that most units include.

A kernel unit replays thousands of recordings, which write and read over a hundred thousand names.
Nearly all of those have one value whoever writes them, so their state follows from which *writers*
the unit has applied, and a table need not hold them. A *watch* lists the writers of the names that
one recording reads, and remembers the combinations of them under which those reads held.

Only writers and watches that are used often are entered, and only between units. A name with
several values is *contested*: it is written and looked up as usual. A writer that is not entered
*sets aside*, for the rest of the unit, the writers and watches of its names.
"""

from typing import Final

_USES_OF_WRITER: Final = 6  # before it is entered
_USES_OF_WATCH: Final = 12
_MOST_COMBINATIONS: Final = 32
MOST_ENTERED: Final = 1_500_000  # names, repeats counted


class Writer:
    def __init__(self) -> None:
        self.uses = 0
        self.era = 0  # in which it was entered
        self.unit = 0  # the last that applied it
        self.set_aside_in = 0  # a unit
        self.contested: list[str] = []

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

    def contest(self, name: str) -> None:
        self.is_contested = True
        for watch in self.watches:
            watch.contested.append(name)
        for writer in self.writers:
            writer.contested.append(name)
        self.writers, self.watches = [], []


class Ledger:
    """For the tables of one kind of name, in one unit after another."""

    def __init__(self, unnoted: tuple[str, ...] = ()) -> None:
        self._unnoted = unnoted  # names that change with no writer
        self.spared = 0  # checks that looked up only contested names
        self._era = 1
        self._unit = 1
        self._entered = 0
        self._names: dict[str, _Name] = {}
        self._written: dict[str, _Name] = {}  # most names are only read
        self._new_writers: list[Writer] = []
        self._new_watches: list[Watch] = []

    def start_unit(self) -> None:
        self._unit += 1
        if self._entered > MOST_ENTERED:  # most of them belong to headers that are long done with
            self._era, self._entered = self._era + 1, 0
            self._names, self._written = {}, {}
        for writer in self._new_writers:
            if writer.era != self._era:
                self._enter_writer(writer)
        for watch in self._new_watches:
            if watch.era != self._era:
                self._enter_watch(watch)
        self._new_writers, self._new_watches = [], []

    def value_of(self, name: str) -> object:
        """What the entered writers that this unit has applied give it; None if it is contested."""
        entry = self._written.get(name)
        if entry is not None:
            for writer in entry.writers:
                if writer.unit == self._unit:
                    return entry.value
        return None

    def note_applied(self, writer: Writer) -> bool:
        """Returns whether `value_of` now gives all its names but the contested."""
        writer.unit = self._unit
        if writer.era == self._era:
            return writer.set_aside_in != self._unit
        writer.uses += 1
        if writer.uses >= _USES_OF_WRITER:
            self._new_writers.append(writer)
        for name in writer.names_written() if self._names else []:
            entry = self._names.get(name)
            if entry is not None:
                for watch in entry.watches:
                    watch.set_aside_in = self._unit
                for other in entry.writers:
                    other.set_aside_in = self._unit
        return False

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
            watch.uses += 1
            if watch.uses >= _USES_OF_WATCH:
                self._new_watches.append(watch)

    def _name(self, name: str) -> _Name:
        self._entered += 1
        entry = self._names.get(name)
        if entry is None:
            entry = self._names[name] = _Name(name in self._unnoted)
        return entry

    def _enter_writer(self, writer: Writer) -> None:
        writer.era, writer.uses, writer.contested = self._era, 0, []
        for name, value in writer.values_written().items():
            entry = self._name(name)
            if value is None or (entry.writers and entry.value != value):
                entry.contest(name)
            if entry.is_contested:
                writer.contested.append(name)
                continue
            entry.value = value
            self._written[name] = entry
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


class Frozen(Ledger):
    """Values that a table once had. It enters nothing: the recordings of edited text soon die."""

    def __init__(
        self, earlier: "Frozen | None", values: dict[str, object], deleted: set[str]
    ) -> None:
        super().__init__()
        self._earlier = earlier
        self._values = values
        self._deleted = deleted

    def value_of(self, name: str) -> object:
        value = self._values.get(name)
        if value is not None or self._earlier is None or name in self._deleted:
            return value
        return self._earlier.value_of(name)

    def note_applied(self, writer: Writer) -> bool:
        return False

    def combination(self, watch: Watch) -> int:
        return -1

    def note_held(self, watch: Watch, combination: int) -> None:
        return
