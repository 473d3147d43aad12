"""Runs conversions with a narrow type or a rounding as machine code, and compares them with the reference."""

import io
import struct
import subprocess
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy

from sprue.backend.codegen import compile_ir
from sprue.casts.numeric import emit_numeric
from sprue.casts.x86 import register_bits
from sprue.conversions.modes import Mode, Rounding
from sprue.conversions.numeric import convert_number
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.types.scalars import BUILTIN_TYPES
from support import formats, reference
from support.formats import FORMATS, NARROW, OTHERS
from support.tools import call

MODES = {"as": Mode.AS, "checked": Mode.CHECKED, "saturate": Mode.SATURATE, "exact": Mode.EXACT}
CHUNK = 256  # a multiple of every vector loop's length


class Case(NamedTuple):
    source: str
    target: str
    mode: str = "as"
    rounding: str | None = None

    def written(self, value):
        """In Sprue, where a checked cast takes no rounding."""
        word = f', "{self.rounding}"' if self.rounding else ""
        if self.mode == "checked" or (self.mode == "as" and not word):
            return f"({value} as{'?' * (self.mode == 'checked')} {self.target})"
        return f"@{'round' if self.mode == 'as' else self.mode}({self.target}, {value}{word})"

    @property
    def can_be_written(self):
        return not (self.mode == "checked" and self.rounding)


def between(sources, targets):
    """Every form, in every rounding that can matter. The default one is `None`."""
    found = []
    for source, target in product(sources, targets):
        default = "nearest" if target in FORMATS else "trunc"
        rounds = target in FORMATS or (source in FORMATS and target != "bool")
        roundings = [None, *(each for each in formats.ROUNDINGS if rounds and each != default)]
        found += [Case(source, target, *each) for each in product(("as", "saturate", "checked"), roundings)]
        found.append(Case(source, target, "exact"))
    return [case for case in found if case.source != case.target]


FROM_NARROW = between(NARROW, (*OTHERS, *NARROW))
TO_NARROW = between(OTHERS, NARROW)
ROUNDED = [case for case in between(OTHERS, reference.FLOATS) if case.rounding]
ROUNDED += [
    case for case in between(reference.FLOATS, OTHERS) if case.rounding == "away" and case.target not in FORMATS
]
ALL = FROM_NARROW + TO_NARROW + ROUNDED


@cache
def _numbers(source, target):
    return formats.numbers(source, formats.inputs(source, target))


def expected(case):
    return formats.convert_numbers(_numbers(*case[:2]), case.source in FORMATS, *case[1:])


def wrong_results(case, got, wanted, inputs):
    def shown(outcome, at):
        return hex(outcome[0][at]) if outcome[1][at] else "none"

    differing = formats.differences(case.target, got, wanted)[:1]
    return [f"{case} of {inputs[at]:#x} is {shown(got, at)}, not {shown(wanted, at)}" for at in differing]


def full_lanes(machine):
    """The fewest that select the sequences for whole registers of 16-bit lanes."""
    return register_bits(machine.target.machine) // 16


def _emit(module, number, case, lanes):
    """A function that converts one scalar or vector, with the parameters of a loop in `run_loops.c`."""
    builder = Builder(module, ir.function(f"loop{number}", ir.VOID, *[ir.PTR, ir.I64] * 3), "external")
    source, target = BUILTIN_TYPES[case.source], BUILTIN_TYPES[case.target]
    inputs, results, failures = builder.arguments[::2]
    shape = ir.vector(ir.I8, lanes) if lanes > 1 else ir.I8
    if case.source == "bool":
        value = builder.cast("trunc", builder.load(shape, inputs, 1), ir.I1)
    else:
        value = rep.from_memory(builder, builder.load(shape.with_lane(ir.scalar_type(source)), inputs, 1), source)
    rounding = Rounding(case.rounding) if case.rounding else None
    result, fits = emit_numeric(builder, value, source, target, MODES[case.mode], rounding)
    builder.store(rep.to_memory(builder, result, target), results, 1)
    if fits:
        builder.store(builder.cast("zext", builder.invert(fits), ir.I8), failures, 1)
    builder.ret()


