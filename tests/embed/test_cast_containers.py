"""Tables, nullable columns and lazy arrays: each is converted exactly, or refused."""

import sys
from collections import deque
from decimal import Decimal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import xarray as xr

import sprue
from support.tools import call

ODD = 2**53 + 1  # no float64 holds it


def each(cases):
    return pytest.mark.parametrize("make", cases.values(), ids=cases)


def dictionary(indices, values):
    return pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), values)


def extension(storage):
    return pa.ExtensionArray.from_storage(pa.opaque(storage.type, "count", "test"), storage)


TABLES = {
    "pandas": pd.DataFrame,
    "nullable pandas": lambda columns: pd.DataFrame({name: pd.array(each) for name, each in columns.items()}),
    "Arrow in pandas": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "Dask": lambda columns: dd.from_pandas(pd.DataFrame(columns), npartitions=2),
    "Polars": pl.DataFrame,
    "Polars struct": lambda columns: pl.DataFrame(columns).to_struct(),
    "Arrow": pa.table,
    "record batch": pa.record_batch,
}
# Each takes a list of integers, with None for a null.
COLUMNS = {
    "Arrow": pa.array,
    "chunked": lambda items: pa.chunked_array([items[:1], [], items[1:]], pa.int64()),
    "run-end": lambda items: pc.run_end_encode(pa.array([None, items[0], *items, None]))[2:-1],
    "null index": lambda items: pa.array(items).dictionary_encode(),
    "null in the dictionary": lambda items: dictionary(range(1, len(items) + 1), [None, *items]),
    "chunked dictionary": lambda items: pa.chunked_array([dictionary([1], [0, item]) for item in items]),
    "extension": lambda items: extension(pc.run_end_encode(pa.array(items))),
    "Polars": pl.Series,
    "Polars Int128": lambda items: pl.Series(items, dtype=pl.Int128),
    "nullable": lambda items: pd.Series(items, dtype="Int64"),
    "nullable array": pd.array,
    "nullable index": lambda items: pd.Index(items, dtype="Int64"),
    "categorical": lambda items: pd.Series(pd.Categorical(pd.array(items))),
    "categorical index": lambda items: pd.CategoricalIndex(pd.array(items)),
    "sparse": lambda items: pd.arrays.SparseArray(np.array(items, object), dtype=pd.SparseDtype(np.int64, np.nan)),
    "Arrow in pandas": lambda items: pd.Series(pd.arrays.ArrowExtensionArray(dictionary(range(len(items)), items))),
    "xarray": lambda items: xr.DataArray(pd.array(items)),
}


@each(TABLES)
def test_each_column_is_converted_from_its_own_type(make):
    columns = {"a": np.array([ODD, 300]), "b": np.array([300.0, -1]), "c": np.array([ODD + 2, 1], np.uint64)}
    table = make(columns | {"d": np.array([True, False])})
    expected = np.array([[ODD, 300, ODD + 2, 1], [300, -1, 1, 0]])
    result = sprue.cast(table, np.int64, mode="exact")
    assert type(result) is np.ndarray
    np.testing.assert_array_equal(result, expected, strict=True)
    assert result.flags.c_contiguous == isinstance(table, pa.Table | pa.RecordBatch)
    assert sprue.cast(table, np.uint8).tolist() == [[1, 255, 3, 1], [44, 0, 1, 0]]
    out = np.zeros((2, 8), ">i8")[:, ::2]
    assert sprue.cast(table, ">i8", out=out, threads=2) is out
    assert out.tolist() == expected.tolist()


@each(TABLES)
def test_the_first_failure_in_a_table_is_in_c_order(make):
    table = make({"a": [1, 1, ODD], "b": [1.0, 1.0, 0.1], "c": [1, ODD + 2, 1]})
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast(table, np.float32, mode="exact")
    assert (caught.value.index, caught.value.value) == (5, ODD + 2)
    with pytest.raises(sprue.CastError) as caught:
        sprue.cast([np.ones((3, 3)), table], np.float32, mode="exact")
    assert (caught.value.index, caught.value.value) == (14, ODD + 2)


def test_a_large_table():
    counts = np.arange(2_000_000) + ODD
    table = pd.DataFrame({"a": counts, "b": np.ones(counts.size, np.float32)})
    result = sprue.cast(table, np.int64, mode="exact", threads=2)
    assert result.flags.f_contiguous
    assert np.array_equal(result[:, 0], counts) and (result[:, 1] == 1).all()


def test_out_may_overlap_a_later_column():
    out = np.array([[1, 2], [3, 4]], order="F")
    table = pa.table({"a": [7.0, 8.0], "b": out[:, 0]})
    assert np.shares_memory(table["b"].chunk(0).to_numpy(), out)
    assert sprue.cast(table, out.dtype, out=out).tolist() == [[7, 1], [8, 3]]


@each(COLUMNS)
def test_columns_are_exact_and_their_nulls_are_refused(make):
    column, holed = make([ODD, ODD, 5]), make([ODD, None, 5])
    assert sprue.cast(column, np.int64, mode="exact").tolist() == [ODD, ODD, 5]
    assert sprue.cast([column, [1.0, 2, 3]], np.int64, mode="exact").tolist() == [[ODD, ODD, 5], [1, 2, 3]]
    for values, index in (holed, 1), ([column, holed], 4), (deque([([1, 2, 3], holed)]), 4):
        with pytest.raises(ValueError, match=f"missing values, the first at index {index};"):
            sprue.cast(values, np.float64)


@each({name: make for name, make in TABLES.items() if name not in ("pandas", "Dask")})
def test_nulls_in_a_table_are_refused(make):
    with pytest.raises(ValueError, match="missing values, the first at index 1;"):
        sprue.cast(make({"a": [1.5, None], "b": [None, 2.5]}), np.int8)


