"""The records that several commands share in their JSON. Scripts rely on every field."""

from typing import Final

from msgspec import Struct

from maycall.analysis.answers import Procedure, Target
from maycall.facts.model import Location
from maycall.queries.callees import Callees, CallSite

VERSION: Final = 1


class JsonPlace(Struct, gc=False):
    file: str
    line: int
    column: int


class JsonFunction(Struct, gc=False):
    name: str
    file: str | None
    line: int | None


class JsonTarget(JsonFunction, gc=False):
    certainty: str


class JsonCall(JsonPlace, gc=False):
    caller: str | None
    expression: str
    kind: str


class JsonSite(JsonPlace, gc=False):
    caller: str | None
    expression: str
    note: str | None
    complete: bool
    targets: list[JsonTarget]


def document(**fields: object) -> dict[str, object]:
    return {"version": VERSION, **fields}


def extended(record: Struct, **fields: object) -> dict[str, object]:
    """A shared record with the fields that one command adds to it."""
    return {name: getattr(record, name) for name in record.__struct_fields__} | fields


def place(location: Location) -> JsonPlace:
    return JsonPlace(*location)


def function(procedure: Procedure) -> JsonFunction:
    if procedure.location:
        return JsonFunction(procedure.name, procedure.location.file, procedure.location.line)
    return JsonFunction(procedure.name, None, None)


def target(found: Target) -> JsonTarget:
    (_, name, location), certainty = found
    if location:
        return JsonTarget(name, location.file, location.line, certainty)
    return JsonTarget(name, None, None, certainty)


def call(site: CallSite) -> JsonCall:
    return JsonCall(*site.location, _name(site.caller), site.expression, site.kind)


def site(found: Callees) -> JsonSite:
    location, caller, _, expression = found.site
    targets = [target(each) for each in found.targets]
    return JsonSite(*location, _name(caller), expression, found.note, found.complete, targets)


def _name(procedure: Procedure | None) -> str | None:
    return procedure.name if procedure else None
