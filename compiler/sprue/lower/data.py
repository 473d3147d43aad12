"""Constants as LLVM operands and read-only globals. Aggregates become bytes, never one instruction for each element."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from sprue.lower import ir
from sprue.lower.ir import Builder, Value
from sprue.lower.representation import HEADER_BYTES, HEAP_TAG, INLINE_BITS, in_memory, llvm_type, load
from sprue.types.composite import Array, Optional, Slice, Vector
from sprue.types.constants import Constant, Storage, to_bytes
from sprue.types.declared import underlying
from sprue.types.layout import MAX_ALIGNMENT
from sprue.types.scalars import STR, BigIntType, Type

Part = bytes | Value
_LONG_ZEROS = re.compile(rb"(\0{64,})")


def _word(number: int) -> bytes:
    return number.to_bytes(8, "little", signed=True)


def _is_inline(number: int) -> bool:
    return -(1 << INLINE_BITS) <= number < 1 << INLINE_BITS


def initialiser(parts: Sequence[Part]) -> str:
    """A packed struct of bytes and addresses, with its type."""
    fields = [field for part in parts for field in ([part] if isinstance(part, Value) else _byte_fields(part))]
    return f"<{{{', '.join(field.type for field in fields)}}}> <{{{', '.join(map(str, fields))}}}>"


def _byte_fields(data: bytes) -> Iterator[Value]:
    for index, run in enumerate(_LONG_ZEROS.split(data)):
        if run:
            yield Value(f"[{len(run)} x i8]", "zeroinitializer" if index % 2 else "c" + ir.quoted(run))


class Data:
    def __init__(self, module: ir.Module) -> None:
        self.module = module
        self._names: dict[str, Value] = {}
        self._stored: dict[tuple[Type, int], tuple[Value, Constant]] = {}
        self._strings: dict[bytes, Value] = {}

    def table(self, parts: Sequence[Part]) -> Value:
        text = initialiser(parts)
        if text not in self._names:
            name = self._names[text] = Value("ptr", f"@sprue.data.{len(self._names)}")
            self.module.globals.append(f"{name.text} = private unnamed_addr constant {text}, align {MAX_ALIGNMENT}")
        return self._names[text]

    def _object(self, detail: int, content: bytes) -> Value:
        """A counted object whose count is 0, which marks it as never freed."""
        start = self.table([_word(0) + _word(detail) + content])
        return Value("ptr", f"getelementptr inbounds (i8, {start}, i64 {HEADER_BYTES})")

    def string(self, text: bytes | str) -> Value:
        data = text.encode(errors="surrogateescape") if isinstance(text, str) else text
        if data not in self._strings:
            self._strings[data] = self._object(len(data), data + b"\0")
        return self._strings[data]

    def storage(self, type_: Type, value: Constant) -> Value:
        if type_ is STR:
            return self.string(value)
        key = (type_, id(value))  # a large table is used many times, and is slow to hash
        if key not in self._stored:
            self._stored[key] = self.table(self.image(type_, value)), value
        return self._stored[key][0]

    def image(self, type_: Type, value: Constant) -> list[Part]:
        data, references = to_bytes(type_, value)
        parts: list[Part] = []
        end = 0
        for reference in references:
            words = self._reference(reference.type, reference.value)
            parts += [bytes(data[end : reference.offset]), *words]
            end = reference.offset + sum(8 if isinstance(word, Value) else len(word) for word in words)
        return [*parts, bytes(data[end:])]

    def _reference(self, type_: Type, value: Constant) -> list[Part]:
        if isinstance(type_, BigIntType):
            if _is_inline(value):
                return [value.to_bytes(16, "little", signed=True)]
            limbs = -(-abs(value).bit_length() // 64)
            return [
                self._object(limbs if value > 0 else -limbs, abs(value).to_bytes(8 * limbs, "little")),
                _word(HEAP_TAG),
            ]
        if type_ is STR:
            return [self.string(value)]
        address = self.storage(*value)
        if not isinstance(type_, Slice):
            return [address]
        return [address, _word(value.type.length if isinstance(value.type, Array | Vector) else len(value.value))]

    def constant(self, builder: Builder, type_: Type, value: Constant) -> Value:
        type_ = underlying(type_)
        register = llvm_type(type_)
        if type_ is STR:
            return self.string(value)
        if isinstance(type_, Optional) and not in_memory(type_):
            return (
                builder.pair(self.constant(builder, type_.element, value[0]), ir.TRUE) if value else ir.zero(register)
            )
        if isinstance(type_, Vector) and type_.length == 1:
            return self.constant(builder, type_.element, value[0])
        if isinstance(type_, Vector) and ir.lane_type(register) != "ptr":
            lanes = [str(ir.constant_bits(ir.lane_type(register), lane)) for lane in value]
            return Value(register, f"splat ({lanes[0]})" if len(set(lanes)) == 1 else f"<{', '.join(lanes)}>")
        if isinstance(value, Storage) and register == "ptr":
            return self.storage(*value)
        if not isinstance(value, int) or (isinstance(type_, BigIntType) and not _is_inline(value)):
            return load(builder, self.storage(type_, value), type_)
        if register == "ptr":
            return Value("ptr", f"inttoptr (i64 {value} to ptr)") if value else ir.NULL
        return ir.constant_bits(register, value)
