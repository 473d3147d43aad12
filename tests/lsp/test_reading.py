"""Hover, definitions, completion, signatures, symbols, colours and formatting; each beside syntax errors too."""

import re

import pytest
from lsprotocol import types as lsp

from sprue.primitives import registry
from sprue.resolve.symbols import BUILT_INS
from sprue.syntax.highlight import AT_BUILTINS
from sprue.tools.lsp.reading.built_ins import built_in

PRELUDE = """import "units.sprue" as units;
// A place.
// In the plane.
struct Point {
    x: f64, // across
    y: f64,
    /* How far
     * it is. */
    fn length(self): f64 { return hypot(self.x, self.y); }
    fn moved(self, by: f64, again: bool): Point { return self; }
}
struct Marker { inline at: Point, label: char }
struct Pair[A, B] { first: A, second: B }
enum Color: u8 { Red, Blue = 7 }
const LIMIT = 2 * 21;
const ORIGIN = Point(0, 1.5);
fn twice[T](value: T): T { return value + value; }
fn origin(): Point { return ORIGIN; }
"""
BROKEN = "fn broken(a: i32 { let = ; }\nlet half = 1 +;\n"
UNITS = "// Length.\ndistinct Meters = f64;\nfn mile(scale: f64): Meters { return 1609; }\nprivate fn secret() {}"


@pytest.fixture(params=["", BROKEN], ids=["whole", "broken"])
def buffer(editor, request):
    (editor.folder / "units.sprue").write_text(UNITS)
    file = editor.open("a.sprue", "")
    return lambda text: file.set(PRELUDE + request.param + text)


def test_hover(buffer):
    for text, *expected in [
        ("let p = §Point(1, 2);", "struct Point {\n    x: f64,", "fn length(self): f64;", "A place.\nIn the plane."),
        ("let p = origin(); print(p§.x);", "let p: Point"),
        ("print(origin().§x);", "x: f64", "across"),
        ("print(origin().§length());", "fn length(self): f64\n", "How far\nit is."),
        ("print(§LIMIT);", "const LIMIT = 42"),
        ("print(§ORIGIN);", "const ORIGIN: Point = Point(0.0, 1.5)"),
        ('fn f() { const §S = ["a\\n", "b"]; }', 'const S: [2]str = ["a\\n", "b"]'),
        ("print(Color.§Blue);", "Color.Blue = 7"),
        ("let §xs = []; xs.push(1.5);", "let xs: list[f64]"),
        ('for §c in "ab" {}', "c: char"),
        ("fn same[T](§v: T) {} same(1); same(true);", "v: T", "`i32` or `bool`"),
        ("fn same[T](v: §T) {} same(1);", "A type parameter", "`i32`"),
        ("fn unused[T](p: Pair[T, Point]) { let §q = p.second; }", "let q: Point"),
        ("let m: units.§Meters = 1;", "distinct Meters = f64", "Length."),
        ("let m: §byte = 1;", "type byte = u8", "from 0 to 255"),
        ("print(§sqrt(2));", "fn sqrt(x: Float): Float"),
        ("print(§clamp(1, 2, 3));", "fn clamp[Ordered](value: Ordered", "nearer bound"),
        ('print("a".§len);', "len: size"),
        ("print(§@wrap(u8, LIMIT));", "low bits"),
        ("print(LIMIT §* 2);", "integer constant = 84"),
        ("print(origin().x §< 2);", "bool"),
        ('print(f"{§LIMIT:>4}");', "const LIMIT = 42"),
        ('print(f"§{LIMIT}");', "str"),
        ("fn f(p: Point) { print(p.§y + ); }", "y: f64"),
    ]:
        found = buffer(text).hover()
        assert [each for each in expected if each not in (found or "")] == [], text
    assert buffer("// §LIMIT").hover() is None


def test_every_built_in_is_described():
    names = [*BUILT_INS.symbols, *AT_BUILTINS, *(f".{name}" for name in registry.MEMBERS)]
    assert [name for name in names if not built_in(name)] == []
    for name, function in registry.FUNCTIONS.items():
        if parameters := getattr(function.signature, "parameters", None):
            assert re.findall(r"\w+: ([^,)]+)", built_in(name)[0]) == [each.name for each in parameters]


