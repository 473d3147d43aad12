"""The model's types, their values' parts, and how those compare.

An optional is `None` or a tuple of one. Arrays, vectors and structs are tuples, and a list is a Python list. A union,
a fault, and whatever a class, an interface or `any` refers to, is a `Tagged`. An extern union, here an overlay, is its
bytes. A bitstruct is an unsigned integer, and the rest are as their base or backing. A ratio is a distinct integer
that `/=` converts back to.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from differential.model import layout, numbers


@dataclass(eq=False, repr=False)
class Type:
    name: str
    kind: str
    element: Type | None = None  # or the base, or the backing integer
    length: int = 0
    parts: tuple = ()  # field types, union members, enumerators' values, or bit fields as (type, shift, width)
    is_inline: bool = False
    ancestors: tuple = ()  # base classes and interfaces
    method: tuple | None = None  # `get`: its result, and its function of the environment and the fields
    made_from: tuple | None = None  # a user-defined implicit conversion: its source and its function
    gives: tuple | None = None  # a user-defined explicit conversion that can fail: its target and its function
    to_string: Callable | None = None  # a user-defined one, as a function of the environment and the value
    from_quotient: Callable | None = None  # a ratio's conversion, as a function of the environment and an `f64`

    def __eq__(self, other):
        return isinstance(other, Type) and self.name == other.name

    def __hash__(self):
        return hash(self.name)

    def __repr__(self):
        return self.name


@dataclass(eq=False)
class Tagged:
    type: Type
    content: object


SCALARS = {
    name: Type(name, "bool" if name == "bool" else "float" if name in numbers.FLOATS else "integer")
    for name in numbers.SCALARS
}
BOOL, CHAR, U8, I32, F64, SIZE = (SCALARS[name] for name in ("bool", "char", "u8", "i32", "f64", "size"))
STR, ANY, ANYFAULT, TYPEID = (Type(name, name) for name in ("str", "any", "anyfault", "typeid"))
BYTES = ("char", "u8", "i8")
NUMBER_KINDS = ("integer", "float")
SCALAR_KINDS = ("bool", *NUMBER_KINDS)
REFERENCE_KINDS = ("class", "interface", "any")
SEQUENCE_KINDS = ("array", "vector", "list")


def optional(content):
    return Type(f"?{content}", "optional", content)


def array(length, element):
    return Type(f"[{length}]{element}", "array", element, length)


def vector(length, element):
    return Type(f"vec[{length}]{element}", "vector", element, length)


def list_of(element):
    return Type(f"list[{element}]", "list", element)


def pointer(target):
    return Type(f"*{target}", "pointer", target)


def referent(reference):
    """The instance, or a copy of the boxed value."""
    return reference if reference.type.kind == "class" else reference.content


def is_fixed_integer(type_):
    return type_.kind == "integer" and type_.name not in numbers.UNBOUNDED


def lane(type_):
    """The type whose arithmetic this one has."""
    return lane(type_.element) if type_.kind in ("vector", "distinct") else type_


def contents(type_):
    """The type, and those that its values can hold, as far as that is known statically."""
    yield type_
    if type_.kind in ("struct", "class", "union", "overlay"):
        for each in type_.parts:
            yield from contents(each)
    elif type_.kind in ("optional", "distinct", *SEQUENCE_KINDS):
        yield from contents(type_.element)


def is_counted(type_):
    kinds = ("str", "list", *REFERENCE_KINDS)
    return any(each.kind in kinds or each.name in numbers.UNBOUNDED for each in contents(type_))


def has_zero(type_):
    without = ("enum", "fault", "anyfault", "typeid", "union", *REFERENCE_KINDS)
    return type_.kind in ("optional", "list") or all(each.kind not in without for each in contents(type_))


def zero(type_):
    match type_.kind:
        case "optional":
            return None
        case "str":
            return ""
        case "list":
            return []
        case "distinct":
            return zero(type_.element)
        case "array" | "vector":
            return tuple(zero(type_.element) for _ in range(type_.length))
        case "struct":
            return tuple(map(zero, type_.parts))
        case "overlay":
            return bytes(layout.size_of(type_))
    return 0


def unshared(type_, value):
    """As a fill copies it."""
    match type_.kind:
        case "list" | "array" | "optional" if value is not None:
            return type(value)(unshared(type_.element, each) for each in value)
        case "struct":
            return tuple(map(unshared, type_.parts, value))
        case "distinct":
            return unshared(type_.element, value)
        case "union":
            return Tagged(value.type, unshared(value.type, value.content))
    return value


def _bit_field(declared, backing_value):
    type_, shift, width = declared
    bits = (backing_value >> shift) % 2**width
    return bits - 2**width if numbers.is_signed(type_.name) and bits >> (width - 1) else bits


def field_types(type_):
    if type_.kind == "bitstruct":
        return [each[0] for each in type_.parts]
    return type_.parts if type_.kind in ("struct", "class", "overlay") else ()


def part_type(type_, index):
    return CHAR if type_ == STR else field_types(type_)[index] if type_.parts else type_.element


def part(type_, value, index):
    """A field or an element."""
    match type_.kind:
        case "bitstruct":
            return _bit_field(type_.parts[index], value)
        case "overlay":
            return layout.decode(type_.parts[index], value)
        case "class":
            return value.content[index]
    if not 0 <= index < len(value):
        raise numbers.Trap
    return ord(value[index]) if type_ == STR else value[index]


def with_part(type_, value, index, new):
    """The value with a field or an element replaced."""
    if type_.kind != "bitstruct":
        return (*value[:index], new, *value[index + 1 :])
    _, shift, width = type_.parts[index]
    return value & ~((2**width - 1) << shift) | (new % 2**width) << shift


def union_members(union):
    return [each for it in union.parts for each in (union_members(it) if it.kind == "union" else [it])]


def are_equal(type_, left, right):
    match type_.kind:
        case "float":
            return numbers.exact(type_.name, left) == numbers.exact(type_.name, right)
        case "distinct":
            return are_equal(type_.element, left, right)
        case "optional" if left is None or right is None:
            return left is right
        case "optional" | "array" | "vector":
            return all(are_equal(type_.element, *pair) for pair in zip(left, right, strict=True))
        case "struct":
            return all(map(are_equal, type_.parts, left, right))
        case "bitstruct":
            return all(_bit_field(each, left) == _bit_field(each, right) for each in type_.parts)
        case "union":
            return left.type == right.type and are_equal(left.type, left.content, right.content)
        case "fault" | "anyfault":
            return (left.type, left.content) == (right.type, right.content)
    return left == right
