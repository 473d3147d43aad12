"""Moving, counting and making room for elements, each as a step of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.units.frame import Frame
from sprue.lower.values import counting, padding, sequences
from sprue.primitives.records import Storing
from sprue.types.composite import List, Slice
from sprue.types.layout import Trait, has_trait, is_counted, size_of


def emit(frame: Frame, which: Storing, type_: List | Slice, values: Sequence[Value]) -> Value:
    builder, stride = frame.builder, size_of(type_.element)
    data, length = sequences.view(frame, values[0], type_)
    match which:
        case Storing.RESERVE:
            assert isinstance(type_, List)
            sequences.reserve(frame, values[0], type_, values[1], values[1])
        case Storing.SET_LENGTH:
            assert isinstance(type_, List)
            sequences.set_length(frame, values[0], values[1], type_)
        case Storing.MOVE:
            builder.copy_bytes(data, builder.part(values[1], 0), builder.binary("mul", length, stride))
            if has_trait(type_.element, Trait.SPARE_BITS):
                counting.each_element(frame, data, length, type_.element, padding.clear)
        case Storing.ZERO:
            builder.zero_bytes(data, builder.binary("mul", length, stride))
        case Storing.RETAIN | Storing.RELEASE:
            if is_counted(type_.element):
                action = counting.retain_at if which is Storing.RETAIN else counting.release_at
                counting.each_element(frame, data, length, type_.element, action)
        case Storing.UNCOUNTED:
            return values[0]
        case _:
            assert_never(which)
    return ir.NOTHING
