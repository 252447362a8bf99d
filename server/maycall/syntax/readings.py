"""Turn a segment with undecided groups into readings that the parser can take.

The parser takes a group that holds whole statements, members or initializer entries, or one whole
call. Any other group splits syntax, so the segment is read several times, until each such branch
has been read. Within one reading, a test comes out the same way wherever it is made.
"""

from typing import Final

from maycall import limits
from maycall.limits import LimitError
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    CLOSE_OPTIONAL,
    FROM_MACRO,
    LIKELY,
    MARKERS,
    OPEN,
    Tokens,
    closing_bracket,
    is_identifier,
    starts_statement,
    test_at,
    with_test,
)
from maycall.syntax.old_style import TAG_WORDS
from maycall.syntax.segments import STATEMENT_WORDS

# What a bracket holds.
_BLOCK: Final = 0  # statements
_MEMBERS: Final = 1
_ENTRIES: Final = 2  # of an initializer
_OTHER: Final = 3

_BEFORE_ITEM: Final[list[tuple[str, ...]]] = [(";", "{", "}"), (";", "{"), (",", "{"), ()]
_BEFORE_OPERAND: Final = frozenset("= ( , ! && || ? : ) + - == != < > <= >= | & [ return".split())
_NOT_CALLED: Final = frozenset(
    """__attribute__ __attribute __declspec typeof __typeof__ _Alignas _Atomic _Pragma
    void char short int long float double unsigned""".split()
)


class _Branch:
    def __init__(self, start: int, likely: bool) -> None:
        self.start = start  # after its marker
        self.end = start
        self.likely = likely
        self.groups: list[_Group] = []
        self.read = False
        self.outcomes: dict[int, bool] = {}  # of its own test and those before it


class _Group:
    def __init__(self, start: int, holder: int, in_code: bool) -> None:
        self.start = start
        self.end = start  # after its last marker
        self.holder = holder  # what its nearest bracket holds
        self.in_code = in_code  # it is in a body or an initializer
        self.branches: list[_Branch] = []
        self.whole = False
        self.is_by_macro = False
        self.is_optional = False
        self.chosen: _Branch | None = None  # for the present reading
        self.otherwise: dict[int, bool] = {}  # the outcomes if no branch so far is taken
        self.blocks: list[int] = []


class Readings:
    def __init__(self, found: list[Tokens]) -> None:
        self.found = found  # likeliest first
        self.is_split = False  # a group was resolved to make them
        self.is_cut = False  # there are more than the limit


def readings(segment: Tokens, keeps_groups: bool) -> Readings:
    tokens = _with_matched_markers(segment)
    top = _find_groups(tokens)
    if keeps_groups:
        _classify(tokens, top, False)
    result = Readings([])
    forced = [top]
    while forced and len(result.found) < limits.READINGS:
        decided: dict[int, bool] = {}
        for branch in forced:
            decided.update(branch.outcomes)
        _choose(top, forced, decided)
        result.found.append(Tokens([], []))
        _read_branch(tokens, top, forced, decided, result.found[-1])
        forced = _first_unread(top)
    result.is_split = result.found[0].texts.count(OPEN) != tokens.texts.count(OPEN)
    result.is_cut = bool(forced)
    return result


def _with_matched_markers(segment: Tokens) -> Tokens:
    tokens = Tokens([], [])
    depth = 0
    for text in segment.texts:
        if text not in MARKERS:
            continue
        if text == OPEN:
            depth += 1
            continue
        if depth == 0:
            tokens.extend(Tokens([OPEN, LIKELY], [with_test(segment.positions[0], 0)] * 2))
            depth = 1
        if text in (CLOSE, CLOSE_OPTIONAL):
            depth -= 1
    tokens.extend(segment)
    tokens.extend(Tokens([CLOSE] * depth, [segment.positions[-1]] * depth))
    return tokens


