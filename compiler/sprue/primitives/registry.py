"""Every built-in function and method."""

from __future__ import annotations

from functools import partial

from sprue.conversions.modes import Rounding
from sprue.primitives import arithmetic
from sprue.primitives.records import (
    Claim,
    Domain,
    Dotted,
    Fixed,
    Formatted,
    Internal,
    Intrinsic,
    Libm,
    Numeric,
    Operator,
    Primitive,
    Rounded,
    Runtime,
    Special,
    Variadic,
)
from sprue.types.composite import Array, List, Slice, Vector, list_of, optional_of, slice_of
from sprue.types.scalars import BOOL, F64, I32, NEVER, SIZE, STR, U8, VOID, Type

_BYTES = slice_of(U8, const=True)
_UNARY_LIBM = "sin cos tan asin acos atan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p cbrt"


def _operator(name: str, arity: int) -> Primitive:
    fold = partial(arithmetic.unary if arity == 1 else arithmetic.binary, name)
    return Primitive(name, Numeric(Domain.NUMBERS, arity, is_exact=True), Operator(), fold, vectorises=True)


def _rounded(name: str, rounding: Rounding) -> Primitive:
    fold = partial(arithmetic.rounded, rounding)
    return Primitive(name, Numeric(Domain.FLOATS, is_exact=True), Rounded(rounding), fold, vectorises=True)


def _libm(name: str, arity: int) -> Primitive:
    """Never folded, so that the result is the C library's wherever the call stands."""
    return Primitive(name, Numeric(Domain.DOUBLES, arity), Libm())


def _system(name: str, parameters: tuple[Type, ...], result: Type, has_effect: bool = True) -> Primitive:
    return Primitive(name, Fixed(parameters, result), Runtime(f"io.{name}"), may_trap=True, has_effect=has_effect)


def _length_of(owner: Type) -> Fixed | None:
    return Fixed((), SIZE) if owner is STR or isinstance(owner, Array | Vector | Slice | List) else None


def _push_on(owner: Type) -> Fixed | None:
    return Fixed((owner.element,), VOID) if isinstance(owner, List) else None


def _pop_from(owner: Type) -> Fixed | None:
    return Fixed((), optional_of(owner.element)) if isinstance(owner, List) else None


def _by_name(*primitives: Primitive) -> dict[str, Primitive]:
    return {primitive.name: primitive for primitive in primitives}


PRINT = Primitive("print", Variadic(VOID), Formatted("core.print_line"), may_trap=True, has_effect=True)
PANIC = Primitive("panic", Variadic(NEVER), Special.PANIC, may_trap=True, has_effect=True)
LENGTH = Primitive("len", Dotted(_length_of, is_field=True), Special.LENGTH)
TO_STRING = Primitive("to_string", Dotted(lambda owner: Fixed((), STR)), Formatted("core.take_string"), may_trap=True)
FORMAT = Primitive('f"..."', Internal(), Formatted("core.take_string"), may_trap=True)  # each has its own pieces
OPAQUE = Primitive("opaque", Internal(), Special.OPAQUE, has_effect=True)
KEEP = Primitive("keep", Internal(), Special.KEEP, has_effect=True)  # `sprue bench` adds it to a block's results
TRANSFER = Primitive("transfer", Internal(), Special.TRANSFER, may_trap=True)  # a value as a string for Python
ELEMENTS = Primitive("elements", Internal(), Special.VIEW)  # of the array or vector that a pointer leads to
FILL = Primitive("fill", Internal(), Special.FILL, may_trap=True, has_effect=True)  # a new array, by its address
NEW_LIST = Primitive("list", Internal(), Special.NEW_LIST, may_trap=True)  # of a length, and of a value or else zeros

FUNCTIONS = _by_name(
    PRINT,
    Primitive("eprint", Variadic(VOID), Formatted("core.print_error_line"), may_trap=True, has_effect=True),
    PANIC,
    Primitive("assert", Claim(), Special.ASSERT, may_trap=True, has_effect=True),
    _operator("abs", 1),
    _operator("min", 2),
    _operator("max", 2),
    Primitive("sqrt", Numeric(Domain.FLOATS), Intrinsic("sqrt"), arithmetic.square_root, vectorises=True),
    _rounded("floor", Rounding.FLOOR),
    _rounded("ceil", Rounding.CEIL),
    _rounded("trunc", Rounding.TRUNC),
    _rounded("round", Rounding.NEAREST),
    *(_libm(name, 1) for name in _UNARY_LIBM.split()),
    *(_libm(name, 2) for name in ("atan2", "pow", "hypot")),
    _system("args", (), list_of(STR), has_effect=False),
    _system("read_line", (), optional_of(STR)),
    _system("read_file", (STR,), optional_of(list_of(U8))),
    Primitive("write_file", Fixed((STR, _BYTES), BOOL), Runtime("writing.write_file"), may_trap=True, has_effect=True),
    _system("io_error", (), STR, has_effect=False),
    Primitive("from_utf8", Fixed((_BYTES,), optional_of(STR)), Runtime("strings.from_utf8"), may_trap=True),
    Primitive("write", Variadic(VOID), Formatted("process.print_text"), may_trap=True, has_effect=True),
    Primitive("exit", Fixed((I32,), NEVER), Runtime("process.end_program"), may_trap=True, has_effect=True),
    Primitive("env", Fixed((STR,), optional_of(STR)), Runtime("process.env"), may_trap=True),
    Primitive("monotonic", Fixed((), F64), Runtime("process.monotonic")),
)
MEMBERS = _by_name(
    LENGTH,
    Primitive("push", Dotted(_push_on), Special.PUSH, may_trap=True, has_effect=True, resizes=True),
    Primitive("pop", Dotted(_pop_from), Special.POP, has_effect=True, resizes=True),
    Primitive("bytes", Dotted(lambda owner: Fixed((), _BYTES) if owner is STR else None), Special.VIEW),
    TO_STRING,
)


def member_signature(name: str, owner: Type, is_field: bool) -> Fixed | None:
    signature = MEMBERS[name].signature if name in MEMBERS else None
    return signature.of(owner) if isinstance(signature, Dotted) and signature.is_field == is_field else None


def member_names(owner: Type) -> list[str]:
    return [name for name in MEMBERS if member_signature(name, owner, True) or member_signature(name, owner, False)]
