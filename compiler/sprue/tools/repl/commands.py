"""The commands that look at code without running it. Each returns its text."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from sprue.backend.targets import host_target
from sprue.check import typed
from sprue.tools.explain.listing import Language
from sprue.tools.explain.pair import NotAType, explain_pair, read_type
from sprue.tools.explain.sites import sites
from sprue.tools.explain.text import pair_text, sites_text
from sprue.tools.repl.listings import as_function, listing_of
from sprue.tools.repl.session import Session
from sprue.types.declared import Implementer
from sprue.types.scalars import VOID

_MOST_WORDS_IN_TWO_TYPES = 16


class CommandError(Exception):
    """Its message is fit to show a user."""


class Command(NamedTuple):
    operand: str
    summary: str
    run: Callable[[Session, str, bool], str] | None  # given the operand, and whether to use colour


def _function_named(session: Session, text: str) -> typed.Function | None:
    """By `name` or `Type.method`."""
    owner, _, name = text.rpartition(".")
    type_ = session.checker.type_named(owner)
    found = type_.methods.get(name) if isinstance(type_, Implementer) else session.checker.function_named(text)
    return found if isinstance(found, typed.Function) else None


def _type(session: Session, text: str, colour: bool) -> str:
    if function := _function_named(session, text):
        parameters = ", ".join(
            [f"{each.name}: {each.type}" for each in function.parameters] + ["..."] * function.is_variadic
        )
        return f"fn({parameters})" + f": {function.result}" * (function.result is not VOID)
    result = session.check(text.removesuffix(";")).program.result
    if result is None:
        raise CommandError("`:type` takes an expression")
    return result.type.name


def _explain(session: Session, text: str, colour: bool) -> str:
    gaps = list(re.finditer(r"\s+", text))
    for gap in gaps if len(gaps) < _MOST_WORDS_IN_TWO_TYPES else ():
        with suppress(NotAType):
            source, target = (read_type(part, session.checker) for part in (text[: gap.start()], text[gap.end() :]))
            return pair_text(explain_pair(source, target, host_target(), checker=session.checker), colour)
    if function := _function_named(session, text):
        return sites_text(sites(session.program_of(function), host_target().machine), colour)
    return sites_text(sites(session.check(text).program, host_target().machine), colour)


def _code(language: Language, session: Session, text: str, colour: bool) -> str:
    function = _function_named(session, text)
    if function and not function.body:
        raise CommandError(f"`{text}` is a C function, whose code is not compiled here")
    program = session.check("" if function else text).program
    functions = [function] if function else program.own_functions
    if program.statements or program.result or not functions:
        functions.append(as_function(program))
    return listing_of(session, program, functions, language)


def _help(session: Session, text: str, colour: bool) -> str:
    lines = [f"{f':{name} {command.operand}':<16}{command.summary}" for name, command in COMMANDS.items()]
    keys = "Tab completes. Alt-Enter starts a new line. Ctrl-C stops running code."
    return "\n".join([*lines, "", "CODE may be a function's name, and is not run.", keys])


COMMANDS = {
    "type": Command("CODE", "the type of an expression", _type),
    "explain": Command("CODE", "each conversion in it; or, given two types, all about that pair", _explain),
    "llvm": Command("CODE", "its optimised LLVM IR", partial(_code, "llvm")),
    "asm": Command("CODE", "its machine code for this CPU", partial(_code, "asm")),
    "help": Command("", "this list", _help),
    "quit": Command("", "leave, as Ctrl-D does", None),
}


def run_command(session: Session, line: str, colour: bool) -> str | None:
    """None means leave. Any start of a command's name will do."""
    word, operand = [*line.strip()[1:].split(maxsplit=1), "", ""][:2]
    name = next((name for name in COMMANDS if word and name.startswith(word)), None)
    if name is None:
        raise CommandError(f"unknown command `:{word[:40]}`; `:help` lists the commands")
    command = COMMANDS[name]
    if command.operand and not operand:
        raise CommandError(f"`:{name}` needs some code, as in `:{name} 300 as u8`")
    return command.run(session, operand, colour) if command.run else None
