"""Several programs in one tree, with and without a build."""

import json

import pytest

from support import check, index, listed

HOOK = "typedef void (*fn)(void);\n"


def program(handler):
    return {
        "main.c": f"{HOOK}void run(fn); void {handler}(void) {{}} int main(void) {{ run({handler}); }}",
        "run.c": f"{HOOK}fn last; void run(fn f) {{ last = f; last(); }} // calls: {handler}",
    }


def test_programs_with_the_same_names_stay_apart(tmp_path):
    check(
        tmp_path, {f"{name}/{file}": text for name in "ab" for file, text in program(name).items()}
    )


def test_a_library_lists_the_callbacks_of_all_its_programs(tmp_path):
    user = '#include "../api.h"\nstatic void %s(void) {}\nint main(void) { hook = %s; fire();\n%s }'
    source = {
        "api.h": f"{HOOK}extern fn hook; void fire(void);",
        "lib.c": '#include "api.h"\nfn hook; void fire(void) { hook(); } // calls: one two',
        "tests/one.c": user % ("one", "one", "hook(); // calls: one\n"),
        "tests/two.c": user % ("two", "two", ""),
    }
    check(tmp_path, source)


def test_platform_folders(tmp_path):
    backend = (
        '#include "../api.h"\nstatic void %s(void) {}\nvoid start(void) { hook = %s; }\n'
        "void poll_once(void) { hook(); } // calls: %s"
    )
    source = {
        "api.h": f"{HOOK}extern fn hook; void start(void);",
        "common.c": '#include "api.h"\nfn hook; void run(void) { start(); hook(); } // calls: epoll iocp',
        "unix/loop.c": backend % (("epoll",) * 3),
        "win/loop.c": backend % (("iocp",) * 3),
    }
    check(tmp_path, source)


def test_unrelated_structs_with_one_tag(tmp_path):
    user = "struct ops { %s void (*go)(void); };\nstatic void %s(void) {}\n"
    user += "void set_%s(struct ops *o) { o->go = %s; }\nvoid use_%s(struct ops *o) { o->go(); } // calls: %s"
    check(tmp_path, {"a.c": user % ("int id;", *"aaaaa"), "b.c": user % ("char *name;", *"bbbbb")})


def test_one_struct_written_out_in_two_files(tmp_path):
    ops = "struct ops { int id; void (*go)(void); };\n"
    source = {
        "a.c": ops + "static void a(void) {} void set(struct ops *o) { o->go = a; }",
        "b.c": ops + "void use(struct ops *o) { o->go(); } // calls: a",
    }
    check(tmp_path, source)


def test_a_strong_definition_replaces_a_weak_one(tmp_path):
    source = {
        "board.c": "void on_tick(void) {}",
        "main.c": "__attribute__((weak)) void on_tick(void) {}\nvoid (*v)(void) = on_tick;\nvoid f(void) { v(); }",
    }
    graph = index(tmp_path, source).call_graph()
    assert [each.function.location.file for each in graph.targets(*graph.sites()).targets] == [
        "board.c"
    ]


def test_a_test_that_replaces_a_library_function_still_links_with_the_library(tmp_path):
    source = {
        "src/api.h": f"{HOOK}void each(fn); void *grab(int);",
        "src/grab.c": '#include "api.h"\nvoid *grab(int n) { return 0; }',
        "src/each.c": '#include "api.h"\nvoid each(fn f) { grab(1); f(); } // calls: probe',
        "test/mock.c": '#include "../src/api.h"\nvoid *grab(int n) { return 0; }',
        "test/main.c": '#include "../src/api.h"\nvoid probe(void) {} int main(void) { grab(1); each(probe); }',
    }
    check(tmp_path, source)


def built_tree(tmp_path, padding):
    source = {f"pad{number}.c": "int main(void) { return 0; }" for number in range(padding)}
    source["main.c"] = (
        f"{HOOK}fn hook, spare; void built(void) {{}} void off(void) {{}}\n"
        "void set(void) { hook = built;\n#ifdef OFF\nhook = off;\n#endif\n}\n"
        "void run(void) { hook(); }\nvoid other(void) { spare(); }"
    )
    entries = [
        {"directory": str(tmp_path), "file": each, "command": f"cc -c {each}"} for each in source
    ]
    source["extra.c"] = f"{HOOK}extern fn hook, spare; void extra(void) {{ hook = spare = extra; }}"
    return index(tmp_path, source | {"compile_commands.json": json.dumps(entries)})