def _find_groups(tokens: Tokens) -> _Branch:
    texts = tokens.texts
    top = _Branch(0, True)
    top.end = len(texts)
    groups: list[_Group] = []
    blocks: list[int] = []  # what each open bracket holds
    previous = ""
    initializes = False
    for index, text in enumerate(texts):
        if text not in MARKERS:
            if text == "{":
                blocks.append(_contents(texts, index, previous, blocks))
            elif text == "(" or text == "[":
                blocks.append(_OTHER)
            elif blocks and (text == "}" or text == ")" or text == "]"):
                blocks.pop()
            initializes = initializes or text == "="
            previous = text
        elif text == OPEN:
            if len(blocks) > limits.NESTING:
                raise LimitError(f"code is nested more than {limits.NESTING} deep")
            group = _Group(index, blocks[-1] if blocks else _OTHER, _BLOCK in blocks or initializes)
            group.blocks = blocks.copy()
            group.is_by_macro = tokens.positions[index] & FROM_MACRO != 0
            parent = groups[-1].branches[-1] if groups and groups[-1].branches else top
            parent.groups.append(group)
            groups.append(group)
            if len(groups) > limits.NESTING:
                raise LimitError(f"conditionals are nested more than {limits.NESTING} deep")
        else:
            group = groups[-1]
            if group.branches:
                group.branches[-1].end = index
            if text in (LIKELY, BRANCH):
                _add_branch(group, _Branch(index + 1, text == LIKELY), tokens.positions[index])
                blocks = group.blocks.copy()
            else:
                group.is_optional = text == CLOSE_OPTIONAL
                groups.pop().end = index + 1
    return top


def _add_branch(group: _Group, branch: _Branch, position: int) -> None:
    branch.outcomes = group.otherwise.copy()
    if test := test_at(position):
        branch.outcomes[abs(test)] = test > 0
        if not group.is_by_macro:
            group.otherwise[abs(test)] = test < 0
    group.branches.append(branch)


def _contents(texts: list[str], brace: int, previous: str, blocks: list[int]) -> int:
    if previous == "=":
        return _ENTRIES
    if "enum" in texts[max(0, brace - 2) : brace]:
        return _OTHER
    if previous == "(":
        return _BLOCK
    if previous in TAG_WORDS or (brace > 1 and texts[brace - 2] in TAG_WORDS):
        return _MEMBERS
    if blocks and blocks[-1] > _MEMBERS:
        return blocks[-1]
    if previous != ")" or not blocks:
        return _BLOCK
    depth = 0
    for index in range(brace - 1, 0, -1):
        if texts[index] == ")":
            depth += 1
        elif texts[index] == "(":
            depth -= 1
            if depth == 0:  # a cast before the brace makes a compound literal
                is_cast = not is_identifier(texts[index - 1]) or texts[index - 1] == "return"
                return _OTHER if is_cast else _BLOCK
    return _BLOCK


def _classify(tokens: Tokens, branch: _Branch, at_boundary: bool) -> None:
    """`at_boundary`: the branch starts where a statement, a member or an entry could."""
    texts = tokens.texts
    boundary = branch.start if at_boundary else -1
    for group in branch.groups:
        before = texts[group.start - 1] if group.start else ""
        by_macro = group.is_by_macro
        at_start = group.start == boundary or before in _BEFORE_ITEM[group.holder]
        if group.holder == _BLOCK:
            may_start = at_start or (
                (by_macro or before == ":") and starts_statement(texts, group.start)
            )
            group.whole = may_start and _holds_statements(texts, group, by_macro)
        elif group.holder == _MEMBERS:
            group.whole = at_start and _all_end_in(texts, group, ";")
        elif group.holder == _ENTRIES and not by_macro:
            is_last = group.end < len(texts) and texts[group.end] == "}"
            group.whole = at_start and _all_end_in(texts, group, "" if is_last else ",")
        at_start = at_start or group.whole
        if group.whole:
            boundary = group.end
        elif by_macro and group.in_code and before in _BEFORE_OPERAND:
            group.whole = _holds_operands(texts, group)
        for inner in group.branches:
            _classify(tokens, inner, at_start)


def _holds_statements(texts: list[str], group: _Group, by_macro: bool) -> bool:
    if not by_macro and _real_token(texts, group.end, 1, len(texts)) == "else":
        return False
    for branch in group.branches:
        last = _real_token(texts, branch.end - 1, -1, branch.start - 1)
        if last not in ("", ";", "}", ":") or not _is_balanced(texts, branch):
            return False
        if _real_token(texts, branch.start, 1, branch.end) == "else":
            return False
    return True


