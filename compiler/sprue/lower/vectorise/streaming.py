"""Stores that go past the caches, for an output that would not stay in them. They need not read each line first."""

from __future__ import annotations

from sprue.lower import ir
from sprue.lower.casts import lanes
from sprue.lower.ir import Builder, Value
from sprue.lower.vectorise.shape import Shape, Stream

LEAST_BYTES = 32 << 20  # read and written
_ALIGNMENT = 16  # the instruction needs it, and allocators give it


def plan(builder: Builder, shape: Shape, starts: dict[Stream, Value], count: Value) -> dict[Stream, Value]:
    """For each output that may be streamed, an `i1` that says whether it is."""
    outputs = [each for each in shape.streams if each.written and each.stride == 1 and not each.is_read]
    if not (outputs and builder.machine.has("avx2")):
        return {}
    is_long = builder.icmp("uge", count, LEAST_BYTES // sum(each.bytes_per_pass for each in shape.streams))

    def is_aligned(address: Value) -> Value:
        return builder.icmp("eq", builder.binary("and", builder.cast("ptrtoint", address, "i64"), _ALIGNMENT - 1), 0)

    return {each: builder.binary("and", is_long, is_aligned(starts[each])) for each in outputs}


def store(builder: Builder, value: Value, address: Value, size: int, is_streamed: Value | None) -> None:
    """Store a vector of `size` bytes, which follows others of that size."""
    if is_streamed is None or size % _ALIGNMENT:
        builder.store(value, address, 1)
        return
    is_streamed = builder.intrinsic("expect", "i1", [is_streamed, ir.FALSE])
    with builder.when(is_streamed):
        doubles = lanes.reinterpret(builder, value, f"<{size // 8} x double>")
        for number, piece in enumerate(lanes.split(builder, doubles, _ALIGNMENT // 8)):
            # Unfenced, a truncation would be fused into an ordinary store. `volatile` keeps the pieces in order.
            fenced = builder.intrinsic("arithmetic.fence", piece.type, [piece])
            place = builder.offset(address, number, _ALIGNMENT)
            builder.do(f"store volatile {fenced}, {place}, align {_ALIGNMENT}, !nontemporal !{{i32 1}}")
    with builder.unless(is_streamed):
        builder.store(value, address, 1)


def finish(builder: Builder, streamed: dict[Stream, Value]) -> None:
    """Other threads must see these stores before any later one."""
    for is_streamed in streamed.values():
        with builder.when(is_streamed):
            builder.call("llvm.x86.sse.sfence", "void", [])
