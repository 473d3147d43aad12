import platform
import re
import shlex
import sys

import pytest

from sprue.backend.elf import undefined_symbols
from sprue.backend.jit import is_in_c_library
from support.forking import forked_sprue
from support.machines import ARCHITECTURES
from support.tools import ROOT, build, call, needs

TOUR = ROOT / "examples" / "tour.sprue"
HIDE_ZIG = "import sys; sys.modules['ziglang'] = None; from sprue.cli import main; main()"


@needs("cc", "readelf")
@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_an_executable_needs_only_libc_and_libm(tmp_path, level):
    text = (
        TOUR.read_text()
        + "let w = @opaque(i128.max); print(w div 3, w as f16, @opaque(1e30) as u128, sin(level) as bf16 % 2);"
    )
    undefined = undefined_symbols(build(text, tmp_path / "tour.o", "--emit", "obj", level).read_bytes())
    assert "free" in undefined
    assert all(map(is_in_c_library, undefined - {"_GLOBAL_OFFSET_TABLE_"}))
    needed = re.findall(r"NEEDED.*\[(.*)\]", call("readelf", "-d", build(text, tmp_path / "tour", level)).stdout)
    assert sorted(needed) == ["libc.so.6", "libm.so.6"]


def test_the_jit_needs_no_c_compiler(tmp_path):
    done = call(
        sys.executable, "-c", HIDE_ZIG, "eval", "1.5 + 1", env={"PATH": str(tmp_path), "SPRUE_CACHE_DIR": str(tmp_path)}
    )
    assert done.stdout == "2.5\n"


def test_with_no_linker_the_error_says_what_to_install(tmp_path):
    done = call(sys.executable, "-c", HIDE_ZIG, "build", TOUR, cwd=tmp_path, env={"PATH": str(tmp_path), "CC": ""})
    assert done.returncode == 1
    assert "install gcc" in done.stderr
    assert "ziglang" in done.stderr


@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_zig_links_when_there_is_no_c_compiler(tmp_path, machine):
    pytest.importorskip("ziglang")
    options, runner, _ = machine
    environment = {"PATH": str(tmp_path), "CC": ""}
    text = 'print(@opaque(300.5) as u8, cos(0), read_file(""), write_file("", ""));'
    done = forked_sprue("build", "-", "-o", tmp_path / "out", *options, input=text, env=environment)
    assert done.returncode == 0, done.stderr
    assert call(*runner, tmp_path / "out").stdout == "255 1.0 none false\n"
    assert b"sprue.runtime.core.print_line" in (tmp_path / "out").read_bytes()


@needs("cc")
def test_cc_may_have_arguments(tmp_path):
    done = forked_sprue("build", TOUR, "-o", tmp_path / "tour", env={"CC": f"cc -Wl,-Map={tmp_path}/map"})
    assert done.returncode == 0
    assert (tmp_path / "map").exists()


@pytest.mark.parametrize(
    ("linker", "cause"), [("false", "failed"), ("true", "failed"), ("no-such-cc", "not a program"), ("'", "$CC")]
)
def test_a_failed_link_leaves_the_outputs_as_they_were(tmp_path, linker, cause):
    for name in ("out", "out.h"):
        (tmp_path / name).write_text("old")
    done = forked_sprue("build", TOUR, "-o", "out", "--header", "out.h", env={"CC": linker}, cwd=tmp_path)
    assert done.returncode == 1
    assert cause in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old", "out.h": "old"}


COUNTER = 'static runs: i32 = 0; runs += 1; print("loaded"); export fn count(): i32 { return runs; }'


@pytest.mark.parametrize("machine", ARCHITECTURES)
@pytest.mark.parametrize("linker", ["bfd", "gold", "zig"])
def test_a_library_runs_its_top_level_once(tmp_path, machine, linker):
    options, runner, compiler = machine
    command = [compiler, f"-fuse-ld={linker}"]
    if linker == "zig":
        pytest.importorskip("ziglang")
        triple = options[1] if runner else f"{platform.machine()}-linux-gnu"
        command = [sys.executable, "-m", "ziglang", "cc", "-target", triple]
    command.append("-Wl,--gc-sections")
    environment = {"CC": shlex.join(command)}
    (tmp_path / "main.c").write_text("int count(void); int main(void) { return count(); }")
    assert call(compiler, "-c", "main.c", cwd=tmp_path).returncode == 0
    for emit, library in (("obj", tmp_path / "count.o"), ("shared", tmp_path / "libcount.so")):
        done = forked_sprue("build", "-", "--emit", emit, "-o", library, *options, input=COUNTER, env=environment)
        assert done.returncode == 0, done.stderr
        done = call(*command, "main.o", library, "-o", "main", cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        done = call(*runner, tmp_path / "main", env={"LD_LIBRARY_PATH": str(tmp_path)})
        assert (done.stdout, done.returncode) == ("loaded\n", 1), emit
