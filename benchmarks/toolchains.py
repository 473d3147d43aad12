"""Builds kernels with Sprue and with each peer. A kernel is the address of a C function that takes slices."""

from __future__ import annotations

import ctypes
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from measuring import optional

NATIVE, V3 = "native", "x86-64-v3"
SPRUE, CLANG, GCC, RUSTC, NUMBA = "Sprue", "clang-22", "gcc", "rustc", "Numba"
PEERS = (CLANG, GCC, RUSTC, NUMBA)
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


def missing_peers() -> list[str]:
    return [tool for tool in PEERS if not is_installed(tool)]


def version(tool: str) -> str:
    text = optional("numba").__version__ if tool == NUMBA else _run([tool, "--version"]).splitlines()[0]
    return f"{tool} {re.findall(r'[0-9]+[.][0-9]+[.][0-9]+', text)[0]}"


def _run(command: Sequence[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"`{' '.join(command)}` failed:\n{done.stderr}")
    return done.stdout


def shared_library(command: Sequence[str], source: str, suffix: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        file, library = Path(folder, f"kernels{suffix}"), os.path.join(folder, "kernels.so")
        file.write_text(source)
        _run([*command, str(file), "-o", library, *(["-lm"] if suffix == ".c" else [])])
        return ctypes.CDLL(library)


def address(library: ctypes.CDLL, name: str) -> int:
    return ctypes.cast(library[name], ctypes.c_void_p).value or 0


def libraries(tool: str, source: str, cpu: str) -> Iterator[ctypes.CDLL]:
    """One build for each set of flags that may be the tool's best; none if it is not installed."""
    if tool == SPRUE:
        command = [sys.executable, "-P", "-m", "sprue", "build", "--emit=shared", f"--cpu={cpu}"]
        yield shared_library(command, source, ".sprue")
    elif tool == RUSTC and is_installed(tool):
        command = [tool, "--edition=2021", "--crate-type=cdylib", *RUST_FLAGS, f"-Ctarget-cpu={cpu}"]
        yield shared_library(command, source, ".rs")
    elif is_installed(tool):
        has_choice = cpu == NATIVE and "avx512f" in cpu_flags()
        widths = [[f"-mprefer-vector-width={bits}"] for bits in (256, 512)] if has_choice else [[]]
        helpers = ["--rtlib=compiler-rt"] if tool == CLANG else []  # older libgcc has none for bf16
        for width in widths:
            yield shared_library([tool, "-shared", "-fPIC", *C_FLAGS, f"-march={cpu}", *width, *helpers], source, ".c")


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
