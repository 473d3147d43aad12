"""Converts f32 inputs with plain Sprue loops in a shared library, and with reference.c."""

import ctypes
from pathlib import Path

import numpy

from support import reference
from support.tools import build, call

TARGETS = ("i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "f16", "bf16")
INPUT_COUNT = 2**32
_BLOCK = 1 << 15  # small enough to stay in the cache
_LOOPS = """
export fn to_{0}(from: []const f32, to: []{0}) {{
    for i in 0..from.len {{ to[i] = from[i] as {0}; }}
}}
export fn fits_{0}(from: []const f32, fits: []bool) {{
    for i in 0..from.len {{ fits[i] = from[i] as? {0} != none; }}
}}
"""


class Disagreement(Exception):
    pass


def as_slice(array):
    return ctypes.c_void_p(array.ctypes.data), ctypes.c_size_t(array.size)


def _buffers(target, count):
    return numpy.zeros(count, f"uint{reference.width(target)}"), numpy.zeros(count, numpy.uint8)


def load_reference(folder, name, *compiler):
    compiled = folder / f"{name}.so"
    done = call(*compiler, "-shared", "-fPIC", Path(__file__).with_name(name), "-o", compiled)
    assert done.returncode == 0, done.stderr
    return ctypes.CDLL(str(compiled))


def load_loops(destination, text, cpu):
    return ctypes.CDLL(str(build(text, destination, "--emit", "shared", "--cpu", cpu)))


class Sweep:
    def __init__(self, folder, cpu):
        self.reference = load_reference(folder, "reference.c", "cc", "-O3", "-march=native")
        self.sprue = load_loops(folder / "loops.so", "".join(map(_LOOPS.format, TARGETS)), cpu)

    def check_reference(self, target):
        """Compare reference.c with exact arithmetic, on the edges and on a random sample."""
        sample = reference.edge_values("f32", target) + reference.random_values("f32", 5000)
        inputs, (results, fits) = numpy.array(sample, numpy.uint32), _buffers(target, len(sample))
        self.reference[f"to_{target}"](as_slice(inputs)[0], as_slice(results)[0], *as_slice(fits))
        for bits, result, does_fit in zip(sample, results.tolist(), fits.tolist(), strict=True):
            should_fit = reference.convert("f32", target, bits, "checked") is not None
            if not reference.same(target, result, reference.convert("f32", target, bits)) or does_fit != should_fit:
                raise Disagreement(f"reference.c is wrong for f32 {bits:#010x} to {target}")

    def check(self, target, start=0, stop=INPUT_COUNT):
        """Check the result of `as`, and whether `as?` succeeds, for the inputs with these bits."""
        for first in range(start, stop, 256 * _BLOCK):
            blocks, rest = divmod(min(stop - first, 256 * _BLOCK), _BLOCK)
            self._check_blocks(target, first, _BLOCK, blocks)
            self._check_blocks(target, first + blocks * _BLOCK, rest, bool(rest))

    def _check_blocks(self, target, first, size, count):
        inputs = numpy.arange(first, first + size, dtype=numpy.int64).astype(numpy.uint32)
        (got, got_fits), (wanted, wanted_fits) = _buffers(target, size), _buffers(target, size)
        calls = (
            (self.sprue[f"to_{target}"], (*as_slice(inputs), *as_slice(got))),
            (self.sprue[f"fits_{target}"], (*as_slice(inputs), *as_slice(got_fits))),
            (self.reference[f"to_{target}"], (as_slice(inputs)[0], as_slice(wanted)[0], *as_slice(wanted_fits))),
        )
        for _ in range(count):
            for function, arguments in calls:
                function(*arguments)
            if not (numpy.array_equal(got, wanted) and numpy.array_equal(got_fits, wanted_fits)):
                if target in reference.FLOATS:  # a NaN's sign and payload may differ
                    got[got & 0x7FFF > reference.encode(target, numpy.inf)] = 0x7FFF
                for at in numpy.flatnonzero((got != wanted) | (got_fits != wanted_fits))[:1]:
                    raise Disagreement(
                        f"f32 {inputs[at]:#010x} to {target}: got {got[at]:#x}, fits {got_fits[at]}; "
                        f"wanted {wanted[at]:#x}, fits {wanted_fits[at]}"
                    )
            inputs += size
