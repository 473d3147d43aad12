"""Compiles one input to code whose variables the session keeps."""

from __future__ import annotations

import ctypes
from collections.abc import Iterable

from sprue.backend import jit
from sprue.backend.targets import Linking, host_target
from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.locations import Detail
from sprue.lower import entries
from sprue.lower.program import lowering
from sprue.lower.units.frame import Frame
from sprue.lower.units.unit import Options, Unit
from sprue.lower.values import traps

ENTRY = "sprue.input"


class Progress(ctypes.Structure):
    """What a running input leaves for the session."""

    _fields_ = (("place", ctypes.c_void_p), ("addresses", ctypes.c_void_p), ("declared", ctypes.c_int64))


def _emit(frame: Frame, block: ir.Value) -> None:
    """Runs the input, counting the declarations that it completes. Its variables are all globals."""
    declared = 0
    for statement in entries.top_level(frame.unit):
        entries.run_script(frame, "top level", [statement])
        traps.poll_interrupt(frame, statement.span)  # Ctrl-C may have cut short a wait in a C function
        if isinstance(statement, typed.Declare):
            declared += 1
            frame.builder.store(ir.word(declared), frame.builder.offset(block, Progress.declared.offset))
    entries.run_script(frame, "top level", entries.printed_result(frame.unit.program))


def compile_input(
    program: typed.Program, level: int, linking: Linking, callbacks: Iterable[typed.Function]
) -> tuple[Unit, jit.Image]:
    options = Options(
        links_runtime=True,
        is_interactive=True,
        vectorises=level >= 2,
        loaded_callbacks=frozenset(callbacks),
        detail=Detail.CALLS,
    )
    with lowering(program, host_target().machine, options) as unit:
        entries.add_guarded(unit, ENTRY, _emit)
    return unit, jit.compile_unit(unit, level, linking)
