"""Where a `char` stands for a string: beside `+`, and as an argument of the library."""

from __future__ import annotations

from sprue.check import typed
from sprue.primitives import registry
from sprue.types.scalars import CHAR, STR


def as_text(value: typed.Expr) -> typed.Expr:
    """A `char` as the string of that one byte. Any other value is unchanged."""
    if value.type is not CHAR:
        return value
    if isinstance(value, typed.Const):
        return typed.Const(value.span, STR, bytes([value.value]))
    return typed.Builtin(value.span, STR, registry.TO_STRING, [value])
