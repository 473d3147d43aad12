"""A kernel's code: a CPython built-in function around its loop."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sprue.embed.arrays.gathering import run_gathered
from sprue.embed.arrays.loops import LoopCaller, arrays_of, conversion_loop
from sprue.embed.arrays.specs import KernelSpec
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.machine import Machine
from sprue.lower.abi import float_modes, python
from sprue.lower.program import empty_program, lowering
from sprue.lower.units.unit import Options, Unit

_LEAST_TO_RELEASE_GIL = 4096  # elements


@contextmanager
def outside_python(builder: Builder, elements: ir.Value) -> Iterator[None]:
    """In the default floating-point modes and, if there is enough work, without the GIL."""
    is_long = builder.icmp("uge", elements, _LEAST_TO_RELEASE_GIL)
    thread = builder.choose(is_long, lambda: builder.call(python.RELEASE_GIL, []), lambda: ir.NULL)
    callers_modes = float_modes.exchange(builder, float_modes.DEFAULT)
    yield
    with builder.when(builder.icmp("ne", callers_modes, float_modes.DEFAULT)):
        float_modes.exchange(builder, callers_modes)
    with builder.when(is_long):
        builder.call(python.TAKE_GIL, [thread])


def lower_kernel(symbol: str, spec: KernelSpec, machine: Machine, data_offset: int) -> Unit:
    """An array's object holds its data's address at `data_offset`."""
    program = empty_program("<cast>")
    with lowering(program, machine, Options(vectorises=True, streams=spec.streams, is_trusted=True)) as unit:
        loop = unit.function(conversion_loop(program.span, spec))
        builder, objects = python.define_builtin(unit.module, symbol, 2 + len(arrays_of(spec)))
        fields = [builder.offset(array, data_offset) for array in (*objects[:2], *objects[4:])]
        caller = LoopCaller(builder, loop, spec, [builder.load(ir.PTR, each) for each in fields])
        start, stop = (builder.call(python.TO_NUMBER, [number]) for number in objects[2:4])
        with outside_python(builder, builder.binary("sub", stop, start)):
            is_direct = spec.layout == "direct"
            reached = caller.run_aligned(start, stop) if is_direct else run_gathered(caller, fields[0], start, stop)
            index = builder.select(builder.icmp("eq", reached, stop), -1, reached)
        builder.ret(builder.call(python.FROM_NUMBER, [index]))
    return unit
