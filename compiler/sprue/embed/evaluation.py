"""`sprue.evaluate`."""

from __future__ import annotations

from typing import Any

from sprue.backend import jit
from sprue.check import typed
from sprue.embed import guarded, locks, transfer
from sprue.embed.float_modes import in_default_modes
from sprue.embed.recipes import Names, Recipe
from sprue.llvm.ir import Value
from sprue.lower import entries
from sprue.lower.units.frame import Frame
from sprue.primitives import registry
from sprue.types.scalars import NEVER, STR, VOID

_RUN = "sprue.evaluate"


def _has_value(result: typed.Expr) -> bool:
    return result.type not in (VOID, NEVER)


def _emit_run(frame: Frame, block: Value) -> None:
    unit, result = frame.unit, frame.unit.program.result
    statements = entries.top_level(unit)
    encoded: typed.Expr
    if result and _has_value(result):
        encoded = typed.Builtin(result.span, STR, registry.TRANSFER, [result])
    else:
        statements += entries.printed_result(unit.program)
        encoded = typed.Const(unit.program.span, STR, b"")
    snippet = entries.script(unit, "top level", [*statements, typed.Return(encoded.span, encoded)], result=STR)
    entries.call_with_block(snippet, frame, block)
    if unit.program.main:
        frame.call(unit.function(unit.program.main))


@in_default_modes
def evaluate(source: str, *, rules: str = "permissive", libraries: Names = (), library_dirs: Names = ()) -> Any:
    """Run a Sprue snippet, and return its last expression as a Python value; None if a semicolon follows it.

    `rules` is the rule set of files that name none. `libraries` and `library_dirs` are the `-l` and `-L` of
    `sprue eval`. Raises CompileError or Trap.
    """
    with locks.compiling:
        recipe = Recipe(source, rules, "<eval>").with_libraries(libraries, library_dirs)
        program = recipe.check(is_snippet=True)
        with guarded.lowering_here(program) as unit:
            entries.add_guarded(unit, _RUN, _emit_run)
            entries.add_guarded(unit, entries.TEAR_DOWN, entries.tear_down)
        code = jit.Library(guarded.compiled(unit, recipe.linking), [_RUN, entries.TEAR_DOWN])
    if guarded.may_print(unit):
        guarded.flush_python_output()
    try:
        data = guarded.take_string(int.from_bytes(guarded.call(guarded.entry(code, _RUN))[:8], "little"))
    finally:
        if not unit.callbacks:  # or C may yet call one
            guarded.call(guarded.entry(code, entries.TEAR_DOWN))
    result = program.result
    return transfer.Reader(data, program).read(result.type) if result and _has_value(result) else None
