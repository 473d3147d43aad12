"""Messages wait here. One thread reads them, and the main one handles them in order, so that it can look ahead."""

from __future__ import annotations

import threading
from collections import deque
from typing import Any, BinaryIO, NamedTuple

from lsprotocol import types as lsp
from pygls import io_
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams, JsonRpcInvalidRequest, JsonRpcServerNotInitialized
from pygls.protocol import LanguageServerProtocol

_EDITS = (lsp.TEXT_DOCUMENT_DID_CHANGE, lsp.TEXT_DOCUMENT_DID_OPEN, lsp.TEXT_DOCUMENT_DID_CLOSE)
# An editor asks for these of its own accord, and again after each edit.
DECORATIONS = (
    lsp.TEXT_DOCUMENT_INLAY_HINT,
    lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL,
    lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE,
)


class _Malformed(NamedTuple):
    id: int | str
    method: str


class InboxProtocol(LanguageServerProtocol):
    def __init__(self, *arguments: Any) -> None:
        self.has_ended = False  # the input has
        self._messages: deque[Any] = deque()
        self._arrived = threading.Event()
        self._cancelled: set[int | str] = set()
        self._edits = [0, 0]  # how many have been read, and how many handled. Each thread writes one
        super().__init__(*arguments)  # which reads every property
        for method in _EDITS:  # pygls would keep a text of its own, with other lines
            del self.fm.builtin_features[method]

    def listen(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        def read() -> None:
            try:
                io_.run(threading.Event(), incoming, self)
            finally:
                self.has_ended = True
                self.wake()

        self.set_writer(io_.StdoutWriter(outgoing))
        threading.Thread(target=read, daemon=True).start()

    def structure_message(self, data: dict[str, Any]) -> Any:
        try:
            return super().structure_message(data)
        except JsonRpcException:
            if "id" in data and "method" in data:  # pygls would leave it with no answer
                return _Malformed(data["id"], str(data["method"]))
            raise

    def handle_message(self, message: Any) -> None:
        """The reading thread calls this."""
        method = getattr(message, "method", None)
        if method == lsp.CANCEL_REQUEST:
            self._cancelled.add(message.params.id)
        if not isinstance(message, dict | list):
            self._messages.append(message)
        self._edits[0] += method in _EDITS
        self.wake()

    def wake(self) -> None:
        self._arrived.set()

    def wait(self, seconds: float) -> bool:
        """False if nothing has happened by then."""
        has_happened = self._arrived.wait(seconds)
        self._arrived.clear()
        return has_happened

    @property
    def is_empty(self) -> bool:
        return not self._messages

    @property
    def is_serving(self) -> bool:
        return hasattr(self, "server_capabilities") and not self._shutdown

    def handle_next(self) -> None:
        message = self._messages.popleft()
        method, is_request = getattr(message, "method", None), hasattr(message, "method") and hasattr(message, "id")
        self._edits[1] += method in _EDITS
        error: JsonRpcException
        if method == lsp.CANCEL_REQUEST:
            self._cancelled.discard(message.params.id)  # its request came before it
            return
        if isinstance(message, _Malformed):
            error = JsonRpcInvalidParams(f"the parameters of `{method}` are malformed")
        elif self.is_serving or method == lsp.EXIT or (method == lsp.INITIALIZE and not self._shutdown):
            super().handle_message(message)
            return
        else:
            error = (
                JsonRpcInvalidRequest("the server has shut down") if self._shutdown else JsonRpcServerNotInitialized()
            )
        if is_request:
            self._send_response(message.id, error=error.to_response_error())

    def is_cancelled(self, request: int | str | None) -> bool:
        return request in self._cancelled

    @property
    def has_edits(self) -> bool:
        return self._edits[0] > self._edits[1]

    def has_edit_of(self, uri: str) -> bool:
        waiting = self._messages.copy() if self.has_edits else ()
        return any(getattr(each, "method", None) in _EDITS and each.params.text_document.uri == uri for each in waiting)

    def edit_comes_next(self) -> bool:
        """Whether an edit is waiting, and no request before it needs the text as it is now."""
        for message in self._messages.copy() if self.has_edits else ():
            method = getattr(message, "method", None)
            if method in _EDITS:
                return True
            if method and method not in DECORATIONS and hasattr(message, "id") and not self.is_cancelled(message.id):
                break
        return False
