"""What the commands share: options, reading a file, and reporting."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TextIO, TypeVar

import click

from sprue import limits
from sprue.backend.errors import BuildError
from sprue.conversions.rules import PERMISSIVE, RULE_SETS
from sprue.files import write_atomically
from sprue.syntax.diagnostics import CompileError, Diagnostic, unreadable
from sprue.syntax.source import Source, UnreadableSource, decode, read_bytes

if TYPE_CHECKING:
    from sprue.backend.targets import Target
    from sprue.check.typed import Program

_Command = TypeVar("_Command", bound=Callable[..., Any])

# The reader says what is wrong with a file; the type is for shell completion.
file_argument = click.argument("file", type=click.Path(readable=False, allow_dash=True))
rules_option = click.option(
    "--rules",
    type=click.Choice(list(RULE_SETS)),
    default=PERMISSIVE.name,
    show_default=True,
    help="The rule set of files that name none.",
)
level_option = click.option(
    "-O", "level", type=click.IntRange(0, 3), default=3, show_default=True, metavar="LEVEL", help="-O0 to -O3."
)
deny_warnings_option = click.option("--deny-warnings", is_flag=True, help="Fail if there is a warning.")
cpu_option = click.option(
    "--cpu", metavar="NAME", help="An LLVM CPU name, or `native`.  [default: the portable baseline]"
)
target_option = click.option("--target", metavar="TRIPLE", help="x86_64-linux-gnu or aarch64-linux-gnu.")


def format_option(*formats: str) -> Callable[[_Command], _Command]:
    return click.option("--format", "format_", type=click.Choice(["text", *formats]), default="text", show_default=True)


def uses_colour(stream: TextIO | None) -> bool:
    return bool(stream and stream.isatty()) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(text: str) -> None:
    if sys.stderr:
        sys.stderr.write(text)
        sys.stderr.flush()


def show(diagnostics: Sequence[Diagnostic]) -> None:
    if diagnostics:
        from sprue.syntax.render import render_all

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


def read_source(file: str) -> Source:
    name = "<stdin>" if file == "-" else file
    try:
        if file == "-":
            return decode(name, sys.stdin.buffer.read(limits.SOURCE_BYTES + 1) if sys.stdin else b"")
        return decode(name, read_bytes(file), file)
    except UnreadableSource as error:
        raise unreadable(name, error) from None


def checked_program(file: str, rules: str, deny_warnings: bool = False, keeps_variables: bool = False) -> Program:
    """Check a file, and show its warnings."""
    from sprue.check.program import Checker

    program = Checker(RULE_SETS[rules], is_interactive=keeps_variables).add(read_source(file))
    show(program.warnings)
    if deny_warnings and program.warnings:
        refuse_warnings()
    return program


def chosen_target(triple: str | None, cpu: str | None) -> Target:
    from sprue.backend.targets import resolve_target

    try:
        return resolve_target(triple, cpu)
    except BuildError as error:
        raise click.UsageError(str(error)) from None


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
