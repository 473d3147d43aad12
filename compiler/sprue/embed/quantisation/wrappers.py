"""A CPython built-in function around a program's `fn kernel`."""

from __future__ import annotations

from sprue.check import typed
from sprue.embed import builtins
from sprue.embed.arrays.wrappers import outside_python
from sprue.llvm import ir
from sprue.llvm.machine import Machine
from sprue.lower.abi import python
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options, Unit
from sprue.types.composite import Pointer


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
        with outside_python(builder, elements=arguments[0]):
            builder.call(unit.function(kernel), [ir.NULL, *arguments], "noinline")  # with no traps, it needs no context
        builder.ret(builder.call(python.FROM_NUMBER, [ir.word(0)]))
    return unit
