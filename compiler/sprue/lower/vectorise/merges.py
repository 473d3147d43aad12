"""Chooses between the results of narrowing casts by choosing between their sources.

One cast then serves both arms of a branch, and the mask, which a wide comparison made, need not be narrowed.
"""

from __future__ import annotations

from sprue.casts.numeric import emit_numeric
from sprue.conversions.plan import Step
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.vectorise.masks import Masks
from sprue.types.declared import number_of
from sprue.types.scalars import F32, F64, IntType

_EXACT_IN_A_FLOAT = 1 << F32.precision


class Merges:
    def __init__(self, masks: Masks) -> None:
        self._masks = masks
        self._casts: dict[Value, tuple[Step, Value]] = {}
        self._constants: dict[Value, int] = {}

    def note_constant(self, value: Value, number: int) -> None:
        self._constants[value] = number

    def note_cast(self, result: Value, step: Step, operand: Value) -> None:
        """The check of a float, or of a 64-bit integer, is made on narrowed lanes, and so is not worth widening."""
        source, target = number_of(step.source), number_of(step.target)
        is_apt = source.bits <= 32 if isinstance(source, IntType) else source in (F32, F64) and not step.mode.can_fail
        if is_apt and isinstance(target, IntType) and target.bits < operand.type.bits:
            self._casts[result] = step, operand

    def _source(self, value: Value, step: Step, like: Value) -> Value | None:
        """What the step would turn into this value."""
        if value in self._casts and self._casts[value][0] == step:
            return self._casts[value][1]
        number, source, target = self._constants.get(value), number_of(step.source), number_of(step.target)
        assert isinstance(target, IntType)
        least = max(source.min, target.min) if isinstance(source, IntType) else max(-_EXACT_IN_A_FLOAT, target.min)
        is_kept = number is not None and least <= number <= min(target.max, _EXACT_IN_A_FLOAT)
        return ir.constant(like.type, number) if number is not None and is_kept else None

    def select(self, mask: Value, inside: Value, outside: Value) -> Value:
        masks = self._masks
        if mask != masks.everywhere and (cast := self._casts.get(inside) or self._casts.get(outside)):
            step, (first, second) = cast[0], (self._source(each, *cast) for each in (inside, outside))
            if first and second:
                operand, types = masks.select(mask, first, second), map(number_of, (step.source, step.target))
                result = emit_numeric(masks.builder, operand, next(types), next(types), step.mode, step.rounding)[0]
                self._casts[result] = step, operand
                return result
        return masks.select(mask, inside, outside)
