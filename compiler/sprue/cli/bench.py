"""`sprue bench`."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click

from sprue.backend.targets import Linking
from sprue.cli import console, options, outputs
from sprue.syntax.excerpts import printable

_TRAP_STATUS = 101
_BAR_WIDTH = 20


@contextmanager
def _printing_to(descriptor: int) -> Iterator[None]:
    """Standard output is for the results, so what the program prints goes elsewhere."""
    from sprue.backend.process import c_libraries

    kept = os.dup(1)
    os.dup2(descriptor, 1)
    try:
        yield
    finally:
        c_libraries()[0].fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _show_progress(label: str, share: float | None) -> None:
    """With no share, clears the line."""
    if sys.stderr and sys.stderr.isatty():
        width = shutil.get_terminal_size().columns - 1
        line = "" if share is None else f"[{'#' * round(share * _BAR_WIDTH):{_BAR_WIDTH}}] {printable(label)}"
        console.say(f"\r{line[:width]:{width}}\r")


@click.command("bench")
@options.file_argument
@click.option("--filter", "wanted", default="", metavar="TEXT", help="Time only the blocks whose name has this text.")
@click.option(
    "--time",
    "seconds",
    type=click.FloatRange(0, 3600, min_open=True),
    default=1.0,
    show_default=True,
    metavar="SECONDS",
    help="For each block.",
)
@click.option("--save", type=click.Path(readable=False), help="Also write the run, as JSON, to this file.")
@click.option("--compare", type=click.Path(readable=False), help="Compare with a saved run.")
@options.format_option("json")
@options.rules_option
@options.level_option
@options.deny_warnings_option
@options.linking_options
def bench_command(
    file: str,
    wanted: str,
    seconds: float,
    save: str | None,
    compare: str | None,
    format_: str,
    rules: str,
    level: int,
    deny_warnings: bool,
    linking: Linking,
) -> None:
    """Time the `bench "name" { }` blocks of FILE.

    The top-level statements run once, as the set-up, and their variables are visible to the blocks.

    \b
    Examples:
      sprue bench examples/timing.sprue --save before.json
      sprue bench examples/timing.sprue --filter checked --compare before.json
    """
    from sprue.embed.errors import Trap
    from sprue.tools.bench import results
    from sprue.tools.bench.sampling import measure
    from sprue.tools.bench.suite import Suite

    if seconds != seconds:
        raise click.BadParameter("nan is not a time", param_hint="--time")
    try:
        saved = results.read_saved(compare) if compare else {}
    except results.BadSavedRun as error:
        console.fail(str(error))
    program = console.checked_program(file, rules, deny_warnings, keeps_variables=True)
    benches = [bench for bench in program.benches if wanted in bench.name]
    if not benches:
        names = ", ".join(f"`{printable(bench.name)}`" for bench in program.benches)
        console.fail(
            f"no block's name has `{wanted}`; there are {names}"
            if names
            else f'`{file}` has no `bench "name" {{ }}` block'
        )
    if save:
        outputs.check_destination(save, program.sources)

    suite, found = Suite(program, benches, level, linking), []
    try:
        with _printing_to(2):
            suite.set_up()
        with open(os.devnull, "wb") as nowhere, _printing_to(nowhere.fileno()):
            for index, bench in enumerate(benches):
                progress = partial(_show_progress, f"{index + 1}/{len(benches)} {bench.name}")
                timing = measure(partial(suite.time, index), seconds, progress)
                found.append(results.Result(bench.name, timing, suite.casts[index], saved.get(bench.name)))
    except Trap as trap:
        _show_progress("", None)
        console.say(f"{trap}\n")
        raise SystemExit(_TRAP_STATUS) from None
    _show_progress("", None)
    as_json = results.to_json(file, level, found)
    click.echo(as_json if format_ == "json" else results.to_table(found, bool(compare)), nl=False)
    if save:
        outputs.write_output(save, as_json.encode())
