"""`sprue run` and `sprue eval`."""

from __future__ import annotations

import re

import click

from sprue.backend.targets import Linking
from sprue.cli import console, options


class _OperandsMayHaveDashes(click.Command):
    """Takes its own options up to the second operand, and anything else as an operand: `-1 as u8`, or `--verbose`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        takes_value = {
            name: not each.is_flag
            for each in self.get_params(ctx)
            if isinstance(each, click.Option)
            for name in each.opts
        }
        own: list[str] = []
        operands: list[str] = []
        rest = list(args)
        while rest and rest[0] != "--" and len(operands) < 2:
            word = rest.pop(0)
            if operands and self.name == "run" and word.startswith(("-l", "-L")):  # many programs have such options
                operands.append(word)
            elif word in takes_value:
                own += [word, rest.pop(0)] if takes_value[word] and rest else [word]
            elif word.partition("=")[0] in takes_value or re.fullmatch(r"-O\d+|-[lL][^\s;()]+(?<!\.sprue)", word):
                own.append(word)
            else:
                is_unknown_option = (
                    not operands and re.fullmatch(r"--?[a-zA-Z][\w-]*(=.*)?", word) and word not in ("-inf", "-nan")
                )
                (own if is_unknown_option else operands).append(word)
        operands += rest[1:] if rest[:1] == ["--"] and len(operands) < 2 else rest
        lacks_value = bool(own) and takes_value.get(own[-1], False)
        return super().parse_args(ctx, own if lacks_value or not operands else [*own, "--", *operands])


@click.command("run", cls=_OperandsMayHaveDashes)
@options.file_argument
@click.argument("arguments", nargs=-1, metavar="[ARG]...", type=click.Path(readable=False))
@options.rules_option
@options.level_option
@options.deny_warnings_option
@options.linking_options
def run_command(
    file: str, arguments: tuple[str, ...], rules: str, level: int, deny_warnings: bool, linking: Linking
) -> None:
    """Compile FILE for this CPU and run it.

    `-` reads the program from standard input. The program gets every ARG; put `--` before the first if it looks
    like one of these options. -l and -L must come before FILE.

    \b
    Example:
      sprue run examples/wav_to_16.sprue in.wav out.wav 1.5
    """
    console.run_source(console.read_source(file), arguments, rules, level, deny_warnings, linking=linking)


@click.command("eval", cls=_OperandsMayHaveDashes)
@click.argument("code")
@options.rules_option
@options.level_option
@options.deny_warnings_option
@options.linking_options
def eval_command(code: str, rules: str, level: int, deny_warnings: bool, linking: Linking) -> None:
    """Run CODE, and print its last expression.

    A last expression is printed if no semicolon follows it.

    \b
    Example:
      sprue eval 'let x = 300.5; x as u8'
    """
    console.run_source(console.snippet(code), (), rules, level, deny_warnings, is_snippet=True, linking=linking)
