"""`sprue build`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

import click

from sprue.cli import common
from sprue.files import write_atomically
from sprue.syntax.source import Source

_SUFFIXES = {"exe": "", "shared": ".so", "obj": ".o", "asm": ".s", "llvm": ".ll"}


def _is_same_file(first: str, second: str) -> bool:
    both_exist = os.path.exists(first) and os.path.exists(second)
    return os.path.samefile(first, second) if both_exist else os.path.realpath(first) == os.path.realpath(second)


def _check_destination(path: str, sources: Sequence[Source]) -> None:
    if path == "-":
        return
    names_source = any(each.lower().endswith(".sprue") for each in (path, os.path.realpath(path)))
    if names_source or any(source.path and _is_same_file(path, source.path) for source in sources):
        common.fail(f"refusing to write `{path}`: that would overwrite a source file, or be taken for one")
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or path.endswith(os.sep):
        common.fail(f"cannot write `{path}`: it is a folder")
    if not os.path.isdir(folder):
        common.fail(f"cannot write `{path}`: there is no folder `{os.path.dirname(path) or folder}`")


def _write(path: str, data: bytes, is_executable: bool = False) -> None:
    try:
        if path == "-":
            sys.stdout.buffer.write(data)
        else:
            write_atomically(path, data, 0o777 if is_executable else 0o666)
    except OSError as error:
        common.fail(f"cannot write `{path}`: {error.strerror}")


@click.command("build")
@common.file_argument
@click.option("-o", "--output", type=click.Path(readable=False), help="`-` is standard output.  [default: after FILE]")
@click.option("--emit", type=click.Choice(list(_SUFFIXES)), default="exe", show_default=True, help="What to make.")
@click.option("--header", type=click.Path(readable=False), help="Also write a C header for the `export` functions.")
@common.cpu_option
@common.target_option
@common.rules_option
@common.level_option
@common.deny_warnings_option
def build_command(
    file: str,
    output: str | None,
    emit: str,
    header: str | None,
    cpu: str | None,
    target: str | None,
    rules: str,
    level: int,
    deny_warnings: bool,
) -> None:
    """Compile FILE to an executable or a library.

    \b
    Examples:
      sprue build examples/tour.sprue -o tour
      sprue build scale.sprue --emit shared --cpu native -o libscale.so --header scale.h
    """
    from sprue.backend.build import build

    machine = common.chosen_target(target, cpu)
    if output is None and file == "-":
        raise click.UsageError("a program from standard input needs -o")
    output = output or os.path.splitext(os.path.basename(file))[0] + _SUFFIXES[emit]
    if header and _is_same_file(header, output):
        raise click.UsageError("-o and --header name the same file")
    program = common.checked_program(file, rules, deny_warnings)
    for path in filter(None, (output, header)):
        _check_destination(path, program.sources)
    product = build(program, machine, level, emit)
    if header:
        from sprue.backend.header import c_header
        from sprue.limits import deep_recursion

        with deep_recursion():
            _write(header, c_header(program).encode())
    _write(output, product, is_executable=emit in ("exe", "shared"))
