"""Layouts, masks, `out`, threads and refusals."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import ml_dtypes
import numpy as np
import pytest

import sprue

LARGE = 9_000_001  # enough for threads, streaming stores and a reused block


def unaligned(array):
    copy = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def spaced(array):
    return np.repeat(array[..., None], 2, -1)[..., 0]


# Each keeps the shape and the values.
LAYOUTS = {
    "plain": np.copy,
    "fortran": lambda array: array.copy("F"),
    "rotated": lambda array: np.moveaxis(np.moveaxis(array, 0, -1).copy(), -1, 0) if array.ndim else array.copy(),
    "reversed": lambda array: np.flip(np.flip(array).copy()) if array.ndim else array.copy(),
    "spaced": spaced,
    "swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "unaligned": unaligned,
}
each_layout = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)


def numbers(shape, dtype=np.float32):
    return np.random.default_rng(0).integers(-30_000, 30_000, shape, np.int16).astype(dtype)


@each_layout
@pytest.mark.parametrize("shape", [(), (0,), (3, 0, 2), (33,), (2, 3, 5), (2, 3, 70_001), (701, 2, 99)])
def test_layouts(layout, shape):
    expected = numbers(shape, np.int16)
    source = layout(expected.astype(np.float32))
    source.flags.writeable = False
    for _ in range(2):  # the second call finds its plan
        result = sprue.cast(source, np.int16, mode="exact")
        np.testing.assert_array_equal(result, expected, strict=True)
    assert type(result) is np.ndarray
    assert not source.size or result.strides == np.empty_like(source, np.int16).strides
    for out_layout in LAYOUTS.values():
        out = out_layout(np.zeros(shape, np.int16))
        assert sprue.cast(source, out.dtype, out=out) is out
        np.testing.assert_array_equal(out, expected)


@each_layout
@pytest.mark.parametrize("shape", [(4, 3, 50), (4, 3, 70_001), (2000, 3, 800)])
def test_the_first_failure_is_in_c_order(layout, shape):
    source = np.ones(shape, np.float32)
    source[1, 2, 40], source[2, 0, 0], source[-1, -1, -1] = 256, np.nan, -1
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast(layout(source), np.uint8, mode="checked", threads=3)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (error.index, error.value) == (5 * shape[2] + 40, 256)
        assert str(error) == f"256.0 at index {error.index} does not fit in uint8"


@pytest.mark.parametrize("threads", [None, 1, np.int64(5)])
@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.float64])
def test_large_arrays(dtype, threads):
    source = numbers(LARGE, np.int32)
    expected = source.astype(dtype)
    for out in (None, None, np.empty(LARGE + 1, dtype)[1:], unaligned(np.zeros(LARGE, dtype))):
        assert np.array_equal(sprue.cast(source, dtype, out=out, threads=threads), expected)


def test_a_large_result_is_not_reused_while_a_view_lives():
    source = numbers((3000, 3000)).T
    first = sprue.cast(source, np.int16)
    assert first.flags.f_contiguous and first.flags.writeable
    address, view = first.ctypes.data, first[5:]
    del first
    second = sprue.cast(-source, np.int16)
    assert np.array_equal(view, source[5:]) and np.array_equal(second, -source)
    del view
    assert sprue.cast(source, np.int16).ctypes.data == address


@pytest.mark.parametrize("size", [100, LARGE])
def test_a_failure_leaves_no_wrong_value_in_out(size):
    source, out = np.full(size, 7.0), np.full(size, 9, np.int32)
    source[size // 2 :: 40] = 1e30
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast(source, np.int32, mode="checked", out=out)
    assert caught.value.index == size // 2
    assert ((out == 9) | ((out == 7) & (source == 7))).all()


@each_layout
def test_no_full_size_temporary(layout):
    source, out = layout(np.ones((2000, 2000), np.float32)), spaced(np.zeros((2000, 2000), np.int16))
    sprue.cast(source[:2], np.int16)
    tracemalloc.start()
    try:
        sprue.cast(source, np.int16, out=out, threads=2)
        assert tracemalloc.get_traced_memory()[1] < out.nbytes // 4
    finally:
        tracemalloc.stop()
    assert out.all()


@pytest.mark.parametrize(
    "view",
    [
        lambda memory: memory.view(np.int32)[:1000],
        lambda memory: memory.view(np.int32)[1:1001],
        lambda memory: memory.view(np.int32)[999::-1],
        lambda memory: memory.view(np.float64),
        lambda memory: memory.view(np.int16)[500:1500],
    ],
)
def test_overlap(view):
    memory = numbers(2000)
    source, out = memory[:1000], view(memory)
    expected = source.tolist()
    assert sprue.cast(source, out.dtype, out=out).tolist() == expected


def test_a_failure_in_place_changes_nothing():
    source = np.array([1.0] * 99 + [0.5], np.float32)
    with pytest.raises(sprue.CastError):
        sprue.cast(source, np.int32, mode="exact", out=source.view(np.int32))
    assert source.tolist() == [1] * 99 + [0.5]


def test_other_kinds_of_array(tmp_path):
    np.save(tmp_path / "in.npy", numbers(5000))
    out = np.memmap(tmp_path / "out", np.int16, "w+", shape=5000)
    sprue.cast(np.load(tmp_path / "in.npy", mmap_mode="r"), np.int16, out=out).flush()
    assert np.array_equal(np.fromfile(tmp_path / "out", np.int16), numbers(5000))
    assert sprue.cast(np.broadcast_to([1.5, 300], (2, 2)), "uint8").tolist() == [[1, 255]] * 2
    assert sprue.cast(np.zeros(2, [("a", "u1"), ("b", "f8")])["b"], int).tolist() == [0, 0]
    assert sprue.cast(np.float32(2.5), "bfloat16").item() == 2.5
    assert sprue.cast(np.array([1, 2, 3], ml_dtypes.bfloat16)[::-2], float).tolist() == [3, 1]
    assert sprue.cast(bytearray(b"\xff"), np.int8).tolist() == [-1]
    assert type(sprue.cast(np.ones(2).view(np.recarray), bool)) is np.ndarray


@each_layout
@pytest.mark.parametrize("dtype", [np.uint8, ml_dtypes.bfloat16])
def test_masks_are_kept(layout, dtype):
    source = np.ma.array(layout(np.array([[1, np.nan], [1e300, 4]])), mask=[[0, 1], [1, 0]])
    result = sprue.cast(source, dtype, mode="exact")
    assert result.tolist() == [[1, None], [None, 4]]
    assert result.filled(7).tolist() == [[1, 7], [7, 4]]
    assert not np.shares_memory(result.mask, source.mask)
    source.mask[1, 0] = False
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast(source, dtype, mode="exact")
    assert caught.value.index == 2


def test_masks_and_out():
    source, out = np.ma.array([1, 2], mask=[0, 1]), np.ma.array([0, 0], np.int8, mask=[1, 0])
    assert sprue.cast(source, np.int8, out=out).tolist() == [1, None]
    assert sprue.cast(source.data, np.int8, out=out).tolist() == [1, 2]
    assert sprue.cast(np.ma.masked, np.int8).mask
    with pytest.raises(TypeError, match="mask"):
        sprue.cast(source, np.int8, out=out.data)
    for values in ([source, source], [[1, np.ma.masked]]):
        with pytest.raises(TypeError, match="mask"):
            sprue.cast(values, np.int8)


@pytest.mark.parametrize(
    ("source", "fill", "dtype", "expected"),
    [
        (np.float64, -9999, np.int16, -9999),
        (np.int32, -9999, ">f4", -9999),
        (">i8", 2**53 + 1, np.uint64, 2**53 + 1),
        (np.float32, np.nan, np.float16, np.nan),
        (np.int8, -1, ml_dtypes.bfloat16, -1),
        (ml_dtypes.bfloat16, -2, np.int8, -2),
        (np.int8, 0, bool, False),
        (np.int16, -9999, np.uint8, 255),
        (np.int16, -9999, bool, True),
        (np.float32, 0.5, np.int32, 999_999),
        (np.float32, np.nan, np.int16, 32767),
        (np.int16, None, np.int16, 32767),
        (np.int16, None, np.float64, 1e20),
        (np.float64, None, np.float16, 65504),
    ],
)
def test_a_fill_value_is_kept_where_the_target_holds_it(source, fill, dtype, expected):
    values = np.ma.array(np.ones(2, source), mask=[0, 1], fill_value=None if fill is None else np.array(fill, source))
    for out in None, np.ma.zeros(2, dtype):
        result = sprue.cast(values, dtype, out=out)
        assert result.dtype == dtype
        np.testing.assert_equal([result.filled().tolist(), result[1:].filled().tolist()], [[1, expected], [expected]])


def test_out_keeps_its_own_fill_value_and_what_its_hard_mask_hides():
    source = np.ma.array([1, 2, 3], mask=[0, 1, 0], fill_value=-1)
    out = np.ma.array([0, 0, 0], np.int8, mask=[1, 0, 0], fill_value=-7, hard_mask=True)
    assert sprue.cast(source, np.int8, out=out).filled().tolist() == [-7, -7, 3]
    assert source.fill_value == -1


@pytest.mark.parametrize("source", [np.ones(2), [1.0], np.ones(4)[::2]])
def test_equal_dtypes_do_not_stand_for_one_another(source):
    tagged = [np.dtype(np.int64, metadata={"unit": unit}) for unit in ("m", "s")]
    for dtype in [*tagged, np.dtype("l"), np.dtype("q"), tagged[0], np.int64] * 2:
        result = sprue.cast(source, dtype).dtype
        assert (result.metadata, result.char) == (np.dtype(dtype).metadata, np.dtype(dtype).char)


def test_a_class_may_change_its_dtype():
    class Sample:
        dtype = np.dtype(np.int8)

    assert sprue.cast(np.ones(1), Sample).dtype == np.int8
    Sample.dtype = np.dtype(np.uint8)
    assert sprue.cast(np.ones(1), Sample).dtype == np.uint8


@pytest.mark.parametrize("dtype", [complex, object, "U1", "S1", "M8[s]", "m8[s]", "V2", "i4,i4", np.longdouble, "T"])
def test_unsupported_dtypes(dtype):
    with pytest.raises(TypeError, match="cannot cast from"):
        sprue.cast(np.zeros(2, dtype), np.int8)
    with pytest.raises(TypeError, match="cannot cast to"):
        sprue.cast(np.zeros(2), dtype)


@pytest.mark.parametrize("values", [None, "12", ["1"], [1, None], [1j], {1}, [2**70, "1"]])
def test_unsupported_values(values):
    with pytest.raises(TypeError, match="cannot cast"):
        sprue.cast(values, np.int8)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        *(({"dtype": name}, ValueError, "ambiguous") for name in ("i8", "u8", "f16")),
        ({"dtype": "f32"}, TypeError, "NumPy's names"),
        ({"dtype": [("a", "i4")]}, TypeError, "cannot cast to"),
        ({"mode": "wrap"}, ValueError, "mode must be"),
        ({"mode": []}, ValueError, "mode must be"),
        ({"rounding": "up"}, ValueError, "rounding must be"),
        ({"threads": 0}, ValueError, "threads"),
        ({"threads": 1.0}, TypeError, "threads"),
        ({"out": [0, 0]}, TypeError, "out must be"),
        ({"out": np.zeros(2, np.uint8)}, TypeError, "out has the dtype"),
        ({"out": np.zeros((1, 2), np.int8)}, ValueError, "out has the shape"),
        ({"out": np.frombuffer(bytes(2), np.int8)}, ValueError, "out is read-only"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        sprue.cast(np.zeros(2), **{"dtype": np.int8, **options})


def test_casting_from_many_threads():
    source = numbers(3_000_000)
    with ThreadPoolExecutor(4) as pool:
        agree = pool.map(lambda n: np.array_equal(sprue.cast(source + n, np.int64), source + n), range(12))
        assert all(agree)
