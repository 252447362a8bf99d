"""Cut expanded tokens into segments: the shortest runs that can be parsed alone.

A segment is nearly always one top-level item. It is longer where a conditional holds half an item,
and it is cut short where brackets do not match, so that broken code costs only itself.
"""

from typing import Final

from maycall import limits
from maycall.preprocess.tokens import (
    CLOSE,
    CLOSE_OPTIONAL,
    FROM_MACRO,
    MARKERS,
    OPEN,
    SPACED,
    Tokens,
    is_identifier,
    line_of,
    starts_line,
)
from maycall.syntax.old_style import TAG_WORDS, listed_names, old_style_body

STATEMENT_WORDS: Final = frozenset(
    "if else for while do switch case default return goto break continue".split()
)
_STARTS_HEADER: Final = frozenset(("static", "void", "int", "unsigned"))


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
        self._is_unclosed = False  # a segment has run to the end of the tokens, and been cut back

    def take(self, final: bool) -> tuple[Tokens, list[Segment]]:
        tokens = self.pending
        texts = tokens.texts
        segments: list[Segment] = []
        self.inside_brackets = self._is_unclosed = False
        index = self._skip_markers(texts, 0)
        while index < len(texts):
            segment = self._next(tokens, index, final)
            if segment is None:
                break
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
        elif marker in (CLOSE, CLOSE_OPTIONAL):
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
        body = -1  # where a K&R definition's body opens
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
                    if depth == 0 and code == 41 and index > body:
                        body = _old_style_body(texts, start, index)
                elif code == 123:  # {
                    if index == body:
                        is_body = True
                    elif depth == 0 and is_body:
                        is_body = not _opens_type(texts, start, index)
                    depth += 1
                elif code == 125:  # }
                    depth = max(0, depth - 1)
                    complete = depth == 0 and is_body
                    if _is_at_margin(positions[index]):
                        margin_brace = index if margin_brace < 0 else margin_brace
                        complete = complete or (self._is_unclosed and depth > 0)
                    elif complete and not groups and _is_one_too_many(tokens, start, index):
                        texts[index] = ";"
                        depth = 1
                        complete = False
                    if depth == 0 and not is_body:
                        is_body = "=" not in texts[start : min(index, start + limits.HEADER_TOKENS)]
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
                    if text in (CLOSE, CLOSE_OPTIONAL):
                        groups.pop()
                        depth = group.first_depth
                        complete = complete and group.first_complete
            else:
                complete = False
                if depth > 0 and starts_line(positions[index]) and _starts_function(tokens, index):
                    if not groups or groups[-1].depth > 0:
                        end = _cut(tokens, start, index, margin_brace)
                        break
            if complete and not groups and index > body:
                end = index + 1
                break
        if end < 0:
            if not final:
                self.inside_brackets = (
                    depth > 0
                    or texts[-1] in ("=", ",")
                    or (texts[-1] == ")" and texts[start] in _STARTS_HEADER)
                )
                return None
            end = _cut(tokens, start, len(texts), margin_brace) if depth > 0 else len(texts)
            self._is_unclosed = margin_brace >= 0
        segment = Segment(start, end, has_groups, self.conditionals)
        if has_groups:
            for index in range(start, end):
                self._count(texts[index])
        return segment


def _is_at_margin(position: int) -> bool:
    return starts_line(position) and not position & FROM_MACRO


def _cut(tokens: Tokens, start: int, limit: int, margin_brace: int) -> int:
    """Where an item whose brackets never close most likely ends, by its layout."""
    if margin_brace >= 0:
        return margin_brace + 1
    texts = tokens.texts
    positions = tokens.positions
    for index in range(start + 1, limit - 1):
        if _is_at_margin(positions[index]) and is_identifier(texts[index]):
            is_apart = line_of(positions[index]) > line_of(positions[index - 1]) + 1
            if is_apart and texts[index] not in STATEMENT_WORDS and texts[index + 1] != ":":
                return index if limit - index < limits.STRAY_TOKENS else limit
    return limit


def _is_one_too_many(tokens: Tokens, start: int, brace: int) -> bool:
    """Whether indented statements follow a body's end, up to a `}` in the first column."""
    texts = tokens.texts
    positions = tokens.positions
    if not _is_at_margin(positions[start]) or positions[brace] & FROM_MACRO:
        return False
    depth = 0
    for index in range(brace + 1, min(len(texts), brace + limits.STRAY_TOKENS)):
        if starts_line(positions[index]) or texts[index] in MARKERS:
            return texts[index] == "}" and depth == 0 and texts[index - 1] in (";", "}")
        depth += (texts[index] == "{") - (texts[index] == "}")
    return False


def _opens_type(texts: list[str], start: int, brace: int) -> bool:
    """Whether the `{` follows `struct`, `union` or `enum` with no parameter list between."""
    depth = 0
    for index in range(brace - 1, max(start, brace - limits.HEADER_TOKENS) - 1, -1):
        text = texts[index]
        if text == ")":
            depth += 1
        elif text == "(":
            depth -= 1
            if depth == 0 and not texts[index - 1].startswith("__"):
                return False
            if depth == 0 and index + 1 < brace and texts[index - 2] not in TAG_WORDS:
                return False
        elif depth == 0 and text in TAG_WORDS:
            return True
        elif depth == 0 and (text == ";" or text == "}" or text == "*"):
            return False
    return False


def _starts_function(tokens: Tokens, start: int) -> bool:
    """Whether `type name(...) {` starts here, in the first column."""
    texts = tokens.texts
    if (tokens.positions[start] | SPACED) == (tokens.positions[start - 1] | SPACED):
        return False  # the middle of a macro's body
    if tokens.positions[start] & FROM_MACRO and texts[start - 1] != "}":
        return False
    words = 0
    depth = 0
    for index in range(start, min(len(texts), start + limits.HEADER_TOKENS)):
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


def _old_style_body(texts: list[str], start: int, closing: int) -> int:
    """Where the body opens, if the `)` ends the header of a K&R definition; or else -1."""
    following = texts[closing + 1] if closing + 1 < len(texts) else ""
    if following == "__attribute__" or not (is_identifier(following) or following in MARKERS):
        return -1
    for index in range(closing - 1, max(start + 1, closing - limits.DECLARATOR_TOKENS), -1):
        if texts[index - 1] == ")" and texts[index - 2] == ")":
            body = old_style_body(texts, listed_names(texts, index - 2), closing + 1)
            if body >= 0:  # `void (*signal(number, handler))()`
                return body
    return old_style_body(texts, listed_names(texts, closing), closing + 1)
