"""A kernel's code: a CPython built-in function around its loop."""

from __future__ import annotations

from sprue.embed.arrays.loops import conversion_loop, run_aligned
from sprue.embed.arrays.specs import KernelSpec
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.machine import Machine
from sprue.lower.program import empty_program, lowering
from sprue.lower.units.unit import Options, Unit

_LEAST_TO_RELEASE_GIL = 4096  # elements
_TO_NUMBER = ir.function("PyLong_AsSsize_t", ir.I64, ir.PTR)
_FROM_NUMBER = ir.function("PyLong_FromSsize_t", ir.PTR, ir.I64)
_RELEASE_GIL = ir.function("PyEval_SaveThread", ir.PTR)
_TAKE_GIL = ir.function("PyEval_RestoreThread", ir.VOID, ir.PTR)


def lower_kernel(symbol: str, spec: KernelSpec, machine: Machine, data_offset: int) -> Unit:
    """Its arguments are two arrays, whose objects hold their data's address at `data_offset`, a start and a stop."""
    program = empty_program("<cast>")
    with lowering(program, machine, Options(vectorises=True, streams=spec.streams, is_trusted=True)) as unit:
        loop = unit.function(conversion_loop(program.span, spec))
        builder = Builder(unit.module, ir.function(symbol, ir.PTR, ir.PTR, ir.PTR, ir.I64), linkage="")
        objects = [builder.load(ir.PTR, builder.offset(builder.arguments[1], index, 8)) for index in range(4)]
        data = [builder.load(ir.PTR, builder.offset(array, data_offset)) for array in objects[:2]]
        start, stop = (builder.call(_TO_NUMBER, [number]) for number in objects[2:])
        is_long = builder.icmp("uge", builder.binary("sub", stop, start), _LEAST_TO_RELEASE_GIL)
        thread = builder.choose(is_long, lambda: builder.call(_RELEASE_GIL, []), lambda: ir.NULL)
        index = run_aligned(builder, loop, spec, data, start, stop)
        with builder.when(is_long):
            builder.call(_TAKE_GIL, [thread])
        builder.ret(builder.call(_FROM_NUMBER, [index]))
    return unit
