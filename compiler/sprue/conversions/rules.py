"""The four rule sets. They permit or refuse a conversion that was chosen without them."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple


class Row(Enum):
    """A kind of implicit conversion that rule sets differ on. The value is its rank and its description."""

    SAME_BITS = 0, "between `char` and `u8`, `size` and `u64`, or `offset` and `i64`"
    WIDEN = 1, "integer to wider integer of the same signedness"
    UNSIGNED_TO_SIGNED = 2, "unsigned to wider signed"
    SIGNED_TO_UNSIGNED = 3, "signed to wider unsigned"
    MEET_AT_UNSIGNED = 3, "signed operand to an unsigned one of equal width"
    WIDEN_FLOAT = 4, "float to wider float"
    INTEGER_TO_FLOAT = 5, "integer to float"
    FROM_BOOL = 6, "`bool` to a number"
    TO_BOOL = 7, "number or pointer to `bool`"
    UPCAST = 8, "class to base class, or pointer to pointer to an inline member"
    EXACT_CONSTANT = 9, "typed constant to a number type that holds it exactly"
    ELEMENT_SIGN = 10, "array elements that differ only in sign"

    def __init__(self, rank: int, description: str) -> None:
        self.rank = rank
        self.description = description


class Allowed(Enum):
    ALWAYS = auto()
    NEVER = auto()
    IF_SIMPLE = auto()
    IN_CONDITIONS = auto()
    IF_EXACT = auto()  # the target holds every value of the source type
    TO_F64 = auto()


class RuleSet(NamedTuple):
    name: str
    rows: dict[Row, Allowed]
    pointer_wide_converts: bool = True  # whether `size` and `offset` convert implicitly when not constant
    as_may_lose_range: bool = True
    warns_of_changed_constants: bool = False  # one that is rounded to its type, or that `as` wraps

    @property
    def has_truthy_conditions(self) -> bool:
        return self.rows[Row.TO_BOOL] is not Allowed.NEVER


_YES, _NO, _SIMPLE = Allowed.ALWAYS, Allowed.NEVER, Allowed.IF_SIMPLE
_TABLE = {
    # Columns: permissive, simple, lossless, minimal
    Row.SAME_BITS: (_YES, _YES, _YES, _NO),
    Row.WIDEN: (_YES, _SIMPLE, _YES, _NO),
    Row.UNSIGNED_TO_SIGNED: (_YES, _SIMPLE, _YES, _NO),
    Row.SIGNED_TO_UNSIGNED: (_YES, _SIMPLE, _NO, _NO),
    Row.MEET_AT_UNSIGNED: (_YES, _NO, _NO, _NO),
    Row.WIDEN_FLOAT: (_YES, _SIMPLE, _YES, _NO),
    Row.INTEGER_TO_FLOAT: (_YES, _SIMPLE, Allowed.IF_EXACT, Allowed.TO_F64),
    Row.FROM_BOOL: (_YES, _NO, _NO, _NO),
    Row.TO_BOOL: (_YES, Allowed.IN_CONDITIONS, _NO, _NO),
    Row.UPCAST: (_YES, _YES, _YES, _YES),
    Row.EXACT_CONSTANT: (_YES, _YES, _YES, _NO),
    Row.ELEMENT_SIGN: (_YES, _YES, _NO, _NO),
}
SIGN_CHANGING_ROWS = (Row.SIGNED_TO_UNSIGNED, Row.MEET_AT_UNSIGNED)


def _column(index: int) -> dict[Row, Allowed]:
    return {row: cells[index] for row, cells in _TABLE.items()}


PERMISSIVE = RuleSet("permissive", _column(0))
RULE_SETS = {
    rules.name: rules
    for rules in (
        PERMISSIVE,
        RuleSet("simple", _column(1)),
        RuleSet(
            "lossless",
            _column(2),
            pointer_wide_converts=False,
            as_may_lose_range=False,
            warns_of_changed_constants=True,
        ),
        RuleSet("minimal", _column(3)),
    )
}
