"""What both C conventions need to know of a block: a struct, an extern union or a vector.

A block travels in registers as a value of some LLVM type, its carrier, that has the same bytes; or else in memory.
"""

from __future__ import annotations

from sprue.llvm import ir
from sprue.types.composite import Array, Vector
from sprue.types.declared import Bitstruct, ExternUnion, Struct, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import Type

Leaves = set[tuple[int, Type]]
WHOLE_VECTOR = ir.vector(ir.I64, 2)


def is_block(type_: Type) -> bool:
    return isinstance(underlying(type_), Struct | ExternUnion | Vector)


def leaves(block: Type) -> Leaves:
    """The scalars and vectors in a small block, each with its offset. Those of a union overlap."""
    known: dict[Type, Leaves] = {}  # nested unions would take exponential time

    def find(type_: Type) -> Leaves:
        type_ = underlying(type_)
        if not size_of(type_):
            return set()
        if isinstance(type_, Bitstruct):
            return find(type_.declared_backing)
        if isinstance(type_, Array):
            parts = [(index * size_of(type_.element), type_.element) for index in range(type_.length)]
        elif isinstance(type_, Struct | ExternUnion):
            parts = list(zip(layout_of(type_).offsets, [each.type for each in type_.fields], strict=True))
        else:
            return {(0, type_)}
        if type_ not in known:
            known[type_] = {(start + offset, leaf) for start, part in parts for offset, leaf in find(part)}
        return known[type_]

    return find(block)
