"""The words that say why a list is empty, or may be incomplete."""

from collections.abc import Collection

from maycall.analysis.solver import Gap

_WHEN_EMPTY = {
    Gap.UNKNOWN_TYPE: "header missing: the struct that has this member is not defined",
    Gap.OUTSIDE_CALLER: "set by outside code: it comes from a caller that is not in this workspace",
    Gap.OUTSIDE_VALUE: "set by outside code: it comes from a function or variable elsewhere",
    Gap.NOT_FOLLOWED: "not followed: it is made from a number, raw memory or assembly",
    Gap.FROM_DATA: "not followed: it is cast from data in which no function was seen to be put",
    Gap.UNBOUNDED: "not followed: its type is unknown, so it could be nearly any function",
    Gap.FELL_BACK: "not followed: it is behind a pointer, and no function was seen to go there",
}
_NEVER = "never assigned a function in this workspace"
_ONLY_ELSEWHERE = "never assigned a function in this program: what sets it seems to be in another"
_WHEN_LISTED = {
    Gap.UNKNOWN_TYPE: "header missing: the struct is not defined, so members are matched by name",
    Gap.OUTSIDE_CALLER: "may also be set by outside code that calls into this workspace",
    Gap.OUTSIDE_VALUE: "may also be set by outside code that this workspace calls",
    Gap.NOT_FOLLOWED: "may be incomplete: it is also made from a number, raw memory or assembly",
    Gap.UNBOUNDED: "may be incomplete: its type is unknown, and part of it was not followed",
    Gap.FELL_BACK: "may list too much: part of it was not followed, and a coarser answer stands in",
}


def note_for(
    gaps: Collection[Gap],
    is_empty: bool,
    missing_headers: Collection[str],
    left_out: int,
    is_set_elsewhere: bool = False,
) -> str | None:
    reasons = [
        text for gap, text in (_WHEN_EMPTY if is_empty else _WHEN_LISTED).items() if gap in gaps
    ]
    if is_empty and not reasons:
        reasons.append(_ONLY_ELSEWHERE if is_set_elsewhere else _NEVER)
    if missing_headers and (is_empty or Gap.UNKNOWN_TYPE in gaps):
        shown = ", ".join(sorted(missing_headers)[:3])
        reasons.append(f"this file includes {shown}, which cannot be found")
    if left_out:
        reasons.append(f"{left_out} more in files that the compile database does not build")
    return "; ".join(reasons) or None
