"""Converts 32-bit inputs to the narrow types, and with each rounding, by loops in Sprue and by roundings.c."""

import ctypes

import numpy

from exhaustive.sweep import INPUT_COUNT, Disagreement, load_loops, load_reference
from formats import cases
from support import formats
from support.formats import FORMATS, NARROW, ROUNDINGS, SCALE

_MODES = ("as", "saturate", "checked", "exact")
_KINDS = ("i", "u", "ieee", "fn", "fnuz", "finite", "scale", "from i32", "from u32")
_FAILED = 2**32 - 1
_STRIDE = 1 << 24  # between chances to interrupt

GROUPS = {name: [case for case in cases.between(["f32"], [name]) if case.can_be_written] for name in NARROW}
GROUPS["directed"] = [
    case
    for source, target in (("f32", "f16"), ("f32", "bf16"), ("i32", "f32"), ("u32", "f32"))
    for case in cases.between([source], [target])
    if case.rounding and case.mode in ("as", "saturate" if source == "f32" else "as")
]


class _Case(ctypes.Structure):
    _fields_ = (("loop", ctypes.c_void_p), ("numbers", ctypes.c_int32 * 7))


def _kind(case):
    if case.source != "f32":
        return f"from {case.source}"
    if case.target not in FORMATS:
        return case.target[0]
    format_ = FORMATS[case.target]
    if format_.has_infinity or format_.nan is None:
        return "ieee" if format_.has_infinity else "finite"
    return "scale" if case.target == SCALE else "fnuz" if case.target.endswith("fnuz") else "fn"


def _described(case, loop):
    format_ = FORMATS.get(case.target)
    fields = (format_.fraction_bits, format_.bias, format_.finite_count - 1) if format_ else (0, 0, 0)
    rounding = ROUNDINGS.index(case.rounding or ("nearest" if format_ else "trunc"))
    numbers = _KINDS.index(_kind(case)), formats.width(case.target), *fields, _MODES.index(case.mode), rounding
    return _Case(ctypes.cast(loop, ctypes.c_void_p), numbers)


class RoundingSweep:
    def __init__(self, folder, cpu, listed):
        self.cases = listed
        self.reference = load_reference(folder, "roundings.c", "cc", "-O3", "-march=native")
        self.reference.convert.restype = ctypes.c_uint32
        self.sprue = load_loops(folder / "roundings.loops.so", cases.loops(listed), cpu)
        loops = [self.sprue[f"loop{number}"] for number in range(len(listed))]
        self.described = (_Case * len(listed))(*map(_described, listed, loops))

    def check_reference(self):
        """Compare roundings.c with the exact reference, at and beside every value and tie."""
        for case, described in zip(self.cases, self.described, strict=True):
            inputs = formats.inputs(case.source, case.target)
            results = numpy.array(
                [self.reference.convert(ctypes.byref(described), ctypes.c_uint32(each)) for each in inputs.tolist()],
                "u4",
            )
            got = results.astype(f"u{formats.size(case.target)}"), results != _FAILED
            for wrong in cases.wrong_results(case, got, cases.expected(case), inputs):
                raise Disagreement(f"roundings.c is wrong: {wrong}")

    def check(self, start=0, stop=INPUT_COUNT):
        bits = ctypes.c_uint32()
        for first in range(start, stop, _STRIDE):
            bounds = ctypes.c_uint64(first), ctypes.c_uint64(min(first + _STRIDE, stop))
            number = self.reference.check(self.described, len(self.cases), *bounds, ctypes.byref(bits))
            if number >= 0:
                case = self.cases[number]
                raise Disagreement(f"{case.written('x')} is wrong for the {case.source} {bits.value:#010x}")
