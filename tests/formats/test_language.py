"""What the checker permits of the narrow types and of roundings, and whose names win."""

import json
import re
from itertools import product

import pytest

from sprue.conversions.rules import RULE_SETS
from support import formats
from support.forking import forked_sprue
from support.formats import FORMATS, NARROW, OTHERS
from support.tools import errors, output


def refused_lines(lines, rules="permissive"):
    return {each.line - 1 for each in errors("\n".join(lines), rules)}


def holds(source, target):
    return formats.convert(source, target, formats.inputs(source, target), "exact")[1].all()


@pytest.mark.parametrize("rules", RULE_SETS)
def test_a_narrow_type_widens_to_what_holds_it_and_nothing_enters_one(rules):
    pairs = [*product(NARROW, (*OTHERS, *NARROW)), *product(OTHERS, NARROW)]
    refused = refused_lines([f"fn f{at}(x: {a}): {b} {{ return x; }}" for at, (a, b) in enumerate(pairs)], rules)
    for at, (source, target) in enumerate(pairs):
        widens = source in NARROW and target not in NARROW and holds(source, target)
        if rules == "minimal":
            widens = widens and source not in FORMATS and target == "f64"
        is_truth = target == "bool" and rules == "permissive"
        assert (at not in refused) == (source == target or widens or is_truth), (source, target)


def test_lossless_refuses_an_as_that_may_not_fit():
    pairs = [*product(NARROW, ("i8", "u8", "f16", "f32", *NARROW)), *product(("bool", "u8", "f16"), NARROW)]
    for form in ("x as {}", '@round({}, x, "nearest")'):
        lines = [f"fn f{at}(x: {a}): {b} {{ return {form.format(b)}; }}" for at, (a, b) in enumerate(pairs)]
        refused = refused_lines(lines, "lossless")
        for at, (source, target) in enumerate(pairs):
            is_exempt = source != "bool" and source not in FORMATS and target in FORMATS
            fits = formats.convert(source, target, formats.inputs(source, target), "checked")[1].all()
            assert (at not in refused) == (fits or is_exempt), (form, source, target)


PRELUDE = "distinct Code = u4; var a: f8e4m3fn = 1; var n: u4 = 1; var v: vec[2]i4; var c: Code = 1; let k = 2;"


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        *((f"print(a {sign} a);", "only for storage `a as f32`") for sign in "+-*/%"),
        *((f"print(n {sign} n);", "only for storage `n as i32`") for sign in ("+", "/", "div", "&", "<<")),
        ("print(1000.0 * a);", "only for storage `a as f32`"),
        ("print(n / 2);", "only for storage"),
        ("print(a + a as f8e5m2);", "only for storage"),
        ("print(a * (2 as f32 as i32));", "only for storage"),
        ("print(-a);", "only for storage"),
        ("print(~n);", "only for storage"),
        ("print(abs(a));", "only for storage"),
        ("print(fma(a, a, a));", "16 to 64 bits"),
        ("print(max(n, n));", "only for storage"),
        ("print(v + v);", "`v as vec[2]i32`"),
        ("print(c + c);", "`Code`, since `u4`"),
        ("n += 1;", "cast the result back to `u4`"),
        ("for i in 0..n {}", "only for storage"),
        ("print(a < a as f8e5m2);", "common type"),
        ("n = 1 << k;", "`i32` to `u4`"),
        ("let s: [2]i4 = [n, n] as [2]u4;", "not compatible"),
        ("a = 465.0;", "largest value is 448"),
        ("a = inf;", "no infinity"),
        ("a = 17;", "rounded"),
        ("a = 1e-9;", "become zero"),
        ("let x: f4e2m1fn = nan;", "no NaN"),
        ("let x: f8e8m0fnu = 0;", "only positive"),
        ("let x: f8e8m0fnu = 1e-50;", "least value is 2^-127"),
        ("print(465 as! f8e4m3fn);", "always fail"),
        ("let x: float8_e5m2 = 1;", "write `f8e5m2`"),
        ("let x: uint4 = 1;", "write `u4`"),
        ("enum E: u4 { A }", "`u8`"),
        ("bitstruct B: i4 { x: bool : 1 }", "`i8`"),
        ("bitstruct B: u8 { x: f6e2m3fn : 5 }", "all its 6 bits"),
        ("bitstruct B: u8 { x: u2 : 3 }", "limit of 2"),
        ("print(@round(i8, a));", 'needs a rounding "floor"'),
        ('print(@round(i8, a, "up"));', 'unknown rounding "ceil"'),
        ("print(@saturate(i8, a, k));", "string constant"),
        ('print(@exact(i8, a, "ceil"));', "takes no rounding"),
        ('print(@round(i8, "1", "ceil"));', "converts numbers"),
        ('print(@round(int, a, "ceil"));', "NaN or infinity `as!`"),
    ],
)
def test_refused(statement, words):
    (error,) = errors(f"{PRELUDE}\n{statement}")
    assert error.line == 2
    assert all(word in f"{error.message} {error.help}" for word in re.findall(r"`[^`]*`|\S+", words))


