"""Results that are masked arrays, and their fill values."""

from __future__ import annotations

from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.conversions.modes import Mode
from sprue.conversions.numeric import convert_number
from sprue.embed.arrays.containers.parts import InputArray
from sprue.embed.arrays.traversal import store_bits
from sprue.embed.scalars import exact_float
from sprue.types.scalars import UNTYPED_FLOAT, FloatType, Type

# NumPy's defaults, which it wraps into a narrow type.
_INTEGER_FILL, _FLOAT_FILL = 999_999, 10**20


def copied_mask(source: InputArray) -> NDArray[Any] | None:
    mask = None if source.masked_array is None else source.parts[0].mask
    return None if mask is None else mask.copy("K")


def masked_result(data: NDArray[Any], mask: NDArray[Any] | None, like: Any, target: Type) -> NDArray[Any]:
    """`like` is the masked array whose fill value it keeps if it can, or None."""
    fill: Any = _fill_value(data.dtype, target, like)
    return numpy.ma.MaskedArray(data, numpy.ma.nomask if mask is None else mask, fill_value=fill)


def writable_mask(out: Any) -> NDArray[Any] | None:
    """Its own, unless that is hard."""
    if out.hardmask:
        return None
    if numpy.ma.getmask(out) is numpy.ma.nomask:
        out.mask = False
    mask: NDArray[Any] = numpy.ma.getmaskarray(out)
    return mask if mask.flags.writeable else None


def assign_mask(out: Any, mask: NDArray[Any] | None, like: Any, target: Type) -> None:
    """As in any assignment, what a hard mask hides stays hidden."""
    if mask is not numpy.ma.getmask(out):
        out.mask = False if mask is None else mask
    if _held_fill_bits(out, target) is None:
        out.fill_value = _fill_value(out.dtype, target, like)


def _held_fill_bits(masked_array: Any, target: Type) -> int | None:
    # The public `fill_value` would invent one where none was chosen, and keep it.
    chosen = getattr(masked_array, "_fill_value", None)
    number = None if chosen is None else numpy.asarray(chosen).item()
    if not isinstance(number, int | float):
        return None
    return convert_number(
        UNTYPED_FLOAT, exact_float(number) if isinstance(number, float) else number, target, Mode.EXACT
    )


def _fill_value(dtype: numpy.dtype[Any], target: Type, masked_array: Any) -> NDArray[Any]:
    bits = _held_fill_bits(masked_array, target)
    if bits is None:
        default = _FLOAT_FILL if isinstance(target, FloatType) else _INTEGER_FILL
        bits = convert_number(UNTYPED_FLOAT, default, target, Mode.SATURATE)
    assert bits is not None
    fill = numpy.empty((), dtype)
    store_bits(fill, 0, bits)
    return fill
