"""How x86-64's System V convention passes blocks.

A block of more than 16 bytes goes in memory. A smaller one is cut into eightbytes: one that holds any integer takes an
integer register, and any other an SSE register. A 16-byte vector takes one SSE register, unless something else
overlaps its upper half. If the registers that are left do not hold the whole block, it goes on the stack and takes
none of them. A result in memory is written through a pointer, which takes the first integer register.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.llvm import ir
from sprue.lower.abi.blocks import WHOLE_VECTOR, is_block, leaves
from sprue.types.composite import Slice, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import FloatType, Type

COPIES_TO_STACK = True  # a parameter in memory lies among the arguments
_INTEGER_REGISTERS, _SSE_REGISTERS = 6, 8


def _registers(type_: Type) -> list[ir.IRType] | None:
    size = size_of(type_)
    if size > 16:
        return None
    registers: list[ir.IRType] = [ir.DOUBLE] * -(-size // 8)
    is_one_vector = size == 16
    for offset, leaf in leaves(type_):
        end = offset + size_of(leaf)
        if not isinstance(leaf, FloatType | Vector) or size_of(leaf) == 1:  # to C, a float of one byte is an integer
            registers[offset // 8] = registers[(end - 1) // 8] = ir.I64
            is_one_vector = False
        elif offset >= 8:
            is_one_vector = False
    return [WHOLE_VECTOR] if is_one_vector else registers


def _carrier(registers: list[ir.IRType] | None) -> ir.IRType | None:
    if registers is None:
        return None
    return ir.pair(*registers) if len(registers) == 2 else registers[0] if registers else ir.VOID


def carriers(result: Type, parameters: Sequence[Type]) -> list[ir.IRType | None]:
    """The result's, then each parameter's. None is memory. Only those of blocks mean anything."""
    found = [_carrier(_registers(result)) if is_block(result) else ir.VOID]
    integers, floats = _INTEGER_REGISTERS - (found[0] is None), _SSE_REGISTERS
    for type_ in parameters:
        registers = _registers(type_)
        wanted = (registers or []).count(ir.I64)
        wanted_floats = len(registers or []) - wanted
        if isinstance(underlying(type_), Slice):  # two arguments, of which only the first may fit
            integers = max(0, integers - wanted)
        elif wanted <= integers and wanted_floats <= floats:
            integers, floats = integers - wanted, floats - wanted_floats
        else:
            registers = None
        found.append(_carrier(registers))
    return found
