"""The call hierarchy, and the custom requests."""

import json
import re
from urllib.parse import unquote

import pytest
from lsprotocol import types

pytestmark = pytest.mark.asyncio(loop_scope="session")

APPLY = """\
void f(void) {}
void g(void) {}
void h(void) {}
void apply(void (*callback)(void)) { callback(); }
void relay(void (*callback)(void)) { apply(callback); }
void with_f(void) { apply(f); }
void with_g(void) { relay(g); }
void with_both(void) { apply(f); apply(h); }
int main(void) { with_f(); with_g(); with_both(); }
"""


async def test_incoming_calls_are_direct_and_indirect(program):
    calls = await program.incoming(await program.root("disk.c", "disk_read("))
    assert {name: call.from_.detail for name, call in calls.items()} == {
        "main": "main.c",
        "transfer": "via ops->read · main.c",
    }
    call = calls["transfer"]
    assert [program.place(call.from_.uri, span) for span in call.from_ranges] == [
        ("main.c", 4, "read")
    ]
    assert set(await program.incoming(call.from_)) == {"main"}


async def test_outgoing_calls_cross_the_pointer(program):
    calls = await program.outgoing(await program.root("main.c", "main("))
    assert list(calls) == ["disk_read", "transfer"]
    (call,) = (await program.outgoing(calls["transfer"].to)).values()
    assert program.place(call.to.uri, call.to.selection_range) == ("disk.c", 2, "disk_read")
    assert program.place(program.uri("main.c"), call.from_ranges[0]) == ("main.c", 4, "read")


async def test_rooted_at_a_member(program):
    for file, snippet in (("ops.h", "read)"), ("main.c", "read(1)"), ("main.c", "ops->read")):
        root = await program.root(file, snippet)
        assert (root.name, root.kind) == ("read", types.SymbolKind.Field)
        assert set(await program.incoming(root)) == {"transfer"}
        assert set(await program.outgoing(root)) == {"disk_read"}


async def test_going_down_keeps_the_calling_context(editor, tmp_path):
    await editor.add_folder(tmp_path, {"a.c": APPLY})

    async def below(*names):
        calls = await editor.outgoing(await editor.root("a.c", f"{names[0]}(void"))
        for name in names[1:]:
            calls = await editor.outgoing(calls[name].to)
        return set(calls)

    assert await below("apply") == {"f", "g", "h"}
    assert await below("with_f", "apply") == {"f"}
    assert await below("main", "with_g", "relay", "apply") == {"g"}
    assert await below("with_both", "apply") == {"f", "h"}
    item = (await editor.outgoing(await editor.root("a.c", "with_f(void")))["apply"].to
    params = {"item": item, "direction": "outgoing", "ignoreContext": True}
    assert len((await editor.ask("maycall/calls", params)).calls) == 3


async def test_going_up_keeps_only_the_callers_that_pass_the_function(editor, tmp_path):
    await editor.add_folder(tmp_path, {"a.c": APPLY})
    above_f = await editor.incoming(await editor.root("a.c", "f(void"))
    assert set(await editor.incoming(above_f["apply"].from_)) == {"with_f", "with_both"}


async def test_an_item_outlives_edits_and_a_deleted_one_is_empty(program):
    root = await program.root("disk.c", "disk_read(")
    program.replace("disk.c", "int disk_read", "\n\n\nint disk_read")
    assert set(await program.incoming(root)) == {"main", "transfer"}
    program.replace("disk.c", "int disk_read(int n) { return n; }", "")
    assert await program.incoming(root) == {}
    for data in (None, "old", {"id": 3}):
        root.data = data
        assert await program.outgoing(root) == {}
    result = await program.ask("maycall/calls", {"item": root, "direction": "incoming"})
    assert "no longer" in result.note


async def test_library_calls_and_outside_functions(editor, tmp_path):
    source = """\
void qsort(void *, unsigned long, unsigned long, int (*)(const void *, const void *));
int order(const void *a, const void *b) { return 0; }
void sort(int *all) { qsort(all, 2, 4, order); sort(all); }
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    calls = await editor.incoming(await editor.root("a.c", "order("))
    assert calls["sort"].from_.detail.startswith("via qsort")
    root = calls["sort"].from_
    result = await editor.ask("maycall/calls", {"item": root, "direction": "outgoing"})
    found = {call.item.name: call for call in result.calls}
    assert {name: (call.kind, call.via) for name, call in found.items()} == {
        "qsort": ("direct", None),
        "order": ("library", "qsort"),
        "sort": ("direct", None),
    }
    assert found["sort"].id == root.data["id"] != found["order"].id
    outside = (await editor.outgoing(root))["qsort"].to
    assert outside.detail == "outside the workspace"
    assert set(await editor.incoming(outside)) == {"sort"}


async def test_an_uncalled_root_says_why(program):
    assert await program.incoming(await program.root("disk.c", "tape_read")) == {}
    await program.told("nothing here calls it")


async def test_prepare_falls_back_to_the_enclosing_function(program):
    (item,) = await program.ask_at("maycall/prepare", "main.c", "return transfer")
    assert item["name"] == "main"
    assert await program.ask_at("maycall/prepare", "main.c", "#include") == []


async def test_targets_take_the_call_on_the_line(program):
    result = await program.ask_at("maycall/targets", "main.c", "return ops")
    assert result.expression == "ops->read"
    assert [(each.name, each.location.uri) for each in result.targets] == [
        ("disk_read", program.uri("disk.c"))
    ]
    assert await program.ask_at("maycall/targets", "main.c", "return transfer") is None


async def test_the_why_link_of_a_hover_leads_to_the_steps(program):
    await program.configure(commandLinks=True)
    hover = await program.hover("main.c", "read(1)")
    link = re.search(r"\(command:maycall\.why\?(.*?)\)", hover)
    uri, line, character, target = json.loads(unquote(link[1]))
    params = {"textDocument": {"uri": uri}, "position": {"line": line, "character": character}}
    steps = (await program.ask("maycall/why", params | {"target": target})).steps
    ends = [(step.location.uri, step.location.range.start.line) for step in (steps[0], steps[-1])]
    assert ends == [(program.uri("disk.c"), 4), (program.uri("main.c"), 3)]
    assert (await program.ask("maycall/why", params | {"target": "tape_read"})).steps == []


async def test_doctor_names_a_missing_header(editor, tmp_path):
    await editor.add_folder(tmp_path, {"a.c": '#include "generated.h"\nint a(void) { return 0; }'})
    assert "generated.h" in (await editor.ask("maycall/doctor", {})).report