def test_nan_is_a_value_and_not_a_null():
    for make in pd.DataFrame, pl.DataFrame, pa.table:
        assert np.isnan(sprue.cast(make({"a": [1], "b": [np.nan]}), np.float32)).tolist() == [[False, True]]


def test_polars_arrays_have_dimensions():
    pairs = pl.Array(pl.Struct({"x": pl.Int64, "y": pl.Float64}), 1)
    assert sprue.cast(pl.Series([[{"x": ODD, "y": 2.0}]], dtype=pairs), np.int64).tolist() == [[[ODD, 2]]]
    grid = pl.Array(pl.Int64, (1, 2))
    assert sprue.cast(pl.Series([[[ODD, 2]], [[3, 4]]], dtype=grid), np.int64).tolist() == [[[ODD, 2]], [[3, 4]]]
    assert sprue.cast(pl.Series([], dtype=grid), np.int64).shape == (0, 1, 2)
    for second, index in (None, 2), ([None], 2), ([[3, None]], 3):
        with pytest.raises(ValueError, match=f"the first at index {index};"):
            sprue.cast(pl.Series([[[1, 2]], second], dtype=grid), np.int64)


class Rows(pa.ExtensionType):
    """An extension that makes its own array, as tensor types do."""

    class Array(pa.ExtensionArray):
        def to_numpy(self, **_):
            return self.storage.flatten().to_numpy(zero_copy_only=False).reshape(-1, 2)

    def __init__(self):
        super().__init__(pa.list_(pa.int64(), 2), "test.rows")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, *_):
        return cls()

    def __arrow_ext_class__(self):
        return self.Array


def test_unusual_columns():
    def rows(items):
        return Rows().wrap_array(pa.array(items, Rows().storage_type))

    assert sprue.cast(rows([[ODD, 2]]), np.int64).tolist() == [[ODD, 2]]
    for items in [[1, 2], None], [[1, None]]:
        with pytest.raises(ValueError, match="missing values"):
            sprue.cast(rows(items), np.int64)
    assert sprue.cast(pd.arrays.SparseArray([ODD, 0], fill_value=0.0), np.int64).tolist() == [ODD, 0]
    assert sprue.cast(pl.Series([2**100 + 7], dtype=pl.Int128), np.uint8).tolist() == [7]
    assert sprue.cast(pd.DataFrame(index=[1, 2]), np.int8).shape == (2, 0)
    assert sprue.cast(pa.chunked_array([], pa.int8()), np.int8).shape == (0,)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pa.array([[1, None]], pa.list_(pa.int64(), 2)), "fixed_size_list"),
        (pa.array([{"x": ODD, "y": 1.0}]), "struct"),
        (pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([ODD]), pa.array([1.0])]), "union"),
        (pa.table({"a": [Decimal(ODD)], "b": [1.0]}), "decimal"),
        (pl.DataFrame({"a": [Decimal(ODD)], "b": [1.0]}), "Decimal"),
        (pl.DataFrame({"a": [{"x": 1}]}), "column 'a'"),
        (pl.Series([[1, None]]), "List"),
        (pl.Series(["1"], dtype=pl.Categorical), "Categorical"),
        (pd.DataFrame({"a": [1], "b": pd.to_datetime([0])}), "column 'b'"),
        (xr.Dataset({"a": ("x", [ODD]), "b": ("x", [1.0])}), "Dataset"),
    ],
)
def test_what_is_no_array_of_numbers_is_refused(values, message):
    with pytest.raises(TypeError, match=message):
        sprue.cast(values, np.int64)


def test_a_list_of_arrays_is_as_any_list():
    assert sprue.cast([np.array([300, ODD]), np.array([1.5, 2])], np.uint8).tolist() == [[255, 255], [1, 2]]
    assert sprue.cast([np.array([2**64 - 2], np.uint64), np.array([-1])], np.uint8).tolist() == [[254], [255]]
    with pytest.raises(ValueError, match="different shapes"):
        sprue.cast([pa.array([1]), np.ones(2)], np.int8)


class Stored:
    """Like a netCDF variable."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def lazily(array):
    """Nothing says that it is masked until it is computed."""
    return da.zeros(array.shape, chunks=-1).map_blocks(lambda _: array, meta=np.zeros(0, array.dtype))


@each(
    {
        "Dask": lambda array: da.from_array(array, chunks=1),
        "lazy": lazily,
        "xarray": lambda array: xr.DataArray(lazily(array)),
        "other": Stored,
    }
)
def test_a_mask_inside_a_container_is_kept(make):
    values = make(np.ma.array([ODD, 2], mask=[0, 1], fill_value=-9999))
    result = sprue.cast(values, np.int64)
    assert (result.tolist(), result.fill_value) == ([ODD, None], -9999)
    with pytest.raises(TypeError, match="mask"):
        sprue.cast(values, np.int64, out=np.zeros(2, np.int64))
    with pytest.raises(TypeError, match="mask"):
        sprue.cast([values], np.int64)
    assert type(sprue.cast(make(np.ma.array([1, 2], mask=False)), np.int8)) is np.ndarray


def test_no_container_library_is_imported():
    script = """if True:
        import sys, numpy, sprue
        sprue.cast([numpy.ones(1), memoryview(b"a")], int)
        print({"pandas", "polars", "pyarrow", "xarray", "dask"} & set(sys.modules))
        import polars
        sprue.cast(polars.DataFrame({"a": [1], "b": [1.5]}), int)
        print({"pandas", "pyarrow"} & set(sys.modules))"""
    assert call(sys.executable, "-c", script).stdout == "set()\nset()\n"
