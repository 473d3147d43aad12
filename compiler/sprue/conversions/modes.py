"""The forms in which a conversion can be asked for."""

from enum import Enum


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
