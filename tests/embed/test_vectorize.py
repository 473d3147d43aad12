"""`sprue.vectorize`. Each new mix of argument types and layouts costs a compilation."""

import ctypes
import gc
import pickle
import weakref

import numpy as np
import pytest

import sprue
from sprue.embed.ufuncs import loops, walks
from sprue.embed.ufuncs.lowering import lower_loop
from sprue.embed.ufuncs.specs import Feed, LoopSpec, Supply
from sprue.types.scalars import I32

SOURCE = """
enum Side: u8 { Left = 1, Right = 4 }
distinct Meters = f64;
export fn add(a: i32, b: i32): i32 { return (a as i64 - b as i64) as! i32; }
export fn share(total: i32, parts: i32): i32 { return total div parts; }
export fn half(x: f32): f32 { return x / 2.0; }
export fn turn(side: Side, length: Meters): Meters { return if side == Side.Left { -length } else { length }; }
export fn noisy(x: i32): i32 { print(x); return x; }
export fn total(xs: []const f32): f32 { return xs[0]; }
export fn nothing(x: i32) { }
"""
LOW = np.iinfo("i4").min


@pytest.fixture(scope="module")
def module():
    return sprue.compile(SOURCE)


@pytest.fixture
def minus(module):
    """Its name is that of one of NumPy's, on purpose."""
    return sprue.vectorize(module.add)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(walks, "_BUFFERED", 500)
    monkeypatch.setattr("sprue.embed.ufuncs.ufunc.FEWEST_SHARED", 0)
    monkeypatch.setattr("sprue.embed.arrays.workers._BYTES_PER_THREAD", 1000)


def counting(*shape):
    return np.arange(np.prod(shape), dtype="i4").reshape(shape)


@pytest.mark.parametrize("is_cut", [False, True])
def test_broadcasting_and_layouts(minus, is_cut, request):
    if is_cut:
        request.getfixturevalue("small_pieces")
    cube = counting(3, 70, 80)
    for a, b in [
        (cube, cube * 3),
        (cube, 7),
        (cube, counting(80)),
        (cube, counting(70, 1)),
        (cube.T, cube.T * 2),
        (cube[:, ::-2, 1::3], counting(3, 1, 1)),
        (cube.astype(">i4"), cube[::-1]),
        (counting(900, 3), counting(3)),
        (counting(3, 5000), counting(5000)),
        (counting(0, 3), counting(3)),
    ]:
        for threads in (1, 3):
            got, wanted = minus(a, b, threads=threads), a - b
            assert (got.dtype, got.shape) == (wanted.dtype, wanted.shape) and np.array_equal(got, wanted)
    assert minus(cube.T, 1).flags.f_contiguous


def test_scalars_lists_and_subclasses(minus):
    for got in (minus(np.array(5, "i4"), 2), minus(5, np.int64(2))):
        assert type(got) is np.int32 and got == 3
    assert minus([5, 6], 2).tolist() == [3, 4]
    assert type(minus(counting(2).view(np.recarray), 2)) is np.recarray
    assert (minus.nin, minus.nout, minus.__name__) == (2, 1, "add")


def test_out_where_and_overlap(minus):
    a, out = counting(3000), np.full(3000, -1, "i4")
    assert minus(a, 1, out=(out,), where=a % 2 == 0) is out and np.array_equal(out, np.where(a % 2, -1, a - 1))
    assert minus(a, 1, where=a > 2)[:4].tolist() == [0, 0, 0, 2]
    assert minus(counting(2), 1, np.zeros((2, 2))).tolist() == [[-1, 0]] * 2
    for pick in (lambda x: (x, x), lambda x: (x[:-1], x[1:]), lambda x: (x[::-1], x)):
        ours, theirs = a.copy(), a.copy()
        minus(pick(ours)[0], 5, out=pick(ours)[1])
        np.subtract(pick(theirs)[0], 5, out=pick(theirs)[1])
        assert np.array_equal(ours, theirs)


def test_a_trap_has_the_first_index(minus, small_pieces):
    a = counting(100, 90)
    a[50, 7] = a[51, 2] = a[99, 0] = LOW
    for each in (a, np.asfortranarray(a), a.astype(">i4")):
        for threads, out in ((1, None), (4, None), (1, each)):
            with pytest.raises(sprue.Trap, match=r"<string>:4:.*\(at index 4507\)") as caught:
                minus(each, 1, threads=threads, out=out)
            assert pickle.loads(pickle.dumps(caught.value)).index == 4507
        assert each[50, 6:9].tolist() == [4505, LOW, 4508]
        a[...] = np.where(a == LOW, LOW, counting(100, 90))
    assert sprue.Trap("no", "file", 1, 2).index is None


def test_masked_and_unchosen_elements_do_not_run(module):
    share, parts = sprue.vectorize(module.share), np.array([2, 0, 3], "i4")
    assert share(6, np.ma.masked_equal(parts, 0)).tolist() == [3, None, 2]
    assert share(6, parts, where=parts != 0).tolist() == [3, 0, 2]
    with pytest.raises(sprue.Trap, match=r"division by zero.*index 1"):
        share(6, parts)
    with pytest.raises(TypeError, match="out must be a masked array"):
        share(6, np.ma.masked_equal(parts, 0), out=parts.copy())


def test_arrays_convert_by_the_rule_set_of_the_functions_file(module):
    assert sprue.vectorize(module.half)(counting(2)).tolist() == [0, 0.5]
    half = sprue.vectorize(sprue.compile("rules lossless; export fn half(x: f32): f32 { return x / 2.0; }").half)
    assert half(np.array([3], "i2")).tolist() == [1.5]
    with pytest.raises(TypeError, match=r"half\(\) argument 'x' is an array of int32, .* under rules `lossless`"):
        half(counting(2))


