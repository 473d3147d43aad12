"""`sprue repl` with piped input, and its parts that need no terminal."""

import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from sprue.conversions.rules import PERMISSIVE
from sprue.tools.repl.completion import SessionCompleter
from sprue.tools.repl.inputs import gather
from sprue.tools.repl.session import Session
from support.tools import sprue


def repl(*lines, options=(), **keywords):
    """The lines of standard output, and standard error."""
    done = sprue("repl", *options, input="\n".join(lines), **keywords)
    assert done.returncode == 0, done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    assert "internal" not in done.stderr
    return done.stdout.splitlines(), done.stderr


@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_declarations_persist_and_nothing_runs_twice(level):
    assert repl(
        "static calls: i32 = 0;",
        'fn next(): i32 { calls += 1; print("called"); return calls; }',
        "let first = next()",
        "var names: list[str] = [];",
        'names.push("a" + first.to_string());',
        "interface Named { fn name(self): str; }",
        'class Dog: Named { age: int, fn name(self): str { return "dog"; } }',
        "let pet: Named = new Dog(1 << 200);",
        "pet.name()",
        "(pet as! Dog).age >> 199",
        "print(first, calls, names);",
        "first;",
        options=[level],
    ) == (["called", "dog", "2", '1 1 ["a1"]'], "")


def test_a_variable_may_point_at_a_temporary_of_an_earlier_input():
    lines = "let n = @opaque(4);", "let view: []const i32 = &[n, n + 1];", "print([n, n, n, n]);", "view"
    assert repl(*lines, options=["-O0"]) == (["[4, 4, 4, 4]", "[4, 5]"], "")


def test_a_name_declared_again_leaves_earlier_code_and_values_alone():
    assert repl(
        "fn f(): i32 { return 1; } fn g(): i32 { return f(); }",
        "struct P { x: i32 } let old = P(1); var n = 5; let p = &n;",
        'fn f(): str { return "new"; } struct P { s: str } let n = "text";',
        'print(f(), g(), old, P("s"), n, *p)',
    ) == (['new 1 P(1) P("s") text 5'], "")


def test_an_error_keeps_nothing_of_its_input():
    out, errors = repl("var x = 1;", "x = 2; let y = 3; nope;", "extern fn absent(); x = 4; absent();", "x", "y")
    assert out == ["1"]
    assert all(words in errors for words in ("`nope`", "<input-2>:1:19", "function `absent`", "unknown name `y`"))


def test_a_trap_keeps_what_was_done_before_it():
    out, errors = repl(
        'var zero = 0; let kept = "old"; var count = 0;',
        'count = 7; let early = "set"; let kept = [1 div zero]; let late = "never"; fn f(): i32 { return 9; }',
        "print(count, early, kept, f())",
        "late",
        "let twice = 1; let twice = 1 div zero;",
        "twice",
    )
    assert out == ["7 set old 9", "1"]
    assert "<input-2>:1:43: panic: division by zero" in errors
    assert "unknown name `late`" in errors


def test_a_type_from_an_input_that_trapped_keeps_its_identity():
    out, _ = repl(
        "class A { n: i32 } var held: any = new A(1);",
        'class B { n: i32 } held = new B(2); panic("stop");',
        "class C { s: str }",
        "print(held as? C, held as? B)",
    )
    assert out == ["none B(2)"]


def test_endless_recursion_is_a_trap():
    out, errors = repl("fn down(n: i32): i32 { return down(n + 1) + 1; }", "down(0)", "down(0)", "1 + 1")
    assert (out, errors.count("panic: stack overflow")) == (["2"], 2)


def test_rules_come_from_the_option_or_a_line():
    out, errors = repl("let n = 300;", "n as u8", "rules permissive;", "n as u8", options=["--rules", "lossless"])
    assert (out, errors.count("E0202")) == (["44"], 1)


