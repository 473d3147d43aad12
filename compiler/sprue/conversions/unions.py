"""Paths through nested tagged unions. Each search visits a union once, however many paths lead to it."""

from __future__ import annotations

from sprue.conversions.plan import NO_CONVERSION, Answer, Op, Plan, Reason, Refusal, Step
from sprue.types.declared import Union
from sprue.types.scalars import Type

Path = tuple[Step, ...]  # innermost union first


def nested_members(union: Union) -> dict[Type, None]:
    """Every member at any depth, as an ordered set."""
    found: dict[Type, None] = {}
    pending = [union]
    while pending:
        for member in pending.pop().members:
            if member not in found:
                found[member] = None
                if isinstance(member, Union):
                    pending.append(member)
    return found


def _first_two_paths(union: Union, source: Type, known: dict[Union, list[Path]]) -> list[Path]:
    if union not in known:
        paths: list[Path] = []
        for index, member in enumerate(union.members):
            step = Step(Op.INJECT, member, union, member=index)
            if member is source:
                paths.append((step,))
            elif isinstance(member, Union):
                paths += [(*path, step) for path in _first_two_paths(member, source, known)]
        known[union] = paths[:2]
    return known[union]


def _spelling(path: Path) -> str:
    return "".join(f"{step.target}(" for step in reversed(path)) + f"{path[0].source}" + ")" * len(path)


def enter(source: Type, union: Union) -> Answer:
    paths = _first_two_paths(union, source, {})
    if len(paths) > 1:
        return Refusal(Reason.AMBIGUOUS, f"it could be `{_spelling(paths[0])}` or `{_spelling(paths[1])}`")
    return Plan(paths[0], "member to union") if paths else NO_CONVERSION