def test_the_callers_rounding_mode_changes_nothing(module):
    half, x, libm = sprue.vectorize(module.half), np.array([2**24 + 1], "i4"), ctypes.CDLL("libm.so.6")
    upward = next(mode for mode in (0x800, 0x400000) if not libm.fesetround(mode))
    try:
        got = half(x)[0], half(x.astype(">i4"))[0], half(2.0**24 + 1)
        assert libm.fegetround() == upward
    finally:
        libm.fesetround(0)
    assert got == (2**23,) * 3


def test_enums_are_checked_and_distinct_types_are_their_base(module):
    turn = sprue.vectorize(module.turn)
    assert turn(np.array([1, 4], "u1"), 2.5).tolist() == [-2.5, 2.5]
    with pytest.raises(sprue.Trap, match="index 1"):
        turn(np.array([1, 2], "u1"), 2.5)


def test_output_comes_once_and_in_order(module, capfd, small_pieces):
    sprue.vectorize(module.noisy)(np.asfortranarray(counting(40, 30)), threads=4)
    assert capfd.readouterr().out.split() == list(map(str, range(1200)))


def test_statics_are_the_modules_own(small_pieces):
    module = sprue.compile("""
        class Counter { n: i64 }
        static sum: i64 = 0;
        static last: str;
        static held: ?any;
        export fn running(x: i32): i64 { sum += x; last = "ran"; return sum; }
        export fn boxing(x: i32): i32 { held = new Counter(x); return 7 div x; }
        export fn state(): i64 { return sum + (last + held.to_string()).len as i64; }""")
    a = np.asfortranarray(counting(40, 30))
    module.running(100)
    assert np.array_equal(sprue.vectorize(module.running)(a, threads=4).ravel(), 100 + a.cumsum())
    with pytest.raises(sprue.Trap, match="index 2"):
        sprue.vectorize(module.boxing)(np.array([1, 2, 0, 4], "i4"))
    assert module.state() == 100 + a.sum() + len("ranCounter(0)")
    instance = weakref.ref(module.state._instance)
    del module
    gc.collect()
    assert instance() is None


def test_pandas_and_xarray(module, minus):
    import pandas as pd
    import xarray as xr

    series = pd.Series([5, 6], index=["a", "b"], dtype="int32", name="n")
    pd.testing.assert_series_equal(minus(series, series[::-1]), series * 0)
    pd.testing.assert_frame_equal(minus(series.to_frame(), 1), series.to_frame() - 1)
    for dtype in ("Int32", "int32[pyarrow]"):
        parts = pd.Series([2, None], dtype=dtype)
        assert sprue.vectorize(module.share)(6, parts).tolist() == [3, pd.NA]
        with pytest.raises(ValueError, match="missing values"):
            minus(parts.to_frame(), parts.to_frame())
    grid = xr.DataArray(counting(2, 3), dims=("y", "x"), coords={"x": [7, 8, 9]})
    xr.testing.assert_identical(minus(grid, grid.T), grid * 0)
    xr.testing.assert_identical(minus(grid.chunk(), 1).compute(), grid - 1)


def test_dask_stays_lazy_on_a_cluster(module):
    import dask.array as da
    from distributed import Client

    lazy = sprue.vectorize(module.share)(60, da.from_array(counting(6) + 1, 2))
    assert isinstance(lazy, da.Array) and lazy.dtype == "i4"
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        assert lazy.compute().tolist() == [60, 30, 20, 15, 12, 10]
    with pytest.raises(TypeError, match="argument 'parts' is an array of float64"):
        sprue.vectorize(module.share)(60, da.ones(2))


def test_a_loop_is_a_vector_one_and_is_kept_on_disk(minus, monkeypatch):
    spec = LoopSpec("add", I32, (Feed(I32, Supply.EACH), Feed(I32, Supply.BYTES)))
    assert lower_loop(minus._elementwise.instance.built, spec, 16).vectorised
    minus(counting(2), 1)
    monkeypatch.delattr(loops, "lower_loop")
    assert pickle.loads(pickle.dumps(minus))(counting(2), 1).tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m, f: sprue.vectorize(len), TypeError, "function must be an `export fn`"),
        (lambda m, f: sprue.vectorize(m.total), TypeError, "its parameter 'xs' is not a number"),
        (lambda m, f: sprue.vectorize(m.nothing), TypeError, "no NumPy dtype holds its result"),
        (lambda m, f: f(counting(2)), TypeError, "takes 2 arguments, but was given 1"),
        (lambda m, f: f(counting(2), counting(3)), ValueError, r"'a' has \(2,\), 'b' has \(3,\)"),
        (lambda m, f: f(np.ones(2), 1), TypeError, "argument 'a' is an array of float64"),
        (lambda m, f: f(np.array(["1"]), 1), TypeError, "argument 'a'"),
        (lambda m, f: f(counting(2), 1.5), TypeError, "argument 'b' must be an integer"),
        (lambda m, f: f(counting(2), 2**31), OverflowError, "argument 'b'"),
        (lambda m, f: f([2**31], 1), OverflowError, "argument 'a'"),
        (lambda m, f: f([1.0], 1), TypeError, "argument 'a' must hold integers"),
        (lambda m, f: f(counting(2), 1, out=[0, 0]), TypeError, "out must be a NumPy array"),
        (lambda m, f: f(counting(2), 1, out=counting(1)), ValueError, "out has the shape"),
        (lambda m, f: f(counting(2), 1, out=np.zeros(2, "i1")), TypeError, "out has the dtype int8"),
        (lambda m, f: f(counting(2), 1, where=counting(2)), TypeError, "where must hold bools"),
    ],
)
def test_refusals(module, minus, call, error, message):
    with pytest.raises(error, match=message):
        call(module, minus)
