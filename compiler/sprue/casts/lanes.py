"""Cutting vectors apart and joining them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value


def shuffle(builder: Builder, first: Value, second: Value, indices: Iterable[int]) -> Value:
    """Pick lanes from two vectors of one type, numbered through both."""
    picks = [ir.constant(ir.I32, index) for index in indices]
    type_ = ir.vector(first.type.lane, len(picks))
    return builder.emit(type_, f"shufflevector {first}, {second}, {ir.constant_vector(picks)}")


def split(builder: Builder, vector: Value, lanes: int) -> list[Value]:
    """Pieces of `lanes` lanes each, which must divide the vector evenly."""
    starts = range(0, count(vector), lanes)
    return [shuffle(builder, vector, vector, range(start, start + lanes)) for start in starts]


def join(builder: Builder, pieces: Sequence[Value]) -> Value:
    if len(pieces) == 1:
        return pieces[0]
    middle = (len(pieces) + 1) // 2
    first, second = join(builder, pieces[:middle]), join(builder, pieces[middle:])
    return shuffle(builder, first, with_lanes(builder, second, count(first)), range(count(first) + count(second)))


def interleave(builder: Builder, vectors: Sequence[Value]) -> Value:
    """The first lane of each vector, then the second of each, and so on."""
    if len(vectors) == 1:
        return vectors[0]
    joined, lanes = join(builder, vectors), count(vectors[0])
    order = (start + lane for lane in range(lanes) for start in range(0, count(joined), lanes))
    return shuffle(builder, joined, joined, order)


def with_lanes(builder: Builder, vector: Value, lanes: int) -> Value:
    """Drop the last lanes, or add lanes of zero."""
    if lanes == count(vector):
        return vector
    return shuffle(builder, vector, ir.zero(vector.type), (min(index, count(vector)) for index in range(lanes)))


def count(value: Value) -> int:
    """The number of lanes; 1 for a scalar."""
    return value.type.lanes or 1


def halves(builder: Builder, value: Value) -> tuple[Value, Value]:
    """The high and the low half of an integer, or of each lane."""
    bits = value.type.bits // 2
    if value.type.lanes is None:
        return builder.resize(builder.binary("lshr", value, bits), bits, False), builder.resize(value, bits, False)
    total = 2 * count(value)
    both = builder.reinterpret(value, ir.vector(ir.integer(bits), total))
    return shuffle(builder, both, both, range(1, total, 2)), shuffle(builder, both, both, range(0, total, 2))


def low_parts(builder: Builder, vector: Value, bits: int) -> Value:
    """Truncate each lane by a shuffle, which can gather from two registers at once."""
    step = vector.type.bits // bits
    parts = builder.reinterpret(vector, ir.vector(ir.integer(bits), step * count(vector)))
    return shuffle(builder, parts, parts, range(0, count(parts), step))


def from_halves(builder: Builder, high: Value, low: Value) -> Value:
    bits = low.type.bits
    if low.type.lanes is None:
        high, low = (builder.resize(half, 2 * bits, False) for half in (high, low))
        return builder.binary("or", builder.binary("shl", high, bits), low)
    order = (index + start for index in range(count(low)) for start in (0, count(low)))
    return builder.reinterpret(shuffle(builder, low, high, order), low.type.with_lane(ir.integer(2 * bits)))
