"""Reading a program and reporting on it. This does not import click, so that a plain `run` need not."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn, TextIO

from sprue import limits
from sprue.backend.errors import BuildError
from sprue.backend.targets import NO_LINKING, Linking
from sprue.syntax.diagnostics import CompileError, Diagnostic, render_all, unreadable
from sprue.syntax.source import Source, UnreadableSource, decode, read_bytes

if TYPE_CHECKING:
    from sprue.check.typed import Program

DEFAULT_RULES, DEFAULT_LEVEL = "permissive", 3


def uses_colour(stream: TextIO | None) -> bool:
    return bool(stream and stream.isatty()) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(text: str) -> None:
    if sys.stderr:
        sys.stderr.write(text)
        sys.stderr.flush()


def show(diagnostics: Sequence[Diagnostic]) -> None:
    if diagnostics:
        say(render_all(diagnostics, uses_colour(sys.stderr)))


def fail(message: str) -> NoReturn:
    say(f"error: {message}\n")
    raise SystemExit(1)


def refuse_warnings() -> NoReturn:
    fail("there are warnings, and --deny-warnings is given")


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turns every failure into a message and status 1. SPRUE_TRACEBACK=1 shows where a compiler bug is."""
    try:
        yield
    except CompileError as error:
        show(error.diagnostics)
        raise SystemExit(1) from None
    except BuildError as error:
        fail(str(error))
    except MemoryError:
        fail("the compiler ran out of memory")
    except OSError as error:
        fail(f"{error.filename or 'input or output failed'}: {error.strerror}")
    except Exception as error:
        if os.environ.get("SPRUE_TRACEBACK"):
            raise
        fail(f"internal compiler error: {error!r}; SPRUE_TRACEBACK=1 shows where")


def read_source_and_bytes(file: str) -> tuple[Source, bytes]:
    name, path = ("<stdin>", None) if file == "-" else (file, file)
    try:
        if path is None:
            data = sys.stdin.buffer.read(limits.SOURCE_BYTES + 1) if sys.stdin else b""
        else:
            data = read_bytes(path)
        return decode(name, data, path), data
    except UnreadableSource as error:
        raise unreadable(name, error) from None


def read_source(file: str) -> Source:
    return read_source_and_bytes(file)[0]


def snippet(code: str) -> Source:
    return Source("<eval>", code)


def checked_program(file: str, rules: str, deny_warnings: bool = False, keeps_variables: bool = False) -> Program:
    """Check a file, and show its warnings."""
    from sprue.check.program import Checker
    from sprue.conversions.rules import RULE_SETS

    program = Checker(RULE_SETS[rules], is_interactive=keeps_variables).add(read_source(file))
    show(program.warnings)
    if deny_warnings and program.warnings:
        refuse_warnings()
    return program


def run_source(
    source: Source,
    arguments: Sequence[str],
    rules: str,
    level: int,
    deny_warnings: bool = False,
    is_snippet: bool = False,
    linking: Linking = NO_LINKING,
) -> NoReturn:
    from sprue.backend import run

    runnable = run.prepare(source, rules, level, is_snippet, linking)
    say(runnable.warnings[uses_colour(sys.stderr)])
    if deny_warnings and runnable.warnings[0]:
        refuse_warnings()
    raise SystemExit(run.run(runnable, arguments))
