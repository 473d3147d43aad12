"""The loops take other paths on other CPUs."""

import ml_dtypes
import numpy as np
import pytest

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import host_target, resolve_target
from sprue.embed.arrays import kernels
from sprue.embed.arrays.plans import make_plan
from support import reference

CASES = [
    ("f32", "float32", "u8", "uint8", "saturate", "nearest"),
    ("f64", "float64", "i64", "int64", "as", "floor"),
    ("f64", "float64", "f16", "float16", "checked", "trunc"),
    ("f16", "float16", "bf16", ml_dtypes.bfloat16, "exact", "trunc"),
    ("u64", "uint64", "f32", "float32", "exact", "trunc"),
]


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("cpu", ["x86-64", "x86-64-v2", "x86-64-v3"])
@pytest.mark.parametrize(("source", "source_dtype", "target", "dtype", "mode", "rounding"), CASES)
def test_older_cpus(monkeypatch, cpu, streams, source, source_dtype, target, dtype, mode, rounding):
    older = resolve_target("x86_64-linux-gnu", cpu)
    if host_target().architecture != "x86_64" or not host_target().machine.has(*older.machine.features):
        pytest.skip(f"this CPU cannot run {cpu} code")
    spec = make_plan(np.dtype(source_dtype), dtype, mode, rounding).spec._replace(streams=streams)
    monkeypatch.setattr(kernels, "host_target", lambda: older)
    kernel = kernels.kernel.__wrapped__(spec)
    results = {
        bits: reference.convert(source, target, bits, mode, rounding) for bits in reference.edge_values(source, target)
    }
    good = [bits for bits in results if results[bits] is not None] * 40
    bad = [bits for bits in results if results[bits] is None]
    inputs = np.array(good + bad, f"u{reference.width(source) // 8}")
    outputs = np.zeros(inputs.size, f"u{reference.width(target) // 8}")
    assert kernel(inputs, outputs, 0, inputs.size) == (len(good) if bad else -1)
    assert all(reference.same(target, got, results[bits]) for bits, got in zip(good, outputs.tolist(), strict=False))


@pytest.mark.parametrize("streams", [False, True])
def test_the_loops_compile_for_aarch64(monkeypatch, streams):
    conversions = [make_plan(np.dtype(case[1]), *case[3:]).spec._replace(streams=streams) for case in CASES]
    monkeypatch.setattr(kernels, "host_target", lambda: resolve_target("aarch64-linux-gnu", None))
    for spec in conversions:
        code = compile_ir(kernels._write(spec), kernels.host_target(), 3, "obj")
        assert code[18] == 183  # ELF's number for the machine
