import multiprocessing
import os
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import click

from differential.compare import MODES, compare, rules_for, runnable_cpus, with_cpu
from differential.generator import FAMILIES, generate


def _report(seed, modes, mismatch, program):
    mode = next((each for each in modes if each.title == mismatch.mode), None)
    rules = f"rules {rules_for(program, mode)};\n" if mode else ""
    return (
        f"=== seed {seed}, programs {mismatch.numbers}, {mismatch.mode}, kinds {program.kinds}\n"
        f"{mismatch.detail}\n{rules}{program.text(is_folded=bool(mode and mode.is_folded))}\n"
    )


def _check_batch(seed, only, numbers, modes, uses_valgrind):
    programs = {number: generate(seed, number, only) for number in numbers}
    found, counts = compare(programs.values(), modes, uses_valgrind)
    return [_report(seed, modes, each, programs[each.numbers[0]]) for each in found], counts


@click.command()
@click.option("--count", type=click.IntRange(1), default=1000, show_default=True, help="How many programs.")
@click.option("--seed", default=1, show_default=True)
@click.option("--first", type=click.IntRange(0), default=0, help="The number of the first program.")
@click.option("--only", type=click.Choice(list(FAMILIES)), help="Generate only this kind of program.")
@click.option("--batch", type=click.IntRange(1), default=200, show_default=True, help="Programs in one compilation.")
@click.option(
    "--valgrind-every", type=click.IntRange(0), default=0, metavar="N", help="Use Valgrind on every Nth batch."
)
@click.option(
    "--optimise-every",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Use -O3, which takes most of the time, only on every Nth batch.",
)
@click.option("-g", "is_debug", is_flag=True, help="Build the executables for debugging.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Batches to run at once.")
@click.option("--show", is_flag=True, help="Print the programs, and run nothing.")
def main(count, seed, first, only, batch, valgrind_every, optimise_every, is_debug, jobs, show):
    """Compare an exact model with constant folding, the JIT, and executables at -O0 and -O3."""
    totals, numbers = Counter(mismatches=0), range(first, first + count)
    if show:
        click.echo("\n\n".join(generate(seed, number, only).text(is_folded=False) for number in numbers))
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        runs, cpus = [], runnable_cpus()
        for index, start in enumerate(range(0, count, batch)):
            modes = [mode for mode in MODES if not mode.level or index % optimise_every == 0]
            modes = with_cpu(modes, cpus[index // optimise_every % len(cpus)])
            modes = [mode._replace(is_debug=is_debug and mode.is_executable) for mode in modes]
            uses_valgrind = valgrind_every > 0 and index % valgrind_every == 0
            runs.append(pool.submit(_check_batch, seed, only, numbers[start : start + batch], modes, uses_valgrind))
        for run in runs:
            reports, counts = run.result()
            for report in reports:
                click.echo(report)
            totals.update(counts, mismatches=len(reports))
    click.echo(", ".join(f"{name}: {total}" for name, total in totals.items()))
    raise SystemExit(bool(totals["mismatches"]))


with tempfile.TemporaryDirectory(prefix="sprue-cache-") as os.environ["SPRUE_CACHE_DIR"]:
    main(prog_name="scripts/differential")
