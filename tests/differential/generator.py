"""Well-typed programs, with what each must print. Neither the generator nor its model uses the compiler."""

from contextlib import suppress
from itertools import count
from typing import NamedTuple

from differential.loops.heads import shaped_loop
from differential.model.conversions import RULE_SETS
from differential.model.machine import Machine
from differential.model.numbers import Trap, Unspecified
from differential.writing import narrow, optimised, shared
from differential.writing.declarations import add_types
from differential.writing.draft import INPUT, INPUT_BINDING, Draft, Retry, sequence
from differential.writing.effects import POPPED
from differential.writing.grammars import CALM, EVENTFUL
from differential.writing.statements import observing, statement

# Every so many programs has one of these. The periods are primes, so that each meets every rule set and grammar.
_RARE = ((optimised.long_block, 89), (optimised.large_local, 43), (optimised.wide_division, 47), (narrow.roundings, 11))
_LOOP_PERIOD = 19


class Program(NamedTuple):
    number: int  # which ends each name that it declares
    declarations: list[str]
    statements: list[str]
    permitted_by: list[str]  # while its inputs are hidden
    output: str  # a character for each byte
    traps: bool
    kinds: list[str]  # of the notable phrases that it runs

    def text(self, is_folded, opening="fn main() {", closing="}"):
        text = "\n".join([*self.declarations, opening, *self.statements, closing])
        return text.replace(INPUT, "" if is_folded else "@opaque").replace(
            INPUT_BINDING, "const" if is_folded else "let"
        )


def _run(statements):
    """The state at the end, and whether that is a trap."""
    env = Machine()
    try:
        sequence(statements).run(env)
    except Trap:
        return env, True
    return env, False


def _extended(draft, statements, write):
    """One more statement, which has a defined result and seldom traps."""
    longer = [*statements, write(draft, 0)]
    env, traps = _run(longer)
    draft.need(not traps or POPPED in env.kinds or draft.chance(0.12))
    draft.in_use.clear()
    return longer


def _write(draft):
    is_eventful = draft.grammar is EVENTFUL
    add_types(draft, draft.pick((0, 0, 1) if is_eventful else (0, 1, 1, 2, 2, 3)))
    statements = [shared.add_static(draft)] if is_eventful else []
    writers = [write for write, period in _RARE if draft.number % period == period // 2]
    for write in writers + [statement] * draft.pick((2, 2, 3) if is_eventful else (2, 3, 3, 4)):
        if not _run(statements)[1]:
            statements = draft.attempt([_extended], statements, write)
    if draft.scope:
        statements.append(observing(draft, draft.scope))
    return _program(draft, statements)


def _write_loop(draft):
    program = _program(draft, [shaped_loop(draft)])
    draft.need(not program.traps or draft.chance(0.15))
    return program


def _program(draft, statements):
    env, traps = _run(statements)
    return Program(
        draft.number,
        draft.declaration_texts(),
        [each.text for each in statements],
        [name for name in RULE_SETS if name in draft.permitted_by],
        "".join(f"{line}\n" for line in env.lines),
        traps,
        sorted(env.kinds),
    )


FAMILIES = {"calm": (_write, CALM), "eventful": (_write, EVENTFUL), "loops": (_write_loop, None)}


def generate(seed, number, family=None):
    """Unless one of the `FAMILIES` is named, the number decides."""
    family = family or (
        "loops" if number % _LOOP_PERIOD == _LOOP_PERIOD - 1 else "eventful" if number % 7 < 3 else "calm"
    )
    write, grammar = FAMILIES[family]
    rules = "permissive" if family == "loops" else (*RULE_SETS, "permissive")[number % 5]
    attempts = count()
    while True:
        with suppress(Retry, Unspecified):
            return write(Draft(f"{seed} {number} {next(attempts)}", number, rules, grammar))