def test_definition(buffer, editor):
    for text in [
        "let a = 1; let §a = a; print(§a);",
        "fn f(§n: i32) { if true { print(§n§); } }",
        "class A { fn f(self) {} } class B: A { fn §f(self) {} } new B().§f();",
        "struct S { §n: i32 } print(S(§n: 1));",
        "fn f[§T](x: §T) {}",
        "fn f(n: i32) { let §m = n; print(§m +); }",
        "fn f(§n: i32 { let m = §n; }",
        "let §lost = (1; \nprint(§lost);",
    ]:
        file = buffer(text)
        for mark in range(1, len(file.marks)):
            assert [each.range.start for each in file.ask("definition", mark)] == [file.marks[0]], text
    file = buffer('import "§units.sprue" as again; print(again.§mile(1), §print);')
    units = (editor.folder / "units.sprue").as_uri()
    assert [(each.uri, each.range.start.line) for mark in (0, 1) for each in file.ask("definition", mark)] == [
        (units, 0),
        (units, 2),
    ]
    assert file.ask("definition", 2) is None


def test_completion(buffer):
    point = "x y length moved to_string"
    for text, wanted, unwanted in [
        (
            "fn f(arg: i32) { let early = 1; { let inner = 2; } § let late = 3; }",
            "arg early LIMIT print clamp while @wrap units",
            "inner late secret _fma",
        ),
        ("let top = 1; fn f() { pri§ }", "print origin", "top"),
        ("let top = 1; let next = §", "top", "next"),
        ('let top = 1; test "t" { § }', "top", ""),
        ("fn f() {\n    for i in 0..3 {\n        let v = i;\n        print(§\n", "i v", ""),
        ("fn f() {\n    let v = 1;\n    §\nfn g() {}", "v", ""),
        ("fn f() { for i in 0..3 { } § }", "f", "i"),
        ("fn f(p: *Point) { p.§ }", point, "LIMIT"),
        ("fn f(p: Point) {\n    let d = p.§\n    let e = 1;\n}", point, "d"),
        ("fn f(p: Point) {\n    p.§\n    print(1);\n}", point, "print"),
        ("fn f(ps: list[Marker]) { if ps[0].le§ { } }", "label at length x", "push"),
        ("print(origin().moved(1, true).§", point, ""),
        ("print(twice(1.5).§)", "clamp is_nan", "x"),
        ('let p = origin(); print(f"{p.§}");', point, ""),
        ('let p = origin(); print(f"a {p.§', point, ""),
        ('print("a b".split(" ").§', "push sort join len", "trim"),
        ("struct Box[T] { item: T, fn get(self): T { return self.§ } }", "item get", ""),
        ("let m = Map[str, i32](); m.§", "get set len", "entries rebuild"),
        ("let c = Color.§", "Red Blue", "to_string"),
        ("switch Color.Red { case Color.§ }", "Red Blue", ""),
        ("print(i32.§);", "min max", "clamp"),
        ("let m: units.§", "Meters", "secret mile"),
        ("print(Point(x: units.§", "mile", ""),
        ("let n: §", "u8 Point units list", "LIMIT print"),
        ("fn f[Item](n: []const It§) {}", "Item f32", "LIMIT"),
        ("print(1 as §);", "f8e5m2 Color", "origin"),
        ("print(Point(x: §", "LIMIT", ""),
        ("print(Point(1, §", "y: LIMIT", ""),
        ("print(@sa§);", "@saturate @sizeof", "print"),
        ('import "§', "units.sprue", "print"),
    ]:
        found = buffer(text).completions()
        assert (set(wanted.split()) - set(found), set(unwanted.split()) & set(found)) == (set(), set()), text
    for text in ("// a§", 'print("a§");', 'print(f"a§{1}");', "let a§", "print(1.§", "print(nothing.§"):
        assert buffer(text).completions() == {}, text
    file = buffer("print(@sa§(u8, 1), origin().§x);")
    assert file.after([file.completions()["@saturate"].text_edit]).endswith("print(@saturate(u8, 1), origin().x);")
    method = file.completions(1)["length"]
    assert (method.kind, method.detail) == (lsp.CompletionItemKind.Method, "fn length(self): f64")


