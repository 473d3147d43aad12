"""The forms in which a conversion can be asked for."""

import math
from enum import Enum
from fractions import Fraction
from typing import assert_never


class Mode(Enum):
    IMPLICIT = "implicit"
    AS = "as"
    CHECKED = "as!"
    OPTIONAL = "as?"
    WRAP = "@wrap"
    SATURATE = "@saturate"
    EXACT = "@exact"
    BITCAST = "@bitcast"

    @property
    def can_fail(self) -> bool:
        return self in (Mode.CHECKED, Mode.OPTIONAL, Mode.EXACT)

    @property
    def yields_optional(self) -> bool:
        return self in (Mode.OPTIONAL, Mode.EXACT)


class Rounding(Enum):
    """How a float becomes a whole number on its way to an integer type."""

    TRUNC = "trunc"
    NEAREST = "nearest"
    FLOOR = "floor"
    CEIL = "ceil"

    def to_whole(self, value: Fraction) -> int:
        match self:
            case Rounding.TRUNC:
                return math.trunc(value)
            case Rounding.NEAREST:
                return round(value)
            case Rounding.FLOOR:
                return math.floor(value)
            case Rounding.CEIL:
                return math.ceil(value)
        assert_never(self)
