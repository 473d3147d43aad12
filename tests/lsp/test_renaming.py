"""References and renaming. In each text, a `§` stands before every name that belongs together, and no other."""

import re

import pytest
from pygls.exceptions import JsonRpcException

from support.editing import applied

TOGETHER = [
    "let a = 1; let §a = a + 1; { print(§a); let a = §a; print(a); }",
    'fn f(§n: i32) { print(f"n {§n:{§n}} {f"{§n}"}"); } // n',
    "struct P { §x: i32 } struct Q { x: i32 } struct R { inline p: P } let x = R(P(§x: 1)); print(x.§x, Q(x: 2).x);",
    "enum E { §A, B } struct A {} switch E.§A { case E.§A {} else {} }",
    "struct §S { next: ?*§S } fn f(s: []§S): §S { return §S(none); } print(@sizeof(§S));",
    "fn f[§T](x: §T): §T { return g[§T](x) + §T.max; } fn g[T](x: T): T { return x; }",
    "interface I { fn §f(self); } class A { fn §f(self) {} } class B: A, I {} class C: B { fn §f(self) {} }"
    "struct S: I { fn §f(self) {} } struct Apart { fn f(self) {} } fn f(i: I) { i.§f(); Apart().f(); S().§f(); }",
    "interface I[T] { fn §get(self): T; } struct Unused[T]: I[T] { v: T, fn §get(self): T { return self.v; } }",
    "struct A { §n: i32 } struct B { §n: f64 } struct C { n: u8 } fn f[T](t: T) { print(t.§n); } f(A(1)); f(B(1));",
    "struct Box[T] { §item: T, fn never(self): Box[T] { return Box(§item: self.§item); } } struct Other { item: u8 }",
    "struct P { §only: i32 } fn never[T](t: T) { print(t.§only); }",
    "struct P { §x: i32 } struct Q { x: i32 } fn never[T](t: T, p: P) { print(p.§x); }",
    "fn max(): i32 { return 1; } fn f(§max: fn(): i32) { print(§max()); }",
    # With syntax errors.
    "fn §f() {}\nfn g( { §f(); }\n§f(1 +);\n§f();",
    "fn f(§n: i32) {\n    print(§n +);\n    if §n > { let n = §n; print(n); }\n    print(§n);\n}",
    "struct P { §x: i32 } struct Q { x: i32 }\nfn f(p: P, q: Q) { let a = p.§x + q.x + P(§x: 1).§x +; }",
    "let §total = 1 +;\nprint(§total);",
]


def test_names_that_belong_together(editor):
    file = editor.open("a.sprue", "")
    for text in TOGETHER:
        file.set(text)
        for mark in range(len(file.marks)):
            assert [each.range.start for each in file.references(mark)] == file.marks, text
        assert file.ask("prepareRename", -1).start == file.marks[-1]
        assert file.after(file.rename("renamed", -1)[file.uri]) == re.sub(r"§\w+", "renamed", text)
    assert [each.range.start for each in file.references(0, has_declaration=False)] == file.marks[1:]


