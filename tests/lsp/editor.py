"""An editor for tests: pytest-lsp's client on a real server process, with a few verbs."""

import asyncio
import contextlib
import re
import sys
from typing import NamedTuple

import pytest_lsp
from lsprotocol import types

from maycall.lsp.uris import path_of_uri

SERVER = [sys.executable, "-m", "maycall", "serve", "--stdio"]
PATIENCE = 60

PROGRAM = {
    "ops.h": """\
struct ops {
    int (*read)(int);
    int (*write)(int);
};
extern struct ops disk;
int disk_read(int n);
int transfer(struct ops *ops);
""",
    "disk.c": """\
#include "ops.h"
int disk_read(int n) { return n; }
int disk_write(int n) { return -n; }
int tape_read(int n) { return 0; }
struct ops disk = { .read = disk_read, .write = disk_write };
""",
    "main.c": """\
#include "ops.h"
int transfer(struct ops *ops)
{
    return ops->read(1);
}
int main(void)
{
    disk_read(2);
    return transfer(&disk);
}
""",
}

# The list of `own` is complete. That of `given` is not, nor are the callers of `on_click`.
OPEN_ENDED = {
    "open.c": """\
void ui_on(void (*)(void));
static void fallback(void) {}
static void on_click(void) {}
void api(void (*given)(void))
{
    void (*own)(void) = fallback;
    own();
    if (!given)
        given = fallback;
    given();
}
void start(void) { ui_on(on_click); }
"""
}

NAMESAKES = {
    "fire.c": "void (*event)(void);\nvoid fire(void) { event(); }\n",
    **{
        f"{side}.c": "extern void (*event)(void);\nstatic void on_event(void) {}\n"
        f"void {side}(void) {{ event = on_event; }}\n"
        for side in ("left", "right")
    },
}


class Place(NamedTuple):
    file: str
    line: int  # from 1
    text: str


async def until(check):
    """Wait for what the server does in its own time."""
    async with asyncio.timeout(PATIENCE):
        while True:
            result = check()
            if result := (await result if asyncio.iscoroutine(result) else result):
                return result
            await asyncio.sleep(0.02)


def listed(hover):
    """The names in a hover's lists."""
    return re.findall(r"^- (?:via )?\[?`(.+?)`", hover or "", re.MULTILINE)


