"""Where a function's address leaves the workspace."""

from maycall.analysis.program import Program, Site
from maycall.facts.model import Call
from maycall.facts.names import symbol_of


def handed_out(program: Program, symbol: str) -> list[Site]:
    """The calls that pass the function to code that is neither here nor modelled."""
    found: list[Site] = []
    prefix = symbol + "("
    for item in program.items_taking(symbol):
        modelled = -1  # a model's call comes just before the call that it models
        for fact in item.facts:
            if not isinstance(fact, Call):
                continue
            if fact.via:
                modelled = fact.at
            elif fact.at != modelled and _passes(fact.arguments, prefix) and fact.is_direct:
                if not program.definitions(symbol_of(fact.callee)):
                    found.append(Site(item, fact))
    return found


def _passes(arguments: tuple[str, ...], prefix: str) -> bool:
    return any(value.startswith(prefix) for value in arguments)
