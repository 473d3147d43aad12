"""Values come from exact fractions, or from NumPy's IEEE arithmetic. Each new set of types costs a compilation."""

import ctypes
import math
import pickle
import tracemalloc
from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

import sprue
from sprue import block_scales, dequantize, quantize
from sprue.check.program import check
from sprue.embed.quantisation import kernels, scaling, stretches
from sprue.embed.quantisation.wrappers import lower_builtin
from sprue.llvm.machine import Machine
from sprue.syntax.source import Source
from sprue.types.scalars import BUILTIN_TYPES, F32
from support import reference

ONE, INF, NAN = np.float32(1), math.inf, math.nan


def spread(values, shape, axis, block):
    if not block:
        return values.reshape(-1, *[1] * (len(shape) - 1 - axis)) if values.ndim else values
    return values.repeat(block, axis).take(range(shape[axis]), axis)


def scene(shape, axis, block, low=0, high=255):
    draw = np.random.default_rng(1)
    wanted = () if axis is None else (shape[axis],)
    wanted = (*shape[:axis], -(-shape[axis] // block), *shape[axis + 1 :]) if block else wanted
    x = draw.normal(0, high / 3, shape).astype("f4")
    scale, zero = np.array(draw.uniform(0.5, 2, wanted), "f4"), np.array(draw.integers(low, high, wanted))
    scales, zeros = (spread(each, shape, axis, block) for each in (scale, zero))
    codes = np.clip(np.rint(x / scales) + zeros, low, high)
    return x, scale, zero, codes, (codes - zeros).astype("f4") * scales


def layouts(array):
    yield array
    yield np.asfortranarray(array)
    yield array.astype(array.dtype.newbyteorder())
    yield np.flip(np.flip(array).repeat(2, -1))[..., ::2]


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(stretches, "BUFFERED", 1000)
    monkeypatch.setattr("sprue.embed.quantisation.linear.FEWEST_SHARED", 0)
    monkeypatch.setattr("sprue.embed.arrays.workers._BYTES_PER_THREAD", 1000)


GROUPINGS = [
    ((5001,), None, 0),
    ((7, 1301), 0, 0),
    ((7, 1301), 1, 0),
    ((7001, 3), 1, 0),
    ((301, 5, 7), 1, 0),
    ((33, 101), 1, 32),
    ((5, 37, 19), 1, 8),
    ((5, 37, 19), 0, 9),
    ((3, 2500), 1, 1100),
]


@pytest.mark.parametrize(("shape", "axis", "block"), GROUPINGS)
def test_any_grouping_layout_and_number_of_threads(shape, axis, block, small_pieces):
    x, scale, zero, codes, values = scene(shape, axis, block)
    options = {"axis": axis or 0, "block_size": block}
    for threads in (1, 3):
        for each, q, out in zip(*map(layouts, (x, codes.astype("u1"), values * 0)), strict=True):
            assert np.array_equal(quantize(each, "uint8", scale, zero, **options, threads=threads), codes)
            assert dequantize(q[...], scale, zero, **options, dtype=out.dtype, out=out, threads=threads) is out
            assert np.array_equal(out, values)


@pytest.mark.parametrize(("dtype", "bits", "groupings"), [("int4", 4, GROUPINGS), ("uint2", 2, GROUPINGS[5:6])])
def test_packed_elements_lie_in_c_order_from_the_low_bits(dtype, bits, groupings, monkeypatch):
    monkeypatch.setattr(stretches, "BUFFERED", 1000)
    limits = ml_dtypes.iinfo(dtype)
    for shape, axis, block in [*groupings, ((6, 64), 1, 32)]:
        x, scale, zero, codes, values = scene(shape, axis, block, limits.min, limits.max)
        digits = codes.astype("i1").reshape(-1, 1) >> np.arange(bits) & 1
        options = {"axis": axis or 0, "block_size": block, "threads": 3}
        for each in (x, np.asfortranarray(x)):
            q = quantize(each, dtype, scale, zero.astype(dtype), **options, packed=True)
            assert q.tobytes() == np.packbits(digits, bitorder="little").tobytes()
        assert np.array_equal(dequantize(q, scale, zero, **options, packed=dtype, shape=shape), values)
    assert q.shape == (6, 8 * bits)
    assert np.array_equal(dequantize(q, scale, zero.astype(dtype), **options, packed=True), values)


@pytest.mark.parametrize(("name", "dtype"), [("f32", "float32"), ("f16", "float16"), ("bf16", "bfloat16")])
def test_the_division_is_a_true_one_in_the_type_of_the_scale(name, dtype):
    def rounded(number):
        return reference.decode(name, reference.encode(name, Fraction(number)))

    scale = np.array([0.1, 3, 7, 0.0123, 41], dtype)
    ties = (np.arange(-40, 40) + 0.5) * scale.astype("f8")[:, None]
    bits = ties.astype(dtype).view(f"u{scale.itemsize}")
    x = np.hstack([bits - 1, bits, bits + 1]).view(dtype).astype("f4")
    wanted = [
        [round(rounded(rounded(each) / Fraction(float(divisor)))) + 4097 for each in row]
        for row, divisor in zip(x.tolist(), scale, strict=True)
    ]
    assert quantize(x, "int16", scale, 4097, axis=0).tolist() == wanted
    assert (np.rint(x * (1 / scale.astype("f4"))[:, None]) + 4097).tolist() != wanted


def test_special_values_and_scales():
    x = np.tile(np.array([INF, -INF, NAN, 0, 3, -3], "f4"), 20)
    for scale, wanted in (
        (1, [255, 0, 0, 9, 12, 6]),
        (0, [255, 0, 0, 0, 255, 0]),
        (-1, [0, 255, 0, 9, 6, 12]),
        (INF, [0, 0, 0, 9, 9, 9]),
        (NAN, [0] * 6),
    ):
        assert quantize(x, "uint8", np.float32(scale), 9).tolist() == wanted * 20
    assert str(quantize(x, "float8_e5m2", 1.0)[:3].astype("f4").tolist()) == "[57344.0, -57344.0, nan]"


def test_wide_integers_and_the_type_of_the_arithmetic():
    assert quantize(np.array([1.0, 3e9, -1e30]), "int32", np.float64(1), 2**31 - 3).tolist() == [
        2**31 - 2,
        2**31 - 1,
        -(2**31),
    ]
    assert quantize(np.array([2049], "i4"), "int16", np.float16(1)).tolist() == [2049]
    assert quantize([0.5 + 2.0**-40], "int8", 1.0).tolist() == [0]
    halves = dequantize(np.array([65535], "u2"), np.float16(2**-10))
    assert (halves.dtype, halves.tolist()) == ("f2", [64])
    assert dequantize([2**63 - 1], 1.0, -(2**63)).tolist() == [2.0**64]


def scale_of(peak, largest, rounding):
    if not math.isfinite(peak):
        return 255
    if rounding == "floor":
        return min(max(math.frexp(peak)[1] - math.frexp(largest)[1] + 127, 0), 254) if peak else 0
    return next((code for code in range(255) if peak <= largest * 2.0 ** (code - 127)), 254)


@pytest.mark.parametrize("rounding", ["floor", "ceil"])
@pytest.mark.parametrize(("source", "dtype", "largest"), [("f4", "float4_e2m1fn", 6), ("f8", "int8", 127)])
def test_block_scales(rounding, source, dtype, largest, small_pieces):
    marks = np.array([largest, -4, largest * 2.0**-127, 2.0**-140, 3e38], source)
    peaks = [*marks, *np.nextafter(marks, 0), *np.nextafter(marks, marks * INF), 0, INF, NAN]
    x = np.zeros((len(peaks), 70), source)
    x[:, 5], x[:, 69] = peaks, peaks[::-1]
    codes = [scale_of(abs(float(each)), largest, rounding) for each in peaks]
    wanted = np.array([codes, [0] * len(peaks), codes[::-1]]).T
    for each in layouts(x):
        assert np.array_equal(block_scales(each, dtype, rounding=rounding, threads=3).view("u1"), wanted)
        assert np.array_equal(block_scales(each.T.copy(), dtype, 0, rounding=rounding).view("u1"), wanted.T)


def test_masks_stay_masks():
    x = np.ma.array([[1, NAN, 3], [4, 5, 6]], "f4", mask=[[0, 1, 0], [0, 0, 1]])
    q = quantize(x, "uint8", ONE, 1)
    assert (q.tolist(), q.data[0, 1]) == ([[2, None, 4], [5, 6, None]], 0)
    assert dequantize(q, ONE, 1).tolist() == x.tolist()
    scale = np.ma.array([1, 1], "f4", mask=[1, 0])
    assert quantize(x.data, "uint8", scale, 0, axis=0).tolist() == [[None] * 3, [4, 5, 6]]
    scales = block_scales(x, "float4_e2m1fn", block_size=2)
    assert (scales.mask.tolist(), scales.data.view("u1")[0].tolist()) == ([[0, 0], [0, 1]], [125, 126])
    with pytest.raises(ValueError, match="packed elements cannot be masked"):
        quantize(x, "int4", ONE, 0, packed=True)
    with pytest.raises(TypeError, match="out must be a masked array"):
        quantize(x, "uint8", ONE, 1, out=np.zeros((2, 3), "u1"))


def test_containers_and_empty_arrays():
    import pyarrow

    class Foreign:
        __dlpack__, __dlpack_device__ = (array := np.array([2, 4], "f4")).__dlpack__, array.__dlpack_device__

    table = pyarrow.table({"a": [2, 4], "b": [6.5, 9.5]})
    assert quantize(table, "uint8", np.array([2, 1], "f4"), 1).tolist() == [[2, 7], [3, 11]]
    assert quantize(Foreign(), "uint8", ONE, 1).tolist() == [3, 5]
    assert quantize(ONE, "uint8", ONE, 1).tolist() == 2
    assert quantize(np.zeros((3, 0), "f4"), "uint8", np.ones(0, "f4"), 1).shape == (3, 0)
    assert block_scales(np.zeros((3, 0)), "int8").shape == (3, 0)
    with pytest.raises(ValueError, match=r"^x: .*missing values"):
        quantize(pyarrow.array([1.0, None]), "uint8", ONE)
    assert pickle.loads(pickle.dumps(quantize)) is sprue.quantize


def test_out_may_overlap_the_input():
    room = np.zeros(4000, "f4")
    (q := room.view("u1")[:4000])[:] = np.arange(4000) % 251
    assert dequantize(q, ONE, 1, out=room).tolist() == [each % 251 - 1 for each in range(4000)]


def test_a_large_array_needs_no_temporary_and_streams(monkeypatch):
    x, specs = np.arange(8 << 20, dtype="f4") % 255, []
    out = quantize(x, "uint8", ONE, 0, threads=2)
    monkeypatch.setattr(scaling, "scaling_kernel", lambda spec: specs.append(spec) or kernels.scaling_kernel(spec))
    assert np.array_equal(quantize(x, "uint8", ONE, 1, out=out), x + 1) and specs[0].streams
    tracemalloc.start()
    quantize(x[::-1], "uint8", ONE, 0, out=out, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20 and np.array_equal(out, x[::-1])


def test_the_callers_rounding_mode_changes_nothing():
    x, libm = np.arange(0.5, 200, dtype="f4"), ctypes.CDLL("libm.so.6")
    wanted = np.rint(x).tolist()
    upward = next(mode for mode in (0x800, 0x400000) if not libm.fesetround(mode))
    try:
        got = [quantize(each, "uint8", ONE, 0) for each in (x, x.astype(">f4"))]
        assert libm.fegetround() == upward
    finally:
        libm.fesetround(0)
    assert [each.tolist() for each in got] == [wanted] * 2


@pytest.mark.parametrize("has_rows", [False, True])
def test_the_loops_are_vector_ones(has_rows):
    code = BUILTIN_TYPES["i4"]
    text = kernels._scaling_text(kernels.Scaling(True, F32, code, F32, code, F32, has_rows, True))
    program = check(Source("kernels.sprue", kernels.generics() + text))
    assert len(lower_builtin(program, Machine("x86_64", frozenset({"avx2"})), 16, False).vectorised) == 2


X, BYTES = np.zeros((2, 6), "f4"), np.zeros((2, 6), "u1")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: quantize(X, "int8", np.ones(2)), ValueError, r"scale has the shape \(2,\), .* \(6,\)"),
        (lambda: quantize(X, "int8", np.ones((2, 1)), block_size=4), ValueError, r"scale .* \(2, 2\)"),
        (lambda: quantize(X, "int8", "1"), TypeError, "^scale: "),
        (lambda: quantize(X, "int8", None), TypeError, "^scale: "),
        (lambda: quantize(X, "uint8", ONE, 256), ValueError, "zero_point is 256, which uint8 cannot hold"),
        (lambda: quantize(X, "uint8", ONE, 0.5), ValueError, "zero_point is 0.5"),
        (lambda: quantize(X, "uint8", ONE, [1, 2]), ValueError, "zero_point has the shape"),
        (lambda: quantize(X, "int8", np.ones(2), axis=2), ValueError, "axis 2 is out of range"),
        (lambda: quantize(X, "int8", ONE, axis=-3), ValueError, "axis -3 is out of range"),
        (lambda: quantize(X, "int8", ONE, axis=1.0), TypeError, "axis must be an integer"),
        (lambda: quantize(X, "int8", ONE, block_size=-1), ValueError, "block_size must not be negative"),
        (lambda: quantize(X, "int64", ONE), TypeError, "dtype must be a float, or an integer of at most 32"),
        (lambda: quantize(X, None, ONE), TypeError, "dtype must name a type"),
        (lambda: quantize(X, "i8", ONE), ValueError, "^dtype: .*ambiguous"),
        (lambda: quantize(X * 1j, "int8", ONE), TypeError, "^x: "),
        (lambda: quantize(X, "int8", ONE, packed=True), ValueError, "packed is for elements of 4 or 2 bits"),
        (lambda: quantize(X, "uint8", ONE, 0, out=X), TypeError, "out has the dtype float32"),
        (lambda: quantize(X, "uint8", ONE, 0, out=BYTES.T), ValueError, "out has the shape"),
        (lambda: quantize(X, "uint8", ONE, 0, out=np.broadcast_to(BYTES, (2, 6))), ValueError, "out is read-only"),
        (lambda: quantize(X, "int8", ONE, threads=0), ValueError, "threads must be at least 1"),
        (lambda: dequantize(BYTES, ONE, dtype="int8"), TypeError, "dtype must be a float"),
        (lambda: dequantize(BYTES, ONE, packed=True), TypeError, "packed must name the elements' dtype"),
        (lambda: dequantize(X, ONE, packed="int4"), TypeError, "q must be uint8"),
        (lambda: dequantize(BYTES, ONE, packed="int4", shape=25), ValueError, "^shape: "),
        (lambda: dequantize(BYTES, ONE, shape=12), ValueError, "shape is only for packed"),
        (lambda: block_scales(X, "int8", rounding="up"), ValueError, "rounding must be"),
        (lambda: block_scales(X, "int8", block_size=0), ValueError, "block_size must be at least 1"),
        (lambda: block_scales(ONE, "int8"), ValueError, "axis -1 is out of range"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
