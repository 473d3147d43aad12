"""Declares the classes of the syntax tree and the typed tree.

`dataclasses` would take a quarter of the start-up time to prepare their hundred classes. This writes a class's
constructor only when it is first called.
"""

from __future__ import annotations

from inspect import get_annotations
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class")


def field_names(cls: type) -> list[str]:
    return list({name: None for base in reversed(cls.__mro__) for name in get_annotations(base)})


@dataclass_transform(eq_default=False)
def node(cls: type[_Class]) -> type[_Class]:
    """Give the class a constructor that takes its annotated fields in order. Instances compare by identity."""

    def first_call(self: Any, *values: Any, **named: Any) -> None:
        names = field_names(cls)
        scope = {name: getattr(cls, name) for name in names if hasattr(cls, name)}
        parameters = ", ".join(f"{name}={name}" if name in scope else name for name in names)
        exec(f"def __init__(self, {parameters}): " + "; ".join(f"self.{name} = {name}" for name in names), scope)
        cls.__init__ = scope["__init__"]  # type: ignore[method-assign]
        cls.__init__(self, *values, **named)

    cls.__init__ = first_call  # type: ignore[method-assign]
    return cls
