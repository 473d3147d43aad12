"""The model's types, and how their values compare and print.

An optional is `None` or a tuple of one. Arrays, vectors and structs are tuples, and a list is a Python list. A union,
a fault, and whatever a class, an interface or `any` refers to, is a `Tagged`. The rest are as their base or backing.
"""

from __future__ import annotations

from dataclasses import dataclass

from differential import numbers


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
STR, ANY, ANYFAULT = (Type(name, name) for name in ("str", "any", "anyfault"))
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


def is_fixed_integer(type_):
    return type_.kind == "integer" and type_.name not in numbers.UNBOUNDED


def lane(type_):
    """The type whose arithmetic this one has."""
    return lane(type_.element) if type_.kind in ("vector", "distinct") else type_


def contents(type_):
    """The type, and those that its values can hold, as far as that is known statically."""
    yield type_
    if type_.kind in ("struct", "class", "union"):
        for part in type_.parts:
            yield from contents(part)
    elif type_.kind in ("optional", "distinct", *SEQUENCE_KINDS):
        yield from contents(type_.element)


def has_zero(type_):
    without = ("enum", "fault", "anyfault", "union", *REFERENCE_KINDS)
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
    return 0


def _bit_field(part, backing_value):
    type_, shift, width = part
    bits = (backing_value >> shift) % 2**width
    return bits - 2**width if numbers.is_signed(type_.name) and bits >> (width - 1) else bits


def field_types(type_):
    if type_.kind == "bitstruct":
        return [part[0] for part in type_.parts]
    return type_.parts if type_.kind in ("struct", "class") else ()


def field(type_, value, index):
    if type_.kind == "bitstruct":
        return _bit_field(type_.parts[index], value)
    return (value.content if type_.kind == "class" else value)[index]


def with_field(type_, value, index, new):
    """The value with a field or an element replaced. An instance is changed in place."""
    if type_.kind == "class":
        value.content[index] = new
        return value
    if type_.kind != "bitstruct":
        return (*value[:index], new, *value[index + 1 :])
    _, shift, width = type_.parts[index]
    return numbers.fitted(type_.element.name, value & ~((2**width - 1) << shift) | (new % 2**width) << shift)


def union_members(union):
    return [each for part in union.parts for each in (union_members(part) if part.kind == "union" else [part])]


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
        case "union":
            return left.type == right.type and are_equal(left.type, left.content, right.content)
        case "fault" | "anyfault":
            return (left.type, left.content) == (right.type, right.content)
    return left == right


def _show_call(name, types, parts):
    return f"{name}({', '.join(show(*pair, is_nested=True) for pair in zip(types, parts, strict=True))})"


def show(type_, value, is_nested=False):
    """What `print` writes, with a character for each byte."""
    match type_.kind:
        case "bool":
            return "true" if value else "false"
        case "integer":
            return chr(value) if type_ == CHAR else str(value)
        case "float":
            return numbers.show_float(type_.name, value)
        case "str":
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"' if is_nested else value
        case "optional":
            return "none" if value is None else show(type_.element, value[0], is_nested)
        case "distinct":
            return show(type_.element, value, is_nested)
        case "array" | "vector" | "list":
            return f"[{', '.join(show(type_.element, item, True) for item in value)}]"
        case "struct":
            return _show_call(type_, type_.parts, value)
        case "bitstruct":
            return _show_call(type_, field_types(type_), [_bit_field(part, value) for part in type_.parts])
        case "enum":
            return f"{type_}.M{type_.parts.index(value)}"
        case "fault" | "anyfault":
            return f"{value.type}.M{value.content}"
        case "union":
            return _show_call(type_, [value.type], [value.content])
    return _show_call(value.type, value.type.parts, value.content)
