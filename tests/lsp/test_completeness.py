"""Every request says when a list may be incomplete, and tells namesakes apart."""

import json
import re
from urllib.parse import unquote

import pytest
from lsprotocol import types

from lsp.editor import NAMESAKES, OPEN_ENDED
from lsp.test_annotations import hints, lenses

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def calls(editor, snippet, direction):
    item = await editor.root("open.c", snippet)
    return await editor.ask("maycall/calls", {"item": item, "direction": direction})


async def test_an_incomplete_list_of_targets_shows_its_cause(editor, tmp_path):
    await editor.add_folder(tmp_path, OPEN_ENDED)
    closed = await editor.ask_at("maycall/targets", "open.c", "own()")
    found = await editor.ask_at("maycall/targets", "open.c", "given()")
    assert (closed.complete, found.complete) == (True, False)

    assert "⚠" not in await editor.hover("open.c", "own()")
    hover = (await editor.hover("open.c", "given()")).replace("\\", "")
    assert hover.index("May be incomplete") < hover.index(found.note[-20:]) < hover.index("\n- ")

    plain, marked = await hints(editor, "open.c")
    assert (plain.label, marked.label) == ("→ fallback", "→ fallback, maybe more")
    assert found.note in marked.tooltip

    await editor.implementations("open.c", "own()")
    await editor.implementations("open.c", "given()")
    await editor.told(found.note)
    [message] = editor.client.messages
    assert message.type == types.MessageType.Warning


async def test_the_hierarchy_says_which_call_is_incomplete(editor, tmp_path):
    await editor.add_folder(tmp_path, OPEN_ENDED)
    found = await calls(editor, "api(", "outgoing")
    [note] = found.notes
    assert (found.complete, note.complete, note.via) == (False, False, "given")
    assert note.text.startswith("may be incomplete")
    assert note.site.range.start.line == editor.position("open.c", "given()").line
    assert (await calls(editor, "start(", "outgoing")).complete

    item = await editor.root("open.c", "api(")
    params = types.CallHierarchyOutgoingCallsParams(item)
    below = await editor.client.call_hierarchy_outgoing_calls_async(params)
    assert [call.to.detail for call in below] == [
        "via own · open.c",
        "via given · list may be incomplete · open.c",
    ]
    await editor.told("the callees of api may be incomplete: given: ")


async def test_the_function_that_registers_a_callback_stands_among_its_callers(editor, tmp_path):
    await editor.add_folder(tmp_path, OPEN_ENDED)
    [call] = (await editor.incoming(await editor.root("open.c", "on_click("))).values()
    assert (call.from_.name, call.from_.detail) == ("start", "registers with ui_on · open.c")
    await editor.told("the callers of on_click may be incomplete")

    found = await calls(editor, "on_click(", "incoming")
    assert not found.complete
    assert [(each.item.name, each.via, each.registers) for each in found.calls] == [
        ("start", "ui_on", True)
    ]
    assert "May be incomplete" in await editor.hover("open.c", "on_click(")
    lens = (await lenses(editor, "open.c"))[-1].command
    assert lens.title.startswith("registered with ui_on")
    assert lens.tooltip.startswith("may be incomplete")

    editor.client.messages.clear()
    await editor.references("open.c", "on_click(")
    await editor.told("may be incomplete")


async def test_a_lens_says_that_there_may_be_more_calls(editor, tmp_path):
    source = OPEN_ENDED["open.c"] + "void also(void) { ui_on(fallback); }\n"
    await editor.add_folder(tmp_path, {"open.c": source})
    title = (await lenses(editor, "open.c"))[0].command.title
    assert title == "2 indirect calls via own, given, maybe more"


async def test_why_tells_namesakes_apart_by_their_place(editor, tmp_path):
    await editor.add_folder(tmp_path, NAMESAKES)
    await editor.configure(commandLinks=True)
    hover = await editor.hover("fire.c", "event()")
    links = re.findall(r"\(command:maycall\.why\?(.*?)\)", hover)
    assert len(links) == 2
    for link, file in zip(links, ("left.c", "right.c"), strict=True):
        *_, target, location = json.loads(unquote(link))
        found = await editor.ask_at(
            "maycall/why", "fire.c", "event()", target=target, location=location
        )
        assert found.label == f"on_event ({file}:2)"
        assert found.steps[0].location.uri == editor.uri(file)
    assert (await editor.ask_at("maycall/why", "fire.c", "event()", target="on_event")).steps
    [hint] = await hints(editor, "fire.c")
    assert hint.tooltip == "on_event (left.c:2), on_event (right.c:2)"


async def test_a_function_with_a_skipped_statement_may_make_other_calls(editor, tmp_path):
    await editor.add_folder(tmp_path, {"open.c": "void half(void)\n{\n    int = ) lost();\n}\n"})
    found = await calls(editor, "half(", "outgoing")
    assert not found.complete and "(open.c:3)" in found.note
