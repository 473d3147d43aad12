"""Values that still take their type from their context: untyped constants, `none`, array literals and choices."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.types.constants import default_type
from sprue.types.scalars import (
    F64,
    I32,
    I64,
    I128,
    INT,
    NONE,
    NULL,
    PENDING,
    Placeholder,
    Type,
    is_untyped,
)

OPEN_ARRAY = Placeholder("array literal")


def is_open(value: typed.Expr) -> bool:
    """Whether the value still takes its type from its context."""
    return is_untyped(value.type) or value.type in (NONE, NULL, OPEN_ARRAY, PENDING)


def is_untyped_constant(value: typed.Expr) -> bool:
    return isinstance(value, typed.Const) and is_untyped(value.type)


def widest_default(types: Sequence[Type]) -> Type:
    return max(types, key=(I32, I64, I128, INT, F64).index)


def default_of(value: typed.Expr) -> Type:
    if isinstance(value, typed.OpenShift):
        return value.default
    assert isinstance(value, typed.Const)
    return default_type(value.type, value.value)


def resolved(value: typed.Expr, wanted: Type | None = None) -> typed.Expr:
    """What a pending value becomes in a context. Any other is unchanged."""
    return value.build(wanted) if isinstance(value, typed.Pending) else value


def options_of(values: Sequence[typed.Expr]) -> list[typed.Expr]:
    return [each for value in values for each in (value.options if isinstance(value, typed.Choice) else [value])]


def as_operand(value: typed.Expr) -> typed.Expr:
    """A choice takes the other operand's type only if none of its values has one."""
    return resolved(value) if isinstance(value, typed.Choice) and not all(map(is_open, value.options)) else value
