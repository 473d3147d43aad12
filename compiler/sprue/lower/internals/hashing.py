"""A keyed hash of any type. Values that `==` finds equal hash alike, and so do all NaNs.

A value is read as a sequence of words from which it could be rebuilt, so no two collide whatever the key. Each word
goes into a secret state, which is then multiplied by a second secret, and folded back to 64 bits.
"""

from __future__ import annotations

import math
from functools import partial

from sprue.flow.ops import EXCERPT
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units import function_values
from sprue.lower.units.frame import Frame
from sprue.lower.units.hooks import hook_of
from sprue.lower.values import bitfields, counting, sequences
from sprue.lower.values.arithmetic import widened
from sprue.types.composite import Array, FunctionType, List, Optional, Slice, Vector
from sprue.types.declared import Bitstruct, ExternUnion, Struct, Union, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import INTEGERS, STR, BigIntType, FloatType, Type

_SPREAD = 0x9E37_79B9_7F4A_7C15  # 2^64 over the golden ratio
_COMPOSITE = (Array, Vector, Slice, List, Optional, Struct, Union, Bitstruct, BigIntType)


def _folded_product(builder: Builder, left: Value, right: Value) -> Value:
    product = builder.binary("mul", *(builder.resize(each, 128, signed=False) for each in (left, right)))
    halves = product, builder.binary("lshr", product, 64)
    return builder.binary("xor", *(builder.resize(each, 64, signed=False) for each in halves))


def hash_of(frame: Frame, type_: Type, value: Value, seed: Value, multiplier: Value) -> Value:
    """The last step evens out the few multipliers that would bunch consecutive keys."""
    return _folded_product(frame.builder, _absorbed(type_, frame, value, seed, multiplier), ir.word(_SPREAD))


def _absorbed(type_: Type, frame: Frame, value: Value, state: Value, multiplier: Value) -> Value:
    builder, type_ = frame.builder, rep.held_as(type_)
    if isinstance(type_, _COMPOSITE) and type_ is not EXCERPT:
        return frame.call_helper("hash", type_, ir.I64, partial(_of_composite, type_), value, state, multiplier)
    if (is_text := type_ in (STR, EXCERPT)) or isinstance(type_, ExternUnion):
        view = sequences.view(frame, value, type_) if is_text else (value, ir.word(size_of(type_)))
        return frame.runtime("hashing.hash_bytes", builder.pair(*view), state, multiplier)
    if isinstance(type_, FloatType):
        value = builder.binary("fadd", widened(builder, value, type_), 0)  # which makes `-0.0` positive
        value = builder.select(builder.fcmp("uno", value, value), math.nan, value)
    elif isinstance(type_, FunctionType) and not type_.is_extern:
        value = function_values.identity_of(builder, value)
    return _with_bits(builder, builder.as_integer(rep.data_of(builder, value)), state, multiplier)


def _with_bits(builder: Builder, bits: Value, state: Value, multiplier: Value) -> Value:
    for shift in range(0, bits.type.bits, 64):
        word = builder.resize(builder.binary("lshr", bits, shift), 64, signed=False)
        state = _folded_product(builder, builder.binary("xor", state, word), multiplier)
    return state


def _of_composite(type_: Type, frame: Frame, value: Value, seed: Value, multiplier: Value) -> Value:
    builder = frame.builder
    builder.store(seed, state := builder.alloca(8, 8))

    def take(part: Value, kind: Type) -> None:
        builder.store(_absorbed(kind, frame, part, builder.load(ir.I64, state), multiplier), state)

    def take_bits(bits: Value) -> None:
        builder.store(_with_bits(builder, bits, builder.load(ir.I64, state), multiplier), state)

    def take_bytes(data: Value, count: Value, stride: int) -> None:
        view = builder.pair(data, builder.binary("mul", count, stride))
        builder.store(frame.runtime("hashing.hash_bytes", view, builder.load(ir.I64, state), multiplier), state)

    match type_:
        case Struct() if digest := hook_of(type_, "_digest"):
            take_bits(frame.call(frame.unit.function(digest), value, seed, multiplier))
        case Struct():
            for address, kind in counting.fields(frame, value, type_):
                take(rep.load(builder, address, kind), kind)
        case Bitstruct():
            for field in type_.fields:
                take(bitfields.extract(builder, value, field), field.type)
        case Optional():
            take_bits(present := rep.has_content(builder, value, type_))
            with builder.when(present):
                take(rep.content(builder, value, type_), type_.element)
        case Union():
            take_bits(rep.tag(builder, value, type_))
            for member in counting.each_member(frame, value, type_):
                take(rep.load(builder, value, member), member)
        case BigIntType():
            with builder.when(is_on_heap := rep.is_on_heap(builder, value)):
                limbs = rep.limbs_of(builder, value)
                signed_count = builder.load(ir.I64, builder.offset(limbs, rep.DETAIL))
                take_bits(signed_count)
                take_bits(ir.word(rep.HEAP_TAG))
                take_bytes(limbs, builder.intrinsic("abs", ir.I64, [signed_count, ir.FALSE]), 8)
            with builder.unless(is_on_heap):
                take_bits(value)
        case Array() | Vector() | Slice() | List():
            held = frame.spill(value, type_) if isinstance(type_, Vector) else value
            (data, length), element = sequences.view(frame, held, type_), type_.element
            if underlying(element) in INTEGERS:
                take_bytes(data, length, size_of(element))
            else:
                take_bits(length)
                with builder.counting(length) as index:
                    take(rep.load(builder, builder.offset(data, index, size_of(element)), element), element)
        case _:
            raise AssertionError(f"`{type_}` has no parts")
    return builder.load(ir.I64, state)
