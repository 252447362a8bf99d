"""Cut text into blocks: runs of tokens, runs of #defines, and other directives.

One regular expression reads the whole text. Its third group takes everything that needs more than
an append (directives, spliced lines, digraphs), so the common token costs one test. A macro's body
stays text until the macro is used: most never are. Words are interned, so that the tables of names
compare them by address.
"""

import re
from sys import intern
from typing import Final

from maycall import limits
from maycall.preprocess.tokens import (
    FLAG_BITS,
    LAST_COLUMN,
    LINE_SHIFT,
    SPACED,
    Tokens,
    is_identifier,
)

_COMMENT: Final = r"/\*[^*]*+\*++(?:[^/*][^*]*+\*++)*+/|//(?:[^\n\\]++|\\\n?)*+"
_SPACE: Final = rf"(?:[\s\x00\x1a\u200b\u2060\ufeff]++|{_COMMENT}|\\[ \t]*+\n)*+"
_WIDE_SPACES: Final = r"\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
# Letters, digits, `_`, `$`, and all beyond ASCII but the spaces of text pasted from a web page.
_WORD: Final = rf"[^\x00-\x23\x25-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f{_WIDE_SPACES}]"
_ZERO_WIDTH_SPACES: Final = str.maketrans("\u200b\u2060\ufeff", "   ")
_ESCAPE: Final = r"\\u[0-9a-fA-F]{4}|\\U000[0-9a-fA-F]{5}"
_ESCAPED_WORD: Final = rf"(?:{_WORD}++|{_ESCAPE})++(?:\\\n{_WORD}++)*+"
_AT_WORDS: Final = "far|near|tiny|interrupt|eeprom|inline|nostack|svlreg"  # Cosmic's keywords
_LITERAL: Final = r"""(?:"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)++')"""
_SPLICED_LITERAL: Final = r"""(?:"(?:[^"\\\n]++|\\[\s\S])*+"|'(?:[^'\\\n]++|\\[\s\S])++')"""
_NUMBER: Final = r"\.?[0-9](?:[eEpP][-+]|[\w.$]|'\w)*+"
_OPERATOR: Final = r"->|\+\+|--|<<=?|>>=?|&&|\|\||\.\.\.|[-+*/%&|^<>=!]="
_DIRECTIVE: Final = (
    rf"""(?:\#|%:)(?:[^\n\\/"']++|\\[ \t]*+\n|{_COMMENT}|{_SPLICED_LITERAL}|\\["']?|[/"'])*+"""
)
_TEXT_TOKEN: Final = re.compile(
    rf"""({_SPACE})(?:([A-Za-z_]{_WORD}*+(?![\\"'])|[(),;{{}}\[\]]|{_OPERATOR}"""
    rf"""|[-*=+&|^!?~>](?!\\\n[-+<>=&|])|{_LITERAL}|{_NUMBER}(?!\\))"""
    rf"""|({_DIRECTIVE}|(?:u8|[LuU])?{_SPLICED_LITERAL}|{_ESCAPED_WORD}|@(?:{_AT_WORDS})\b"""
    r"""|\\["']|[-+<>=&|]\\\n[-+<>=&|]|<%|%>|<:|:>|/\*.*|.|\Z))"""
)
_LINE_TOKEN: Final = re.compile(
    rf"(\s*+)((?:u8|[LuU])?{_LITERAL}|{_NUMBER}|{_WORD}++|{_OPERATOR}|\#\#|%:%:|%:|\S)"
)
_LITERAL_OR_COMMENT: Final = re.compile(rf"({_LITERAL})|{_COMMENT}")
_SPLICE: Final = re.compile(r"\\[ \t]*\n")
_PARTS: Final = re.compile(rf"(?:\#|%:)\s*+([a-z_]*+)\s*+({_WORD}*+)(.*)", re.DOTALL)
_NOT_DEFINED: Final = re.compile(r"!\s*defined\s*\(?\s*(\w+)\s*\)?")
# A comment that runs over the end of a function and into another comment is being typed.
_RUNAWAY_COMMENT: Final = re.compile(r"/\*(?=(?>(?:(?!\*/).)*?\n\})(?:(?!\*/).)*?\s/\*)", re.DOTALL)
_DIGRAPHS: Final = {"<%": "{", "%>": "}", "<:": "[", ":>": "]", "%:": "#", "%:%:": "##"}
_TRIGRAPH: Final = re.compile(r"(?:\?\?[=()<>!-])++")
_TRIGRAPHS: Final = str.maketrans("=()<>!-", "#[]{}|~", "?")
_UNIVERSAL_NAME: Final = re.compile(_ESCAPE)


