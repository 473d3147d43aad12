"""From IR text to machine code."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sprue.backend.codegen import compile_ir
from sprue.backend.errors import BuildError
from sprue.backend.targets import host_target, resolve_target

X86 = resolve_target("x86_64-linux-gnu", "x86-64-v3")
ARM = resolve_target("aarch64-linux-gnu", None)

LOOP = """
define void @double(ptr %data, i64 %count) {
entry:
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  %address = getelementptr inbounds float, ptr %data, i64 %index
  %old = load float, ptr %address
  %new = fadd float %old, %old
  store float %new, ptr %address
  %next = add nuw i64 %index, 1
  %more = icmp ult i64 %next, %count
  br i1 %more, label %loop, label %done
done:
  ret void
}
"""
STRAIGHT_LINE = (
    "define void @double(ptr %data) {\n"
    + "".join(
        f"%p{n} = getelementptr float, ptr %data, i64 {n}\n%x{n} = load float, ptr %p{n}\n"
        f"%y{n} = fadd float %x{n}, %x{n}\nstore float %y{n}, ptr %p{n}\n"
        for n in range(4)
    )
    + "ret void\n}"
)


def returning(number: int) -> str:
    return f"define i32 @f{number}() {{ ret i32 {number} }}"


def test_objects_are_for_the_target() -> None:
    for target, elf_machine in ((X86, 62), (ARM, 183)):
        data = compile_ir(LOOP, target, 2, "obj")
        assert (data[:4], data[18]) == (b"\x7fELF", elf_machine)


def test_the_module_gets_its_triple_and_layout() -> None:
    text = compile_ir("define i128 @f(ptr %p) { %x = load i128, ptr %p\nret i128 %x }", ARM, 0, "llvm")
    assert b'target triple = "aarch64-unknown-linux-gnu"' in text
    assert b"align 16" in text


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("text", [LOOP, STRAIGHT_LINE], ids=["loop", "straight line"])
def test_vectorisation_starts_at_level_2(text: str, level: int) -> None:
    assert (b" x float>" in compile_ir(text, X86, level, "llvm")) == (level >= 2)


def test_code_is_position_independent() -> None:
    assert b"@GOTPCREL" in compile_ir("@x = external global i32\ndefine ptr @f() { ret ptr @x }", X86, 2, "asm")


@pytest.mark.parametrize("text", ["nonsense", "define i32 @f() { %x = add i32 %x, 1\nret i32 %x }"])
def test_bad_ir_is_an_error(text: str) -> None:
    with pytest.raises(BuildError, match="internal compiler error"):
        compile_ir(text, X86, 3, "obj")


def test_threads_get_the_same_code() -> None:
    def build(number: int) -> bytes:
        return compile_ir(returning(number), (X86, ARM)[number % 2], number % 4, "obj")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(build, range(48))) == list(map(build, range(48)))


def test_compiling_does_not_leak_the_pass_manager() -> None:
    def resident_after(modules: int) -> int:
        for number in range(modules):
            compile_ir(returning(number), host_target(), 3, "obj")
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before = resident_after(20)
    assert resident_after(300) - before < 300 * 15_000
