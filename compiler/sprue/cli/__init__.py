"""The `sprue` command. Each subcommand's module is imported only when it is run."""

from __future__ import annotations

import gc
import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from sprue import __version__

_MODULES = {
    "run": "run",
    "eval": "run",
    **{name: name for name in ("check", "build", "explain", "table", "bench", "repl")},
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(import_module(f"sprue.cli.{_MODULES[cmd_name]}"), f"{cmd_name}_command")
        return command


@click.group("sprue", cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "--version", prog_name="sprue", message="%(prog)s %(version)s")
def sprue() -> None:
    """Compile and run Sprue, a language in which every conversion has one defined result.

    \b
    Example:
      sprue eval '300.5 as u8'
    """


def _status_of_command() -> int:
    from sprue.cli.common import reporting_errors

    try:
        with reporting_errors():
            sprue.main(prog_name="sprue")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    return 0


def main() -> NoReturn:
    # As in any native tool, Ctrl-C and a closed pipe end the process at once, even inside compiled code.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # a compilation's trees live to its end, so collecting would only re-scan them
    status = _status_of_command()
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except OSError:
        status = status or 1
    os._exit(status)  # tearing down the interpreter and LLVM takes longer than compiling a snippet
