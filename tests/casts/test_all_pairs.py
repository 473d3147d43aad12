"""Every pair of number types in every cast form, from source, against the exact reference."""

import io
import struct
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

from sprue.check.program import check
from sprue.syntax.source import Source
from support import reference
from support.identical import build_distinct
from support.machines import MACHINES
from support.tools import call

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
TWINS = ("char", "size", "offset")  # the emitters see only their width and sign, so one machine is enough for them
CHUNK = 256  # a multiple of every vector loop's length, so that each input goes through one


def unsigned(name):
    return f"u{max(8, reference.width(name))}"


def is_optional(form):
    return "as?" in form or "@exact" in form


@cache
def expected(source, target, form, bits):
    return bits if FORMS[form] == "bits" else reference.convert(source, target, bits, FORMS[form])


def cases(source, targets=reference.TYPES):
    """Each target and form, with its inputs. `as!` gets only those that do not trap."""
    for target in targets:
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


def size_of(name):
    return max(1, reference.width(name) // 8)


def loop_function(index, source, target, form):
    cast = form.format(value="src[i]", type=target)
    step = (
        f"if let v = {cast} {{ dst[i] = v; }} else {{ failed[i] = 1; }}" if is_optional(form) else f"dst[i] = {cast};"
    )
    parameters = f"src: []const {source}, dst: []{target}, failed: []u8"
    return f"export fn loop{index}({parameters}) {{ for i in 0..src.len {{ {step} }} }}"


@cache
def linked_on(machine):
    """By its fingerprint, the command that runs each loop that is linked already, and its index there."""
    return {}


def link_loops(machine, source, listed, folder):
    """The command and the index for each case."""
    functions = [loop_function(index, source, target, form) for index, (target, form, _) in enumerate(listed)]
    library, linked = folder / "loops.so", linked_on(machine)
    marks = build_distinct(functions, machine, library, linked)
    if new := {mark: marks.index(mark) for mark in marks if mark not in linked}:
        loops = "-DLOOPS=" + ",".join(f"loop{index}" for index in new.values())
        done = call(machine.c_compiler, loops, Path(__file__).with_name("run_loops.c"), library, "-o", folder / "loops")
        assert done.returncode == 0, done.stderr
        linked |= {mark: ((*machine.runner, folder / "loops"), index) for index, mark in enumerate(new)}
    return [linked[mark] for mark in marks]


def request(index, source, target, inputs, run_length):
    heading = struct.pack("5Q", index, len(inputs), run_length, size_of(source), size_of(target))
    return heading + b"".join(bits.to_bytes(size_of(source), "little") for bits in inputs)


def assert_runs(command, source, runs):
    requests = b"".join(request(index, source, target, inputs, length) for index, target, _, inputs, length in runs)
    answers = io.BytesIO(subprocess.run(command, input=requests, capture_output=True, check=True).stdout)
    for _, target, form, inputs, _ in runs:
        values = [int.from_bytes(answers.read(size_of(target)), "little") for _ in inputs]
        results = [None if failed else bits for bits, failed in zip(values, answers.read(len(inputs)), strict=True)]
        assert not wrong_results(source, target, form, inputs, results)


def sources_on_machines():
    for machine in MACHINES:
        types = [each for each in reference.TYPES if machine.id == "x86-64" or each not in TWINS]
        for source in types:
            yield pytest.param(*machine.values, source, types, id=f"{machine.id}-{source}", marks=machine.marks)


@pytest.mark.parametrize(("machine", "source", "types"), list(sources_on_machines()))
def test_scalar_and_vectorised(machine, source, types, tmp_path):
    listed = list(cases(source, types))
    loops, runs = link_loops(machine, source, listed, tmp_path), defaultdict(list)
    for (command, index), (target, form, inputs) in zip(loops, listed, strict=True):
        whole_chunks = (inputs * CHUNK)[: -(-len(inputs) // CHUNK) * CHUNK]
        runs[command] += [(index, target, form, whole_chunks, len(whole_chunks)), (index, target, form, inputs, 1)]
    for command, batch in runs.items():
        assert_runs(command, source, batch)

    for number, ((command, index), (target, form, inputs)) in enumerate(zip(loops, listed, strict=True)):
        if "as!" in form and (trapping := sorted(set(reference.edge_values(source, target)) - set(inputs))):
            among_good = [*(inputs * CHUNK)[: CHUNK - 1], trapping[number % len(trapping)]]
            done = subprocess.run(
                command, input=request(index, source, target, among_good, CHUNK), capture_output=True, check=False
            )
            assert done.returncode == 101
            assert f"from {source} to {target}".encode() in done.stderr


@pytest.mark.parametrize("machine", MACHINES[:1])
def test_only_loops_that_do_the_same_share_their_code(machine, tmp_path):
    def marks(*cases):
        functions = [loop_function(index, *case) for index, case in enumerate(cases)]
        return set(build_distinct(functions, machine, tmp_path / "loops.so"))

    plain, checked, optional, saturating, _, wrapping, _ = FORMS
    assert len(marks(("i32", "u8", plain), ("u32", "char", wrapping))) == 1
    assert len(marks(*(("i32", "u8", form) for form in (plain, checked, optional, saturating)))) == 4
    assert len(marks(("i32", "u8", checked), ("i32", "char", checked))) == 2  # their traps name the type
