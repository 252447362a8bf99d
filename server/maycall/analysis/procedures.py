"""The functions of the call graph: from symbols to definitions, through aliases and readings."""

from maycall.analysis.answers import Procedure
from maycall.analysis.linkage import Linkage
from maycall.analysis.program import Change, Program, place_of_item
from maycall.facts.model import Item, Location
from maycall.facts.names import spelling_of


class Procedures:
    def __init__(self, program: Program, linkage: Linkage) -> None:
        self.program = program
        self.linkage = linkage
        self._by_file: dict[str, dict[Item, Procedure]] = {}

    def update(self, change: Change) -> None:
        for file in change.files:
            self._by_file.pop(file, None)

    def of(self, item: Item) -> Procedure | None:
        return self._in_file(item.file).get(item)

    def items_of(self, procedure: Procedure) -> list[Item]:
        items = [
            item
            for item in self.program.definitions(procedure.symbol)
            if self.of(item) == procedure
        ]
        if not items:
            return []
        alike = [item for item, each in self._in_file(items[0].file).items() if each == procedure]
        return sorted(alike, key=place_of_item)

    def symbols_of(self, procedure: Procedure) -> set[str]:
        """Every symbol that may stand for it."""
        symbols = [procedure.symbol]
        symbols += [item.function.symbol for item in self.items_of(procedure) if item.function]
        for symbol in symbols:
            symbols += set(self.program.aliases_of(symbol)).difference(symbols)
        return set(symbols)

    def used_in(self, symbol: str, file: str, aliases: tuple[str, ...] = ()) -> list[Procedure]:
        """What a use of the symbol in a file links to. `aliases`: those that have led to it."""
        found: list[Procedure] = []
        for item in self.linkage.definitions(symbol, file):
            if item.function and item.function.alias_of:
                if item.function.alias_of not in aliases:
                    found += self.used_in(item.function.alias_of, item.file, (*aliases, symbol))
            elif procedure := self.of(item):
                found.append(procedure)
        return sorted(set(found), key=order_of) or [Procedure(symbol, spelling_of(symbol), None)]

    def reached_from(self, symbol: str, file: str) -> list[Procedure]:
        """What the symbol's address, taken in any file that links with this one, may be."""
        is_unlinkable = self.linkage.unlinkable_with(file)
        if self.linkage.is_per_module(symbol):
            defined = (self.of(item) for item in self.program.definitions(symbol))
            return [each for each in defined if each and self.may_reach(symbol, file, each)]
        files = [file]
        if len({item.file for item in self.program.definitions(symbol)}) > 1:
            takers = self.address_takers(symbol)
            files = [each for each in takers if not is_unlinkable(each)] or files
        found = {procedure for each in files for procedure in self.used_in(symbol, each)}
        return [
            each for each in found if each.location is None or not is_unlinkable(each.location.file)
        ]

    def may_reach(self, symbol: str, file: str, procedure: Procedure) -> bool:
        """Whether `reached_from` has it, without going through a symbol's thousand definitions."""
        if not self.linkage.is_per_module(symbol):
            return procedure in self.reached_from(symbol, file)
        if procedure.symbol != symbol or procedure.location is None:
            return False
        return not self.linkage.unlinkable_with(file)(procedure.location.file)

    def address_takers(self, symbol: str) -> set[str]:
        return {item.file for item in self.program.items_taking(symbol)}

    def _in_file(self, file: str) -> dict[Item, Procedure]:
        found = self._by_file.get(file)
        if found is None:
            found = self._by_file[file] = {}
            # One definition has two symbols if one unit makes it static and another does not.
            by_place: dict[tuple[str, Location], Procedure] = {}
            defined = [
                (item.function, item) for item in self.program.items_in(file) if item.function
            ]
            for function, item in sorted(defined, key=lambda pair: pair[0].symbol):
                name, location = spelling_of(function.symbol), item.locate(function.at)
                found[item] = by_place.setdefault(
                    (name, location), Procedure(function.symbol, name, location)
                )
        return found


def order_of(procedure: Procedure) -> tuple[str, Location, str]:
    return procedure.name, procedure.location or Location("", 0, 0), procedure.symbol
