"""Programs that answer each line of their input."""

import math

from support import reference
from support.tools import build, call


def line_program(tmp_path_factory, body):
    """An executable that runs the body for each line of its input, with `next()` for further lines."""
    text = f"fn next(): str {{ return read_line() as! str; }} while let line = read_line() {{ {body} }}"
    return build(text, tmp_path_factory.mktemp("numbers") / "program")


def answers(program, lines, runner=()):
    done = call(*runner, program, input="".join(f"{line}\n" for line in lines))
    assert done.returncode == 0, done.stderr
    return [line.split() for line in done.stdout.splitlines()]


def bits_text(name, expression):
    return f"@bitcast(u{reference.width(name)}, {expression})"


def converted(value, target, mode):
    low, high = reference.limits(target)
    bits = reference.encode(target, max(low, min(value, high)) if mode == "saturate" else value)
    result = reference.decode(target, bits)
    overflows = math.isinf(result) if isinstance(result, float) else target in reference.INTEGERS and result != value
    return "none" if (mode == "checked" and overflows) or (mode == "exact" and result != value) else str(bits)
