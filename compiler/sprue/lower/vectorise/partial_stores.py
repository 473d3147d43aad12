"""Stores of only some lanes. The others are not written at all: they may be read-only, or another thread's."""

from __future__ import annotations

from sprue.casts import lanes, x86
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.vectorise.masks import Masks, Spilled

_STREAK = 64  # lanes that must all have been stored before the branch to a plain store is trusted
_MOST_WORDS = 16  # of two bytes in one AVX-512 store. Joining two masks costs more than a second store


def store(masks: Masks, value: Value, address: Value, mask: Value, gaps: Value) -> None:
    """For a mask that the data decides. The slot `gaps` has a bit for each earlier chunk, set if it left a lane out."""
    builder, bits = masks.builder, value.type.bits
    if x86.has_avx512(builder.machine) or bits > 64:
        width = min(masks.lanes, _MOST_WORDS) if bits == 16 else lanes.count(value)
        pieces = zip(*(lanes.split(builder, each, width) for each in (value, mask)), strict=True)
        for number, (piece, where) in enumerate(pieces):
            masks.store(piece, builder.offset(address, number, width * bits // 8), where)
        return
    # LLVM would carry the mask past the branch as bytes, and then spread it out again.
    flags = masks.fenced(builder.cast("sext", mask, value.type.lane))
    is_plain = builder.all_lanes(builder.icmp("slt", flags, 0))
    if builder.machine.has("avx2"):  # its masked store is slow on older AMD CPUs, but cheaper than a misprediction
        latest = builder.resize(builder.invert(is_plain), 64, signed=False)
        builder.store(
            recent := builder.binary("or", builder.binary("shl", builder.load(ir.I64, gaps), 1), latest), gaps
        )
        is_plain = builder.icmp("eq", builder.binary("and", recent, (1 << _STREAK // masks.lanes) - 1), 0)
    with builder.when(is_plain):
        builder.store(value, address, 1)
    with builder.unless(is_plain):
        if builder.machine.has("avx2"):
            flags = _store_words(masks, value, address, flags)
        if bits < 32 or not builder.machine.has("avx2"):
            store_one_by_one(masks, value, address, builder.icmp("slt", flags, 0))


def _store_words(masks: Masks, value: Value, address: Value, flags: Value) -> Value:
    """AVX2 masks nothing smaller than four bytes. Gives the flags of the lanes that share theirs with one left out."""
    builder, bits = masks.builder, max(32, value.type.bits)
    words = ir.vector(ir.integer(bits), lanes.count(value) * value.type.bits // bits)
    by_word = builder.reinterpret(flags, words)
    is_full = builder.icmp("slt", by_word, 0) if words is value.type else builder.icmp("eq", by_word, -1)
    masks.store(builder.reinterpret(value, words), address, is_full)
    return builder.reinterpret(builder.select(is_full, 0, by_word), flags.type)


def store_one_by_one(masks: Masks, value: Value, address: Value, mask: Value) -> None:
    """A walk over the mask's bits is mispredicted once, where a branch for each lane would be many times."""
    builder, size, spilled = masks.builder, value.type.bits // 8, Spilled(masks.builder, value)
    for number, where in enumerate(lanes.split(builder, mask, masks.lanes)):
        for lane in masks.each_lane(where):
            assert isinstance(lane, Value)
            index = builder.binary("add", lane, number * masks.lanes)
            builder.store(spilled.lane(index), builder.offset(address, index, size), 1)
