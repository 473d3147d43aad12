"""The methods by which a type of the library's takes over what the compiler does for other types."""

from __future__ import annotations

from typing import Literal

from sprue.check import typed
from sprue.types.declared import Implementer
from sprue.types.scalars import Type


def hook_of(type_: Type, name: Literal["_equals", "_digest", "_drop"]) -> typed.Function | None:
    """For `==`, for the hash that goes with it, or for when the last reference to an instance goes."""
    method = type_.methods.get(name) if isinstance(type_, Implementer) else None
    return method if isinstance(method, typed.Function) and method.span.source.is_library else None
