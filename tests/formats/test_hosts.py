"""The narrow types and the roundings from Python and from C."""

import math

import ml_dtypes
import numpy
import pytest

import sprue
from formats import cases
from formats.cases import Case
from sprue.embed.arrays.containers.inputs import read
from support import formats
from support.formats import FORMATS, NARROW
from support.machines import ARCHITECTURES
from support.tools import build, call


def dtype(name):
    return numpy.dtype(formats.dtype_name(name))


@pytest.mark.parametrize(
    "case",
    [
        *(Case(*each) for each in zip(NARROW, (*NARROW[5:], "f32", "f64", "i8", "bf16", "u64"), strict=True)),
        Case("f64", "f8e4m3fn", "saturate"),
        Case("f32", "i4", "as", "away"),
        Case("i64", "f32", "as", "ceil"),
        Case("f32", "f16", "checked", "trunc"),
        Case("f64", "f8e8m0fnu", "checked", "floor"),
    ],
    ids=lambda case: " ".join(filter(None, case)),
)
def test_cast(case):
    inputs, (wanted, fits) = formats.inputs(*case[:2]), cases.expected(case)
    options = {"float_rounding" if case.target in FORMATS else "rounding": case.rounding} if case.rounding else {}

    def cast(bits):
        return sprue.cast(bits.view(dtype(case.source)), dtype(case.target), mode=case.mode, **options)

    got = cast(numpy.tile(inputs[fits], 2))[: fits.sum()].view(wanted.dtype)
    assert not cases.wrong_results(case, (got, fits[fits]), (wanted[fits], fits[fits]), inputs[fits])
    for bits in inputs[~fits][::7]:
        with pytest.raises(sprue.CastError) as failure:
            cast(numpy.insert(numpy.resize(inputs[fits][:1], 200), 70, bits))
        assert failure.value.index == 70


def test_each_rounding_keeps_to_its_own_kind_of_target():
    values = numpy.array([0.1, -2.5])
    assert sprue.cast(values, "int8", float_rounding="floor").tolist() == [0, -2]
    assert sprue.cast(values, "float16", rounding="ceil").tolist() == values.astype("f2").tolist()
    assert sprue.cast([2**70 + 1], "float32", float_rounding="ceil").tolist() == [2**70 + 2**47]
    with pytest.raises(ValueError, match="float_rounding must be one of 'nearest', 'away'"):
        sprue.cast(values, "float16", float_rounding="up")
    with pytest.raises(TypeError, match="'float8_e4m3fn'"):
        sprue.cast(values, "f8e4m3fn")


def test_masked_elements_never_fail_where_a_type_has_no_zero():
    scales = sprue.cast(numpy.ma.array([4.0, -1.0], mask=[0, 1]), "float8_e8m0fnu", mode="checked")
    assert scales.data.view("u1").tolist() == [129, 0]
    assert sprue.cast(scales, "int8", mode="exact").data.tolist() == [4, 0]


def test_a_list_of_narrow_values_is_read_exactly():
    kinds = [dtype(name) for name in NARROW]
    for first in kinds:
        for second in kinds:
            ends = [ml_dtypes.iinfo(each) if "int" in each.name else ml_dtypes.finfo(each) for each in (first, second)]
            items = [first.type(ends[0].max), second.type(getattr(ends[1], "smallest_subnormal", ends[1].min))]
            for listed in (items, [*map(numpy.atleast_1d, items)], [items[0], 1000], [items[1], 0.1]):
                parts = read(listed).parts
                found = [value for part in parts for value in part.array.astype("f8").ravel().tolist()]
                assert found == [float(numpy.ravel(each)[0]) for each in listed], listed
    assert sprue.cast([numpy.array([-1], "int4"), numpy.array([300], "i2")], "uint8").tolist() == [[255], [44]]


def test_calls_and_evaluation():
    module = sprue.compile("""
        export fn same(x: i4): i4 { return x; }
        export fn small(x: f8e4m3fn, scale: f8e8m0fnu): f4e2m1fn { return (x * (scale as f32)) as f4e2m1fn; }
        export fn copy(from: []const i4, to: []i4) { for i in 0..from.len { to[i] = from[i]; } }
    """)
    assert (module.same(-3), module.same(ml_dtypes.int4(-8)), module.small(1.0625 + 2**-40, 4)) == (-3, -8, 4)
    for x, scale in ((465, 1), (math.inf, 1), (1, 0)):
        with pytest.raises(OverflowError):
            module.small(x, scale)
    with pytest.raises(OverflowError, match="-8 to 7"):
        module.same(8)
    dirty, clean = numpy.arange(256, dtype="u1"), numpy.full(256, 255, "u1")
    module.copy(dirty.view("int4"), clean.view("int4"))
    assert (clean == dirty & 15).all()
    with pytest.raises(TypeError, match="native i4, not int8"):
        module.copy(dirty.view("int8"), clean.view("int4"))
    assert sprue.evaluate("[-3 as i4, 7]") == [-3, 7]
    assert sprue.evaluate("[f8e4m3fn.max, 0.3]") == [448, 0.3125]


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_c(machine, tmp_path):
    library = """
        extern fn twice(x: i4): i4;
        extern fn printf(format: *const char, ...): i32;
        struct Block { scale: f8e5m2, codes: [3]i4, gain: f32 }
        export fn relay(x: i4): i4 { printf("%d ", x); return twice(x); }
        export fn widen(x: f4e2m1fn): f32 { return x; }
        export fn halve(block: Block): Block { return Block((block.scale * block.gain) as f8e5m2, block.codes, 0); }
    """
    (tmp_path / "main.c").write_text("""
        #include <stdio.h>
        #include "narrow.h"
        sprue_i4 twice(sprue_i4 x) { printf("%d ", x); return 0xA0 | (2 * x & 15); }
        int main(void) {
            printf("%d ", relay(0x7D));
            Block block = halve((Block){0x3C, {0xFF, 0x12, 3}, 0.5f});
            printf("%g %x %d %d", widen(0xFF), block.scale, block.codes[0], block.codes[1]);
        }
    """)
    code = build(library, tmp_path / "narrow.o", "--emit", "obj", "--header", tmp_path / "narrow.h", *machine.options)
    linked = call(machine.c_compiler, tmp_path / "main.c", code, "-o", tmp_path / "main")
    assert linked.returncode == 0, linked.stderr
    assert call(*machine.runner, tmp_path / "main").stdout == "-3 13 10 -6 38 15 2"
