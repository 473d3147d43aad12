"""Past a limit there is one clear error; below it, things work."""

import pytest

from sprue import limits
from support.forking import forked_sprue
from support.tools import VALGRIND, build, call, errors, needs

MEMORY = 4 << 30


def doubling(first, template, count):
    return first + "".join(template.format(this=f"x{n + 1}", last=f"x{n}") for n in range(count))


TOO_MUCH = {
    "source": "// " + "x" * limits.SOURCE_BYTES,
    "parentheses": "print(" + "(" * 100_000 + "1" + ")" * 100_000 + ");",
    "blocks": "if true {" * 300 + "}" * 300,
    "unary chain": "print(" + "-" * 1_000_000 + "1);",
    "sum": "let x = 1; print(" + "x + " * 20_000 + "x);",
    "type": "var x: " + "?" * 1000 + "i32;",
    "aliases": doubling("type x0 = i32;", "type {this} = *{last};", 1000),
    "inferred type": doubling("let x0 = 1;", "let {this} = [{last}];", 1000),
    "inferred pointer": doubling("let x0 = 1;", "let {this} = &{last};", 1000),
    "digits": "print(" + "9" * 100_000 + ");",
    "exponent": "print(1e999999999999);",
    "small exponent": "print(0x1p-99999999);",
    "shift": "print(1 << (1 << 62));",
    "squaring": doubling("const x0 = 1.1;", "const {this} = {last} * {last};", 100),
    "string": doubling('const x0 = "ab";', "const {this} = {last} + {last};", 100),
    "table": doubling("const x0 = 1 as u8;", "const {this} = [{last}, {last}];", 100),
    "array": "var x: [1 << 40]u8;",
    "struct": doubling("struct x0 { a: u8 }", "struct {this} {{ a: {last}, b: {last} }}", 100),
    "statics": "".join(f"static x{n}: [1 << 29]u8;" for n in range(9)),
    "vector": "var x: vec[100_000]u8;",
    "constants": "".join(f"const x{n} = x{n + 1};" for n in range(5000)) + "const x5000 = 1;",
    "nested structs": doubling("struct x0 { a: u8 }", "struct {this} {{ a: {last} }}", 5000),
    "ancestors": doubling("class x0 {}", "class {this}: {last} {{}}", 5000),
}


@pytest.mark.parametrize("text", TOO_MUCH.values(), ids=TOO_MUCH)
def test_past_a_limit(text):
    done = forked_sprue("run", "-", input=text, memory=MEMORY)
    assert done.returncode == 1
    assert done.stderr.count("error[") == 1, done.stderr[:2000]
    assert "limit" in done.stderr.splitlines()[0]
    assert len(done.stderr) < 2000


ARMS = " else ".join(f"if n == {n} {{ print({n * n}); }}" for n in range(900))
WITHIN = {
    "sum": ("let x = @opaque(1); print(" + " + ".join(["x"] * 9000) + ");", "9000"),
    "constant sum": ("print(" + " + ".join(map(str, range(9000))) + ");", str(sum(range(9000)))),
    "joined strings": ('let s = @opaque("a"); print((' + " + ".join(["s"] * 2000) + ").len);", "2000"),
    "conjunction": ("let x = @opaque(1); print(" + " and ".join(f"x != {n}" for n in range(2, 3000)) + ");", "true"),
    "else-if chain": (f"let n = @opaque(899); {ARMS}", str(899 * 899)),
    "table": (f"const T: [100_000]i32 = {list(range(-50_000, 50_000))}; print(T[@opaque(99_999)]);", "49999"),
    "local array": (
        "fn f(n: i32): u8 { var a: [100_000_000]u8; a[n] = 7; let b = a; return b[n] + a[1]; }"
        "print(f(@opaque(99_999_999)));",
        "7",
    ),
    "large variants": (
        "union U { [100_000_000]u8, str } static s: ?[100_000_000]u8 = none;"
        'var a: ?U = none; let b = a; a = "x"; print(s == none, b, a);',
        'true none U("x")',
    ),
    "parentheses": ("print(" + "(" * 250 + "1" + ")" * 250 + ");", "1"),
    "blocks": ("let x = @opaque(true);" + "if x {" * 250 + "print(1);" + "}" * 250, "1"),
    "loops": ("var n = 0;" + "for i in 0..@opaque(1) {" * 100 + "n += 1;" + "}" * 100 + "print(n);", "1"),
    "digits": ("print(" + "9" * 10_000 + " + 1);", "1" + "0" * 10_000),
    "type": ("let x: " + "?" * 250 + "i32 = @opaque(1); print(x, x == x);", "1 true"),
    "nested structs": (
        doubling("struct x0 { a: u8 }", "struct {this} {{ inline a: {last} }}", 900)
        + "var x: x900; let y: x0 = x; print(y);",
        "x0(0)",
    ),
    "statements": ("var n = @opaque(0);" + 'n += ("a" + n.to_string()).len as i32 div 9;' * 1000 + "print(n);", "0"),
}


@pytest.mark.parametrize(("text", "printed"), WITHIN.values(), ids=WITHIN)
def test_within_the_limits(text, printed):
    done = forked_sprue("run", "-", input=text, memory=MEMORY)
    assert done.stdout == f"{printed}\n", done.stderr[:2000]


def test_large_values_are_copied_and_zeroed_in_memory():
    text = "struct S { a: [100_000]i32 } var x: S; let y = x; x = y; print(x == y, (x as ?S) == none);"
    assert len(forked_sprue("build", "-", "-O0", "--emit", "llvm", "-o", "-", input=text).stdout) < 100_000


def test_a_flood_of_errors_is_cut_short():
    assert len(errors("missing;\n" * 5000)) == limits.DIAGNOSTICS + 1


@needs("cc", "valgrind")
@pytest.mark.parametrize("level", ["-O0", "-O3"])
def test_a_block_long_enough_to_be_split_keeps_its_variables_and_exits(tmp_path, level):
    def steps(start):
        return "".join(
            f"let s{n} = text + i.to_string(); total += s{n}.len as i64 + {n};" for n in range(start, start + 60)
        )

    program = f"""
    fn long(text: str, limit: i32): ?str {{
        var total: i64 = 0;
        for i in 0..9 {{
            var counter = 0;
            let pointer = &counter;
            {steps(0)} if i == 1 {{ continue; }} *pointer += i;
            {steps(60)} if i == 3 {{ break; }} if i == limit {{ return s0 + s70 + counter.to_string(); }}
            {steps(120)}
        }}
        return total.to_string();
    }}
    print(long("a", 2), long("b", 7));"""
    total = sum(2 + n for count in (180, 60, 180, 120) for n in range(count))
    done = call(*VALGRIND, build(program, tmp_path / "long", level))
    assert (done.stdout, done.returncode) == (f"a2a22 {total}\n", 0), done.stderr
