"""What tells one kernel from another."""

from typing import Literal, NamedTuple

from sprue.conversions.modes import Mode, Rounding
from sprue.types.scalars import Type

# "direct" is contiguous in C order. The others have any strides, in this CPU's byte order or the opposite one.
SourceLayout = Literal["direct", "strided", "swapped"]
Clash = Literal["equal", "nan"]  # how to know a result that looks like the fill


class KernelSpec(NamedTuple):
    source: Type
    target: Type
    mode: Mode
    rounding: Rounding | None
    streams: bool = False  # store past the cache
    layout: SourceLayout = "direct"
    has_missing: bool = False  # an array of bools says which elements take the fill, unconverted
    fills_failures: bool = False  # so does an element that fails, and the loop goes on
    has_marks: bool = False  # an array of bools is told which elements took the fill
    clash: Clash | None = None  # any other element that lands on the fill stops the loop

    @property
    def has_fill(self) -> bool:
        return self.has_missing or self.fills_failures or self.clash is not None
