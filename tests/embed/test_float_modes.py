"""Another library's floating-point modes change no result, and are there again after each call."""

import platform
import sys

import pytest

from sprue.backend.codegen import compile_ir
from sprue.backend.targets import resolve_target
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.module import Module
from sprue.lower.abi import float_modes
from support.machines import AARCH64, needs_aarch64
from support.tools import call

MODES = {
    # The x87's control word and MXCSR.
    "x86_64": {"upward": (0x0B7F, 0x5F80), "flushing and downward": (0x077F, 0xBFC0), "trapping": (0x0372, 0x1900)},
    "aarch64": {"upward": (0x0040_0000,), "flushing and downward": (0x0180_0000,)},  # FPCR; few CPUs can trap
}[platform.machine()]
SCRIPT = """
import ctypes, pickle, struct, sys
import numpy as np
import sprue

libm = ctypes.CDLL("libm.so.6")
def modes():
    libm.fegetenv(state := ctypes.create_string_buffer(32))
    if len(wanted) == 1:
        return struct.unpack_from("<I", state)
    control, status = struct.unpack("<H26xI", state)
    return control, status & ~0x3F

def bits(number):
    return struct.pack(">d", number).hex()

def attempt(work):
    try:
        result = work()
    except sprue.CastError as error:
        result = str(error), bits(error.value)
    except sprue.Trap as trap:
        result = trap.message
    assert modes() == wanted
    print(result)

thirds, tiny = np.array([1 / 3, -1 / 3, 2.0**-149, 1e300]), np.array([2.0**-149], "f4")
many, least = np.tile(thirds, 1 << 20), 2.0**-149
wanted = tuple(map(int, sys.argv[1:]))
is_x86 = len(wanted) == 2
libm.fesetenv(struct.pack("<H6xH18xI", wanted[0], 0xFFFF, wanted[1]) if is_x86 else struct.pack("<I4x", *wanted))
attempt(lambda: sprue.cast(thirds, "float32").tobytes().hex())
attempt(lambda: {row.tobytes().hex() for row in np.unique(sprue.cast(many, "float32", threads=2).view("V16"))})
attempt(lambda: sprue.cast(tiny, "int32", mode="exact"))
attempt(lambda: sprue.cast(tiny.repeat(4)[::2], "int32", mode="exact"))
module = sprue.compile('''
    extern fn fesetround(mode: i32): i32;
    export fn same(x: f32): f32 { return x; }
    export fn divide(x: f64, y: f64): f64 { return x / y; }
    export fn folded(): f64 { return sqrt(2.0); }
    export fn fail() { fesetround(%d); panic("no"); }''' % (0xC00 if is_x86 else 0xC00000))
attempt(lambda: [bits(module.same(x)) for x in (least, *thirds[:2].tolist())])
attempt(lambda: [bits(module.divide(*pair)) for pair in ((1, 10), (1, 3), (1, 0))])
attempt(lambda: bits(pickle.loads(pickle.dumps(module)).folded()))
attempt(module.fail)
attempt(lambda: bits(sprue.evaluate("@opaque(1e-45 as f32) * @opaque(1.25 as f32)")))
"""
THIRDS = "abaaaa3eabaaaabe010000000000807f"
LEAST = "36a0000000000000"
INEXACT = ("1.401298464324817e-45 at index 0 has no exact value in int32", LEAST)
EXPECTED = [
    THIRDS,
    {THIRDS},
    INEXACT,
    INEXACT,
    [LEAST, "3fd5555560000000", "bfd5555560000000"],
    ["3fb999999999999a", "3fd5555555555555", "7ff0000000000000"],
    "3ff6a09e667f3bcd",
    "no",
    LEAST,
]


@pytest.mark.parametrize("modes", MODES)
def test_every_call_runs_in_the_default_modes(tmp_path, modes):
    cold = {"SPRUE_CACHE_DIR": str(tmp_path)} if modes == "trapping" else {}
    done = call(sys.executable, "-c", SCRIPT, *MODES[modes], env=cold)
    assert (done.stdout.splitlines(), done.returncode) == (list(map(str, EXPECTED)), 0), done.stderr


@needs_aarch64
def test_the_modes_are_exchanged_on_aarch64(tmp_path):
    target = resolve_target("aarch64-linux-gnu", None)
    builder = Builder(Module(target.machine), ir.function("exchange", ir.I64, ir.I64), linkage="")
    builder.ret(float_modes.exchange(builder, *builder.arguments))
    (tmp_path / "exchange.o").write_bytes(compile_ir(str(builder.module), target, 3, "obj"))
    (tmp_path / "main.c").write_text("""#include <fenv.h>
        long exchange(long);
        int main(void) {
            fesetround(FE_UPWARD);
            long callers = exchange(0);
            int inside = fegetround();
            return exchange(callers) != 0 || inside != FE_TONEAREST || fegetround() != FE_UPWARD;
        }""")
    assert call(AARCH64.c_compiler, "main.c", "exchange.o", "-lm", "-o", "main", cwd=tmp_path).returncode == 0
    assert call(*AARCH64.runner, tmp_path / "main").returncode == 0
