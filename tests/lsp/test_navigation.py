"""Hover, implementation, definition, references and symbols."""

import pytest
from lsprotocol import types

from lsp.editor import listed
from maycall import limits

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_hover_on_a_call_links_its_targets_and_covers_the_name(program):
    params = types.HoverParams(**program.at("main.c", "ops->re‸ad"))
    hover = await program.client.text_document_hover_async(params)
    assert f"[`disk_read`]({program.uri('disk.c')}#L2)" in hover.contents.value
    assert listed(hover.contents.value) == ["disk_read"]
    assert program.place(program.uri("main.c"), hover.range) == ("main.c", 4, "read")


async def test_hover_works_all_along_the_callee_but_not_in_the_arguments(editor, tmp_path):
    source = "void a(int n) {}\nvoid run(void) { void (*f)(int) = a; (*f)(10 + 2); }\n"
    await editor.add_folder(tmp_path, {"a.c": source})
    for snippet in ("‸(*f)(10", "(‸*f)(10", "(*‸f)(10", "(*f‸)(10"):
        assert await editor.targets("a.c", snippet) == ["a"]
    assert await editor.hover("a.c", "+ 2") is None


async def test_hover_on_a_member_and_on_a_function(program):
    assert await program.targets("ops.h", "write)") == ["disk_write"]
    hover = await program.hover("disk.c", "disk_read(int")
    assert listed(hover) == ["ops->read"]
    assert "in `transfer`" in hover


async def test_hover_on_a_data_pointer(editor, tmp_path):
    source = "int count;\nint get(void)\n{\n    int *p = &count;\n    return *p; /* p */\n}\n"
    above = "void a(void), b(void);\nvoid a(void)\n{\n}\nvoid b(void)\n{\n    a();\n}\n"
    await editor.add_folder(tmp_path, {"a.c": above + source})
    assert await editor.targets("a.c", "*‸p;") == ["count"]
    assert await editor.hover("a.c", "p */") is None
    editor.replace("a.c", "/* p */", "")
    assert await editor.targets("a.c", "*‸p;") == ["count"]


async def test_hover_on_a_number_says_nothing_unless_it_holds_an_address(editor, tmp_path):
    source = """\
struct pair { int left; } pair;
int get(int count, uint32_t word, char *text)
{
    uintptr_t kept = (uintptr_t)&pair;
    return count + word + pair.left + kept + *text;
}
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    for snippet in ("count +", "word +", "pair.left", "left +"):
        assert await editor.hover("a.c", snippet) is None
    assert await editor.targets("a.c", "kept +") == ["pair"]
    assert "`text`" in await editor.hover("a.c", "text;")


async def test_hover_reads_the_whole_of_a_long_line(editor, tmp_path):
    name, padding = "n" * 300, "and so on " * 30
    source = f"""\
int count;
struct {{ int *p; }} {name} = {{ &count }};
int *p = &count;
int get(void)
{{
    return *{name}.p; /* {padding} p, */
}}
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    assert f"`{name}.p`" in await editor.hover("a.c", ".‸p;")
    assert await editor.hover("a.c", "p, */") is None


