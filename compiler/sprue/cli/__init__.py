"""The `sprue` command."""

from __future__ import annotations

import gc
import os
import signal
import sys
from typing import NoReturn

from sprue.cli import console


def _dispatch(words: list[str]) -> None:
    # With no option there is nothing to parse, and importing click would add a third to the time of a cached run.
    rules, level = console.DEFAULT_RULES, console.DEFAULT_LEVEL
    match [] if any(word.startswith("-") for word in words) else words:
        case ["run", file, *arguments]:
            console.run_source(console.read_source(file), arguments, rules, level)
        case ["eval", code]:
            console.run_source(console.snippet(code), (), rules, level, is_snippet=True)
        case ["check", file]:
            console.checked_program(file, rules)
            return

    from sprue.cli.group import sprue

    sprue.main(words, prog_name="sprue")


def _status_of_command() -> int:
    try:
        with console.reporting_errors():
            _dispatch(sys.argv[1:])
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    return 0


def main() -> NoReturn:
    # As in any native tool, Ctrl-C and a closed pipe end the process at once, even inside compiled code.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # a compilation's trees live to its end, so collecting would only re-scan them
    status = _status_of_command()
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except OSError:
        status = status or 1
    os._exit(status)  # tearing down the interpreter and LLVM takes longer than compiling a snippet
