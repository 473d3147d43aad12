"""The base of all types, and the built-in ones. Each built-in type is one object, compared by identity."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sprue.types.layout import Layout


class Type:
    """`str()` gives a type's spelling in source."""

    name: str
    depth = 0  # how many type constructors are nested in the spelling
    known_layout: Layout | None = None  # filled in by `layout_of`

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return self.name


class IntType(Type):
    def __init__(self, name: str, bits: int, signed: bool) -> None:
        super().__init__(name)
        self.bits = bits
        self.signed = signed
        self.min = -(1 << (bits - 1)) if signed else 0
        self.max = (1 << (bits - signed)) - 1

    def wrap(self, value: int) -> int:
        return (value - self.min) % (1 << self.bits) + self.min


class BigIntType(Type):
    def __init__(self, name: str, signed: bool) -> None:
        super().__init__(name)
        self.signed = signed


class FloatType(Type):
    def __init__(self, name: str, exponent_bits: int, fraction_bits: int) -> None:
        super().__init__(name)
        self.exponent_bits = exponent_bits
        self.fraction_bits = fraction_bits
        self.bits = 1 + exponent_bits + fraction_bits
        self.precision = fraction_bits + 1
        self.bias = (1 << (exponent_bits - 1)) - 1
        self.max = ((1 << self.precision) - 1) << (self.bias - fraction_bits)  # the largest finite value
        self.sign_bit = 1 << (self.bits - 1)
        self.infinity_bits = ((1 << exponent_bits) - 1) << fraction_bits


I8, I16, I32, I64, I128 = SIGNED = tuple(IntType(f"i{bits}", bits, True) for bits in (8, 16, 32, 64, 128))
U8, U16, U32, U64, U128 = UNSIGNED = tuple(IntType(f"u{bits}", bits, False) for bits in (8, 16, 32, 64, 128))
CHAR = IntType("char", 8, False)
SIZE = IntType("size", 64, False)
OFFSET = IntType("offset", 64, True)
INT = BigIntType("int", True)
UINT = BigIntType("uint", False)
F16 = FloatType("f16", 5, 10)
BF16 = FloatType("bf16", 8, 7)
F32 = FloatType("f32", 8, 23)
F64 = FloatType("f64", 11, 52)
BOOL = Type("bool")
STR = Type("str")
VOID = Type("void")
ANY = Type("any")
ANYFAULT = Type("anyfault")
TYPEID = Type("typeid")

# Types that only the checker sees: no variable or field has one.
UNTYPED_INT = Type("integer constant")
UNTYPED_FLOAT = Type("float constant")
NONE = Type("none")
NULL = Type("null")
NEVER = Type("never")
ERROR = Type("<error>")  # of an expression whose fault is already reported

INTEGERS = (*SIGNED, *UNSIGNED, CHAR, SIZE, OFFSET)
FLOATS = (F16, BF16, F32, F64)
SCALARS: tuple[Type, ...] = (BOOL, *INTEGERS, *FLOATS)

BUILTIN_TYPES: dict[str, Type] = {
    **{type_.name: type_ for type_ in (*SCALARS, INT, UINT, STR, ANY, ANYFAULT, TYPEID)},
    **{f"int{type_.bits}": type_ for type_ in SIGNED[:4]},
    **{f"uint{type_.bits}": type_ for type_ in UNSIGNED[1:4]},
    "byte": U8,
    "float32": F32,
    "float64": F64,
    "float": F64,
}

Integer = IntType | BigIntType
Number = IntType | BigIntType | FloatType


def is_untyped(type_: Type) -> bool:
    return type_ is UNTYPED_INT or type_ is UNTYPED_FLOAT


def is_numeric(type_: Type) -> bool:
    """Whether the numeric conversion rules cover the type: a number or `bool`."""
    return type_ is BOOL or isinstance(type_, Number)


def integer_type(bits: int, signed: bool) -> IntType:
    return next(type_ for type_ in (SIGNED if signed else UNSIGNED) if type_.bits == bits)
