"""Every pair of dtypes, in every mode and rounding, against the exact reference."""

from functools import cache

import ml_dtypes
import numpy as np
import pytest

import sprue
from sprue.backend import codegen
from support import reference

DTYPES = {
    "bool": np.dtype(bool),
    **{f"{kind}{8 * size}": np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)},
    **{f"f{8 * size}": np.dtype(f"f{size}") for size in (2, 4, 8)},
    "bf16": np.dtype(ml_dtypes.bfloat16),
}


compile_once = cache(codegen.compile_ir)  # many kernels have the very same IR, as for `as` to `i8` and to `u8`


def from_bits(name, bits):
    return np.array(bits, f"u{DTYPES[name].itemsize}").view(DTYPES[name])


def check(source, target, mode, rounding):
    def cast(bits):
        result = sprue.cast(from_bits(source, bits), DTYPES[target], mode=mode, rounding=rounding)
        assert result.dtype == DTYPES[target]
        return result.view(f"u{result.itemsize}").tolist()

    inputs = (*reference.edge_values(source, target), *reference.random_values(source, 40))
    expected = {bits: reference.convert(source, target, bits, mode, rounding) for bits in inputs}
    good = [bits for bits in expected if expected[bits] is not None]
    # Enough copies put each value through the vector loop; alone, it takes the scalar one.
    for batch in (good * 33, *([bits] for bits in good)):
        for bits, result in set(zip(batch, cast(batch), strict=True)):
            assert reference.same(target, result, expected[bits]), (mode, rounding, hex(bits))
    for count, bits in enumerate(sorted(expected.keys() - good)):
        index = count % 70
        with pytest.raises(sprue.CastError) as caught:
            cast([0] * index + [bits] + [0] * (69 - index))
        assert caught.value.index == index
        assert reference.same(source, reference.encode(source, caught.value.value), bits)


@pytest.mark.parametrize("target", DTYPES)
@pytest.mark.parametrize("source", DTYPES)
def test_pair(source, target, monkeypatch):
    monkeypatch.setattr(codegen, "compile_ir", compile_once)
    is_rounded = source in reference.FLOATS and target in reference.INTEGERS
    for mode in reference.MODES:
        for rounding in reference.ROUNDINGS if is_rounded else ("trunc", "ceil"):
            check(source, target, mode, rounding)


@pytest.mark.parametrize("target", ["bool", "u8", "f16", "f64"])
def test_any_byte_but_zero_is_true(target):
    flags = np.array([0, 1, 2, 128, 255] * 21, np.uint8).view(bool)
    expected = np.array([0, 1, 1, 1, 1] * 21, DTYPES[target])
    assert sprue.cast(flags, DTYPES[target], mode="exact").tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("values", "dtype", "mode", "expected"),
    [
        ([], "int8", "as", []),
        (300, "uint8", "as", 44),
        ([[True], [False]], "float16", "exact", [[1], [0]]),
        (range(254, 258), "uint8", "saturate", [254, 255, 255, 255]),
        ([300, 2**70 + 5, -(2**70) - 1], "uint8", "as", [44, 5, 255]),
        ([300, 2**70 + 5, 1.5], "uint8", "as", [255, 255, 1]),
        (2**64, "uint64", "saturate", 2**64 - 1),
        ([-1, 2**64 - 1], "int64", "as", [-1, -1]),
        ([[2**53 + 1], [2.0]], ">i8", "exact", [[2**53 + 1], [2]]),
        ([np.uint64(2**63 + 1), np.int8(1)], "uint64", "exact", [2**63 + 1, 1]),
        ([np.array([2**53 + 1]), np.array([1.0])], "int64", "exact", [[2**53 + 1], [1]]),
        ([2**60 + 2**36 + 1, 0.5], "float32", "as", [2**60 + 2**37, 0.5]),
        ([10**400, -(10**400)], "float16", "saturate", [65504, -65504]),
        ([2**64, 0], "bool", "as", [True, False]),
    ],
)
def test_python_values_are_taken_exactly(values, dtype, mode, expected):
    assert sprue.cast(values, dtype, mode=mode).tolist() == expected


@pytest.mark.parametrize(
    ("values", "dtype", "index"),
    [([0.5, 2**53 + 1], "float64", 1), ([1, 10**5000, 300], "uint8", 1), ([1, 300, 2**70], "uint8", 1)],
)
def test_python_values_fail_in_order(values, dtype, index):
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast(values, dtype, mode="exact")
    assert (caught.value.index, caught.value.value) == (index, values[index])
