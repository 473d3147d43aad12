"""Reads of a table at an index for each lane. They are made one by one: gather instructions are slower on many CPUs."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.casts import lanes
from sprue.flow import ops
from sprue.flow.vectorise.parts import Part
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import places
from sprue.types.layout import size_of
from sprue.types.scalars import IntType


def safe_indices(body: Body, element: ops.Element, indices: Value) -> tuple[Value, Value]:
    """The indices, with zero for each that is out of bounds; and the lanes where it is not. The table is not empty."""
    builder, type_ = body.builder, element.index.type
    assert isinstance(type_, IntType)
    last = builder.minimum(builder.binary("sub", places.view(body, element.sequence)[1], 1), type_.max)
    is_safe = builder.icmp("ule", indices, builder.splat(builder.resize(last, type_.bits, False), lanes.count(indices)))
    return builder.select(is_safe, indices, 0), is_safe


def gather(body: Body, element: ops.Element, indices: Value, parts: Sequence[Part]) -> list[Value]:
    builder, count, index_bytes = body.builder, lanes.count(indices), indices.type.bits // 8
    data, slot = places.view(body, element.sequence)[0], builder.alloca(count * index_bytes, 16)
    builder.store(indices, slot, 16, is_volatile=True)  # a load is cheaper than taking a lane out of a register
    found = [ir.zero(ir.vector(ir.scalar_type(part.type), count)) for part in parts]
    for lane in range(count):
        index = builder.load(indices.type.lane, builder.offset(slot, lane, index_bytes), index_bytes, is_volatile=True)
        address = builder.offset(data, builder.resize(index, 64, signed=False), size_of(element.type))
        values = [rep.load(builder, builder.offset(address, part.offset), part.type) for part in parts]
        found = [builder.with_lane(vector, lane, value) for vector, value in zip(found, values, strict=True)]
    return found
