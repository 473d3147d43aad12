"""`sprue table`."""

from __future__ import annotations

import click

from sprue.cli import options
from sprue.conversions.rules import PERMISSIVE, RULE_SETS


@click.command("table")
@click.option(
    "--rules", type=click.Choice(list(RULE_SETS)), default=PERMISSIVE.name, show_default=True, help="The rule set."
)
@options.format_option("markdown", "json")
def table_command(rules: str, format_: str) -> None:
    """Show a rule set's matrix of conversions.

    \b
    Example:
      sprue table --rules lossless
    """
    import json

    from sprue.tools.explain.matrix import Matrix

    matrix = Matrix(RULE_SETS[rules])
    if format_ == "json":
        click.echo(json.dumps(matrix.to_json(), indent=2))
    else:
        click.echo(matrix.markdown() if format_ == "markdown" else matrix.text())
