"""Stores that go past the caches, for an output that would not stay in them. They need not read each line first."""

from __future__ import annotations

from sprue.casts import lanes, x86
from sprue.casts.floats import fenced
from sprue.flow.vectorise.shape import Shape, Stream
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value

LEAST_BYTES = 32 << 20  # read and written
_ALIGNMENT = 16  # the instruction needs it, and allocators give it
_LINE_BYTES = 64
_PREFETCH_BYTES = 2048


def _can_stream(stream: Stream) -> bool:
    """LLVM interleaves three channels of bytes well only on their way into one plain store."""
    is_output = stream.is_written and not (stream.is_read or stream.is_compacted)
    return is_output and stream.stride == 1 and (stream.unit, stream.phases) != (1, 3)


def plan(
    builder: Builder, shape: Shape, starts: dict[Stream, Value], count: Value, wanted: bool | None
) -> dict[Stream, Value]:
    """For each output that may be streamed, an `i1` that says whether it is."""
    outputs = [each for each in starts if _can_stream(each)]
    if wanted is False or not (outputs and builder.machine.has("avx2")):
        return {}
    is_long = (
        ir.TRUE
        if wanted
        else builder.icmp("uge", count, LEAST_BYTES // sum(each.bytes_per_pass for each in shape.streams))
    )

    def is_aligned(address: Value) -> Value:
        return builder.icmp("eq", builder.binary("and", builder.as_integer(address), _ALIGNMENT - 1), 0)

    return {each: builder.binary("and", is_long, is_aligned(starts[each])) for each in outputs}


def prefetch(builder: Builder, address: Value, size: int, direction: int = 1) -> None:
    """Ask early for what a later chunk will read, where this one reads so many bytes."""
    for_reading_data = [ir.constant(ir.I32, number) for number in (0, 3, 1)]
    for line in range(0, size, _LINE_BYTES):
        ahead = builder.displace(address, ir.word(direction * (_PREFETCH_BYTES + line)))
        builder.intrinsic("prefetch", ir.VOID, [ahead, *for_reading_data], [ir.PTR])


def store(builder: Builder, value: Value, address: Value, is_streamed: Value | None) -> None:
    """Store a vector, which follows others of its size."""
    size = lanes.count(value) * value.type.bits // 8
    if is_streamed is None or size % _ALIGNMENT:
        builder.store(value, address, 1)
        return
    is_streamed = builder.expect(is_streamed, False)
    with builder.when(is_streamed):
        store_past_caches(builder, value, address)
    with builder.unless(is_streamed):
        builder.store(value, address, 1)


def store_past_caches(builder: Builder, value: Value, address: Value) -> None:
    doubles = builder.reinterpret(value, ir.vector(ir.DOUBLE, lanes.count(value) * value.type.bits // 64))
    for number, piece in enumerate(lanes.split(builder, doubles, _ALIGNMENT // 8)):
        # Unfenced, a truncation would be fused into an ordinary store. `volatile` keeps the pieces in order.
        value = fenced(builder, piece)
        place = builder.offset(address, number, _ALIGNMENT)
        builder.do(f"store volatile {value}, {place}, align {_ALIGNMENT}, !nontemporal !{{i32 1}}")


def finish(builder: Builder, streamed: dict[Stream, Value]) -> None:
    """Other threads must see these stores before any later one."""
    for is_streamed in streamed.values():
        with builder.when(is_streamed):
            x86.instruction(builder, "sse.sfence", ir.VOID)