def test_imports_and_reading_a_line(tmp_path):
    (tmp_path / "lib.sprue").write_text("fn twice(s: str): str { return s + s; }")
    lines = ['import "lib.sprue"', 'let s = read_line() orelse "";', "ab", "twice(s)"]
    assert repl(*lines, cwd=tmp_path) == (["abab"], "")


def test_text_that_is_not_utf8_is_an_error():
    out, errors = repl('"\udcff"', "\0", "2")
    assert (out, errors.count("error[")) == (["2"], 2)


@pytest.mark.parametrize(
    "inputs",
    [
        ["fn f() {\n  // }\n\n  print('}', \"}\");\n}\n", "f()\n"],
        ["fn f(): i32\n{ return 1; }\n"],
        ["print(1,\n  2)\n", "1 + // more\n 2\n"],
        ["/* a {\n b */ 1\n", "// only a comment {\n", "\n"],
        ["if true {\n let = ;\n}\n", "1\n"],
        ["let a = (1 +\n", "let b = 2\n", "1 +\n", ":type b\n"],
        ['"open {\n', "1 2\n", "}\n", "fn f() {\n"],
    ],
)
def test_where_inputs_end(inputs):
    assert list(gather("".join(inputs).splitlines(keepends=True))) == inputs


def test_commands_look_without_running():
    out, errors = repl(
        "var n: i16 = 3; distinct Meters = f32;",
        "fn bump(p: *i16): f64 { *p += 1; return *p; }",
        ":type bump(&n) as? u8",
        ":t bump",
        ":type 1 << 40",
        ":explain let m: i64 = n",
        ":explain bump",
        ":explain Meters u8",
        ":explain *const i32 *const void",
        ":llvm bump(&n)",
        "n",
        "m",
        ":quit",
        "99",
    )
    text = "\n".join(out)
    assert out[:3] == ["?u8", "fn(p: *i16): f64", "i64"]
    assert all(words in text for words in ("implicit i16 -> i64", "sext", "implicit i16 -> f64", "Meters -> u8"))
    assert "*const i32 -> *const void" in text
    assert out[-1] == "3"
    assert errors.count("error") == errors.count("unknown name `m`") == 1


def test_code_is_shown_without_polling_and_with_variables_unknown():
    setup = "var n: i64 = 3; fn spin(n: i64) { while @opaque(n) > 0 {} }"
    text = "\n".join(repl(setup, ":llvm spin", ":llvm n as f32", ":asm spin", ":asm n as f32")[0])
    assert "interrupted" not in text
    assert all(words in text for words in ("@sprue.fn.spin(", "sitofp i64", "sprue.fn.spin:", "sprue.global.n"))


def test_a_static_in_shown_code_is_not_taken_for_zero():
    assert "@sprue.global.items" in "".join(repl(":llvm static items: list[i32] = [1]; items.len")[0])


@pytest.mark.parametrize(
    ("line", "words"),
    [(":nope", "unknown command"), (":", "unknown command"), (":asm", "needs some code"), (":type let x = 1", "takes")],
)
def test_bad_commands(line, words):
    out, errors = repl(line, "1")
    assert out == ["1"]
    assert words in errors


def test_completion():
    session = Session(PERMISSIVE, 0)
    session.run(session.check("enum Color { Red, Green } struct P { xs: list[i32] } let points = [P([1])];"))

    def offered(text):
        return [each.text for each in SessionCompleter(session).get_completions(Document(text), CompleteEvent())]

    assert offered("print(poi") == offered("for i in 0..poi") == offered(":type poi") == ["points"]
    assert offered("Color.") == ["Green", "Red"]
    assert offered("1 + points[0].xs.p") == ["pop", "push"]
    assert offered("i8.m") == ["max", "min"]
    assert offered("@sa") == ["@saturate"]
    assert offered("x as bf") == ["bf16"]
    assert offered(":e") == ["explain"]
    assert offered("unknown.") == []
