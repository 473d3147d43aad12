"""`sprue build`."""

from __future__ import annotations

import os

import click

from sprue.backend.targets import Linking
from sprue.cli import console, options, outputs

_SUFFIXES = {"exe": "", "shared": ".so", "obj": ".o", "asm": ".s", "llvm": ".ll"}


@click.command("build")
@options.file_argument
@click.option("-o", "--output", type=click.Path(readable=False), help="`-` is standard output.  [default: after FILE]")
@click.option("--emit", type=click.Choice(list(_SUFFIXES)), default="exe", show_default=True, help="What to make.")
@click.option("--header", type=click.Path(readable=False), help="Also write a C header for the `export` functions.")
@click.option(
    "-g",
    "is_debug",
    is_flag=True,
    help="For debuggers, and traps that show their callers. Implies -O0, unless -O is given.",
)
@options.cpu_option
@options.target_option
@options.rules_option
@options.level_option
@options.deny_warnings_option
@options.linking_options
def build_command(
    file: str,
    output: str | None,
    emit: str,
    header: str | None,
    is_debug: bool,
    cpu: str | None,
    target: str | None,
    rules: str,
    level: int,
    deny_warnings: bool,
    linking: Linking,
) -> None:
    """Compile FILE to an executable or a library.

    \b
    Examples:
      sprue build examples/tour.sprue -o tour
      sprue build -g examples/tour.sprue && gdb tour
      sprue build scale.sprue --emit shared --cpu native -o libscale.so --header scale.h
    """
    from sprue.backend.build import build

    machine = options.chosen_target(target, cpu)
    if output is None and file == "-":
        raise click.UsageError("a program from standard input needs -o")
    output = output or os.path.splitext(os.path.basename(file))[0] + _SUFFIXES[emit]
    if header and outputs.is_same_file(header, output):
        raise click.UsageError("-o and --header name the same file")
    program = console.checked_program(file, rules, deny_warnings)
    for path in filter(None, (output, header)):
        outputs.check_destination(path, program.sources)
    if is_debug and click.get_current_context().get_parameter_source("level") is click.core.ParameterSource.DEFAULT:
        level = 0
    product = build(program, machine, level, emit, linking, is_debug)
    if header:
        from sprue.backend.header import c_header
        from sprue.limits import deep_recursion

        with deep_recursion():
            outputs.write_output(header, c_header(program).encode())
    outputs.write_output(output, product, is_executable=emit in ("exe", "shared"))
