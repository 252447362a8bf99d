"""What is known of a macro when there is no build to say.

Beside a macro's definition, the table may hold `?NAME`: a `Status` letter followed by the
definition that it speaks of, so that defining the macro anew leaves the entry without effect.
"""

from sys import intern
from typing import Final

from maycall.preprocess.macros import UNDEFINED, merge_definitions, replaces_function
from maycall.preprocess.platforms import PLATFORM_MACROS, is_likely_feature
from maycall.preprocess.table import Table

VARIES: Final = "#varies"  # in the table with a compile command; see `open_macros`

# Statuses.
DEFINED: Final = "D"
DEFINED_SOMEHOW: Final = "d"  # but its value is open
LIKELY_DEFINED: Final = "y"
LIKELY_UNDEFINED: Final = "n"
ON_THIS_PLATFORM: Final = "p"
ON_OTHER_PLATFORMS: Final = "q"
NOT_DEFINED: Final = "u"
UNHEARD_OF: Final = "?"

# How sure a conditional's value is.
OPEN_QUESTION: Final = 0
SURE_OF_PLATFORM: Final = 1
SURE: Final = 2

_NEVER_DEFINED: Final = frozenset(
    ("__cplusplus", "c_plusplus", "__OBJC__", "__ASSEMBLER__", "__ASSEMBLY__", "__CHECKER__")
)


class MacroState:
    def __init__(self, definition: str | None, status: str) -> None:
        self.definition = definition
        self.status = status

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, MacroState)
            and self.definition == other.definition
            and self.status == other.status
        )

    @property
    def is_likely_defined(self) -> bool:
        return self.status in (DEFINED, DEFINED_SOMEHOW, LIKELY_DEFINED, ON_THIS_PLATFORM)

    @property
    def sureness(self) -> int:
        """Of whether it is defined."""
        if self.status in (DEFINED, DEFINED_SOMEHOW, NOT_DEFINED):
            return SURE
        if self.status in (ON_THIS_PLATFORM, ON_OTHER_PLATFORMS):
            return SURE_OF_PLATFORM
        return OPEN_QUESTION


def state_of(macros: Table[str], name: str) -> MacroState:
    definition = macros.get(name)
    entry = macros.get(status_key(name))
    if entry is not None and entry[1:] == _spoken_of(definition):
        return MacroState(definition, entry[0])
    if definition is not None:
        return MacroState(definition, DEFINED)
    if name in _NEVER_DEFINED:
        return MacroState(None, NOT_DEFINED)
    return MacroState(None, ON_OTHER_PLATFORMS if name in PLATFORM_MACROS else UNHEARD_OF)


def put_state(macros: Table[str], name: str, state: MacroState) -> None:
    macros.put(name, state.definition)
    is_implied = state.status in (DEFINED, UNHEARD_OF)
    macros.put(
        status_key(name), None if is_implied else status_entry(state.status, state.definition)
    )


def status_key(name: str) -> str:
    return intern("?" + name)


def status_entry(status: str, definition: str | None) -> str:
    return status + _spoken_of(definition)


def doubts_about(written: dict[str, str], likely: bool) -> dict[str, str]:
    """The entries that mark macros as coming from a header that may not have been included."""
    status = LIKELY_DEFINED if likely else LIKELY_UNDEFINED
    entries: dict[str, str] = {}
    for name, definition in written.items():
        if not name.startswith("?"):
            key = status_key(name)
            entries[key] = written.get(key) or status_entry(status, definition)
    return entries


def guess_defined(name: str, state: MacroState) -> bool:
    return state.is_likely_defined or (state.status == UNHEARD_OF and is_likely_feature(name))


def merge_states(
    name: str, outcomes: list[MacroState], sureness: int, is_written_plain: bool
) -> MacroState:
    """The state after a conditional, from that after each way through it, likeliest first.

    `is_written_plain`: a branch that does not define the macro has its name in its text.
    """
    likeliest = outcomes[0]
    if all(outcome == likeliest for outcome in outcomes):
        return likeliest
    # Most macros are used only where they are defined. Some stand in for a real function.
    may_be_plain = is_written_plain or (
        not name.isupper()
        and any(
            replaces_function(each.definition, likeliest.definition is None) for each in outcomes
        )
    )
    definitions = [
        UNDEFINED if outcome.definition is None else outcome.definition
        for outcome in outcomes
        if outcome.definition is not None or (may_be_plain and outcome.status != DEFINED_SOMEHOW)
    ]
    merged = merge_definitions(definitions) if definitions else UNDEFINED
    definition = None if merged == UNDEFINED else merged
    if all(outcome.status in (DEFINED, DEFINED_SOMEHOW) for outcome in outcomes):
        return MacroState(definition, DEFINED_SOMEHOW)
    defined = likeliest.is_likely_defined
    if sureness == SURE_OF_PLATFORM and likeliest.status not in (LIKELY_DEFINED, LIKELY_UNDEFINED):
        return MacroState(definition, ON_THIS_PLATFORM if defined else ON_OTHER_PLATFORMS)
    return MacroState(definition, LIKELY_DEFINED if defined else LIKELY_UNDEFINED)


def _spoken_of(definition: str | None) -> str:
    return "" if definition is None else definition + "."
