"""Builds a batch of signatures with Sprue and with each C compiler, and runs them together."""

import shutil
import sys

from sprue.backend.build import build
from sprue.backend.header import c_header
from sprue.backend.targets import resolve_target
from sprue.check.program import check
from sprue.syntax.source import Source
from support.tools import call


def _clang():
    """Any from 18 on, since older ones pass `__int128` against the convention. zig has one."""
    for name in (*(f"clang-{version}" for version in range(30, 17, -1)), "clang"):
        if shutil.which(name) and int(call(name, "-dumpversion").stdout.split(".")[0]) >= 18:
            return [name]
    return [sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=all"]


def disagreements(batch, machine, level, folder, peers=("gcc", "clang", "header")):
    """What each peer's run printed, where that is not just the number of checks that were due."""
    target = resolve_target(machine.options[1] if machine.runner else None, None)
    program = check(Source("signatures.sprue", batch.in_sprue()))
    (folder / "signatures.sprue").write_text(batch.in_sprue())
    (folder / "sprue.o").write_bytes(build(program, target, level, "obj"))
    (folder / "sprue.h").write_text(c_header(program))
    found = {}
    for peer in peers:
        (folder / f"{peer}.c").write_text(batch.in_c("sprue.h" if peer == "header" else None))
        triple = target.triple.replace("-unknown", "")
        compiler = [*_clang(), "-target", triple] if peer == "clang" else [machine.c_compiler]
        for command in (
            [*compiler, "-w", "-fPIC", "-fno-strict-aliasing", "-c", f"{peer}.c", "-o", f"{peer}.o"],
            [machine.c_compiler, f"{peer}.o", "sprue.o", "-o", peer],
        ):
            done = call(*command, cwd=folder)
            assert done.returncode == 0, done.stderr[:3000]
        done = call(*machine.runner, folder / peer)
        if (done.stdout, done.returncode) != (f"{batch.checks} checks\n", 0):
            found[peer] = f"{done.stdout}status {done.returncode}"
    return found
