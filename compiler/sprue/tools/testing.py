"""Runs a program's `test` blocks, each in a process of its own, so that none can disturb or end another."""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, NamedTuple, NoReturn

from sprue.backend import jit
from sprue.backend.callers.chains import Caller
from sprue.backend.targets import Linking, host_target
from sprue.check import typed
from sprue.embed import guarded
from sprue.embed.errors import Trap
from sprue.llvm.locations import Detail
from sprue.lower import entries
from sprue.lower.program import lowering
from sprue.lower.units.unit import Options
from sprue.syntax.source import Span

_MOST_OUTPUT = 64 << 10  # bytes that are kept, from the end


class Failure(NamedTuple):
    file: str
    line: int
    column: int
    message: str
    backtrace: tuple[Caller, ...] = ()


class TestOutcome(NamedTuple):
    failure: Failure | None
    output: str  # standard output and standard error, in order
    seconds: float


def _failure_at(span: Span, message: str) -> Failure:
    return Failure(span.source.name, *span.source.position(span.start), message)


def _attempt(entry: guarded.Entry) -> Failure | None:
    try:
        guarded.call(entry)
    except Trap as trap:
        return Failure(trap.file, trap.line, trap.column, trap.message, trap.backtrace)
    finally:
        ctypes.CDLL(None).fflush(None)
    return None


def _ending(status: int) -> str:
    code = os.waitstatus_to_exitcode(status)
    return f"ended by a signal: {signal.strsignal(-code)}" if code < 0 else f"exited with status {code}"


def _tail(output: IO[bytes]) -> str:
    output.seek(max(0, os.fstat(output.fileno()).st_size - _MOST_OUTPUT))
    return output.read().decode(errors="backslashreplace")


class _Child:
    """A copy of this process, with no input and with its output kept. It sends back what `work` yields."""

    def __init__(self, work: Callable[[], Iterator[object]]) -> None:
        self.output = tempfile.TemporaryFile()  # noqa: SIM115
        reading, writing = os.pipe()
        self._pid = os.fork()
        if not self._pid:
            os.close(reading)
            self._run(work, writing)
        os.close(writing)
        self._replies = open(reading, "rb")  # noqa: SIM115

    def _run(self, work: Callable[[], Iterator[object]], pipe: int) -> NoReturn:
        status = 1
        try:
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            for descriptor in (1, 2):
                os.dup2(self.output.fileno(), descriptor)
            for reply in work():
                with open(pipe, "wb", closefd=False) as stream:
                    pickle.dump(reply, stream)
            status = 0
        finally:
            os._exit(status)

    def reply(self) -> object:
        """Raises EOFError if the process has ended without one."""
        return pickle.load(self._replies)

    def finish(self) -> tuple[str, str]:
        """How it ended, and its output."""
        with self._replies, self.output:
            return _ending(os.waitpid(self._pid, 0)[1]), _tail(self.output)


def _outcome(test: typed.Function, entry: guarded.Entry) -> TestOutcome:
    start, child = time.perf_counter(), _Child(lambda: iter([_attempt(entry)]))
    try:
        failure = child.reply()
    except EOFError:
        ending, output = child.finish()
        return TestOutcome(_failure_at(test.span, f"the test {ending}"), output, time.perf_counter() - start)
    assert failure is None or isinstance(failure, Failure)
    return TestOutcome(failure, child.finish()[1], time.perf_counter() - start)


def run_tests(
    program: typed.Program, tests: Sequence[typed.Function], level: int, linking: Linking
) -> Iterator[TestOutcome]:
    """One for each test. The program's top-level variables must be globals, as an interactive checker makes them."""
    symbols = [f"sprue.test.{index}" for index in range(len(tests))]
    options = Options(links_runtime=True, vectorises=level >= 2, is_test=True, detail=Detail.CALLS)
    with lowering(program, host_target().machine, options) as unit:
        entries.add_guarded(unit, entries.SET_UP, entries.set_up)
        for symbol, test in zip(symbols, tests, strict=True):
            entries.add_guarded_function(unit, symbol, test)
    code = jit.Library(jit.compile_unit(unit, level, linking), [entries.SET_UP, *symbols])

    def set_up_and_run() -> Iterator[object]:
        yield (failure := _attempt(guarded.entry(code, entries.SET_UP)))
        for symbol, test in () if failure else zip(symbols, tests, strict=True):
            yield _outcome(test, guarded.entry(code, symbol))

    suite, left, failure = _Child(set_up_and_run), len(tests), None
    try:
        failure = suite.reply()
        while left and isinstance(outcome := suite.reply(), TestOutcome):
            left -= 1
            yield outcome
    except EOFError:
        pass
    ending, output = suite.finish()
    cause = failure if isinstance(failure, Failure) else _failure_at(program.span, ending)
    message = f"the top-level statements, which run first, failed: {cause.message}"
    yield from [TestOutcome(cause._replace(message=message), output, 0.0)] * left
