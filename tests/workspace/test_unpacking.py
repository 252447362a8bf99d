"""A question unpacks only the files that it leads to, and the answer does not depend on which."""

from maycall.facts.model import Location
from maycall.queries.cursor import cursor_at
from maycall.queries.hover import functions_meant, hover
from support import index, listed

OPS = "struct ops { void (*read)(void); void (*write)(void); };\n"


def tree():
    source = {"ops.h": OPS}
    for n in range(20):
        member = "read" if n < 3 else "write"
        source[f"driver{n}.c"] = (
            f'#include "ops.h"\nstatic void method{n}(void) {{}}\n'
            f"struct ops ops{n} = {{ .{member} = method{n} }};\n"
        )
    source["vfs.c"] = '#include "ops.h"\nvoid vfs_read(struct ops *o) { o->read(); }\n'
    return source


def targets(workspace):
    graph = workspace.call_graph()
    [site] = graph.sites_in("vfs.c")
    return {target.function.name for target in graph.targets(site).targets}


def test_solving_unpacks_nothing_and_a_question_only_what_it_needs(tmp_path):
    workspace = index(tmp_path, tree())
    workspace.call_graph()
    assert not workspace.program.unpacked_files
    assert targets(workspace) == {"method0", "method1", "method2"}
    drivers = {file for file in workspace.program.unpacked_files if file.startswith("driver")}
    assert drivers == {"driver0.c", "driver1.c", "driver2.c"}


def test_a_packed_file_that_changes_on_disk_changes_an_answer_already_given(tmp_path):
    workspace = index(tmp_path, tree())
    targets(workspace)
    changed = tmp_path / "driver7.c"
    changed.write_text(changed.read_text().replace(".write", ".read"))
    workspace.files_changed([changed])
    workspace.index()
    assert targets(workspace) == {"method0", "method1", "method2", "method7"}


def test_a_packed_file_that_is_deleted_leaves_no_function(tmp_path):
    workspace = index(tmp_path, tree())
    (tmp_path / "driver1.c").unlink()
    workspace.files_changed([tmp_path / "driver1.c"])
    workspace.index()
    assert not workspace.call_graph().procedures_named("method1")
    assert listed(workspace) == {("vfs.c", 2): {"method0", "method2"}}


def test_a_count_past_its_limit_unpacks_nothing(tmp_path):
    program = index(tmp_path, tree()).program
    [step] = {s for item in program.items_in("driver9.c") for s in item.subjects if s[0] == "."}
    assert program.count_about(step, 5) > 5
    assert set(program.unpacked_files) == {"driver9.c"}
    assert program.count_about(step, 100) == len(program.items_about(step)) == 18


def widely_used(first_line, use, users):
    return {
        "ops.h": OPS + first_line,
        **{f"user{n}.c": f'#include "ops.h"\nvoid use{n}{use}\n' for n in range(users)},
    }


def test_data_that_every_file_sets_is_not_followed_and_no_target_is_lost(tmp_path):
    source = widely_used(
        "struct device { struct ops *ops; };\n", "(struct device *d, void *p) { d->ops = p; }", 160
    )
    source["vfs.c"] = (
        '#include "ops.h"\nvoid a(void) {}\nstruct ops mine = { .read = a };\n'
        "void vfs_read(struct device *d) { d->ops->read(); }\n"
    )
    workspace = index(tmp_path, source)
    assert targets(workspace) == {"a"}
    assert len(workspace.program.unpacked_files) < 10


def test_a_function_pointer_that_every_file_sets_is_still_followed(tmp_path):
    source = widely_used("", "(struct ops *o) { o->read = (void (*)(void))main; }", 160)
    source["ops.h"] += "int main(void);\n"
    source["vfs.c"] = '#include "ops.h"\nvoid vfs_read(struct ops *o) { o->read(); }\n'
    graph = index(tmp_path, source).call_graph()
    answer = graph.targets(*graph.sites_in("vfs.c"))
    assert [target.function.name for target in answer.targets] == ["main"]
    assert "too much" not in (answer.note or "")


def test_a_hover_on_a_ubiquitous_function_leaves_its_direct_callers_packed(tmp_path):
    source = widely_used("void log_it(void);\n", "(void) { log_it(); }", 310)
    source["log.c"] = "void log_it(void) {}\nvoid (*hook)(void) = log_it;\nvoid run() { hook(); }\n"
    workspace = index(tmp_path, source)
    graph = workspace.call_graph()
    cursor = cursor_at(graph, workspace.text("log.c"), Location("log.c", 1, 6))
    [callers] = hover(workspace, graph, cursor).callers
    assert [call.site.expression for call in callers.calls] == ["hook"] and not callers.has_direct
    assert len(workspace.program.unpacked_files) < 10
    assert len(graph.callers(callers.function)) == 311


def test_a_global_that_every_file_sets_keeps_its_targets(tmp_path):
    source = widely_used("extern void (*hook)(void);\nvoid a(void);\n", "(void) { hook = a; }", 410)
    source["vfs.c"] = "void (*hook)(void);\nvoid a(void) {}\nvoid run(void) { hook(); }\n"
    workspace = index(tmp_path, source)
    assert targets(workspace) == {"a"}
    assert len(workspace.program.unpacked_files) < 10


def test_the_callers_of_one_function_of_a_huge_table_unpack_only_that_call(tmp_path):
    source = {
        "vfs.c": '#include "ops.h"\nvoid vfs_read(struct ops *o) { o->read(); }\n',
        "ops.h": OPS,
    }
    source["table.c"] = '#include "ops.h"\nvoid spare(void) {}\nstruct ops other = { 0, spare };\n'
    source["table.c"] += "".join(
        f"void f{n}(void);\nstruct ops ops{n} = {{ f{n} }};\n" for n in range(1100)
    )
    for part in range(11):
        numbers = range(part * 100, part * 100 + 100)
        source[f"part{part}.c"] = "".join(f"void f{n}(void) {{}}\n" for n in numbers)
    workspace = index(tmp_path, source)
    graph = workspace.call_graph()
    [caller] = graph.callers(*graph.procedures_named("f7"))
    assert caller.site.location.file == "vfs.c"
    assert not graph.callers(*graph.procedures_named("spare"))
    assert "part5.c" not in workspace.program.unpacked_files


def test_a_name_that_every_module_defines_means_the_file_s_own(tmp_path):
    module = (
        "#ifdef MODULE\nint start(void) { return 0; }\n#endif\nint go(void) { return start(); }\n"
    )
    graph = index(tmp_path, {f"module{n}.c": module for n in range(110)}).call_graph()
    [start] = graph.resolve_symbol("start", "module7.c")
    assert start.location.file == "module7.c"


def test_a_hover_on_a_macro_seeks_the_callers_of_none_of_its_many_functions(tmp_path):
    source = "void a(void) {}\nvoid b(void) {}\n#define BOTH a(); b();\nvoid run(void) { BOTH }\n"
    workspace = index(tmp_path, source)
    cursor = cursor_at(workspace.call_graph(), workspace.text("main.c"), Location("main.c", 4, 18))
    assert len(cursor.functions) == 2 and not functions_meant(cursor)
