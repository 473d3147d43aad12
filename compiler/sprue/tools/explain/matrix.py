"""A rule set's verdict on every pair of number types, as text, Markdown and JSON."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from sprue.conversions.explicit import Planner
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan
from sprue.conversions.rules import RuleSet
from sprue.tools.explain.losses import Loss, losses
from sprue.tools.explain.verdicts import Implicit, Verdict, casts, verdict
from sprue.types.scalars import (
    BOOL,
    CHAR,
    FLOATS,
    INT,
    NARROW_FLOATS,
    NARROW_INTEGERS,
    OFFSET,
    SIGNED,
    SIZE,
    UINT,
    UNSIGNED,
    Type,
)

_GROUPS: tuple[tuple[Type, ...], ...] = ((BOOL,), SIGNED, UNSIGNED, (CHAR, SIZE, OFFSET), (INT, UINT), FLOATS)
_NARROW_GROUPS: tuple[tuple[Type, ...], ...] = (NARROW_INTEGERS, NARROW_FLOATS)
_LETTERS = {
    Implicit.YES: "I",
    Implicit.IF_SIMPLE: "S",
    Implicit.IN_CONDITIONS: "C",
    Implicit.AS_OPERAND: "O",
}
_LEGEND = {
    "=": "the same type",
    "I": "implicit",
    "S": "implicit if the expression is simple; otherwise needs `as`",
    "C": "implicit in a condition; elsewhere needs `as`",
    "O": "implicit as an operand; elsewhere needs `as`",
    ".": "needs `as`",
    "!": "`as` is refused; needs `as!`, `as?` or a built-in such as `@saturate`",
    "~": "can lose range, precision or sign",
    "w": "can lose the sign, and draws a warning when implicit",
}


class MatrixCell(NamedTuple):
    source: Type
    target: Type
    verdict: Verdict
    losses: list[Loss]  # of `as`, or of `as!` where no rule set has `as`

    @property
    def symbol(self) -> str:
        if self.source is self.target:
            return "="
        if not self.verdict.allows_as and self.verdict.implicit is Implicit.NO:
            return "!"
        return _LETTERS.get(self.verdict.implicit, ".") + ("w" if self.verdict.warns else "~" * bool(self.losses))


def _cell(source: Type, target: Type, rules: RuleSet) -> MatrixCell:
    planner = Planner({})
    answers = casts(planner, source, target)
    plan = next(answer for answer in (answers[Mode.AS], answers[Mode.CHECKED]) if isinstance(answer, Plan))
    return MatrixCell(source, target, verdict(planner, source, target, rules), losses(plan))


class Matrix:
    def __init__(self, rules: RuleSet, has_narrow: bool = False) -> None:
        self.rules = rules
        self.blocks = [_GROUPS, _NARROW_GROUPS][: 1 + has_narrow]  # of columns, in the text
        self.types = [type_ for block in self.blocks for group in block for type_ in group]
        self.cells = {(source, target): _cell(source, target, rules) for source in self.types for target in self.types}

    def _legend(self) -> Iterator[tuple[str, str]]:
        used = {mark for cell in self.cells.values() for mark in cell.symbol}
        return ((mark, meaning) for mark, meaning in _LEGEND.items() if mark in used)

    def to_json(self) -> dict[str, Any]:
        conversions = [
            {
                "from": cell.source.name,
                "to": cell.target.name,
                **cell.verdict.to_json(),
                "loses": [loss.value for loss in cell.losses],
            }
            for cell in self.cells.values()
        ]
        return {"rules": self.rules.name, "types": [type_.name for type_ in self.types], "conversions": conversions}

    def markdown(self) -> str:
        rows = [["from \\ to", *(f"`{type_}`" for type_ in self.types)], ["---", *[":-:"] * len(self.types)]]
        rows += [
            [f"`{source}`", *(self.cells[source, target].symbol for target in self.types)] for source in self.types
        ]
        table = [f"| {' | '.join(row)} |" for row in rows]
        return "\n".join([*table, "", *(f"- `{mark}`: {meaning}" for mark, meaning in self._legend())])

    def _block(self, groups: tuple[tuple[Type, ...], ...]) -> Iterator[str]:
        types = [type_ for group in groups for type_ in group]
        label_width, gap = (11, 1) if self.blocks[1:] else (8, 2)  # long names leave less room between groups
        # A name is wider than a cell, so names take turns on two or more lines. Each starts above its column.
        turns, cell_width = (3, 4) if types[0].is_narrow else (2, 3)
        columns = {
            type_: label_width + cell_width * types.index(type_) + gap * number
            for number, group in enumerate(groups)
            for type_ in group
        }

        def line(label: str, texts: dict[Type, str]) -> str:
            for type_, text in texts.items():
                label = label.ljust(columns[type_]) + text
            return label

        yield from (line("", {type_: type_.name for type_ in types[turn::turns]}) for turn in range(turns))
        for source in self.types:
            yield line(source.name, {each: self.cells[source, each].symbol for each in types})
        yield ""

    def text(self) -> str:
        lines = [f"Rule set `{self.rules.name}`: a run-time value, from the row's type to the column's", ""]
        lines += [line for groups in self.blocks for line in self._block(groups)]
        return "\n".join([*lines, *(f"{mark}  {meaning}" for mark, meaning in self._legend())])
