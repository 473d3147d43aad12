"""Conversions with a narrow type or a rounding, against the reference: folded, from the emitters, and in loops.

There are thousands. The machines share them out here, and `scripts/exhaustive pairs` gives one machine all.
"""

import pytest

from formats import cases
from formats.cases import CHUNK, Case, between
from support import chunks, formats
from support.formats import NARROW, NARROW_FLOATS
from support.machines import ARCHITECTURES, MACHINES, x86

LEVELS = [x86("x86-64"), x86("x86-64-v2", "sse4.2"), x86("x86-64-v3", "avx2", "f16c"), *ARCHITECTURES]
FROM_16_BITS = between(("f16", "bf16"), NARROW) + [case for case in cases.ROUNDED if {*case[:2]} == {"f16", "bf16"}]
EACH_PAIR = [case for case in cases.FROM_NARROW if case[2:] == ("as", None)]
# Every sequence that a machine chooses for itself. The other conversions only put these together.
SEQUENCES = [
    *(case for case in between(["f32"], NARROW_FLOATS) if case.mode == "as" or not case.rounding),
    *(Case(source, "f32") for source in NARROW_FLOATS),
    *(
        case
        for case in cases.ROUNDED
        if case.mode == "as"
        and f"{case.source} {case.target}"
        in ["f32 f16", "f32 bf16", "f64 f32", "i32 f32", "u32 f32", "i64 f64", "u64 f64", "f32 i8", "f64 i64"]
    ),
]


def share(listed, machine, shares):
    """The count is coprime to that of the forms, so each share has some of every form."""
    return listed[[each.values[0] for each in LEVELS].index(machine) :: shares]


@pytest.mark.parametrize("machine", LEVELS)
def test_vectors(machine, tmp_path):
    listed = SEQUENCES + share(FROM_16_BITS, machine, 5) + share(EACH_PAIR, machine, 5) + share(cases.ALL, machine, 101)
    assert not cases.wrong_when_emitted(machine, listed, cases.full_lanes(machine), tmp_path, level=1)


@pytest.mark.parametrize("machine", [LEVELS[0], *ARCHITECTURES])
def test_scalars(machine, tmp_path):
    assert not cases.wrong_when_emitted(machine, SEQUENCES + share(cases.ALL[7:], machine, 101), 1, tmp_path)


def test_folded():
    for number, case in enumerate(SEQUENCES + cases.ALL[::11]):
        stride = len(formats.inputs(*case[:2])) // 50 | 1
        assert not cases.wrong_when_folded(case, stride, number)


@pytest.mark.parametrize("machine", MACHINES)
def test_loops(machine, tmp_path):
    """The inputs have every pattern in their spare bits, and a result must have none."""
    listed = [
        Case("f32", "f8e4m3fn"),
        Case("bf16", "f8e5m2", "saturate", "floor"),
        Case("f32", "i4", "as", "away"),
        Case("f32", "f6e2m3fn", "checked"),
        Case("f32", "f16", "as", "ceil"),
        Case("i4", "f32"),
        Case("i2", "u4", "exact"),
        Case("f4e2m1fn", "i2", "as", "floor"),
        *(
            case
            for case in share(cases.ALL, machine, 601)
            if case.can_be_written and "128" not in case.source + case.target
        ),
    ]
    program = cases.link(
        machine, chunks.build_reporting(cases.loops(listed), tmp_path / "loops.o", machine, "obj"), len(listed)
    )
    wrong, reports = cases.run(machine, program, listed, CHUNK + 37)
    assert not wrong
    assert chunks.functions(reports) >= {f"loop{number}" for number in range(8)}
