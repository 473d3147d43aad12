"""Which types C can hold, and which of them cross into it by value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sprue.types.composite import Array, FunctionType, Pointer, Slice, Vector
from sprue.types.declared import Bitstruct, Enum, ExternUnion, Fault, Struct, underlying
from sprue.types.layout import contained_types, is_counted, size_of
from sprue.types.scalars import ANYFAULT, SCALARS, TYPEID, VOID, Type

_POINTER_INSTEAD = "pass a pointer to it instead"


class CObstacle(NamedTuple):
    cause: str
    help: str = _POINTER_INSTEAD


def is_c_function(type_: Type) -> bool:
    return isinstance(type_, FunctionType) and type_.is_extern


def is_c_scalar(type_: Type) -> bool:
    base = underlying(type_)
    base = base.declared_backing if isinstance(base, Bitstruct) else base
    return base in (*SCALARS, ANYFAULT, TYPEID) or isinstance(base, Pointer | Enum | Fault) or is_c_function(base)


def types_within(type_: Type) -> list[Type]:
    """The type, and each that lies inside it at any depth, once."""
    found, seen = [type_], {type_}
    for each in found:
        for part in contained_types(each):
            if part not in seen:
                seen.add(part)
                found.append(part)
    return found


def obstacle_in_memory(type_: Type) -> CObstacle | None:
    """Why C cannot hold a value of the type."""
    for part in map(underlying, types_within(type_)):
        if is_c_scalar(part) or isinstance(part, Array | Vector | Struct | ExternUnion | Bitstruct):
            continue
        if isinstance(part, FunctionType):
            return CObstacle(f"C cannot call a `{part}`", f"a C function pointer is an `extern {part}`")
        if is_counted(part):
            return CObstacle("C cannot count references", "for text, use `*const char` or `[]const u8`")
        if isinstance(part, Slice):
            return CObstacle("a slice crosses only as a parameter of its own", "use a pointer and a length")
        return CObstacle(f"C has no `{part}`")
    return None


def obstacle_by_value(type_: Type, is_parameter: bool) -> CObstacle | None:
    """Why the type cannot be that of a C function's parameter, or of its result."""
    base = underlying(type_)
    if base is VOID or is_c_scalar(base):
        return None
    if isinstance(base, Slice) and is_parameter:
        return obstacle_in_memory(base.element) if is_counted(base.element) else None
    if obstacle := obstacle_in_memory(base):
        return obstacle
    if isinstance(base, Array | Bitstruct):
        return CObstacle("C passes no array by value", "pass a pointer to it, or a struct that holds it")
    for part in types_within(base):
        if isinstance(part, Array) and not part.length:
            return CObstacle("C compilers disagree on how to pass an array of no elements")
        if isinstance(part, Vector) and size_of(part) > 16:
            return CObstacle(f"how C passes a `{part}` depends on the CPU that it was compiled for")
        if isinstance(part, Vector) and (size_of(part) not in (8, 16) or part.length == 1):
            return CObstacle(f"C compilers agree only on vectors of 8 or 16 bytes with several lanes, not on `{part}`")
    return None


def obstacle_in_signature(parameters: Sequence[Type], result: Type) -> CObstacle | None:
    for type_, is_parameter in [*((each, True) for each in parameters), (result, False)]:
        if found := obstacle_by_value(type_, is_parameter):
            verb = "take" if is_parameter else "return"
            return found._replace(cause=f"a C function cannot {verb} `{type_}`: {found.cause}")
    return None
