"""A long header is read in pieces, and gives what it would whole."""

from support import check, index

FUNCTIONS = "".join(f"static int get{n}(int x)\n{{\n\treturn x + {n};\n}}\n" for n in range(500))


def test_a_macro_that_differs_costs_one_piece(tmp_path):
    header = FUNCTIONS + "static int level(void)\n{\n\treturn LEVEL;\n}\n"
    users = {f"user{n}.c": f'#define LEVEL {n}\n#include "long.h"\n' for n in range(5)}
    assert 501 < index(tmp_path, {"long.h": header, **users}).units.lowered < 750


def test_lines_and_declarations_hold_across_pieces(tmp_path):
    header = "void a(void);\ntypedef void (*hook)(void);\nstatic hook first = a;\n" + FUNCTIONS
    header += "static void run(void)\n{\n\tfirst(); // calls: a\n}\n"
    check(tmp_path, {"long.h": header, "main.c": '#include "long.h"\nvoid a(void) {}\n'})


def test_an_excluded_branch_over_several_pieces_is_inactive_and_no_more(tmp_path):
    header = f"int before;\n#if 0\n{FUNCTIONS}#endif\nint after;\n"
    workspace = index(tmp_path, {"long.h": header, "main.c": '#include "long.h"\n'})
    inactive = [line for line in range(1, 2005) if workspace.is_inactive("long.h", line)]
    assert inactive == list(range(3, 2003))


def test_a_rare_build_that_counts_every_branch_is_not_followed(tmp_path):
    source = (
        "#ifdef PROFILE_BRANCHES\n#define if(test) if (count_branch(test))\n#endif\n"
        "void a(void) {}\nvoid run(int x) { if (x) a(); }\n"
    )
    graph = index(tmp_path, {"main.c": source}).call_graph()
    assert [site.call.callee for site in graph.sites_in("main.c")] == ["a()"]
