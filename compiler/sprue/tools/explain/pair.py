"""All that there is to know about converting one type to another."""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

from sprue.backend.targets import Target
from sprue.check.program import Checker
from sprue.conversions.explicit import Planner, step_can_fail
from sprue.conversions.modes import ROUNDED_FORMS, Mode, Rounding
from sprue.conversions.plan import Plan, Refusal, Site, Subject
from sprue.conversions.rules import PERMISSIVE, RULE_SETS
from sprue.syntax import tree
from sprue.syntax.diagnostics import CompileError, Report
from sprue.syntax.excerpts import printable
from sprue.syntax.parser import parse
from sprue.syntax.source import Source
from sprue.tools.explain.edges import Edge, edges
from sprue.tools.explain.losses import losses
from sprue.tools.explain.pair_code import PairCode, code_of
from sprue.tools.explain.sites import steps_json
from sprue.tools.explain.verdicts import CASTS, Verdict, casts, verdict
from sprue.types.declared import underlying
from sprue.types.scalars import SCALARS, Type


class NotAType(Exception):
    """Its message is fit to show a user."""


class WrittenType(NamedTuple):
    text: str  # a type's own name may since have been declared again
    type: Type


class TypePair(NamedTuple):
    source: Type
    target: Type
    chosen: Plan | None  # the implicit conversion, or else the first cast
    verdicts: dict[str, Verdict]  # by rule set
    plans: dict[Mode, Plan]
    refusals: dict[Mode, Refusal]
    edges: list[Edge]
    machine: Target
    form: Mode | None  # the one that the code is for
    scalar: PairCode | None
    loop: PairCode | None
    rounding: Rounding | None

    def to_json(self) -> dict[str, Any]:
        return {
            "from": self.source.name,
            "to": self.target.name,
            **({"rounding": self.rounding.value} if self.rounding else {}),
            "rule": self.chosen and self.chosen.rule,
            "rule_sets": {name: each.to_json() for name, each in self.verdicts.items()},
            "forms": {
                mode.value: {
                    "rule": plan.rule,
                    "steps": steps_json(plan),
                    "loses": [loss.value for loss in losses(plan)],
                    "can_fail": any(map(step_can_fail, plan.steps)),
                }
                for mode, plan in self.plans.items()
            },
            "edges": [
                {"value": edge.value, "results": {mode.value: text for mode, text in edge.results.items()}}
                for edge in self.edges
            ],
            "target": self.machine.triple,
            "cpu": self.machine.cpu,
            "form": self.form and self.form.value,
            "scalar": self.scalar and self.scalar._asdict(),
            "loop": self.loop and self.loop._asdict(),
        }


def _scratch(checker: Checker | None) -> Checker:
    """Sees a session's declarations and changes nothing of it. The rule set never changes the code."""
    scratch = copy(checker) if checker else Checker(is_interactive=True)
    scratch.rules = PERMISSIVE
    return scratch


def read_type(text: str, checker: Checker | None = None) -> WrittenType:
    source, scratch = Source("<type>", f"type __Written = {text};"), _scratch(checker)
    shown = printable(text[:80])
    try:
        file = parse(source, Report())
        if file.has_errors or file.result or [type(item) for item in file.items] != [tree.Alias]:
            raise NotAType(f"`{shown}` is not a type; types look like `i32`, `?f64`, `[]const u8` or `vec[4]f32`")
        scratch.add(source)
    except CompileError as error:
        first = error.diagnostics[0]
        raise NotAType(first.message + (f"; {first.help}" if first.help else "")) from None
    type_ = scratch.type_named("__Written")
    assert type_
    return WrittenType(text, type_)


def _program(source: WrittenType, target: WrittenType, form: Mode, rounding: Rounding | None) -> str:
    def converted(value: str) -> str:
        is_builtin, word = form.value.startswith("@"), f', "{rounding.value}"' if rounding else ""
        return f"{form.value}({target.text}, {value}{word})" if is_builtin else f"{value} {form.value} {target.text}"

    text = f"fn convert(x: {source.text}): {'?' * form.yields_optional}{target.text} {{ return {converted('x')}; }}\n"
    if not form.yields_optional and underlying(source.type) in SCALARS and underlying(target.type) in SCALARS:
        text += f"fn convert_all(xs: []const {source.text}, ys: []{target.text}) {{\n"
        text += f"    for i in 0..xs.len {{ ys[i] = {converted('xs[i]')}; }}\n}}\n"
    return text


def explain_pair(
    source: WrittenType,
    target: WrittenType,
    machine: Target,
    form: Mode | None = None,
    checker: Checker | None = None,
    rounding: Rounding | None = None,
) -> TypePair:
    """The code is for `form` if the pair has it; by default for `as`, or else for the first form that it has.

    With a rounding, the forms are the two that take one.
    """
    planner = Planner(checker.namespace.conversions if checker else {})
    types = source.type, target.type
    answers = casts(planner, *types, ROUNDED_FORMS if rounding else CASTS)
    plans = {mode: answer.with_rounding(rounding) for mode, answer in answers.items() if isinstance(answer, Plan)}
    refusals = {mode: answer for mode, answer in answers.items() if isinstance(answer, Refusal)}
    verdicts = {name: verdict(planner, *types, rules) for name, rules in RULE_SETS.items()}
    implicit = planner.implicit(Subject(source.type), target.type, Site.INITIALISER)
    chosen = implicit if isinstance(implicit, Plan) else next(iter(plans.values()), None)
    form = next((mode for mode in plans if form in (None, mode)), None)
    scalar, loop = (
        code_of(_scratch(checker).add(Source("<explain>", _program(source, target, form, rounding))), machine)
        if form
        else (None, None)
    )
    return TypePair(
        *types, chosen, verdicts, plans, refusals, edges(*types, plans), machine, form, scalar, loop, rounding
    )
