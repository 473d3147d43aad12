"""The exact value of each literal."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction

from sprue import limits

_ESCAPES = {"n": b"\n", "t": b"\t", "r": b"\r", "0": b"\0", "\\": b"\\", '"': b'"', "'": b"'"}
_BASES = {"0x": (16, "hexadecimal"), "0b": (2, "binary"), "0o": (8, "octal")}


class BadLiteral(Exception):
    def __init__(self, message: str, remedy: str | None = None, too_large: bool = False) -> None:
        super().__init__(message)
        self.remedy = remedy
        self.too_large = too_large


def _within_limit(bits: float) -> None:
    if bits > limits.CONSTANT_BITS:
        raise BadLiteral(f"this number needs more than the limit of {limits.CONSTANT_BITS} bits", too_large=True)


def _exponent(text: str | None) -> int:
    _within_limit(10 ** min(len((text or "").lstrip("+-0")) - 1, 9))
    return int(Decimal(text or 0))


def number(text: str) -> tuple[int | Fraction, bool]:
    """The value, and whether it is of the float kind."""
    if len(text) < 20 and text.isascii() and text.isdigit():
        return int(text), False
    plain = text.replace("_", "").lower()
    if match := re.fullmatch(r"([0-9]+)(?:\.([0-9]+))?(?:e([-+]?[0-9]+))?", plain):
        digits, exponent = match[1] + (match[2] or ""), _exponent(match[3]) - len(match[2] or "")
        _within_limit(3.33 * max(len(digits) + max(exponent, 0), -exponent))
        whole = int(Decimal(digits))  # `int` alone refuses more than 4,300 digits
        return (whole * Fraction(10) ** exponent, True) if match[2] or match[3] else (whole, False)
    if match := re.fullmatch(r"0x([0-9a-f]+)(?:\.([0-9a-f]*))?p([-+]?[0-9]+)", plain):
        digits, exponent = match[1] + (match[2] or ""), _exponent(match[3]) - 4 * len(match[2] or "")
        _within_limit(max(4 * len(digits) + max(exponent, 0), -exponent))
        return int(digits, 16) * Fraction(2) ** exponent, True
    base, kind = _BASES.get(plain[:2], (10, "decimal"))
    if base != 10 and re.fullmatch(r"0x[0-9a-f]+|0b[01]+|0o[0-7]+", plain):
        _within_limit(int(plain, base).bit_length())
        return int(plain, base), False
    suffixed = re.fullmatch(r"(.+?)_?((?:[iuf]|bf)(?:8|16|32|64|128))", text[:80])
    remedy = suffixed and f"numbers take no suffix; write `{suffixed[1]} as {suffixed[2]}`"
    raise BadLiteral(f"`{text[:80]}` is not a valid {kind} number", remedy)


def _escape(match: re.Match[bytes]) -> bytes:
    escape = match[1].decode(errors="replace")
    if escape in _ESCAPES:
        return _ESCAPES[escape]
    if len(escape) == 3 and escape[0] == "x":
        return bytes.fromhex(escape[1:])
    if escape.startswith("u{"):
        point = int(escape[2:-1], 16)
        if point > 0x10FFFF or 0xD800 <= point <= 0xDFFF:
            raise BadLiteral(f"`\\{escape}` is not a Unicode character")
        return chr(point).encode()
    raise BadLiteral(f"unknown escape `\\{escape}`", r"the escapes are \n \t \r \0 \\ \" \' \x7F and \u{E9}")


def _unescaped(text: str) -> bytes:
    body = text[1:-1].encode(errors="surrogatepass")
    return re.sub(rb"\\(x[0-9a-fA-F]{2}|u\{[0-9a-fA-F]{1,6}\}|.)", _escape, body)


def string(text: str) -> bytes:
    data = _unescaped(text)
    try:
        data.decode()
    except UnicodeDecodeError:
        raise BadLiteral("this string is not valid UTF-8", r"write a character as itself or as \u{E9}") from None
    return data


def format_text(text: str) -> bytes:
    """The text between an f-string's fields."""

    def single(match: re.Match[str]) -> str:
        if match[0] == "}":
            raise BadLiteral("this text has a `}` that closes nothing", "write `}}` for a brace")
        return match[0] if match[0][0] == "\\" else match[0][0]

    return string('"' + re.sub(r"\\u\{[0-9a-fA-F]{1,6}\}|\\.|\{\{|\}\}?", single, text) + '"')


def character(text: str) -> int:
    data = _unescaped(text)
    if len(data) != 1:
        raise BadLiteral(f"a `char` is one byte, and this has {len(data)}", "use double quotes for a string")
    return data[0]
