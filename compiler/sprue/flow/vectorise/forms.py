"""What is known of a value before the loop runs: a sum of fixed values and of variables that the loop carries."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from sprue.flow import ops
from sprue.types.scalars import IntType


class Carried(NamedTuple):
    """What a place holds when a pass begins."""

    key: Hashable


class Quotient(NamedTuple):
    """Of a value that is not negative."""

    dividend: Form
    divisor: int


class Form(NamedTuple):
    """Arithmetic is modulo the type's range, with each number kept signed.

    A form without `widened` values is exact, and two equal ones are the same value. With them, it says only how the
    value steps from pass to pass, and that only until one of them wraps.
    """

    terms: frozenset[tuple[Hashable, int]]
    constant: int = 0
    widened: frozenset[ops.Temp] = frozenset()

    @property
    def is_fixed(self) -> bool:
        return not any(isinstance(atom, Carried | Quotient) for atom, _ in self.terms)

    def stride(self, steps: Mapping[Hashable, int]) -> int | None:
        """How much it grows with each pass, given the same for the carried variables that have a fixed step."""
        total = 0
        for name, factor in self.terms:
            step: int | None = 0
            if isinstance(name, Carried):
                step = steps.get(name.key)
            elif isinstance(name, Quotient):
                whole = name.dividend.stride(steps)
                step = None if whole is None or whole % name.divisor else whole // name.divisor
            if step is None:
                return None
            total += step * factor
        return total


def atom(name: Hashable) -> Form:
    return Form(frozenset([(name, 1)]))


def signed(number: int, type_: IntType) -> int:
    half = 1 << type_.bits - 1
    return (number + half) % (2 * half) - half


def weighted_sum(type_: IntType, *summands: tuple[Form, int]) -> Form:
    factors: dict[Hashable, int] = {}
    for form, weight in summands:
        for name, factor in form.terms:
            factors[name] = signed(factors.get(name, 0) + factor * weight, type_)
    constant = signed(sum(form.constant * weight for form, weight in summands), type_)
    widened = frozenset[ops.Temp]().union(*(form.widened for form, _ in summands))
    return Form(frozenset(each for each in factors.items() if each[1]), constant, widened)


def divisor(operator: str, type_: IntType, right: Form) -> int | None:
    """The positive constant that the operator divides by, if it does."""
    if right.terms or operator not in ("div", ">>"):
        return None
    number = right.constant if operator == "div" else 1 << right.constant % type_.bits
    return number if number > 0 else None


def of_arithmetic(operator: str, type_: IntType, operands: list[Form]) -> Form | None:
    """None unless the result is such a sum."""
    match operator, operands:
        case "-", [only]:
            return weighted_sum(type_, (only, -1))
        case (("+" | "-"), [left, right]):
            return weighted_sum(type_, (left, 1), (right, 1 if operator == "+" else -1))
        case "*", [left, right] if not (left.terms and right.terms):
            return weighted_sum(type_, (left, right.constant) if left.terms else (right, left.constant))
        case "<<", [left, right] if not right.terms:
            return weighted_sum(type_, (left, 1 << right.constant % type_.bits))
    return None
