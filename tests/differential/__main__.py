import os
import tempfile
from collections import Counter

import click

from differential.compare import MODES, compare, rules_for
from differential.generator import generate


@click.command()
@click.option("--count", type=click.IntRange(1), default=1000, show_default=True, help="How many programs.")
@click.option("--seed", default=1, show_default=True)
@click.option("--first", type=click.IntRange(0), default=0, help="The number of the first program.")
@click.option("--batch", type=click.IntRange(1), default=500, show_default=True, help="Programs in one compilation.")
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
@click.option("--show", is_flag=True, help="Print the programs, and run nothing.")
def main(count, seed, first, batch, valgrind_every, optimise_every, show):
    """Compare an exact model with constant folding, the JIT, and executables at -O0 and -O3."""
    totals, numbers = Counter(mismatches=0), range(first, first + count)
    for index, start in enumerate(numbers[::batch]):
        programs = {number: generate(seed, number) for number in range(start, min(start + batch, numbers.stop))}
        if show:
            click.echo("\n\n".join(program.text(is_folded=False) for program in programs.values()))
            continue
        modes = [mode for mode in MODES if not mode.level or index % optimise_every == 0]
        found, counts = compare(programs.values(), modes, valgrind_every > 0 and index % valgrind_every == 0)
        for each in found:
            program, mode = programs[each.numbers[0]], next((it for it in MODES if it.name == each.mode), None)
            click.echo(f"=== seed {seed}, programs {each.numbers}, {each.mode}\n{each.detail}")
            rules = f"rules {rules_for(program, mode)};\n" if mode else ""
            click.echo(f"{rules}{program.text(is_folded=bool(mode and mode.is_folded))}\n")
        totals.update(counts, mismatches=len(found))
    if not show:
        click.echo(", ".join(f"{name}: {total}" for name, total in totals.items()))
    raise SystemExit(bool(totals["mismatches"]))


with tempfile.TemporaryDirectory(prefix="sprue-cache-") as os.environ["SPRUE_CACHE_DIR"]:
    main(prog_name="scripts/differential")
