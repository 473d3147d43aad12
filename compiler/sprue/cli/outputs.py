"""Writing the files that a command makes, and never over a source file."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from sprue.cli.console import fail
from sprue.files import write_atomically
from sprue.syntax.source import Source


def is_same_file(first: str, second: str) -> bool:
    both_exist = os.path.exists(first) and os.path.exists(second)
    return os.path.samefile(first, second) if both_exist else os.path.realpath(first) == os.path.realpath(second)


def check_destination(path: str, sources: Sequence[Source]) -> None:
    if path == "-":
        return
    names_source = any(each.lower().endswith(".sprue") for each in (path, os.path.realpath(path)))
    if names_source or any(source.path and is_same_file(path, source.path) for source in sources):
        fail(f"refusing to write `{path}`: that would overwrite a source file, or be taken for one")
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or path.endswith(os.sep):
        fail(f"cannot write `{path}`: it is a folder")
    if not os.path.isdir(folder):
        fail(f"cannot write `{path}`: there is no folder `{os.path.dirname(path) or folder}`")


def write_output(path: str, data: bytes, is_executable: bool = False) -> None:
    try:
        if path == "-":
            sys.stdout.buffer.write(data)
        else:
            write_atomically(path, data, 0o777 if is_executable else 0o666)
    except OSError as error:
        fail(f"cannot write `{path}`: {error.strerror}")
