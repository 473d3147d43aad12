"""Shows which vector loops really run. Code that is compiled here reports the first chunk that each one stores."""

import os
import re
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

from sprue.backend.build import build
from sprue.check.program import check
from sprue.llvm import ir
from sprue.lower.vectorise import partial_stores, streaming
from sprue.lower.vectorise.chunk import Chunk
from sprue.syntax.source import Source
from support.tools import call

_WRITE = ir.function("write", ir.I64, ir.I32, ir.PTR, ir.I64)


def report_once(builder, kind):
    function = re.sub(r"^sprue\.fn\.|(\.(\d+|x86-64-v\d))+$", "", builder.callee.symbol)
    line, name = f"chunk: {function}: {kind}\n".encode(), f"reported.{len(builder.module.globals)}"
    builder.module.globals.append(f'@"{name}" = internal global [{len(line)} x i8] c{ir.quoted(line)}')
    text = ir.address_of(name)
    with builder.when(builder.icmp("ne", builder.load(ir.I8, text, 1), 0)):
        builder.call(_WRITE, [ir.constant(ir.I32, 2), text, ir.word(len(line))])
        builder.store(ir.zero(ir.I8), text, 1)


@contextmanager
def reporting():
    commit, stream, walk = Chunk.commit, streaming.store_past_caches, partial_stores.store_one_by_one

    def commit_and_report(chunk, *arguments):
        commit(chunk, *arguments)
        report_once(chunk.builder, "screened" if chunk.is_screened else "exact")

    def stream_and_report(builder, *arguments):
        stream(builder, *arguments)
        report_once(builder, "streamed")

    def walk_and_report(masks, *arguments):
        walk(masks, *arguments)
        report_once(masks.builder, "walked")

    with (
        patch.object(partial_stores, "store_one_by_one", walk_and_report),
        patch.object(Chunk, "commit", commit_and_report),
        patch.object(streaming, "store_past_caches", stream_and_report),
    ):
        yield


def reports(errors):
    """The function and the kind of each vector loop that ran."""
    return set(re.findall(r"^chunk: (.*): (\w+)$", errors, re.M))


def functions(errors):
    return {function for function, _ in reports(errors)}


def build_reporting(text, destination, machine, emit="exe"):
    with reporting():
        code = build(check(Source("test.sprue", text)), machine.target, 3, emit)
    destination.write_bytes(code)
    os.chmod(destination, 0o700)
    return destination


class Run(NamedTuple):
    lines: list[str]
    vectorised: set[str]


def run(text, machine, folder):
    done = call(*machine.runner, build_reporting(text, folder / "program", machine))
    assert done.returncode == 0, done.stderr
    return Run(done.stdout.splitlines(), functions(done.stderr))
