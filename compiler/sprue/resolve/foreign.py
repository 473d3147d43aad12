"""Sprue's form for the names that other languages have."""

from __future__ import annotations

from sprue.resolve.symbols import NAMEABLE, Scope
from sprue.syntax import tree
from sprue.syntax.diagnostics import can_quote
from sprue.types.scalars import NARROW

_TYPE_NAMES = {
    "usize": "size",
    "size_t": "size",
    "isize": "offset",
    "double": "f64",
    "string": "str",
    "String": "str",
    "short": "i16",
    "long": "i64",
    "uint8": "u8",
    "boolean": "bool",
    **{f"{sign}int{bits}_t": f"{sign or 'i'}{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
_GENERIC_ADVICE = {
    **dict.fromkeys(("Option", "Optional"), "an optional type starts with `?`, as in `?i32`"),
    **dict.fromkeys(("Vec", "List", "ArrayList", "vector"), "a growing sequence is a `list[T]`"),
    **dict.fromkeys(("HashMap", "Dict", "dict", "map", "Dictionary"), "a table of keys and values is a `Map[K, V]`"),
    **dict.fromkeys(("Set", "HashSet", "set"), "a `Map[K, bool]` serves as a set"),
    **dict.fromkeys(("i24", "u24"), "`load_i24_le` and `store_i24_le` keep 24 bits of an `i32` in three bytes"),
}
_ABSENT = "write `none` for an empty optional, or `null` for a pointer"
_PRINT = (
    "`print` puts spaces between any values and ends the line, which `write` does not; "
    'an f-string formats them, as in `f"{x:.2f}"`'
)
_FIXED_ADVICE = {
    **{name: f"write `{name.lower()}`" for name in ("True", "False", "TRUE", "FALSE")},
    **dict.fromkeys(("None", "nil"), _ABSENT),
    **dict.fromkeys(("NULL", "nullptr"), "write `null`"),
    **dict.fromkeys(("printf", "println", "puts", "console", "cout"), _PRINT),
}
_CALL_ADVICE = {
    "len": "a length is the field `len`",
    "range": "a `for` counts over `START..STOP`, `START..=LAST` or `START..STOP step N`",
    **dict.fromkeys(("format", "sprintf", "snprintf"), 'an f-string formats values, as in `f"{x:.2f}"`'),
    "sizeof": "`@sizeof` gives the size of a type",
    "sorted": "`xs.sort()` sorts in place, and `xs.copy()` gives a new list",
    "reversed": "`xs.reverse()` reverses in place, and a `for` counts down over `START..STOP step -1`",
    "memcpy": "`to.copy_from(from)` copies a slice",
    "memset": "`xs.fill(value)` sets every element",
    **dict.fromkeys(("open", "fopen"), "`open_file` opens a file to read, and `create_file` to write"),
    **dict.fromkeys(("dict", "HashMap", "Dict"), "`Map[K, V]()` makes an empty table"),
}
# The library's functions, by what other languages call them.
FUNCTION_NAMES = {
    other: own
    for own, others in {
        "clamp": "clip",
        "is_nan": "isnan",
        "is_finite": "isfinite",
        "fma": "mul_add mulAdd",
        "count_ones": "popcount popCount bit_count",
        "leading_zeros": "clz countl_zero",
        "trailing_zeros": "ctz countr_zero",
        "rotate_left": "rotl",
        "rotate_right": "rotr",
        "byte_swap": "swap_bytes bswap byteswap byteSwap",
        "load_le": "from_le_bytes readInt unpack",
        "load_be": "from_be_bytes",
        "store_le": "to_le_bytes writeInt",
        "store_be": "to_be_bytes",
        "env": "getenv environ",
        "monotonic": "clock now time perf_counter",
        "exit": "quit",
        "read_line": "input readline",
        **{f"{a}_{b}": f"{b}_{a}" for a in ("add", "sub", "mul", "div", "neg") for b in ("checked", "saturating")},
    }.items()
    for other in others.split()
}
_POSTFIXED = (
    tree.Name | tree.String | tree.FormatString | tree.ArrayLiteral | tree.Call | tree.Member | tree.Index | tree.Range
)


def type_advice(name: str) -> str | None:
    if name in _GENERIC_ADVICE:
        return _GENERIC_ADVICE[name]
    # ml_dtypes' names, such as `float8_e5m2` and `uint4`
    short = name.replace("float", "f").replace("uint", "u").replace("int", "i").replace("_", "")
    if any(each.name == short for each in NARROW):
        return f"write `{short}`"
    return f"write `{_TYPE_NAMES[name]}`" if name in _TYPE_NAMES else None


def _rewritten(name: str, arguments: list[tree.Expression], scope: Scope) -> str | None:
    texts = [argument.span.text for argument in arguments]
    match name, arguments:
        case "len", [only]:
            return f"{texts[0]}.len" if isinstance(only, _POSTFIXED) else f"({texts[0]}).len"
        case "range", [_] | [_, _]:
            return "..".join(["0", *texts][-2:])
        case "range", [_, _, tree.Number()]:
            return f"{texts[0]}..{texts[1]} step {texts[2]}"
        case "sizeof", [tree.Name() as only] if (symbol := scope.find(only.name, NAMEABLE)) and symbol.kind == "type":
            return f"@sizeof({only.name})"
    return None


def _call_advice(name: str, call: tree.Call, scope: Scope) -> str | None:
    text = call.span.text
    if can_quote(text) and (new := _rewritten(name, call.arguments, scope)):
        return f"{'in a `for`, ' * (name == 'range')}replace `{text}` with `{new}`"
    if _TYPE_NAMES.get(name) == "str":
        return "`to_string` gives a value's text"
    if name in _TYPE_NAMES:
        return f"a cast is written with `as`, as in `x as {_TYPE_NAMES[name]}`"
    return f"write `{FUNCTION_NAMES[name]}`" if name in FUNCTION_NAMES else _CALL_ADVICE.get(name)


def value_advice(name: str, scope: Scope, call: tree.Call | None) -> str | None:
    """`call` is the one whose callee is this name."""
    if name == "this":
        return "write `self`" if scope.find("self", NAMEABLE) else "a method's first parameter is `self`"
    return _FIXED_ADVICE.get(name) or (_call_advice(name, call, scope) if call else None)
