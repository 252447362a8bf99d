"""A blocking LSP client over stdio. It has no event loop, so that timings are the server's."""

import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from commands import maycall_command

from maycall.workspace.reading import read_source

Json = Any

_CAPABILITIES = {
    "window": {"workDoneProgress": True},
    "general": {"positionEncodings": ["utf-32"]},
    "workspace": {"didChangeWatchedFiles": {"dynamicRegistration": True}},
    "textDocument": {"hover": {"contentFormat": ["markdown"]}},
}
_PLACE = re.compile(r"(.+?):(\d+)(?::(\d+))?")
_LAST_NAME = re.compile(r"(\w+)(?:\[[^]]*\]|[)\s])*$")
_CALLED_NAME = re.compile(r"(?:->|\.|\(\s*\*)\s*(\w+)\s*\)?\s*\(|(\w+)\s*\(")


class Place(NamedTuple):
    """Lines and columns count from 1."""

    file: str
    line: int
    column: int


def parse_place(root: Path, spelling: str) -> Place:
    """FILE:LINE:COLUMN, or FILE:LINE for the first member that is called there, else any name."""
    parts = _PLACE.fullmatch(spelling)
    if parts is None:
        raise SystemExit(f"{spelling} is not FILE:LINE[:COLUMN]")
    file, line = parts[1], int(parts[2])
    if parts[3]:
        return Place(file, line, int(parts[3]))
    calls = list(_CALLED_NAME.finditer(read_source(root / file).split("\n")[line - 1]))
    starts = [call.start(1) for call in calls if call[1]] or [call.start(2) for call in calls]
    return Place(file, line, starts[0] + 1 if starts else 1)


def callee_place(root: Path, start: Place, expression: str) -> Place:
    """From the start of a call to the name of its pointer, unless a macro hides that."""
    name = _LAST_NAME.search(expression)
    line = read_source(root / start.file).split("\n")[start.line - 1]
    found = re.compile(rf"\b{name[1]}\b").search(line, start.column - 1) if name else None
    return start._replace(column=found.start() + 1) if found else start


class Editor:
    def __init__(self, root: Path, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        self.root = root
        self.pid = process.pid
        self.texts: dict[str, str] = {}  # of the open files
        self._input, self._output = process.stdin, process.stdout
        self._counter = 0  # request ids and document versions
        self._notifications: dict[str, Json] = {}  # the latest of each method

    @property
    def cpu_seconds(self) -> float:
        times = psutil.Process(self.pid).cpu_times()
        return times.user + times.system + times.children_user + times.children_system

    def open(self, file: str) -> None:
        if file not in self.texts:
            text = self.texts[file] = read_source(self.root / file)
            document = {"uri": self._uri(file), "languageId": "c", "version": 0, "text": text}
            self.notify("textDocument/didOpen", {"textDocument": document})

    def close(self, file: str) -> None:
        del self.texts[file]
        self.notify("textDocument/didClose", {"textDocument": {"uri": self._uri(file)}})

    def replace(self, file: str, line: int, old: str, new: str) -> None:
        """`old` is the text from the start of that line."""
        last = {"line": line - 1 + old.count("\n"), "character": len(old.rpartition("\n")[2])}
        span = {"start": {"line": line - 1, "character": 0}, "end": last}
        self._counter += 1
        document = {"uri": self._uri(file), "version": self._counter}
        changes = [{"range": span, "text": new}]
        self.notify("textDocument/didChange", {"textDocument": document, "contentChanges": changes})

    def hover(self, place: Place) -> str:
        answer = self.ask_at("textDocument/hover", place)
        return str(answer["contents"]["value"]) if answer else ""

    def ask_at(self, method: str, place: Place) -> Json:
        position = {"line": place.line - 1, "character": place.column - 1}
        return self.ask(
            method, {"textDocument": {"uri": self._uri(place.file)}, "position": position}
        )

    def ask(self, method: str, params: Json) -> Json:
        self._counter += 1
        self._send({"id": self._counter, "method": method, "params": params})
        while (answer := self._receive()) is None:
            pass
        if "error" in answer:
            raise SystemExit(f"{method} failed: {answer['error']}")
        return answer.get("result")

    def notify(self, method: str, params: Json) -> None:
        self._send({"method": method, "params": params})

    def wait_for(self, method: str, is_awaited: Callable[[Json], bool]) -> None:
        while method not in self._notifications or not is_awaited(self._notifications[method]):
            self._receive()

    def wait_until_ready(self) -> None:
        self.wait_for("maycall/status", lambda status: bool(status["state"] == "ready"))

    def _uri(self, file: str) -> str:
        return (self.root / file).as_uri()

    def _send(self, message: dict[str, Json]) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self._input.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self._input.flush()

    def _receive(self) -> Json:
        """Read one message, and return it if it is a response."""
        length = 0
        while header := self._output.readline().strip():
            name, _, value = header.partition(b":")
            length = int(value) if name.lower() == b"content-length" else length
        if not length:
            raise SystemExit("the language server exited")
        message = json.loads(self._output.read(length))
        if "method" not in message:
            return message
        if "id" in message:
            self._send({"id": message["id"], "result": None})
        else:
            self._notifications[message["method"]] = message.get("params")
        return None


@contextmanager
def start_editor(root: Path, command: Sequence[str] = ()) -> Iterator[Editor]:
    """With maycall's server, unless the command starts another."""
    command = command or maycall_command("serve")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            editor = Editor(root, process)
            folder = {"rootUri": root.as_uri(), "processId": os.getpid()}
            editor.ask("initialize", {**folder, "capabilities": _CAPABILITIES})
            editor.notify("initialized", {})
            yield editor
            editor.ask("shutdown", None)
        finally:
            process.kill()


def seconds_taken(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start
