"""Literals and untyped constants, drawn mostly from the places where conversions go wrong."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from differential.model import numbers
from support import reference

_TEXTS = (
    *("", "a", "0", "-0", "+7", "42", "-1", "255", "256", "-129", "1.5", "-0.0", "1e3", "65520", "1e39", "1e-50"),
    *("16777217", "nan", "-inf", " 1", "1_0", "0x10", "18446744073709551616", "%s", "0.1", "1e400"),
)
_FLOAT_LITERALS = (
    *("0.0", "0.1", "0.5", "1.0", "1.5", "2.0", "2.5", "255.9", "300.0", "65519.99", "1e10", "1e-7", "1e39", "1e-46"),
    *("1.00000005960464477539062500000001", "3.4028235e38", "16777217.0", "9007199254740993.0", "6e-8", "1.003906251"),
)


class Untyped(NamedTuple):
    text: str
    number: object
    is_float: bool

    @property
    def default(self):
        fitting = (name for name in ("i32", "i64", "i128", "int") if numbers.holds(name, self.number))
        return "f64" if self.is_float else next(fitting)

    def taken_by(self, name):
        """Its value in a context of a number type, or None if it is refused."""
        if not (self.is_float and name in numbers.FLOATS):
            is_held = numbers.holds(name, self.number)
            return numbers.from_exact(self.number, True, name, "exact") if is_held else None
        bits = numbers.fitted(name, self.number)
        rounded = numbers.exact(name, bits)
        is_lost = numbers.is_finite(rounded) != numbers.is_finite(self.number) or (self.number and not rounded)
        return None if is_lost else bits


def untyped(random, depth):
    if depth and random.random() < 0.4:
        left, right = untyped(random, depth - 1), untyped(random, 0)
        is_float = left.is_float or right.is_float
        sign = random.choice("+-*/" if is_float else ("+", "-", "*", "/", "div", "%", "&", "|", "^", "<<", ">>"))
        if sign in ("<<", ">>"):
            right = Untyped(str(count := random.choice((1, 7, 31, 32, 63, 64, 100))), count, False)
        if all(each.number and numbers.is_finite(each.number) for each in (left, right)):
            is_float = is_float or sign == "/"
            number = (numbers.on_floats if is_float else numbers.on_integers)(sign, left.number, right.number)
            return Untyped(f"({left.text} {sign} {right.text})", number, is_float)
    if random.random() < 0.6:
        whole = scalar_value(random, random.choice(("i8", "i8", "u8", "u8", "i32", "u64", "int")), [])
        return Untyped(f"({random.choice((str, str, hex))(whole)})", whole, False)
    if random.random() < 0.1:
        text = random.choice(("inf", "-inf", "nan", "-0.0"))
        return Untyped(f"({text})", float(text), True)
    text = random.choice(("", "", "-")) + random.choice(_FLOAT_LITERALS)
    return Untyped(f"({text})", Fraction(text) or float(text), True)


def scalar_value(random, name, targets):
    """A value, often at an edge of its conversion to one of the targets."""
    if name == "bool":
        return random.randrange(2)
    if name in numbers.UNBOUNDED:
        value = scalar_value(random, "i128", targets)
        value = (value << random.choice((0, 0, 0, 1, 64, 900))) + random.choice((0, 0, 1, -1))
        return abs(value) if name == "uint" else value
    style = random.random()
    if style < 0.35:
        small = random.randint(-9 * numbers.is_signed(name), 100)
        return numbers.fitted(name, Fraction(small, random.choice((1, 1, 2, 10))) if name in numbers.FLOATS else small)
    if style < 0.8:
        target = random.choice([each for each in targets if each in reference.TYPES] or [name])
        bits = random.choice(reference.edge_values(name, target))
    else:
        bits = random.choice(_random_values(name))
    return bits if name in numbers.FLOATS else reference.decode(name, bits)


@cache
def _random_values(name):
    return reference.random_values(name, 1000)


def scalar_text(name, value):
    """A typed constant."""
    if name == "bool":
        return "true" if value else "false"
    number = numbers.exact(name, value)
    if name in reference.INTEGERS and number in numbers.limits(name):
        return f"{name}.{'min' if number == numbers.limits(name)[0] else 'max'}"
    if name in numbers.FLOATS:
        number = float(number).hex() if math.isfinite(number) else number
    return f"({number} as{'!' * (name == 'uint')} {name})"


def text_value(random):
    return random.choice(_TEXTS)
