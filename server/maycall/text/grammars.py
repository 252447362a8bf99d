"""The C inside the input of yacc or lex, with everything else blanked so that positions stay."""

import re

_CODE_BLOCK = re.compile(r"^%\{(.*?)^%\}", re.M | re.S)
_SECTION = re.compile(r"^%%", re.M)
_TOKEN = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)+'|[{}]""", re.S)
_VALUE = re.compile(r"\$<\w+>|@(?=[$\d])")  # `$<node>1` and `@1`, which are no words of C
_NOT_A_NEWLINE = re.compile(r"[^\n]")


def c_of_grammar(text: str, has_actions: bool) -> str:
    """`has_actions`: it is yacc's, whose actions become the body of `yyparse`."""
    starts = [each.start() for each in _SECTION.finditer(text)][:2]
    rules, rest = (*starts, len(text), len(text))[:2]
    parts: list[str] = []
    done = 0
    for block in _CODE_BLOCK.finditer(text, 0, rules):
        parts += [_blank(text[done : block.start(1)]), block[1]]
        done = block.end(1)
    parts.append(_blank(text[done:rules]))
    body = text[rules + 2 : rest]
    parts.append(f"int yyparse(void) {{{_actions(body)}}} " if has_actions else _blank(body))
    return "".join(parts) + text[rest + 2 :]


def _actions(rules: str) -> str:
    parts: list[str] = []
    done = depth = 0
    for token in _TOKEN.finditer(rules):
        if token[0] == "{" and not depth:
            parts.append(_blank(rules[done : token.start()]))
            done = token.start()
        depth = max(0, depth + (token[0] == "{") - (token[0] == "}"))
        if token[0] == "}" and not depth:
            parts.append(_VALUE.sub(lambda value: "$" * len(value[0]), rules[done : token.end()]))
            done = token.end()
    return "".join(parts) + _blank(rules[done:])


def _blank(text: str) -> str:
    return _NOT_A_NEWLINE.sub(" ", text)
