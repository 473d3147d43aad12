"""An exported function over NumPy arrays: its arguments' types, broadcasting, masks, `where` and `out`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy
from numpy.typing import NDArray

from sprue.embed.arrays import results
from sprue.embed.arrays.arguments import is_python, naming, type_of
from sprue.embed.arrays.cast import cast
from sprue.embed.arrays.containers import inputs, masks
from sprue.embed.arrays.thresholds import LEAST_TO_STREAM, SHORTEST_STREAMED_RUN
from sprue.embed.arrays.workers import thread_count
from sprue.embed.errors import CastError, shown
from sprue.embed.float_modes import in_default_modes
from sprue.embed.instances import Instance
from sprue.embed.scalars import TYPES_BY_DTYPE, is_masked
from sprue.embed.ufuncs.loops import RowLoop, loop_for
from sprue.embed.ufuncs.specs import Feed, LoopSpec, Supply, plain_type, refusal
from sprue.embed.ufuncs.walks import Operand, Walk
from sprue.types.scalars import BOOL, FloatType, IntType, Type

_DTYPE_NAMES: dict[Type, str] = {BOOL: "bool", **{each: name for name, each in TYPES_BY_DTYPE.items()}}


def is_scalar(value: object) -> bool:
    """Whether it is passed as in a plain call."""
    return value is None or isinstance(value, int | float | complex | str | numpy.generic)


def dtype_of(type_: Type) -> numpy.dtype[Any] | None:
    if type_ not in _DTYPE_NAMES:
        assert isinstance(type_, IntType)
        return numpy.dtype(f"{'i' if type_.signed else 'u'}{type_.bits // 8}") if type_.bits <= 64 else None
    if not hasattr(numpy, _DTYPE_NAMES[type_]):
        import_module("ml_dtypes")  # teaches NumPy the name
    return numpy.dtype(_DTYPE_NAMES[type_])


def _is_in_step(array: NDArray[Any], out: NDArray[Any]) -> bool:
    """Whether each element lies just where its result goes."""
    here, there = (each.__array_interface__["data"][0] for each in (array, out))
    return here == there and (array.shape, array.strides, array.itemsize) == (out.shape, out.strides, out.itemsize)


class Elementwise:
    def __init__(self, instance: Instance, name: str) -> None:
        self.instance, self.name = instance, name
        self.signature = instance.built.signatures[name]
        self.function = function = self.signature.function
        self.rules = instance.built.program.rules[function.span.source]
        self.labels = [f"{name}() argument '{each.name}'" for each in function.parameters]
        refused = f"cannot vectorize `{self.signature.text}`"
        if not function.parameters:
            raise TypeError(f"{refused}: it has no parameters")
        for parameter in function.parameters:
            if not plain_type(parameter.type):
                raise TypeError(f"{refused}: its parameter '{parameter.name}' is not a number or a bool")
        self.parameters = [plain_type(each) or each for each in function.parameter_types]
        result = plain_type(function.result)
        if result is None or (dtype := dtype_of(result)) is None:
            raise TypeError(f"{refused}: no NumPy dtype holds its result")
        self.result, self.dtype = result, dtype

    def type_for(self, number: int, dtype: numpy.dtype[Any]) -> Type:
        """Of an array that is passed for a parameter."""
        source = type_of(self.labels[number], dtype)
        if reason := refusal(source, self.parameters[number], self.rules):
            raise TypeError(f"{self.labels[number]} is an array of {dtype.name}, and {reason}; use sprue.cast")
        return source

    def target_for(self, dtype: numpy.dtype[Any]) -> Type:
        if reason := refusal(self.result, target := type_of("out", dtype), self.rules):
            raise TypeError(f"out has the dtype {dtype}, and {reason}")
        return target

    def encoded(self, number: int, value: Any) -> bytes:
        return self.signature.encoders[number](value, [])

    def _constants(self, number: int, values: Any) -> NDArray[Any]:
        """Python's numbers have no type of their own, so they take the parameter's."""
        label, wanted = self.labels[number], self.parameters[number]
        with naming(label):
            parts = inputs.read(values).parts
        if not isinstance(wanted, FloatType) and any(
            each.array.dtype.kind == "f" and each.array.size for each in parts
        ):
            raise TypeError(f"{label} must hold integers, not floats")
        try:
            return cast(values, dtype_of(wanted) or numpy.int64, mode="exact" if wanted is BOOL else "checked")
        except CastError as error:
            raise OverflowError(f"{label}: {shown(error.value)} at index {error.index} is outside {wanted}") from None

    def _read(self, number: int, value: Any) -> Any:
        """Bytes, an array or a masked array."""
        if type(value) is numpy.ndarray:
            return value
        if is_scalar(value):
            return self.encoded(number, value)
        if is_python(value):
            return self._constants(number, value)
        dtype = dtype_of(self.parameters[number]) or numpy.int64
        if value is numpy.ma.masked:
            return numpy.ma.MaskedArray(numpy.zeros((), dtype), True)
        with naming(self.labels[number]):
            inputs.refuse_nulls(source := inputs.read(value), value)
        if source.only_part and not source.only_part.oversized:
            return source.only_part.array if source.masked_array is None else source.masked_array
        for part in source.parts:
            self.type_for(number, part.array.dtype)
        return cast(value, dtype)

    def _shape(self, arrays: dict[str, NDArray[Any]], out: NDArray[Any] | None) -> tuple[int, ...]:
        shapes = {label: each.shape for label, each in arrays.items()} | ({} if out is None else {"out": out.shape})
        with suppress(ValueError):
            return numpy.broadcast_shapes(*shapes.values())
        listed = ", ".join(f"{label.rpartition(' ')[2]} has {shape}" for label, shape in shapes.items())
        raise ValueError(f"{self.name}() cannot broadcast these shapes together: {listed}")

    @in_default_modes
    def apply(self, values: Sequence[Any], out: Any, where: Any, threads: int | None) -> Any:
        """The result is `out`, an array or a masked array."""
        read = [self._read(number, each) for number, each in enumerate(values)]
        types = [
            self.function.parameter_types[number] if isinstance(each, bytes) else self.type_for(number, each.dtype)
            for number, each in enumerate(read)
        ]
        if out is not None and not isinstance(out, numpy.ndarray):
            raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
        arrays = {label: each for label, each in zip(self.labels, read, strict=True) if not isinstance(each, bytes)}
        chosen = None if where is True else _read_where(where)
        shape = self._shape(arrays | ({} if chosen is None else {"where": chosen}), out)
        masked = [each for each in (*arrays.values(), where) if is_masked(each)]
        mask = _union_of_masks(masked, shape)
        guards = [(each, wanted) for each, wanted in ((chosen, True), (mask, False)) if each is not None]
        if out is None:
            target, (data, is_fresh) = self.result, self._allocate(list(arrays.values()), shape, bool(guards))
        else:
            results.check_out(out, out.dtype, shape, bool(masked))
            target, data, is_fresh = self.target_for(out.dtype), numpy.asarray(out), False
        if data.size:
            self._run(data, target, read, types, guards, threads, is_fresh)
        like = masked[0] if masked else None
        if out is None:
            return masks.masked_result(data, mask, like, target) if masked else data
        if is_masked(out):
            if chosen is not None:
                mask = numpy.where(chosen, False if mask is None else mask, numpy.ma.getmaskarray(out))
            masks.assign_mask(out, mask, like, target)
        return out

    def _allocate(self, arrays: list[Any], shape: tuple[int, ...], has_gaps: bool) -> tuple[NDArray[Any], bool]:
        like = next((numpy.asarray(each) for each in arrays if each.shape == shape), None)
        if like is None:
            data, is_fresh = results.allocate_in_order(shape, self.dtype, False)
        else:
            data, is_fresh = results.allocate(like, self.dtype)
        if has_gaps:
            data.view(f"u{data.itemsize}")[...] = 0
        return data, is_fresh

    def _run(
        self,
        out: NDArray[Any],
        target: Type,
        values: list[Any],
        types: list[Type],
        guards: list[tuple[NDArray[Any], bool]],
        threads: int | None,
        is_fresh: bool,
    ) -> None:
        operands: list[Operand] = [out]
        traffic, is_in_place = out.nbytes, False
        for value in (*values, *(each for each, _ in guards)):
            if not isinstance(value, bytes):
                value = numpy.asarray(value)
                if results.may_overlap(value, out):
                    is_in_place |= (is_in_step := _is_in_step(value, out) and 0 not in out.strides)
                    value = value if is_in_step else value.copy("K")
                traffic += value.nbytes
                value = value if value.shape == out.shape else numpy.broadcast_to(value, out.shape)
            operands.append(value)
        threads = 1 if 0 in out.strides else thread_count(traffic, threads)
        streams = traffic >= LEAST_TO_STREAM and not (is_fresh or is_in_place or guards)

        def prepared(axes: Sequence[int]) -> tuple[Walk, RowLoop]:
            walk = Walk([each if isinstance(each, bytes) else each.transpose(axes) for each in operands], bool(guards))
            supplies = [each or Supply.EACH for each in walk.supplies[1:]]
            feeds = [*map(Feed, [*types, *[BOOL] * len(guards)], supplies)]
            tests = tuple(zip(feeds[len(types) :], (wanted for _, wanted in guards), strict=True))
            is_long = None not in walk.supplies and walk.shape[-1] >= SHORTEST_STREAMED_RUN
            spec = LoopSpec(self.name, target, tuple(feeds[: len(types)]), tests, streams and is_long)
            return walk, loop_for(self.instance, spec)

        if not out.flags.c_contiguous:
            # The first to trap in memory need not be the first in C order, so after a trap the loop must run again.
            walk, loop = prepared(results.outermost_first(out))
            may_repeat = not (loop.has_effects or (is_in_place and loop.may_trap))
            if may_repeat and not walk.run(loop, traffic, threads):
                return
        walk, loop = prepared(range(out.ndim))
        if loop.has_effects:
            trap = self.instance.in_turn(walk.run, loop, traffic, 1)
        else:
            trap = walk.run(loop, traffic, threads)
        if trap:
            raise trap


def _read_where(where: Any) -> NDArray[Any]:
    with naming("where"):
        inputs.refuse_nulls(source := inputs.read(where), where)
    if any(each.array.dtype != bool and each.array.size for each in source.parts):
        raise TypeError(f"where must hold bools, not {source.parts[0].array.dtype}")
    array = source.only_part.array if source.only_part else cast(where, bool)
    return array.astype(bool, copy=False)


def _union_of_masks(masked: list[Any], shape: tuple[int, ...]) -> NDArray[Any] | None:
    union = None
    for mask in (each for each in map(numpy.ma.getmask, masked) if each is not numpy.ma.nomask):
        if union is None:
            union = numpy.broadcast_to(mask, shape).copy("K" if mask.shape == shape else "C")
        else:
            union |= mask
    return union