class Block:
    def __init__(self, line: int) -> None:
        self.line = line


class Text(Block):
    def __init__(self, line: int, tokens: Tokens) -> None:
        super().__init__(line)
        self.tokens = tokens


class Definitions(Block):
    """Consecutive #defines of different names."""

    def __init__(self, line: int) -> None:
        super().__init__(line)
        self.macros: dict[str, str] = {}


class Directive(Block):
    def __init__(self, line: int, name: str, operand: str) -> None:
        super().__init__(line)
        self.name = name
        self.operand = operand
        self.guards = ""  # the macro, if this is the test of `#ifndef X` `#define X`


class Lexed:
    def __init__(self, blocks: list[Block], line_count: int, open_comment: bool) -> None:
        self.blocks = blocks
        self.line_count = line_count
        self.open_comment = open_comment  # a comment was not closed, and ended with its line
        self.lines_above = 0  # of the same text, in other pieces

    def size(self) -> int:
        """In tokens; a directive counts as one."""
        size = len(self.blocks)
        for block in self.blocks:
            if isinstance(block, Text):
                size += len(block.tokens.texts)
            elif isinstance(block, Definitions):
                size += len(block.macros)
        return size


def lex(text: str) -> Lexed:
    """Lines count from 1."""
    if "??" in text:
        text = _TRIGRAPH.sub(_trigraphs_spelt, text)
    tail = text.rfind("*/") + 2
    if text.count("/*", tail) <= limits.OPEN_COMMENTS:
        return _lex(text, True)
    lexed = _lex(text[:tail] + text[tail:].replace("/*", "//"), True)
    lexed.open_comment = True
    return lexed


def _lex(text: str, may_mend: bool) -> Lexed:
    blocks: list[Block] = []
    texts: list[str] = []
    positions: list[int] = []
    line = 1
    column = 0
    first_on_line = True
    open_comment = False
    matches: list[tuple[str, str, str]] = _TEXT_TOKEN.findall(text)
    for space, token, rare in matches:
        flags = 0
        if space:
            flags = SPACED
            if len(space) > 1 and "\n" in space:
                if may_mend and "\n}" in space and _RUNAWAY_COMMENT.search(space):
                    mended = _close_runaway_comments(text)
                    may_mend = False
                    if mended != text:
                        lexed = _lex(mended, False)
                        lexed.open_comment = True
                        return lexed
                line += space.count("\n")
                column = len(space) - space.rfind("\n") - 1
                first_on_line = True
            elif space == "\n":
                line += 1
                column = 0
                first_on_line = True
            else:
                column += len(space)
        position = (line << LINE_SHIFT) | (min(column, LAST_COLUMN) << FLAG_BITS) | flags
        if token:
            texts.append(intern(token) if len(token) > 1 and is_identifier(token) else token)
            positions.append(position)
            column += len(token)
        elif rare.startswith(("#", "%:")):
            if first_on_line:
                if texts:
                    blocks.append(Text(line, Tokens(texts, positions)))
                    texts = []
                    positions = []
                _add_directive(blocks, line, rare)
        elif rare.startswith("/*"):
            open_comment = True
        elif rare:
            texts.append(_DIGRAPHS.get(rare) or _plainly_spelt(rare))
            positions.append(position)
            column += len(rare)
        if rare and "\n" in rare:
            line += rare.count("\n")
            column = len(rare) - rare.rfind("\n") - 1
        first_on_line = False
    if texts:
        blocks.append(Text(line, Tokens(texts, positions)))
    _mark_guards(blocks)
    return Lexed(blocks, line, open_comment)


def lex_line(text: str, position: int = 0) -> Tokens:
    """The tokens of a directive's operand, which holds no comment, all at one position."""
    tokens = Tokens([], [])
    matches: list[tuple[str, str]] = _LINE_TOKEN.findall(text)
    for space, token in matches:
        tokens.add(intern(_DIGRAPHS.get(token, token)), position | SPACED if space else position)
    return tokens


