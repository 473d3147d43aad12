"""Reading and writing the fields of a bitstruct."""

from __future__ import annotations

from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.representation import register_type
from sprue.types.declared import BitField


def extract(builder: Builder, packed: Value, field: BitField) -> Value:
    bits = builder.resize(builder.binary("lshr", packed, field.shift), field.width, signed=False)
    return builder.resize(bits, register_type(field.type).bits, field.storage.signed)


def insert(builder: Builder, packed: Value, field: BitField, value: Value) -> Value:
    """Keeps the value's low bits."""
    bits = builder.resize(builder.resize(value, field.width, signed=False), packed.type.bits, signed=False)
    others = builder.binary("and", packed, ~(((1 << field.width) - 1) << field.shift))
    return builder.binary("or", others, builder.binary("shl", bits, field.shift))
