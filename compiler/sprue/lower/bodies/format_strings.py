"""Writes the pieces of an f-string. Each value's plain text goes into the buffer, and is then laid out there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower.units.body import Body
from sprue.lower.values import formatting, places, traps
from sprue.primitives.records import AT_RUN_TIME, LARGEST_WIDTH, Specification
from sprue.types.scalars import BigIntType, IntType, Type

_Typed = tuple[Value, Type]
_DIGIT_BITS = {"b": 1, "o": 3, "x": 4, "X": 4}
_USUAL_PRECISION = 6


def _letter(text: str) -> Value:
    return ir.constant(ir.I8, ord(text or "\0"))


def _flag(truth: bool) -> Value:
    return ir.TRUE if truth else ir.FALSE


def _amount(body: Body, how: Specification, name: str, written: int | None, operands: Iterator[_Typed]) -> Value | None:
    if written != AT_RUN_TIME:
        return None if written is None else ir.word(written)
    amount = places.as_word(body, *(given := next(operands)))
    words: traps.Words = [f"a {name} must be from 0 to {LARGEST_WIDTH}, not ", given]
    traps.require(body, body.builder.icmp("ule", amount, LARGEST_WIDTH), how.span, words)
    return amount


def _write_character(body: Body, how: Specification, value: Value, type_: Type) -> None:
    builder, point = body.builder, places.as_word(body, value, type_)
    is_surrogate = builder.icmp("ult", builder.binary("sub", point, 0xD800), 0x800)
    is_valid = builder.binary("and", builder.icmp("ule", point, 0x10FFFF), builder.invert(is_surrogate))
    traps.require(body, is_valid, how.span, [(value, type_), " is not the number of a Unicode character"])
    body.runtime("layouts.write_code_point", point)


def _write_in_radix(body: Body, value: Value, type_: Type, bits: int) -> None:
    if isinstance(type_, BigIntType):
        body.runtime("bigint_bits.write_int_in_radix", value, ir.word(bits))
        return
    assert isinstance(type_, IntType)
    wide = body.builder.resize(value, 128, type_.signed)
    body.runtime("layouts.write_wide_in_radix", wide, _flag(type_.signed), ir.word(bits))


def _write_rounded(body: Body, how: Specification, value: Value, precision: Value | None) -> None:
    amounts = precision or ir.word(_USUAL_PRECISION), _flag(how.is_alternate)
    if how.kind == "%":
        body.runtime("decimals.write_fixed", body.builder.binary("fmul", value, 100), *amounts)
        formatting.write_text(body, "%")
    elif how.kind in ("f", "F"):
        body.runtime("decimals.write_fixed", value, *amounts)
    else:
        body.runtime("decimals.write_general", value, *amounts, _letter(how.kind.lower()))


def _write_number(body: Body, how: Specification, number: _Typed, precision: Value | None, mark: Value) -> None:
    if how.kind == "c":
        _write_character(body, how, *number)
    elif how.kind in _DIGIT_BITS:
        _write_in_radix(body, *number, _DIGIT_BITS[how.kind])
    elif how.kind == "d" or not (how.kind or precision):
        formatting.write(body, *number)
        if how.is_alternate and not how.kind:
            body.runtime("layouts.ensure_point", mark)
    else:
        _write_rounded(body, how, number[0], precision)
    if how.kind.isupper():
        body.runtime("layouts.to_upper_case", mark)
    if how.drops_negative_zero:
        body.runtime("layouts.drop_negative_zero", mark)


def _lay_out_number(body: Body, how: Specification, mark: Value, width: Value | None) -> Value:
    """Gives the place for the padding, unless that follows the number."""
    is_in_radix = how.kind in _DIGIT_BITS
    prefix = f"0{how.kind}" * (is_in_radix and how.is_alternate)
    if how.kind == "c" or not (how.sign or prefix or how.separator or how.align == "="):
        return mark
    digits = body.runtime("layouts.add_prefixes", mark, _letter(how.sign), body.unit.data.string(prefix))
    if how.separator:
        least = width if width and (how.fill, how.align) == ("0", "=") else ir.word(0)
        body.runtime("layouts.group_digits", mark, digits, _letter(how.separator), _flag(is_in_radix), least)
    return digits if how.align == "=" else mark


def _write_field(body: Body, how: Specification, operands: Iterator[_Typed]) -> None:
    value = next(operands)
    width = _amount(body, how, "width", how.width, operands)
    precision = _amount(body, how, "precision", how.precision, operands)
    is_text = how.kind in ("s", "r")
    gap = mark = body.runtime("core.text_mark") if width or precision or not is_text else ir.NOTHING
    if is_text:
        formatting.write(body, *value, is_nested=how.kind == "r")
        if precision:
            body.runtime("layouts.keep_characters", mark, precision)
    else:
        _write_number(body, how, value, precision, mark)
        gap = _lay_out_number(body, how, mark, width)
    if width:
        body.runtime("layouts.pad_text", mark, gap, body.unit.data.string(how.fill), _letter(how.align), width)


def write_pieces(body: Body, pieces: Sequence[bytes | Specification], operands: Sequence[_Typed]) -> None:
    remaining = iter(operands)
    for piece in pieces:
        if isinstance(piece, bytes):
            formatting.write_text(body, piece.decode(errors="surrogateescape"))
        else:
            _write_field(body, piece, remaining)
