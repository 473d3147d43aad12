"""Runs a function in a forked process, so that an abort, a hang or a trap cannot end the caller."""

import faulthandler
import os
import pickle
import resource
import tempfile
import traceback
import warnings
from typing import NamedTuple


class Outcome(NamedTuple):
    status: int  # negative for a signal
    reported: list
    stdout: str
    stderr: str


def isolated(function):
    """Call `function(report)`. What it gives to `report` survives its death, and what it returns is the status."""
    with tempfile.TemporaryFile() as results, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # pytest's workers have threads
            child = os.fork()
        if child == 0:
            _be_child(function, results, out, err)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        end, reported = results.seek(0, os.SEEK_END), []
        for stream in (results, out, err):
            stream.seek(0)
        while results.tell() < end:
            reported.append(pickle.load(results))
        return Outcome(status, reported, *(stream.read().decode(errors="surrogateescape") for stream in (out, err)))


def _be_child(function, results, out, err):
    status = 70
    try:
        os.dup2(out.fileno(), 1)
        os.dup2(err.fileno(), 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.enable(2, all_threads=False)
        status = function(lambda value: os.write(results.fileno(), pickle.dumps(value))) or 0
    except BaseException:
        os.write(2, traceback.format_exc().encode(errors="replace"))
    finally:
        os._exit(status)
