"""`sprue explain`."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING

import click

from sprue.cli import console, options
from sprue.conversions.modes import ROUNDED_FORMS, Mode, Rounding
from sprue.types.scalars import BUILTIN_TYPES

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

    from sprue.backend.targets import Target
    from sprue.check.typed import Program


def _complete_type(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    return [name for name in BUILTIN_TYPES if name.startswith(start)]


def _complete_file_or_type(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    """A shell offers either files or a list of words, so types are offered where no file would be."""
    from glob import escape, glob

    from click.shell_completion import CompletionItem

    types = [] if not start or glob(f"{escape(start)}*") else _complete_type(ctx, param, start)
    return [CompletionItem(name) for name in types] or [CompletionItem(start, type="file")]


def _echo_json(document: object) -> None:
    import json

    click.echo(json.dumps(document, indent=2))


def _explain_conversions(program: Program, machine: Target, as_json: bool) -> None:
    from sprue.tools.explain.sites import sites
    from sprue.tools.explain.text import sites_text

    found = sites(program, machine.machine)
    if as_json:
        _echo_json([site.to_json() for site in found])
    else:
        click.echo(sites_text(found, console.uses_colour(sys.stdout)))


def _explain_loops(program: Program, machine: Target, as_json: bool) -> None:
    from sprue.tools.explain.loops import loops
    from sprue.tools.explain.text import loops_text

    found = loops(program, machine)
    if as_json:
        _echo_json([report.to_json() for report in found])
    else:
        click.echo(loops_text(found, console.uses_colour(sys.stdout)))


def _explain_pair(
    source: str, to: str, machine: Target, form: Mode | None, rounding: Rounding | None, as_json: bool
) -> None:
    from sprue.tools.explain.pair import NotAType, explain_pair, read_type
    from sprue.tools.explain.text import pair_text

    if source.endswith(".sprue"):
        raise click.UsageError("give one file, or two types")
    try:
        pair = explain_pair(read_type(source), read_type(to), machine, form, rounding=rounding)
    except NotAType as error:
        raise click.UsageError(str(error)) from None
    if form and form in pair.refusals:
        cause = pair.refusals[form].cause
        console.fail(f"`{form.value}` does not convert `{pair.source}` to `{pair.target}`{': ' * bool(cause)}{cause}")
    if as_json:
        _echo_json(pair.to_json())
    else:
        click.echo(pair_text(pair, console.uses_colour(sys.stdout)))


@click.command("explain")
@click.argument("first", metavar="FILE | FROM", shell_complete=_complete_file_or_type)
@click.argument("to", metavar="TO", required=False, shell_complete=_complete_type)
@click.option(
    "--form",
    type=click.Choice([mode.value for mode in Mode if mode is not Mode.IMPLICIT]),
    help="With two types, the cast to show the code of.  [default: the first that applies]",
)
@click.option(
    "--rounding",
    type=click.Choice([rounding.value for rounding in Rounding]),
    help="With two types, explain `@round` and `@saturate` with this word.",
)
@click.option("--loops", is_flag=True, help="With a file, say whether each loop is vectorised and, if not, why.")
@options.cpu_option
@options.target_option
@options.rules_option
@options.deny_warnings_option
@options.format_option("json")
def explain_command(
    first: str,
    to: str | None,
    form: str | None,
    rounding: str | None,
    loops: bool,
    cpu: str | None,
    target: str | None,
    rules: str,
    deny_warnings: bool,
    format_: str,
) -> None:
    """Explain a file's conversions, or one between two types.

    For FILE: each conversion's place, types and rule, what it can lose, and its LLVM instructions.

    For FROM and TO: what every rule set allows, the results at the edges, the IR and the machine code.

    \b
    Examples:
      sprue explain examples/tour.sprue
      sprue explain --loops examples/tour.sprue
      sprue explain f32 u8 --cpu native
      sprue explain f32 f8e4m3fn --rounding floor
      sprue explain 'vec[4]i32' 'vec[4]f16' --form @saturate
    """
    from sprue.limits import deep_recursion

    machine = options.chosen_target(target, cpu)
    if to is None and (form or rounding):
        raise click.UsageError(f"--{'form' if form else 'rounding'} goes with two types, not with a file")
    if rounding and form and Mode(form) not in ROUNDED_FORMS:
        raise click.UsageError(f"`{form}` takes no rounding; `@round` and `@saturate` do")
    if form == Mode.ROUND.value and not rounding:
        raise click.UsageError("`@round` needs --rounding")
    if to is not None and loops:
        raise click.UsageError("--loops goes with a file, not with two types")
    if to is None and first in BUILTIN_TYPES and not os.path.exists(first):
        raise click.UsageError(f"`{first}` is a type; give the type to convert it to as well")
    with deep_recursion():
        if to is None:
            explain = _explain_loops if loops else _explain_conversions
            explain(console.checked_program(first, rules, deny_warnings), machine, format_ == "json")
        else:
            _explain_pair(
                first,
                to,
                machine,
                Mode(form) if form else None,
                Rounding(rounding) if rounding else None,
                format_ == "json",
            )