def _all_end_in(texts: list[str], group: _Group, ending: str) -> bool:
    for branch in group.branches:
        last = _real_token(texts, branch.end - 1, -1, branch.start - 1)
        if (ending and last and last != ending) or not _is_balanced(texts, branch):
            return False
    return True


def _holds_operands(texts: list[str], group: _Group) -> bool:
    following = texts[group.end] if group.end < len(texts) else ""
    if is_identifier(following) or following in ("{", "*", OPEN):
        return False
    for branch in group.branches:
        first = texts[branch.start]
        if branch.end == branch.start + 1 and first[0].isdigit():
            continue
        if branch.end == branch.start + 1 and is_identifier(first) and _is_value(texts, group):
            continue
        opening = branch.start + 1 if is_identifier(first) else branch.start
        if opening >= branch.end or texts[opening] != "(":
            return False
        if first in _NOT_CALLED or first in STATEMENT_WORDS:
            return False
        if closing_bracket(texts, opening) != branch.end - 1:
            return False
    return True


def _is_value(texts: list[str], group: _Group) -> bool:
    """Whether a lone name here can only be read, as against being a type, a callee or a target."""
    following = texts[group.end] if group.end < len(texts) else ""
    return texts[group.start - 1] in ("=", "return") and following in (";", ",", "}")


def _real_token(texts: list[str], index: int, step: int, limit: int) -> str:
    while index != limit and texts[index] in MARKERS:
        index += step
    return "" if index == limit else texts[index]


def _is_balanced(texts: list[str], branch: _Branch) -> bool:
    depth = 0
    for index in range(branch.start, branch.end):
        text = texts[index]
        if text == "{" or text == "(":
            depth += 1
        elif text == "}" or text == ")":
            depth -= 1
            if depth < 0:
                return False
    return depth == 0


def _first_unread(branch: _Branch) -> list[_Branch]:
    """The branches that lead to one which no reading has held yet, the innermost first."""
    if not branch.read:
        return [branch]
    for group in branch.groups:
        for inner in group.branches:
            if path := _first_unread(inner):
                return [*path, branch]
    return []


def _choose(branch: _Branch, forced: list[_Branch], decided: dict[int, bool]) -> None:
    """Pick a branch of each group that splits syntax, and add what that decides."""
    for group in branch.groups:
        if group.whole:
            for inner in _possible(group, forced, decided):
                _choose(inner, forced, decided)
            continue
        ordered = [each for each in group.branches if each.likely] + group.branches
        allowed = [each for each in group.branches if each in forced]
        allowed = allowed or [each for each in ordered if _agrees(each, decided)]
        group.chosen = next((each for each in allowed if _first_unread(each)), None)
        if group.chosen is None and (allowed or not group.is_optional):
            group.chosen = next(iter(allowed or ordered), None)
        if group.chosen is not None:
            decided.update(group.chosen.outcomes)
            _choose(group.chosen, forced, decided)


def _possible(group: _Group, forced: list[_Branch], decided: dict[int, bool]) -> list[_Branch]:
    found = [each for each in group.branches if each in forced or _agrees(each, decided)]
    return found or (group.branches if group.is_by_macro else [])


def _agrees(branch: _Branch, decided: dict[int, bool]) -> bool:
    return all(decided.get(test, outcome) == outcome for test, outcome in branch.outcomes.items())


def _read_branch(
    tokens: Tokens, branch: _Branch, forced: list[_Branch], decided: dict[int, bool], out: Tokens
) -> None:
    branch.read = True
    index = branch.start
    for group in branch.groups:
        out.extend(tokens.part(index, group.start))
        index = group.end
        if group.whole:
            out.add(OPEN, tokens.positions[group.start])
            possible = _possible(group, forced, decided)
            for inner in possible if group.is_by_macro else group.branches:
                out.add(BRANCH, tokens.positions[inner.start - 1])
                if inner in possible:
                    _read_branch(tokens, inner, forced, decided, out)
            out.add(tokens.texts[index - 1], tokens.positions[index - 1])
        elif group.chosen is not None:
            _read_branch(tokens, group.chosen, forced, decided, out)
    out.extend(tokens.part(index, branch.end))
