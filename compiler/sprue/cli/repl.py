"""`sprue repl`."""

from __future__ import annotations

import click

from sprue.backend.targets import Linking
from sprue.cli import console, options
from sprue.conversions.rules import RULE_SETS


@click.command("repl")
@options.rules_option
@options.level_option
@options.linking_options
def repl_command(rules: str, level: int, linking: Linking) -> None:
    """Start an interactive session.

    Variables, functions and types persist, and `:help` lists the commands. Piped input is read with no prompt.

    \b
    Example:
      sprue repl --rules lossless
    """
    import gc
    import sys

    from sprue.tools.repl.console import Console
    from sprue.tools.repl.session import Session

    gc.enable()  # unlike a compilation, a session goes on long after its trees are garbage
    colours = console.uses_colour(sys.stdout), console.uses_colour(sys.stderr)
    raise SystemExit(Console(Session(RULE_SETS[rules], level, linking), *colours).run())
