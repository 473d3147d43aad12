"""A float's format is data: formats that the language lacks convert as `ml_dtypes` says, from their record alone."""

import math
from fractions import Fraction
from itertools import product

import ml_dtypes
import numpy
import pytest

from sprue.conversions import numeric
from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.plan import Op, Step, single
from sprue.tools.explain.losses import Loss, losses
from sprue.types import exact
from sprue.types.composite import vector_of
from sprue.types.layout import size_of
from sprue.types.scalars import F16, F32, F64, I8, FloatFormat, FloatType, Type

FORMATS = {
    "float8_e5m2": FloatFormat(5, 2, 15),
    "float8_e3m4": FloatFormat(3, 4, 3),
    "float8_e4m3fn": FloatFormat(4, 3, 7, has_infinities=False),
    "float6_e2m3fn": FloatFormat(2, 3, 1, has_infinities=False, has_nans=False),
    "float4_e2m1fn": FloatFormat(2, 1, 1, has_infinities=False, has_nans=False),
}
TYPES = [FloatType(name, format_) for name, format_ in FORMATS.items()]


def values(type_):
    return numpy.arange(1 << type_.bits, dtype="u1").view(getattr(ml_dtypes, type_.name)).astype("f8").tolist()


def cast(numbers, type_):
    with numpy.errstate(all="ignore"):
        return numpy.array(numbers).astype(getattr(ml_dtypes, type_.name)).astype("f8").tolist()


@pytest.mark.parametrize("type_", TYPES, ids=str)
def test_decoding_and_rounding(type_):
    assert size_of(type_) == 1
    assert [repr(float(exact.decode(type_, bits))) for bits in range(1 << type_.bits)] == list(map(repr, values(type_)))
    numbers = [each * scale for each in values(type_) if each == each for scale in (0.5, 1, 1.03125, 1.0625, 1.25, 4)]
    bits = [int(each) for each in numpy.array(numbers).view("u8")]
    ours = [exact.decode(type_, numeric.convert_number(F64, each, type_, Mode.AS)) for each in bits]
    assert [repr(float(each)) for each in ours] == list(map(repr, cast(numbers, type_)))
    largest = numeric.convert_number(F64, exact.encode(F64, 10**9), type_, Mode.SATURATE)
    assert exact.decode(type_, largest) == float(ml_dtypes.finfo(getattr(ml_dtypes, type_.name)).max)
    assert losses(single("", Op.NUMERIC, F32, type_)) == [Loss.RANGE, Loss.PRECISION]


def test_which_floats_hold_which():
    for source, target in product(TYPES, TYPES):
        is_held = set(map(repr, values(source))) <= set(map(repr, values(target)))
        assert target.holds(source) == is_held
        assert numeric.is_always_exact(source, target) == is_held
    assert all(F16.holds(each) and not losses(single("", Op.NUMERIC, each, F16)) for each in TYPES)


@pytest.mark.parametrize(
    ("rounding", "reference"),
    [(Rounding.TRUNC, math.trunc), (Rounding.NEAREST, round), (Rounding.FLOOR, math.floor), (Rounding.CEIL, math.ceil)],
)
def test_the_folder_honours_a_steps_rounding(rounding, reference):
    numbers = [-2.5, -0.25, 0.5, 1.5, 126.75]
    step = Step(Op.NUMERIC, vector_of(F32, 5), vector_of(I8, 5), rounding=rounding)
    assert fold([step], [exact.encode(F32, Fraction(each)) for each in numbers]) == (tuple(map(reference, numbers)), ())
    checked, edge = Step(Op.NUMERIC, F32, I8, Mode.CHECKED, rounding=rounding), exact.encode(F32, Fraction(127.5))
    if reference(127.5) > 127:
        with pytest.raises(Failed):
            fold([checked], edge)
    else:
        assert fold([checked], edge) == (127, ())


def test_an_unknown_type_has_no_size():
    with pytest.raises(AssertionError, match="no layout"):
        size_of(Type("stranger"))
