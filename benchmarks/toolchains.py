"""Builds kernels with Sprue and with each peer. A kernel is the address of a C function that takes slices."""

from __future__ import annotations

import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from measuring import optional, results_folder

DEFAULT, NATIVE, V3 = "default", "native", "x86-64-v3"
SPRUE, CLANG, GCC, RUSTC, NUMBA = "Sprue", "clang-22", "gcc", "rustc", "Numba"
PEERS = (CLANG, GCC, RUSTC, NUMBA)
NODE = "node"
SPRUE_COMMAND = (sys.executable, "-P", "-m", "sprue")
# Without errno and floating-point traps, C compilers may vectorise `rint` and comparisons. Results are unchanged.
C_FLAGS = ("-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off")
RUST_FLAGS = ("-Copt-level=3", "-Cpanic=abort", "-Ccodegen-units=1")


@cache
def cpu_flags() -> frozenset[str]:
    found = re.search(r"^(?:flags|Features)\s*:(.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return frozenset(found[1].split() if found else ())


def runnable_cpus() -> list[str]:
    return [NATIVE, V3] if cpu_flags() >= {"avx2", "bmi2", "f16c", "fma"} else [NATIVE]


def is_installed(tool: str) -> bool:
    return bool(optional("numba") if tool == NUMBA else shutil.which(tool))


def missing(*tools: str) -> list[str]:
    return [tool for tool in tools if not is_installed(tool)]


@cache
def _banner(tool: str) -> str:
    return _run([tool, "--version"])


def version(tool: str) -> str:
    text = optional("numba").__version__ if tool == NUMBA else _banner(tool)
    return f"{tool} {re.findall(r'[0-9]+[.][0-9]+[.][0-9]+', text)[0]}"


def _run(command: Sequence[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"`{' '.join(command)}` failed:\n{done.stderr}")
    return done.stdout


def build_sprue(source: Path, output: Path, *options: str) -> None:
    _run([*SPRUE_COMMAND, "build", *options, str(source), "-o", str(output)])


def build_peer(command: Sequence[str], source: str, suffix: str) -> Path:
    """Kept for as long as the tool, its flags, the source and this CPU stay the same."""
    key = repr((list(command), _banner(command[0]), source, sorted(cpu_flags()), get_host_cpu_name()))
    kept = results_folder() / "builds" / hashlib.sha256(key.encode()).hexdigest()
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=kept.parent) as folder:
            file, output = Path(folder, f"kernels{suffix}"), Path(folder, "built")
            file.write_text(source)
            _run([*command, str(file), "-o", str(output), *(["-lm"] if suffix == ".c" else [])])
            output.replace(kept)
    return kept


def _sprue_library(source: str, *options: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        file, library = Path(folder, "kernels.sprue"), Path(folder, "kernels.so")
        file.write_text(source)
        build_sprue(file, library, "--emit=shared", *options)
        return ctypes.CDLL(str(library))


def peer_library(command: Sequence[str], source: str, suffix: str) -> ctypes.CDLL:
    return ctypes.CDLL(str(build_peer(command, source, suffix)))


def address(library: ctypes.CDLL, name: str) -> int:
    return ctypes.cast(library[name], ctypes.c_void_p).value or 0


def libraries(tool: str, source: str, cpu: str) -> Iterator[ctypes.CDLL]:
    """One build for each set of flags that may be the tool's best; none if it is not installed."""
    if tool == SPRUE:
        yield _sprue_library(source, *([] if cpu == DEFAULT else [f"--cpu={cpu}"]))
    elif tool == RUSTC and is_installed(tool):
        target = [] if cpu == DEFAULT else [f"-Ctarget-cpu={cpu}"]
        yield peer_library([tool, "--edition=2021", "--crate-type=cdylib", *RUST_FLAGS, *target], source, ".rs")
    elif is_installed(tool):
        has_choice = cpu == NATIVE and "avx512f" in cpu_flags()
        widths = [[f"-mprefer-vector-width={bits}"] for bits in (256, 512)] if has_choice else [[]]
        helpers = ["--rtlib=compiler-rt"] if tool == CLANG else []  # older libgcc has none for bf16
        for width in widths:
            yield peer_library([tool, "-shared", "-fPIC", *C_FLAGS, f"-march={cpu}", *width, *helpers], source, ".c")


def sprue_and_rust(stem: Path) -> dict[str, ctypes.CDLL]:
    """The default builds of a program that is written in both."""
    sources = {SPRUE: stem.with_suffix(".sprue"), RUSTC: stem.with_suffix(".rs")}
    return {tool: each for tool, path in sources.items() for each in libraries(tool, path.read_text(), DEFAULT)}


def with_slices(library: ctypes.CDLL, symbol: str, *arrays: Any) -> Callable[[], int]:
    function = library[symbol]
    function.restype = ctypes.c_uint64
    slices = [(each.ctypes.data_as(ctypes.c_void_p), ctypes.c_size_t(each.size)) for each in arrays]
    return partial(function, *(part for each in slices for part in each))


def choose_numba_cpu(cpu: str) -> None:
    """Numba reads this once, so each CPU needs a process of its own."""
    if cpu != NATIVE:
        os.environ.update(NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")


_numba_kernels: list[Any] = []  # their code lives as long as they do


def numba_kernel(function: Callable[..., None], dtypes: Sequence[str]) -> int:
    """Compile a function of contiguous arrays, which the kernel takes as slices."""
    numba = optional("numba")
    numbers = range(len(dtypes))
    parameters = ", ".join(f"data{each}, length{each}" for each in numbers)
    arrays = ", ".join(f"carray(data{each}, length{each})" for each in numbers)
    inner = numba.njit(function, error_model="numpy", inline="always")
    wrapper = eval(f"lambda {parameters}: inner({arrays})", {"inner": inner, "carray": numba.carray})
    types = [part for dtype in dtypes for part in (numba.types.CPointer(getattr(numba, dtype)), numba.intp)]
    _numba_kernels.append(numba.cfunc(numba.void(*types), error_model="numpy")(wrapper))
    return int(_numba_kernels[-1].address)
