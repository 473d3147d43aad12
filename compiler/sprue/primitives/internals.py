"""The built-in functions that only the library can name. Each name starts with an underscore."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sprue.primitives.records import Bits, Fixed, Implementation, Internal, Primitive, Runtime, Special, Storing
from sprue.types.composite import VOID_POINTER, Composite, array_of, optional_of, pointer_to, slice_of
from sprue.types.layout import is_counted, size_of
from sprue.types.scalars import BOOL, CHAR, I32, SIZE, STR, U8, U64, VOID, Type

_BYTES = slice_of(U8, const=True)
_CHANNEL = VOID_POINTER
_UNARY = "count_ones leading_zeros trailing_zeros byte_swap"
_BINARY = """
    rotate_left rotate_right add_overflows sub_overflows mul_overflows add_saturating sub_saturating mul_saturating
"""


class LibraryPrimitive(NamedTuple):
    primitive: Primitive
    signature_for: Callable[[Type], Fixed]  # the type of its first argument


def _entry(
    name: str, implementation: Implementation, signature_for: Callable[[Type], Fixed], **traits: bool
) -> LibraryPrimitive:
    return LibraryPrimitive(Primitive(f"_{name}", Internal(), implementation, None, **traits), signature_for)


def _lane_wise(name: str, arity: int) -> LibraryPrimitive:
    """The operands and the result have one type. A test for overflow gives 0 or 1."""
    return _entry(name, Bits(name), lambda type_: Fixed((type_,) * arity, type_), vectorises=True)


def _in_runtime(name: str, home: str, parameters: tuple[Type, ...], result: Type, **traits: bool) -> LibraryPrimitive:
    return _entry(name, Runtime(home), lambda _: Fixed(parameters, result), **traits)


def _on_files(name: str, parameters: tuple[Type, ...], result: Type, **traits: bool) -> LibraryPrimitive:
    return _in_runtime(name, f"files.{name}", parameters, result, may_trap=True, has_effect=True, **traits)


def _element(sequence: Type) -> Type:
    return sequence.element if isinstance(sequence, Composite) else U8  # of a string


def _resizing(items: Type) -> Fixed:
    return Fixed((items, SIZE), VOID)


def _on_each(items: Type) -> Fixed:
    return Fixed((items,), VOID)


def _moving(items: Type) -> Fixed:
    return Fixed((items, slice_of(_element(items), const=True)), VOID)


def _uncounted(items: Type) -> Fixed:
    element = _element(items)
    return Fixed((items,), slice_of(array_of(U64, size_of(element) // 8)) if is_counted(element) else items)


_ALL = (
    *(_lane_wise(name, 1) for name in _UNARY.split()),
    *(_lane_wise(name, 2) for name in _BINARY.split()),
    _lane_wise("fma", 3),
    # These count nothing unasked. Their callers must leave each element below a list's length with one count.
    _entry("reserve", Storing.RESERVE, _resizing, may_trap=True, has_effect=True, resizes=True),
    _entry("set_length", Storing.SET_LENGTH, _resizing, has_effect=True, resizes=True),
    _entry("move", Storing.MOVE, _moving, has_effect=True, stores=True),
    _entry("retain", Storing.RETAIN, _on_each, has_effect=True),
    _entry("release", Storing.RELEASE, _on_each, has_effect=True, stores=True),
    _entry("zero", Storing.ZERO, _on_each, has_effect=True, stores=True),
    _entry("uncounted", Storing.UNCOUNTED, _uncounted, stores=True),  # the same elements as plain data
    _entry("elements", Special.VIEW, lambda type_: Fixed((type_,), slice_of(_element(type_), const=True))),
    _entry("hash", Special.HASH, lambda type_: Fixed((type_, U64, U64), U64)),  # with a seed and a multiplier
    _in_runtime("secret", "hashing.secret", (SIZE,), U64),
    _in_runtime("search", "searching.search", (_BYTES, _BYTES), optional_of(SIZE)),
    _in_runtime("string", "core.copy_string", (_BYTES,), STR, may_trap=True),
    _in_runtime("excerpt", "strings.copy_excerpt", (_BYTES,), STR, may_trap=True),  # of bytes that lie in a string
    _in_runtime("from_c_string", "io.from_c_string", (pointer_to(U8, const=True),), STR, may_trap=True),
    _on_files("open_to_read", (STR,), _CHANNEL),
    _on_files("open_to_write", (STR, CHAR), _CHANNEL),
    _on_files("open_standard", (I32,), _CHANNEL),
    _on_files("read_channel", (slice_of(U8), _CHANNEL), optional_of(SIZE), stores=True),
    _on_files("read_channel_line", (_CHANNEL,), optional_of(STR)),
    _on_files("write_channel", (_CHANNEL, _BYTES), BOOL),
    _on_files("seek_channel", (_CHANNEL, SIZE), BOOL),
    _on_files("flush_channel", (_CHANNEL,), BOOL),
    _on_files("close_channel", (_CHANNEL,), BOOL),
    _on_files("channel_name", (_CHANNEL,), STR),
    _on_files("drop_channel", (_CHANNEL,), VOID),
)
INTERNALS = {each.primitive.name: each for each in _ALL}
