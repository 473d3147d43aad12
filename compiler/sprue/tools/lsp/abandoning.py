"""Leaves work unfinished once it is no longer wanted.

A timer's signal asks every few milliseconds, so the compiler needs no checks of its own. This needs the main thread.
"""

from __future__ import annotations

import signal
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

MOST_SECONDS = 60
_INTERVAL = 0.004
_Result = TypeVar("_Result")
# What these are in the middle of changing outlives the work, so they are left to finish.
_KEEPERS = frozenset(
    (
        "importlib._bootstrap",
        "weakref",
        "sprue.cache",
        "sprue.files",
        "sprue.syntax.tables",
        "sprue.resolve.library",
        "sprue.check.inspection",
    )
)


class Abandoned(BaseException):
    """No `except Exception` on its way may stop it."""


class OutOfTime(Abandoned):
    """It may come at any moment, so nothing that the work has touched should be kept."""


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _may_leave(frame: FrameType | None) -> bool:
    if not (frame and _module(frame).startswith("sprue.")):
        return False
    while frame and _module(frame) not in _KEEPERS:
        frame = frame.f_back
    return frame is None


def unless(is_unwanted: Callable[[], bool], work: Callable[[], _Result]) -> _Result:
    """Raises Abandoned. Calls do not nest."""
    deadline = time.monotonic() + MOST_SECONDS

    def ask(_: int, frame: FrameType | None) -> None:
        if frame and _module(frame) != __name__:
            if time.monotonic() > deadline:
                raise OutOfTime
            if is_unwanted() and _may_leave(frame):
                raise Abandoned

    if is_unwanted():
        raise Abandoned
    signal.signal(signal.SIGALRM, ask)
    signal.setitimer(signal.ITIMER_REAL, _INTERVAL, _INTERVAL)
    try:
        return work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
