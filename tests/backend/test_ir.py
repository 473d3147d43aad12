"""The writer of LLVM IR, and what lowering asks of it."""

import re

import pytest

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import resolve_target
from sprue.casts.numeric import emit_numeric
from sprue.check.program import check
from sprue.conversions.modes import Mode
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.locations import Detail
from sprue.llvm.module import Module
from sprue.lower import entries
from sprue.lower.program import empty_program, lowering
from sprue.lower.representation import register_type
from sprue.lower.units.unit import Options
from sprue.syntax.source import Source
from sprue.types.scalars import F32, I32, Type

BASELINE = resolve_target("x86_64-linux-gnu", "x86-64")


def test_each_function_has_its_own_machine():
    module = Module(BASELINE.machine)
    for name, cpu in (("old", "x86-64"), ("new", "x86-64-v3")):
        machine = resolve_target("x86_64-linux-gnu", cpu).machine
        builder = Builder(module, ir.function(name, ir.VOID, ir.PTR), "", machine=machine)
        floats = builder.load(ir.vector(ir.FLOAT, 8), *builder.arguments)
        builder.store(emit_numeric(builder, floats, F32, I32, Mode.AS)[0], *builder.arguments)
        builder.ret()
    old, new = compile_ir(str(module), BASELINE, 3, "asm").decode().split("\nnew:")
    assert "\tcvttps2dq" in old and "ymm" not in old
    assert re.search(r"vcvttps2dq\s+.*ymm", new)


def test_instructions_carry_their_source_lines():
    program = check(
        Source("lines.sprue", "fn f(x: f32): u8 {\n    let y = x * 2;\n    return y as! u8;\n}\nprint(f(1));")
    )
    with lowering(program, BASELINE.machine, Options(links_runtime=True, detail=Detail.LINES)) as unit:
        entries.add_main(unit)
    assembly = compile_ir(str(unit.module), BASELINE, 0, "asm").decode()
    assert '"lines.sprue"' in assembly
    for opcode, place in (("mulss|addss", ("2", "13")), ("cvttss2si", ("3", "12"))):
        before = assembly[: re.search(opcode, assembly).start()]
        assert re.findall(r"\.loc\s+\d+ (\d+) (\d+)", before)[-1] == place


@pytest.mark.parametrize("links_runtime", [False, True])
@pytest.mark.parametrize("arguments", [[], [ir.TRUE], [ir.word(1), ir.word(1)]])
def test_a_call_into_the_runtime_must_match_its_declaration(links_runtime, arguments):
    options = Options(links_runtime=links_runtime)
    with (
        pytest.raises(AssertionError, match="write_signed"),
        lowering(empty_program(""), BASELINE.machine, options) as unit,
    ):
        entries.add_guarded(unit, "entry", lambda frame, _: frame.runtime("core.write_signed", *arguments))


def test_operands_must_agree_and_an_unknown_type_has_no_register():
    builder = Builder(Module(BASELINE.machine), ir.function("f", ir.VOID))
    with pytest.raises(AssertionError, match="beside"):
        builder.binary("add", ir.word(1), ir.constant(ir.I32, 1))
    with pytest.raises(AssertionError, match="no representation"):
        register_type(Type("novel"))
