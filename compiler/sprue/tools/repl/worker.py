"""Runs compiled code on a thread of its own, so that this one is free to hear Ctrl-C."""

from __future__ import annotations

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

INTERRUPTED_STATUS = 130
_STACK_BYTES = 64 << 20
_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 2
_WAKE_SIGNAL = signal.SIGURG  # harmless wherever it lands


class Worker:
    def __init__(self) -> None:
        self.flag = ctypes.c_bool()  # compiled code traps when it sees this set
        self._warned = False

    def _interrupt(self, *_: object) -> None:
        if os.isatty(2):
            os.write(2, b"\n")  # after the terminal's `^C`
        if self._warned:
            os._exit(INTERRUPTED_STATUS)
        self.flag.value = True

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Ctrl-C only sets the flag, and so cannot leave the compiler or the session half changed."""
        self.flag.value = self._warned = False
        previous = signal.signal(signal.SIGINT, self._interrupt), signal.signal(_WAKE_SIGNAL, lambda *_: None)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous[0])
            signal.signal(_WAKE_SIGNAL, previous[1])

    def call(self, function: Callable[[], int | None]) -> int | None:
        results: list[int | None] = []
        thread = threading.Thread(target=lambda: results.append(function()), daemon=True)
        usual_size = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual_size)
        deadline = None
        while thread.is_alive():
            if self.flag.value:
                deadline = deadline or time.monotonic() + _PATIENCE_SECONDS
                self._hurry(thread, is_overdue=time.monotonic() > deadline)
            thread.join(_POLL_SECONDS)
        self._warned = False
        return results[0]

    def _hurry(self, thread: threading.Thread, is_overdue: bool) -> None:
        assert thread.ident
        with suppress(ProcessLookupError):
            signal.pthread_kill(thread.ident, _WAKE_SIGNAL)  # ends a wait in the C library, such as for a line
        if is_overdue and not self._warned:
            self._warned = True
            os.write(2, b"still inside a call that cannot be interrupted; Ctrl-C again ends the session\n")
