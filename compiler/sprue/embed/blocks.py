"""Python values to and from the bytes of whatever crosses by value: structs, extern unions, arrays and vectors too."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from typing import Any

from sprue.check import typed
from sprue.embed import scalars
from sprue.embed.buffers import BufferParameter
from sprue.syntax.diagnostics import count_of
from sprue.types.composite import VOID_POINTER, Array, FunctionType, Pointer, Slice, Vector
from sprue.types.declared import ExternUnion, Struct, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import Type

# What goes in the list stops its buffer from being resized or closed, until it is released.
HoldingEncoder = Callable[[Any, list[memoryview]], bytes]


class _Encoders:
    """Each part's encoder is made when it is first needed, since a type may have very many."""

    def __init__(self, type_: Array | Vector | Struct | ExternUnion, label: str, program: typed.Program) -> None:
        self._type, self._label, self._program = type_, label, program
        self._parts: dict[str, HoldingEncoder] = {}

    def _part(self, suffix: str, type_: Type) -> HoldingEncoder:
        if suffix not in self._parts:
            self._parts[suffix] = encoder(type_, f"{self._label}{suffix}", self._program)
        return self._parts[suffix]

    def _items(self, value: Any, count: int, wanted: str) -> list[Any]:
        is_sequence = hasattr(type(value), "__getitem__") and not isinstance(value, str | Mapping)
        if not is_sequence or (getattr(value, "ndim", 1) == 0 and not getattr(value.dtype, "names", None)):
            raise TypeError(f"{self._label} must be {wanted}, not {type(value).__name__}")
        if len(value) != count:
            raise ValueError(f"{self._label} has {count_of(len(value), 'item')}, and `{self._type}` has {count}")
        return [value[index] for index in range(count)]

    def _struct(self, type_: Struct, value: Any, held: list[memoryview]) -> bytes:
        names, data = type_.field_names(), bytearray(size_of(type_))
        if not isinstance(value, Mapping):
            items = self._items(value, len(names), f"a sequence or a mapping of the fields of `{type_}`")
        elif set(value) == set(names):
            items = [value[name] for name in names]
        else:
            raise ValueError(f"{self._label} must have just the keys {names}")
        for field, offset, item in zip(type_.fields, layout_of(type_).offsets, items, strict=True):
            data[offset : offset + size_of(field.type)] = self._part(f".{field.name}", field.type)(item, held)
        return bytes(data)

    def _union(self, type_: ExternUnion, value: Any, held: list[memoryview]) -> bytes:
        size, fields = size_of(type_), dict(type_.fields)
        if isinstance(value, bytes) and len(value) == size:
            return value
        if not (isinstance(value, Mapping) and len(value) == 1 and (name := next(iter(value))) in fields):
            raise TypeError(f"{self._label} must be a mapping of one field of `{type_}`, or its {size} bytes")
        return self._part(f".{name}", fields[name])(value[name], held).ljust(size, b"\0")

    def encode(self, value: Any, held: list[memoryview]) -> bytes:
        type_ = self._type
        if isinstance(type_, Struct):
            return self._struct(type_, value, held)
        if isinstance(type_, ExternUnion):
            return self._union(type_, value, held)
        element = self._part("[...]", type_.element)
        return b"".join([element(item, held) for item in self._items(value, type_.length, "a sequence")])


def _encode_function(label: str, value: Any) -> bytes:
    if not (value is None or isinstance(value, ctypes.c_void_p | ctypes._CFuncPtr)):  # type: ignore[attr-defined]
        raise TypeError(f"{label} must be a ctypes function, a ctypes.c_void_p or None, not {type(value).__name__}")
    return bytes(ctypes.cast(value or 0, ctypes.c_void_p))


def encoder(type_: Type, label: str, program: typed.Program) -> HoldingEncoder:
    """`label` names the value in messages."""
    base = underlying(type_)
    if isinstance(base, Slice | Pointer):
        return BufferParameter(base, label).encode
    if isinstance(base, Array | Vector | Struct | ExternUnion):
        return _Encoders(base, label, program).encode
    if isinstance(base, FunctionType):
        return lambda value, _: _encode_function(label, value)
    encode = scalars.encoder(base, label, program)
    return lambda value, _: encode(value)


def decoder(type_: Type, program: typed.Program) -> scalars.Decoder:
    known: dict[Type, scalars.Decoder] = {}

    def of(type_: Type) -> scalars.Decoder:
        return known.get(type_) or known.setdefault(type_, make(underlying(type_)))

    def make(base: Type) -> scalars.Decoder:
        if isinstance(base, Struct):
            places = zip(base.fields, layout_of(base).offsets, strict=True)
            parts = [(of(each.type), slice(start, start + size_of(each.type))) for each, start in places]
            return lambda data: tuple([decode(data[where]) for decode, where in parts])
        if isinstance(base, Array | Vector):
            element, size, count = of(base.element), size_of(base.element), base.length
            return lambda data: [element(data[index * size : (index + 1) * size]) for index in range(count)]
        if isinstance(base, ExternUnion):
            return bytes
        return scalars.decoder(VOID_POINTER if isinstance(base, FunctionType) else base, program)

    return of(type_)
