"""Every f16 and bf16, converted to every other scalar type by loops written in Sprue."""

import ctypes
import math
from functools import cache

import pytest

from sprue.backend.targets import resolve_target
from support import reference
from support.tools import build, needs

pytestmark = needs("cc")

COUNT = 2**16
SOURCES = ("f16", "bf16")
PAIRS = [(source, target) for source in SOURCES for target in reference.TYPES if target != source]
UNBOUNDED_PAIRS = [(source, target) for source in SOURCES for target in ("int", "uint")]
FIXED_LOOPS = """
export fn {0}_to_{1}(from: []const {0}, result: *void, checked_result: *void, fits: []bool) {{
    let to = (result as *{1})[0..from.len];
    let checked = (checked_result as *{1})[0..from.len];
    for i in 0..from.len {{ to[i] = from[i] as {1}; }}
    for i in 0..from.len {{
        if let value = from[i] as? {1} {{ checked[i] = value; fits[i] = true; }}
    }}
}}
"""
# Every finite input is below 2^128 in magnitude, so a sign and a u128 hold the result.
UNBOUNDED_LOOP = """
export fn {0}_to_{1}(from: []const {0}, result: *void, is_negative: []bool, fits: []bool) {{
    let magnitudes = (result as *u128)[0..from.len];
    for i in 0..from.len {{
        if let value = from[i] as? {1} {{
            magnitudes[i] = abs(value) as! u128;
            is_negative[i] = value < 0;
            fits[i] = true;
        }}
    }}
}}
"""
INPUTS = (ctypes.c_uint16 * COUNT)(*range(COUNT))
LENGTH = ctypes.c_size_t(COUNT)


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    text = "".join(FIXED_LOOPS.format(*pair) for pair in PAIRS)
    text += "".join(UNBOUNDED_LOOP.format(*pair) for pair in UNBOUNDED_PAIRS)
    folder = tmp_path_factory.mktemp("narrow")
    cpus = {"baseline": ("--cpu", resolve_target(None, None).cpu), "native": ("--cpu", "native")}
    return [ctypes.CDLL(str(build(text, folder / f"{cpu}.so", "--emit", "shared", *cpus[cpu]))) for cpu in cpus]


def items(buffer):
    data, size = buffer.raw, len(buffer) // COUNT
    if size <= 8:
        return memoryview(data).cast({1: "B", 2: "H", 4: "I", 8: "Q"}[size]).tolist()
    return [int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)]


@cache
def wholes(source):
    """Each input toward zero, or None for a NaN or an infinity."""
    numbers = (reference.decode(source, bits) for bits in range(COUNT))
    return [math.trunc(number) if math.isfinite(number) else None for number in numbers]


def expected(source, target):
    """For each input, the bits that `as` gives, and those of `as?` or None."""
    known = {}
    for bits, whole in enumerate(wholes(source)):
        # Inputs with the same whole part give the same integer, which saves most of the work.
        key = whole if whole is not None and target in reference.INTEGERS else (bits,)
        if key not in known:
            checked = reference.convert(source, target, bits, "checked")
            known[key] = reference.convert(source, target, bits) if checked is None else checked, checked
        yield known[key]


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_to_fixed_width(libraries, source, target):
    wanted = list(expected(source, target))
    size = math.ceil(reference.width(target) / 8)
    for library in libraries:
        plain, checked, fits = (ctypes.create_string_buffer(COUNT * each) for each in (size, size, 1))
        library[f"{source}_to_{target}"](INPUTS, LENGTH, plain, checked, fits, LENGTH)
        optionals = [value if does_fit else None for value, does_fit in zip(items(checked), fits.raw, strict=True)]
        for bits, got in enumerate(zip(items(plain), optionals, strict=True)):
            if got != wanted[bits]:
                assert all(reference.same(target, *pair) for pair in zip(got, wanted[bits], strict=True)), hex(bits)


@pytest.mark.parametrize(("source", "target"), UNBOUNDED_PAIRS)
def test_to_unbounded(libraries, source, target):
    wanted = [None if target == "uint" and whole and whole < 0 else whole for whole in wholes(source)]
    for library in libraries:
        magnitudes, signs, fits = (ctypes.create_string_buffer(COUNT * each) for each in (16, 1, 1))
        library[f"{source}_to_{target}"](INPUTS, LENGTH, magnitudes, signs, LENGTH, fits, LENGTH)
        results = zip(items(magnitudes), signs.raw, fits.raw, strict=True)
        assert [(-size if sign else size) if does_fit else None for size, sign, does_fit in results] == wanted
