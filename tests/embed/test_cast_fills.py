"""`fill` and `unique_fill`, and the layouts that a kernel gathers from."""

import ctypes
import mmap
import tracemalloc

import ml_dtypes
import numpy as np
import pytest

import sprue
from sprue.embed.arrays import kernels, traversal
from sprue.embed.arrays.plans import make_plan
from support import reference

MASKED = np.ma.masked
CASES = [
    ("f64", "float64", "i16", "int16", "checked", "nearest"),
    ("f32", "float32", "u8", "uint8", "saturate", "floor"),
    ("i64", "int64", "f32", "float32", "exact", "trunc"),
    ("f32", "float32", "bf16", "bfloat16", "checked", "trunc"),
    ("i16", "int16", "bool", "bool", "exact", "trunc"),
]


def bits_of(array):
    return np.asarray(array).view(f"u{array.itemsize}").tolist()


@pytest.mark.parametrize(("source", "source_dtype", "target", "dtype", "mode", "rounding"), CASES)
def test_failures_and_missing_values_take_the_fill(source, source_dtype, target, dtype, mode, rounding):
    edges = [*reference.edge_values(source, target)]
    results = {bits: reference.convert(source, target, bits, mode, rounding) for bits in edges}
    inputs = [0] * 200 + edges * 3  # a screen passes the first chunks
    array = np.array(inputs, f"u{reference.width(source) // 8}").view(source_dtype)
    missing = np.arange(array.size) % 7 == 3
    expected = [None if gone else results.get(bits, 0) for bits, gone in zip(inputs, missing, strict=True)]
    values = np.ma.array(array, mask=missing)
    filled, masked = (sprue.cast(values, dtype, mode=mode, rounding=rounding, fill=each) for each in (1, MASKED))
    assert type(filled) is np.ndarray
    assert masked.mask.tolist() == [each is None for each in expected]
    for result, filler in (filled, bits_of(np.ones(1, dtype))[0]), (masked.data, 0):
        for got, wanted in zip(bits_of(result), expected, strict=True):
            assert reference.same(target, got, filler if wanted is None else wanted)


@pytest.mark.parametrize(
    ("dtype", "options", "fill", "values", "expected"),
    [
        ("int4", {"rounding": "away"}, -8, [2.5, 7.5, -7.4, np.nan], [3, -8, -7, -8]),
        ("uint2", {"mode": "exact"}, 3, [2, 0.5, 4, 0], [2, 3, 3, 0]),
        ("float8_e4m3fn", {"float_rounding": "ceil"}, -448, [17, 449, 448, -np.inf], [18, -448, 448, -448]),
        ("float4_e2m1fn", {}, -6, [2.5, 7, np.nan, 6.9], [2, -6, -6, 6]),
        ("float8_e8m0fnu", {}, 0.25, [0, 4, -1, 1], [0.25, 4, 0.25, 1]),
    ],
)
def test_narrow_types(dtype, options, fill, values, expected):
    options = {"mode": "checked", "fill": fill, "unique_fill": True} | options
    array = np.array(values * 33, np.float32)
    assert bits_of(sprue.cast(array, dtype, **options)) == bits_of(np.array(expected * 33).astype(dtype))
    array[70] = fill
    with pytest.raises(sprue.CastError, match="at index 70 becomes the fill"):
        sprue.cast(array, dtype, **options)


@pytest.mark.parametrize("options", [{"has_missing": True, "has_marks": True}, {"clash": "equal"}])
def test_a_filling_loop_is_vectorised(options):
    spec = make_plan(np.dtype("f8"), "int16", "checked", "trunc").spec._replace(fills_failures=True, **options)
    assert "chunk." in kernels._write(spec)


