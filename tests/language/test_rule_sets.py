"""The table of implicit numeric conversions, written out again here from the design, for every pair of types."""

import math

import pytest

from support import reference
from support.tools import diagnostics, errors, output

TYPES = [*reference.TYPES, "int", "uint"]
RULES = ["permissive", "simple", "lossless", "minimal"]
PRECISION = {"f16": 11, "bf16": 8, "f32": 24, "f64": 53}


def width(name):
    return {"int": math.inf, "uint": 10**9}.get(name) or reference.width(name)


def is_signed(name):
    return name[0] == "i" or name == "offset"


def rank(source, target):
    if {source, target} in ({"char", "u8"}, {"size", "u64"}, {"offset", "i64"}):
        return 0
    if source == "bool" or target == "bool":
        return 6 if source == "bool" else 7
    if target in PRECISION:
        return 5 if source not in PRECISION else 4 if width(source) < width(target) else None
    if source in PRECISION or width(source) >= width(target) or (is_signed(source) and target == "uint"):
        return None
    return 1 if is_signed(source) == is_signed(target) else 2 if is_signed(target) else 3


def is_allowed(source, target, rules, is_simple=True):
    row = rank(source, target)
    if row is None:
        return False
    if rules == "simple":
        return row == 0 or (row <= 5 and is_simple)
    if rules == "lossless":
        is_exact = row == 5 and width(source) - is_signed(source) <= PRECISION[target]
        return not {source, target} & {"size", "offset"} and (row in (0, 1, 2, 4) or is_exact)
    return rules == "permissive" or (row == 5 and target == "f64")


def lines_with(severity, lines, rules):
    found = diagnostics("\n".join(lines), rules)
    return {lines[each.line - 1] for each in found if each.severity == severity}


PAIRS = [(source, target) for source in TYPES for target in TYPES if source != target]


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("value", ["x", "x + x"])
def test_initialisers(rules, value):
    pairs = [pair for pair in PAIRS if value == "x" or pair[0] != "bool"]
    lines = {f"{{ var x: {source}; let y: {target} = {value}; }}": (source, target) for source, target in pairs}
    allowed = {line: pair for line, pair in lines.items() if is_allowed(*pair, rules, value == "x")}
    assert lines_with("error", list(lines), rules) == lines.keys() - allowed.keys()
    wrapped = {
        line for line, pair in allowed.items() if value != "x" and rank(*pair) in (1, 2, 3) and width(pair[0]) <= 16
    }
    assert lines_with("warning", list(lines), rules) == wrapped | {
        line for line, pair in allowed.items() if rank(*pair) == 3
    }


def meeting(left, right):
    """The operand that converts and its target, whatever the rule set."""
    ranks = {pair: rank(*pair) for pair in ((left, right), (right, left))}
    for source, target in ranks:
        are_fixed = {source, target} <= set(reference.INTEGERS)
        if are_fixed and width(source) == width(target) and is_signed(source) and not is_signed(target):
            return source, target
    ranks = {pair: row for pair, row in ranks.items() if row is not None}
    return min(ranks, key=lambda pair: (ranks[pair], pair[1] not in ("u8", "size", "offset")), default=None)


@pytest.mark.parametrize("rules", RULES)
def test_operands_meet_at_the_same_type_under_every_rule_set(rules):
    lines, accepted = [], {}
    for left, right in PAIRS:
        lines.append(f"{{ var x: {left}; var y: {right}; print(@typename(x * y)); }}")
        chosen = meeting(left, right)
        if chosen and (rules == "permissive" or is_allowed(*chosen, rules)):
            accepted[lines[-1]] = chosen[1]
    assert lines_with("error", lines, rules) == set(lines) - accepted.keys()
    assert output("\n".join(accepted), "--rules", rules, "-O0").split() == list(accepted.values())


def test_lossless_refuses_as_where_a_checked_cast_could_trap():
    lines = {}
    for source in reference.TYPES:
        for target in reference.TYPES:
            could_trap = any(
                reference.convert(source, target, bits, "checked") is None
                for bits in reference.edge_values(source, target)
            )
            lines[f"{{ var x: {source}; x as {target}; }}"] = could_trap and not (
                source in reference.INTEGERS and target in PRECISION
            )
    assert lines_with("error", list(lines), "lossless") == {line for line, is_refused in lines.items() if is_refused}


@pytest.mark.parametrize(
    ("expression", "is_simple"),
    [("(x)", True), ("x div y % y", True), ("x >> 1 & y", True), ("(x + y) & y", False), ("(x - y)", False),
     ("x << 1", False), ("~x", False), ("x >> (y + y)", False), ("abs(x + y)", True), ("(x + y) as i16", True),
     ("K * K", True)],
)  # fmt: skip
def test_what_is_simple(expression, is_simple):
    text = f"const K: i32 = 2; var x = 1; var y = 1; let z: i64 = {expression};"
    assert bool(errors(text, "simple")) != is_simple


@pytest.mark.parametrize(("rules", "is_truthy"), [(name, name in RULES[:2]) for name in RULES])
@pytest.mark.parametrize("value", ["1", "@opaque(0.5)", "&x", "Flags(true)", "Oops.Bad", "@typeid(u8)", "x as Meters"])
def test_conditions(rules, is_truthy, value):
    declarations = "bitstruct Flags: u8 { on: bool : 1 } fault Oops { Bad } distinct Meters = f64; let x = 1.0;"
    assert bool(errors(f"{declarations} while {value} {{}}", rules)) != is_truthy


def test_a_file_names_its_own_rules_ahead_of_the_option():
    assert not errors("rules permissive; let x: i64 = @opaque(1);", "minimal")
    assert "minimal" in errors("let x: i64 = @opaque(1);", "minimal")[0].message
    assert [each.code for each in errors("rules strict;") + errors("print(); rules simple;")] == ["E0005"] * 2
