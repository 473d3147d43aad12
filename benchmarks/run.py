"""Runs the benchmarks. A full run rewrites the performance pages in docs/; a part of it prints Markdown."""

from __future__ import annotations

import re
from pathlib import Path

import click

import casts
import compile_time
import pages
import python_api
import whole_programs
from measuring import Section, in_new_process
from sprue.files import write_atomically

DOCS = Path(__file__).resolve().parents[1] / "docs"
NAMES = ("casts", "programs", "python-api", "compile-time")


def _check_pattern(context: click.Context, parameter: click.Parameter, pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise click.BadParameter(f"not a regular expression: {error}") from None
    return pattern


def _compile_time(quick: bool) -> Section:
    report = in_new_process(compile_time.report, quick)  # a child's peak memory starts from its parent's
    return Section("Start-up and compile time", [], report, "", [])


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--quick", is_flag=True, help="Take fewer samples, and leave out casts that do not fit in the caches.")
@click.option(
    "--only", default="", metavar="REGEX", callback=_check_pattern, help="Only the casts and programs that match."
)
def main(names: tuple[str, ...], quick: bool, only: str) -> None:
    is_full = not (names or quick or only)
    paths, programs = casts.matching(only), whole_programs.matching(only)
    names = names or (NAMES[:2] if only else NAMES)
    is_empty = {"casts": not paths, "programs": not programs}
    if not (names := tuple(name for name in names if not is_empty.get(name))):
        raise click.UsageError(f"nothing matches `{only}`; names are like `f32 to u8, as!` and `Audio mixing`")
    sections, raced = [], []
    for name in names:
        click.echo(f"Measuring {name}", err=True)
        if name == "casts":
            raced = casts.race(paths, quick)
            sections.append(casts.section(raced))
        elif name == "programs":
            sections.append(whole_programs.measure(programs, quick))
        else:
            sections.append(python_api.measure(quick) if name == "python-api" else _compile_time(quick))
    if not is_full:
        click.echo(f"{pages.details(sections)}\n\n{pages.results(sections)}".strip())
        return
    import plot

    files = {
        pages.SUMMARY: pages.summary_page(sections).encode(),
        pages.TABLES: pages.tables_page(sections).encode(),
        pages.PLOT: plot.draw(raced),
    }
    for name, content in files.items():
        write_atomically(str(DOCS / name), content)
    click.echo(pages.results(sections))


if __name__ == "__main__":
    main(prog_name="scripts/bench")
