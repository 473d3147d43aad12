"""Hints at conversions and loops, and the fixes that write casts."""

import json

from lsprotocol import types as lsp

from sprue.tools.lsp.loop_notes import LoopQuestion, loop_notes
from support.tools import output, sprue

PRELUDE = """distinct inline Id = u32;
struct Wide { n: i64 }
implicit fn(n: i64): Wide { return Wide(n + 1); }
fn wide(n: i64): i64 { return n; }
fn same[T](t: T): T { return t; } struct Box[T] { item: T }
var small: u8 = 200; var n: i32 = -16777217; var big: i64 = 9007199254740993; var x: f32 = 0.1; var id = 7 as Id;
var xs = [1, 2, 3]; var flag = true;
"""


def labelled(file):
    text = file.text
    for hint in reversed(file.hints()):
        text = f"{text[: file.offset(hint.position)]}«{hint.label}»{text[file.offset(hint.position) :]}"
    return text.removeprefix(PRELUDE)


def test_a_hint_follows_each_implicit_conversion(editor):
    file = editor.open("a.sprue", "")
    for expected in [
        "let a: f32 = n«→ f32 ⚠»; let b: f64 = n«→ f64»; let c: f64 = 1; let d = n as f32;",
        "print(wide(small«→ i32» + n«→ i64»), n«→ f64» / big«→ f64 ⚠»); if n«→ bool ⚠» {}",
        "let view: []const i32 = &xs«→ []const i32»; let first: *const i32 = view«→ *const i32 ⚠»;",
        "let w: Wide = big«→ Wide ⚠»; let = ; let maybe: ?u32 = id«→ ?u32»;",
        "fn f[T](t: T, b: u8) { print(t + b«→ i32 | f32»); } f(n, 1); f(x, 1);",
        "fn never[T](t: T, b: u8): i32 { return b«→ i32»; }",
    ]:
        text = "".join(part.partition("«")[0] for part in expected.split("»"))
        assert labelled(file.set(PRELUDE + text)) == expected
    file.set(PRELUDE + "print(wide(n));\n§print(wide(n));§\nprint(wide(n));")
    assert [each.position.line for each in file.ask("inlayHint", range=lsp.Range(*file.marks))] == [file.marks[0].line]


def test_hover_and_tooltip_say_what_is_lost(editor):
    file = editor.open("a.sprue", PRELUDE + "let a: f32 = §n; let b: u64 = §n; let c: i64 = §n; print(x §as! u8);")
    for mark, words in enumerate(
        ["precision: 16777217 becomes 16777216.0", f"sign: -1 becomes {2**64 - 1}", "loses nothing"]
    ):
        assert words in file.hover(mark) and words in file.hints()[mark].tooltip.value
    assert "traps if" in file.hover(3) and "precision: -0.5 becomes 0" in file.hover(3)


# Each prints something, and has a fix at its mark that leaves the second text.
CASTS = [
    ("print(§n + x);", "print(n as f32 + x);"),
    ("print(wide(n §* 3));", "print(wide((n * 3) as i64));"),
    ("print(wide((n §* 3)));", "print(wide((n * 3) as i64));"),
    ("print(wide(§-n));", "print(wide(-n as i64));"),
    ("print(wide(§not flag));", "print(wide((not flag) as i64));"),
    ("print(wide(§x as i8));", "print(wide(x as i8 as i64));"),
    ("print(big - §xs[1] * 2);", "print(big - (xs[1] * 2) as i64);"),
    ("print(not §n);", "print(not n as bool);"),
    ("for i in §small..n + 16777419 { print(i); }", "for i in small as i32..n + 16777419 { print(i); }"),
    ("print(wide(if flag { §n } else { 0 }));", "print(wide(if flag { n as i64 } else { 0 }));"),
    ('print(f"{§n + x:.1f}");', 'print(f"{n as f32 + x:.1f}");'),
    ("big += §n; print(big);", "big += n as i64; print(big);"),
    ("§flag += n - 1; print(flag);", "flag = flag as i32 + (n - 1); print(flag);"),
    ("flag §+= n - 1; print(flag);", "flag = (flag + (n - 1)) as bool; print(flag);"),
    ("§flag += wide(1); print(flag);", "flag = flag as i64 + wide(1); print(flag);"),
    ("let o: ?u8 = §same(3); print(o);", "let o: ?u8 = same[u8](3) as ?u8; print(o);"),
    ("let o: ?Box[u8] = §Box(3); print(o);", "let o: ?Box[u8] = Box[u8](3) as ?Box[u8]; print(o);"),
    ("let w: Wide = §n; print(w);", "let w: Wide = n as Wide; print(w);"),
    ("let v: []i32 = §&xs; print(v);", "let v: []i32 = &xs as []i32; print(v);"),
    ("let o: ?u32 = §id; print(o);", "let o: ?u32 = id as ?u32; print(o);"),
    ("let a: any = §n; print(a as? i32);", "let a: any = n as any; print(a as? i32);"),
    ("print(§n / big);", "print(n as f64 / big);"),
    (
        "fn f[T](t: T, b: u8): T { return t + §b; } print(f(n, 1), f(x, 1));",
        "fn f[T](t: T, b: u8): T { return t + b as T; } print(f(n, 1), f(x, 1));",
    ),
]


