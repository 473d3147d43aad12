"""Spreads the pieces of a large conversion over threads.

The threads last for one call, so there is no pool for `fork` to break or for the interpreter's exit to wait on.
"""

from __future__ import annotations

import os
from _thread import LockType, allocate_lock, start_new_thread
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from sprue.embed.arrays.thresholds import PIECE_BYTES

_BYTES_PER_THREAD = 8 << 20  # with less to read and write, starting a thread costs more than it saves
FEWEST_SHARED = 1 << 20  # elements; no array of fewer is shared among threads


def thread_count(size_in_bytes: int, most: int | None) -> int:
    useful = size_in_bytes // _BYTES_PER_THREAD
    return min(useful, int(most or len(os.sched_getaffinity(0)))) if useful > 1 else 1


def piece_count(size_in_bytes: int, threads: int) -> int:
    """Each thread gets several, so that one that is held up does not hold up the rest."""
    return max(-(-size_in_bytes // PIECE_BYTES), 1 if threads == 1 else 8 * threads)


def first_failure(convert: Callable[[int], int], pieces: int, threads: int) -> int:
    """The least index that `convert` returns for any piece, or -1 if it returns that for all.

    Pieces are taken in order, and one that is taken is finished, so none before a failure is skipped.
    """
    numbers = count()
    failures: list[int] = []
    errors: list[BaseException] = []
    job = [convert]  # emptied at the end, so that a thread that starts late neither works nor keeps the arrays alive

    def work(busy: LockType) -> None:
        with busy:
            try:
                while job and not (failures or errors) and (number := next(numbers)) < pieces:
                    if (index := job[0](number)) >= 0:
                        failures.append(index)
            except BaseException as error:
                errors.append(error)

    own, *helpers = (allocate_lock() for _ in range(min(threads, pieces)))
    try:
        with suppress(RuntimeError):  # no more threads can start, so those that did will do the work
            for busy in helpers:
                start_new_thread(work, (busy,))  # `Thread.start` would wait for a free core
        work(own)
    except BaseException as error:  # an interrupt
        errors.append(error)
    for busy in helpers:
        with busy:
            pass
    job.clear()
    if errors:
        raise errors[0]
    return min(failures, default=-1)


def share(work: Callable[[int], None], pieces: int, threads: int) -> None:
    """As `first_failure`, for work that cannot fail."""

    def never_failing(number: int) -> int:
        work(number)
        return -1

    first_failure(never_failing, pieces, threads)
