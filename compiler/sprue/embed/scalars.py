"""Python values to and from the bytes of Sprue's scalars. Nothing wraps, and nothing is rounded twice."""

from __future__ import annotations

import ctypes
import math
import operator
import struct
import sys
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from sprue.check import typed
from sprue.embed.errors import shown
from sprue.types import exact
from sprue.types.composite import Pointer
from sprue.types.declared import Bitstruct, Enum, Fault, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import (
    ANYFAULT,
    BOOL,
    CHAR,
    F16,
    F32,
    F64,
    FLOATS,
    NARROW_FLOATS,
    NARROW_INTEGERS,
    TYPEID,
    FloatType,
    IntType,
    Type,
)

Encoder = Callable[[Any], bytes]
Decoder = Callable[[bytes], Any]

# By the names of NumPy and ml_dtypes, which follow from ours: "float32", "bfloat16", "float8_e5m2".
FLOATS_BY_DTYPE = {each.name.replace("e", "_e", 1).replace("f", "float", 1): each for each in (*FLOATS, *NARROW_FLOATS)}
NARROW_INTEGERS_BY_DTYPE = {f"{'' if each.signed else 'u'}int{each.bits}": each for each in NARROW_INTEGERS}
TYPES_BY_DTYPE: dict[str, FloatType | IntType] = {**FLOATS_BY_DTYPE, **NARROW_INTEGERS_BY_DTYPE}
# A short cut for the formats that Python has. Any other goes by its exact value.
_PYTHON_FORMATS = {F16: struct.Struct("<e"), F32: struct.Struct("<f"), F64: struct.Struct("<d")}


def is_masked(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("numpy.ma"), "MaskedArray", ()))


def encoder(type_: Type, label: str, program: typed.Program) -> Encoder:
    """`label` names the parameter in messages."""
    base = underlying(type_)
    if base is BOOL:
        return partial(_encode_bool, label)
    if base is CHAR:
        return partial(_encode_char, label)
    if isinstance(base, IntType):
        return partial(_encode_integer, label, base)
    if isinstance(base, FloatType):
        return partial(_encode_float, label, base)
    if isinstance(base, Bitstruct):
        return partial(_encode_integer, label, base.backing)
    if isinstance(base, Enum):
        return partial(_encode_enum, label, base)
    return partial(_encode_name, label, base, {name: number for number, name in _names(base, program).items()})


def decoder(type_: Type, program: typed.Program) -> Decoder:
    base = underlying(type_)
    if base is BOOL:
        return any
    if base is CHAR:
        return lambda data: chr(data[0])
    if isinstance(base, IntType) and base.is_narrow:
        return lambda data: base.wrap(data[0])
    if isinstance(base, IntType | Enum | Bitstruct):
        integer = base if isinstance(base, IntType) else base.backing
        return partial(int.from_bytes, byteorder="little", signed=integer.signed)
    if isinstance(base, FloatType):
        return partial(_decode_float, base)
    if isinstance(base, Pointer):
        return lambda data: ctypes.c_void_p.from_buffer_copy(data) if any(data) else None
    names = _names(base, program)
    return lambda data: names.get(int.from_bytes(data, "little"))


def _names(type_: Type, program: typed.Program) -> Mapping[int, str | None]:
    """Faults and type ids cross by name, since their numbers are the compiler's own."""
    if type_ is TYPEID:
        return {0: None} | {number: each.name for each, number in program.type_numbers.items()}
    if isinstance(type_, Fault):
        return {number: program.fault_names[number] for number in type_.members.values()}
    return {0: None} | program.fault_names if type_ is ANYFAULT else {}


def _plain(value: Any) -> Any:
    """The Python number in a NumPy scalar or 0-d array. Dates and durations are not numbers."""
    dtype = getattr(value, "dtype", None)
    is_number = getattr(dtype, "kind", "O") in "biuf" or getattr(dtype, "name", "") in TYPES_BY_DTYPE
    return value.item() if is_number and getattr(value, "shape", None) == () and not is_masked(value) else value


def _wrong_type(label: str, wanted: str, value: object) -> TypeError:
    return TypeError(f"{label} must be {wanted}, not {type(value).__name__}")


def _integer(label: str, wanted: str, value: Any) -> int:
    if type(value) is int:
        return value
    try:
        if not is_masked(value):
            return operator.index(_plain(value))
    except TypeError:
        pass
    raise _wrong_type(label, wanted, value)


def _encode_integer(label: str, type_: IntType, value: Any) -> bytes:
    number = _integer(label, "an integer", value)
    if not type_.min <= number <= type_.max:
        raise OverflowError(f"{label}: {shown(number)} is outside {type_}, whose range is {type_.min} to {type_.max}")
    return (number % (1 << type_.bits)).to_bytes(size_of(type_), "little")


def _encode_bool(label: str, value: Any) -> bytes:
    number = _integer(label, "a bool", value)
    if number not in (0, 1):
        raise OverflowError(f"{label}: {shown(number)} is outside bool, whose range is 0 to 1")
    return bytes([number])


def _encode_char(label: str, value: Any) -> bytes:
    if isinstance(value, str | bytes):
        if len(value) != 1:
            raise ValueError(f"{label} must be one character, not {len(value)}")
        value = ord(value)
    return _encode_integer(label, CHAR, _integer(label, "a character or an integer", value))


def _encode_enum(label: str, type_: Enum, value: Any) -> bytes:
    if isinstance(value, str):
        number = type_.members.get(value.removeprefix(f"{type_}."))
    else:
        number = _integer(label, f"the number or name of a member of {type_}", value)
    if number not in type_.members.values():
        raise ValueError(f"{label}: {shown(value)} is no member of {type_}")
    return _encode_integer(label, type_.backing, number)


def _encode_name(label: str, type_: Type, numbers: Mapping[str | None, int], value: Any) -> bytes:
    if not isinstance(value, str | None):
        raise _wrong_type(label, f"the name of a value of {type_}", value)
    if value not in numbers:
        raise ValueError(f"{label}: {value!r} names no value of {type_} in this module")
    return numbers[value].to_bytes(8, "little")


def exact_float(number: float) -> exact.Exact:
    return Fraction(number) if number and math.isfinite(number) else number


def _exact_number(label: str, value: Any) -> exact.Exact:
    value = _plain(value)
    if isinstance(value, float):
        return exact_float(value)
    if not hasattr(value, "as_integer_ratio"):
        return _integer(label, "a number", value)
    try:
        return Fraction(*value.as_integer_ratio()) or float(value)  # a zero keeps its sign
    except (OverflowError, ValueError):  # infinite, or NaN
        return float(value)


def _encode_float(label: str, type_: FloatType, value: Any) -> bytes:
    if type(value) is float and type_ in _PYTHON_FORMATS:
        try:
            return _PYTHON_FORMATS[type_].pack(value)
        except OverflowError:
            pass
    number = _exact_number(label, value)
    if exact.is_nan(number):
        if not type_.format.has_nans:
            raise ValueError(f"{label}: {type_} has no NaN")
    elif type_.format.is_positive and number <= 0:
        raise OverflowError(f"{label}: {shown(value)} is outside {type_}, which has only positive values")
    elif exact.is_beyond(type_, number):
        raise OverflowError(f"{label}: {shown(value)} is too large for {type_}")
    return exact.encode(type_, number).to_bytes(size_of(type_), "little")


def _decode_float(type_: FloatType, data: bytes) -> float:
    if type_ in _PYTHON_FORMATS:
        return float(_PYTHON_FORMATS[type_].unpack(data)[0])
    return float(exact.decode(type_, int.from_bytes(data, "little")))