def test_a_unique_fill():
    options = {"mode": "checked", "rounding": "nearest", "fill": -32768, "unique_fill": True}
    values = np.ma.array(np.ones((40, 50)), mask=False)
    values[0, :3] = np.nan, -32768, -32768.6
    values[0, 1] = MASKED
    assert sprue.cast(values, "int16", **options)[0, :4].tolist() == [-32768] * 3 + [1]
    values[3, 9] = values[4, 2] = -32767.6
    with pytest.raises(sprue.CastError, match=r"^-32767\.6 at index 159 becomes the fill in int16$") as caught:
        sprue.cast(np.ma.array(values.data.copy("F"), mask=values.mask), "int16", **options)
    assert (caught.value.index, caught.value.value) == (159, -32767.6)
    for fill, lands in (0.0, -1e-60), (np.nan, -np.nan):
        with pytest.raises(sprue.CastError, match="index 99 "):
            sprue.cast([1.0] * 99 + [lands] * 99, "float32", fill=fill, unique_fill=True)


def test_integers_that_no_dtype_holds():
    values = [2**70, 5, -(2**200)]
    assert sprue.cast(values, "float32", mode="checked", fill=0, unique_fill=True).tolist() == [2**70, 5, 0]
    assert sprue.cast(values, "float32", mode="checked", fill=MASKED).tolist() == [2**70, 5, None]
    assert sprue.cast([2**70], "float8_e8m0fnu", mode="checked").astype(float).tolist() == [2**70]
    with pytest.raises(sprue.CastError, match="index 0 becomes"):
        sprue.cast(values, "float32", mode="checked", fill=2**70, unique_fill=True)


def test_a_fill_and_out():
    source, options = np.ma.array([1.0, 2, 1e9], mask=[0, 1, 0]), {"mode": "checked", "rounding": "nearest"}
    assert sprue.cast(source, ">i2", fill=-2, out=np.zeros(6, ">i2")[::2], **options).tolist() == [1, -2, -2]
    assert sprue.cast(source, "i2", fill=-2, out=np.ma.masked_all(3, "i2"), **options).tolist() == [1, -2, -2]
    for out in np.ma.zeros(3, "i2"), np.ma.masked_all(6, "i2")[::2]:
        assert sprue.cast(source, "i2", fill=MASKED, out=out, **options).tolist() == [1, None, None]
    hard = np.ma.array([0, 0, 0], "i2", mask=[1, 0, 0], hard_mask=True)
    assert sprue.cast(source, "i2", fill=MASKED, out=hard, **options).mask.all()
    shared = np.ma.array(np.zeros(3, "i2"), mask=source.mask[::-1], copy=False)
    assert sprue.cast(source, "i2", fill=MASKED, out=shared, **options).tolist() == [1, None, None]
    assert sprue.cast(np.nan, "i2", fill=MASKED, **options).mask
    assert sprue.cast(MASKED, "i2", fill=7, **options) == 7
    assert sprue.cast([1.5], "i2", fill=MASKED).mask.tolist() == [False]


def test_a_large_array_on_any_threads_with_no_temporary():
    source = np.resize([1.0, np.nan, 1e9, -7, 3], 4_000_001)
    expected, out = np.resize(np.array([1, 0, 0, -7, 3], "i2"), source.size), np.ma.masked_all(source.size, "i2")
    options = {"mode": "checked", "fill": MASKED, "out": out}
    sprue.cast(source, "i2", **options)
    for threads in (1, 3):
        out.data[...], out.mask = 9, False
        tracemalloc.start()
        try:
            sprue.cast(source, "i2", threads=threads, **options)
            assert tracemalloc.get_traced_memory()[1] < source.size // 8
        finally:
            tracemalloc.stop()
        assert np.array_equal(out.data, expected) and np.array_equal(out.mask, expected == 0)


