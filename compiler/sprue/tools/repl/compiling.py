"""Compiles one input to code whose variables the session keeps."""

from __future__ import annotations

import ctypes

from sprue.backend import jit
from sprue.backend.targets import host_target
from sprue.check import typed
from sprue.lower import entries, ir, statements, traps
from sprue.lower.body import Body
from sprue.lower.program import lowering
from sprue.lower.unit import Options, Unit

ENTRY = "sprue.input"


class Progress(ctypes.Structure):
    """What a running input leaves for the session."""

    _fields_ = (("place", ctypes.c_void_p), ("declared", ctypes.c_int64))


def _emit(body: Body, block: ir.Value) -> None:
    """Runs the input, counting the declarations that it completes."""
    program, declared = body.unit.program, 0
    for statement in [*program.statics, *program.statements]:
        statements.run(body, [statement])
        traps.poll_interrupt(body, statement.span)  # Ctrl-C may have cut a wait short
        if isinstance(statement, typed.Declare):
            declared += 1
            body.builder.store(ir.word(declared), body.builder.offset(block, Progress.declared.offset))
    entries.print_result(body)


def compile_input(program: typed.Program, level: int) -> tuple[Unit, jit.Image]:
    options = Options(links_runtime=True, is_interactive=True, vectorises=level >= 2)
    with lowering(program, host_target().machine, options) as unit:
        entries.add_guarded(unit, ENTRY, _emit)
    return unit, jit.compile_unit(unit, level)
