"""JSON-RPC over the standard streams.

pygls frames, writes and matches up messages. Dispatch is ours, because pygls leaves a request
unanswered if it is malformed or comes after `shutdown`, and runs handlers on its reading thread.
"""

import logging
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, BinaryIO

from lsprotocol import converters, types
from pygls import io_
from pygls.exceptions import (
    JsonRpcException,
    JsonRpcInvalidRequest,
    JsonRpcParseError,
    JsonRpcRequestCancelled,
)
from pygls.protocol import JsonRPCProtocol
from pygls.server import JsonRPCServer

from maycall.lsp.inbox import Inbox, Message, RequestId

logger = logging.getLogger(__name__)


class Connection(JsonRPCProtocol):
    """`listen` runs on the reading thread, which touches nothing but this and the inbox."""

    def __init__(self, inbox: Inbox, output: BinaryIO) -> None:
        self.converter = converters.get_converter()
        super().__init__(JsonRPCServer(JsonRPCProtocol, lambda: self.converter), self.converter)
        self._inbox = inbox
        self.set_writer(_Writer(output, inbox))

    def listen(self, stream: BinaryIO) -> None:
        try:
            io_.run(threading.Event(), stream, self, error_handler=self._report_unparsed)
        finally:
            self._inbox.close()

    def respond(self, request: RequestId, result: object) -> None:
        self._send_data({"jsonrpc": self.VERSION, "id": request, "result": result})

    def refuse(self, request: RequestId | None, error: JsonRpcException) -> None:
        body = {"code": error.code, "message": error.message}
        self._send_data({"jsonrpc": self.VERSION, "id": request, "error": body})

    def cancel(self, request: RequestId | None, error: JsonRpcException | None = None) -> None:
        """Refuse the request, unless it has been answered."""
        if request is not None and self._inbox.settle(request):
            self.refuse(request, error or JsonRpcRequestCancelled())

    def ask(
        self,
        method: str,
        params: object = None,
        then: Callable[[Any], None] | None = None,
        otherwise: Callable[[], None] | None = None,
    ) -> None:
        """Send a request. On the owner's thread, `then` gets its result, or `otherwise` runs."""

        def deliver(future: Future[Any]) -> None:
            if error := future.exception():
                logger.warning("The editor refused %s: %s", method, error)
                if otherwise:
                    self._inbox.put(otherwise)
            elif then:
                self._inbox.put(partial(then, future.result()))

        self.send_request(method, params).add_done_callback(deliver)

    def show(self, kind: types.MessageType, message: str) -> None:
        self.notify(types.WINDOW_SHOW_MESSAGE, types.ShowMessageParams(kind, f"maycall: {message}"))

    def get_message_type(self, method: str) -> type[Any] | None:
        return types.METHOD_TO_TYPES.get(method, (None,))[0]

    def structure_message(self, data: dict[str, Any]) -> dict[str, Any]:
        return data

    def handle_message(self, message: object) -> None:
        if not isinstance(message, dict):
            self.refuse(None, JsonRpcInvalidRequest("A message must be a JSON object"))
            return
        request, method = _request_id(message), message.get("method")
        has_bad_id = request is None and "id" in message
        if method is None and ("result" in message or "error" in message):
            self._take_response(request, message)
        elif message.get("jsonrpc") != self.VERSION or not isinstance(method, str) or has_bad_id:
            self.refuse(request, JsonRpcInvalidRequest("This is not a JSON-RPC 2.0 message"))
        elif method == types.CANCEL_REQUEST and request is None:
            self.cancel(_request_id(message.get("params")))
        else:
            self._inbox.put(Message(method, message.get("params"), request))
            if method == types.EXIT:
                self._inbox.close()

    def _take_response(self, request: RequestId | None, message: dict[str, Any]) -> None:
        error = message.get("error")
        failure = types.ResponseError(JsonRpcException.CODE, str(error)) if error else None
        if request is not None:
            self._handle_response(request, message.get("result"), failure)

    def _report_unparsed(self, error: Exception, _source: object) -> None:
        self.refuse(None, JsonRpcParseError(f"The message is not JSON: {error}"))


def claim_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Move the protocol to descriptors that no child inherits and no `print` can reach."""
    sys.stdout.flush()
    incoming, outgoing = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return open(incoming, "rb"), open(outgoing, "wb")


class _Writer:
    """Keeps two threads' messages apart, and takes a broken pipe as the editor's end."""

    def __init__(self, stream: BinaryIO, inbox: Inbox) -> None:
        self._stream = stream
        self._inbox = inbox
        self._lock = threading.Lock()

    def write(self, data: bytes) -> None:
        try:
            with self._lock:
                self._stream.write(data)
                self._stream.flush()
        except OSError:
            self._inbox.close()

    def close(self) -> None:
        self._stream.close()


def _request_id(message: object) -> RequestId | None:
    value = message.get("id") if isinstance(message, dict) else None
    return value if isinstance(value, int | str) and not isinstance(value, bool) else None
