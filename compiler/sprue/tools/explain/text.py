"""Explanations as people read them, in 80 columns where the content allows."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Sequence

from sprue.conversions.explicit import step_can_fail
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan
from sprue.syntax.diagnostics import count_of
from sprue.syntax.excerpts import excerpt, printable
from sprue.syntax.source import Span
from sprue.tools.explain.edges import has_lanes
from sprue.tools.explain.listing import opcodes
from sprue.tools.explain.loops import LoopReport, LoopVerdict
from sprue.tools.explain.losses import Loss, losses
from sprue.tools.explain.pair import TypePair
from sprue.tools.explain.sites import ConversionSite, Fate

_WIDTH = 80
_NO_CODE = {Fate.FOLDED: "none: folded at compile time", Fate.FREE: "none needed"}

_LOOP_VERDICTS = {
    LoopVerdict.VECTORISED: "vectorised",
    LoopVerdict.OUTER: "an outer loop",
    LoopVerdict.UNROLLED: "unrolled into the loop around it",
    LoopVerdict.SCALAR: "not vectorised",
}


def _bold(text: str, colour: bool) -> str:
    return f"\x1b[1m{text}\x1b[0m" if colour else text


def _field(name: str, items: Sequence[str], separator: str = ",") -> str:
    """A labelled list, which wraps between its items."""
    joined = f"{separator} ".join(item.replace(" ", "\0") for item in items)
    label = f"  {name + ':':<7}"
    lines = textwrap.wrap(
        joined,
        _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace("\0", " ")


def _lost(lost: Sequence[Loss]) -> str:
    words = ["whatever its function does" if loss is Loss.UNKNOWN else loss.value for loss in lost]
    return ", ".join(words) or "nothing"


def _failure(mode: Mode) -> str:
    return "gives `none`" if mode.yields_optional else "traps"


def _word(plan: Plan) -> str:
    return f', "{plan.rounding.value}"' if plan.rounding else ""


def _steps(plan: Plan) -> list[str]:
    steps = plan.leaves()
    if len(steps) < 2:
        return []
    return [_field("steps", [f"{step.op.value} ({step.source} -> {step.target})" for step in steps], ";")]


def _marked(span: Span) -> list[str]:
    line, marks = excerpt(span)
    indent = min(len(each) - len(each.lstrip()) for each in (line, marks))
    return [f"    {each[indent:]}" for each in (line, marks)]


def _loop(report: LoopReport, colour: bool) -> Iterator[str]:
    yield _bold(f"{printable(str(report.span))}: {_LOOP_VERDICTS[report.verdict]}", colour)
    if report.instance:
        yield _field("in", [report.instance])
    if report.obstacle:
        yield _field("cause", report.obstacle.cause.split(), "")
        if report.obstacle.span != report.span:
            yield _field("at", [printable(str(report.obstacle.span))])
            yield from _marked(report.obstacle.span)
    elif report.verdict is LoopVerdict.VECTORISED:
        yield _field("lanes", [f"{lanes} on {cpu}" for cpu, lanes in report.lanes.items()] or ["as LLVM chooses"])


def loops_text(reports: Sequence[LoopReport], colour: bool) -> str:
    verdicts = [each.verdict for each in reports]
    vectorised, scalar = verdicts.count(LoopVerdict.VECTORISED), verdicts.count(LoopVerdict.SCALAR)
    total = f"{count_of(len(reports), 'loop')}: {vectorised} vectorised, {scalar} not" if reports else "no loops"
    return "\n".join([*(line for each in reports for line in (*_loop(each, colour), "")), total])


def _site(site: ConversionSite, colour: bool) -> Iterator[str]:
    conversion = site.conversion
    form = (
        "implicit"
        if conversion.mode is Mode.IMPLICIT
        else f"explicit ({conversion.mode.value}{_word(conversion.plan)})"
    )
    yield _bold(f"{printable(str(conversion.span))}: {form} {conversion.source} -> {conversion.target}", colour)
    yield from _marked(conversion.span)
    yield _field("rule", conversion.plan.rule.split(), "")
    yield from _steps(conversion.plan)
    yield _field("loses", [_lost(site.losses)])
    if site.can_fail:
        yield _field("check", [f"{_failure(conversion.mode)} if the value does not convert"])
    yield _field("llvm", opcodes(site.instructions) or [_NO_CODE[site.code]])
    yield ""


def sites_text(sites: Sequence[ConversionSite], colour: bool) -> str:
    implicit = [site for site in sites if site.conversion.mode is Mode.IMPLICIT]
    summary = count_of(len(sites), "conversion")
    if sites:
        summary += f": {len(implicit)} implicit, {len(sites) - len(implicit)} explicit. "
        summary += f"{sum(bool(site.losses) for site in sites)} can lose something"
        summary += f", {sum(bool(site.losses) for site in implicit)} implicitly"
    return "\n".join([*(line for site in sites for line in _site(site, colour)), f"{summary}."])


def _grid(rows: Sequence[Sequence[str]], align: str = "<") -> Iterator[str]:
    """Aligned columns. Those that do not fit go in further blocks, each with the first column again."""
    first, *rest = ([f"{cell:{align}{max(map(len, column))}}" for cell in column] for column in zip(*rows, strict=True))
    blocks = [[first]]
    for column in rest:
        if len(blocks[-1]) > 1 and sum(len(each[0]) + 2 for each in (*blocks[-1], column)) > _WIDTH:
            blocks.append([first])
        blocks[-1].append(column)
    for block in blocks:
        yield from (("  " + "  ".join(cells)).rstrip() for cells in zip(*block, strict=True))
        yield ""


def _abridged(text: str) -> str:
    """An integer too long for a table, by the power of two that it is near."""
    if not re.fullmatch(r"-?\d{21,}", text):
        return text
    number = int(text)
    power = (abs(number) * 3 // 2).bit_length() - 1
    rest = number - (-1 if number < 0 else 1) * (1 << power)
    gap = abs(rest).bit_length() - 1
    if abs(rest) < 1000:
        tail = f"{rest:+}" if rest else ""
    elif abs(rest) - (1 << gap) in (0, 1):
        sign = "-" if rest < 0 else "+"
        tail = f"{sign}2^{gap}" + f"{sign}1" * (abs(rest) & 1)
    else:
        return text
    return f"{'-' * (number < 0)}2^{power}{tail}"


def _forms(pair: TypePair) -> Iterator[str]:
    rows = [("form", "can lose", "if it does not convert")]
    for mode, plan in pair.plans.items():
        rows.append((mode.value, _lost(losses(plan)), _failure(mode) if any(map(step_can_fail, plan.steps)) else ""))
    if pair.plans:
        yield from _grid(rows if any(row[2] for row in rows[1:]) else [row[:2] for row in rows])
    if refusal := pair.refusals.get(Mode.ROUND if pair.rounding else Mode.AS):
        what = "no `@round`" if pair.rounding else "no `as`" if Mode.CHECKED in pair.plans else "no conversion"
        yield from textwrap.wrap(
            f"  There is {what}{': ' * bool(refusal.cause)}{refusal.cause}.", _WIDTH, subsequent_indent="  "
        )
        yield ""


def _pair(pair: TypePair, colour: bool) -> Iterator[str]:
    plan = pair.chosen
    yield _bold(
        f"{pair.source} -> {pair.target}"
        + (f": {plan.rule}" if plan else "")
        + (f', rounding "{pair.rounding.value}"' if pair.rounding else ""),
        colour,
    )
    yield from _steps(plan) if plan else ()
    yield ""
    rows = [
        (name, each.implicit.value + ", with a warning" * each.warns, "yes" if each.allows_as else "no")
        for name, each in pair.verdicts.items()
    ]
    yield from _grid([("rule set", "implicit", "as"), *rows])
    yield from _forms(pair)
    if pair.edges:
        yield _bold("At the edges" + ", in each lane" * (has_lanes(pair.source) or has_lanes(pair.target)), colour)
        header = ["value", *(mode.value for mode in pair.edges[0].results)]
        results = [[_abridged(text) for text in (edge.value, *edge.results.values())] for edge in pair.edges]
        yield from _grid([header, *results], ">")
    for what, code in (("one value", pair.scalar), ("the inner loop over a slice", pair.loop)):
        if code and pair.form:
            cpu = f"{pair.machine.architecture}, CPU {pair.machine.cpu}"
            for language, lines in (("LLVM IR", code.llvm), (f"Machine code ({cpu})", code.assembly)):
                yield _bold(f"{language} of `{pair.form.value}`: {what}", colour)
                yield from (f"  {line}" for line in lines)
                yield ""


def pair_text(pair: TypePair, colour: bool) -> str:
    return "\n".join(_pair(pair, colour)).rstrip()
