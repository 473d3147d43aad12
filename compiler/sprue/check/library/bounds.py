"""In the library, the name of a type parameter may say which types it takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sprue.types.declared import number_of, underlying
from sprue.types.scalars import BOOL, BYTES, FLOATS, INT, INTEGERS, STR, FloatType, IntType, Type, is_numeric


class Bound(NamedTuple):
    description: str
    holds: Callable[[Type], bool]
    takes_vectors: bool = False

    def admits(self, type_: Type) -> bool:
        return self.holds(number_of(type_) if self.takes_vectors else underlying(type_))


def _is_float(type_: Type) -> bool:
    return isinstance(type_, FloatType)


def _is_signed(type_: Type) -> bool:
    return type_ is INT or isinstance(type_, FloatType) or (isinstance(type_, IntType) and type_.signed)


BOUNDS = {
    "Integer": Bound("integers of 8 to 128 bits", INTEGERS.__contains__),
    "Integers": Bound("integers of 8 to 128 bits, or vectors of them", INTEGERS.__contains__, takes_vectors=True),
    "Float": Bound("floats", _is_float),
    "Floats": Bound("floats of 16 to 64 bits, or vectors of them", FLOATS.__contains__, takes_vectors=True),
    "Number": Bound("fixed-width numbers", lambda type_: isinstance(type_, IntType | FloatType)),
    "Ordered": Bound("numbers, `bool`s or strings", lambda type_: is_numeric(type_) or type_ is STR),
    "Order": Bound(
        "a function that gives a `bool` or a signed number", lambda type_: type_ is BOOL or _is_signed(type_)
    ),
    "Byte": Bound("a pointer to `char`, `u8` or `i8`", BYTES.__contains__),
}