@pytest.mark.parametrize(
    ("dtype", "fill", "expected"),
    [
        ("float32", 1e20, np.float32(1e20)),
        ("float32", -0.0, np.float32(-0.0)),
        ("float32", 0.0, np.float32(0.0)),
        ("float32", ml_dtypes.bfloat16(-np.inf), np.float32(-np.inf)),
        ("int64", np.array(-(2.0**63)), np.int64(-(2**63))),
        ("uint64", 2**64 - 1, np.uint64(2**64 - 1)),
    ],
)
def test_fills_that_are_held(dtype, fill, expected):
    assert sprue.cast(MASKED, dtype, fill=fill).tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("dtype", "options", "error", "message"),
    [
        *(
            ("uint8", {"fill": each}, ValueError, "^fill is .* uint8 cannot")
            for each in (256, -1, 0.5, np.nan, 10**5000)
        ),
        *(("float16", {"fill": each}, ValueError, "^fill is") for each in (-9999, -9999.0, 1e20, 1e-30)),
        ("float8_e4m3fn", {"fill": np.inf}, ValueError, "no infinity"),
        ("float4_e2m1fn", {"fill": np.nan}, ValueError, "no NaN"),
        ("float8_e8m0fnu", {"fill": 0}, ValueError, "only positive"),
        ("bool", {"fill": 2}, ValueError, "^fill is 2"),
        *(("int8", {"fill": each}, TypeError, "^fill must") for each in ("1", [1], np.ones(1), 1j, np.timedelta64(1))),
        ("int8", {"unique_fill": True}, ValueError, "^unique_fill needs"),
        ("int8", {"unique_fill": True, "fill": MASKED}, ValueError, "^unique_fill needs"),
        ("int8", {"unique_fill": -1, "fill": 1}, TypeError, "^unique_fill must"),
        ("int8", {"subok": "no"}, TypeError, "^subok must"),
        ("int8", {"fill": MASKED, "out": np.zeros(2, "i1")}, TypeError, "^out must be a masked array"),
        ("Int8", {}, TypeError, "^dtype must"),
    ],
)
def test_bad_options(dtype, options, error, message):
    with pytest.raises(error, match=message):
        sprue.cast(np.zeros(2), dtype, **options)


def test_a_large_matrix_is_turned_round_in_strips():
    source = np.resize(np.arange(30_011, dtype="f4"), (2101, 1500)).T
    assert len(traversal._strips(source)) > 2
    for threads in (1, 2):
        out = sprue.cast(source, "i2", mode="checked", out=np.zeros(source.shape, "i2"), threads=threads)
        assert np.array_equal(out, source)
    source[9, 0] = source[8, 2100] = np.nan
    masked = sprue.cast(source, "i2", mode="checked", fill=MASKED, out=np.ma.zeros(source.shape, "i2"))
    assert np.argwhere(masked.mask).tolist() == [[8, 2100], [9, 0]]
    with pytest.raises(sprue.CastError, match=f"at index {8 * 2101 + 2100} "):
        sprue.cast(source, "i2", mode="checked", out=out)


def fenced_pages(count):
    """Bytes with an unreadable page on each side."""
    page = mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, (count + 2) * page), np.uint8)
    for start in 0, (count + 1) * page:
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + start), ctypes.c_size_t(page), 0) == 0
    return memory[page:-page]


@pytest.mark.parametrize("dtype", ["u1", ">i2", "<i4", ">f8"])
def test_any_strides_are_gathered_and_nothing_outside_is_read(dtype):
    draw, line = np.random.default_rng(0), fenced_pages(12).view(dtype)
    line[:] = draw.integers(0, 250, line.size)
    views = [line[step - 1 :: step][-count:] for step in (1, 2, 3, 4, 5) for count in (7, 32, 64, 65, 1024)]
    views += [line[::-1], line[::-3], np.broadcast_to(line[:200], (3, 200)), line[5, ...]]
    for _ in range(150):
        block = line.reshape(draw.choice([1, 2, 6]), -1, 1, draw.choice([2, 4, 256]))
        cuts = [slice(draw.choice([None, 0, 1]), None, draw.choice([1, 1, 2, 3, -1])) for _ in block.shape]
        views.append(block[tuple(cuts)].transpose(draw.permutation(4)))
    for view in views:
        for out in None, np.zeros(view.shape, "f4"):
            assert np.array_equal(sprue.cast(view, "f4", out=out), view.astype("f4"))
