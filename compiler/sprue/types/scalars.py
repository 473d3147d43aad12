"""The base of all types, and the built-in ones. Each built-in type is one object, compared by identity."""

from __future__ import annotations

from typing import Any, NamedTuple


class Type:
    """`str()` gives a type's spelling in source."""

    name: str
    depth = 0  # how many type constructors are nested in the spelling
    is_narrow = False  # a number that is only for storage: one byte, with its value in the low bits
    known_layout: Any = None  # kept by `layout.layout_of`

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return self.name


class Placeholder(Type):
    """A type that only the checker sees: no variable or field has one, and it takes no space."""


class IntType(Type):
    def __init__(self, name: str, bits: int, signed: bool) -> None:
        super().__init__(name)
        self.bits = bits
        self.is_narrow = bits < 8
        self.signed = signed
        self.min = -(1 << (bits - 1)) if signed else 0
        self.max = (1 << (bits - signed)) - 1

    def wrap(self, value: int) -> int:
        return (value - self.min) % (1 << self.bits) + self.min


class BigIntType(Type):
    def __init__(self, name: str, signed: bool) -> None:
        super().__init__(name)
        self.signed = signed


class FloatFormat(NamedTuple):
    """A sign, an exponent and a fraction, from the highest bit down, with subnormals."""

    exponent_bits: int
    fraction_bits: int
    bias: int
    has_infinities: bool = True  # if so, the highest exponent is kept for them and the NaNs
    has_nans: bool = True  # without infinities, only the highest magnitude is one
    has_negative_zero: bool = True  # if not, its bits are the only NaN
    is_positive: bool = False  # if so, it has no sign, no zero and no subnormals


class FloatType(Type):
    def __init__(self, name: str, format_: FloatFormat) -> None:
        super().__init__(name)
        self.format = format_
        self.exponent_bits, self.fraction_bits, self.bias, has_infinities, has_nans, has_negative_zero, _ = format_
        self.bits = (not format_.is_positive) + self.exponent_bits + self.fraction_bits
        self.is_narrow = self.bits <= 8
        self.precision = self.fraction_bits + 1
        self.magnitude_mask = (1 << (self.exponent_bits + self.fraction_bits)) - 1
        self.sign_bit = 0 if format_.is_positive else self.magnitude_mask + 1
        self.infinity_bits = ((1 << self.exponent_bits) - 1) << self.fraction_bits  # if it has infinities
        if has_infinities:
            self.max_bits, self.nan_bits = self.infinity_bits - 1, self.infinity_bits | 1 << (self.fraction_bits - 1)
        else:
            self.max_bits = self.magnitude_mask - (has_nans and has_negative_zero)
            self.nan_bits = self.max_bits + 1 if has_nans else 0  # what NaN becomes
        self.min_bits = self.sign_bit and self.sign_bit | self.max_bits
        self.overflow_bits = self.max_bits + has_nans  # infinity, or failing that NaN, or the largest value
        self.least_normal_exponent = (not format_.is_positive) - self.bias
        exponent, fraction = divmod(self.max_bits, 1 << self.fraction_bits)
        # The largest finite value, times 2 ** fraction_bits so that it is whole.
        self._scaled_max = (1 << self.fraction_bits | fraction) << (exponent - self.bias)
        self.max = self._scaled_max >> self.fraction_bits  # the largest whole value

    def holds(self, other: FloatType) -> bool:
        """Whether every value of the other type is a value of this one."""
        ours, theirs = self.format, other.format
        return (
            self.precision >= other.precision
            and self._scaled_max << other.fraction_bits >= other._scaled_max << self.fraction_bits
            and self.least_normal_exponent - self.fraction_bits <= other.least_normal_exponent - other.fraction_bits
            and ours.has_infinities >= theirs.has_infinities
            and ours.has_nans >= theirs.has_nans
            and ours.has_negative_zero >= theirs.has_negative_zero
            and ours.is_positive <= theirs.is_positive
        )


I8, I16, I32, I64, I128 = SIGNED = tuple(IntType(f"i{bits}", bits, True) for bits in (8, 16, 32, 64, 128))
U8, U16, U32, U64, U128 = UNSIGNED = tuple(IntType(f"u{bits}", bits, False) for bits in (8, 16, 32, 64, 128))
CHAR = IntType("char", 8, False)
SIZE = IntType("size", 64, False)
OFFSET = IntType("offset", 64, True)
INT = BigIntType("int", True)
UINT = BigIntType("uint", False)
FLOATS = (
    F16 := FloatType("f16", FloatFormat(exponent_bits=5, fraction_bits=10, bias=15)),
    BF16 := FloatType("bf16", FloatFormat(exponent_bits=8, fraction_bits=7, bias=127)),
    F32 := FloatType("f32", FloatFormat(exponent_bits=8, fraction_bits=23, bias=127)),
    F64 := FloatType("f64", FloatFormat(exponent_bits=11, fraction_bits=52, bias=1023)),
)
NARROW_FLOATS = (
    FloatType("f8e5m2", FloatFormat(5, 2, 15)),
    FloatType("f8e4m3fn", FloatFormat(4, 3, 7, has_infinities=False)),
    FloatType("f8e5m2fnuz", FloatFormat(5, 2, 16, has_infinities=False, has_negative_zero=False)),
    FloatType("f8e4m3fnuz", FloatFormat(4, 3, 8, has_infinities=False, has_negative_zero=False)),
    FloatType("f8e8m0fnu", FloatFormat(8, 0, 127, has_infinities=False, is_positive=True)),
    FloatType("f6e3m2fn", FloatFormat(3, 2, 3, has_infinities=False, has_nans=False)),
    FloatType("f6e2m3fn", FloatFormat(2, 3, 1, has_infinities=False, has_nans=False)),
    FloatType("f4e2m1fn", FloatFormat(2, 1, 1, has_infinities=False, has_nans=False)),
)
NARROW_INTEGERS = tuple(IntType(f"{sign}{bits}", bits, sign == "i") for bits in (4, 2) for sign in "iu")
BOOL = Type("bool")
STR = Type("str")
VOID = Type("void")
ANY = Type("any")
ANYFAULT = Type("anyfault")
TYPEID = Type("typeid")

UNTYPED_INT = Placeholder("integer constant")
UNTYPED_FLOAT = Placeholder("float constant")
NONE = Placeholder("none")
NULL = Placeholder("null")
NEVER = Placeholder("never")
PENDING = Placeholder("value of its context's type")
ERROR = Placeholder("<error>")  # of an expression whose fault is already reported

INTEGERS = (*SIGNED, *UNSIGNED, CHAR, SIZE, OFFSET)
BYTES = (CHAR, U8, I8)
NARROW: tuple[IntType | FloatType, ...] = (*NARROW_INTEGERS, *NARROW_FLOATS)
SCALARS: tuple[Type, ...] = (BOOL, *INTEGERS, *FLOATS, *NARROW)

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


def has_spare_bits(type_: Type) -> bool:
    """Whether it is a number that does not fill its byte."""
    return isinstance(type_, IntType | FloatType) and type_.bits < 8


def integer_type(bits: int, signed: bool) -> IntType:
    return next(type_ for type_ in (SIGNED if signed else UNSIGNED) if type_.bits == bits)
