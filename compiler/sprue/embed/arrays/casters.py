"""A cast's options, applied to any input that NumPy's arrays can stand for."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from sprue.conversions.numeric import convert_number
from sprue.embed.arrays import results, traversal
from sprue.embed.arrays.containers import inputs, masks
from sprue.embed.arrays.containers.bitmaps import Bitmap
from sprue.embed.arrays.containers.columns import Column
from sprue.embed.arrays.containers.parts import InputArray, Section
from sprue.embed.arrays.fills import Fill, read_fill
from sprue.embed.arrays.plans import ArrayCast, plan_for, sprue_type
from sprue.embed.arrays.traversal import Flags, Operands
from sprue.embed.errors import CastError, shown
from sprue.embed.float_modes import in_default_modes
from sprue.embed.scalars import is_masked
from sprue.types.scalars import INT, FloatType, IntType

_Failure = tuple[int, int | float]  # an index, and the value there


class Caster(NamedTuple):
    """The `Converter` of `sprue.cast`."""

    dtype: numpy.dtype[Any]
    mode: str
    roundings: tuple[str, str]
    fill: Fill | None
    threads: int | None

    @property
    def makes_nulls(self) -> bool:
        return self.fill is not None and self.fill.is_null

    @property
    def _keeps_nulls(self) -> bool:
        return self.fill is None or self.fill.is_null

    def with_nan_for_null(self) -> Caster:
        if not self.makes_nulls:
            return self
        target = sprue_type(self.dtype, "to")
        if not (isinstance(target, FloatType) and target.format.has_nans):
            raise ValueError(f"fill must be a number here: xarray's only null is NaN, which {self.dtype.name} lacks")
        return self._replace(fill=read_fill(math.nan, False, self.dtype, target))

    def within_task(self) -> Caster:
        return self._replace(threads=self.threads or 1)

    @in_default_modes
    def array(self, values: Any, out: NDArray[Any] | None = None) -> NDArray[Any]:
        source = inputs.read(values)
        if self.fill is None:
            inputs.refuse_nulls(source, values, "pass a fill, or keep them with subok=True or fill=numpy.ma.masked")
        plans = [self._plan(part) for part in source.parts]
        target = plans[0].spec.target
        has_mask = self.makes_nulls or (self.fill is None and source.masked_array is not None)
        if out is None:
            data, marks = self._converted(plans, source, None, None)
            mask = marks if self.fill else masks.copied_mask(source)
            return masks.masked_result(data, mask, source.masked_array, target) if has_mask else data
        results.check_out(out, self.dtype, source.shape, has_mask)
        data, marks = numpy.asarray(out), masks.writable_mask(out) if self.makes_nulls else None
        read = [each for part in source.parts for each in (part.array, part.mask) if each is not None]
        if any(results.may_overlap(written, each) for written in (data, marks) if written is not None for each in read):
            data[...], marks = self._converted(plans, source, None, None)
        else:
            marks = self._converted(plans, source, data, marks)[1]
        if is_masked(out):
            masks.assign_mask(out, marks if self.fill else masks.copied_mask(source), source.masked_array, target)
        return out

    @in_default_modes
    def column(self, column: Column, packs: bool) -> tuple[NDArray[Any], Any]:
        part, plan = column.part, self._plan(column.part)
        missing, marks = column.nulls or part.mask, None
        data, is_fresh = results.allocate(part.array, self.dtype)
        if column.nulls and not column.nulls.offset and self._keeps_nulls and not plan.spec.mode.can_fail:
            self._convert_part(plan, part, Operands(part.array, data), is_fresh)  # whatever lies under a null will do
            return data, column.nulls
        if self._keeps_nulls and (missing is not None or (self.makes_nulls and plan.spec.mode.can_fail)):
            marks = Bitmap.empty(data.size) if packs and not part.oversized else numpy.empty(data.size, bool)
        if failure := self._convert_part(plan, part, Operands(part.array, data, missing, marks), is_fresh):
            raise self._error(plan, *failure)
        return data, Bitmap.of(marks) if packs and isinstance(marks, numpy.ndarray) else marks

    def _plan(self, part: Section) -> ArrayCast:
        if part.column is not None:
            sprue_type(part.array.dtype, f"the column {part.column!r} of")
        plan = plan_for(part.array.dtype, self.dtype, self.mode, *self.roundings)
        if part.is_among_floats and self.mode == "as" and isinstance(plan.spec.target, IntType):
            return plan_for(part.array.dtype, self.dtype, "saturate", *self.roundings)
        return plan

    def _error(self, plan: ArrayCast, index: int, value: int | float) -> CastError:
        if self.fill is None:
            return plan.failure(index, value)
        return CastError(f"{shown(value)} at index {index} becomes the fill in {self.dtype.name}", index, value)

    def _converted(
        self, plans: list[ArrayCast], source: InputArray, out: NDArray[Any] | None, marks: NDArray[Any] | None
    ) -> tuple[NDArray[Any], NDArray[Any] | None]:
        is_fresh = False
        if out is None and source.only_part:
            out, is_fresh = results.allocate(source.only_part.array, self.dtype)
        elif out is None:
            out, is_fresh = results.allocate_in_order(source.shape, self.dtype, source.is_fortran)
        if marks is None and self.makes_nulls:
            marks = numpy.empty_like(out, bool)
        failures = []
        for plan, part in zip(plans, source.parts, strict=True):
            arrays = Operands(part.array, part.within(out), part.mask, None if marks is None else part.within(marks))
            if failure := self._convert_part(plan, part, arrays, is_fresh):
                failures.append((part.index_in(source.shape, failure[0]), failure[1]))
        if failures:
            raise self._error(plans[0], *min(failures))
        return out, marks

    def _convert_part(self, plan: ArrayCast, part: Section, arrays: Operands, is_fresh: bool) -> _Failure | None:
        fill, spec = self.fill, plan.spec
        if part.oversized:  # they take the fill for now
            missing = numpy.zeros(part.array.shape, bool) if part.mask is None else part.mask.copy()
            missing.flat[[index for index, _ in part.oversized]] = True
            arrays = arrays._replace(missing=missing)
        if fill or arrays.missing is not None:
            spec = spec._replace(
                has_missing=arrays.missing is not None,
                fills_failures=fill is not None and spec.mode.can_fail,
                has_marks=arrays.marks is not None,
                clash=fill.clash if fill else None,
            )
        if isinstance(arrays.marks, numpy.ndarray) and not spec.has_fill:
            arrays.marks[...] = False
            spec, arrays = plan.spec, arrays._replace(marks=None)
        failed = traversal.convert(spec, arrays, fill.bits if fill else 0, self.threads, is_fresh)
        for index, number in part.oversized:
            if 0 <= failed < index:
                break
            if not self._store_oversized(plan, arrays.out, arrays.marks, index, number):
                return index, number
        return None if failed < 0 else (failed, part.array.item(failed))

    def _store_oversized(
        self, plan: ArrayCast, out: NDArray[Any], marks: Flags | None, index: int, number: int
    ) -> bool:
        """No dtype holds it, so the constant folder converts it. False if it fails."""
        bits = convert_number(INT, number, plan.spec.target, plan.spec.mode, plan.spec.rounding)
        if bits is None:
            return self.fill is not None
        if self.fill and self.fill.clashes_with(bits, plan.spec.target):
            return False
        traversal.store_bits(out, index, bits)
        if isinstance(marks, numpy.ndarray):
            marks.flat[index] = False
        return True
