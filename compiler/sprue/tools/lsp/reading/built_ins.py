"""What to tell of the names that no source declares."""

from __future__ import annotations

from sprue.primitives import registry
from sprue.primitives.records import Libm
from sprue.types.constants import number_text
from sprue.types.scalars import BUILTIN_TYPES, FloatType, IntType

# How each is written, and what it does.
_ENTRIES = {
    "as": ("x as T", "Converts. An integer wraps, a float saturates into an integer, and NaN becomes 0."),
    "as!": ("x as! T", "Converts, and traps if the value does not fit."),
    "as?": ("x as? T", "Converts to a `?T`, which is `none` if the value does not fit."),
    "@wrap": ("@wrap(T, x): T", "Keeps the low bits of an integer."),
    "@saturate": ("@saturate(T, x, rounding): T", "Clamps to the type's range. The rounding may be left out."),
    "@round": ("@round(T, x, rounding): T", 'As `as` does, by "nearest", "away", "trunc", "floor" or "ceil".'),
    "@exact": ("@exact(T, x): ?T", "Gives `none` if the value does not fit, or would be rounded."),
    "@bitcast": ("@bitcast(T, x): T", "Keeps the bytes of plain data of the same size."),
    "@sizeof": ("@sizeof(T): size", "The bytes that a value of the type takes."),
    "@typeid": ("@typeid(T): typeid", "A number that no other type has."),
    "@typename": ("@typename(x): str", "The name of a value's type. The value is not evaluated."),
    "@opaque": ("@opaque(x)", "The value, hidden from the optimiser."),
    "print": ("fn print(values...)", "Writes a line to standard output, with spaces between the values."),
    "eprint": ("fn eprint(values...)", "Writes a line to standard error, with spaces between the values."),
    "write": ("fn write(values...)", "Prints, with no line end."),
    "panic": ("fn panic(values...)", "Traps, with the values as its message."),
    "assert": ("fn assert(condition: bool, message)", "Traps unless the condition holds. The message may be left out."),
    "abs": ("fn abs(x: Number): Number", "The magnitude."),
    "min": ("fn min(a: Number, b: Number): Number", "The lesser. NaN loses to a number."),
    "max": ("fn max(a: Number, b: Number): Number", "The greater. NaN loses to a number."),
    "sqrt": ("fn sqrt(x: Float): Float", "The square root."),
    "floor": ("fn floor(x: Float): Float", "Rounds down to a whole number."),
    "ceil": ("fn ceil(x: Float): Float", "Rounds up to a whole number."),
    "trunc": ("fn trunc(x: Float): Float", "Rounds toward zero."),
    "round": ("fn round(x: Float): Float", "Rounds to the nearest whole number, with ties to even."),
    "args": ("fn args(): list[str]", "The command-line arguments, without the program's name."),
    "read_line": ("fn read_line(): ?str", "The next line of standard input, without its line end."),
    "read_file": ("fn read_file(path: str): ?list[u8]", "A whole file, or `none`."),
    "write_file": ("fn write_file(path: str, bytes: []const u8): bool", "Replaces a whole file in one step."),
    "io_error": ("fn io_error(): str", "Why the last input or output failed."),
    "from_utf8": ("fn from_utf8(bytes: []const u8): ?str", "A string, if the bytes are valid."),
    "exit": ("fn exit(status: i32)", "Flushes all output, and ends the process."),
    "env": ("fn env(name: str): ?str", "An environment variable."),
    "monotonic": ("fn monotonic(): f64", "Seconds, by a clock that never goes back."),
    ".len": ("len: size", "The number of elements; of a string, its bytes."),
    ".push": ("fn push(self: list[T], value: T)", "Appends the value."),
    ".pop": ("fn pop(self: list[T]): ?T", "Removes the last element, if there is one."),
    ".bytes": ("fn bytes(self: str): []const u8", "A view of the string's bytes."),
    ".to_string": ("fn to_string(self): str", "What `print` shows."),
    ".min": ("min", "The least finite value of the type."),
    ".max": ("max", "The greatest finite value of the type."),
    "inf": ("const inf", "Infinity, in any float type that has one."),
    "nan": ("const nan", "Not a number, in any float type that has one."),
    "bool": ("bool", "`true` or `false`."),
    "str": ("str", "Immutable UTF-8 text, whose length and indices count bytes."),
    "int": ("int", "An integer of any size."),
    "uint": ("uint", "An integer of any size, whose arithmetic traps below zero."),
    "any": ("any", "A value of any type, which `as?`, `as!` and `switch` get back."),
    "anyfault": ("anyfault", "A member of any fault type."),
    "typeid": ("typeid", "What `@typeid` gives."),
    "auto": ("auto", "A type that the first implicit conversion to or from it settles."),
    "void": ("void", "`*void` points at anything."),
}


def built_in(name: str) -> tuple[str, str] | None:
    """A member's name starts with its dot."""
    if name in _ENTRIES:
        return _ENTRIES[name]
    if (function := registry.FUNCTIONS.get(name)) and isinstance(function.implementation, Libm):
        parameters = ", ".join(f"{each}: Float" for each in ("x", "ab")[getattr(function.signature, "arity", 1) - 1])
        return f"fn {name}({parameters}): Float", f"The C library's `{name}`, computed in `f64`."
    type_ = BUILTIN_TYPES.get(name)
    shown = f"type {name} = {type_}" if type_ and type_.name != name else name
    if isinstance(type_, IntType):
        return shown, f"An integer of {type_.bits} bits, from {type_.min} to {type_.max}."
    if isinstance(type_, FloatType):
        largest = number_text(type_, type_.max_bits)
        return shown, f"A float of {type_.bits} bits, with {type_.precision} of precision, up to {largest}."
    return None
