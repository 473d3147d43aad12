"""The machines that compiled programs are tested on."""

from typing import NamedTuple

import pytest

from sprue.backend.targets import host_target, resolve_target
from support.tools import needs


class Machine(NamedTuple):
    options: tuple[str, ...]
    runner: tuple[str, ...] = ()
    c_compiler: str = "cc"

    @property
    def target(self):
        options = dict(zip(self.options[::2], self.options[1::2], strict=True))
        return resolve_target(options.get("--target"), options.get("--cpu"))


def x86(cpu, *features):
    can_run = host_target().architecture == "x86_64" and host_target().machine.has(*features)
    skip = pytest.mark.skipif(not can_run, reason=f"this CPU cannot run {cpu} code")
    return pytest.param(Machine(("--cpu", cpu)), id=cpu, marks=[needs("cc"), skip])


AARCH64 = Machine(
    ("--target", "aarch64-linux-gnu"), ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"), "aarch64-linux-gnu-gcc"
)
needs_aarch64 = needs("qemu-aarch64", "aarch64-linux-gnu-gcc")
ARCHITECTURES = [
    pytest.param(Machine(("--cpu", "native")), id="native", marks=needs("cc")),
    pytest.param(AARCH64, id="aarch64", marks=needs_aarch64),
]
MACHINES = [x86("x86-64"), x86("x86-64-v3", "avx2", "f16c"), *ARCHITECTURES]
