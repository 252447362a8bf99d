"""Inlay hints and code lenses."""

import pytest
from lsprotocol import types

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def hints(editor, file, first=0, last=99):
    span = types.Range(types.Position(first, 0), types.Position(last, 0))
    params = types.InlayHintParams(editor.document(file), span)
    return await editor.client.text_document_inlay_hint_async(params) or []


async def lenses(editor, file):
    params = types.CodeLensParams(editor.document(file))
    found = await editor.client.text_document_code_lens_async(params) or []
    return [await editor.client.code_lens_resolve_async(lens) for lens in found]


async def test_a_hint_gives_the_sole_target_or_a_count_before_the_arguments(editor, tmp_path):
    source = """\
void a(void) {}
void b(void) {}
void (*one)(void) = a, (*two[])(void) = { a, b };
void run(int i)
{
    (*one)();
    two[i]();
    a();
}
"""
    await editor.add_folder(tmp_path, {"a.c": source})
    assert [(hint.position, hint.label) for hint in await hints(editor, "a.c")] == [
        (editor.position("a.c", "(*one)‸();"), "→ a"),
        (editor.position("a.c", "two[i]‸()"), "→ 2 targets"),
    ]
    assert len(await hints(editor, "a.c", first=6)) == 1


async def test_lenses_stand_on_functions_whose_address_is_taken(program):
    found = await lenses(program, "disk.c")
    assert [lens.command.title for lens in found] == [
        "1 indirect call via ops->read",
        "address taken, but no call found",
    ]
    assert found[0].command.command == "maycall.showCallers"
    assert found[0].command.arguments == (program.uri("disk.c"), {"line": 1, "character": 4})


async def test_each_can_be_turned_off(program):
    await program.configure(inlayHints=False)
    assert not await hints(program, "main.c")
    assert await lenses(program, "disk.c")
    await program.configure(codeLens=False)
    assert await hints(program, "main.c")
    assert not await lenses(program, "disk.c")
