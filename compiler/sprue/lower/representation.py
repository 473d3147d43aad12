"""How values are held.

Arrays, structs, unions and optionals of them or of optionals stay in memory and are handled by address.
"""

from __future__ import annotations

from sprue.casts.integers import from_low_bits
from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.types.composite import FunctionType, List, Optional, Pointer, Slice, Vector
from sprue.types.declared import (
    Bitstruct,
    Class,
    Enum,
    Fault,
    Interface,
    Struct,
    Union,
    number_of,
    underlying,
)
from sprue.types.layout import contained_types, layout_of, size_of, tag_type
from sprue.types.scalars import (
    ANY,
    ANYFAULT,
    BOOL,
    NEVER,
    STR,
    TYPEID,
    VOID,
    BigIntType,
    FloatType,
    IntType,
    Type,
)

# A counted object's address is that of its content. These are offsets from it.
COUNT, DETAIL, HEADER_BYTES = -16, -8, 16
LIST_DATA, LIST_LENGTH, LIST_CAPACITY, LIST_BYTES = range(0, 32, 8)
# Offsets in a descriptor, which stands for a run-time type. A class's methods follow.
DROP, IS_COUNTED, FORMAT, NAME, SUPERTYPES, METHODS = range(0, 48, 8)
# Offsets in the record of a function value.
FUNCTION_CODE, FUNCTION_NAME, FUNCTION_IDENTITY, FUNCTION_C_ENTRY = range(0, 32, 8)
# The high half of an unbounded integer whose low half is an address. All others are within 2^126 of zero.
HEAP_TAG, INLINE_BITS = -(1 << 63), 126
_MOST_SCALARS_COPIED = 5

SLICE = ir.pair(ir.PTR, ir.I64)
ERASED = ir.pair(ir.PTR, ir.PTR)  # the data, and its descriptor
DROP_SIGNATURE = ir.Signature(ir.I64, (ir.PTR, ir.PTR))  # the context and the object; gives the size of its content
FORMAT_SIGNATURE = ir.Signature(ir.VOID, (ir.PTR, ir.PTR, ir.I1))  # the same, and whether it is inside another value


def held_as(type_: Type) -> Type:
    """Without distinct wrappers. A vector of one lane is held as that lane, since LLVM mishandles such vectors."""
    type_ = underlying(type_)
    return underlying(type_.element) if isinstance(type_, Vector) and type_.length == 1 else type_


def register_type(type_: Type) -> ir.IRType:
    type_ = held_as(type_)
    if isinstance(type_, IntType | FloatType) or type_ is BOOL:
        return ir.scalar_type(type_)
    if is_in_memory(type_) or isinstance(type_, Pointer | List | Class | FunctionType) or type_ is STR:
        return ir.PTR
    match type_:
        case Enum() | Bitstruct():
            return ir.scalar_type(type_.backing)
        case Vector():
            # LLVM cannot pass every mask in registers, so `bool` lanes are bytes.
            return ir.vector(ir.I8 if underlying(type_.element) is BOOL else register_type(type_.element), type_.length)
        case Slice():
            return SLICE
        case BigIntType():
            return ir.I128
        case Optional():
            return ir.pair(register_type(type_.element), ir.I1)
    if isinstance(type_, Interface) or type_ is ANY:
        return ERASED
    if isinstance(type_, Fault) or type_ in (ANYFAULT, TYPEID):
        return ir.I64
    assert type_ in (VOID, NEVER), f"`{type_}` has no representation"
    return ir.VOID


def load(builder: Builder, address: Value, type_: Type) -> Value:
    """The value at an address. No alignment is assumed, since a cast pointer promises none."""
    type_ = held_as(type_)
    if is_in_memory(type_):
        return address
    if isinstance(type_, Optional):
        flag = load(builder, builder.offset(address, layout_of(type_).offsets[1]), BOOL)
        return builder.pair(load(builder, address, type_.element), flag)
    register = register_type(type_)
    if register in (SLICE, ERASED):
        second = ir.I64 if register is SLICE else ir.PTR
        return builder.pair(builder.load(ir.PTR, address, 1), builder.load(second, builder.offset(address, 8), 1))
    if type_ is BOOL or _is_bool_vector(type_):
        return from_lanes(builder, builder.icmp("ne", builder.load(register.with_lane(ir.I8), address, 1), 0))
    return from_memory(builder, builder.load(register, address, 1), type_)


def from_memory(builder: Builder, bits: Value, type_: Type) -> Value:
    """Ignores the bits of each byte that a narrow number does not use."""
    number = number_of(type_)
    return from_low_bits(builder, bits, number) if isinstance(number, IntType | FloatType) and number.bits < 8 else bits


def to_memory(builder: Builder, value: Value, type_: Type) -> Value:
    """A `bool` becomes a byte, and the bits that a narrow number does not use are cleared."""
    number = number_of(type_)
    if isinstance(number, IntType) and number.is_narrow and number.signed:
        return builder.binary("and", value, (1 << number.bits) - 1)
    return mask_to_bytes(builder, value)


def reinterpret(builder: Builder, value: Value, source: Type, target: Type, lanes: int | None = None) -> Value:
    """The same bytes as another number or vector; or with `lanes`, as so many numbers."""
    register = ir.vector(register_type(target), lanes) if lanes else register_type(target)
    return from_memory(builder, builder.reinterpret(to_memory(builder, value, source), register), target)


