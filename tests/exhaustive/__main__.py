import tempfile
from pathlib import Path

import click

from exhaustive.sweep import INPUT_COUNT, TARGETS, Disagreement, Sweep


def _bits(text):
    if not 0 <= int(text, 0) <= INPUT_COUNT:
        raise ValueError(f"{text} is not from 0 to {INPUT_COUNT:#x}")
    return int(text, 0)


@click.command()
@click.argument("targets", nargs=-1, type=click.Choice(TARGETS))
@click.option("--cpu", default="native", show_default=True, metavar="NAME", help="One whose code this machine runs.")
@click.option("--start", type=_bits, default="0", metavar="BITS", help="The first input's bits.")
@click.option("--stop", type=_bits, default=hex(INPUT_COUNT), metavar="BITS", help="One past the last input's bits.")
def main(targets, cpu, start, stop):
    """Check `as` and `as?` from every f32 to the given types, or to all of them, against an independent reference."""
    if start >= stop:
        raise click.UsageError("--start must be below --stop")
    with tempfile.TemporaryDirectory(prefix="sprue-exhaustive-") as folder:
        try:
            sweep = Sweep(Path(folder), cpu)
            for target in targets or TARGETS:
                sweep.check_reference(target)
                sweep.check(target, start, stop)
                click.echo(f"f32 to {target}: {stop - start:,} inputs agree (--cpu {cpu})")
        except (AssertionError, Disagreement) as error:
            raise click.ClickException(str(error)) from None


main(prog_name="scripts/exhaustive")
