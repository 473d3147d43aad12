"""Runs a command in a copy of a process that has the compiler loaded, since loading takes longer than most tests.

It cannot show what a command fails to import, or imports needlessly. So each command's own tests start a new process.
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

from sprue.cli import main

_TIMEOUT = 300


@cache
def _server():
    from multiprocessing import forkserver

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.preloading", __name__])
    with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[1])):
        forkserver.ensure_running()
    return context


def _run(arguments, environment, streams, folder, memory):
    os.chdir(folder)
    if memory:
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(streams):
        os.dup2(os.open(path, os.O_WRONLY if descriptor else os.O_RDONLY), descriptor)
    sys.argv, sys.stdin = ["sprue", *arguments], open(0, encoding="utf-8")  # noqa: SIM115
    main()


def forked_sprue(*arguments, input="", env=None, cwd=".", memory=None):
    """`memory` limits its address space, in bytes."""
    environment = {**os.environ, **(env or {})}
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        for path, text in zip(streams, (input, "", ""), strict=True):
            path.write_text(text, encoding="utf-8", errors="surrogateescape")
        words = list(map(str, arguments))
        child = _server().Process(target=_run, args=(words, environment, streams, os.path.abspath(cwd), memory))
        child.start()
        child.join(_TIMEOUT)
        if child.exitcode is None:
            child.kill()
            raise subprocess.TimeoutExpired(arguments, _TIMEOUT)
        printed = (path.read_text(encoding="utf-8", errors="surrogateescape") for path in streams[1:])
        return subprocess.CompletedProcess(arguments, child.exitcode, *printed)
