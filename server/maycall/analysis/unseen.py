"""What code that is unread or missing could do, as far as its names show.

Unread code has left its words (`facts.words`). Missing code has left declarations: a function or a
variable that is declared and used here, and defined nowhere.
"""

import re

from maycall.analysis.program import Program, place_of_item
from maycall.analysis.solver import Gap, Mark
from maycall.facts import marks, words
from maycall.facts.builder import HELD
from maycall.facts.model import Assign, Call, Holder, HolderKind, Item, Location, Role
from maycall.facts.names import SECTION, UNKNOWN_RECORD, record_of, root_of, spelling_of, symbol_of
from maycall.facts.scopes import short_hash
from maycall.facts.values import IF_DEFINED

_GAPS = {
    marks.MISSING_INCLUDE: Gap.MISSING_FILE,
    marks.MISSING_ROWS: Gap.MISSING_ROWS,
    marks.UNKNOWN_MACRO: Gap.UNKNOWN_MACRO,
    marks.SKIPPED_ENTRY: Gap.UNREAD,
    marks.SYSTEM_STRUCT: Gap.SYSTEM_STRUCT,
    marks.NUMBER: Gap.NOT_FOLLOWED,
}
_FRAMES_A_TABLE = re.compile(
    r"(?:^|_)(?:BEGIN|START|END|LAST|NULL|SENTINEL|TERMINATOR|INIT\w*)(?:_|$)"
)


