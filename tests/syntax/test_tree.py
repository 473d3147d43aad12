"""What the syntax tree holds."""

import pytest

from sprue.syntax.diagnostics import Report
from sprue.syntax.parser import parse
from sprue.syntax.source import Source

METHOD = 'fn name(self): str { return "x"; }'


@pytest.mark.parametrize(
    ("text", "parents", "methods"),
    [
        ("enum Color { Red }", [], []),
        (f"enum Color: u8, Named {{ Red, Green, {METHOD} }}", ["u8", "Named"], ["name"]),
        (f"enum Color: Named {{ Red = 1 {METHOD} }}", ["Named"], ["name"]),
        ("distinct Meters = f64;", [], []),
        (f"distinct Meters = f64 {{ {METHOD} }}", [], ["name"]),
        (f"distinct inline Meters: Named, Sized = f64 {{ {METHOD} }}", ["Named", "Sized"], ["name"]),
        (f"distinct Meters = f64: Named {{ {METHOD} }}", ["Named"], ["name"]),
    ],
)
def test_enums_and_distinct_types_have_parents_and_methods(text, parents, methods):
    (item,) = parse(Source("test.sprue", text), Report()).items
    assert [parent.name for parent in item.parents] == parents
    assert [method.name.text for method in item.methods] == methods
