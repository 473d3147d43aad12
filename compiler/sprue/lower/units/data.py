"""Constants as LLVM operands and read-only globals. Aggregates become bytes, never one instruction for each element."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module
from sprue.lower.representation import HEADER_BYTES, HEAP_TAG, INLINE_BITS, load, register_type
from sprue.types.composite import Array, FunctionType, Optional, Slice, Vector
from sprue.types.constants import CAddress, Constant, Storage, to_bytes
from sprue.types.declared import underlying
from sprue.types.layout import MAX_ALIGNMENT
from sprue.types.scalars import STR, BigIntType, Type

Datum = bytes | Value
_LONG_ZEROS = re.compile(rb"(\0{64,})")


def word(number: int) -> bytes:
    return number.to_bytes(8, "little", signed=True)


def _is_inline(number: int) -> bool:
    return -(1 << INLINE_BITS) <= number < 1 << INLINE_BITS


def initialiser(parts: Sequence[Datum]) -> str:
    """A packed struct of bytes and addresses, with its type."""
    fields = [
        each for part in parts for each in ([("ptr", part.text)] if isinstance(part, Value) else _byte_fields(part))
    ]
    return f"<{{{', '.join(type_ for type_, _ in fields)}}}> <{{{', '.join(map(' '.join, fields))}}}>"


def _byte_fields(data: bytes) -> Iterator[tuple[str, str]]:
    for index, run in enumerate(_LONG_ZEROS.split(data)):
        if run:
            yield f"[{len(run)} x i8]", "zeroinitializer" if index % 2 else "c" + ir.quoted(run)


class Data:
    function_value: Callable[[FunctionType, Constant], Value]  # which needs the function to be compiled
    c_address: Callable[[Constant], Value]  # of a declaration

    def __init__(self, module: Module) -> None:
        self.module = module
        self._names: dict[str, Value] = {}
        self._stored: dict[tuple[Type, int], tuple[Value, Constant]] = {}
        self._strings: dict[bytes, Value] = {}
        self._characters: Value | None = None

    def table(self, parts: Sequence[Datum]) -> Value:
        text = initialiser(parts)
        if text not in self._names:
            name = self._names[text] = Value(ir.PTR, f"@sprue.data.{len(self._names)}")
            self.module.globals.append(f"{name.text} = private unnamed_addr constant {text}, align {MAX_ALIGNMENT}")
        return self._names[text]

    def _object(self, detail: int, content: bytes) -> Value:
        """A counted object whose count is 0, which marks it as never freed."""
        start = self.table([word(0) + word(detail) + content])
        return Value(ir.PTR, f"getelementptr inbounds (i8, {start}, i64 {HEADER_BYTES})")

    def string(self, text: bytes | str) -> Value:
        data = text.encode(errors="surrogateescape") if isinstance(text, str) else text
        if data not in self._strings:
            content = (data + b"\0").ljust(8, b"\0")  # as on the heap, at least a word
            self._strings[data] = self._object(len(data), content)
        return self._strings[data]

    def character(self, builder: Builder, code: Value) -> Value:
        """The string of one byte, from a table of them all."""
        if not self._characters:
            self._characters = self.table([b"".join(word(0) + word(1) + word(each) for each in range(256))])
        entry = builder.offset(self._characters, builder.resize(code, 64, signed=False), HEADER_BYTES + 8)
        return builder.offset(entry, HEADER_BYTES)

    def storage(self, type_: Type, value: Constant) -> Value:
        if type_ is STR:
            return self.string(value)
        key = (type_, id(value))  # a large table is used many times, and is slow to hash
        if key not in self._stored:
            self._stored[key] = self.table(self.image(type_, value)), value
        return self._stored[key][0]

    def image(self, type_: Type, value: Constant) -> list[Datum]:
        data, references = to_bytes(type_, value)
        parts: list[Datum] = []
        end = 0
        for reference in references:
            words = self._reference(reference.type, reference.value)
            parts += [bytes(data[end : reference.offset]), *words]
            end = reference.offset + sum(8 if isinstance(each, Value) else len(each) for each in words)
        return [*parts, bytes(data[end:])]

    def _reference(self, type_: Type, value: Constant) -> list[Datum]:
        if isinstance(type_, BigIntType):
            if _is_inline(value):
                return [value.to_bytes(16, "little", signed=True)]
            limbs = -(-abs(value).bit_length() // 64)
            return [
                self._object(limbs if value > 0 else -limbs, abs(value).to_bytes(8 * limbs, "little")),
                word(HEAP_TAG),
            ]
        if type_ is STR:
            return [self.string(value)]
        if isinstance(value, CAddress):
            return [self.c_address(value.declaration)]
        if isinstance(type_, FunctionType):
            return [self.function_value(type_, value)]
        address = self.storage(*value)
        if not isinstance(type_, Slice):
            return [address]
        return [address, word(value.type.length if isinstance(value.type, Array | Vector) else len(value.value))]

    def constant(self, builder: Builder, type_: Type, value: Constant) -> Value:
        type_ = underlying(type_)
        register = register_type(type_)
        if type_ is STR:
            return self.string(value)
        if isinstance(value, CAddress):
            return self.c_address(value.declaration)
        if isinstance(type_, FunctionType) and not type_.is_extern:
            return self.function_value(type_, value)
        if isinstance(type_, Optional) and not is_in_memory(type_):
            return (
                builder.pair(self.constant(builder, type_.element, value[0]), ir.TRUE) if value else ir.zero(register)
            )
        if isinstance(type_, Vector) and type_.length == 1:
            return self.constant(builder, type_.element, value[0])
        if isinstance(type_, Vector) and register.lane is not ir.PTR:
            return ir.constant_vector([ir.constant_bits(register.lane, lane) for lane in value])
        if isinstance(value, Storage) and register is ir.PTR:
            return self.storage(*value)
        if not isinstance(value, int) or (isinstance(type_, BigIntType) and not _is_inline(value)):
            return load(builder, self.storage(type_, value), type_)
        if register is ir.PTR:
            return Value(ir.PTR, f"inttoptr (i64 {value} to ptr)") if value else ir.NULL
        return ir.constant_bits(register, value)
