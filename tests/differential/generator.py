"""Well-typed programs, with what each must print. Neither the generator nor its model uses the compiler."""

from contextlib import suppress
from itertools import count
from typing import NamedTuple

from differential.conversions import RULE_SETS
from differential.declarations import add_types
from differential.draft import INPUT, INPUT_BINDING, Draft, Retry
from differential.numbers import Trap, Unspecified
from differential.statements import OUTPUT, printing, sequence, statement


class Program(NamedTuple):
    number: int  # which ends each name that it declares
    declarations: list[str]
    statements: list[str]
    permitted_by: list[str]  # while its inputs are hidden
    output: str  # a character for each byte
    traps: bool

    def text(self, is_folded, opening="fn main() {", closing="}"):
        text = "\n".join([*self.declarations, opening, *self.statements, closing])
        return text.replace(INPUT, "" if is_folded else "@opaque").replace(
            INPUT_BINDING, "const" if is_folded else "let"
        )


def _write(draft):
    add_types(draft)
    statements = [statement(draft, 0) for _ in range(draft.pick((2, 3, 3, 4)))]
    if draft.scope:
        statements.append(printing(*draft.scope))
    env, traps = {OUTPUT: []}, False
    try:
        sequence(statements).run(env)
    except Trap:
        traps = True
    permitted_by = [name for name in RULE_SETS if name in draft.permitted_by]
    output = "".join(f"{line}\n" for line in env[OUTPUT])
    return Program(draft.number, draft.declarations, [each.text for each in statements], permitted_by, output, traps)


def generate(seed, number):
    rules = (*RULE_SETS, "permissive")[number % 5]
    attempts = count()
    while True:
        with suppress(Retry, Unspecified):
            return _write(Draft(f"{seed} {number} {next(attempts)}", number, rules))
