"""Writing a file so that readers see the old content or the new, never a part."""

from __future__ import annotations

import os
from contextlib import suppress


def write_atomically(path: str, data: bytes, mode: int = 0o666) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        # A device or a pipe, such as /dev/null, must be written to and not replaced.
        with open(path, "wb") as stream:
            stream.write(data)
        return
    path = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(path), f".sprue-{os.urandom(8).hex()}.tmp")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as stream:
            stream.write(data)
        os.replace(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
