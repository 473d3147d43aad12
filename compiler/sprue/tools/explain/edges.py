"""A conversion's results at its edges, from the folder that the compiler uses for constants."""

from __future__ import annotations

from typing import NamedTuple

from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan
from sprue.tools.explain.probes import marks, probes
from sprue.types import exact
from sprue.types.composite import Array, Optional, Vector
from sprue.types.constants import Constant
from sprue.types.declared import Enum, underlying
from sprue.types.scalars import BOOL, F64, INT, STR, FloatType, Type, is_numeric

_LONGEST_ARRAY = 256
_MOST_MEMBERS = 8
_ODD_TEXTS = ("+1", "1.5", "1e3", " 1", "0x10", "")


class Edge(NamedTuple):
    value: str
    results: dict[Mode, str]


def _wrappers(type_: Type) -> list[Type]:
    """The type, what it holds, and so on."""
    type_ = underlying(type_)
    return [type_, *_wrappers(type_.element)] if isinstance(type_, Array | Vector | Optional) else [type_]


def has_lanes(type_: Type) -> bool:
    return any(isinstance(each, Array | Vector) for each in _wrappers(type_))


def _is_showable(type_: Type) -> bool:
    *outer, inner = _wrappers(type_)
    lanes = 1
    for each in outer:
        lanes *= each.length if isinstance(each, Array | Vector) else 1
    return 0 < lanes <= _LONGEST_ARRAY and (is_numeric(inner) or inner is STR or isinstance(inner, Enum))


def _texts(target: Type) -> list[str]:
    if not isinstance(target, FloatType):
        return [*map(str, sorted(set(marks(INT, target)))), *_ODD_TEXTS]
    numbers = [exact.shortest_text(F64, bits) for bits in probes(F64, target)]
    return [*numbers, "1e999", *_ODD_TEXTS]


def _samples(source: Type, target: Type) -> list[Constant]:
    """`target` is the innermost type that is converted to."""
    source = underlying(source)
    if isinstance(source, Array | Vector):
        return [(each,) * source.length for each in _samples(source.element, target)]
    if isinstance(source, Optional):
        return [*((each,) for each in _samples(source.element, target)), ()]
    if source is STR:
        return [text.encode() for text in _texts(target)] if is_numeric(target) else []
    if isinstance(source, Enum):
        return _ends(sorted(source.members.values()))
    if isinstance(target, Enum):
        every = probes(source, source)
        nearby = {member + step for member in _ends(sorted(target.members.values())) for step in (-1, 0, 1)}
        return sorted(each for each in nearby if every[0] <= each <= every[-1])
    return list(probes(source, target))


def _ends(members: list[int]) -> list[int]:
    half = _MOST_MEMBERS // 2
    return members if len(members) <= _MOST_MEMBERS else members[:half] + members[-half:]


def _text(type_: Type, value: Constant) -> str:
    """As `print` shows it, but a `char` as its number, and one lane for all."""
    type_ = underlying(type_)
    if isinstance(type_, Array | Vector | Optional):
        return _text(type_.element, value[0]) if value else "none"
    if isinstance(type_, Enum):
        return next(f"{type_}.{name}" for name, number in type_.members.items() if number == value)
    if isinstance(type_, FloatType):
        return exact.shortest_text(type_, value)
    return f'"{value.decode()}"' if type_ is STR else str(bool(value)).lower() if type_ is BOOL else str(value)


def _result(plan: Plan, mode: Mode, value: Constant, target: Type) -> str | None:
    """None if it is known only at run time."""
    try:
        result, unfolded = fold(plan.steps, value)
    except Failed:
        return "none" if mode.yields_optional else "trap"
    return None if unfolded else _text(target, result)


def edges(source: Type, target: Type, plans: dict[Mode, Plan]) -> list[Edge]:
    """None are listed for types whose values are not numbers underneath."""
    if has_lanes(source) or has_lanes(target):  # the bits of one lane may land in several
        plans = {mode: plan for mode, plan in plans.items() if mode is not Mode.BITCAST}
    if not (plans and _is_showable(source) and _is_showable(target)):
        return []
    found = []
    for value in _samples(source, _wrappers(target)[-1]):
        results = {mode: text for mode, plan in plans.items() if (text := _result(plan, mode, value, target))}
        if len(results) == len(plans):
            found.append(Edge(_text(source, value), results))
    return found
