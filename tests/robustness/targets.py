"""What the fuzzer and the property tests run: the front end on one text, and what must hold."""

import contextlib
import re
from pathlib import Path

from maycall.facts.recordings import Chunk, SourceFile
from maycall.facts.units import UnitReader
from maycall.limits import LimitError
from maycall.preprocess.directives import FileReader
from maycall.preprocess.expansion import COMPUTED
from maycall.preprocess.lexer import lex
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import Tokens, line_of

FIXTURES = Path(__file__).parents[2] / "fixtures"
PROGRAMS = Path(__file__).parents[1] / "facts" / "programs"
WORDS = [
    *(f"\n#{name} " for name in "if ifdef ifndef elif else endif define undef error".split()),
    *('\n#include "self.h"\n', "\n#pragma weak a=b\n", '\n#pragma push_macro("A")\n', "\\\n"),
    *(
        "\n#define F(x,...) ",
        "\n#ifdef A\n",
        "\n#else\n",
        "\n#endif\n",
        "\n}\n",
        "(*f)",
        "((",
        "))",
    ),
    *"""## # defined __VA_ARGS__ __VA_OPT__( __LINE__ __COUNTER__ __has_include( A F( /* */ // ' "
    ( ) [ ] { } [[ ]] ; , : :: ? = * & && -> . ... @ ^ <% %> 0 1 0x 1e+ 'a' L"s" struct union enum
    typedef static extern void int char auto typeof( sizeof _Generic( _Atomic _BitInt __auto_type
    __attribute__(( alias( section( cleanup( ifunc( weak asm __builtin_offsetof( offsetof( va_arg(
    __builtin_choose_expr( memcpy( realloc( dlsym( __atomic_exchange( if else for while do switch
    case default goto return break __try __except class template UNKNOWN""".split(),
]


def seeds():
    """Pieces of the fixtures, short enough to run thousands of times."""
    for path in sorted([*FIXTURES.rglob("*.[ch]"), *PROGRAMS.glob("*.txt")]):
        text = re.sub(r"//.*|== .*", "", path.read_text(encoding="utf-8"))
        yield from (text[start : start + 700] for start in range(0, len(text), 600))


def preprocess(text):
    lexed = lex(text)
    reader = FileReader(Table(_predefined()), "main.c", _is_decided(text), lambda include: False)
    out = Tokens([], [])
    with contextlib.suppress(LimitError):
        stop = reader.run(lexed, 0, 0, out)
        while stop.include or stop.leaves:
            stop = reader.run(lexed, stop.index, 0, out)
        reader.finish(out)
    assert lexed.line_count == text.count("\n") + 1
    assert len(out.texts) == len(out.positions)
    assert all(out.texts)
    assert all(1 <= line_of(position) <= lexed.line_count for position in out.positions)


def lower(text):
    """The text is also the only header that can be found, under the name `self.h`."""
    header = SourceFile("self.h", [Chunk(lex(text))], False)

    def find(include, includer):
        return header if include.spelling == "self.h" and includer == "main.c" else None

    reader = UnitReader("main.c", find, _predefined(), _is_decided(text), {})
    reader.read(SourceFile("main.c", [Chunk(lex(text))], False), False)
    items = [item for part in reader.parts for item in part.items]
    for item in items:
        spans, edges = item.spans()
        assert all(max(edge) < len(spans) for edge in edges)
        assert all(item.locate(fact.at).line <= text.count("\n") + 1 for fact in item.facts)
    return items


def _predefined():
    return dict.fromkeys(("__LINE__", "__FILE__", "__COUNTER__"), COMPUTED)


def _is_decided(text):
    return len(text) % 4 == 0
