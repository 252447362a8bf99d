"""Cut expanded tokens into segments: the shortest runs that can be parsed alone.

A segment is nearly always one top-level item. It is longer where a conditional holds half an item,
and it is cut short where brackets do not match, so that broken code costs only itself.
"""

from typing import Final

from maycall.preprocess.tokens import (
    CLOSE,
    CLOSE_OPTIONAL,
    FROM_MACRO,
    MARKERS,
    OPEN,
    SPACED,
    Tokens,
    is_identifier,
    starts_line,
)

STATEMENT_WORDS: Final = frozenset(
    "if else for while do switch case default return goto break continue".split()
)
_LONGEST_HEADER: Final = 400
_MOST_OLD_PARAMETERS: Final = 64


class Segment:
    def __init__(self, start: int, end: int, has_groups: bool, conditionals: int) -> None:
        self.start = start
        self.end = end
        self.has_groups = has_groups
        self.conditionals = conditionals  # undecided ones that are open where it starts


class _OpenGroup:
    def __init__(self, depth: int) -> None:
        self.depth = depth  # of brackets, where it opened
        self.first_depth = -1  # where its first branch ended
        self.first_complete = False


class Segmenter:
    """Holds the tokens that do not make a whole segment yet."""

    def __init__(self) -> None:
        self.pending = Tokens([], [])
        self.conditionals = 0
        self.inside_brackets = False  # the pending tokens stop in a body or an initializer

    def take(self, final: bool) -> tuple[Tokens, list[Segment]]:
        tokens = self.pending
        texts = tokens.texts
        segments: list[Segment] = []
        self.inside_brackets = False
        index = self._skip_markers(texts, 0)
        while index < len(texts):
            segment = self._next(tokens, index, final)
            if segment is None:
                break
            if texts[index] == "{":
                _take_old_style_header(texts, segments, segment)
            segments.append(segment)
            index = self._skip_markers(texts, segment.end)
        self.pending = tokens.part(index, len(texts))
        return tokens, segments

    def _skip_markers(self, texts: list[str], index: int) -> int:
        while index < len(texts) and (texts[index] in MARKERS or texts[index] == ";"):
            self._count(texts[index])
            index += 1
        return index

    def _count(self, marker: str) -> None:
        if marker == OPEN:
            self.conditionals += 1
        elif marker == CLOSE or marker == CLOSE_OPTIONAL:
            self.conditionals = max(0, self.conditionals - 1)

    def _next(self, tokens: Tokens, start: int, final: bool) -> Segment | None:
        texts = tokens.texts
        positions = tokens.positions
        groups: list[_OpenGroup] = []
        has_groups = False
        depth = 0
        complete = False
        is_body = True  # the braces at depth 0 are a function's
        margin_brace = -1  # the first `}` in the first column
        end = -1
        for index in range(start, len(texts)):
            text = texts[index]
            if len(text) == 1:
                code = ord(text[0])
                complete = False
                if code == 40 or code == 91:  # ( [
                    depth += 1
                elif code == 41 or code == 93:  # ) ]
                    depth = max(0, depth - 1)
                elif code == 123:  # {
                    if depth == 0 and is_body:
                        is_body = not _opens_type(texts, start, index)
                    depth += 1
                elif code == 125:  # }
                    depth = max(0, depth - 1)
                    complete = depth == 0 and is_body
                    if margin_brace < 0 and _is_at_margin(positions[index]):
                        margin_brace = index
                    if depth == 0 and not is_body:
                        is_body = "=" not in texts[start : min(index, start + _LONGEST_HEADER)]
                elif depth == 0:
                    complete = code == 59  # ;
                    is_body = complete or (is_body and code != 61)  # =
            elif ord(text[0]) == 35 and text in MARKERS:
                has_groups = True
                if text == OPEN:
                    groups.append(_OpenGroup(depth))
                elif texts[index - 1] != OPEN:
                    if not groups:
                        groups.append(_OpenGroup(0))  # it opened before this segment
                    group = groups[-1]
                    if group.first_depth < 0:
                        group.first_depth = depth
                        group.first_complete = complete
                    depth = group.depth
                    if text == CLOSE or text == CLOSE_OPTIONAL:
                        groups.pop()
                        depth = group.first_depth
                        complete = complete and group.first_complete
            else:
                complete = False
                if depth > 0 and starts_line(positions[index]) and _starts_function(tokens, index):
                    if not groups or groups[-1].depth > 0:
                        end = index if margin_brace < 0 else margin_brace + 1
                        break
            if complete and not groups:
                end = index + 1
                break
        if end < 0:
            if not final:
                self.inside_brackets = depth > 0 or texts[-1] in ("=", ",")
                return None
            end = margin_brace + 1 if depth > 0 and margin_brace >= 0 else len(texts)
        segment = Segment(start, end, has_groups, self.conditionals)
        if has_groups:
            for index in range(start, end):
                self._count(texts[index])
        return segment


def _is_at_margin(position: int) -> bool:
    return starts_line(position) and not position & FROM_MACRO


def _opens_type(texts: list[str], start: int, brace: int) -> bool:
    """Whether the `{` follows `struct`, `union` or `enum` with no parameter list between."""
    depth = 0
    for index in range(brace - 1, max(start, brace - _LONGEST_HEADER) - 1, -1):
        text = texts[index]
        if text == ")":
            depth += 1
        elif text == "(":
            depth -= 1
            if depth == 0 and not texts[index - 1].startswith("__"):
                return False
            if depth == 0 and index + 1 < brace and texts[index - 2] not in _TYPE_WORDS:
                return False
        elif depth == 0 and text in _TYPE_WORDS:
            return True
        elif depth == 0 and (text == ";" or text == "}" or text == "*"):
            return False
    return False


_TYPE_WORDS: Final = frozenset(("struct", "union", "enum"))


def _starts_function(tokens: Tokens, start: int) -> bool:
    """Whether `type name(...) {` starts here, in the first column."""
    texts = tokens.texts
    if (tokens.positions[start] | SPACED) == (tokens.positions[start - 1] | SPACED):
        return False  # the middle of a macro's body
    if tokens.positions[start] & FROM_MACRO and texts[start - 1] != "}":
        return False
    words = 0
    depth = 0
    for index in range(start, min(len(texts), start + _LONGEST_HEADER)):
        text = texts[index]
        if text == "{":
            return depth == 0 and texts[index - 1] == ")" and words > 1
        if text == "(":
            depth += 1
        elif text == ")":
            depth -= 1
        elif text == ";" or text == "}" or depth < 0:
            return False
        elif depth == 0 and text != "*":
            if text in STATEMENT_WORDS or not is_identifier(text):
                return False
            if texts[index - 1] != ")":
                words += 1
            elif not text.startswith("__"):
                return False
    return False


def _take_old_style_header(texts: list[str], segments: list[Segment], body: Segment) -> None:
    """Join a K&R body to its header and parameter declarations, which ended in `;`."""
    for number in range(len(segments) - 1, max(-1, len(segments) - _MOST_OLD_PARAMETERS), -1):
        earlier = segments[number]
        if texts[earlier.end - 1] != ";":
            return
        for index in range(earlier.start, earlier.end - 1):
            if texts[index] == ")" and is_identifier(texts[index + 1]):
                body.start = earlier.start
                body.has_groups = not MARKERS.isdisjoint(texts[body.start : body.end])
                del segments[number:]
                return
