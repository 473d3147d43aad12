"""Runs `loop_notes.py` beside the server, for one document at a time."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

from sprue.tools.lsp import loop_notes
from sprue.tools.lsp.loop_notes import LoopNote, LoopQuestion, cast_loops
from sprue.tools.lsp.reading.views import FileView
from sprue.tools.lsp.workspace import Document

_MOST_SECONDS = 120


class _Run:
    def __init__(self, document: Document, view: FileView, on_end: Callable[[], None]) -> None:
        self.document = document
        self.notes: list[LoopNote] | None = None  # until it ends. If it fails, there are none
        snapshot, pipe = view.snapshot, subprocess.PIPE
        texts = {key: source.text for key, source in snapshot.sources.items()}
        question = LoopQuestion(snapshot.root.path, snapshot.key(view.source), texts, snapshot.rules.name)
        self.process = subprocess.Popen([sys.executable, "-P", "-m", loop_notes.__name__], stdin=pipe, stdout=pipe)
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self.process.pid, 10)  # edits come first
        Thread(target=self._wait, args=(question, on_end), daemon=True).start()

    def _wait(self, question: LoopQuestion, on_end: Callable[[], None]) -> None:
        with self.process:
            try:
                output, _ = self.process.communicate(json.dumps(question).encode(), _MOST_SECONDS)
                self.notes = [LoopNote(*each) for each in json.loads(output)]
            except (subprocess.TimeoutExpired, OSError, ValueError):
                self.process.kill()
                self.notes = []
        on_end()


class LoopRunner:
    def __init__(self, on_end: Callable[[], None]) -> None:
        """Another thread calls `on_end`."""
        self._on_end = on_end
        self._run: _Run | None = None

    @property
    def document(self) -> Document | None:
        """The one whose notes are awaited."""
        return self._run.document if self._run else None

    def start(self, document: Document) -> None:
        """Unless its notes are known, or awaited."""
        if document.loops is not None or not document.meanings or document is self.document:
            return
        view = document.meanings.view
        with suppress(OSError):  # no process can be started
            if any(each.span.source is view.source for each in cast_loops(view.snapshot.analysis.program)):
                self.stop(self.document)
                self._run = _Run(document, view, self._on_end)
                return
        document.loops = []

    def stop(self, document: Document | None) -> None:
        if self._run and self._run.document is document:
            self._run.process.kill()
            self._run = None

    def finish(self) -> Document | None:
        """If the run has ended, its document, which now has its notes."""
        if not (run := self._run) or run.notes is None:
            return None
        self._run, run.document.loops = None, run.notes
        return run.document
