"""A CPython built-in function around a program's `fn kernel`."""

from __future__ import annotations

from sprue.check import typed
from sprue.embed import builtins
from sprue.llvm import ir
from sprue.llvm.machine import Machine
from sprue.lower.abi import float_modes, python
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options, Unit
from sprue.types.composite import Pointer

_LEAST_TO_RELEASE_GIL = 4096  # elements, which the first argument counts


def lower_builtin(program: typed.Program, machine: Machine, data_offset: int, streams: bool) -> Unit:
    """A pointer is the data of an array, whose object holds it at `data_offset`. Any other argument is an integer."""
    kernel = next(each for each in program.functions if each.name == "kernel")
    with lowering(program, machine, Options(vectorises=True, streams=streams, is_trusted=True)) as unit:
        builder, objects = python.define_builtin(unit.module, builtins.SYMBOL, len(kernel.parameters))
        arguments = [
            builder.load(ir.PTR, builder.offset(each, data_offset))
            if isinstance(type_, Pointer)
            else builder.call(python.TO_NUMBER, [each])
            for each, type_ in zip(objects, kernel.parameter_types, strict=True)
        ]
        is_long = builder.icmp("uge", arguments[0], _LEAST_TO_RELEASE_GIL)
        thread = builder.choose(is_long, lambda: builder.call(python.RELEASE_GIL, []), lambda: ir.NULL)
        callers_modes = float_modes.exchange(builder, float_modes.DEFAULT)
        builder.call(unit.function(kernel), [ir.NULL, *arguments], "noinline")  # with no traps, it needs no context
        float_modes.exchange(builder, callers_modes)
        with builder.when(is_long):
            builder.call(python.TAKE_GIL, [thread])
        builder.ret(builder.call(python.FROM_NUMBER, [ir.word(0)]))
    return unit
