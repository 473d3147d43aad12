"""Every pair of number types in every cast form, from source, against the exact reference."""

import json

import pytest

from sprue.check.program import check
from sprue.syntax.source import Source
from support import reference
from support.machines import MACHINES
from support.tools import build, call

# How each form is written, and the reference's name for it.
FORMS = {
    "{value} as {type}": "as",
    "{value} as! {type}": "checked",
    "{value} as? {type}": "checked",
    "@saturate({type}, {value})": "saturate",
    "@exact({type}, {value})": "exact",
    "@wrap({type}, {value})": "as",
    "@bitcast({type}, {value})": "bits",
}
CHUNK = 64  # a multiple of every vector loop's length, so that each input goes through one


def unsigned(name):
    return f"u{max(8, reference.width(name))}"


def is_optional(form):
    return "as?" in form or "@exact" in form


def expected(source, target, form, bits):
    return bits if FORMS[form] == "bits" else reference.convert(source, target, bits, FORMS[form])


def cases(source):
    """Each target and form, with its inputs. `as!` gets only those that do not trap."""
    for target in reference.TYPES:
        for form in FORMS:
            if "@wrap" in form and not {source, target} <= set(reference.INTEGERS):
                continue
            if "@bitcast" in form and (reference.width(source) != reference.width(target) or target == "bool"):
                continue
            inputs = reference.edge_values(source, target)
            if "as!" in form:
                inputs = [bits for bits in inputs if expected(source, target, form, bits) is not None]
            yield target, form, list(inputs)


def wrong_results(source, target, form, inputs, results):
    return [
        (source, target, form, hex(bits), result)
        for bits, result in zip(inputs, results, strict=True)
        if not reference.same(target, result, expected(source, target, form, bits))
        or (FORMS[form] == "bits" and result != bits)
    ]


@pytest.mark.parametrize("source", reference.TYPES)
def test_folded(source):
    listed = list(cases(source))
    values = {bits for _, _, inputs in listed for bits in inputs}
    from_bits = "{0} as bool" if source == "bool" else f"@bitcast({source}, {{0}} as {unsigned(source)})"
    lines = [f"const c{bits} = {from_bits.format(bits)};" for bits in values]
    for target, form, inputs in listed:
        lines.append(f"let cast = [{', '.join(form.format(value=f'c{bits}', type=target) for bits in inputs)}];")
    program = check(Source("folded.sprue", "\n".join(lines)))
    for (target, form, inputs), statement in zip(listed, program.statements, strict=True):
        folded = [(item[0] if item else None) if is_optional(form) else item for item in statement.value.value]
        results = [None if item is None else item % 2 ** reference.width(target) for item in folded]
        assert not wrong_results(source, target, form, inputs, results)


def padded(inputs):
    return (inputs * CHUNK)[: -(-len(inputs) // CHUNK) * CHUNK]


def loop_function(name, source, target, form, inputs):
    """Converts all the inputs in one run of a loop, then each in a run of its own, and prints both results."""
    cast = form.format(value="src[i]", type=target)
    step = (
        f"if let v = {cast} {{ dst[i] = v; }} else {{ failed[i] = 1; }}" if is_optional(form) else f"dst[i] = {cast};"
    )
    return f"""
fn {name}() {{
    const INPUTS: [{len(inputs)}]{unsigned(source)} = {inputs};
    for run in 0..@opaque(2) {{
        var results: [{len(inputs)}]{unsigned(target)};
        var failures: [{len(inputs)}]u8;
        let length = @opaque([INPUTS.len, 1][run]);
        var start: size = 0;
        while start < INPUTS.len {{
            let src = @opaque(&INPUTS as *const {source})[start..start + length];
            let dst = (&results as *{target})[start..start + length];
            let failed = failures[start..];
            for i in 0..src.len {{ {step} }}
            start += length;
        }}
        print("[", results[..], ",", failures[..], "]");
    }}
}}"""


@pytest.mark.parametrize("source", reference.TYPES)
@pytest.mark.parametrize("machine", MACHINES)
def test_scalar_and_vectorised(machine, source, tmp_path):
    listed = [(target, form, padded(inputs)) for target, form, inputs in cases(source)]
    functions = [loop_function(f"case{index}", source, *case) for index, case in enumerate(listed)]
    calls = [f"case{index}();" for index in range(len(listed))]
    traps = {}
    for target in reference.TYPES:
        inputs = sorted(
            reference.edge_values(source, target),
            key=lambda bits: reference.convert(source, target, bits, "checked") is None,
        )
        if reference.convert(source, target, inputs[-1], "checked") is None:
            value = f"@bitcast({source}, @opaque({inputs[-1]} as {unsigned(source)}))"
            traps[target] = f'if args()[0] == "{target}" {{ {value} as! {target}; }}'
    text = "\n".join([*functions, "if args().len == 0 {", *calls, "} else {", *traps.values(), "}"])
    executable = build(text, tmp_path / "pairs", *machine.options)

    done = call(*machine.runner, executable)
    assert done.returncode == 0, done.stderr
    runs = [case for case in listed for _ in ("vectorised", "scalar")]
    for (target, form, inputs), line in zip(runs, done.stdout.splitlines(), strict=True):
        results = [None if failed else bits for bits, failed in zip(*json.loads(line), strict=True)]
        assert not wrong_results(source, target, form, inputs, results)
    for target in traps:
        done = call(*machine.runner, executable, target)
        assert done.returncode == 101
        assert f"from {source} to {target}" in done.stderr
