"""A trap's chain of callers, and how it is shown."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

# The runtime abridges the chains that it prints by the same rule.
_LONGEST_WHOLE_CHAIN = 24
_MOST_REPEATS = 3


class Caller(NamedTuple):
    """A function that was running at a trap, and the place that it had reached.

    `omitted` counts the callers after it that are left out, since deep recursion repeats them.
    """

    function: str
    file: str
    line: int
    column: int
    omitted: int = 0

    def __str__(self) -> str:
        more = f"\n  ... {self.omitted} more" if self.omitted else ""
        return f"  at {self.file}:{self.line}:{self.column} in {self.function}{more}"


Caller.__module__ = "sprue"  # pickles name it


def abridged(chain: Sequence[Caller]) -> tuple[Caller, ...]:
    if len(chain) <= _LONGEST_WHOLE_CHAIN:
        return tuple(chain)
    times_shown, positions = Counter[Caller](), []
    for position, caller in enumerate(chain):
        if times_shown[caller] < _MOST_REPEATS:
            times_shown[caller] += 1
            positions.append(position)
    gaps = zip(positions, [*positions[1:], len(chain)], strict=True)
    return tuple(chain[position]._replace(omitted=following - position - 1) for position, following in gaps)


def chain_text(chain: Sequence[Caller]) -> str:
    """The lines after a trap's first. That one says enough if nothing called the function."""
    return "".join(f"{each}\n" for each in chain) if len(chain) > 1 else ""
