"""Earlier sessions' inputs, in a file that only the user can read. Without one, history lasts for the session."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress

from prompt_toolkit.history import FileHistory, History, InMemoryHistory


class _PrivateHistory(FileHistory):
    def load_history_strings(self) -> Iterable[str]:
        with suppress(OSError):
            if os.path.isfile(self.filename):
                return super().load_history_strings()
        return []

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            os.makedirs(os.path.dirname(self.filename), mode=0o700, exist_ok=True)
            os.close(os.open(self.filename, os.O_WRONLY | os.O_CREAT | os.O_NONBLOCK, 0o600))
            super().store_string(string)


def open_history() -> History:
    for state in (os.environ.get("XDG_STATE_HOME", ""), os.path.expanduser("~/.local/state")):
        if os.path.isabs(state):
            return _PrivateHistory(os.path.join(state, "sprue", "history"))
    return InMemoryHistory()
