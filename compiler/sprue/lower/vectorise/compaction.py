"""Stores the elements of some lanes next to one another, for a `push` or a cursor that not every pass reaches."""

from __future__ import annotations

from sprue.casts import lanes, x86
from sprue.flow.vectorise.shape import Stream
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.vectorise.masks import Masks, Spilled

_REGISTER_BYTES = 64


def _store_register(masks: Masks, elements: Value, where: Value, address: Value) -> Value:
    """Gives the address after them. The instruction that compresses into memory is a hundred times slower on AMD."""
    builder, bits, count = masks.builder, elements.type.bits, masks.count(where)
    wide = builder.resize(elements, max(32, bits), signed=False)
    packed = builder.intrinsic("experimental.vector.compress", wide.type, [wide, where, ir.zero(wide.type)])
    masks.store(builder.resize(packed, bits, signed=False), address, masks.first(count))
    return builder.offset(address, count, bits // 8)


def store(masks: Masks, stream: Stream, elements: Value, where: Value, address: Value) -> None:
    """Nothing is written past the last of them."""
    builder, size = masks.builder, stream.bytes_per_pass
    if x86.has_avx512(builder.machine) and size in (1, 2, 4, 8):
        whole = builder.reinterpret(elements, ir.vector(ir.integer(8 * size), masks.lanes))
        # A register at a time: LLVM joins the halves of a wider one with a store that faults unless it is aligned.
        piece_masks = Masks(builder, min(masks.lanes, _REGISTER_BYTES // max(4, size)))
        pieces = (lanes.split(builder, each, piece_masks.lanes) for each in (whole, where))
        for piece, kept in zip(*pieces, strict=True):
            address = _store_register(piece_masks, piece, kept, address)
        return
    spilled, cursor = Spilled(builder, elements), builder.alloca(8, 8)
    builder.store(address, cursor)
    for lane in masks.each_lane(where):
        builder.copy_bytes(place := builder.load(ir.PTR, cursor), builder.offset(spilled.address, lane, size), size)
        builder.store(builder.offset(place, size), cursor)
