"""`subok`, fills in containers, and DLPack."""

import ctypes
import sys
import tracemalloc
import weakref

import dask.array as da
import dask.dataframe as dd
import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sprue
from support.tools import call

MASKED = np.ma.masked
ODD = 2**53 + 1
# Each takes a list of integers, with None for a null; and has the name of its int16.
COLUMNS = {
    "Arrow": (pa.array, "int16"),
    "sliced": (lambda items: pa.array([None] * 11 + items + [None])[11:-1], "int16"),
    "sliced at a byte": (lambda items: pa.array([None] * 8 + items + [1])[8:-1], "int16"),
    "chunked": (lambda items: pa.chunked_array([items[:1], [], items[1:]], pa.int64()), "int16"),
    "dictionary": (lambda items: pa.array(items).dictionary_encode(), "int16"),
    "Polars": (lambda items: pl.Series("a", items), "Int16"),
    "sliced Polars": (lambda items: pl.Series("a", [None] * 11 + items)[11:], "Int16"),
    "chunked Polars": (lambda items: pl.Series("a", items[:2]).append(pl.Series(items[2:])), "Int16"),
    "Polars Int128": (lambda items: pl.Series("a", items, pl.Int128), "Int16"),
    "nullable": (lambda items: pd.Series(items, dtype="Int64", name="a"), "Int16"),
    "nullable array": (pd.array, "Int16"),
    "nullable index": (lambda items: pd.Index(items, dtype="Int64", name="a"), "Int16"),
    "categorical": (lambda items: pd.Series(pd.Categorical(pd.array(items))), "Int16"),
    "Arrow in pandas": (lambda items: pd.Series(items, dtype="int64[pyarrow]"), "int16[pyarrow]"),
}
TABLES = [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch]


def listed(column):
    items = column.to_pylist() if hasattr(column, "to_pylist") else list(column)
    return [None if each is pd.NA else each for each in items]


def cast(values, dtype, **options):
    return sprue.cast(values, dtype, subok=True, **options)


@pytest.mark.parametrize(("make", "name"), COLUMNS.values(), ids=COLUMNS)
def test_a_column_keeps_its_kind_and_its_nulls(make, name):
    column = make([5, None, ODD, -3] * 25)
    for options, expected in (
        ({}, [5, None, 1, -3]),
        ({"fill": -1}, [5, -1, 1, -3]),
        ({"mode": "checked", "fill": -1}, [5, -1, -1, -3]),
        ({"mode": "checked", "fill": MASKED}, [5, None, None, -3]),
    ):
        result = cast(column, "int16", **options)
        assert listed(result) == expected * 25
        assert isinstance(result, pa.Array if isinstance(column, pa.Array) else type(column))
        assert str(result.type if hasattr(result, "to_pylist") else result.dtype) == name
        assert getattr(result, "name", None) == getattr(column, "name", None)
        if (nulls := getattr(result, "null_count", None)) is not None:
            assert (nulls() if callable(nulls) else nulls) == 25 * expected.count(None)
        if options:
            assert sprue.cast(column, "int16", **options).tolist() == expected * 25
    assert listed(cast(column, bool)) == [True, None, True, True] * 25
    assert listed(cast(column[:0], "int16")) == []
    with pytest.raises(sprue.CastError, match=f"^{ODD} at index 2 does not") as caught:
        cast(column, "int16", mode="checked")
    assert (caught.value.index, caught.value.value) == (2, ODD)
    for dtype in "bfloat16", "float8_e5m2", ">i2":
        with pytest.raises(TypeError, match="cannot hold the dtype"):
            cast(column, dtype)


@pytest.mark.parametrize("make", TABLES)
def test_a_table_is_converted_a_column_at_a_time(make):
    table = make({"a": [1, 2, ODD], "b": [1.5, 1e9, 3.0], "c": [True, False, True]})
    result = cast(table, "int16", mode="checked", fill=MASKED)
    assert type(result) is type(table)
    assert [listed(result[name]) for name in "abc"] == [[1, 2, None], [1, None, 3], [1, 0, 1]]
    assert sprue.cast(table, "int16", mode="checked", fill=MASKED).tolist() == [[1, 1, 1], [2, None, 0], [None, 3, 1]]
    with pytest.raises(sprue.CastError, match=r"at index 4 .* \(row 1 of the column 'b'\)") as caught:
        cast(table, "int16", mode="checked")
    assert caught.value.index == 4
    with pytest.raises(TypeError, match="column 'b'"):
        cast(make({"a": [1], "b": ["1"]}), "int16")
    with pytest.raises(TypeError, match=r"^out must be None"):
        cast(table, "int16", out=np.zeros((3, 3), "int16"))
    assert cast(make({}), "int16").shape == (0, 0)


