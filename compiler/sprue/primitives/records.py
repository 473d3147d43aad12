"""What is known of a built-in: its types, its folding, its effects and its code."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from sprue.conversions.modes import Rounding
from sprue.syntax.nodes import node
from sprue.syntax.source import Span
from sprue.types.constants import Constant
from sprue.types.scalars import Type


class Fixed(NamedTuple):
    """The signature of an ordinary function."""

    parameters: tuple[Type, ...]
    result: Type


class Variadic(NamedTuple):
    """Any number of values of any types."""

    result: Type


class Claim(NamedTuple):
    """A condition, and perhaps a message."""


class Domain(Enum):
    NUMBERS = auto()
    FLOATS = auto()  # an integer converts to `f64`
    DOUBLES = auto()  # computed in `f64`, and rounded back if the arguments share a narrower float type


class Numeric(NamedTuple):
    """Numbers of one type, which is also the result's."""

    domain: Domain
    arity: int = 1
    is_exact: bool = False  # whether untyped constants give an untyped constant


class Dotted(NamedTuple):
    """Reached by a dot. `of` gives the signature for an owner's type, without the owner; None if it has none."""

    of: Callable[[Type], Fixed | None]
    is_field: bool = False


class Internal(NamedTuple):
    """No name reaches it. Whatever makes its node gives the types."""


Typing = Fixed | Variadic | Claim | Numeric | Dotted | Internal


class Operator(NamedTuple):
    """Emitted with the arithmetic operators, for every kind of number, under the built-in's name."""


class Rounded(NamedTuple):
    rounding: Rounding


class Intrinsic(NamedTuple):
    """LLVM's `llvm.NAME`, on `float` or `double`."""

    name: str


class Libm(NamedTuple):
    """The C function of the same name."""


class Runtime(NamedTuple):
    """One of the runtime's functions, by a name such as `io.args`."""

    name: str


class Bits(NamedTuple):
    """An operation on the bits of fixed-width numbers, lane by lane."""

    name: str


class Storing(Enum):
    """One step in changing a list or a slice."""

    RESERVE = auto()
    SET_LENGTH = auto()
    MOVE = auto()
    RETAIN = auto()
    RELEASE = auto()
    ZERO = auto()
    UNCOUNTED = auto()


class Specification(NamedTuple):
    """How an f-string shows a value, with every default filled in."""

    kind: str  # Python's letter for a number, or "" for a float; "s" for what `print` shows; "r" to quote a string
    fill: str = " "
    align: str = "<"
    sign: str = ""
    drops_negative_zero: bool = False
    is_alternate: bool = False
    width: int | None = None
    separator: str = ""
    precision: int | None = None
    span: Span | None = None


AT_RUN_TIME = -1  # for a width or a precision that is an argument, after the value
LARGEST_WIDTH = 2**31 - 1


class Formatted(NamedTuple):
    """Writes its arguments as text, which this runtime function then takes. That may call a `to_string`."""

    consumer: str
    pieces: tuple[bytes | Specification, ...] | None = None  # if not the arguments with spaces between them


class Special(Enum):
    """Has code of its own."""

    ASSERT = auto()
    PANIC = auto()
    OPAQUE = auto()
    KEEP = auto()
    TRANSFER = auto()
    LENGTH = auto()
    VIEW = auto()
    PUSH = auto()
    POP = auto()
    FILL = auto()
    NEW_LIST = auto()
    HASH = auto()


Implementation = Operator | Rounded | Intrinsic | Libm | Runtime | Bits | Storing | Formatted | Special


@node
class Primitive:
    name: str
    signature: Typing
    implementation: Implementation
    fold: Callable[..., Constant] | None = None  # given the type, then the arguments
    may_trap: bool = False  # running out of memory counts
    vectorises: bool = False
    has_effect: bool = False  # besides its result
    resizes: bool = False  # its first argument, a list
    stores: bool = False  # to the elements of its first argument
