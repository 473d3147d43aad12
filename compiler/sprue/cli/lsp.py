"""`sprue lsp`."""

from __future__ import annotations

import shlex
import sys
from importlib.util import find_spec

import click

from sprue.cli import console, options
from sprue.conversions.rules import RULE_SETS


def _install_command() -> str:
    from importlib.metadata import PackageNotFoundError, requires

    try:
        wanted = [each.partition(";")[0].strip() for each in requires("sprue") or () if '"lsp"' in each]
    except PackageNotFoundError:
        wanted = []
    return shlex.join([sys.executable, "-m", "pip", "install", *(wanted or ["pygls"])])


@click.command("lsp")
@options.rules_option
@click.option("--loss-hints", is_flag=True, help="Also report each implicit conversion that can lose something.")
@click.option("--stdio", is_flag=True, expose_value=False, help="Use standard input and output, as it always does.")
@click.option("--clientProcessId", expose_value=False, hidden=True)
def lsp_command(rules: str, loss_hints: bool) -> None:
    """Serve an editor, by the Language Server Protocol.

    The editor starts this command, and talks to it over standard input and output.

    \b
    Example:
      sprue lsp --rules lossless
    """
    if not (find_spec("pygls") and find_spec("pygls.io_")):
        console.fail(f"`sprue lsp` needs pygls, from the extra `sprue[lsp]`; run `{_install_command()}`")

    from sprue.tools.lsp.server import serve

    raise SystemExit(serve(RULE_SETS[rules], loss_hints))
