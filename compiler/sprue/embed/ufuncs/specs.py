"""What tells one loop of a vectorized function from another, and how its elements convert."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from sprue.conversions import permit
from sprue.conversions.explicit import Planner
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan, Site, Step, Subject
from sprue.conversions.rules import RuleSet
from sprue.types import declared
from sprue.types.scalars import BOOL, CHAR, I64, OFFSET, SIZE, U8, U64, FloatType, IntType, Type

_TWINS: dict[Type, Type] = {CHAR: U8, SIZE: U64, OFFSET: I64}


class Supply(Enum):
    EACH = "an array with an element for each column"
    FIXED = "an array with one element for a whole row"
    BYTES = "a `bytes` that holds one value of the parameter's own type"


class Feed(NamedTuple):
    type: Type
    supply: Supply


class LoopSpec(NamedTuple):
    name: str  # of the exported function
    target: Type
    arguments: tuple[Feed, ...]
    guards: tuple[tuple[Feed, bool], ...] = ()  # an element is computed only where each has its value
    streams: bool = False  # store past the cache


def plain_type(type_: Type) -> Type | None:
    """The number that stands for a parameter or a result in an array."""
    base = declared.underlying(type_)
    base = base.backing if isinstance(base, declared.Enum | declared.Bitstruct) else base
    return _TWINS.get(base, base) if base is BOOL or isinstance(base, IntType | FloatType) else None


def refusal(source: Type, target: Type, rules: RuleSet) -> str | None:
    """Why one number does not convert to another implicitly."""
    plan = Planner({}).implicit(Subject(source), target)
    if not isinstance(plan, Plan):
        return f"`{source}` does not convert to `{target}` implicitly"
    refused = permit.refusal_of_implicit(plan, Subject(source), rules, Site.VALUE)
    return f"`{source}` does not convert to `{target}` implicitly: {refused[1]}" if refused else None


def steps_between(source: Type, target: Type) -> list[Step]:
    """A number that names no member of an enum traps."""
    base = declared.underlying(target)
    stations = [source, declared.underlying(source), plain_type(source), plain_type(target), base, target]
    steps: list[Step] = []
    for station in stations[1:] if source is not target else ():
        assert station
        if station is not source:
            mode = Mode.CHECKED if isinstance(station, declared.Enum) and station is base else Mode.AS
            plan = Planner({}).cast(Subject(source), station, mode)
            assert isinstance(plan, Plan)
            steps, source = [*steps, *plan.steps], station
    return steps