def emitted(machine, cases, lanes, level):
    """An object file, straight from the emitters."""
    target = machine.target
    module = Module(target.machine)
    for number, case in enumerate(cases):
        _emit(module, number, case, lanes)
    return compile_ir(str(module), target, level, "obj")


def loops(cases):
    """A loop in Sprue for each case."""
    lines = []
    for number, case in enumerate(cases):
        cast = case.written("src[i]")
        can_fail = case.mode in ("checked", "exact")
        step = f"if let v = {cast} {{ dst[i] = v; }} else {{ failed[i] = 1; }}" if can_fail else f"dst[i] = {cast};"
        parameters = f"src: []const {case.source}, dst: []{case.target}, failed: []u8"
        lines.append(f"export fn loop{number}({parameters}) {{ for i in 0..src.len {{ {step} }} }}")
    return "\n".join(lines)


def link(machine, code, count):
    """With no library of helpers, since a conversion may call none."""
    names, program = "-DLOOPS=" + ",".join(f"loop{number}" for number in range(count)), code.with_suffix("")
    runner = Path(__file__).parents[1] / "casts" / "run_loops.c"
    linked = call(machine.c_compiler, names, runner, code, "-nodefaultlibs", "-lc", "-o", program)
    assert linked.returncode == 0, linked.stderr
    return program


def _to_bytes(array):
    return b"".join(each.to_bytes(16, "little") for each in array) if array.dtype == object else array.tobytes()


def _from_bytes(name, data):
    if formats.size(name) < 16:
        return numpy.frombuffer(data, f"u{formats.size(name)}")
    low, high = numpy.frombuffer(data, "u8").astype(object).reshape(-1, 2).T
    return low + (high << 64)


def run(machine, program, cases, run_length):
    """What is wrong, and what the program wrote to standard error. Each call is given `run_length` elements."""
    requests, counts = [], []
    for number, case in enumerate(cases):
        inputs = formats.inputs(*case[:2])
        counts.append(count := -(-len(inputs) // run_length) * run_length)
        heading = struct.pack("5Q", number, count, run_length, formats.size(case.source), formats.size(case.target))
        requests += heading, _to_bytes(numpy.resize(inputs, count))
    done = subprocess.run([*machine.runner, program], input=b"".join(requests), capture_output=True, check=True)
    answers, wrong = io.BytesIO(done.stdout), []
    for case, count in zip(cases, counts, strict=True):
        inputs, results = (
            formats.inputs(*case[:2]),
            _from_bytes(case.target, answers.read(count * formats.size(case.target))),
        )
        fits = numpy.frombuffer(answers.read(count), "u1") == 0
        wrong += wrong_results(case, (results[: len(inputs)], fits[: len(inputs)]), expected(case), inputs)
    return wrong, done.stderr.decode()


def wrong_when_emitted(machine, cases, lanes, folder, level=0):
    (code := folder / "cases.o").write_bytes(emitted(machine, cases, lanes, level))
    return run(machine, link(machine, code, len(cases)), cases, lanes)[0]


def wrong_when_folded(case, stride=1, start=0):
    chosen = slice(start % stride, None, stride)
    source, target, inputs = BUILTIN_TYPES[case.source], BUILTIN_TYPES[case.target], formats.inputs(*case[:2])[chosen]
    if not len(inputs):
        return []
    numbers, count = formats.numbers(case.source, inputs), 2 ** formats.width(case.source)
    constants = [each % count for each in inputs.tolist()] if case.source in FORMATS else map(int, numbers)
    rounding = Rounding(case.rounding) if case.rounding else None
    results = [convert_number(source, each, target, MODES[case.mode], rounding) for each in constants]
    bits = formats.patterns(case.target, [(each or 0) % 2 ** formats.width(case.target) for each in results])
    wanted = formats.convert_numbers(numbers, case.source in FORMATS, *case[1:])
    return wrong_results(case, (bits, numpy.array([each is not None for each in results])), wanted, inputs)
