"""`sprue table`."""

from __future__ import annotations

import click

from sprue.cli import options
from sprue.conversions.rules import PERMISSIVE, RULE_SETS


@click.command("table")
@click.option(
    "--rules", type=click.Choice(list(RULE_SETS)), default=PERMISSIVE.name, show_default=True, help="The rule set."
)
@click.option("--narrow", is_flag=True, help="Also show the narrow types, such as `f8e4m3fn` and `i4`.")
@options.format_option("markdown", "json")
def table_command(rules: str, narrow: bool, format_: str) -> None:
    """Show a rule set's matrix of conversions.

    \b
    Example:
      sprue table --rules lossless
    """
    import json

    from sprue.tools.explain.matrix import Matrix

    matrix = Matrix(RULE_SETS[rules], narrow)
    if format_ == "json":
        click.echo(json.dumps(matrix.to_json(), indent=2))
    else:
        click.echo(matrix.markdown() if format_ == "markdown" else matrix.text())
