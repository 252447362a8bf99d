"""A session on the test's own thread, so that nothing races."""

import io
import json
import threading

from lsp.editor import PATIENCE
from maycall.lsp.connection import Connection
from maycall.lsp.inbox import Inbox
from maycall.lsp.scheduler import Scheduler


class Script:
    """Plays a generator that sends messages, and yields a test of the message to wait for."""

    def __init__(self, root):
        self.root = root
        self.received = []
        self.capabilities = {"window": {"workDoneProgress": True}}
        self._inbox = Inbox()
        self._connection = Connection(self._inbox, io.BytesIO())
        self._connection.set_writer(self)

    def play(self, steps, **options):
        params = {"capabilities": self.capabilities, "initializationOptions": options}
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
        params["context"] = {"includeDeclaration": True}
        self.send(method if "/" in method else f"textDocument/{method}", params, id=id)

    def edit(self, file, *texts):
        document = self._document(file) | {"languageId": "c", "version": 1}
        self.send("textDocument/didOpen", {"textDocument": document | {"text": texts[0]}})
        for text in texts[1:]:
            params = {"textDocument": document, "contentChanges": [{"text": text}]}
            self.send("textDocument/didChange", params)

    def responses(self):
        return {message["id"]: message for message in self.received if "method" not in message}

    def messages(self):
        shown = (each for each in self.received if each.get("method") == "window/showMessage")
        return [each["params"]["message"] for each in shown]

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
