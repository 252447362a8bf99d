"""Past a limit a file is named and its neighbour is answered. Large real code is within them."""

import subprocess
import sys

import pytest

from maycall.text.problems import ProblemKind
from support import check, write

PRELUDE = "typedef void (*fn)(void); void a(void) {} fn p = a;\n"
NEIGHBOUR = "static void b(void) {} static void (*q)(void) = b; void g(void) { q(); } // calls: b\n"
DEEP = 3000


def lines(template, count):
    return "".join(template.format(n=n, next=n + 1) + "\n" for n in range(count))


def in_body(text):
    return f"void f(int n) {{ {text} }}\n"


STATED = {
    "doubling.c": lines("#define M{next} M{n} M{n}", 60) + "int n = M60;\n",
    "parentheses.c": f"int n = {'(' * 200_000}1{')' * 200_000};\n",
    "itself.c": '#include "itself.c"\n#include "itself.c"\n',
    "binary.c": b"\x7fELF\x02\x01\x01" + bytes(range(256)) * 40,
}
TOO_DEEP = {
    "blocks": in_body("{" * DEEP + "}" * DEEP),
    "ifs": in_body("if (n) " * DEEP + ";"),
    "calls": in_body("g(" * DEEP + ")" * DEEP + ";"),
    "statements as arguments": in_body("G(n;" * DEEP + ")" * DEEP + ";"),
    "prefixes": in_body("!" * DEEP + "n;"),
    "casts": in_body("(int)" * DEEP + "n;"),
    "assignments": in_body("n = " * DEEP + "1;"),
    "members": in_body("n" + "->next" * DEEP + ";"),
    "loop macros": in_body("each(n) " * DEEP + ";"),
    "initializers": "int n = " + "{" * DEEP + "}" * DEEP + ";",
    "declarators": "int " + "(" * DEEP + "n" + ")" * DEEP + ";",
    "pointers": "int " + "*" * DEEP + "n;",
    "parameters": "void f" + "(void g" * DEEP + ")" * DEEP + ";",
    "structs": "struct { " * DEEP + "} x; " * DEEP,
    "enum bases": "enum e : " * DEEP + "int n;",
    "functions": "void f(void) { " * DEEP + "}" * DEEP,
    "conditions": f"#if {'(' * DEEP}1{')' * DEEP}\n#endif\n",
    "conditionals": in_body("\n" + lines("#if A{n}", 300) + "n++;\n" + "#endif\n" * 300),
    "conditionals at file scope": "#if A\n" * DEEP,
    "macro arguments": "#define F(x) x\nint n = " + "F(" * 300 + ")" * 300 + ";",
    "macro chain": lines("#define M{n} M{next}", DEEP) + "int M0;",
    "optional arguments": "#define F(...) " + "__VA_OPT__(" * 300 + ")" * 300 + "\nF(1)",
}
LARGE = {
    "else if": in_body(lines("if (n == {n}) n++; else", 5000) + "p(); // calls: a\n"),
    "cases": in_body("switch (n) {" + lines("case {n}:", 5000) + "p(); } // calls: a\n"),
    "operators": in_body("n = " + "n + n && n ? n : " * 2000 + "1; p(); // calls: a\n"),
    "entries": "fn t[] = {" + "a, 0," * 5000 + "};" + in_body("t[n](); // calls: a\n"),
    "conditional entries": "fn t[] = {\n"
    + lines("#if A{n}\n0,\n#endif", 1000)
    + "a };"
    + in_body("t[n](); // calls: a\n"),
    "designators": "struct s {"
    + lines("fn m{n};", 2000)
    + "} s = {"
    + lines(".m{n} = a,", 2000)
    + "};"
    + in_body("s.m1999(); // calls: a\n"),
    "typedefs that double": "typedef int t0;"
    + lines("typedef void (*t{next})(t{n}, t{n});", 60)
    + in_body("p(); // calls: a\n"),
    "structs that double": "struct s0 {};"
    + lines("struct s{next} {{ struct s{n} a, b, c, d, e, f, g, h; }};", 12)
    + in_body("struct s12 x, y = x; p(); // calls: a\n"),
    "a cycle of structs": "struct x { struct y; }; struct y { struct x; fn f; } y = { .g = 0 };"
    + in_body("y.none = 0; p(); // calls: a\n"),
}

# Windows has no such cap, and macOS does not enforce it.
CAPPED = """
import sys
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
from maycall.cli.main import main
sys.exit(main())
"""


def test_the_command_names_each_file_and_answers_the_rest(tmp_path):
    write(tmp_path, {**STATED, "neighbour.c": NEIGHBOUR})
    command = [sys.executable, "-c", CAPPED, "sites", "--root", tmp_path, "--jobs", "1"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in result.stderr for name in STATED)
    assert "Traceback" not in result.stderr
    assert "neighbour.c:1" in result.stdout


@pytest.mark.parametrize("name", TOO_DEEP)
def test_nesting_past_the_limit(tmp_path, name):
    workspace = check(tmp_path, {"deep.c": TOO_DEEP[name], "neighbour.c": NEIGHBOUR})
    assert ("deep.c", ProblemKind.LIMIT) in {(p.file, p.kind) for p in workspace.problems()}


def test_nesting_costs_only_its_own_function(tmp_path):
    check(tmp_path, PRELUDE + TOO_DEEP["blocks"] + NEIGHBOUR)


@pytest.mark.parametrize("name", LARGE)
def test_large_code_is_read_whole(tmp_path, name):
    assert not check(tmp_path, PRELUDE + LARGE[name]).problems()
