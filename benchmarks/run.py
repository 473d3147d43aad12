"""Runs the benchmarks: the named parts, or all of them. Each part's results are stored as soon as it ends.

A run of everything then rewrites docs/performance.md, its plot and the README's Speed section. After runs of single
parts, --publish does that from the stored results. A run with --quick or --only is a trial, which is stored apart and
never published.
"""

from __future__ import annotations

import json
import os
import re
import time
from collections.abc import Sequence
from pathlib import Path

import click

import array_functions
import array_peers
import big_integers
import casts.goals
import compile_time
import cpu_levels
import editor
import everyday_loops
import kernels
import narrow_types
import number_text
import python_api
import sorts_and_maps
import whole_programs
from measuring import RESULTS_VARIABLE, results_folder
from report import pages, records
from report.records import Record
from sprue.files import write_atomically

ROOT = Path(__file__).resolve().parents[1]
# Each has `cases()`, the names that --only chooses from, and `measure(quick, only)`.
PARTS = {
    "loops": everyday_loops,
    "programs": whole_programs,
    "text": number_text,
    "collections": sorts_and_maps,
    "big-integers": big_integers,
    "casts": casts.goals,
    "narrow-types": narrow_types,
    "kernels": kernels,
    "python-api": python_api,
    "array-functions": array_functions,
    "array-peers": array_peers,
    "compile-time": compile_time,
    "editor": editor,
    "cpu-levels": cpu_levels,
}


def _check_pattern(context: click.Context, parameter: click.Parameter, pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise click.BadParameter(f"not a regular expression: {error}") from None
    return pattern


def _stored(folder: Path) -> list[Record]:
    try:
        return records.load(folder, PARTS)
    except records.UnreadableError as error:
        raise click.ClickException(str(error)) from None


def _measure(part: str, quick: bool, only: str, folder: Path) -> Record:
    click.echo(f"Measuring {part}: ", err=True, nl=False)
    start = time.monotonic()
    section = PARTS[part].measure(quick, only)
    if only and not section.skipped:  # an empty goal was left out, not skipped
        section = section._replace(goals=[goal for goal in section.goals if goal.figures])
    record = Record(part, records.describe_machine(), round(time.monotonic() - start), section)
    records.save(folder, record)
    click.echo(f"{record.seconds} s", err=True)
    return record


def _write_tables(folder: Path, stored: Sequence[Record]) -> None:
    write_atomically(str(folder / "tables.md"), pages.tables_page(stored).encode())
    write_atomically(str(folder / "tables.json"), json.dumps([each.as_json() for each in stored], indent=1).encode())


def publish(stored: Sequence[Record], root: Path) -> None:
    """Only a whole set of results, from one machine with every peer, replaces the page."""
    if absent := [part for part in PARTS if part not in {each.part for each in stored}]:
        raise click.ClickException(f"cannot publish before `scripts/bench {' '.join(absent)}` has run")
    if others := [each.part for each in stored if each.machine != stored[0].machine]:
        raise click.ClickException(f"cannot publish: {stored[0].part} and {others[0]} ran on other machines or tools")
    if skipped := dict.fromkeys(peer for each in stored for peer in each.section.skipped):
        raise click.ClickException(f"cannot publish results that lack {', '.join(skipped)}")
    from report import plot  # only this needs matplotlib

    files = {
        root / "docs" / pages.PAGE: pages.manual_page(stored).encode(),
        root / "docs" / pages.PLOT: plot.draw([table for each in stored for table in each.section.tables]),
        root / "README.md": pages.with_headlines((root / "README.md").read_text("utf-8"), stored).encode(),
    }
    for path, content in files.items():
        write_atomically(str(path), content)


@click.command(help=__doc__, epilog=f"Results go to benchmarks/results, or to ${RESULTS_VARIABLE}.")
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--quick", is_flag=True, help="Take fewer samples, and leave out the longest cases.")
@click.option("--only", default="", metavar="REGEX", callback=_check_pattern, help="Only the cases that match.")
@click.option("--publish", "publishes", is_flag=True, help="Rewrite the page; measure only the parts that are named.")
def main(parts: tuple[str, ...], quick: bool, only: str, publishes: bool) -> None:
    is_trial = bool(quick or only)
    if publishes and is_trial:
        raise click.UsageError("a run with --quick or --only cannot be published")
    chosen = [part for part in PARTS if part in parts or not (parts or publishes)]
    if only and not (chosen := [part for part in chosen if any(re.search(only, each) for each in PARTS[part].cases())]):
        raise click.UsageError(f"nothing matches `{only}`; names are like `f32 to u8, as!`, `short_rows` and `matmul`")
    folder = results_folder() / "trial" if is_trial else results_folder()
    measured = [_measure(part, quick, only, folder) for part in chosen]
    if stored := _stored(folder):
        _write_tables(folder, stored)
        details = pages.details(measured) if parts or is_trial else ""
        click.echo(f"{details}\n\n{pages.summary(measured or stored)}".strip())
        click.echo(f"The full tables are in {os.path.relpath(folder / 'tables.md')}", err=True)
    if publishes or not (parts or is_trial):
        publish(stored, ROOT)


if __name__ == "__main__":
    main(prog_name="scripts/bench")