class Editor:
    def __init__(self, client):
        self.client = client
        self.folders = []
        self.texts = {}  # by URI, of the open files
        self.statuses = []
        self.registrations = []
        self.encoding = "utf-16"
        self.capabilities = None
        client.feature("maycall/status")(lambda status: self.statuses.append(status))
        client.feature(types.CLIENT_REGISTER_CAPABILITY)(
            lambda params: self.registrations.extend(params.registrations)
        )
        for method in (types.WORKSPACE_INLAY_HINT_REFRESH, types.WORKSPACE_CODE_LENS_REFRESH):
            client.feature(method)(lambda params: None)

    @classmethod
    @contextlib.asynccontextmanager
    async def start(cls, profile, root=None, options=None):
        editor = cls(pytest_lsp.make_test_lsp_client())
        await editor.client.start_io(*SERVER)
        params = types.InitializeParams(
            capabilities=pytest_lsp.client_capabilities(profile),
            root_uri=root and root.as_uri(),
            initialization_options=options,
        )
        try:
            editor.capabilities = (await editor.client.initialize_session(params)).capabilities
            editor.encoding = editor.capabilities.position_encoding
            editor.folders = [root] if root else []
            yield editor
        finally:
            await editor.client.shutdown_session()
            await editor.client.stop()

    async def add_folder(self, root, files):
        write(root, files)
        self.folders.append(root)
        self._change_folders(added=[root])
        await self.indexed()

    async def indexed(self):
        async def is_done():
            return "still indexing" not in (await self.ask("maycall/doctor", {})).report

        await until(is_done)

    async def reset(self):
        for uri in list(self.texts):
            self.close(uri)
        self._change_folders(removed=self.folders)
        self.folders = []
        await self.configure()
        self.client.messages.clear()

    async def configure(self, **settings):
        self.client.set_configuration(settings, section="maycall")
        params = types.DidChangeConfigurationParams({"maycall": settings})
        self.client.workspace_did_change_configuration(params)
        await self.indexed()

    def uri(self, file):
        return file if ":" in file else (self.folders[0] / file).as_uri()

    def text(self, file):
        uri = self.uri(file)
        if uri in self.texts:
            return self.texts[uri]
        with open(path_of_uri(uri), encoding="utf-8", newline="") as stream:
            return stream.read()

    def open(self, file, text=None):
        uri = self.uri(file)
        self.texts[uri] = self.text(file) if text is None else text
        item = types.TextDocumentItem(uri, "c", 1, self.texts[uri])
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def close(self, file):
        del self.texts[self.uri(file)]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document(file)))

    def replace(self, file, old, new):
        uri = self.uri(file)
        if uri not in self.texts:
            self.open(file)
        span = types.Range(self.position(file, old), self.position(file, old + "‸"))
        self.texts[uri] = self.texts[uri].replace(old, new, 1)
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(uri=uri, version=2),
                [types.TextDocumentContentChangePartial(span, new)],
            )
        )

    def touch(self, *files):
        """Report changes on disk, if this editor has been asked to."""
        if any(each.method == "workspace/didChangeWatchedFiles" for each in self.registrations):
            events = [types.FileEvent(self.uri(f), types.FileChangeType.Changed) for f in files]
            params = types.DidChangeWatchedFilesParams(events)
            self.client.workspace_did_change_watched_files(params)

    def document(self, file):
        return types.TextDocumentIdentifier(self.uri(file))

    def position(self, file, snippet):
        """Where the snippet first stands, or the `‸` in it."""
        text = self.text(file)
        offset = text.index(snippet.replace("‸", "")) + max(snippet.find("‸"), 0)
        lines = re.split(r"\r\n|\r|\n", text[:offset])
        return types.Position(len(lines) - 1, len(self._encode(lines[-1])) // self._unit)

    def at(self, file, snippet):
        return {"text_document": self.document(file), "position": self.position(file, snippet)}

    def place(self, uri, span):
        assert span.start.line == span.end.line
        line = self._encode(re.split(r"\r\n|\r|\n", self.text(uri))[span.start.line])
        covered = line[span.start.character * self._unit : span.end.character * self._unit]
        name = path_of_uri(uri).rpartition("/")[2]
        return Place(name, span.start.line + 1, covered.decode(self._codec))

    def places(self, locations):
        return [self.place(location.uri, location.range) for location in locations or []]

    async def ask(self, method, params):
        return await self.client.protocol.send_request_async(method, params)

    async def ask_at(self, method, file, snippet, **more):
        where = {"textDocument": self.document(file), "position": self.position(file, snippet)}
        return await self.ask(method, where | more)

    async def hover(self, file, snippet):
        params = types.HoverParams(**self.at(file, snippet))
        found = await self.client.text_document_hover_async(params)
        return found and found.contents.value

    async def targets(self, file, snippet):
        return listed(await self.hover(file, snippet))

    async def comes_to_list(self, file, snippet, names):
        async def lists_them():
            return await self.targets(file, snippet) == names

        await until(lists_them)

    async def implementations(self, file, snippet):
        params = types.ImplementationParams(**self.at(file, snippet))
        return await self.client.text_document_implementation_async(params)

    async def definitions(self, file, snippet):
        params = types.DefinitionParams(**self.at(file, snippet))
        return self.places(await self.client.text_document_definition_async(params))

    async def references(self, file, snippet, declarations=True):
        context = types.ReferenceContext(declarations)
        params = types.ReferenceParams(context=context, **self.at(file, snippet))
        return sorted(self.places(await self.client.text_document_references_async(params)))

    async def root(self, file, snippet):
        params = types.CallHierarchyPrepareParams(**self.at(file, snippet))
        (item,) = await self.client.text_document_prepare_call_hierarchy_async(params)
        return item

    async def incoming(self, item):
        params = types.CallHierarchyIncomingCallsParams(item)
        calls = await self.client.call_hierarchy_incoming_calls_async(params)
        return {call.from_.name: call for call in calls}

    async def outgoing(self, item):
        params = types.CallHierarchyOutgoingCallsParams(item)
        calls = await self.client.call_hierarchy_outgoing_calls_async(params)
        return {call.to.name: call for call in calls}

    async def told(self, words):
        await until(lambda: any(words in each.message for each in self.client.messages))

    @property
    def _codec(self):
        return "utf-8" if self.encoding == "utf-8" else "utf-16-le"

    @property
    def _unit(self):
        return 1 if self.encoding == "utf-8" else 2

    def _encode(self, text):
        return text.encode(self._codec)

    def _change_folders(self, added=(), removed=()):
        added, removed = (
            [types.WorkspaceFolder(root.as_uri(), root.name) for root in roots]
            for roots in (added, removed)
        )
        event = types.WorkspaceFoldersChangeEvent(added, removed)
        params = types.DidChangeWorkspaceFoldersParams(event)
        self.client.workspace_did_change_workspace_folders(params)


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text.encode())
