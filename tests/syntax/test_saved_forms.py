"""However a file is saved, it gives the same calls at the same places."""

import pytest

from support import index

PROGRAM = """\
#define CALL(f) \\
    f()
void one(void) {} void two(void) {} void (*p)(void) = one; // WORD
void (*q)(void) = two;
int main(void) {
\t/* WORD */ p(); char *s = "WORD"; CALL(q);
}
"""
FORMS = {
    "utf-8": ("größe😀", lambda text: text.encode()),
    "utf-8 with a BOM": ("größe", lambda text: text.encode("utf-8-sig")),
    "utf-16": ("größe😀", lambda text: text.encode("utf-16")),
    "utf-16, big end first": ("größe", lambda text: ("\ufeff" + text).encode("utf-16-be")),
    "latin-1": ("größe", lambda text: text.encode("latin-1")),
    "windows-1252": ("“5 €”…", lambda text: text.encode("cp1252")),
    "shift-jis ending in a backslash": ("これは機能", lambda text: text.encode("shift_jis")),
    "gbk ending in a backslash": ("这是一个函数表乗", lambda text: text.encode("gbk")),
    "crlf": ("x", lambda text: text.replace("\n", "\r\n").encode()),
    "cr": ("x", lambda text: text.replace("\n", "\r").encode()),
    "mixed ends": ("x", lambda text: text.replace("\n", "\r\n", 3).replace("{\n", "{\r").encode()),
    "form feeds": ("\f\v\u2028", lambda text: text.replace("int main", "int\fmain").encode()),
    "ctrl-z": ("x", lambda text: text.encode() + b"\x1a\x1a"),
    "no final newline": ("x", lambda text: text.rstrip().encode()),
    "space after a splice": ("x", lambda text: text.replace("\\\n", "\\  \n").encode()),
}


def calls(workspace):
    graph = workspace.call_graph()
    return {
        (site.location.line, site.location.column): [
            target.function.name for target in graph.targets(site).targets
        ]
        for site in graph.sites()
    }


@pytest.mark.parametrize("form", FORMS)
def test_saved_form(tmp_path, form):
    word, save = FORMS[form]
    text = PROGRAM.replace("WORD", word)
    line = text.split("\n")[5]
    workspace = index(tmp_path, {"main.c": save(text)})
    assert calls(workspace) == {
        (6, line.index("p()") + 1): ["one"],
        (6, line.index("CALL") + 1): ["two"],
    }
    assert not workspace.problems()


@pytest.mark.parametrize(
    "before",
    ["int x<:2:>;", "int x??(2??);", "int caf\\u00e9;", "in\\\nt x;", 'char *s = "a\\\nb";'],
)
def test_other_spellings_keep_the_columns_after_them(tmp_path, before):
    text = f"void one(void) {{}} void (*p)(void) = one; void f(void) {{ {before} p(); }}"
    *above, line = text.split("\n")
    workspace = index(tmp_path, {"main.c": text.encode()})
    assert calls(workspace) == {(len(above) + 1, line.index("p()") + 1): ["one"]}
