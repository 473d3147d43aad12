"""Types built from other types. Equal spellings give the same object, so these too compare by identity."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

from sprue.types.scalars import VOID, Type

_Composite = TypeVar("_Composite", bound="Composite")
# Weak, so that a program's types are freed with it.
_interned: WeakValueDictionary[tuple[object, ...], Type] = WeakValueDictionary()


class Composite(Type):
    element: Type

    def __init__(self, prefix: str, element: Type, suffix: str = "") -> None:
        super().__init__(f"{prefix}{element.name}{suffix}")
        self.element = element
        self.depth = element.depth + 1

    def with_element(self, element: Type) -> Type:
        raise NotImplementedError


class Pointer(Composite):
    def __init__(self, element: Type, const: bool) -> None:
        super().__init__("*const " if const else "*", element)
        self.const = const

    def with_element(self, element: Type) -> Type:
        return pointer_to(element, self.const)


class Slice(Composite):
    def __init__(self, element: Type, const: bool) -> None:
        super().__init__("[]const " if const else "[]", element)
        self.const = const

    def with_element(self, element: Type) -> Type:
        return slice_of(element, self.const)


class Array(Composite):
    def __init__(self, element: Type, length: int) -> None:
        super().__init__(f"[{length}]", element)
        self.length = length

    def with_element(self, element: Type) -> Type:
        return array_of(element, self.length)


class Vector(Composite):
    def __init__(self, element: Type, length: int) -> None:
        super().__init__(f"vec[{length}]", element)
        self.length = length

    def with_element(self, element: Type) -> Type:
        return vector_of(element, self.length)


class Optional(Composite):
    def __init__(self, element: Type) -> None:
        super().__init__("?", element)

    def with_element(self, element: Type) -> Type:
        return optional_of(element)


class List(Composite):
    def __init__(self, element: Type) -> None:
        super().__init__("list[", element, "]")

    def with_element(self, element: Type) -> Type:
        return list_of(element)


class FunctionType(Type):
    """Of a named function as a value; or, if it `is_extern`, of a C function pointer."""

    def __init__(self, parameters: Sequence[Type], result: Type, is_extern: bool) -> None:
        listed = ", ".join(each.name for each in parameters)
        super().__init__(f"{'extern ' * is_extern}fn({listed}){'' if result is VOID else f': {result}'}")
        self.parameter_types = list(parameters)
        self.result = result
        self.is_extern = is_extern
        self.depth = max(each.depth for each in [*parameters, result]) + 1


def function_type(parameters: Sequence[Type], result: Type, is_extern: bool = False) -> FunctionType:
    key = (FunctionType, *map(id, parameters), id(result), is_extern)
    return cast(
        FunctionType, _interned.get(key) or _interned.setdefault(key, FunctionType(parameters, result, is_extern))
    )


def _intern(kind: Callable[..., _Composite], element: Type, *details: Any) -> _Composite:
    # The key holds the element's id: a strong reference would keep a recursive type alive for ever.
    key = (kind, id(element), *details)
    found = _interned.get(key)
    if found is None:
        found = _interned[key] = kind(element, *details)
    return cast(_Composite, found)


def pointer_to(element: Type, const: bool = False) -> Pointer:
    return _intern(Pointer, element, const)


def slice_of(element: Type, const: bool = False) -> Slice:
    return _intern(Slice, element, const)


def array_of(element: Type, length: int) -> Array:
    return _intern(Array, element, length)


def vector_of(element: Type, length: int) -> Vector:
    return _intern(Vector, element, length)


def optional_of(element: Type) -> Optional:
    return _intern(Optional, element)


def list_of(element: Type) -> List:
    return _intern(List, element)


def lane_of(type_: Type) -> Type:
    return type_.element if isinstance(type_, Vector) else type_


def without_optionals(type_: Type) -> Type:
    while isinstance(type_, Optional):
        type_ = type_.element
    return type_


VOID_POINTER = pointer_to(VOID)