async def test_the_name_in_a_cleanup_attribute_is_the_function(editor, tmp_path):
    source = """\
static void release(int *p) {}
void use(void)
{
    __attribute__((cleanup(release))) int before;
    int after __attribute__((unused, __cleanup__(release))) = 0;
}
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    for snippet in ("release))) int", "release))) ="):
        assert await editor.definitions("a.c", snippet) == [("a.c", 1, "release")]
        found = await editor.references("a.c", snippet)
        assert [place.line for place in found if place.text == "release"] == [1, 4, 5]
        assert set(await editor.incoming(await editor.root("a.c", snippet))) == {"use"}


async def test_calls_through_a_pointer_are_followed_through_any_number_of_copies(editor, tmp_path):
    relays = [f"void f{n}(void (*p)(void)) {{ f{n - 1}(p); }}\n" for n in range(1, 250)]
    source = "void f0(void (*p)(void)) { p(); }\n" + "".join(relays)
    await editor.add_folder(tmp_path, {"a.c": source})
    assert set(await editor.incoming(await editor.root("a.c", "f249(void (*‸p)"))) == {"f0"}


async def test_a_cut_list_of_symbols_says_how_many_more_match(editor, tmp_path):
    source = "".join(f"void f{n}(void) {{}}\n" for n in range(limits.WORKSPACE_SYMBOLS + 7))
    await editor.add_folder(tmp_path, {"a.c": source})
    found = await editor.client.workspace_symbol_async(types.WorkspaceSymbolParams("f"))
    assert len(found) == limits.WORKSPACE_SYMBOLS
    assert found[0].container_name.startswith("7 more match")
    found = await editor.client.workspace_symbol_async(types.WorkspaceSymbolParams("f11"))
    assert found[0].container_name is None


async def test_a_long_list_shows_the_nearest_twenty_and_a_count(editor, tmp_path):
    far = [f"far{number:02}" for number in range(24)]
    table = "".join(f"void {name}(void);\n" for name in far) + "static void near(void) {}\n"
    table += f"void (*table[])(void) = {{ {', '.join(far)}, near }};\n"
    files = {
        "lib/far.c": "".join(f"void {name}(void) {{}}\n" for name in far),
        "main.c": table + "void run(int i) { table[i](); }\n",
    }
    await editor.add_folder(tmp_path, files)
    hover = await editor.hover("main.c", "table[i]")
    assert listed(hover) == ["near", *far[:19]]
    assert "25 functions" in hover
    assert "and 5 more" in hover
    assert len(await editor.implementations("main.c", "table[i]")) == 25


async def test_a_call_made_by_a_macro_is_found_at_its_name(editor, tmp_path):
    source = "void a(void) {}\nvoid (*hook)(void) = a;\n#define FIRE() hook()\n"
    await editor.add_folder(tmp_path, {"a.c": source + "void run(void) { FIRE(); }\n"})
    assert await editor.targets("a.c", "FI‸RE();") == ["a"]
    assert ("a.c", 4, "FIRE") in await editor.references("a.c", "a(void)")


async def test_an_empty_answer_says_why(editor, tmp_path):
    source = "static void (*hook)(int, int);\nvoid run(void)\n{\n    hook(1, 2);\n#if 0\n"
    await editor.add_folder(tmp_path, {"a.c": source + "    hook(3, 4);\n#endif\n}\n"})
    note = (await editor.ask_at("maycall/targets", "a.c", "hook(1")).note
    hover = await editor.hover("a.c", "hook(1")
    assert "no known target" in hover and note in hover
    assert "an #if excludes" in await editor.hover("a.c", "hook(3")
    assert not await editor.implementations("a.c", "hook(1")
    await editor.told("hook has no known target")
    assert not await editor.implementations("a.c", "hook(3")
    await editor.told("an #if excludes")


async def test_implementation_and_definition(program):
    found = await program.implementations("main.c", "read(1)")
    assert program.places(found) == [("disk.c", 2, "disk_read")]
    assert await program.definitions("main.c", "read(1)") == [("ops.h", 2, "read")]
    assert await program.definitions("main.c", "disk_read(2)") == [("disk.c", 2, "disk_read")]


async def test_references_to_a_function(program):
    uses = [("disk.c", 5, "disk_read"), ("main.c", 4, "read"), ("main.c", 8, "disk_read")]
    assert await program.references("disk.c", "disk_read(", declarations=False) == uses
    declarations = [("disk.c", 2, "disk_read"), ("ops.h", 6, "disk_read")]
    assert await program.references("main.c", "disk_read(") == sorted(uses + declarations)


async def test_references_to_a_member_include_those_that_do_not_name_it(editor, tmp_path):
    source = """\
struct ops { void (*go)(void); };
void a(void) {}
struct ops positional = { a };
void set(struct ops *o) { o->go = a; }
void apply(void (*copy)(void))
{ copy(); }
void use(struct ops *o) { apply(o->go); }
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    found = await editor.references("a.c", "go)")
    assert [place.line for place in found] == [1, 3, 4, 6, 7]
    assert [place.line for place in await editor.references("a.c", "copy()")] == [5, 6, 7]


async def test_static_functions_of_one_name_stay_apart(editor, tmp_path):
    source = "static void step(void) {}\nvoid %s(void) { void (*f)(void) = step; f(); }\n"
    await editor.add_folder(tmp_path, {"a.c": source % "a", "b.c": source % "b"})
    assert {place.file for place in await editor.references("a.c", "step(")} == {"a.c"}


async def test_symbols(program):
    client = program.client
    for file, names in (("ops.h", ["read", "write"]), ("main.c", ["transfer", "main"])):
        params = types.DocumentSymbolParams(program.document(file))
        found = await client.text_document_document_symbol_async(params)
        assert [symbol.name for symbol in found] == names
    assert (found[0].range.start.line, found[0].range.end.line) == (1, 4)
    found = await client.workspace_symbol_async(types.WorkspaceSymbolParams("Tr"))
    assert [symbol.name for symbol in found] == ["transfer", "tape_read"]


async def test_a_companion_gives_only_what_clangd_lacks(program):
    await program.configure(companion=True)
    assert await program.references("disk.c", "disk_read(") == [("main.c", 4, "read")]
    assert await program.references("main.c", "read(1)") == []
    assert await program.targets("main.c", "read(1)") == ["disk_read"]
    assert await program.hover("main.c", "transfer(&") is None
    assert await program.definitions("main.c", "disk_read(") == []
    assert not await program.client.workspace_symbol_async(types.WorkspaceSymbolParams("main"))
    callers = await program.incoming(await program.root("disk.c", "disk_read("))
    assert set(callers) == {"main", "transfer"}
