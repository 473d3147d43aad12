"""NumPy arrays and other buffers as slices and pointers, without copying. NumPy is never imported here."""

from __future__ import annotations

import ctypes
import struct
import sys
from typing import Any

from sprue.embed.scalars import TYPES_BY_DTYPE, is_masked
from sprue.types.composite import Array, Pointer, Slice, Vector
from sprue.types.declared import Bitstruct, Enum, Struct, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import BOOL, VOID, FloatType, IntType, Type

_SLICE = struct.Struct("<QQ")
_KINDS = {**dict.fromkeys("bhilqn", "i"), **dict.fromkeys("BHILQNc", "u"), **dict.fromkeys("efd", "f"), "?": "b"}
_CTYPES_ADDRESSES = (ctypes.c_void_p, ctypes.c_char_p, ctypes._Pointer)


class _BufferView(ctypes.Structure):
    """CPython's `Py_buffer`."""

    _fields_ = (("address", ctypes.c_size_t), ("rest", ctypes.c_size_t * 9))


_VIEW = ctypes.POINTER(_BufferView)
_get = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, _VIEW, ctypes.c_int)(("PyObject_GetBuffer", ctypes.pythonapi))
_release = ctypes.PYFUNCTYPE(None, _VIEW)(("PyBuffer_Release", ctypes.pythonapi))


def _is_array(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("numpy"), "ndarray", ()))


def _address(buffer: object) -> int:
    """ctypes itself gives the address of writable buffers only."""
    view = _BufferView()
    _get(buffer, view, 0)
    address: int = view.address
    _release(view)
    return address


def _scalar_name(kind: str, size: int) -> str | None:
    return "bool" if kind == "b" else f"{kind}{8 * size}" if kind in "iuf" else None


