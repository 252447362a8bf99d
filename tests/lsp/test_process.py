"""The server as a process: bytes that no client library would send, and how it ends."""

import json
import subprocess
import sys

import psutil
import pytest

from lsp.editor import PATIENCE, PROGRAM, SERVER, Editor, until, write


class Wire:
    def __init__(self):
        self.process = subprocess.Popen(SERVER, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def send(self, message):
        is_raw = isinstance(message, bytes)
        body = message if is_raw else json.dumps({"jsonrpc": "2.0"} | message).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def receive(self):
        length = int(self.process.stdout.readline().removeprefix(b"Content-Length: "))
        while self.process.stdout.readline().strip():
            pass
        return json.loads(self.process.stdout.read(length))

    def response_to(self, message):
        self.send(message)
        while "method" in (response := self.receive()):
            pass
        return response

    def request(self, method, params=None):
        return self.response_to({"id": "r", "method": method, "params": params})

    def initialize(self, root, **more):
        self.request("initialize", {"rootUri": root.as_uri(), "capabilities": {}} | more)
        self.send({"method": "initialized", "params": {}})


@pytest.fixture
def wire():
    wire = Wire()
    with wire.process:
        yield wire
        wire.process.kill()


def test_every_bad_message_gets_the_protocols_answer_and_the_server_goes_on(wire, tmp_path):
    def hover(uri, line, character):
        position = {"line": line, "character": character}
        params = {"textDocument": {"uri": uri}, "position": position}
        return wire.request("textDocument/hover", params)

    write(tmp_path, PROGRAM)
    main = (tmp_path / "main.c").as_uri()
    assert hover(main, 0, 0)["error"]["code"] == -32002
    wire.initialize(tmp_path)
    assert wire.request("initialize", {})["error"]["code"] == -32600
    for garbage in (b"{not json", b"\xff\xfe\xfd", b"[" * 100_000):
        assert wire.response_to(garbage)["error"]["code"] == -32700
    for invalid in (b"[]", b"7", {"id": 1}, {"id": [], "method": "x"}, {"id": 1, "jsonrpc": "1"}):
        assert wire.response_to(invalid)["error"]["code"] == -32600
    assert wire.request("$/unknown")["error"]["code"] == -32601
    assert wire.request("textDocument/hover", {"position": 3})["error"]["code"] == -32602
    assert hover(main, -1, 0)["error"]["code"] == -32602

    wire.send({"method": "textDocument/didChange", "params": {"textDocument": 1}})
    change = {"textDocument": {"uri": main, "version": 1}, "contentChanges": [{"text": ""}]}
    wire.send({"method": "textDocument/didChange", "params": change})  # it was never opened
    wire.send({"method": "$/cancelRequest", "params": {"id": 99}})
    wire.send({"method": "unknown"})
    wire.send({"id": 99, "result": None})
    for uri in (main, "untitled:1", (tmp_path / "no.c").as_uri(), (tmp_path.parent / "x").as_uri()):
        assert hover(uri, 9999, 9999)["result"] is None
    while "still indexing" in (text := hover(main, 3, 17)["result"]["contents"]["value"]):
        pass
    assert "disk_read" in text

    assert wire.request("shutdown") == {"jsonrpc": "2.0", "id": "r", "result": None}
    assert hover(main, 0, 0)["error"]["code"] == -32600
    wire.send({"method": "exit"})
    assert wire.process.wait(PATIENCE) == 0


@pytest.mark.parametrize("how", ["pipe closes", "editor dies"])
def test_the_server_and_its_workers_end_in_mid_index(wire, tmp_path, how):
    if how == "editor dies" and sys.platform == "win32":
        pytest.skip("on Windows only the end of the pipe is noticed")
    body = "".join(f"static void f{n}(void (*p)(void)) {{ p(); }}\n" for n in range(100))
    write(tmp_path, {f"{number}.c": f"int v{number};\n{body}" for number in range(150)})
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as editor:
        wire.initialize(tmp_path, processId=editor.pid)
        while wire.receive().get("params", {}).get("done", 0) == 0:
            pass
        family = psutil.Process(wire.process.pid).children(recursive=True)
        if how == "pipe closes":
            wire.process.stdin.close()
            wire.process.wait(PATIENCE)
        editor.kill()
    assert wire.process.wait(PATIENCE) == 1
    if not family:
        pytest.skip("the server ended, but with one core it had started no workers")
    _, left = psutil.wait_procs(family, timeout=2)
    assert [each for each in left if each.status() != psutil.STATUS_ZOMBIE] == []


async def test_a_companion_from_the_start_reports_progress_and_offers_no_definition(tmp_path):
    write(tmp_path, PROGRAM)
    async with Editor.start("neovim", tmp_path, {"companion": True}) as editor:
        assert editor.capabilities.position_encoding == "utf-8"
        assert not editor.capabilities.definition_provider
        await until(lambda: editor.statuses and editor.statuses[-1].state == "ready")
        assert editor.statuses[0].state == "indexing"
        assert editor.statuses[-1].done == editor.statuses[-1].total > 0
        (reports,) = editor.client.progress_reports.values()
        await until(lambda: reports and reports[-1].kind == "end")
        assert reports[0].kind == "begin"
        await editor.configure(companion=False)
        await until(lambda: "textDocument/definition" in [r.method for r in editor.registrations])
        assert await editor.definitions("main.c", "read(1)") == [("ops.h", 2, "read")]
