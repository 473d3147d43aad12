import click

from fuzz import campaign


@click.command()
@click.option("--count", type=click.IntRange(1), default=20_000, show_default=True, help="How many inputs.")
@click.option("--seed", default=1, show_default=True)
def main(count, seed):
    """Feed mutated programs to the compiler, and show one input for each kind of failure."""
    endings, failures = campaign.run(campaign.corpus(), seed, count)
    for failure in map(campaign.minimised, failures):
        click.echo(f"=== {failure.kind}\n{failure.case}\n{failure.detail}\n")
    click.echo(f"{count} inputs: " + ", ".join(f"{ending} {times}" for ending, times in sorted(endings.items())))
    raise SystemExit(bool(failures))


main(prog_name="scripts/fuzz")
