"""The words that say why a list is empty, or may be incomplete."""

from collections.abc import Collection

from maycall.analysis.solver import Gap, Mark
from maycall.facts.model import Location

# In the order of blame. `{}` is the mark's detail.
_CAUSES = {
    Gap.MISSING_FILE: "file missing: {}, which is included here, cannot be found",
    Gap.MISSING_CODE: "file missing: {} cannot be found, and its code may set it",
    Gap.MISSING_ROWS: "header missing: `{}` is not defined, and may stand for functions",
    Gap.UNDECLARED: "header missing: `{}` is not declared",
    Gap.UNKNOWN_TYPE: "header missing: the struct that has `{}` is not defined",
    Gap.UNKNOWN_MACRO: "header missing: `{}` may be a macro that sets it",
    Gap.UNREAD: "may be set by code that is not read: {}",
    Gap.FILLED: "may be set by outside code: its memory is given to `{}`",
    Gap.SYSTEM_STRUCT: "may be set by outside code: a system header defines the struct with `{}`",
    Gap.OUTSIDE_CALLER: "may be set by outside code that calls into this workspace",
    Gap.UNUSED_STATIC: "set by outside code: it comes from the callers of `{}`, and none is here",
    Gap.OUTSIDE_VALUE: "may be set by outside code: `{}` is not defined in this workspace",
    Gap.OUTSIDE_TABLE: "file missing: the table `{}` is declared, and no file here defines it",
    Gap.NO_KNOWN_CALL: "may be incomplete: it comes from the callers of `{}`, and none was found",
    Gap.NOT_FOLLOWED: "not followed: it is made from a number, a `char *` or assembly",
    Gap.RAW_MEMORY: "not followed: it is read from raw memory",
    Gap.FROM_DATA: "not followed: it is cast from data in which no function was seen to be put",
    Gap.LOOK_ALIKE: "may be incomplete: another struct comes here too, with `{}` in its place",
    Gap.MISFIT: "may be incomplete: `{}` comes here by a cast, and its signature does not fit",
    Gap.UNBOUNDED: "may be incomplete: its type is unknown, and part of it was not followed",
    Gap.NOT_BUILT: "may be incomplete: if the compile database is stale, it lacks `{}`",
    Gap.PAST_LIMIT: "may be incomplete: `{}` is left off, as too many calls have this signature",
    Gap.OTHER_ANALYSIS: "may be incomplete: the default analysis also finds `{}`",
}
_WHEN_EMPTY = {
    Gap.OUTSIDE_CALLER: "set by outside code: it comes from a caller that is not in this workspace",
    Gap.OUTSIDE_VALUE: "set by outside code: `{}` is not defined in this workspace",
    Gap.UNBOUNDED: "not followed: its type is unknown, so it could be nearly any function",
}
_LACKS_A_HEADER = (Gap.MISSING_ROWS, Gap.UNDECLARED, Gap.UNKNOWN_TYPE, Gap.UNKNOWN_MACRO)
_NEVER = "never assigned a function in this workspace"
_ONLY_ELSEWHERE = "never assigned a function in this program: what sets it seems to be in another"
_LOST = "not followed: it is behind a pointer, and no function was seen to go there"
_TOO_MUCH = "may list too much: part of it was not followed, and a coarser answer stands in"
FELL_BACK_WORDS = (_LOST, _TOO_MUCH)
_HEADERS_SHOWN = 3


def note_for(
    marks: Collection[Mark],
    here: Location,
    *,
    is_empty: bool,
    fell_back: bool,
    is_set_elsewhere: bool,
    missing_headers: Collection[str],
    left_out: int = 0,
) -> str | None:
    """It names the first mark of each kind. One with no place of its own arises `here`."""
    macros = {mark.detail for mark in marks if mark.gap in (Gap.UNKNOWN_MACRO, Gap.MISSING_ROWS)}
    repeats = (Gap.FILLED, Gap.UNDECLARED)
    marks = [mark for mark in marks if mark.gap not in repeats or mark.detail not in macros]
    reasons = []
    for gap, text in _CAUSES.items():
        if alike := [mark for mark in marks if mark.gap is gap]:
            first = min(alike, key=lambda mark: (mark.location or here, mark.detail))
            text = _WHEN_EMPTY.get(gap, text) if is_empty else text
            reasons.append(text.format(first.detail) + place_text(first.location or here))
    if is_empty and not reasons:
        cause = _LOST if fell_back else _ONLY_ELSEWHERE if is_set_elsewhere else _NEVER
        reasons.append(cause + (place_text(here) if marks else ""))
    elif fell_back and not is_empty:
        reasons.append(_TOO_MUCH)
    lacks_header = any(mark.gap in _LACKS_A_HEADER for mark in marks)
    is_blamed = any(mark.gap in (Gap.MISSING_FILE, Gap.MISSING_CODE) for mark in marks)
    if missing_headers and (lacks_header or (is_empty and not is_blamed)):
        shown = ", ".join(sorted(missing_headers)[:_HEADERS_SHOWN])
        reasons.append(f"this file includes {shown}, which cannot be found")
    if left_out:
        reasons.append(f"{left_out} more in files that the compile database does not build")
    return "; ".join(reasons) or None


def place_text(location: Location) -> str:
    return f" ({location.file}:{location.line})"