def test_pandas_keeps_labels_and_attributes():
    table = pd.DataFrame([[1.5, 2], [np.nan, 300]], index=pd.Index(["x", "x"], name="row"), columns=["a", "a"])
    table.attrs["unit"] = "m"
    expected = pd.DataFrame([[1, 2], [0, 255]], table.index, table.columns, "uint8")
    result = cast(table, "uint8", mode="saturate")
    pd.testing.assert_frame_equal(result, expected)
    series = cast(table.iloc[:, 0], "uint8", mode="saturate")
    pd.testing.assert_series_equal(series, expected.iloc[:, 0])
    assert result.attrs == series.attrs == {"unit": "m"}
    pd.testing.assert_index_equal(cast(pd.RangeIndex(2, name="n"), "int16"), pd.Index([0, 1], "int16", name="n"))
    assert cast(pd.Series([17.0]), "float8_e4m3fn").to_numpy().tobytes() == ml_dtypes.float8_e4m3fn(16).tobytes()
    nullable = pd.array([1, None])
    cast(nullable, "int16")[0] = None
    assert listed(nullable) == [1, None]
    for values in pd.Index([1]), nullable:
        with pytest.raises(TypeError, match="cannot hold the dtype float16"):
            cast(values, "float16")


def test_arrow_keeps_metadata_and_chunks():
    schema = pa.schema([pa.field("a", pa.int64(), False, {"unit": "m"})], {"origin": "test"})
    table = pa.Table.from_arrays([pa.chunked_array([[1], [2, 3]])], schema=schema)
    result = cast(table, "float16")
    result.validate(full=True)
    assert result.schema.equals(schema.set(0, schema[0].with_type(pa.float16())), check_metadata=True)
    assert [chunk.to_numpy().tolist() for chunk in result["a"].chunks] == [[1], [2, 3]]
    assert cast(table, "int16", mode="checked", fill=MASKED).schema[0].nullable
    from_pandas = pa.table(pd.DataFrame({"a": pd.array([1, None])}, pd.RangeIndex(2, name="row")))
    expected = pd.DataFrame({"a": [1, np.nan]}, pd.RangeIndex(2, name="row"), dtype="float32")
    pd.testing.assert_frame_equal(cast(from_pandas, "float32").to_pandas(), expected)


@pytest.mark.parametrize("wrap", [lambda array: array, pl.from_arrow], ids=["Arrow", "Polars"])
def test_a_long_column_is_read_in_place(wrap):
    numbers = np.arange(3_000_003) % 40_009
    column = wrap(pa.array(numbers, mask=numbers % 5 == 0)[3:])
    expected = pa.array(numbers.astype("int16"), mask=(numbers % 5 == 0) | (numbers > 32767))[3:]
    cast(column[:9], "int16", mode="checked", fill=MASKED)
    for threads in (1, 3):
        tracemalloc.start()
        try:
            result = cast(column, "int16", mode="checked", fill=MASKED, threads=threads)
            assert tracemalloc.get_traced_memory()[1] < 2.6 * numbers.size
            assert pa.chunked_array(result).equals(pa.chunked_array(expected))
            del result
            assert tracemalloc.get_traced_memory()[0] < numbers.size // 16
        finally:
            tracemalloc.stop()


def test_polars_needs_no_other_library():
    script = """if True:
        import sys, numpy, polars, sprue
        column = polars.Series([1, None, 99999])
        kept = sprue.cast(column, "int16", mode="checked", fill=numpy.ma.masked, subok=True)
        print(kept.to_list(), {"pandas", "pyarrow", "xarray", "dask"} & set(sys.modules))"""
    done = call(sys.executable, "-c", script)
    assert (done.returncode, done.stdout, done.stderr) == (0, "[1, None, None] set()\n", "")


def test_numpys_subclasses():
    masked = np.ma.array([1, 2], mask=[0, 1])
    assert cast(masked, "int16").tolist() == [1, None]
    filled = cast(masked, "int16", fill=9)
    assert (type(filled), filled.tolist(), filled.fill_value) == (np.ma.MaskedArray, [1, 9], 32767)
    assert type(cast(np.ones(2).view(np.recarray), "int16")) is np.recarray
    assert type(cast([1], "int16")) is np.ndarray


@pytest.mark.parametrize("is_lazy", [False, True])
def test_xarray_keeps_labels_and_attributes(is_lazy):
    def dataset(values, dtype):
        variables = {"t": (("y", "x"), np.array(values, dtype), {"unit": "K"}), "n": ((), np.array(3, dtype))}
        return xr.Dataset(variables, {"x": [0.5, 1.5], "label": ("y", ["a"])}, {"title": "test"})

    source, expected = dataset([[1.5, 1e300]], float), dataset([[1, -1]], "int16")
    source.t.encoding["dtype"] = "float64"
    source = source.chunk(1) if is_lazy else source
    result, array = (cast(each, "int16", mode="checked", fill=-1) for each in (source, source.t))
    assert result.t.chunks == array.chunks == source.t.chunks
    assert (result.t.dtype, result.n.dtype, array.encoding) == ("int16", "int16", {})
    assert source.t.encoding == {"dtype": "float64"}
    xr.testing.assert_identical(result, expected)
    xr.testing.assert_identical(array, expected.t)
    assert cast(source.x, "int16").values.tolist() == [0, 1]
    assert cast(source.t, "float32", mode="checked", fill=MASKED).isnull().values.tolist() == [[False, True]]
    with pytest.raises(ValueError, match=r"^fill must be a number"):
        cast(source, "int16", fill=MASKED)
    with pytest.raises(TypeError, match="variable 'label'"):
        cast(source.reset_coords(), "int16")
    with pytest.raises(sprue.CastError, match="at index 1 "):
        cast(source, "int16", mode="checked").compute()