def test_a_program_s_own_names_and_conversions_win(tmp_path):
    (tmp_path / "other.sprue").write_text("fn nibble(): i4 { return -3; }\nfn same[T](x: T): T { return x; }")
    (tmp_path / "main.sprue").write_text("""
        import "other.sprue" as u2;
        struct i4 { value: i32 }
        distinct f8e4m3fn = u8;
        type f8e5m2 = str;
        distinct Level = f32;
        explicit fn(x: Level): f4e2m1fn { return 6; }
        fn first[u4](items: [1]u4): u4 { return items[0]; }
        fn f6e2m3fn(i2: i32): i32 { return i2 + 1; }
        let text: f8e5m2 = "a";
        let things: list[any] = [u2.same(u2.nibble()), u2.same(i4(1))];
        print(things, things[0] as? i4, things[1] as? i4, 300 as f8e4m3fn, first([text]), f6e2m3fn(1));
        print(1 as Level as f4e2m1fn, 7 as u2, 1.1 as f6e2m3fn as f32);
    """)
    done = forked_sprue("run", tmp_path / "main.sprue")
    assert (done.stderr, done.stdout) == ("", "[-3, i4(1)] none i4(1) 44 a 2\n6.0 3 1.125\n")
    assert errors("struct u8 { x: i32 }")


def test_stores_and_comparisons_in_loops_mind_the_spare_bits():
    printed = output("""
        struct Cell { code: i4, weight: f4e2m1fn }
        fn scatter(at: []const f32, codes: []const i4, to: []i4) { for i in 0..at.len { to[at[i] as u8] = codes[i]; } }
        fn copy(from: []const Cell, to: []Cell) { for i in 0..from.len { to[i] = from[i]; } }
        fn recode(from: []const u8, to: []u8) { for i in 0..from.len { to[i] = @bitcast(u8, @bitcast(i2, from[i])); } }
        fn survey(codes: []const i4, table: []const f32) {
            var count = 0; var peak: i4 = -8; var total: i64 = 0;
            for i in 0..codes.len { count += (codes[i] == -1) as i32; }
            for i in 0..codes.len { if codes[i] > peak { peak = codes[i]; } }
            for i in 0..codes.len { total += table[@bitcast(u4, codes[i])] as i64; }
            print(count, peak, total);
        }
        fn check(bytes: []const u8, mask: u8) {
            for i in 0..bytes.len { assert(bytes[i] == i as u8 & mask); }
        }
        var dirty: [256]u8; var at: [256]f32; var out: [3][256]u8;
        for i in 0..256 { dirty[i] = i as u8; at[i] = i as f32; }
        scatter(&at, (&dirty as *i4)[0..256], (&out[0] as *i4)[0..256]);
        copy((&dirty as *Cell)[0..128], (&out[1] as *Cell)[0..128]);
        recode(&dirty, &out[2]);
        check(&out[0], 15); check(&out[1], 15); check(&out[2], 3);
        survey((&dirty as *i4)[0..256], at[..16]);
        let cells: list[Cell] = [];
        cells.push(*(&dirty[254] as *Cell));
        let local = *(&dirty[254] as *Cell);
        print(*(&cells[0] as *const [2]u8), *(&local as *const [2]u8));
        print(*(&dirty as *[16]u4) == *(&dirty[32] as *[16]u4));
    """)
    assert printed == "16 7 1920\n[14, 15] [14, 15]\ntrue\n"


def test_the_table_shows_them_on_request():
    lines = forked_sprue("table", "--narrow").stdout.splitlines()
    assert max(map(len, lines)) < 80
    columns = {match[0]: match.start() for line in lines if line[:1] == " " for match in re.finditer(r"\S+", line)}
    assert {line.split()[0]: line.index("=") for line in lines if "=" in line[1:]} == columns
    document = json.loads(forked_sprue("table", "--narrow", "--format", "json").stdout)
    assert set(NARROW) < set(document["types"]) == set(columns)
    for cell in document["conversions"]:
        if cell["from"] in NARROW and cell["to"] in (*NARROW, *OTHERS):
            assert (not cell["loses"]) == holds(cell["from"], cell["to"]), cell


def test_explain_takes_a_rounding():
    pair = json.loads(forked_sprue("explain", "f32", "f8e4m3fn", "--rounding", "floor", "--format", "json").stdout)
    results = {edge["value"]: edge["results"] for edge in pair["edges"]}
    assert (pair["rounding"], pair["form"]) == ("floor", "@round")
    assert results["3.4028235e+38"] == {"@round": "450.0", "@saturate": "450.0"}
    assert results["-3.4028235e+38"] == {"@round": "nan", "@saturate": "-450.0"}
    (site,) = json.loads(
        forked_sprue("explain", "-", "--format", "json", input='print(@round(i4, 1.5, "away"));').stdout
    )
    assert (site["form"], site["rounding"], site["loses"]) == ("@round", "away", ["precision"])
    assert "needs --rounding" in forked_sprue("explain", "f32", "i4", "--form", "@round").stderr
