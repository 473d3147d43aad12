"""Where a value lives, and whether it may be changed there."""

from __future__ import annotations

from sprue.check import typed
from sprue.types.composite import List, Pointer, Slice
from sprue.types.declared import Class
from sprue.types.scalars import STR, Type

_ROLE_HELP = {
    "let": "declare it with `var`",
    "parameter": "copy it to a `var`, or take a pointer",
    "binding": "copy it to a `var`",
}


def _refers_elsewhere(type_: Type) -> bool:
    return isinstance(type_, Class | Slice | List | Pointer) or type_ is STR


def is_place(value: typed.Expr) -> bool:
    """Whether the value lives somewhere beyond its expression."""
    while isinstance(value, typed.Field | typed.Index):
        value = value.owner if isinstance(value, typed.Field) else value.sequence
        if _refers_elsewhere(value.type):
            return True
    return isinstance(value, typed.Load | typed.Dereference)


def root_variable(value: typed.Expr) -> typed.Variable | None:
    """The variable whose own storage holds the value."""
    while isinstance(value, typed.Field | typed.Index):
        value = value.owner if isinstance(value, typed.Field) else value.sequence
        if _refers_elsewhere(value.type):
            return None
    return value.variable if isinstance(value, typed.Load) else None


def immutability(value: typed.Expr) -> tuple[str, str | None] | None:
    """Why the value cannot be changed, and the remedy; or None if it can."""
    while isinstance(value, typed.Field | typed.Index | typed.Dereference):
        is_field, is_index = isinstance(value, typed.Field), isinstance(value, typed.Index)
        value = getattr(value, "owner" if is_field else "sequence" if is_index else "pointer")
        if isinstance(value.type, Slice | Pointer):
            return (f"it is reached through a `{value.type}`", None) if value.type.const else None
        if isinstance(value.type, Class | List):
            return None
        if value.type is STR:
            return "a `str` is immutable", None
    if not isinstance(value, typed.Load):
        return "it is a constant" if isinstance(value, typed.Const) else "it is not a variable", None
    variable = value.variable
    could_point = variable.name == "self" and variable.role == "parameter" and not _refers_elsewhere(variable.type)
    help = "take `*self`" if could_point else _ROLE_HELP.get(variable.role)
    return None if variable.is_mutable else (f"`{variable.name}` is immutable", help)
