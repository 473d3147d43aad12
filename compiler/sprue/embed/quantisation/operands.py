"""The arguments as arrays, with nothing rounded or unmasked on the way."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays.arguments import is_python, naming, type_of
from sprue.embed.arrays.cast import cast
from sprue.embed.arrays.containers import inputs
from sprue.embed.arrays.containers.parts import InputArray
from sprue.embed.arrays.plans import target_dtype
from sprue.embed.errors import CastError, shown
from sprue.embed.quantisation import stretches
from sprue.types.scalars import F32, FloatType

FLOAT32, FLOAT64 = numpy.dtype("float32"), numpy.dtype("float64")


def dtype_named(argument: str, dtype: Any) -> numpy.dtype[Any]:
    if dtype is None:  # which NumPy would take for float64
        raise TypeError(f"{argument} must name a type, such as 'int8', not None")
    with naming(argument):
        return target_dtype(dtype)


class Elements(NamedTuple):
    """One array, or the columns of a table that count as having `dtype`."""

    source: InputArray
    array: NDArray[Any] | None
    dtype: numpy.dtype[Any]
    mask: NDArray[Any] | None

    def read(self, start: int, stop: int) -> NDArray[Any]:
        if self.array is None:
            return stretches.read_table(self.source, self.dtype, start, stop)
        return stretches.read(self.array, start, stop)

    def transposed(self, axes: list[int]) -> Elements:
        assert self.array is not None
        mask = None if self.mask is None else self.mask.transpose(axes)
        return self._replace(array=self.array.transpose(axes), mask=mask)


def read(argument: str, values: Any, mixed: numpy.dtype[Any] = FLOAT64) -> Elements:
    """Values that have no one dtype are converted to `mixed`."""
    with naming(argument):
        source = inputs.read(values)
        inputs.refuse_nulls(source, values)
    dtypes = {part.array.dtype.newbyteorder("=") for part in source.parts}
    for each in dtypes:
        type_of(argument, each)
    is_exact = not any(part.oversized for part in source.parts)
    if (part := source.only_part) and is_exact:
        return Elements(source, part.array, part.array.dtype, None if source.masked_array is None else part.mask)
    dtype = dtypes.pop() if len(dtypes) == 1 and is_exact else mixed
    is_table = is_exact and not any(part.outer for part in source.parts)
    return Elements(source, None if is_table else cast(values, dtype), dtype, None)


class Scales(NamedTuple):
    """Or zero points."""

    array: NDArray[Any]
    mask: NDArray[Any] | None = None
    is_python: bool = False  # if so, its dtype does not count

    @property
    def natural_dtype(self) -> numpy.dtype[Any]:
        return natural_dtype(self.array.dtype, self.is_python)


def natural_dtype(scale: numpy.dtype[Any], is_python: bool) -> numpy.dtype[Any]:
    """Of arithmetic with such a scale."""
    type_ = F32 if is_python else type_of("scale", scale)
    return scale if isinstance(type_, FloatType) and not type_.is_narrow and not is_python else FLOAT32


def _whole(elements: Elements) -> NDArray[Any]:
    shape = elements.source.shape
    if elements.array is not None:
        return stretches.contiguous(elements.array)
    size = int(numpy.prod(shape))
    return elements.read(0, size).reshape(shape) if size else numpy.empty(shape, elements.dtype)


def read_scale(scale: Any) -> Scales:
    elements = read("scale", scale, FLOAT32)
    return Scales(_whole(elements), elements.mask, is_python(scale))


def read_zero_point(zero_point: Any, code: numpy.dtype[Any], scale_shape: tuple[int, ...]) -> Scales:
    """In the dtype of the codes, and the shape of the scales."""
    elements, code = read("zero_point", zero_point), code.newbyteorder("=")
    shape, array = elements.source.shape, elements.array
    if shape not in ((), (1,), scale_shape):
        raise ValueError(f"zero_point has the shape {shape}, but must be a scalar or have the scale's, {scale_shape}")
    if array is None or array.dtype != code or is_python(zero_point):
        try:
            array = numpy.asarray(cast(zero_point, code, mode="exact"))
        except CastError as error:
            place = f" at index {error.index}" * bool(shape)
            raise ValueError(f"zero_point is {shown(error.value)}{place}, which {code.name} cannot hold") from None
    if shape != scale_shape:
        array = numpy.broadcast_to(array.reshape(()), scale_shape)
    return Scales(stretches.contiguous(array), elements.mask)