def whole_file_guard(blocks: list[Block]) -> str:
    """The macro whose being defined leaves nothing of the file, if there is one."""
    depth = 0
    guard = ""
    for index, block in enumerate(blocks):
        if not isinstance(block, Directive):
            if depth == 0:
                return ""
        elif block.name.startswith("if"):
            guard = block.guards if index == 0 else guard
            depth += 1
        elif block.name == "endif":
            depth -= 1
            if depth == 0:
                return guard if index == len(blocks) - 1 else ""
        elif depth == 0 or (depth == 1 and block.name.startswith("el")):
            return ""
    return ""


def _trigraphs_spelt(match: re.Match[str]) -> str:
    """Padded, so that columns stay."""
    written: str = match[0]
    return written.translate(_TRIGRAPHS).ljust(len(written))


def _plainly_spelt(token: str) -> str:
    if token.startswith("@") and len(token) > 1:
        return "__" + token[1:]
    if "\\" not in token:
        return token
    token = token.replace("\\\n", "")
    return token if token.endswith(('"', "'")) else _UNIVERSAL_NAME.sub(_named_character, token)


def _named_character(match: re.Match[str]) -> str:
    code = int(match[0][2:], 16)
    return chr(code) if code >= 0xA0 and not 0xD800 <= code < 0xE000 else "_"


def _drop_assembly(blocks: list[Block]) -> None:
    """Drop the text since `#asm` or `#pragma asm`."""
    for index in range(len(blocks) - 1, -1, -1):
        block = blocks[index]
        if isinstance(block, Directive) and _assembly_word(block).endswith("asm"):
            if _assembly_word(block) == "asm":
                blocks[index:] = [each for each in blocks[index:] if not isinstance(each, Text)]
            return


def _assembly_word(directive: Directive) -> str:
    return directive.operand.lower() if directive.name == "pragma" else directive.name


def _add_directive(blocks: list[Block], line: int, text: str) -> None:
    if not text.isascii():
        text = text.translate(_ZERO_WIDTH_SPACES)
    words = text.split(None, 3)
    if len(words) == 3 and words[0] == "#define" and words[1].isidentifier() and words[2].isalnum():
        _add_definition(blocks, line, words[1], " " + words[2])  # most are, by the million
        return
    if "\n" in text:
        text = _SPLICE.sub("", text)
    if "/*" in text or "//" in text:
        text = _LITERAL_OR_COMMENT.sub(_literal_or_space, text)
    match = _PARTS.match(text)
    assert match
    name: str = match[1]
    word: str = match[2]
    rest: str = match[3].rstrip()
    if name != "define":
        directive = Directive(line, name, word + rest)
        if _assembly_word(directive) == "endasm":
            _drop_assembly(blocks)
        blocks.append(directive)
    elif word:
        _add_definition(
            blocks, line, word, rest if not rest or rest[0] == "(" else " " + rest.lstrip()
        )


def _add_definition(blocks: list[Block], line: int, name: str, definition: str) -> None:
    last = blocks[-1] if blocks else None
    if not isinstance(last, Definitions) or name in last.macros:
        last = Definitions(line)
        blocks.append(last)
    last.macros[intern(name)] = definition


def _literal_or_space(match: re.Match[str]) -> str:
    return match[1] or " "


def _mark_guards(blocks: list[Block]) -> None:
    for index in range(len(blocks) - 2):
        test = blocks[index]
        following = blocks[index + 1]
        if not isinstance(test, Directive) or not isinstance(following, Definitions):
            continue
        match = _NOT_DEFINED.fullmatch(test.operand) if test.name == "if" else None
        name = test.operand if test.name == "ifndef" else match[1] if match else ""
        body = following.macros.get(name)
        after = blocks[index + 2]
        # `#ifndef X` `#define X 1` `#endif` gives a default, which a build may override.
        is_default = isinstance(after, Directive) and after.name in ("endif", "else")
        if body == "" or (body == " 1" and not (is_default and len(following.macros) == 1)):
            test.guards = name


def _close_runaway_comments(text: str) -> str:
    """Make each runaway comment end with its line, keeping every offset."""
    parts: list[str] = []
    done = 0
    match = _LITERAL_OR_COMMENT.search(text)
    while match and len(parts) < limits.OPEN_COMMENTS:
        resume = match.end()
        if _RUNAWAY_COMMENT.match(match[0]):
            parts.append(text[done : match.start()] + "//")
            done = match.start() + 2
            resume = text.index("\n", done)
        match = _LITERAL_OR_COMMENT.search(text, resume)
    return "".join(parts) + text[done:]
