"""What a real gdb makes of a build."""

import re
from pathlib import Path

import pytest

from support.tools import build, call, needs

pytestmark = needs("cc", "gdb")

PROGRAM = Path(__file__).with_name("values.sprue")
LINES = PROGRAM.read_text(encoding="utf-8").splitlines()
PRINTED = {
    "five": "5",
    "point": "{x = 3, y = 1.5}",
    "numbers": "{10, 2, 3}",
    "window": "{items = {len = 3, data = 0x}, origin = {x = 3, y = 1.5}}",
    "window.items.data[2]": "3",
    "name": '(str) 0x "héllo"',
    "names": '@0x: {len = 2, data = {0x "a", 0x "héllo!"}}',
    "*node.next.value": "{value = 2, next = {is_some = false, value = 0x}}",
    "some": "{is_some = true, value = 4}",
    "nothing": "{is_some = false}",
    "options": "{{is_some = true, value = 4}, {is_some = false, value = 0}}",
    "colour": "Green",
    "value": "{tag = 1, f64 = 2.5}",
    "pixel": "{on = true, colour = Green, shade = -1}",
    "distance": "2.5",
    "bytes": "{1, 200, 65, 0}",
    "half": "1.5",
    "brain": "2.5",
    "tiny": "0.5",
    "small": "-3",
    "wide": str(1 << 100),
    "unbounded.value": "-12",
    "boxed.type.name": '(str) 0x "Point"',
    "operation.name": '(str) 0x "sign"',
    "lanes": "{1, 2, 3, 4}",
    "large[99999]": "9",
    "calls": "8",
}


def line_of(text):
    (number,) = [number for number, line in enumerate(LINES, 1) if text in line]
    return number


def gdb(executable, *commands):
    """What each command prints, with no addresses."""
    words = [word for each in commands for word in ("-ex", "echo \\n@@\\n", "-ex", each)]
    setting = ["-iex", "set debuginfod enabled off", "-iex", "set debug-file-directory", "-iex", "set charset UTF-8"]
    done = call(
        "sh", "-c", '"$@" 2>&1', "sh", "gdb", "-nx", "-batch", *setting, *words, executable, env={"LC_ALL": "C.UTF-8"}
    )
    return [re.sub(r"0x[0-9a-f]+", "0x", each).strip() for each in done.stdout.split("\n@@\n")[1:]]


def value_in(answer):
    return answer.partition(" = ")[2]


def lines_in(answers):
    return [int(re.findall(r"^(\d+)\t", each, re.M)[-1]) for each in answers]


def frames_in(backtrace):
    return re.findall(r"^#\d+ +(?:0x in )?(.+?) \(", backtrace, re.M)


@pytest.fixture(scope="module")
def executable(tmp_path_factory):
    return build(PROGRAM, tmp_path_factory.mktemp("gdb") / "values", "-g")


def test_every_kind_of_value_prints(executable):
    stop = f"break values.sprue:{line_of('// declared')}"
    answers = gdb(executable, stop, "run", *(f"print {each}" for each in PRINTED), "info locals")
    shown = {name: value_in(answer) for name, answer in zip(PRINTED, answers[2:], strict=False)}
    assert {name: re.sub(r"^\(struct .*?&\) ", "", text) for name, text in shown.items()} == PRINTED
    assert "long = @0x: {len = 100000, data = {7 <repeats" in answers[-1]


def test_a_variable_is_seen_only_in_its_scope(executable):
    inner = f"break {line_of('// inner')}"
    answers = gdb(
        executable, "break main", inner, "run", "info locals", "next", "info locals", "continue", "print five"
    )
    assert lines_in(answers[2:3]) == [line_of("let five = 5;")]
    assert (answers[3], answers[5], value_in(answers[7])) == ("No locals.", "five = 5", "5.5")


def test_breakpoints_by_name_show_the_parameters(executable):
    breaks = [f"break {name}" for name in ("Point.area", "twice", "total")]
    later = ["run", "print self", "continue", "continue", "continue", "print xs", "print xs.len", "print xs.data[1]"]
    area, receiver, integer, float_, total, *slice_ = gdb(executable, *breaks, *later)[3:]
    assert "Point.area (self=...)" in area
    assert value_in(receiver) == "{x = 3, y = 1.5}"
    assert "twice (x=2)" in integer
    assert "twice (x=1.5)" in float_
    assert 'total (xs=..., extra=0, label=0x "héllo")' in total
    assert list(map(value_in, slice_)) == ["{len = 3, data = {10, 2, 3}}", "3", "2"]


