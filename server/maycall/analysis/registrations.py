"""Where a function's address leaves the workspace."""

from maycall.analysis.program import Program, Site, sites_of
from maycall.facts.names import is_function, symbol_of


def handed_out(program: Program, symbol: str) -> list[Site]:
    """The calls that pass the function to code that is neither here nor modelled."""
    found: list[Site] = []
    for item in program.items_about(symbol):
        sites = list(sites_of(item))
        modelled = {site.call.at for site in sites if site.call.via}
        for site in sites:
            call = site.call
            if call.is_direct and call.at not in modelled and _passes(call.arguments, symbol):
                if not program.definitions(symbol_of(call.callee)):
                    found.append(site)
    return found


def _passes(arguments: tuple[str, ...], symbol: str) -> bool:
    return any(is_function(value) and symbol_of(value) == symbol for value in arguments)
