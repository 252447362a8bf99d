"""The preprocessor gives the tokens that `gcc -E` gives."""

import random
import shutil
import subprocess

import pytest

from maycall.facts.recordings import Chunk, SourceFile
from maycall.facts.units import UnitReader
from maycall.preprocess.lexer import lex, lex_line
from maycall.preprocess.open_macros import OPEN
from maycall.preprocess.tokens import FROM_MACRO, Tokens, line_of
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.predefined import predefined_macros
from support import write

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is the oracle")
FOLDERS = ("first", "second")


def preprocess(root):
    def find(include, includer):
        folders = ["", *FOLDERS] if include.quoted else list(FOLDERS)
        if include.is_next:
            folders = folders[folders.index(includer.rpartition("/")[0]) + 1 :]
        names = [f"{folder}/{include.spelling}".lstrip("/") for folder in folders]
        return next((load(name) for name in names if (root / name).is_file()), None)

    def load(name):
        return SourceFile(name, [Chunk(lex((root / name).read_text()))], False)

    macros = predefined_macros(CompileOptions(from_build=True), False).copy()
    del macros[OPEN]  # as for a system header, every conditional is decided
    reader = UnitReader("main.c", find, macros, True, {})
    reader.transcript = Tokens([], [])
    reader.read(load("main.c"), False)
    return reader.transcript


