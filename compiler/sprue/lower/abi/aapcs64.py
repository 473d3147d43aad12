"""How AArch64's convention, AAPCS64, passes blocks.

A block of one to four floats of one size, or vectors of one size, takes a SIMD register for each. Any other of up to
16 bytes takes integer registers, starting at an even one if it is aligned to 16. LLVM puts an array either in
consecutive registers or wholly on the stack, as the convention asks. A larger block is passed as the address of a
copy, and a larger result is written through x8.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.llvm import ir
from sprue.lower.abi.blocks import WHOLE_VECTOR, is_block, leaves
from sprue.types.composite import Vector
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import FloatType, Type

COPIES_TO_STACK = False
_MOST_MEMBERS = 4
_FLOATS = {2: ir.HALF, 4: ir.FLOAT, 8: ir.DOUBLE}
_VECTORS = {8: ir.vector(ir.I32, 2), 16: WHOLE_VECTOR}


def _member(leaf: Type) -> ir.IRType | None:
    if isinstance(leaf, Vector):
        return _VECTORS[size_of(leaf)]
    return _FLOATS.get(size_of(leaf)) if isinstance(leaf, FloatType) else None


def _homogeneous(block: Type) -> ir.IRType | None:
    kinds = {(_member(leaf), size_of(leaf)) for _, leaf in leaves(block)}
    member, size = kinds.pop()
    count = size_of(block) // size
    return ir.array(member, count) if member and not kinds and count <= _MOST_MEMBERS else None


def _carrier(block: Type) -> ir.IRType | None:
    size = size_of(block)
    if not size:
        return ir.VOID
    if size <= 16 * _MOST_MEMBERS and (members := _homogeneous(block)):
        return members
    if size > 16:
        return None
    return ir.I128 if layout_of(block).alignment == 16 else ir.array(ir.I64, -(-size // 8))


def carriers(result: Type, parameters: Sequence[Type]) -> list[ir.IRType | None]:
    """The result's, then each parameter's. None is memory. Only those of blocks mean anything."""
    return [_carrier(each) if is_block(each) else ir.VOID for each in (result, *parameters)]
