"""How soon the language server answers an edit, beside a check of the same text in a warm process."""

from __future__ import annotations

import gc
import json
import re
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from compile_time import SHAPES, Row, tabulated
from measuring import Goal, Section, in_new_process, optional
from sprue.check.program import analyse
from sprue.syntax.source import Source
from toolchains import SPRUE_COMMAND

LINES, BURST, EDITS = 2_000, 20, 200
PAUSE = 0.35  # seconds, by when the server has begun the work that can wait
DIAGNOSED = Goal("The language server, from an edit to its diagnostics: time over a warm check", 1.2, True, {})
RESUMED = Goal(
    "The language server, from an edit after a pause to its diagnostics: time over a warm check", 1.2, True, {}
)
HOVERED = Goal("The language server, from an edit to a hover: time over a warm check", 1.2, True, {})
HINTED = Goal(
    "The language server, from an edit to the whole file's inlay hints: time over a warm check", None, True, {}
)
BURSTED = Goal(f"The language server, a burst of {BURST} edits: time over one warm check", 1.5, True, {})
GROWTH = Goal(f"The language server, over {EDITS} more edits: growth of the process", 10, True, {}, " MB")
TEXTS = {
    **SHAPES,
    "functions with a syntax error": lambda lines: SHAPES["functions"](lines).replace("x + 100;", "x + ;"),
    "functions with warnings": lambda lines: SHAPES["functions"](lines).replace("a: i64", "a: u64"),
}
_DOCUMENT = {"uri": "untitled:timed"}
_START = {"line": 0, "character": 0}


class Client:
    """It does as little as it can, so that the time is the server's."""

    def __init__(self, text: str) -> None:
        self.process = subprocess.Popen([*SPRUE_COMMAND, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.numbers = count()
        self.ask("initialize", {"capabilities": {}})
        self.send(
            "textDocument/didOpen", {"textDocument": {**_DOCUMENT, "languageId": "sprue", "version": -1, "text": text}}
        )

    def send(self, method: str, params: object, **others: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **others}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def wait_for(self, is_wanted: Callable[[Any], bool]) -> float:
        """When the message arrived."""
        while True:
            head = b"".join(iter(lambda: self.process.stdout.readline().strip(), b""))
            body, arrival = self.process.stdout.read(int(re.search(rb"\d+", head)[0])), time.perf_counter()
            if is_wanted(message := json.loads(body)):
                assert "error" not in message, message
                return arrival

    def ask(self, method: str, params: object) -> float:
        self.send(method, params, id=(number := next(self.numbers)))
        return self.wait_for(lambda message: message.get("id") == number)

    def edit(self, edits: int = 1, method: str | None = None, **params: object) -> float:
        """The seconds until the last edit's diagnostics or, if a request follows it, until the answer to that."""
        start = time.perf_counter()
        for _ in range(edits):
            document = {**_DOCUMENT, "version": (version := next(self.numbers))}
            change = {"range": {"start": _START, "end": _START}, "text": " "}
            self.send("textDocument/didChange", {"textDocument": document, "contentChanges": [change]})
        if method:
            return self.ask(f"textDocument/{method}", {"textDocument": _DOCUMENT, **params}) - start
        return self.wait_for(lambda message: message.get("params", {}).get("version") == version) - start

    def edit_after_pause(self) -> float:
        time.sleep(PAUSE)
        return self.edit()

    @property
    def megabytes(self) -> float:
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) / 1024


def _check(text: str) -> float:
    gc.collect()
    start = time.perf_counter()
    analysis = analyse(Source("timed", text))  # kept, so that freeing it is not timed
    return time.perf_counter() - start if analysis else 0


def _timings(name: str, quick: bool) -> Iterator[Row]:
    text, case = TEXTS[name](LINES), f"{LINES:,} lines of {name}"
    client = Client(text)
    with client.process:
        line = next(at for at, each in enumerate(text.split("\n")) if at > LINES // 2 and re.search("(let|var) ", each))
        name_at = {"line": line, "character": re.search("(let|var) ", text.split("\n")[line]).end()}
        whole = {"start": _START, "end": {"line": LINES + 9, "character": 0}}
        timers = [
            client.edit,
            client.edit_after_pause,
            partial(client.edit, 1, "hover", position=name_at),
            partial(client.edit, 1, "inlayHint", range=whole),
            partial(client.edit, BURST),
        ]
        rounds = [[timer() for timer in (partial(_check, text), *timers)] for _ in range(2 if quick else 11)]
    check, *times = map(
        statistics.median, zip(*rounds, strict=True)
    )  # the best would hide a stall that comes now and then
    for goal, seconds in zip((DIAGNOSED, RESUMED, HOVERED, HINTED, BURSTED), times, strict=True):
        yield Row(goal, case, seconds, check)


def _growth(quick: bool) -> Iterator[Row]:
    client, peaks = Client(SHAPES["functions"](LINES // 10)), []
    with client.process:
        for edits in (EDITS, EDITS // 10 if quick else EDITS):  # the first reach the size that it works at
            for _ in range(edits):
                client.edit(1, "semanticTokens/full")
            peaks.append(client.megabytes)
    yield Row(GROWTH, f"{LINES // 10} lines of functions", peaks[1] - peaks[0])


def _tasks() -> dict[str, Callable[[bool], Iterator[Row]]]:
    return {**{f"editing {name}": partial(_timings, name) for name in TEXTS}, "editing for long": _growth}


def cases() -> list[str]:
    return list(_tasks())


def _rows(quick: bool, only: str) -> list[Row]:
    gc.disable()  # as in the server, and in `sprue check`
    return [row for name, task in _tasks().items() if re.search(only, name) for row in task(quick)]


def measure(quick: bool, only: str) -> Section:
    has_server = optional("pygls") is not None
    rows = in_new_process(_rows, quick, only) if has_server else []
    goals = DIAGNOSED, RESUMED, HOVERED, HINTED, BURSTED, GROWTH
    return tabulated("The language server", goals, rows, [] if has_server else ["pygls"])
