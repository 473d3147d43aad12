import tempfile
from pathlib import Path

import click

from exhaustive.rounding_sweep import GROUPS, RoundingSweep
from exhaustive.sweep import INPUT_COUNT, TARGETS, Disagreement, Sweep
from exhaustive.text_sweep import TextSweep
from formats import cases
from support.formats import NARROW, inputs
from support.machines import AARCH64, Machine

TEXT_CHECKS = ("print-f32", "print-f64", "parse-f64")


def _bits(text):
    if not 0 <= int(text, 0) <= INPUT_COUNT:
        raise ValueError(f"{text} is not from 0 to {INPUT_COUNT:#x}")
    return int(text, 0)


def _check_casts(sweep, targets, start, stop):
    for target in targets:
        sweep.check_reference(target)
        sweep.check(target, start, stop)
        yield f"f32 to {target}", stop - start


def _check_roundings(folder, cpu, groups, start, stop):
    for name in groups:
        (folder / name).mkdir()
        sweep = RoundingSweep(folder / name, cpu, GROUPS[name])
        sweep.check_reference()
        sweep.check(start, stop)
        yield f"{'f32 to ' * (name in NARROW)}{name}, in {len(sweep.cases)} forms and roundings", stop - start


def _check_pairs(folder, cpu):
    machine = AARCH64 if cpu == "aarch64" else Machine(("--cpu", cpu))
    for lanes in (1, cases.full_lanes(machine)):
        for start in range(0, len(cases.ALL), 500):
            for wrong in cases.wrong_when_emitted(machine, cases.ALL[start : start + 500], lanes, folder, level=1):
                raise Disagreement(wrong)
        yield f"{len(cases.ALL):,} conversions, {lanes} at a time", sum(len(inputs(*case[:2])) for case in cases.ALL)


def _check_text(sweep, checks, start, stop, count):
    if "print-f32" in checks:
        sweep.print_f32(start, stop)
        yield "f32 to text", stop - start
    if "print-f64" in checks:
        sweep.print_f64(count)
        yield "f64 to text", count
    if "parse-f64" in checks:
        sweep.parse_f64(count)
        yield "text to f64", count


@click.command()
@click.argument("checks", nargs=-1, type=click.Choice([*TARGETS, *GROUPS, "pairs", *TEXT_CHECKS]), metavar="[CHECK]...")
@click.option("--cpu", default="native", show_default=True, metavar="NAME", help="One whose code this machine runs.")
@click.option("--start", type=_bits, default="0", metavar="BITS", help="The first f32's bits.")
@click.option("--stop", type=_bits, default=hex(INPUT_COUNT), metavar="BITS", help="One past the last f32's bits.")
@click.option("--count", type=click.IntRange(1), default=10**8, show_default=True, help="How many f64s to draw.")
def main(checks, cpu, start, stop, count):
    """Check conversions against an independent reference.

    A CHECK that names a type, such as u8 or bf16, is of `as` and `as?` from every f32 to it; for a narrow type, such as
    f8e5m2, of every form and rounding. directed rounds every f32 to f16 and bf16, and every i32 and u32 to f32, in each
    other way. The default is all those.

    pairs runs every conversion that has a narrow type or a rounding, at its edges. It alone takes --cpu aarch64.

    print-f32 prints every f32. print-f64 and parse-f64 take random f64s to text and back. These three need C++17.
    """
    if start >= stop:
        raise click.UsageError("--start must be below --stop")
    targets = [each for each in checks or TARGETS if each in TARGETS]
    with tempfile.TemporaryDirectory(prefix="sprue-exhaustive-") as folder:
        try:
            runs = [_check_casts(Sweep(Path(folder), cpu), targets, start, stop)] if targets else []
            runs.append(
                _check_roundings(Path(folder), cpu, [each for each in checks or GROUPS if each in GROUPS], start, stop)
            )
            if "pairs" in checks:
                runs.append(_check_pairs(Path(folder), cpu))
            if set(checks) & set(TEXT_CHECKS):
                runs.append(_check_text(TextSweep(Path(folder), cpu), checks, start, stop, count))
            for run in runs:
                for title, agreed in run:
                    click.echo(f"{title}: {agreed:,} inputs agree (--cpu {cpu})")
        except (AssertionError, Disagreement) as error:
            raise click.ClickException(str(error)) from None


main(prog_name="scripts/exhaustive")
