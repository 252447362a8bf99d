"""The order of the owner's work. It runs on the test's own thread, so that nothing races."""

import io
import json
import threading

import pytest

from lsp.editor import PATIENCE, PROGRAM, listed, write
from maycall.lsp.connection import Connection
from maycall.lsp.inbox import Inbox
from maycall.lsp.scheduler import Scheduler
from maycall.workspace.workspace import Workspace

REASSIGNED = """\
void a(void) {}
void b(void) {}
void (*hook)(void);
int main(void) { hook = a; hook = b;
hook(); }
"""


class Script:
    """Plays a generator that sends messages, and yields a test of the message to wait for."""

    def __init__(self, root):
        self.root = root
        self.received = []
        self._inbox = Inbox()
        self._connection = Connection(self._inbox, io.BytesIO())
        self._connection.set_writer(self)

    def play(self, steps, **options):
        capabilities = {"window": {"workDoneProgress": True}}
        params = {"capabilities": capabilities, "initializationOptions": options}
        self.send("initialize", params | {"rootUri": self.root.as_uri()}, id=0)
        self.send("initialized", {})
        self._steps, self._awaited = steps, next(steps)
        give_up = threading.Timer(PATIENCE, self._inbox.close)
        give_up.start()
        try:
            Scheduler(self._connection, self._inbox).run()
        finally:
            give_up.cancel()
        assert self._awaited is None

    def send(self, method, params, **more):
        self._connection.handle_message(
            {"jsonrpc": "2.0", "method": method, "params": params} | more
        )

    def ask(self, id, method, file, line=0, character=0):
        position = {"line": line, "character": character}
        span = {"start": position, "end": {"line": 99, "character": 0}}
        params = {"textDocument": self._document(file), "position": position, "range": span}
        self.send(f"textDocument/{method}", params, id=id)

    def edit(self, file, *texts):
        document = self._document(file) | {"languageId": "c", "version": 1}
        self.send("textDocument/didOpen", {"textDocument": document | {"text": texts[0]}})
        for text in texts[1:]:
            params = {"textDocument": document, "contentChanges": [{"text": text}]}
            self.send("textDocument/didChange", params)

    def responses(self):
        return {message["id"]: message for message in self.received if "method" not in message}

    def hover(self, id):
        return self.responses()[id]["result"]["contents"]["value"]

    def write(self, data):
        self.received.append(message := json.loads(data.partition(b"\r\n\r\n")[2]))
        if self._awaited and self._awaited(message):
            self._awaited = lambda message: False
            self._awaited = next(self._steps, None)
            if self._awaited is None:
                self._inbox.close()

    def _document(self, file):
        return {"uri": (self.root / file).as_uri()}


def is_ready(message):
    return message.get("method") == "maycall/status" and message["params"]["state"] == "ready"


def is_progress(message):
    return message.get("method") == "window/workDoneProgress/create"


@pytest.fixture
def script(tmp_path):
    write(tmp_path, PROGRAM | {"tool/flow.c": REASSIGNED})
    return Script(tmp_path)


def test_a_hover_goes_before_the_hints_and_lenses_that_came_first(script):
    def steps():
        yield is_ready
        script.ask("hints", "inlayHint", "main.c")
        script.ask("lenses", "codeLens", "disk.c")
        script.ask("hover", "hover", "main.c", 3, 17)

    script.play(steps())
    assert list(script.responses()) == [0, "hover", "hints", "lenses"]


def test_a_cancelled_request_is_answered_once(script):
    def steps():
        yield is_ready
        script.ask("dropped", "hover", "main.c", 3, 17)
        script.ask("kept", "hover", "main.c", 3, 17)
        script.send("$/cancelRequest", {"id": "dropped"})

    script.play(steps())
    (answer,) = [message for message in script.received if message.get("id") == "dropped"]
    assert answer["error"]["code"] == -32800
    assert listed(script.hover("kept")) == ["disk_read"]


def test_a_burst_of_edits_costs_one_update(script, monkeypatch):
    refreshes, refresh = [], Workspace.refresh
    monkeypatch.setattr(Workspace, "refresh", lambda self: refreshes.append(refresh(self)))

    def steps():
        yield is_ready
        refreshes.clear()
        text = PROGRAM["disk.c"].replace("= disk_read", "= tape_read")
        script.edit("disk.c", *(text[:length] for length in range(len(text) + 1)))
        script.ask("hover", "hover", "main.c", 3, 17)

    script.play(steps())
    assert listed(script.hover("hover")) == ["tape_read"]
    assert len(refreshes) == 1


def test_an_answer_during_the_first_index_says_so(script):
    def steps():
        script.ask("hover", "hover", "main.c", 3, 17)
        yield is_ready

    script.play(steps())
    assert "still indexing" in script.hover("hover")


def test_auto_answers_while_a_deep_analysis_runs(script):
    def steps():
        yield is_progress  # of the index
        yield is_progress
        script.edit("tool/flow.c", REASSIGNED)  # opening a file does not disturb it
        script.ask("during", "hover", "tool/flow.c", 4)
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert "the flow analysis is not ready yet" in script.hover("during")
    assert listed(script.hover("after")) == ["b"]
    assert "from auto" not in script.hover("after")
    assert sum(map(is_progress, script.received)) == 2


def test_an_edit_starts_a_deep_analysis_again(script):
    def steps():
        yield is_progress
        yield is_progress
        script.edit("tool/flow.c", REASSIGNED.replace("hook = b;", ""))
        yield is_progress
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert listed(script.hover("after")) == ["a"]
    assert "from auto" not in script.hover("after")


def test_a_deep_analysis_can_be_cancelled(script):
    def steps():
        yield is_progress
        yield is_progress
        script.send("window/workDoneProgress/cancel", script.received[-1]["params"])
        yield is_ready
        script.ask("after", "hover", "tool/flow.c", 4)

    script.play(steps(), analysis="flow")
    assert "the flow analysis was cancelled" in script.hover("after")
