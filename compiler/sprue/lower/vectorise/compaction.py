"""Stores the elements of some lanes next to one another, for a `push` or a cursor that not every pass reaches."""

from __future__ import annotations

from sprue.casts import x86
from sprue.flow.vectorise.shape import Stream
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.vectorise.masks import Masks, Spilled


def store(masks: Masks, stream: Stream, elements: Value, where: Value, address: Value) -> None:
    """Nothing is written past the last of them."""
    builder, size = masks.builder, stream.bytes_per_pass
    if x86.has_avx512(builder.machine) and size in (1, 2, 4, 8):
        # Not the instruction that compresses into memory, which AMD's CPUs run a hundred times slower.
        whole = builder.reinterpret(elements, ir.vector(ir.integer(8 * size), masks.lanes))
        wide = builder.resize(whole, max(32, 8 * size), signed=False)
        packed = builder.intrinsic("experimental.vector.compress", wide.type, [wide, where, ir.zero(wide.type)])
        operands = [builder.resize(packed, 8 * size, signed=False), address, masks.first(masks.count(where))]
        builder.intrinsic("masked.store", ir.VOID, operands, [whole.type, ir.PTR])
        return
    spilled, cursor = Spilled(builder, elements), builder.alloca(8, 8)
    builder.store(address, cursor)
    for lane in masks.each_lane(where):
        builder.copy_bytes(place := builder.load(ir.PTR, cursor), builder.offset(spilled.address, lane, size), size)
        builder.store(builder.offset(place, size), cursor)