class Unseen:
    """Holds for one version of the program."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._named: dict[str, list[Mark]] = {}
        self._members: dict[str, list[Mark]] = {}
        self._records: dict[str, list[tuple[HolderKind, Mark]]] = {}

    def of_address(self, address: str) -> list[Mark] | None:
        """None if it is a function's. Otherwise it is a mark, or stands for nothing after all."""
        symbol = symbol_of(address)
        if marks.is_mark(address):
            cause, detail = marks.cause_and_detail(address)
            gap = _GAPS[cause]
            if gap is Gap.MISSING_ROWS and self._program.definitions(detail):
                return []
            if gap is Gap.MISSING_ROWS and _FRAMES_A_TABLE.search(detail):
                gap = Gap.UNKNOWN_MACRO
            if gap is Gap.UNKNOWN_MACRO and self._program.definitions(detail):
                return []
            detail = "skipped syntax fills it" if gap is Gap.UNREAD else detail
        elif f"({IF_DEFINED}" in address and not self._program.definitions(symbol):
            if not marks.may_name_a_function(symbol):
                return []
            gap, detail = Gap.UNDECLARED, symbol
        else:
            return None
        return [Mark(gap, detail, self._place_of(address))]

    def of_variable(self, root: str) -> list[Mark]:
        return self._naming(words.NAMED, root.removesuffix("[]"))

    def calling_variable(self, root: str) -> list[Mark]:
        return self._naming(words.CALLED, root.removesuffix("[]")) or self.of_variable(root)

    def of_local(self, item: Item, root: str, use: str = words.NAMED) -> list[Mark]:
        return _marks_in([item], use + root.removesuffix("[]")) if item.unread else []

    def of_member(self, step: str) -> list[Mark]:
        if step not in self._members:
            found = self._naming_member(words.MEMBER, step)
            found = found or self._near_member(words.NEAR_MEMBER, step)
            self._members[step] = found or self._lacking_code(self._sources_defining(step))
        return self._members[step]

    def calling_member(self, step: str) -> list[Mark]:
        return self._naming_member(words.CALLED_MEMBER, step)

    def of_function(self, symbol: str) -> list[Mark]:
        """Unread code calls it, or takes its address."""
        return self._naming(words.CALLED, symbol) or self._naming(words.NAMED, symbol)

    def taking_address(self, symbol: str) -> list[Mark]:
        return self._naming(words.NAMED, symbol)

    def of_undefined(self, name: str, location: Location | None) -> list[Mark]:
        """A function or variable that the C does not define."""
        return self.of_function(name.removesuffix("[]")) or [_undefined(name, location)]

    def of_global(self, root: str, use: str = words.NAMED) -> list[Mark]:
        """To name a struct is not yet to change it, so the `use` that counts there is another."""
        if named := self._naming(use, root.removesuffix("[]")):
            return named
        if "@" in root or root.startswith("$") or self._program.variable_definitions(root):
            return []
        items = sorted(self._program.items_about(root), key=place_of_item)
        if any(self._is_section_table(fact) for item in items for fact in item.facts):
            return []
        declared = (item.locate(at) for item in items for at in _declarations(item, root))
        return self.of_variable(root) or [_undefined(root, next(declared, None))]

    def of_record(self, step: str, is_any_object: bool) -> list[Mark]:
        """Unseen code could set the member: in an object that it is given, or in one of its own."""
        tag = record_of(step).partition("~")[0]
        if tag not in self._records:
            self._records[tag] = self._find_holders(tag)
        found = self._records[tag]
        return [mark for kind, mark in found if is_any_object or kind is HolderKind.FUNCTION]

    def _is_section_table(self, fact: Assign | Call) -> bool:
        """Whether it fills a linker script's table from a section that has entries."""
        if not isinstance(fact, Assign) or not fact.source.startswith(SECTION):
            return False
        return self._program.has_items_about(root_of(fact.source))

    def _find_holders(self, tag: str) -> list[tuple[HolderKind, Mark]]:
        found: dict[HolderKind, Mark] = {}
        holders = self._holders_of(tag)
        for name in [tag, *(each.name for _, each in holders if each.kind is HolderKind.TYPE)]:
            for mark in self._naming(words.INITIALIZED, name):
                found.setdefault(HolderKind.TYPE, mark)
        for item, holder in holders:
            is_new = holder.kind is not HolderKind.TYPE and holder.kind not in found
            if is_new and self._is_missing(holder, item):
                found[holder.kind] = self.of_undefined(holder.name, item.locate(holder.at))[0]
        return list(found.items())

    def _is_missing(self, holder: Holder, item: Item) -> bool:
        program, name = self._program, holder.name
        if holder.kind is HolderKind.VARIABLE:
            is_defined = bool(program.variable_definitions(name))
            return not is_defined and any(user.facts for user in program.items_about(name))
        # A hook that only some builds have is no sign that code is missing. Where unread code
        # defines the function, its words tell what it does.
        if item.conditional or program.is_defined(name) or self.of_function(name):
            return False
        return any(program.requires(user.file, name) for user in program.items_about(name))

    def _near_member(self, use: str, step: str) -> list[Mark]:
        """Many structs have a `read`. This one is meant only if unread code has a way to it."""
        found = self._naming_member(use, step)
        if not found or record_of(step) == UNKNOWN_RECORD:
            return found
        tag = record_of(step).partition("~")[0]
        names = [tag, *(holder.name for _, holder in self._holders_of(tag))]
        return found if any(self.of_function(name.removesuffix("[]")) for name in names) else []

    def _holders_of(self, tag: str) -> list[tuple[Item, Holder]]:
        """With those of its typedefs, and of the structs that embed it."""
        found: list[tuple[Item, Holder]] = []
        types = [tag]
        for name in types:
            for item in sorted(self._program.items_about(HELD + name), key=place_of_item):
                for holder in [each for each in item.holders if each.tag == name]:
                    found.append((item, holder))
                    if holder.kind is HolderKind.TYPE and holder.name not in types:
                        types.append(holder.name)
        return found

    def _naming_member(self, use: str, step: str) -> list[Mark]:
        names = [spelling_of(step)]
        if names == ["|"]:  # the members of a union share their step
            names = sorted(slot.name for slot in self._program.slots(step))
        found = [mark for name in names for mark in self._naming(use, name)]
        if found and (sources := self._sources_defining(step)):
            items = [item for name in names for item in self._program.items_about(use + name)]
            seeing = [item for item in items if self._sees(item, sources)]
            return [mark for name in names for mark in _marks_in(seeing, use + name)]
        return found

    def _sources_defining(self, step: str) -> set[str]:
        """The files that define the member's struct, unless a header does."""
        files = self._program.files_with_slot(step)
        return files if all(file.endswith(".c") for file in files) else set()

    def _sees(self, item: Item, sources: set[str]) -> bool:
        keys = {words.INCLUDED + file.rpartition("/")[2] for file in sources}
        return item.file in sources or any(not keys.isdisjoint(each.keys) for each in item.unread)

    def _naming(self, use: str, name: str) -> list[Mark]:
        key = use + name
        found = self._named.get(key)
        if found is None:
            found = _marks_in(list(self._program.items_about(key)), key)
            if not found and "@" in name and (plain := self._naming(use, spelling_of(name))):
                found = plain if self._is_in_included_file(name) else []
            if not found and "@" in name:
                found = self._naming_in_own_file(use + spelling_of(name), name)
            if not found and use in (words.NAMED, words.CALLED):
                found = self._beside_missing_code(name) or self._beside_missing_code(name + "[]")
            self._named[key] = found
        return found

    def _beside_missing_code(self, subject: str) -> list[Mark]:
        """For a name that a file sets or defines, which includes code that is missing."""
        program = self._program
        if not program.items_about(words.WHOLE_FILE):
            return []
        items = program.definitions(subject) or program.variable_definitions(subject)
        files = {
            item.file for item in items or (program.items_about(subject) if "@" in subject else ())
        }
        return self._lacking_code(files)

    def _lacking_code(self, files: set[str]) -> list[Mark]:
        lacking = self._program.items_about(words.WHOLE_FILE)
        return _marks_in([item for item in lacking if item.file in files], words.WHOLE_FILE)

    def _naming_in_own_file(self, key: str, static: str) -> list[Mark]:
        """The words of a C file may have been taken before it declared the static."""
        scope = static.partition("@")[2]
        items = self._program.items_about(key)
        return _marks_in([item for item in items if short_hash(item.file) == scope], key)

    def _is_in_included_file(self, static: str) -> bool:
        program = self._program
        functions = program.definitions(static)
        if any(item.file.endswith(".h") for item in functions):
            return True
        files = {item.file.rpartition("/")[2] for item in functions or program.items_about(static)}
        return any(program.items_about(words.INCLUDED + file) for file in files)

    def _place_of(self, address: str) -> Location | None:
        items = self._program.items_taking(symbol_of(address))
        places = (
            item.locate(fact.at)
            for item in items
            for fact in item.facts
            if address in _values_of(fact)
        )
        return min(places, default=None)


def _undefined(name: str, declared: Location | None) -> Mark:
    gap = Gap.OUTSIDE_TABLE if name.endswith("[]") else Gap.OUTSIDE_VALUE
    return Mark(gap, spelling_of(name), declared)


def _declarations(item: Item, root: str) -> list[int]:
    mentions = [each for each in item.mentions if each.role == Role.DECLARE and each.name == root]
    return [each.at for each in mentions] + [each.at for each in item.holders if each.name == root]


def _values_of(fact: Assign | Call) -> tuple[str, ...]:
    return (fact.source,) if isinstance(fact, Assign) else fact.arguments


def _marks_in(items: list[Item], key: str) -> list[Mark]:
    """The first only: one reason is enough."""
    for item in sorted(items, key=place_of_item):
        for unread in item.unread:
            if key in unread.keys:
                place = item.locate(unread.places[unread.keys.index(key)])
                if unread.what.startswith(words.MISSING):
                    gap = Gap.MISSING_CODE if key == words.WHOLE_FILE else Gap.MISSING_FILE
                    return [Mark(gap, unread.what.removeprefix(words.MISSING), place)]
                return [Mark(Gap.UNREAD, f"{unread.what} names `{spelling_of(key[2:])}`", place)]
    return []
