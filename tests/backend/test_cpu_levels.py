"""A default build runs on every x86-64 CPU, and takes the best version of each hot loop that the CPU has."""

import re
from unittest.mock import patch

import pytest

from sprue.backend.build import build
from sprue.backend.targets import host_target, resolve_target
from sprue.check.program import check
from sprue.lower.vectorise.chunk import Chunk
from sprue.syntax.source import Source
from support import chunks
from support.tools import call, needs

pytestmark = [
    needs("cc", "qemu-x86_64"),
    pytest.mark.skipif(host_target().architecture != "x86_64", reason="only x86-64 has levels"),
]

LIBRARY = """
fn halved(lanes: vec[16]f32, times: i32): vec[16]f32 {
    if times == 0 { return lanes; }
    return halved(lanes * 0.5, times - 1) + halved(lanes * 0.0, times - 1);
}
export fn total(count: size): u64 {
    var levels: [300]f32;
    var pixels: [300]u8;
    for i in 0..count { levels[i] = i as f32 * 1.5 - 20.0; }
    for i in 0..count { pixels[i] = levels[i] as u8; }
    var sum: u64 = 0;
    for i in 0..count { sum += pixels[i]; }
    // Wide vectors go in other registers on each level, and here they cross between a version and its callers.
    var lanes: vec[16]f32 = 64;
    for i in 0..count { lanes += 1.0; }
    for i in 0..count div 100 { for j in 0..count { pixels[j] = lanes[15] as u8; } lanes = halved(lanes, 1); }
    return sum + lanes[15] as u64 + pixels[0];
}
"""
COUNT = 299
EXPECTED = sum(max(0, min(int(i * 1.5 - 20), 255)) for i in range(COUNT)) + (64 + COUNT) // 4 + (64 + COUNT) // 2
CALLER = (
    f'#include <stdio.h>\nunsigned long total(unsigned long);\nint main(void) {{ printf("%lu\\n", total({COUNT})); }}\n'
)
HOST = host_target().machine
HOST_LEVEL = "x86_64_v4" if HOST.has("avx512bw", "avx512vl") else "x86_64_v3" if HOST.has("avx2", "bmi2") else "x86_64"
LEVELS = {
    "qemu64": "x86_64",
    "Nehalem": "x86_64",
    "SandyBridge": "x86_64",
    "Haswell": "x86_64_v3",
    "Haswell,-xsave": "x86_64",
    "Haswell,-bmi2": "x86_64",
    None: HOST_LEVEL,
}


def built(text, emit, cpu=None):
    return build(check(Source("levels.sprue", text)), resolve_target(None, cpu), 3, emit)


@pytest.mark.parametrize("emit", ["exe", "shared", "obj"])
def test_each_cpu_runs_its_own_version(emit, tmp_path):
    def report_the_cpu(chunk, *arguments, commit=Chunk.commit):
        commit(chunk, *arguments)
        chunks.report_once(chunk.builder, chunk.builder.machine.cpu.replace("-", "_"))

    program = tmp_path / "program"
    with patch.object(Chunk, "commit", report_the_cpu):
        code = built(LIBRARY + f"print(total(@opaque({COUNT})));" * (emit == "exe"), emit)
    if emit == "exe":
        program.write_bytes(code)
        program.chmod(0o700)
    else:
        (library := tmp_path / ("total.so" if emit == "shared" else "total.o")).write_bytes(code)
        linked = call("cc", "-x", "c", "-", "-x", "none", library, "-o", program, "-nodefaultlibs", "-lc", input=CALLER)
        assert linked.returncode == 0, linked.stderr
    for cpu, level in LEVELS.items():
        done = call(*(("qemu-x86_64", "-cpu", cpu) if cpu else ()), program)
        assert (done.returncode, done.stdout) == (0, f"{EXPECTED}\n"), cpu
        assert {kind for _, kind in chunks.reports(done.stderr)} == {level}, cpu


@pytest.mark.parametrize(("cpu", "registers"), [("x86-64", {"xmm"}), ("x86-64-v3", {"xmm", "ymm"})])
def test_a_named_cpu_builds_one_version(cpu, registers):
    assembly = built(LIBRARY, "asm", cpu).decode()
    assert set(re.findall(r"%([xyz]mm)", assembly)) == registers
    assert "cpuid" not in assembly


def test_a_program_without_a_hot_loop_asks_nothing_of_the_cpu():
    assert b"cpuid" not in built("for word in args() { print(word); }", "asm")
