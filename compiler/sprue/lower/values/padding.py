"""Zeroes the bytes and bits that are no part of a value, where other code or another type could show them."""

from __future__ import annotations

from functools import partial

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import counting
from sprue.types.composite import Array, Optional
from sprue.types.declared import ExternUnion, Struct, Union, number_of, underlying
from sprue.types.layout import Trait, has_trait, layout_of, size_of, tag_type
from sprue.types.scalars import Type


def can_show(type_: Type) -> bool:
    """Whether the type has such bytes, and an extern union may hold it."""
    return has_trait(type_, Trait.PADDED) and not has_trait(type_, Trait.COUNTED | Trait.NO_ZERO)


def copies_spare_bits(type_: Type) -> bool:
    """Whether it is moved as bytes, which may bring along bits that its narrow numbers do not use."""
    return has_trait(type_, Trait.SPARE_BITS) and is_in_memory(type_)


def clear(frame: Frame, address: Value, type_: Type) -> None:
    """All the bytes of an extern union are its value, so it is left alone."""
    type_ = underlying(type_)
    if number_of(type_).is_narrow:
        rep.store(frame.builder, rep.load(frame.builder, address, type_), address, type_)
    elif has_trait(type_, Trait.PADDED | Trait.SPARE_BITS) and not isinstance(type_, ExternUnion):
        frame.call_helper("clear_padding", type_, ir.VOID, partial(_clear, type_), address)


def _clear(type_: Type, frame: Frame, address: Value) -> None:
    builder, layout = frame.builder, layout_of(type_)

    def zero(start: int, end: int) -> None:
        if end > start:
            builder.zero_bytes(builder.offset(address, start), end - start)

    match type_:
        case Array():
            counting.each_element(frame, address, ir.word(type_.length), type_.element, clear)
        case Struct():
            ends = [*layout.offsets[1:], layout.size]
            for field, start, end in zip(type_.fields, layout.offsets, ends, strict=True):
                clear(frame, builder.offset(address, start), field.type)
                zero(start + size_of(field.type), end)
        case Optional():
            present = rep.has_content(builder, rep.load(builder, address, type_), type_)
            with builder.when(present):
                clear(frame, address, type_.element)
            with builder.unless(present):
                zero(0, layout.offsets[1])
            zero(layout.offsets[1] + 1, layout.size)
        case Union():
            for member in counting.each_member(frame, address, type_):
                clear(frame, address, member)
                zero(size_of(member), layout.offsets[1])
            zero(layout.offsets[1] + size_of(tag_type(type_)), layout.size)
        case _:
            raise AssertionError(f"`{type_}` has no padding")
