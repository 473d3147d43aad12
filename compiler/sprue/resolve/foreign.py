"""Sprue's form for the names that other languages have."""

from __future__ import annotations

from sprue.resolve.symbols import NAMEABLE, TYPES, Scope
from sprue.syntax import tree

TYPE_NAMES = {
    "usize": "size",
    "size_t": "size",
    "isize": "offset",
    "float": "f32",
    "float32": "f32",
    "double": "f64",
    "float64": "f64",
    "string": "str",
    "String": "str",
    "short": "i16",
    "long": "i64",
    "byte": "u8",
    "uint8": "u8",
    "boolean": "bool",
    **{f"{sign}int{bits}_t": f"{sign or 'i'}{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
_ABSENT = "write `none` for an empty optional, or `null` for a pointer"
_PRINT = "`print` takes any values, with no format; it puts spaces between them and ends the line"
_FIXED_ADVICE = {
    **{name: f"write `{name.lower()}`" for name in ("True", "False", "TRUE", "FALSE")},
    **dict.fromkeys(("None", "nil"), _ABSENT),
    **dict.fromkeys(("NULL", "nullptr"), "write `null`"),
    **dict.fromkeys(("printf", "println", "puts", "console", "cout"), _PRINT),
}
_LONGEST_QUOTE = 40
_POSTFIXED = tree.Name | tree.String | tree.ArrayLiteral | tree.Call | tree.Member | tree.Index | tree.Range


def _quoted(call: tree.Call | None) -> list[str]:
    """The arguments as written, or none if they are too long to repeat."""
    texts = [argument.span.text for argument in call.arguments] if call else []
    return [] if any(len(text) > _LONGEST_QUOTE or "\n" in text for text in texts) else texts


def advice(name: str, scope: Scope, call: tree.Call | None) -> str | None:
    """`call` is the one whose callee is this name."""
    texts = _quoted(call)
    only = call.arguments[0] if call and len(texts) == 1 else None
    if name == "len" and call:
        if only is None:
            return "a length is the field `len`"
        return f"write `{texts[0] if isinstance(only, _POSTFIXED) else f'({texts[0]})'}.len`"
    if name == "range" and call:
        if len(texts) not in (1, 2):
            return "a `for` counts up by one over `START..STOP`"
        return f"in a `for`, write `{'..'.join(['0', *texts][-2:])}`"
    if name == "sizeof":
        is_type = isinstance(only, tree.Name) and (symbol := scope.find(only.name, NAMEABLE)) and symbol.kind in TYPES
        return f"write `@sizeof({texts[0]})`" if is_type else "`@sizeof` gives the size of a type"
    if name == "this":
        return "write `self`" if scope.find("self", NAMEABLE) else "a method's first parameter is `self`"
    if name in TYPE_NAMES and call:
        return f"the type is `{TYPE_NAMES[name]}`, and " + (
            "`to_string` gives a value's text" if TYPE_NAMES[name] == "str" else "a cast is written with `as`"
        )
    return _FIXED_ADVICE.get(name)
