"""The `fill` of a cast: what a failure or a missing value becomes."""

from __future__ import annotations

import math
import sys
from functools import lru_cache
from typing import Any, NamedTuple

import numpy

from sprue.conversions.modes import Mode
from sprue.conversions.numeric import convert_number, literal_fault
from sprue.embed.arrays.containers.parts import EXACT_IN_FLOAT64
from sprue.embed.arrays.specs import Clash
from sprue.embed.errors import shown
from sprue.embed.scalars import exact_float
from sprue.types import exact
from sprue.types.scalars import UNTYPED_FLOAT, UNTYPED_INT, FloatType, IntType, Type


class Fill(NamedTuple):
    bits: int  # a constant of the target type
    is_null: bool = False  # the elements that take it are also masked, or null
    clash: Clash | None = None  # if no other element may land on it

    def clashes_with(self, bits: int, target: Type) -> bool:
        if self.clash == "nan":
            return isinstance(target, FloatType) and exact.is_nan(exact.decode(target, bits))
        return self.clash is not None and bits == self.bits


def read_fill(fill: Any, is_unique: bool, dtype: numpy.dtype[Any], target: Type) -> Fill | None:
    if fill is None or fill is getattr(sys.modules.get("numpy.ma"), "masked", None):
        if is_unique:
            raise ValueError("unique_fill needs a number as the fill")
        return None if fill is None else Fill(0, is_null=True)
    is_numpy = (isinstance(fill, numpy.generic) or type(fill) is numpy.ndarray) and fill.dtype.kind not in "mM"
    number = fill.item() if is_numpy and not fill.ndim else fill
    if not isinstance(number, int | float):
        raise TypeError(f"fill must be a number, numpy.ma.masked or None, not {type(fill).__name__}")
    bits, fault = _encode(number, isinstance(number, float) and math.copysign(1, number), target)
    if fault:
        raise ValueError(f"fill is {shown(number)}, which {dtype.name} cannot hold: {fault}")
    return Fill(bits, clash=("equal" if number == number else "nan") if is_unique else None)


@lru_cache(maxsize=64, typed=True)
def _encode(number: int | float, _sign: float, target: Type) -> tuple[int, str | None]:
    """The bits, or why there are none. The sign tells one zero from the other in the cache.

    As for a constant in the language, a whole number must be exact, and any other may be rounded.
    """
    value: exact.Exact = exact_float(number) if isinstance(number, float) else int(number)
    may_round = isinstance(number, float) and not (number.is_integer() and abs(number) < EXACT_IN_FLOAT64)
    if isinstance(target, IntType | FloatType):
        fault = literal_fault(UNTYPED_FLOAT if may_round else UNTYPED_INT, value, target)
    else:
        fault = None if number in (0, 1) else "it is neither 0 nor 1"
    return convert_number(UNTYPED_FLOAT, value, target, Mode.AS) or 0, fault
