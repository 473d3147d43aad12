"""Loads and stores at an index for each lane. They are made one by one: gathers are slower on many CPUs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from sprue.casts import lanes
from sprue.flow import ops
from sprue.flow.vectorise.parts import Part
from sprue.flow.vectorise.shape import InTable
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import arithmetic, places
from sprue.lower.vectorise.masks import Masks, Spilled
from sprue.types.layout import size_of
from sprue.types.scalars import IntType


def safe_indices(body: Body, element: ops.Element, indices: Value) -> tuple[Value, Value]:
    """The indices, with zero for each that is out of bounds; and the lanes where it is not. The table is not empty."""
    builder, type_ = body.builder, element.index.type
    assert isinstance(type_, IntType)
    last = builder.minimum(builder.binary("sub", places.view(body, element.sequence)[1], 1), type_.max)
    is_safe = builder.icmp("ule", indices, builder.splat(builder.resize(last, type_.bits, False), lanes.count(indices)))
    return builder.select(is_safe, indices, 0), is_safe


def _address(body: Body, element: ops.Element, data: Value, index: Value) -> Value:
    return body.builder.offset(data, body.builder.resize(index, 64, signed=False), size_of(element.type))


def gather(body: Body, element: ops.Element, indices: Value, parts: Sequence[Part]) -> list[Value]:
    builder, count = body.builder, lanes.count(indices)
    data, spilled = places.view(body, element.sequence)[0], Spilled(builder, indices)
    found = [ir.zero(ir.vector(ir.scalar_type(part.type), count)) for part in parts]
    for lane in range(count):
        address = _address(body, element, data, spilled.lane(lane))
        values = [rep.load(builder, builder.offset(address, part.offset), part.type) for part in parts]
        found = [builder.with_lane(vector, lane, value) for vector, value in zip(found, values, strict=True)]
    return found


class Scatter(NamedTuple):
    """A store that waits. The lanes go in order, so the last to name an element wins, and a tally misses none."""

    role: InTable
    indices: Value
    values: Value
    where: Value

    def commit(self, body: Body, masks: Masks) -> None:
        builder, (element, offset, tally) = body.builder, self.role
        data = places.view(body, element.sequence)[0]
        # A load of an index would wait for the store before it, so those of a whole chunk come out of registers.
        vectors = self.indices, rep.mask_to_bytes(builder, self.values)
        is_whole = self.where == masks.everywhere
        index_in, value_in = (
            partial(builder.lane, each) if is_whole else Spilled(builder, each).lane for each in vectors
        )
        for lane in masks.each_lane(self.where):
            address, value = builder.offset(_address(body, element, data, index_in(lane)), offset), value_in(lane)
            if tally:
                earlier = builder.load(value.type, address, 1)
                value = arithmetic.binary(body, tally.origin.span, tally.operator, tally.result.type, earlier, value)
            builder.store(value, address, 1)
