"""The reference for the narrow types, against two other implementations and the reference for the rest."""

import dataclasses
import math
from itertools import product

import gfloat
import ml_dtypes
import numpy
import pytest
from gfloat import formats as known

from support import formats, reference
from support.formats import NARROW_FLOATS, ROUNDINGS, SCALE


def _with_unsigned_zero(info, bias):
    return dataclasses.replace(info, bias=bias, has_nz=False, num_high_nans=0, domain=gfloat.Domain.Finite)


GFLOAT = {
    "f8e5m2": known.format_info_ocp_e5m2,
    "f8e4m3fn": known.format_info_ocp_e4m3,
    "f8e5m2fnuz": _with_unsigned_zero(known.format_info_ocp_e5m2, 16),
    "f8e4m3fnuz": _with_unsigned_zero(known.format_info_ocp_e4m3, 8),
    SCALE: known.format_info_ocp_e8m0,
    "f6e3m2fn": known.format_info_ocp_e3m2,
    "f6e2m3fn": known.format_info_ocp_e2m3,
    "f4e2m1fn": known.format_info_ocp_e2m1,
    "f16": known.format_info_binary16,
    "bf16": known.format_info_bfloat16,
    "f32": known.format_info_binary32,
}
MODES = dict(
    zip(ROUNDINGS, ("TiesToEven", "TiesToAway", "TowardZero", "TowardNegative", "TowardPositive"), strict=True)
)


def shown(numbers):
    return [repr(float(each)) for each in numbers]


@pytest.mark.parametrize("target", GFLOAT)
def test_every_rounding_against_gfloat(target):
    info, values = GFLOAT[target], formats.numbers("f64", formats.inputs("f64", target))
    values = values[numpy.isfinite(values) & (abs(values) < 1e300) & ((abs(values) > 1e-300) | (values == 0))]
    values = values[abs(values) != numpy.nextafter(float(formats.rung(target, 1)) / 2, 0)]  # it takes this for a tie
    if target == SCALE:  # gfloat leaves the rest to its caller
        values = values[values >= 2.0**-127]
    for rounding, mode in product(ROUNDINGS, ("as", "saturate")):
        theirs = gfloat.RoundMode[MODES["away" if (target, rounding) == (SCALE, "nearest") else rounding]]
        saturates = mode == "saturate" or formats.FORMATS[target].nan is None
        wanted = [gfloat.round_float(info, each, theirs, saturates) for each in values.tolist()]
        got = formats.numbers(target, formats.convert_numbers(values, True, target, mode, rounding)[0])
        assert shown(got) == shown(wanted), (rounding, mode)


@pytest.mark.parametrize("target", NARROW_FLOATS)
def test_encodings_against_ml_dtypes(target):
    dtype, codes = getattr(ml_dtypes, formats.dtype_name(target)), numpy.arange(2 ** formats.width(target), dtype="u1")
    assert shown(formats.numbers(target, codes)) == shown(codes.view(dtype).astype("f8"))
    values = formats.inputs("f32", target).view("f4")
    if formats.FORMATS[target].nan is None:  # it turns NaN into a zero of either sign
        values = values[values == values]
    with numpy.errstate(all="ignore"):
        wanted = values.astype(dtype).astype("f8")
    assert shown(formats.numbers(target, formats.convert("f32", target, values.view("u4"))[0])) == shown(wanted)


@pytest.mark.parametrize("name", formats.NARROW_INTEGERS)
def test_integers_against_ml_dtypes(name):
    dtype, wholes = getattr(ml_dtypes, formats.dtype_name(name)), numpy.arange(-128, 128, dtype="i1")
    codes = formats.convert("i8", name, wholes.view("u1"))[0]
    assert codes.view(dtype).astype(int).tolist() == wholes.astype(dtype).astype(int).tolist()
    assert formats.numbers(name, codes).tolist() == codes.view(dtype).astype(int).tolist()


@pytest.mark.parametrize("source", ["f32", "f64", "i32", "u128"])
def test_against_the_other_reference(source):
    for target, mode in product(("bool", "i8", "u64", "f16", "f32", "f64"), reference.MODES):
        inputs = reference.edge_values(source, target)[::3]
        results, fits = formats.convert(source, target, formats.patterns(source, inputs), mode)
        for bits, result, does_fit in zip(inputs, results.tolist(), fits, strict=True):
            assert reference.same(target, result if does_fit else None, reference.convert(source, target, bits, mode))


@pytest.mark.parametrize(
    ("number", "target", "mode", "rounding", "expected"),
    [
        (464, "f8e4m3fn", "checked", None, 448),
        (465, "f8e4m3fn", "checked", None, None),
        (479, "f8e4m3fn", "checked", "trunc", 448),
        (480, "f8e4m3fn", "checked", "trunc", None),
        (math.inf, "f8e4m3fn", "as", "trunc", math.nan),
        (math.inf, "f8e4m3fn", "saturate", None, 448),
        (-math.inf, "f8e5m2", "saturate", None, -math.inf),
        (math.inf, "f4e2m1fn", "checked", None, None),
        (-math.nan, "f4e2m1fn", "as", None, 0),
        (math.nan, "f4e2m1fn", "checked", None, None),
        (-0.0, "f8e4m3fnuz", "exact", None, 0),
        (1e-60, SCALE, "checked", "floor", 2.0**-127),
        (0, SCALE, "as", None, math.nan),
        (0, SCALE, "checked", None, None),
        (-1, SCALE, "saturate", None, 2.0**-127),
        (-2.5, "i4", "as", "away", -3),
    ],
)
def test_the_edges_that_the_manual_states(number, target, mode, rounding, expected):
    results, fits = formats.convert_numbers(numpy.array([number], "f8"), True, target, mode, rounding)
    assert (shown(formats.numbers(target, results)) if fits[0] else None) == (
        (expected is not None and shown([expected])) or None
    )
