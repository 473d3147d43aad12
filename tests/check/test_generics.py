"""Instances of generics: where their errors are reported, what bounds them, and under whose rules they are checked."""

import json

import pytest

import sprue
from sprue import limits
from sprue.check.program import Checker
from sprue.resolve import library
from sprue.syntax.diagnostics import CompileError
from sprue.syntax.source import Source
from support.tools import diagnostics, errors, output
from support.tools import sprue as command

CHAIN = """fn inner[T](x: T): T { return x * x; }
fn outer[T](x: T): T { return inner(x); }
print(outer("a"));
"""


def test_an_error_shows_the_chain_of_uses():
    done = command("check", "--format", "json", "-", input=CHAIN)
    ((error,),) = [json.loads(done.stdout)]
    assert (error["line"], error["code"]) == (1, "E0206")
    assert [(note["line"], note["column"], note["message"]) for note in error["notes"]] == [
        (2, 31, "in `inner[str]`, used"),
        (3, 7, "in `outer[str]`, used"),
    ]
    assert "= note: in `outer[str]`, used at test.sprue:3:7" in str(CompileError(errors(CHAIN)))


def test_an_error_in_the_library_is_put_down_to_its_use():
    (error,) = {each.line: each for each in errors("type Half = [1 << 29]u8;\nMap[Half, Half]();")}.values()
    assert (error.file, error.line) == ("test.sprue", 2)
    assert "larger than the limit" in error.message
    assert error.notes[0].file.startswith("<library>/")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("fn f[T](x: T) { f([x]); } f(1);", limits.INSTANCE_DEPTH),
        ("struct L[T] {} struct R[T] {} fn f[T]() { f[L[T]](); f[R[T]](); } f[u8]();", limits.INSTANCE_DEPTH),
        ("struct N[T] { next: ?*N[*T] } var n: N[u8];", limits.INSTANCE_DEPTH),
        ("class C[T] { fn more(self): C[C[T]] { return new C(); } } new C[u8]();", limits.INSTANCE_DEPTH),
        ("type A[T] = A[?T]; var a: A[u8];", limits.INSTANCE_DEPTH),
        ("struct P[A, B] {} fn f[T]() { f[P[T, T]](); } f[u8]();", limits.TYPE_NAME),
        ("type T0 = u8;" + "".join(f"type T{n + 1} = fn(T{n}): T{n};" for n in range(60)), limits.TYPE_NAME),
    ],
)
def test_endless_instantiation_hits_a_limit(text, limit):
    (error,) = errors(text)
    assert error.code == "E0004"
    assert f"limit of {limit} " in error.message
    assert len(error.notes) <= 9


def test_the_number_of_instances_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "INSTANCES", 500)
    (error,) = errors("struct N[T] { left: *N[*T], right: *N[?T] } var n: N[u8];")
    assert "limit of 500 instances" in error.message


def test_nested_calls_that_wait_for_their_context_take_no_exponential_time():
    assert (
        errors(
            f"fn f[T](x: T): T {{ return x; }} let x = {'f([' * 40}1{'][0])' * 40}; let y = {'f([' * 30}1{'])' * 30};"
        )
        == []
    )


def test_a_generic_follows_the_rule_set_of_its_own_file(tmp_path):
    for rules in ("minimal", "permissive"):
        (tmp_path / f"{rules}.sprue").write_text(f"rules {rules}; fn widened[T](x: T): i64 {{ return x; }}")
    (tmp_path / "a.sprue").write_text('rules minimal; import "permissive.sprue"; widened(@opaque(1));')
    (tmp_path / "b.sprue").write_text('import "minimal.sprue"; widened(@opaque(1));')
    assert command("check", tmp_path / "a.sprue").returncode == 0
    assert "E0202" in command("check", tmp_path / "b.sprue").stderr


def test_what_only_some_types_make_certain_draws_no_warning():
    assert diagnostics("fn is_negative[T](x: T): bool { return x < 0; } print(is_negative(1 as u8));") == []


def test_two_modules_cannot_export_one_name(tmp_path):
    (tmp_path / "other.sprue").write_text("export fn f() {}")
    (tmp_path / "main.sprue").write_text('import "other.sprue" as other; export fn f() {}')
    assert "`f` is exported twice" in command("check", tmp_path / "main.sprue").stderr


def test_a_failed_input_leaves_no_instance_behind():
    checker = Checker(is_interactive=True)
    checker.add(Source("1", "struct Box[T] { x: T, fn twice(self): T { return self.x.y; } } let b = Box(true);"))
    for name in "23":
        with pytest.raises(CompileError, match="has no field"):
            checker.add(Source(name, "b.twice();"))


def test_a_session_keeps_generics_modules_and_function_values(tmp_path):
    (tmp_path / "units.sprue").write_text("fn feet(x: f64): f64 { return x * 4; }")
    inputs = [
        'import "units.sprue" as units;',
        "private fn same[T](x: T): T { return x; }",
        "let f = same[u8];",
        "print(f == same[u8], f(3), units.feet(same(2)))",
        'import "units.sprue";',
        "fn same(): i32 { return 1; }",
        "print(feet(1), same())",
    ]
    done = command("repl", input="\n".join(inputs) + "\n", cwd=tmp_path)
    assert done.stdout.splitlines() == ["true 3 8.0", "4.0 1"], done.stderr


def test_python_calls_an_export_that_uses_a_generic():
    module = sprue.compile("fn to[T](x: f64): T { return x as T; } export fn narrow(x: f64): u8 { return to(x); }")
    assert module.narrow(300.0) == 255


def test_a_program_that_does_not_use_the_library_never_opens_it(monkeypatch):
    monkeypatch.setattr(library, "_catalogue", None)
    assert errors('struct P { x: i32, fn f(self) {} } let xs = [P(1)]; xs[0].f(); print("a".len, max(1, 2));') == []


def test_generic_loops_and_those_through_a_named_function_are_vectorised():
    text = """
        fn convert[S, T](src: []const S, dst: []T) { for i in 0..src.len { dst[i] = src[i] as T; } }
        fn apply[S, T](src: []const S, dst: []T, op: fn(S): T) { for i in 0..src.len { dst[i] = op(src[i]); } }
        fn level(x: f32): u8 { return (x * 255) as u8; }
        export fn run(src: []const f32, bytes: []u8, words: []i16) {
            convert(src, bytes);
            convert(src, words);
            apply(src, bytes, level);
        }
    """
    done = command("explain", "--loops", "--format", "json", "-", input=text)
    verdicts = {each["instance"]: each["verdict"] for each in json.loads(done.stdout) if each["lanes"]}
    assert verdicts == dict.fromkeys(["convert[f32, u8]", "convert[f32, i16]", "apply[f32, u8]"], "vectorised")
    assert (
        output(text + "var b: [70]u8; var w: [70]i16; var x: [70]f32; x[69] = 2; run(&x, &b, &w); print(b[69], w[69]);")
        == "255 2\n"
    )
