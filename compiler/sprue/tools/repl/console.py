"""The loop that reads inputs from a terminal or a pipe, and reports on each."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
from collections.abc import Iterator

import click

from sprue import limits
from sprue.backend.callers.chains import chain_text
from sprue.backend.errors import BuildError
from sprue.syntax.diagnostics import CompileError, render_all
from sprue.syntax.excerpts import printable
from sprue.syntax.source import BYTE_ORDER_MARK
from sprue.tools.repl.commands import CommandError, run_command
from sprue.tools.repl.inputs import gather, is_command
from sprue.tools.repl.session import Session, libc
from sprue.tools.repl.worker import INTERRUPTED_STATUS

_UNBUFFERED = 2  # `_IONBF`


class _EndlessLine(Exception):
    pass


def _piped_lines() -> Iterator[str]:
    """Neither this nor the C library reads ahead, so that `read_line()` gets the line after the input that calls it."""
    libc.setvbuf(ctypes.c_void_p.in_dll(libc, "stdin"), None, _UNBUFFERED, ctypes.c_size_t(0))
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stream:
        while line := stream.readline(limits.SOURCE_BYTES):
            if len(line) == limits.SOURCE_BYTES:
                raise _EndlessLine
            yield line.decode(errors="surrogateescape").removeprefix(BYTE_ORDER_MARK).replace("\r\n", "\n")


class Console:
    def __init__(self, session: Session, colours_output: bool, colours_errors: bool) -> None:
        self.session = session
        self.colours_output = colours_output
        self.colours_errors = colours_errors
        self.is_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))

    def run(self) -> int:
        """The exit status, which errors in the inputs do not change."""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            for text in self._inputs():
                if text.strip() and not self._take(text):
                    break
        except KeyboardInterrupt:
            return INTERRUPTED_STATUS
        except _EndlessLine:
            self._say(f"error: a line is longer than the limit of {limits.SOURCE_BYTES >> 20} MiB\n")
            return 1
        return 0

    def _inputs(self) -> Iterator[str]:
        if not self.is_terminal:
            return gather(_piped_lines() if sys.stdin else ())
        from sprue.tools.repl.terminal import typed_inputs

        # The prompt reads Ctrl-C as a key. One that comes between it and an input's run must not end the session.
        signal.signal(signal.SIGINT, lambda *_: None)
        return typed_inputs(self.session, self.colours_output)

    def _say(self, text: str) -> None:
        click.echo(text, err=True, nl=False)

    def _take(self, text: str) -> bool:
        """Whether to go on."""
        self.session.count += 1
        try:
            with self.session.worker.deferring_interrupts(), limits.deep_recursion():
                if not is_command(text):
                    self._evaluate(text)
                elif (answer := run_command(self.session, text, self.colours_output)) is None:
                    return False
                else:
                    click.echo(answer)
        except CompileError as error:
            self._say(render_all(error.diagnostics, self.colours_errors).rstrip("\n") + "\n")
        except (CommandError, BuildError) as error:
            self._say(f"error: {printable(str(error))}\n")
        except MemoryError:
            self._say("error: out of memory\n")
        except OSError:
            raise
        except Exception as error:  # a bug in the compiler need not cost the user the session
            if os.environ.get("SPRUE_TRACEBACK"):
                raise
            self._say(f"error: internal compiler error: {error!r}; SPRUE_TRACEBACK=1 shows where\n")
        return True

    def _evaluate(self, text: str) -> None:
        checked = self.session.check(text)
        self._say(render_all(checked.program.warnings, self.colours_errors))
        if trap := self.session.run(checked):
            self._say(f"{trap}\n{chain_text(trap.backtrace)}")