def test_targets_that_the_build_leaves_out_are_counted_in_the_note(tmp_path):
    workspace = built_tree(tmp_path, 12)
    graph = workspace.call_graph()
    assert listed(workspace) == {("main.c", 8): {"built"}, ("main.c", 9): {"extra"}}
    assert "1 more in files that the compile database" in graph.targets(graph.sites()[0]).note
    assert len(graph.callers(*graph.procedures_named("extra"))) == 2


def test_a_partial_database_leaves_nothing_out(tmp_path):
    assert listed(built_tree(tmp_path, 0))["main.c", 8] == {"built", "extra"}


def test_a_file_that_is_compiled_twice_is_read_both_ways(tmp_path):
    source = f"""{HOOK}void plain(void) {{}} void traced(void) {{}} void never(void) {{}}
        fn table[] = {{ plain,
        #if TRACE && defined(BOTH)
            traced,
        #endif
        #ifdef NEITHER
            never,
        #endif
        }};
        void run(int i) {{ table[i](); }} // calls: plain traced
    """
    commands = ["cc -DBOTH -c main.c", "cc -DBOTH -DTRACE -c main.c"]
    entries = [{"directory": str(tmp_path), "file": "main.c", "command": each} for each in commands]
    check(tmp_path, {"main.c": source, "compile_commands.json": json.dumps(entries)})


def test_a_type_that_two_files_see_differently(tmp_path):
    source = {
        "api.h": "typedef void (*handler)(Text *); void install(handler);",
        "core.c": 'typedef struct object Text;\n#include "api.h"\nstatic void own(Text *t) {}\n'
        "static handler current = own; void install(handler h) { current = h; }\n"
        "void run(void) { current(0); } // calls: own plugged",
        "plugin.c": 'typedef struct opaque Text;\n#include "api.h"\n'
        "static void plugged(Text *t) {} void load(void) { install(plugged); }",
    }
    check(tmp_path, source)


@pytest.mark.parametrize("analysis", ["unify", "fa"])
def test_libc_does_not_join_the_arguments_of_its_calls(tmp_path, analysis):
    source = f"""{HOOK}void a(void) {{}} void b(void) {{}} fn one[] = {{ a }}, two[] = {{ b }};
        void sort(void) {{ qsort(one, 1, 8, 0); qsort(two, 1, 8, 0); one[0](); }} // calls: a
    """
    check(tmp_path, source, analysis)


def test_guessed_requirements_that_contradict_each_other_prove_nothing(tmp_path):
    """The core seems to bring one architecture's delay, and so does all that uses the core."""
    source = {"api.h": f"{HOOK}extern fn hook; void core(void), delay(void), only_x(void);"}
    for n in range(3):
        for side in "ab":
            source[f"lib/{side}{n}.c"] = f"void twin{n}(void) {{}} void {side}{n}(void) {{}}"
    uses = "".join(f"{side}{n}();" for n in range(3) for side in "ab")
    source["api.h"] += f"void {uses.replace(';', ',')} last();"
    source["core.c"] = f'#include "api.h"\nvoid core(void) {{ only_x(); {uses} }}'
    source["x/delay.c"] = "void delay(void) {} void only_x(void) {}"
    source["y/delay.c"] = '#include "../api.h"\nvoid delay(void) {} fn hook = delay;'
    source["y/board.c"] = '#include "../api.h"\nvoid boot(void) { core(); hook(); } // calls: delay'
    check(tmp_path, source)


@pytest.mark.parametrize("analysis", ["auto", "andersen"])
def test_a_pointer_that_only_another_program_sets_says_so(tmp_path, analysis):
    source = {
        "a.c": f"{HOOK}fn hook; void set(void) {{}} int main(void) {{ hook = set; }}",
        "b.c": f"{HOOK}fn hook; int main(void) {{ hook(); }}",
    }
    graph = index(tmp_path, source).call_graph(analysis)
    targets, note, *_ = graph.targets(*graph.sites())
    assert not targets and "in this program" in note
