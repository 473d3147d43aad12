"""Estimates a function's use of the stack, which LLVM does not tell."""

from __future__ import annotations

import re
from itertools import accumulate

from sprue.llvm.machine import Machine
from sprue.lower.units.unit import Routine

_RESULT = re.compile(r"  (%\w+) = (\w+) ")
_VECTOR = re.compile(r"<(\d+) x (\w+)>")
_VALUE = re.compile(r"%\w+")
_LANE_BYTES = {"i1": 1, "i8": 1, "i16": 2, "half": 2, "i32": 4, "float": 4, "i64": 8, "double": 8, "ptr": 8}
_WIDEST_LANE = 16
_WORD = 8
_LINKAGE_BYTES = 16
_MOST_SCALAR_SPILLS = 256  # bytes, once the optimiser shares slots


def estimate_frame(routine: Routine, is_optimised: bool) -> int:
    """Its slots, and an allowance for the values that do not fit in registers."""
    lines = routine.builder.lines
    results = [
        (index, found, line) for index, line in enumerate(lines) if "<" in line and (found := _RESULT.match(line))
    ]
    vectors = {found[1]: (index, _vector_bytes(found[2], line)) for index, found, line in results}
    if is_optimised:
        scalar_spills = min(2 * len(lines), _MOST_SCALAR_SPILLS)
        vector_spills = max(0, _most_live_bytes(lines, vectors) - _register_bytes(routine.builder.machine))
    else:
        scalar_spills = _WORD * len(lines)
        vector_spills = sum(size for index, size in vectors.values() if "insertelement" not in lines[index])
    # LLVM reorders operations on vectors, and does some in wider lanes.
    return _LINKAGE_BYTES + routine.stack_bytes + scalar_spills + vector_spills * 3 // 2


def _vector_bytes(opcode: str, line: str) -> int:
    """Of the instruction's result. A mask is as large as what was compared."""
    types = _VECTOR.findall(line.rpartition(" to ")[2])
    if not types or opcode == "extractelement":
        return 0
    lanes, lane = types[-1 if opcode == "select" else 0]
    return int(types[-1][0] if opcode == "shufflevector" else lanes) * _LANE_BYTES.get(lane, _WIDEST_LANE)


def _most_live_bytes(lines: list[str], vectors: dict[str, tuple[int, int]]) -> int:
    """`vectors` has the line and the size of each."""
    if not vectors:
        return 0
    last_use = {name: index for index, line in enumerate(lines) for name in _VALUE.findall(line)}
    changes = [0] * len(lines)
    for name, (index, size) in vectors.items():
        changes[index] += size
        changes[last_use[name]] -= size
    return max(accumulate(changes))


def _register_bytes(machine: Machine) -> int:
    return 32 * 64 if machine.has("avx512f") else 16 * 32 if machine.has("avx2") else 16 * 16
