"""Reading and writing the fields of a bitstruct."""

from __future__ import annotations

from sprue.lower.ir import Builder, Value
from sprue.lower.representation import llvm_type
from sprue.types.declared import BitField


def _bits(type_: str) -> int:
    return int(type_[1:])


def extract(builder: Builder, packed: Value, field: BitField) -> Value:
    bits = builder.resize(builder.binary("lshr", packed, field.shift), field.width, signed=False)
    return builder.resize(bits, _bits(llvm_type(field.type)), field.storage.signed)


def insert(builder: Builder, packed: Value, field: BitField, value: Value) -> Value:
    """Keeps the value's low bits."""
    bits = builder.resize(builder.resize(value, field.width, signed=False), _bits(packed.type), signed=False)
    others = builder.binary("and", packed, ~(((1 << field.width) - 1) << field.shift))
    return builder.binary("or", others, builder.binary("shl", bits, field.shift))