def store(builder: Builder, value: Value, address: Value, type_: Type) -> None:
    """Move a value's bytes, with no counting."""
    type_ = underlying(type_)
    if is_in_memory(type_):
        if value != address and size_of(type_):
            _copy(builder, value, address, type_)
    elif isinstance(type_, Optional):
        store(builder, builder.part(value, 0), address, type_.element)
        store(builder, builder.part(value, 1), builder.offset(address, layout_of(type_).offsets[1]), BOOL)
    elif value.type in (SLICE, ERASED):
        builder.store(builder.part(value, 0), address, 1)
        builder.store(builder.part(value, 1), builder.offset(address, 8), 1)
    else:
        builder.store(to_memory(builder, value, type_), address, 1)


def _scalars(type_: Type, start: int = 0) -> list[tuple[int, ir.IRType]] | None:
    """The offset and the register of each, if it is made of a few that are no wider than a word."""
    type_ = underlying(type_)
    if not isinstance(type_, Struct | Optional):
        register = ir.I8 if type_ is BOOL else register_type(type_)
        if isinstance(register, ir.Pair):
            return [(start + 8 * index, each) for index, each in enumerate(register.parts)]
        return None if is_in_memory(type_) or register.lanes or not 0 < size_of(type_) <= 8 else [(start, register)]
    if layout_of(type_).parts > _MOST_SCALARS_COPIED:
        return None
    members = [type_.element, BOOL] if isinstance(type_, Optional) else contained_types(type_)
    found = [_scalars(each, start + offset) for each, offset in zip(members, layout_of(type_).offsets, strict=True)]
    return None if None in found else [scalar for each in found for scalar in each or ()]


def _copy(builder: Builder, source: Value, destination: Value, type_: Type) -> None:
    """A small record goes a field at a time, since a wide load stalls on the narrow stores that have just made it."""
    if not (scalars := _scalars(type_)):
        builder.copy_bytes(destination, source, size_of(type_))
        return
    values = [builder.load(register, builder.offset(source, offset), 1) for offset, register in scalars]
    for value, (offset, _) in zip(values, scalars, strict=True):
        builder.store(value, builder.offset(destination, offset), 1)


def _is_bool_vector(type_: Type) -> bool:
    return isinstance(type_, Vector) and underlying(type_.element) is BOOL


def mask_to_bytes(builder: Builder, value: Value) -> Value:
    return builder.cast("zext", value, ir.I8) if value.type.lane is ir.I1 else value


def to_lanes(builder: Builder, value: Value, type_: Type) -> Value:
    """A value as the cast emitters take it, with a mask for a vector of `bool`."""
    return builder.icmp("ne", value, 0) if _is_bool_vector(held_as(type_)) else value


def from_lanes(builder: Builder, value: Value) -> Value:
    return mask_to_bytes(builder, value) if value.type.lanes else value


def has_content(builder: Builder, optional: Value, type_: Optional) -> Value:
    if is_in_memory(type_):
        return load(builder, builder.offset(optional, layout_of(type_).offsets[1]), BOOL)
    return builder.part(optional, 1)


def content(builder: Builder, optional: Value, type_: Optional) -> Value:
    """In a register, the content of `none` is zero, so it can be counted and compared without a test."""
    return load(builder, optional, type_.element) if is_in_memory(type_) else builder.part(optional, 0)


def optional_if(builder: Builder, present: Value, value: Value) -> Value:
    return builder.pair(builder.select(present, value, ir.zero(value.type)), present)


def mark_present(builder: Builder, address: Value, type_: Optional, present: Value = ir.TRUE) -> None:
    store(builder, present, builder.offset(address, layout_of(type_).offsets[1]), BOOL)


def tag(builder: Builder, union: Value, type_: Union) -> Value:
    return load(builder, builder.offset(union, layout_of(type_).offsets[1]), tag_type(type_))


def set_tag(builder: Builder, union: Value, type_: Union, member: int) -> None:
    number = ir.constant(register_type(tag_type(type_)), member)
    builder.store(number, builder.offset(union, layout_of(type_).offsets[1]), 1)


def is_on_heap(builder: Builder, number: Value) -> Value:
    return builder.icmp("eq", builder.cast("trunc", builder.binary("lshr", number, 64), ir.I64), HEAP_TAG)


def limbs_of(builder: Builder, number: Value) -> Value:
    """The address in an unbounded integer that is on the heap."""
    return builder.cast("inttoptr", builder.cast("trunc", number, ir.I64), ir.PTR)


def descriptor_of(builder: Builder, value: Value) -> Value:
    """Of a class instance or an erased value."""
    return builder.part(value, 1) if value.type is ERASED else builder.load(ir.PTR, builder.offset(value, DETAIL))


def data_of(builder: Builder, value: Value) -> Value:
    """The address in a slice, an erased value, a class instance or a pointer."""
    return builder.part(value, 0) if value.type in (SLICE, ERASED) else value


def is_not_null(builder: Builder, pointer: Value) -> Value:
    return builder.icmp("ne", pointer, ir.zero(pointer.type))