REFUSED = [
    ("let §a = 1;", "while", "a keyword"),
    ("let §a = 1;", "2x", "not a name"),
    ("let §a = 1;", "é", "not a name"),
    ("fn §f() {} fn g() {}", "g", "declared twice"),
    ("struct S { §a: i32, fn b(self) {} }", "b", "already a field or method"),
    ("struct §S {}", "u8", "built-in type"),
    ("fn never[T](§a: T, b: T) {}", "b", "already a parameter"),
    ("let a = 1; let §b = 2; print(a);", "a", "a.sprue:1:29 would change its meaning"),
    ("let §a = 1; { let b = 2; print(a); }", "b", "change its meaning"),
    ("fn §f(n: i32) {} print(1);", "print", "change its meaning"),
    ("fn §f(a: i32, b: i32, c: i32): i32 { return a; } print(clamp(1, 2, 3));", "clamp", "change its meaning"),
    ("class A { fn f(self) {} } class B: A { fn §g(self) {} }", "f", "change its meaning"),
    ("struct A { n: i32 } struct B { inline a: A, §m: i32 } print(B(A(1), 2).n);", "n", "change its meaning"),
    ("fn §f() {}", "main", "another meaning"),
    ('struct S { fn §text(self): str { return ""; } }', "to_string", "another meaning"),
    ("struct S { §len: size } fn f[T](t: T) { print(t.len); } f(S(1)); f([1]);", "n", "`len` is built in"),
    ("struct A { §n: i32 } struct B { n: i32 } fn never[T](t: T) { print(t.n); }", "m", "cannot tell which"),
    ("print(§1);", "a", "no name here"),
]
FIXED = [
    ("§print(1);", "built in"),
    ("let a: §u8 = 1;", "built in"),
    ('print("a".§trim());', "library"),
    ("fn §main() {}", "by that name"),
    ("struct S { fn f(§self) {} }", "by that name"),
    ("extern fn §cbrt(x: f64): f64;", "C knows"),
    ("export fn §f() {}", "C knows"),
]


def test_refusals(editor):
    file = editor.open("a.sprue", "")
    for text, new, reason in REFUSED:
        with pytest.raises(JsonRpcException, match=reason):
            file.set(text).rename(new)
    for text, reason in FIXED:
        with pytest.raises(JsonRpcException, match=reason):
            file.set(text).ask("prepareRename", 0)
        with pytest.raises(JsonRpcException, match=reason):
            file.rename("other")
    assert file.set("let §a = 1; print(a); let b = 2; print(b);").rename("b")


def rename_across(editor, texts, opened, new="renamed"):
    for name, text in texts.items():
        (editor.folder / name).parent.mkdir(exist_ok=True)
        (editor.folder / name).write_text("// not saved yet" if name == opened else text.replace("§", ""), newline="")
    changes = editor.open(opened, texts[opened]).rename(new)
    for name, text in texts.items():
        edits = changes.pop((editor.folder / name).as_uri(), [])
        assert applied(text.replace("§", ""), edits) == re.sub(r"§\w+", new, text)
    assert changes == {}


def test_importers_that_are_not_open(editor):
    texts = {
        "lib/shapes.sprue": "interface Shape { fn §area(self): f64; }",
        "lib/round.sprue": 'import "shapes.sprue";\r\n'
        "struct Disc: Shape { /* 😀 */ fn §area(self): f64 { return 3; } }",
        "app/square.sprue": 'import "../lib/shapes.sprue" as s;'
        "struct Square: s.Shape { fn §area(self): f64 { return 1; } }",
        "app/main.sprue": 'import "square.sprue"; print(Square().§area());',
        "apart.sprue": "struct Apart { fn area(self) {} }",
    }
    rename_across(editor, texts, "lib/round.sprue")
    assert len(editor.files[0].references()) == 4
    with pytest.raises(JsonRpcException, match=r"square\.sprue"):
        (editor.folder / "app/square.sprue").write_text('import "../lib/round.sprue"; fn taken() {}')
        editor.files[0].set("fn §f() {}").rename("taken")


def test_a_prefix_and_a_private_name_stay_in_their_file(editor):
    texts = {
        "a.sprue": 'import "b.sprue" as §m; let v: §m.T = §m.N;',
        "b.sprue": 'import "a.sprue" as m; type T = u8; const N = 1;',
    }
    rename_across(editor, texts, "a.sprue")
    editor.close_all()
    rename_across(
        editor,
        {"a.sprue": 'import "b.sprue"; private fn §f() {} §f();', "b.sprue": "private fn f() {} f();"},
        "a.sprue",
    )


def test_a_name_that_two_programs_supply_to_one_part(editor):
    texts = {
        "part.sprue": "print(§SIZE);",
        "small.sprue": 'import "part.sprue"; const §SIZE = 1;',
        "large.sprue": 'import "part.sprue"; const §SIZE = 9;',
    }
    rename_across(editor, texts, "small.sprue")
