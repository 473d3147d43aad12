"""Loads and stores at an index for each lane. They are made one by one: gathers are slower on many CPUs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from sprue.casts import lanes
from sprue.flow import ops
from sprue.flow.vectorise.parts import Part
from sprue.flow.vectorise.shape import InTable
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.values import arithmetic, places
from sprue.lower.vectorise.masks import Masks, Spilled
from sprue.types.layout import size_of
from sprue.types.scalars import IntType


class Progression(NamedTuple):
    """Evenly spaced indices, which are cheaper to work out again than to take out of a vector."""

    first: Value
    step: Value

    def lane(self, builder: Builder, lane: Value | int) -> Value:
        return builder.binary("add", self.first, builder.binary("mul", self.step, lane))


Indices = Value | Progression


def _last_index(body: Body, element: ops.Element) -> Value:
    """The table is not empty."""
    assert isinstance(element.index.type, IntType)
    length = places.view(body, element.sequence)[1]
    return body.builder.minimum(body.builder.binary("sub", length, 1), element.index.type.max)


def safe_indices(body: Body, element: ops.Element, indices: Value) -> tuple[Value, Value]:
    """The indices, with zero for each that is out of bounds; and the lanes where it is not."""
    builder, last = body.builder, body.builder.resize(_last_index(body, element), indices.type.bits, signed=False)
    is_safe = builder.icmp("ule", indices, builder.splat(last, lanes.count(indices)))
    return builder.select(is_safe, indices, 0), is_safe


def progression(body: Body, element: ops.Element, indices: Value, otherwise: str) -> Progression:
    """Goes to the label unless all are in bounds. No table is so long that a step within it could wrap."""
    builder, last, type_ = body.builder, _last_index(body, element), element.index.type
    assert isinstance(type_, IntType)
    first, second = (builder.resize(builder.lane(indices, lane), 64, type_.signed) for lane in (0, 1))
    found = Progression(first, builder.binary("sub", second, first))
    for index in (first, second, found.lane(builder, lanes.count(indices) - 1)):
        builder.continue_if(builder.icmp("ule", index, last), otherwise)
    return found


def _reader(builder: Builder, vector: Indices, spills: bool) -> Callable[[Value | int], Value]:
    if isinstance(vector, Progression):
        return partial(vector.lane, builder)
    return Spilled(builder, vector).lane if spills else partial(builder.lane, vector)


def _address(body: Body, element: ops.Element, data: Value, index: Value) -> Value:
    return body.builder.offset(data, body.builder.resize(index, 64, signed=False), size_of(element.type))


def gather(body: Body, element: ops.Element, indices: Indices, count: int, parts: Sequence[Part]) -> list[Value]:
    builder = body.builder
    data, index_in = places.view(body, element.sequence)[0], _reader(builder, indices, spills=True)
    found = [ir.zero(ir.vector(ir.scalar_type(part.type), count)) for part in parts]
    for lane in range(count):
        address = _address(body, element, data, index_in(lane))
        values = [rep.load(builder, builder.offset(address, part.offset), part.type) for part in parts]
        found = [builder.with_lane(vector, lane, value) for vector, value in zip(found, values, strict=True)]
    return found


class Scatter(NamedTuple):
    """A store that waits. The lanes go in order, so the last to name an element wins, and a tally misses none."""

    role: InTable
    indices: Indices
    values: Value  # as memory holds them
    where: Value

    def commit(self, body: Body, masks: Masks) -> None:
        builder, (element, offset, tally, _) = body.builder, self.role
        data = places.view(body, element.sequence)[0]
        # A load of an index would wait for the store before it, so those of a whole chunk come out of registers.
        vectors = self.indices, self.values
        index_in, value_in = (_reader(builder, each, spills=self.where != masks.everywhere) for each in vectors)
        for lane in masks.each_lane(self.where):
            address, value = builder.offset(_address(body, element, data, index_in(lane)), offset), value_in(lane)
            if tally:
                earlier = builder.load(value.type, address, 1)
                value = arithmetic.binary(body, tally.origin.span, tally.operator, tally.result.type, earlier, value)
            builder.store(value, address, 1)
