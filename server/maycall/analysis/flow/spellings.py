"""Where one place of the pre-analysis is several pointers, as the names in the facts show."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from maycall.analysis.inclusion.locations import Members, MemoryObject, names_in, object_named
from maycall.facts.model import Item
from maycall.facts.names import is_function


class Spellings:
    def __init__(self, items: Iterable[Item], members: Members) -> None:
        self._routes: defaultdict[tuple[MemoryObject, str], set[str]] = defaultdict(set)
        self._copied: set[str] = set()
        steps: set[str] = set()
        users: dict[str, str] = {}
        for item in items:
            for name in set(names_in(item)):
                root, _, route = name.partition(" ")
                steps.update(route.split(" "))
                if route.startswith(".") and "*" not in route and not route.endswith("&"):
                    member = members.canonical(route.rpartition(" ")[2])
                    self._routes[object_named(item, root), member].add(route)
                if "@" in root and not is_function(root):
                    is_shared = users.setdefault(root, item.file) != item.file
                    if is_shared or not item.file.endswith(".c"):
                        self._copied.add(root)
        spellings = Counter(map(members.canonical, steps))
        self._merged = {member for member, count in spellings.items() if count > 1}

    def is_copied(self, root: str) -> bool:
        """Each file that includes a header has its own copy of the static variables there."""
        return root in self._copied

    def is_merged(self, member: str) -> bool:
        """Casts and unions merge members by type, and one object may still hold two of them."""
        return member in self._merged

    def routes(self, variable: MemoryObject, member: str) -> set[str]:
        """The ways to a member from the variable's own name: `.rx .run` and `.tx .run`."""
        return self._routes.get((variable, member), set())