def test_a_written_cast_computes_the_same(editor):
    file = editor.open("a.sprue", "")
    for before, after in CASTS:
        assert PRELUDE + after in file.set(PRELUDE + before).fixes().values(), before
    before, after = (PRELUDE + "\n".join(each).replace("§", "") for each in zip(*CASTS, strict=True))
    together = file.set(f"§{before}§").fixes(0, 1)
    (all_written,) = (text for title, text in together.items() if title.startswith("Write these"))
    assert len(file.set(all_written).hints()) == 6  # those of the compound assignments
    assert output(before) == output(after) == output(all_written)


def test_no_cast_is_offered_that_would_change_the_program(editor):
    file = editor.open("a.sprue", "")
    for text in [
        'print(f"{§n + x=}");',
        "static on = true; §on += wide(1);",
        "fn off(p: *bool): i32 { *p = false; return 0; } §flag += off(&flag);",
        "§flag += if flag { flag = false; n } else { n };",
        "fn f[T](t: T, y: f32) { print(t + §y); } f(1.5, 1); f(n, 1);",
    ]:
        assert "converts implicitly" in file.set(PRELUDE + text).hover(), text
        assert file.fixes() == {}, text


def test_a_cast_suits_the_rule_set_and_the_modules(editor):
    (editor.folder / "units.sprue").write_text("distinct Meters = f64; fn walk(far: ?Meters) {}")
    start = 'rules lossless; import "units.sprue" as units; let m: units.Meters = 1; let n: i64 = 1;'
    file = editor.open("a.sprue", start + "units.walk(§m); print(§n / n); let k: units.Meters = §n;")
    assert [text.removeprefix(start).split("; ")[mark] for mark in range(3) for text in file.fixes(mark).values()] == [
        "units.walk(m as ?units.Meters)",
        "print(n as f64 / n as f64)",
        "let k: units.Meters = n as units.Meters;",
    ]


LONG = " + ".join(["x"] * 20)
REMEDIES = [
    ("let a: i32 = §x * 2;", ["let a: i32 = (x * 2) as i32;", "let a: i32 = (x * 2) as! i32;"]),
    (f"let a: f16 = §{LONG};", [f"let a: f16 = ({LONG}) as f16;", f"let a: f16 = ({LONG}) as! f16;"]),
    ("let a: u8 = §300;", ["let a: u8 = @wrap(u8, 300);"]),
    ("let a: ?u8 = §x;", ["let a: ?u8 = x as? u8;"]),
    ("let a: i32 = §n / 2;", ["let a: i32 = n div 2;"]),
    ("small §+= n;", ["small = (small + n) as u8;", "small = (small + n) as! u8;"]),
    ('print("n" §+ n);', ['print("n" + n.to_string());']),
    ("print(-§f64(n));", ["print(-(n as f64));"]),
    ("print(§smal);", ["print(small);"]),
    ("let a: Wide = §xs;", []),
]


def test_what_a_diagnostic_suggests_is_a_fix(editor):
    file = editor.open("a.sprue", "")
    for text, expected in REMEDIES:
        fixes = file.set(PRELUDE + text).fixes()
        assert [new.removeprefix(PRELUDE) for title, new in fixes.items() if title.startswith("Write `")] == expected
    file.set("rules lossless; let n: i32 = 1; let a: u8 = §n;")
    assert list(file.fixes()) == ["Write `n as! u8`", "Write `@saturate(u8, n)`", "Write `@wrap(u8, n)`"]


LOOPS = """fn widened(level: u8): f32 { return level; }
fn quantise(levels: []const f32, pixels: []u8): f32 {
    §for i in 0..levels.len { pixels[i] = (levels[i] * 255.0) as u8; }
    var total: f32 = 0;
    for level in levels { total += level; }
    §for pixel in pixels { total += widened(pixel); }
    return total;
}
"""


def test_a_cast_loop_that_is_not_vectorised_has_the_reason_that_explain_gives(editor):
    reports = json.loads(sprue("explain", "--loops", "--format", "json", "-", input=LOOPS.replace("§", "")).stdout)
    assert [each["verdict"] for each in reports] == ["vectorised", "scalar", "scalar"]
    reason = f"not vectorised: {reports[2]['obstacle']['cause']}"
    file = editor.open("a.sprue", LOOPS + "fn broken() { let = ; }\nbroken();")
    _, hint = file.diagnostics(lambda found: len(found) > 1)
    assert (hint.range.start, hint.message, hint.severity) == (file.marks[1], reason, lsp.DiagnosticSeverity.Hint)
    assert file.within(hint.related_information[0].location.range) == "total += widened(pixel)"
    assert [(each.position.line, each.label) for each in file.hints()] == [(0, "→ f32"), (5, reason)]
    assert "This loop is vectorised: " in file.hover(0) and reason in file.hover(1)
    assert file.set("\n" + LOOPS.replace("widened(pixel)", "1")).diagnostics() == []


def test_a_loop_keeps_its_hint_beside_unfinished_lines():
    loop = "    var total: f32 = 0;\n    for x in xs { total += x; }\n"
    lines = ["", "    xs.\n", "    let y: u8 = nothing;\n    print(y);\n", "    print(1)\n"]
    functions = [f"fn f{at}(xs: []u8): f32 {{\n{loop}{line}    return total;\n}}\n" for at, line in enumerate(lines)]
    text = "fn unclosed() {\n    print(1);\n" + "let y =\n".join(functions)
    notes = loop_notes(LoopQuestion("/a.sprue", "/a.sprue", {"/a.sprue": text}, "permissive"))
    assert [text[each.start :].partition(" {")[0] for each in notes if each.is_scalar] == ["for x in xs"] * len(lines)
