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
    ROUND = "@round"  # its steps are those of `as`, with a rounding

    @property
    def can_fail(self) -> bool:
        return self in (Mode.CHECKED, Mode.OPTIONAL, Mode.EXACT)

    @property
    def yields_optional(self) -> bool:
        return self in (Mode.OPTIONAL, Mode.EXACT)


ROUNDED_FORMS = (Mode.ROUND, Mode.SATURATE)  # which take a rounding


class Rounding(Enum):
    """Which neighbour a number becomes. With none given, it is `TRUNC` into an integer and `NEAREST` into a float."""

    NEAREST = "nearest"  # ties to even
    AWAY = "away"  # nearest, with ties away from zero
    TRUNC = "trunc"
    FLOOR = "floor"
    CEIL = "ceil"

    def is_toward_zero(self, is_negative: bool) -> bool:
        return self in (Rounding.TRUNC, Rounding.CEIL if is_negative else Rounding.FLOOR)

    def to_whole(self, value: Fraction) -> int:
        match self:
            case Rounding.TRUNC:
                return math.trunc(value)
            case Rounding.NEAREST:
                return round(value)
            case Rounding.AWAY:
                return math.trunc(value + Fraction(-1 if value < 0 else 1, 2))
            case Rounding.FLOOR:
                return math.floor(value)
            case Rounding.CEIL:
                return math.ceil(value)
        assert_never(self)
