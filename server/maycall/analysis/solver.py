"""The interface that every analysis stands behind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from maycall.analysis.program import Change, Site
from maycall.facts.model import Item, Location

# Long work calls this often with (done, total). It may raise to cancel the work.
Progress = Callable[[int, int], None]


class Gap(Enum):
    """Why a list may be incomplete, or longer than its analysis promises."""

    OUTSIDE_CALLER = auto()  # a parameter of a function that nothing here calls
    UNUSED_STATIC = auto()  # the same, but it is static: that only explains an empty list
    NO_KNOWN_CALL = auto()  # a parameter of a function whose address reaches no call here
    OUTSIDE_VALUE = auto()  # a result or a variable of code that is not here
    OUTSIDE_TABLE = auto()  # the same, for an array
    UNKNOWN_TYPE = auto()  # a member of a struct whose definition was not found
    UNDECLARED = auto()  # a name that nothing declares
    MISSING_FILE = auto()  # a file that is included in a table or a body was not found
    MISSING_CODE = auto()  # the file that defines the name includes code that was not found
    MISSING_ROWS = auto()  # an unknown macro stands for entries of a table
    UNKNOWN_MACRO = auto()  # it is an argument or a value of one
    UNREAD = auto()  # code that was only scanned for words names it
    FILLED = auto()  # outside code is given its memory, and may write there
    SYSTEM_STRUCT = auto()  # a member of a struct that outside code defines
    NOT_FOLLOWED = auto()  # an integer or assembly
    RAW_MEMORY = auto()  # it is read from bytes that have no type
    LOOK_ALIKE = auto()  # an object of another struct, which starts alike, comes here too
    MISFIT = auto()  # a function comes here with another signature, and is not listed
    NEVER_SET = auto()  # nothing here sets it, and outside code could
    NOT_BUILT = auto()  # a target is left off, in a file that the database may merely not know yet
    PAST_LIMIT = auto()  # a bound of the analysis has cut the list
    OTHER_ANALYSIS = auto()  # the default analysis finds a callee that this one cannot
    FROM_DATA = auto()  # cast from a `void *` or an integer that no function was seen to enter
    UNBOUNDED = auto()  # the trail was lost in a crowd, and no signature is known to narrow that
    FELL_BACK = auto()  # the budget ran out, and a coarser answer stands in


class Mark(NamedTuple):
    """A reason why a list may lack a callee, at the place where it arises."""

    gap: Gap
    detail: str  # a name: of the variable, function, macro or file
    location: Location | None


class Resolution(NamedTuple):
    """The functions that a value may be. `CallGraph` then drops those that cannot be called."""

    functions: frozenset[str]  # function addresses, as facts spell them: `f(i,P)`
    definite: bool = False  # there is one function, and the value is never anything else
    gaps: frozenset[Gap] = frozenset()
    is_typed: bool = False  # every function came by way of function pointers alone
    is_set_elsewhere: bool = False  # an assignment was passed over, as another program's
    marks: frozenset[Mark] = frozenset()  # the default analysis finds them, on behalf of all
    is_private: bool = False  # no code outside the workspace could set it


class Pointee(NamedTuple):
    """An object that a pointer may point to."""

    name: str  # a root and its member steps, or a function's address
    owner: Item | None  # the function that holds it, for a local or heap object
    definite: bool = False


class Solver(ABC):
    @abstractmethod
    def update(self, change: Change) -> None:
        """Take in a change that the program has already undergone."""

    @abstractmethod
    def values(self, item: Item, name: str) -> Resolution:
        """The functions that an object name of the item may hold, at any time."""

    @abstractmethod
    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        """Every indirect or modelled call that may resolve to the function, and perhaps more."""

    @abstractmethod
    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        """What the name may point to before `item.facts[position]`; None if that is not tracked.

        A negative position, `~block`, means the end of that block.
        """

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        """The functions that an indirect or modelled call may reach.

        `chain` is the end of the call stack, outermost first: its last call enters the site's
        function. An analysis that does not tell callers apart ignores it.
        """
        return self.values(site.item, site.call.callee)

    def prepare(self, progress: Progress) -> None:  # noqa: B027
        """Do now any long work that the first question would otherwise wait for."""