def test_next_visits_the_lines_that_run(executable):
    texts = ["let limit", "if n > limit", "else if n < 0", "var left", "while true", "left -= 1", "if left == 0"]
    texts += ["while true", "left -= 1", "if left == 0", "break;", "return n;"]
    answers = gdb(executable, "break sign if n == 1", "run", *["next"] * len(texts))
    assert lines_in(answers[1:]) == [*map(line_of, texts), line_of("return n;") + 1]


def test_step_enters_a_function_and_finish_leaves_it(executable):
    start = f"tbreak values.sprue:{line_of('sum += get')} if i == 1"
    *_, entered, backtrace, finished = gdb(executable, start, "run", "step", "bt", "finish")
    assert "get (xs=..., at=1)" in entered
    assert frames_in(backtrace) == ["get", "total", "main"]
    assert finished.endswith("= 2")


def test_step_enters_a_function_that_checks_its_stack_first(tmp_path):
    source = tmp_path / "large.sprue"
    source.write_text(
        "fn large(n: size): i32 {\n    var items: [4000]i32;\n    let text = n.to_string();\n    return items[n];\n}\n"
        "large(1);\nvar chosen = large;\nchosen(2);"
    )
    commands = ["break large.sprue:6", "run", "step", *["next"] * 5, "step", "step"]
    _, *answers = gdb(build(source, tmp_path / "large", "-g"), *commands)
    assert lines_in(answers) == [6, 2, 3, 4, 5, 7, 8, 1, 2]
    assert "large (n=1)" in answers[1]
    assert "large (n=2)" in answers[-1]


@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_it_stops_at_a_trap(level, tmp_path):
    executable = build(PROGRAM, tmp_path / "values", "-g", level)
    stopped, backtrace, _, five, ended = gdb(executable, "run", "bt", "frame function main", "print five", "continue")
    assert "panic: index 3" in stopped
    assert "SIGTRAP" in stopped
    assert list(dict.fromkeys(frames_in(backtrace)))[-3:] == ["get", "total", "main"]
    assert f"values.sprue:{line_of('return xs[at]')}" in backtrace
    assert value_in(five) == "5"
    assert "exited with code 0145" in ended


def test_a_long_function_can_be_stepped_through(tmp_path):
    source = tmp_path / "long.sprue"
    source.write_text("".join(f'let v{n} = args().len + {n}; let s{n} = "s" + v{n}.to_string();\n' for n in range(300)))
    commands = ["break long.sprue:299", "run", "next", "print v3", "print s298", "bt"]
    *_, stepped, number, text, backtrace = gdb(build(source, tmp_path / "long", "-g"), *commands)
    assert (lines_in([stepped]), value_in(number), value_in(text)) == ([300], "3", '(str) 0x "s298"')
    assert frames_in(backtrace).count("top level") == 1


def test_an_export_stops_once_with_its_parameters(tmp_path):
    library = build(
        "export fn scale(x: f32, by: i32): f32 {\n    return x * by as f32;\n}",
        tmp_path / "l.so",
        "-g",
        "--emit",
        "shared",
    )
    driver = "float scale(float, int); int main(void) { scale(1.5, 2); }"
    assert call("cc", "-xc", "-", "-xnone", library, "-o", tmp_path / "driver", input=driver).returncode == 0
    _, stopped, ended = gdb(tmp_path / "driver", "break scale", "run", "continue")
    assert "scale (x=1.5, by=2) at <stdin>:2" in stopped
    assert "exited normally" in ended


def test_a_plain_build_has_a_whole_stack(tmp_path):
    *_, backtrace = gdb(build(PROGRAM, tmp_path / "values", "-O0"), "break sprue.fn.get", "run", "bt")
    names = [re.sub(r"\[(.*)\]", r".\1", each) for each in frames_in(backtrace)]  # gdb brackets the last word
    assert [*names[:3], names[-1]] == ["sprue.fn.get", "sprue.fn.total", "sprue.fn.main", "main"]