def test_signature_help(buffer):
    for text, label, active in [
        ("print(twice(§", "fn twice[T](value: T): T", "value: T"),
        ("origin().moved(max(1, 2), §);", "fn moved(self, by: f64, again: bool): Point", "again: bool"),
        ("origin().moved([1, §2][0], true);", "fn moved(self, by: f64, again: bool): Point", "by: f64"),
        ("let p = Point(y: §", "Point(x: f64, y: f64)", "y: f64"),
        ("let p = Pair[u8, u8](1, §", "Pair(first: A, second: B)", "second: B"),
        ("units.mile(§)", "fn mile(scale: f64): Meters", "scale: f64"),
        ("print(1, 2, §", "fn print(values...)", "values..."),
        (
            "let n = 1; n.clamp(§",
            "fn clamp[Ordered](value: Ordered, low: Ordered, high: Ordered): Ordered",
            "low: Ordered",
        ),
        ("fn f(op: fn(u8, i8): str) { op(1, §) }", "fn(u8, i8): str", "i8"),
        ("print(@wrap(u8, §", "@wrap(T, x): T", "x"),
    ]:
        found = buffer(text).ask("signatureHelp", 0)
        (signature,) = found.signatures
        part = signature.parameters[found.active_parameter].label
        assert (signature.label, part if isinstance(part, str) else signature.label[slice(*part)]) == (label, active)
    assert [buffer(text).ask("signatureHelp", 0) for text in ("print(1);§", "fn f(§) {}")] == [None, None]


def test_symbols(buffer, editor):
    file = buffer('test "adds" {}\nvar total = 0;')
    found = {each.name: each for each in file.ask("documentSymbol")}
    names = ["units", "Point", "Marker", "Pair", "Color", "LIMIT", "ORIGIN", "twice", "origin", 'test "adds"', "total"]
    assert [each for each in found if each not in ("broken", "half")] == names
    assert ("broken" in found) == (BROKEN in file.text)
    assert [(each.name, each.kind.name) for each in found["Point"].children][1:3] == [
        ("y", "Field"),
        ("length", "Method"),
    ]
    assert file.within(found["Color"].range) == "enum Color: u8 { Red, Blue = 7 }"
    everywhere = editor.request(lsp.WORKSPACE_SYMBOL, lsp.WorkspaceSymbolParams("MEt"))
    assert [(each.name, each.location.uri.rpartition("/")[2]) for each in everywhere] == [("Meters", "units.sprue")]


def test_highlights(buffer):
    file = buffer("var §n = 1; §n += §n; fn f(n: i32) {}")
    found = [(each.range.start, each.kind.name) for each in file.ask("documentHighlight", 2)]
    assert found == list(zip(file.marks, ["Write", "Write", "Read"], strict=True))


def test_colours(buffer):
    colours = buffer(
        'private static step = 1; for i in 0..9 step 2 { print(f"a{i as! u8:3}", Color.Red, @sizeof(i8)); }'
    ).colours()
    assert " | ".join(colours[colours.index("private keyword") :]) == (
        "private keyword | static keyword | step variable declaration static | = operator | 1 number | for keyword | "
        "i variable declaration readonly | in keyword | 0 number | .. operator | 9 number | step keyword | 2 number | "
        'print function defaultLibrary | f"a{ string | i variable readonly | as! keyword | u8 type defaultLibrary | '
        ':3}" string | Color enum | Red enumMember | @sizeof macro | i8 type defaultLibrary'
    )
    assert {
        "/* How far comment",
        "     * it is. */ comment",
        "T typeParameter",
        "x property",
        "units namespace declaration",
    } <= set(colours)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_formatting_changes_only_the_lines_that_need_it(editor, end):
    def formatted(text):
        file = editor.open("a.sprue", text.replace("\n", end))
        edits = file.ask("formatting", options=lsp.FormattingOptions(2, True))
        return file.after(edits).replace(end, "|"), [each.range.start.line for each in edits]

    assert formatted("\ufefflet  a=1;\nlet b = 2;\nlet c=\n3;") == ("\ufefflet a = 1;|let b = 2;|let c = 3;|", [0, 2])
    assert formatted("let  a=1;\nlet  b=;\nlet c=3;\n") == ("let a = 1;|let  b=;|let c = 3;|", [0, 2])
    assert formatted("let a = 1;\n") == ("let a = 1;|", [])
