"""Types that a program declares. The checker fills each in once, after naming it, so that types can be recursive."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple, Protocol

from sprue.types.composite import Array, lane_of
from sprue.types.scalars import ERROR, U8, UNSIGNED, IntType, Type


class Field(NamedTuple):
    name: str
    type: Type


class BitField(NamedTuple):
    name: str
    type: Type
    shift: int
    width: int

    @property
    def storage(self) -> IntType:
        """The values that the field's bits hold."""
        base = underlying(self.type)
        integer = base.backing if isinstance(base, Enum) else base
        return IntType(f"{self.width} bits", self.width, isinstance(integer, IntType) and integer.signed)


class DeclaredFunction(Protocol):
    """What types and conversions need to know of a function."""

    name: str
    parameter_types: list[Type]
    result: Type


class Record(Type):
    """A type with named fields."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.fields: list[Field] = []

    def field_names(self) -> list[str]:
        return [field.name for field in self.fields]


class Interface(Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.interfaces: list[Interface] = []  # every ancestor
        self.methods: dict[str, DeclaredFunction] = {}  # inherited ones too, in table order


class Implementer(Type):
    """A type that has methods and may implement interfaces."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.interfaces: list[Interface] = []  # with every ancestor, and those of a base class
        self.methods: dict[str, DeclaredFunction] = {}  # inherited ones too, in table order


class Struct(Record, Implementer):
    has_inline = False

    def inline_members(self) -> list[Type]:
        """The inline member, its inline member, and so on. All of them start at offset 0."""
        members: list[Type] = []
        current: Type = self
        while isinstance(current, Struct) and current.has_inline:
            current = current.fields[0].type
            members.append(current)
        return members


class Class(Record, Implementer):
    """`fields` starts with those of the base class."""

    base: Class | None = None

    def lineage(self) -> list[Class]:
        """The class, its base, and so on."""
        classes = [self]
        while classes[-1].base:
            classes.append(classes[-1].base)
        return classes


class ExternUnion(Record):
    pass


class Union(Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.members: list[Type] = []


class Distinct(Implementer):
    base: Type = ERROR
    inline = False


class Enum(Implementer):
    backing: IntType = U8

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.members: dict[str, int] = {}


@cache
def _unsigned(bits: int) -> IntType:
    return next((type_ for type_ in UNSIGNED if type_.bits == bits), None) or IntType(f"u{bits}", bits, False)


class Bitstruct(Type):
    declared_backing: Type = U8  # an integer, or an array of bytes
    backing: IntType = U8  # the same bits as one integer, whose lowest byte is an array's first

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.fields: list[BitField] = []

    def set_backing(self, declared: IntType | Array) -> None:
        self.declared_backing = declared
        self.backing = _unsigned(8 * declared.length) if isinstance(declared, Array) else declared

    def field_names(self) -> list[str]:
        return [field.name for field in self.fields]


class Fault(Type):
    """Members are numbered from 1 across the whole program, consecutively within one type."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.members: dict[str, int] = {}


def underlying(type_: Type) -> Type:
    """The type without its distinct wrappers."""
    while isinstance(type_, Distinct):
        type_ = type_.base
    return type_


def shown_through(type_: Type) -> list[Type]:
    """The type, what is inline in it, and so on: those whose methods it has."""
    types = [type_]
    while (isinstance(type_, Struct) and type_.has_inline) or (isinstance(type_, Distinct) and type_.inline):
        type_ = type_.base if isinstance(type_, Distinct) else type_.fields[0].type
        types.append(type_)
    return types


def number_of(type_: Type) -> Type:
    """The type whose arithmetic this one has."""
    return underlying(lane_of(underlying(type_)))