def _name_of_type(type_: Type) -> str | None:
    if isinstance(type_, Enum):
        type_ = type_.backing
    if isinstance(type_, IntType) and not type_.is_narrow:
        return _scalar_name("i" if type_.signed else "u", type_.bits // 8) if type_.bits <= 64 else None
    return type_.name if type_ is BOOL or isinstance(type_, IntType | FloatType) else None


def _name_of_dtype(dtype: Any) -> str | None:
    if not dtype.isnative:
        return None
    if dtype.kind == "S" and dtype.itemsize == 1:
        return "u8"
    if dtype.type.__name__ in TYPES_BY_DTYPE:
        return TYPES_BY_DTYPE[dtype.type.__name__].name
    return _scalar_name(dtype.kind, dtype.itemsize) if dtype.kind in "biu" else None


def _unnest(type_: Type) -> tuple[Type, tuple[int, ...]]:
    """The innermost element of arrays and vectors, and their lengths. A bitstruct counts as its backing."""
    type_, shape = underlying(type_), []
    while isinstance(type_, Array | Vector | Bitstruct):
        if isinstance(type_, Bitstruct):
            type_ = type_.declared_backing
        else:
            shape.append(type_.length)
            type_ = underlying(type_.element)
    return type_, tuple(shape)


def _is_shareable(type_: Type, is_field: bool = False) -> bool:
    item, _ = _unnest(type_)
    if isinstance(item, Struct):
        return size_of(item) > 0 and all(_is_shareable(field.type, is_field=True) for field in item.fields)
    return _name_of_type(item) is not None and not (is_field and isinstance(item, Enum))


def _has_layout(dtype: Any, type_: Type) -> bool:
    if not isinstance(type_, Struct):
        return _name_of_dtype(dtype) == _name_of_type(type_)
    if dtype.itemsize != size_of(type_) or dtype.names != tuple(type_.field_names()):
        return False
    for field, offset in zip(type_.fields, layout_of(type_).offsets, strict=True):
        (theirs, their_offset, *_), (item, shape) = dtype.fields[field.name], _unnest(field.type)
        if (their_offset, theirs.shape) != (offset, shape) or not _has_layout(theirs.base, item):
            return False
    return True


class BufferParameter:
    """A slice or a pointer. `label` names it in messages."""

    def __init__(self, type_: Slice | Pointer, label: str) -> None:
        self._type = type_
        self._label = label
        self._item, self._shape = _unnest(type_.element)
        self._name = _name_of_type(self._item)
        self._stride = 1 if self._item is VOID else size_of(type_.element)
        self._takes_buffers = self._item is VOID or (self._stride > 0 and _is_shareable(type_.element))

    def encode(self, value: Any, held: list[memoryview]) -> bytes:
        """What goes in `held` stops its buffer from being resized or closed, until it is released."""
        if isinstance(self._type, Slice):
            return _SLICE.pack(*self._locate(value, held))
        if value is None or isinstance(value, _CTYPES_ADDRESSES):
            return bytes(8 if value is None else value)
        address, length = self._locate(value, held)
        if not length and type(value) is not bytes:  # an empty `bytes` still has its NUL
            raise ValueError(f"{self._label} is empty, but `{self._type}` needs an element to point to")
        return address.to_bytes(8, "little")

    def _locate(self, value: Any, held: list[memoryview]) -> tuple[int, int]:
        if not self._takes_buffers:
            raise TypeError(f"{self._label}: no Python buffer can stand for `{self._type}`")
        if _is_array(value):
            self._check_array(value)
            is_contiguous, is_writable = value.flags.c_contiguous, value.flags.writeable
        else:
            value = self._view(value, held)
            is_contiguous, is_writable = value.c_contiguous, not value.readonly
        if self._shape and value.shape[-len(self._shape) :] != self._shape:
            raise ValueError(f"{self._label} has the shape {value.shape}, which does not end in {self._shape}")
        if not is_contiguous:
            raise ValueError(f"{self._label} must be C-contiguous; numpy.ascontiguousarray makes such a copy")
        if not (is_writable or self._type.const):
            raise ValueError(f"{self._label} is read-only, but `{self._type}` may be written to")
        address = _address(value) if value.nbytes or isinstance(value, memoryview) else 0
        if isinstance(self._item, Enum):
            self._check_members(self._item, address, value.nbytes)
        return address, value.nbytes // self._stride

    def _wrong_items(self, found: str) -> TypeError:
        wanted = f"native {self._name}" if self._name else f"`{self._item}`"
        if isinstance(self._item, Struct):
            wanted += f" (a NumPy dtype with the fields {', '.join(self._item.field_names())} and align=True)"
        return TypeError(f"{self._label} is a `{self._type}`, so it must hold {wanted}, not {found}")

    def _check_array(self, array: Any) -> None:
        if is_masked(array):
            raise TypeError(f"{self._label} is a masked array, whose mask would be ignored; pass .filled() or .data")
        if array.dtype.hasobject or not (self._item is VOID or _has_layout(array.dtype, self._item)):
            raise self._wrong_items(str(array.dtype))

    def _view(self, value: Any, held: list[memoryview]) -> memoryview:
        try:
            view = memoryview(value)
        except TypeError:
            found = type(value).__name__
            raise TypeError(f"{self._label} must be a NumPy array or another buffer, not {found}") from None
        except (ValueError, BufferError) as error:
            raise ValueError(f"{self._label}: {error}") from None
        held.append(view)
        name = _scalar_name(_KINDS.get(view.format.lstrip("@=<"), "?"), view.itemsize)
        if self._item is not VOID and (name is None or name != self._name):
            raise self._wrong_items(name or f"items of the format {view.format!r}")
        return view

    def _check_members(self, enum: Enum, address: int, size: int) -> None:
        """Compiled code trusts an enum to hold one of its members."""
        code: Any = {8: "b", 16: "h", 32: "i", 64: "q"}[enum.backing.bits]
        memory = memoryview((ctypes.c_char * size).from_address(address)).cast("B")
        strangers = set(memory.cast(code if enum.backing.signed else code.upper())) - set(enum.members.values())
        if strangers:
            raise ValueError(f"{self._label} holds {min(strangers)}, which is no member of {enum}")
