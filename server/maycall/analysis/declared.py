"""Call edges that the user declares in settings."""

from typing import Protocol

from maycall.analysis.answers import Procedure
from maycall.analysis.program import Site
from maycall.facts.model import NO_POINTER, Call, Item
from maycall.facts.names import spelling_of, subject_of

DECLARED = "settings"  # the `via` of a declared edge that no written call carries


class DeclaredCall(Protocol):
    @property
    def caller(self) -> str: ...
    @property
    def callee(self) -> str: ...
    @property
    def through(self) -> str: ...


def is_named(procedure: Procedure, name: str) -> bool:
    """`name` is FUNCTION or FILE:FUNCTION."""
    file, _, function = name.rpartition(":")
    return procedure.name == function and (
        not file or (procedure.location is not None and procedure.location.file == file)
    )


def carries(site: Site, through: str) -> bool:
    call = site.call
    if call.via:
        return call.via == DECLARED
    if not through or call.text.replace(" ", "") == through.replace(" ", ""):
        return True
    return spelling_of(subject_of(call.callee)) == through


def stand_in_site(item: Item) -> Site:
    """A declared edge from a function with no indirect call starts at the function's name."""
    at = item.function.at if item.function else 0
    return Site(item, Call("", (), NO_POINTER, "", at, at, "?,*", DECLARED, DECLARED))
