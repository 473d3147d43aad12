"""The numbers at which a conversion changes its behaviour."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from sprue.types import exact
from sprue.types.scalars import BOOL, BigIntType, FloatType, IntType, Type

_LARGE = 1 << 128  # stands for the unbounded integers past every fixed width


def _neighbour(type_: FloatType, value: exact.Exact, step: int) -> exact.Exact:
    """The float `step` places further from zero than the one nearest to the value."""
    return exact.decode(type_, max(exact.encode(type_, value) + step, 0))


def _at_and_before(type_: Type, bound: int) -> Iterator[exact.Exact]:
    """The type's first value at or beyond the bound, going away from zero, and the value before it."""
    if not isinstance(type_, FloatType):
        yield from (bound, bound - (1 if bound > 0 else -1))
    elif abs(bound) <= type_.max and not exact.is_beyond(type_, bound):
        falls_short = -abs(bound) < _neighbour(type_, bound, 0) < abs(bound)
        yield from (_neighbour(type_, bound, falls_short), _neighbour(type_, bound, falls_short - 1))


def marks(source: Type, target: Type) -> Iterator[exact.Exact]:
    """Where the target's range and precision run out. Some may not be values of the source."""
    yield from (0, -1)
    if isinstance(source, FloatType):
        if isinstance(target, FloatType):
            yield from (-0.0, Fraction(1, 10), exact.decode(source, 1))
        else:
            yield from (Fraction(-1, 2), Fraction(3, 2))
        yield from (-math.inf, math.inf, math.nan)
    else:
        yield 1
    if isinstance(target, IntType):
        yield from _at_and_before(source, target.max + 1)
        yield from _at_and_before(source, target.min - 1)
    elif isinstance(target, FloatType):
        largest, before = (Fraction(exact.decode(target, target.max_bits - steps)) for steps in (0, 1))
        tie = largest + (largest - before) / (2 if target.fraction_bits else 1)
        yield from _at_and_before(source, math.ceil(tie))
        if target.is_narrow and isinstance(source, FloatType):  # the tie may round down, or be a fraction
            yield from (largest, tie, _neighbour(source, tie, tie < source.max))
        elif target.is_narrow:
            yield math.floor(tie) + 1
        if not isinstance(source, FloatType):
            yield from (1 << target.precision, (1 << target.precision) + 1)


def probes(source: Type, target: Type) -> list[int]:
    """Constants of a number type or `bool`, in order, among which is every way in which the conversion can go."""
    if source is BOOL:
        return [0, 1]
    values = list(marks(source, target))
    if isinstance(source, FloatType):
        patterns = {exact.encode(source, value) for value in values} | {source.max_bits, source.min_bits}
        if source.is_narrow:  # one NaN is enough, and that with no `-0.0` has the sign bit
            numbers = [bits for bits in patterns if not exact.is_nan(exact.decode(source, bits))]
            numbers.sort(key=lambda bits: (exact.decode(source, bits), -bits))
            return numbers + [source.nan_bits] * source.format.has_nans
        # Read as sign and magnitude, a float's bits sort as its value does, with NaN last.
        return sorted(patterns, key=lambda bits: source.sign_bit - 1 - bits if bits & source.sign_bit else bits)
    if isinstance(source, IntType):
        return sorted({int(value) for value in (*values, source.min, source.max) if source.min <= value <= source.max})
    assert isinstance(source, BigIntType)
    return sorted({int(value) for value in (*values, _LARGE) if source.signed or value >= 0})
