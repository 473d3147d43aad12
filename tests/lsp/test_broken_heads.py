"""A block is still understood while its head is half typed."""

import pytest

from sprue.check.program import analyse
from sprue.syntax.source import Source

BODY = """{
    let near = p; let half: f32 = near.count;
    print(half, near.§);
}"""
PRELUDE = "struct Point { count: i32 }\ninterface Named { fn name(self): str; }\n"
FUNCTIONS = ["f(p: Point, n: )", "f(p: Point, n: i32", "f(p: Point):", "f(n: [], p: Point) i32", "f[T,,](p: Point)"]
STATEMENTS = ["if", "if p.count >", "if let v =", "while f(p,", "for i in 0..", "if true { } else if p."]


@pytest.mark.parametrize(
    "text",
    [
        *(f"fn {head} {BODY}\nprint(f(Point(1), 2, 3));" for head in FUNCTIONS),
        *(f"fn f(p: Point) {{\n{head} {BODY}\n}}" for head in STATEMENTS),
        f"fn f(p: Point) {{ switch p. {{ case 1 {BODY} }} }}",
        f"fn f(p: Point) {{ switch 1 {{ case c: {BODY} }} }}",
        f"class C: Named, {{ fn f(self, p: Point) {BODY} }}\nlet named: Named = new C();",
        f"struct S {{ fn f(self, p: Point, n: ) {BODY} }}\nS().f();",
    ],
)
def test_the_block_keeps_its_names_and_hints_and_adds_no_error(editor, text):
    file = editor.open("a.sprue", PRELUDE + text)
    assert set(file.completions()) == {"count", "to_string"}
    file.set(PRELUDE + text.replace("near.§", "§near"))
    assert "near: Point" in file.hover()
    assert "→ f32 ⚠" in [each.label for each in file.hints()]
    assert len(file.references()) == 3
    (expected,) = analyse(Source("a.sprue", file.text)).diagnostics
    assert [each.message.partition("\n")[0] for each in file.diagnostics()] == [expected.message]
