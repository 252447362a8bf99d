"""One server for each profile serves most tests, since each brings a folder of its own."""

import pytest_asyncio

from lsp.editor import PROGRAM, Editor


@pytest_asyncio.fixture(
    scope="session", loop_scope="session", params=["visual-studio-code", "neovim"]
)
async def running_editor(request):
    async with Editor.start(request.param) as editor:
        yield editor


@pytest_asyncio.fixture(loop_scope="session")
async def editor(running_editor):
    yield running_editor
    await running_editor.reset()


@pytest_asyncio.fixture(loop_scope="session")
async def program(editor, tmp_path):
    await editor.add_folder(tmp_path / "program", PROGRAM)
    return editor
