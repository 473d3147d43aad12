"""`sprue.evaluate`."""

from __future__ import annotations

from typing import Any

from sprue.backend import jit
from sprue.check import typed
from sprue.embed import guarded, locks, transfer
from sprue.embed.recipes import Recipe
from sprue.lower import entries
from sprue.lower.body import Body
from sprue.lower.ir import Value
from sprue.types.scalars import NEVER, VOID

_RUN, _TEAR_DOWN = "sprue.evaluate", "sprue.tear_down"


def _has_value(result: typed.Expr) -> bool:
    return result.type not in (VOID, NEVER)


def _emit_run(body: Body, block: Value) -> None:
    program = body.unit.program
    mark = body.runtime("core.text_mark", "i64")
    with body.scope():
        entries.run_top_level(body)
        if program.result:
            value = body.value(program.result)
            if _has_value(program.result):
                body.note_place(program.result.span)
                transfer.write(body, value, program.result.type)
    if program.main:
        body.invoke(body.unit.function(program.main), program.main.result, [])
    body.builder.store(body.runtime("core.take_string", "ptr", mark), body.builder.offset(block, guarded.RESULT), 1)


def evaluate(source: str, *, rules: str = "permissive") -> Any:
    """Run a Sprue snippet, and return its last expression as a Python value; None if a semicolon follows it.

    `rules` is the rule set of files that name none. Raises CompileError or Trap.
    """
    with locks.compiling:
        program = Recipe(source, rules, "<eval>").check(is_snippet=True)
        with guarded.lowering_here(program) as unit:
            entries.add_guarded(unit, _RUN, _emit_run)
            entries.add_guarded(unit, _TEAR_DOWN, lambda body, _: entries.release_statics(body))
        code = jit.Library(jit.compile_unit(unit, guarded.LEVEL), [_RUN, _TEAR_DOWN])
    if guarded.may_print(unit):
        guarded.flush_python_output()
    try:
        data = guarded.take_string(int.from_bytes(guarded.call(guarded.entry(code, _RUN)), "little"))
    finally:
        guarded.call(guarded.entry(code, _TEAR_DOWN))
    result = program.result
    return transfer.Reader(data, program).read(result.type) if result and _has_value(result) else None
