"""Which files can be in one program, and which definition a use links to.

A tree holds many programs, and no build says what is in each. But two files that define one symbol
are never linked together, and a file brings with it those that it *requires*: the nearest
definition of each function that it uses in every build. Two files are *unlinkable* when each brings
a rival of something that the other brings. Files with no such proof are taken to be linkable.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from maycall import limits
from maycall.analysis.bundles import is_firm, split_names
from maycall.analysis.program import Change, Program
from maycall.analysis.reach import Reaches, closure
from maycall.facts.model import Item


class _Symbols(NamedTuple):
    defined: frozenset[str]
    firm: frozenset[str]  # defined in every build, and not weakly
    required: frozenset[str]


_NO_SYMBOLS = _Symbols(frozenset(), frozenset(), frozenset())


class _Providers:
    """What one refresh has found: the file that gives a symbol, or the empty name."""

    def __init__(self) -> None:
        self.sole: dict[str, str] = {}  # the same whoever asks
        self.nearest: dict[tuple[str, str, bool], str] = {}


class Linkage:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.version = 0
        self._built: Collection[str] = ()
        self._built_folders: set[str] | None = None
        self._has_build: bool | None = None
        self._is_included: Callable[[str], bool] = lambda file: False
        self._stale: set[str] = set(program.files())
        self._symbols: dict[str, _Symbols] = {}
        self._definers: dict[str, set[str]] = {}
        self._reaches = Reaches()
        self._needed: set[str] | None = None  # the built files, and all that they require
        self._rivalled: set[str] = set()  # the symbols that several files define

    def set_built(self, files: Collection[str], is_included: Callable[[str], bool]) -> None:
        """The files that a compile database names, whose definitions come before any others.

        `is_included` says whether one of them includes a file.
        """
        self._is_included = is_included
        self._has_build = None
        if files != self._built:
            self._built, self._built_folders = files, None
            self._symbols, self._definers = {}, {}
            self._stale.update(self.program.files())

    def update(self, change: Change) -> None:
        self._has_build = None
        self._stale.update(change.files)

    def unlinkable_with(self, file: str) -> Callable[[str], bool]:
        self._refresh()
        mine = self._reaches.trusted(file)

        def is_unlinkable(other: str) -> bool:
            if not mine.rivals:
                return False
            theirs = self._reaches.trusted(other)
            return bool(mine.rivals & theirs.brought and theirs.rivals & mine.brought)

        return is_unlinkable

    @property
    def has_build(self) -> bool:
        """A database of a few files, or of a library alone, is partial and leaves nothing out."""
        if self._has_build is None:
            is_large = len(self._built) >= limits.SMALLEST_BUILD
            mains = self.program.definitions("main") if is_large else ()
            self._has_build = any(item.file in self._built for item in mains)
        return self._has_build

    def is_left_out(self, file: str) -> bool:
        """Whether the build does without the file: it is not compiled, included or required."""
        if not self.has_build or file in self._built or self._is_included(file):
            return False
        self._refresh()
        if self._needed is None:
            self._needed = closure(self._built, self._reaches.requires)
        return file not in self._needed

    def may_be_new(self, file: str) -> bool:
        """It lies among built files, and defines nothing that another file does, such as `main`."""
        self._refresh()
        if self._built_folders is None:
            self._built_folders = {each.rpartition("/")[0] for each in self._built}
        has_rival = not self._rivalled.isdisjoint(self._symbols.get(file, _NO_SYMBOLS).defined)
        return file.rpartition("/")[0] in self._built_folders and not has_rival

    def is_per_module(self, symbol: str) -> bool:
        """So many files define it that each of them can only mean its own."""
        self._refresh()
        return len(self._definers.get(symbol, ())) > limits.PER_MODULE_DEFINITIONS

    def definitions(self, symbol: str, file: str) -> list[Item]:
        """Those that a use in the file may link to."""
        if self.is_per_module(symbol) and (own := self.program.definitions_in(symbol, file)):
            return own
        found = list(self.program.definitions(symbol))
        if len(found) < 2:
            return found
        is_unlinkable = self.unlinkable_with(file)
        found = [item for item in found if not is_unlinkable(item.file)] or found
        if any(is_firm(item) for item in found):
            found = [item for item in found if not (item.function and item.function.weak)]
        files = self._nearest(file, {item.file for item in found})
        if not any(item.file in files and not item.conditional for item in found):
            return found
        return [item for item in found if item.file in files]

    def _nearest(self, file: str, candidates: set[str]) -> set[str]:
        """Those in the file's very folder, or else those with the most folders in common."""
        if file in candidates:
            return {file}
        if file in self._built:
            candidates = {each for each in candidates if each in self._built} or candidates
        folder = file[: file.rfind("/") + 1]
        below = [each for each in candidates if each.startswith(folder)]
        below = [each for each in below if each.rfind("/") < len(folder)] or below
        while not below:
            folder = folder[: folder.rfind("/", 0, -1) + 1]
            below = [each for each in candidates if each.startswith(folder)]
        return set(below)

    def _refresh(self) -> None:
        if not self._stale:
            return
        redefined: set[str] = set()
        changed: set[str] = set()
        for file in self._stale:
            old, new = self._symbols.get(file, _NO_SYMBOLS), _symbols_of(self.program, file)
            if old != new:
                changed.add(file)
                redefined |= (old.defined ^ new.defined) | (old.firm ^ new.firm)
                self._replace_symbols(file, old, new)
        self._stale = set()
        if redefined:
            changed.update(
                file
                for file, each in self._symbols.items()
                if not redefined.isdisjoint(each.required)
            )
        providers = _Providers()
        found = [(file, self._required_files(file, providers)) for file in changed]
        requires = {file: now for file, now in found if now != self._reaches.requires.get(file)}
        rivals_differ = any(
            len(self._definers.get(symbol, ())) > 1 or symbol in self._rivalled
            for symbol in redefined
        )
        if requires or rivals_differ:
            self._reaches.update(requires, self._rivalries() if rivals_differ else None)
            self._needed = None
            self.version += 1

    def _replace_symbols(self, file: str, old: _Symbols, new: _Symbols) -> None:
        self._symbols[file] = new
        for symbol in old.defined - new.defined:
            self._definers[symbol].discard(file)
            if not self._definers[symbol]:
                del self._definers[symbol]
        for symbol in new.defined - old.defined:
            self._definers.setdefault(symbol, set()).add(file)

    def _required_files(self, file: str, providers: _Providers) -> frozenset[str]:
        folder = file.rpartition("/")[0]
        required: set[str] = set()
        for symbol in self._symbols[file].required - self._symbols[file].defined:
            provider = providers.sole.get(symbol)
            if provider is None and len(self._definers.get(symbol, ())) <= 1:
                provider = providers.sole[symbol] = self._provider(symbol, file)
            elif provider is None:
                key = symbol, folder, file in self._built
                if key not in providers.nearest:
                    providers.nearest[key] = self._provider(symbol, file)
                provider = providers.nearest[key]
            required.add(provider)
        required.discard("")
        # A library does not belong to the one program that happens to define its hook.
        for program in required.intersection(self._definers.get("main", ())):
            if program.rpartition("/")[0] != folder:
                required.discard(program)
        return frozenset(required)

    def _provider(self, symbol: str, file: str) -> str:
        """The file that surely gives this one the symbol; empty if there is none."""
        definers = self._definers.get(symbol, set())
        nearest = self._nearest(file, definers) if len(definers) > 1 else definers
        firm = [each for each in nearest if symbol in self._symbols[each].firm]
        return firm[0] if len(nearest) == len(firm) == 1 else ""

    def _rivalries(self) -> list[list[str]]:
        self._rivalled = {symbol for symbol, files in self._definers.items() if len(files) > 1}
        groups = [
            [file for file in self._definers[symbol] if symbol in self._symbols[file].firm]
            for symbol in self._rivalled
        ]
        return [files for files in groups if len(files) > 1]


def _symbols_of(program: Program, file: str) -> _Symbols:
    defined: set[str] = set()
    firm: set[str] = set()
    required: set[str] = set()
    for bundle in program.bundles_in(file):
        outline = bundle.outline
        defined.update(split_names(outline.externals))
        firm.update(() if file.endswith(".h") else split_names(outline.firm))
        required.update(split_names(outline.required))
    return _Symbols(frozenset(defined), frozenset(firm), frozenset(required - firm))
