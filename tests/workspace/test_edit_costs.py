"""What an edit must not recompute, by counting."""

from typing import NamedTuple

import pytest

from support import index, listed

HEADER = """\
#pragma once
typedef void (*hook)(void);
struct ops { hook open; };
extern hook current;
void one(void), two(void);
#define DEFAULT one
#define UNUSED 1
static inline void fire(hook given)
{
    given();
}
"""
MAIN = '#include "api.h"\nvoid install(void)\n{\n    current = DEFAULT;\n}\n' + "".join(
    f"int count{number}(int n)\n{{\n    fire(two);\n    return n + {number};\n}}\n"
    for number in range(30)
)
USERS = {f"user{n}.c": f'#include "api.h"\nvoid use{n}(void) {{ current(); }}\n' for n in range(20)}


class Cost(NamedTuple):
    lowered: int  # top-level items
    constraints: int


class Editor:
    def __init__(self, root):
        self.root = root
        self.texts = {"api.h": HEADER, "main.c": MAIN, **USERS}
        self.workspace = index(root, self.texts)
        self.solver = self.workspace.call_graph("unify").solver
        for file in ("api.h", "main.c"):
            self.workspace.set_buffer(root / file, self.texts[file])
        self.workspace.index()
        self.edit("api.h", "#pragma once", "#pragma once ")

    def edit(self, file, old, new):
        assert old in self.texts[file]
        self.texts[file] = self.texts[file].replace(old, new, 1)
        lowered, constraints = self.workspace.units.lowered, self.solver.changes
        self.workspace.set_buffer(self.root / file, self.texts[file])
        self.workspace.refresh()
        self.was_busy = self.workspace.busy
        self.workspace.index()
        return Cost(self.workspace.units.lowered - lowered, self.solver.changes - constraints)


@pytest.fixture
def editor(tmp_path):
    return Editor(tmp_path)


def test_retargeting_redoes_one_function(editor):
    assert editor.edit("main.c", "= DEFAULT", "= two") == Cost(1, 2)
    assert listed(editor.workspace)["user7.c", 2] == {"two"}


@pytest.mark.parametrize("new", ["n + 7 /* seven */;", "n * 2 + 7;"])
def test_a_comment_or_arithmetic_leaves_the_solver_alone(editor, new):
    assert editor.edit("main.c", "n + 7;", new) == Cost(1, 0)


def test_lines_moved_down_keep_their_facts_and_get_new_places(editor):
    def line_of_last():
        return editor.workspace.call_graph().procedures_named("count29")[0].location.line

    before = line_of_last()
    assert editor.edit("main.c", "int count0", "\n\n\nint count0") == Cost(1, 0)
    assert line_of_last() == before + 3


def test_opening_a_file_changes_nothing(editor):
    version = editor.workspace.program.version
    editor.workspace.set_buffer(editor.root / "user3.c", USERS["user3.c"])
    editor.workspace.refresh()
    assert editor.workspace.program.version == version


def test_a_comment_in_a_header_redoes_no_includer(editor):
    cost = editor.edit("api.h", "struct ops", "/* methods */\nstruct ops")
    assert cost.lowered <= 5 and cost.constraints == 0 and not editor.was_busy
    assert listed(editor.workspace)["api.h", 11] == {"two"}


def test_an_inline_body_shows_at_once_and_redoes_no_includer(editor):
    editor.texts["api.h"] = editor.texts["api.h"].replace("given();", "current = given;")
    editor.workspace.set_buffer(editor.root / "api.h", editor.texts["api.h"])
    lowered = editor.workspace.units.lowered
    editor.workspace.refresh()
    assert listed(editor.workspace)["user19.c", 2] == {"one", "two"}
    editor.workspace.index()
    assert editor.workspace.units.lowered - lowered <= 5


def test_a_macro_redoes_only_the_items_that_used_it(editor):
    header_items = editor.edit("api.h", "UNUSED 1", "UNUSED 2").lowered
    assert header_items <= 5
    assert editor.edit("api.h", "DEFAULT one", "DEFAULT two").lowered == header_items + 1
    assert listed(editor.workspace)["user0.c", 2] == {"two"}


@pytest.mark.parametrize("typed", ["if (n) {", 'puts("', "/* to do", "fire(", "}"])
def test_half_typed_code_costs_only_its_own_item(editor, typed):
    editor.edit("main.c", "int count29", "/* the last */\nint count29")
    editor.edit("main.c", "    return n + 3;", f"    {typed}\n    return n + 3;")
    graph = editor.workspace.call_graph()
    callers = {
        each.site.item.function.symbol for each in graph.callers(*graph.procedures_named("fire"))
    }
    assert callers >= {f"count{number}" for number in range(30)} - {"count3"}
    assert listed(editor.workspace)["user0.c", 2] == {"one"}


def test_removing_a_leaf_of_a_large_class_moves_few_names(tmp_path):
    source = "void *hub;\n" + "".join(
        f"void *v{n};\nvoid f{n}(void)\n{{\n    hub = v{n};\n}}\n" for n in range(300)
    )
    workspace = index(tmp_path, source)
    engine = workspace.call_graph("unify").solver.engine
    work = engine.work
    workspace.set_buffer(tmp_path / "main.c", source.replace("hub = v150;", ""))
    workspace.refresh()
    assert engine.class_of("hub").size == 300
    assert engine.work - work == 1