def test_dask_stays_lazy():
    def never(block):
        raise AssertionError("computed")

    source = da.ones((4, 4), chunks=2).map_blocks(never, meta=np.zeros((0, 0)))
    result = cast(source, "bfloat16")
    assert (result.dtype, result.chunks) == (ml_dtypes.bfloat16, source.chunks)
    assert result.name == cast(source, "bfloat16").name != cast(source, "bfloat16", fill=1).name
    for options in {"mode": "wrap"}, {"fill": 0.5}:
        with pytest.raises(ValueError, match=next(iter(options))):
            cast(source, "int16", **options)
    unknown = da.arange(40_000, chunks=30_000)
    with pytest.raises(sprue.CastError, match=r"^32768 "):
        cast(unknown[unknown > 5], "int16", mode="checked").compute()
    table = cast(dd.from_pandas(pd.DataFrame({"a": [1, ODD]}), npartitions=2), "int16", mode="checked", fill=MASKED)
    assert (str(table.dtypes["a"]), listed(table.compute()["a"])) == ("Int16", [1, None])


def test_a_dask_cluster():
    numbers = np.arange(24.0).reshape(4, 6)
    numbers[3, 4] = 1e9
    source = da.from_array(numbers, chunks=(2, 3))
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster):
        result = cast(source, "int16", mode="checked", fill=MASKED).compute()
        assert result.ravel().tolist() == [*range(22), None, 23]
        narrow = cast(xr.DataArray(source), "float8_e4m3fn", mode="saturate").values
        assert narrow.tobytes() == numbers.clip(0, 448).astype(ml_dtypes.float8_e4m3fn).tobytes()
        with pytest.raises(sprue.CastError) as caught:
            cast(source, "int16", mode="checked").compute()
        assert (caught.value.index, caught.value.value) == (22, 1e9)


class Tensor:
    """Offers only DLPack: NumPy's own capsule, with another type code if one is given."""

    def __init__(self, array, code=None, bits=None, device=(1, 0), has_versions=True):
        self.array, self.code, self.bits, self.device, self.has_versions = array, code, bits, device, has_versions

    def __dlpack_device__(self):
        return self.device

    def __dlpack__(self, **options):
        if options and not self.has_versions:
            raise TypeError("no such option")
        capsule = self.array.__dlpack__(**options)
        content = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.py_object, ctypes.c_char_p)
        name, start = (b"dltensor_versioned", 32) if options else (b"dltensor", 0)
        tensor = content(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name) + start
        for offset, byte in (20, self.code), (21, self.bits):
            if byte is not None:
                ctypes.c_uint8.from_address(tensor + offset).value = byte
        return capsule


class Unconvertible(Tensor):
    """As PyTorch's are, in a type that NumPy lacks."""

    def __array__(self, dtype=None, copy=None):
        raise TypeError("unsupported type")


@pytest.mark.parametrize("has_versions", [False, True])
@pytest.mark.parametrize(
    ("dtype", "code"), [("int64", 0), ("bool", 6), ("bfloat16", 4), ("float8_e4m3fn", 10), ("float8_e5m2", 12)]
)
def test_dlpack(dtype, code, has_versions):
    array = np.arange(6).astype(dtype)
    for view in array.reshape(2, 3).T, array[1, ...], array[:0]:
        for kind in Tensor, Unconvertible:
            tensor = kind(view.view(f"u{array.itemsize}"), code, has_versions=has_versions)
            assert sprue.cast(tensor, "float32").tolist() == view.astype("float32").tolist()
            owner = weakref.ref(tensor.array)
            del tensor
            assert owner() is None


def test_dlpack_refusals():
    array = np.zeros(2, np.uint8)
    assert sprue.cast([Tensor(array), array], "float32").shape == (2, 2)
    for kind in Tensor, Unconvertible:
        with pytest.raises(ValueError, match="the array is on CUDA device 1; copy it to the CPU"):
            sprue.cast(kind(array, device=(2, 1)), "float32")
    for tensor, message in (
        (Tensor(array, 17, 4), "packed float4_e2m1fn"),
        (Tensor(array, 7), "from float8_e3m4"),
        (Tensor(array, 99), "type 99"),
        (Tensor(np.zeros(2, np.complex64)), "from complex64"),
    ):
        with pytest.raises(TypeError, match=message):
            sprue.cast(tensor, "float32")
