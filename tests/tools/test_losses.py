"""What `explain` says of a conversion's losses and edges, against exact arithmetic and against running it."""

import math
from itertools import product

import pytest

from sprue.conversions.explicit import Planner
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Plan
from sprue.tools.explain.edges import edges
from sprue.tools.explain.losses import losses
from sprue.tools.explain.pair import read_type
from sprue.tools.explain.verdicts import casts
from support import reference
from support.tools import output

MODES = {Mode.AS: "as", Mode.CHECKED: "checked", Mode.SATURATE: "saturate", Mode.EXACT: "exact"}


def plans_of(source, target):
    answers = casts(Planner({}), read_type(source).type, read_type(target).type)
    return {mode: answer for mode, answer in answers.items() if isinstance(answer, Plan)}


def lost(source, target, mode=Mode.AS):
    return " ".join(loss.value for loss in losses(plans_of(source, target)[mode]))


def changes(source, target, mode):
    """Each value that converts to another, with its result."""
    for bits in (*reference.edge_values(source, target), *reference.random_values(source, 10)):
        converted = reference.convert(source, target, bits, mode)
        if converted is not None:
            value, result = reference.decode(source, bits), reference.decode(target, converted)
            if value != result and (value == value or result == result):
                yield value, result


@pytest.mark.parametrize("source", reference.TYPES)
def test_a_loss_is_reported_exactly_when_some_value_changes(source):
    for target in reference.TYPES:
        plans = plans_of(source, target)
        for mode, name in MODES.items():
            changed, said = list(changes(source, target, name)), {loss.value for loss in losses(plans[mode])}
            assert bool(said) == bool(changed), (target, mode)
            if target in reference.INTEGERS:
                flips = any(value <= -1 < result or result < 0 < value for value, result in changed)
                assert ("sign" in said) == flips, (target, mode)
            elif target in reference.FLOATS and mode is Mode.AS:
                assert ("range" in said) == any(abs(result) == math.inf for _, result in changed), target


@pytest.mark.parametrize(
    ("source", "target", "mode", "expected"),
    [
        ("i32", "u32", Mode.AS, "sign"),
        ("u32", "i32", Mode.AS, "range sign"),
        ("u16", "u8", Mode.AS, "range"),
        ("i64", "i32", Mode.SATURATE, "range"),
        ("i32", "f16", Mode.SATURATE, "range precision"),
        ("f64", "i32", Mode.CHECKED, "precision"),
        ("f16", "bf16", Mode.AS, "precision"),
        ("bf16", "f16", Mode.AS, "range precision"),
        ("int", "f64", Mode.AS, "range precision"),
        ("int", "uint", Mode.SATURATE, "sign"),
        ("uint", "int", Mode.AS, ""),
        ("vec[4]i32", "vec[4]f32", Mode.AS, "precision"),
        ("?i64", "?u8", Mode.AS, "range sign"),
        ("i32", "?f32", Mode.AS, "precision"),
        ("[2][2]i32", "[2][2]u32", Mode.AS, "sign"),
        ("[]u8", "[]char", Mode.AS, ""),
        ("[]i8", "*u8", Mode.AS, "sign data"),
        ("*i32", "bool", Mode.AS, "precision"),
        ("*i32", "size", Mode.AS, ""),
        ("typeid", "i64", Mode.AS, ""),
        ("str", "f32", Mode.CHECKED, "precision"),
        ("str", "i8", Mode.CHECKED, ""),
        ("f32", "u32", Mode.BITCAST, ""),
    ],
)
def test_losses_of_each_kind_of_type(source, target, mode, expected):
    assert lost(source, target, mode) == expected


def test_the_edges_shown_are_what_a_program_computes():
    lines, expected = [], []
    pairs = [
        *product(("f64", "f16", "i64", "u128", "int"), ("u8", "i32", "bf16", "bool")),
        ("str", "f32"),
        ("str", "i8"),
    ]
    for source, target in [*pairs, ("?i32", "?u8")]:
        found = edges(read_type(source).type, read_type(target).type, plans_of(source, target))
        assert len(found) >= 3
        for edge in found:
            lines.append(f"{{ let given: {source} = {edge.value}; let x = @opaque(given);")
            for mode, result in edge.results.items():
                if result != "trap":
                    is_builtin = mode.value.startswith("@")
                    lines.append(
                        f"print({mode.value}({target}, x));" if is_builtin else f"print(x {mode.value} {target});"
                    )
                    expected.append(result)
            lines.append("}")
    assert output("\n".join(lines), "-O0").splitlines() == expected