def gcc(root):
    command = ["gcc", "-E", "-P", "-w", "-std=gnu2x", "-nostdinc", "-Ifirst", "-Isecond", "main.c"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    return lex_line(done.stdout).texts if done.returncode == 0 else None


SOURCES = {
    "rescanning": """
        #define twice(f, x) f(f(x))
        #define next(x) (x + 1)
        #define alias next
        #define self self + other
        #define other self * 2
        twice(alias, 3) alias (4) alias; self other
    """,
    "painted names stay painted": """
        #define id(x) x
        #define loop(x) x loop(x)
        id(id(loop(1))) id(id)(2) id(loop)(3)
    """,
    "a call that starts in a body": """
        #define pair(a, b) <a|b>
        #define begin pair(left,
        #define times(a) a * more
        #define more(a) times(a)
        begin right) times(2)(9)
    """,
    "deferred": """
        #define nothing()
        #define later(m) m nothing()
        #define again(...) __VA_ARGS__
        #define value() 7
        later(value)() again(later(value)())
    """,
    "stringizing": r"""
        #define quote(...) #__VA_ARGS__
        #define expand(...) quote(__VA_ARGS__)
        #define path(name) dir/name.h
        #define gap(x) a x
        quote( a  +	b ,"q\n" '\'' ) quote() expand(path(io)) expand(gap(b)) quote(a/**/b)
    """,
    "pasting": """
        #define join(a, b) a ## b
        #define three(a, b, c) a ## b ## c
        #define ab found
        #define glue x ## y
        join(a, b) join(, b) join(a, ) join(,) three(1,,3) three(,,z) join(-, >) join(1 a, b 2) glue
        join(ab, ab) join(L, "wide") join(1e, 5)
    """,
    "variadic": """
        #define all(...) [__VA_ARGS__]
        #define named(first, rest...) first: rest
        #define gnu(f, ...) call(f, ## __VA_ARGS__)
        #define opt(f, ...) call(f __VA_OPT__(, __VA_ARGS__ !))
        #define pasted(a, ...) a ## __VA_OPT__(_more) #__VA_OPT__(x a)
        #define empty
        all() all(1, (2, 3), 4) named(1) named(1, 2, 3) gnu(a) gnu(a, b, c) gnu(a, gnu(b))
        opt(a) opt(a, b) opt(a, empty) pasted(p) pasted(p, q)
    """,
    "conditions": """
        #define TWO 1 + 1
        #define IS(x) defined(x)
        #if TWO * 2 == 3 && !defined UNSET && (1 ? 2 : 1 / 0) && 'a' == 97 && '\\n' == 10
        one
        #endif
        #if -1 > 0u && -7 / 2 == -3 && -7 % 2 == -1 && 1 << 62 > 0 && ~0 == -1 && 0x10 == 020
        two
        #endif
        #if UNSET
        no
        #elif 0
        #if garbage ((
        #endif
        #elifdef TWO
        three
        #else
        no
        #endif
        #undef TWO
        #ifndef TWO
        four
        #endif
    """,
    "directives among arguments": """
        #define list(...) {__VA_ARGS__}
        list(1,
        #ifdef list
          2,
        #else
          3,
        #endif
          4)
    """,
    "splices, comments and digraphs": """
        #def\\
        ine long_na\\
        me /* a
        comment */ 1 // another
        %:define cat(a, b) a %:%: b
        long_\\
        name "str\\
        ing" a-\\
        >b cat(x, y) 1'000 .5e+3 a...b "/* kept */"
    """,
    "built-in macros": """
        #define here(x) x ## __LINE__ __LINE__
        __COUNTER__ __COUNTER__ here(a)
        __LINE__ __FILE__ __STDC__
        #define X 1
        #pragma push_macro("X")
        #undef X
        X
        #pragma pop_macro("X")
        X
    """,
    "includes": {
        "main.c": """
            #include "once.h"
            #include "once.h"
            #include <wrap.h>
            #define NAME <guard.h>
            #include NAME
            #include NAME
            #if __has_include("once.h") && !__has_include(<absent.h>)
            found;
            #endif
            int table[] = {
            #define ROW(x) x,
            #include "rows.def"
            #undef ROW
            #define ROW(x) -x,
            #include "rows.def"
            };
        """,
        "once.h": "#pragma once\nonce;\n",
        "rows.def": "ROW(1) ROW(2)\n",
        "first/wrap.h": "before;\n#include_next <wrap.h>\nafter;\n",
        "second/wrap.h": "inner;\n",
        "second/guard.h": "#ifndef GUARD\n#define GUARD\nguarded;\n#endif\n",
    },
}


@needs_gcc
@pytest.mark.parametrize("name", SOURCES)
def test_same_tokens(tmp_path, name):
    write(tmp_path, SOURCES[name])
    assert preprocess(tmp_path).texts == gcc(tmp_path)


def random_program(generator):
    names = ["A", "B", "f", "g", "h"]

    def phrase(words, depth=0):
        parts = []
        for _ in range(generator.randrange(4)):
            parts.append(generator.choice(names + words + ["1", "+", "z"]))
            if depth < 2 and generator.random() < 0.5:
                parts.append(f"({phrase(words, depth + 1)}, {phrase(words, depth + 1)})")
        return " ".join(parts)

    lines = [f"#define {name} {phrase([])}" for name in "AB"]
    lines += [f"#define {name}(x, y) {phrase(['x', 'y', '#x', 'z ## y'])}" for name in "fg"]
    lines.append(f"#define h(x, ...) {phrase(['x', '__VA_ARGS__', '__VA_OPT__(x)'])}")
    return "\n".join([*lines, *(phrase([]) + " ;" for _ in range(8))]) + "\n"


@needs_gcc
def test_random_macros(tmp_path):
    compared = 0
    for seed in range(150):
        source = random_program(random.Random(seed))
        write(tmp_path, source)
        if (expected := gcc(tmp_path)) is not None:
            compared += 1
            # Spaces left by empty expansions may differ inside a string, where they mean nothing.
            found = [text.replace(" ", "") for text in preprocess(tmp_path).texts]
            assert found == [text.replace(" ", "") for text in expected], source
    assert compared > 75


def test_tokens_know_where_they_were_written(tmp_path):
    write(tmp_path, "#define wrap(x) [x]\n\nwrap(\nargument);\n")
    tokens = preprocess(tmp_path)
    places = [(line_of(each), bool(each & FROM_MACRO)) for each in tokens.positions]
    assert tokens.texts == ["[", "argument", "]", ";"]
    assert places == [(3, True), (4, False), (3, True), (4, False)]
