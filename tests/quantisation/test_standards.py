"""The cases that come with the `onnx` package, and MX blocks as `gfloat` makes them."""

import warnings
from importlib import import_module

import gfloat
import ml_dtypes
import numpy as np
import onnx
import pytest
from gfloat import formats

import sprue

OPERATORS = ("Cast", "CastLike", "QuantizeLinear", "DequantizeLinear")


def cases_of(operator):
    """Importing an operator's module is what makes its cases. An expanded one repeats another, as several nodes."""
    with warnings.catch_warnings(action="ignore"):
        import_module(f"onnx.backend.test.case.node.{operator.lower()}")
    for case in import_module("onnx.backend.test.case.node")._NodeTestCases:
        node = case.model.graph.node[0]
        if node.op_type == operator and "_expanded" not in case.name:
            [(inputs, [output])] = case.data_sets
            *inputs, output = (
                onnx.numpy_helper.to_array(each) if isinstance(each, onnx.TensorProto) else np.asarray(each)
                for each in (*inputs, output)
            )
            options = {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}
            yield case.name, inputs, options, output


def converted(x, dtype, options):
    if dtype == ml_dtypes.float8_e8m0fnu:
        rounding = {b"up": "ceil", b"down": "floor", b"nearest": "nearest"}[options.get("round_mode", b"up")]
        return sprue.cast(x, dtype, mode="saturate" if options.get("saturate", 1) else "as", float_rounding=rounding)
    if dtype.name.startswith("float8") and options.get("saturate", 1):
        return sprue.quantize(x, dtype, 1.0)
    return sprue.cast(x, dtype)


def texts(array):
    """They tell the zeros apart, and not the NaNs."""
    return [repr(each) for each in array.astype("f8").ravel().tolist()]


@pytest.mark.parametrize("operator", OPERATORS)
def test_onnx(operator):
    cases = list(cases_of(operator))
    assert len(cases) >= 10
    for name, (x, *others), options, wanted in cases:
        defined, placing = ..., {key: options[key] for key in ("axis", "block_size") if key in options}
        if operator == "QuantizeLinear":
            got = sprue.quantize(x, wanted.dtype, *others, **placing)
        elif operator == "DequantizeLinear":
            got = sprue.dequantize(x, *others, **placing)
        else:
            got = converted(x, wanted.dtype, options)
            if "int" in wanted.dtype.name and "float" in x.dtype.name:
                limits = ml_dtypes.iinfo(wanted.dtype)
                defined = (x >= limits.min) & (x <= limits.max)
        assert (got.dtype, got.shape, texts(got[defined])) == (wanted.dtype, wanted.shape, texts(wanted[defined])), name


@pytest.mark.parametrize(
    ("block", "dtype"),
    [
        (formats.format_info_mxfp4_e2m1, "float4_e2m1fn"),
        (formats.format_info_mxfp6_e3m2, "float6_e3m2fn"),
        (formats.format_info_mxfp8_e4m3, "float8_e4m3fn"),
        (formats.format_info_mxfp8_e5m2, "float8_e5m2"),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_mx_blocks(block, dtype):
    draw = np.random.default_rng(0)
    x = (draw.normal(size=(24, 32)) * 2.0 ** np.linspace(-148, 120, 24).round()[:, None]).astype("f4")
    x[1], x[12] = 0, np.arange(-16, 16) / 4
    scale = sprue.block_scales(x, dtype)
    q = sprue.quantize(x, dtype, scale, axis=-1, block_size=32)
    for row, factor, codes in zip(x.astype("f8"), scale.astype("f8"), q, strict=True):
        wanted = gfloat.compute_scale_amax(block.etype.emax, row)
        assert [factor[0].view("u8"), *codes.view("u1")] == [
            np.float64(wanted).view("u8"),
            *list(gfloat.encode_block(block, wanted, row / wanted))[1:],
        ]
