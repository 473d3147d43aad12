"""What tells one kernel from another."""

from typing import NamedTuple

from sprue.conversions.modes import Mode, Rounding
from sprue.types.scalars import Type


class KernelSpec(NamedTuple):
    source: Type
    target: Type
    mode: Mode
    rounding: Rounding | None
    streams: bool = False  # store past the cache
