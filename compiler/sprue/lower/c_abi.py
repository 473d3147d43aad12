"""Values across the platform's C ABI: calls of `extern` functions, and the runtime's requests to the compiler."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.lower import ir
from sprue.lower import representation as rep
from sprue.lower.frame import Frame
from sprue.lower.ir import Builder, Value
from sprue.types.composite import Slice
from sprue.types.declared import Bitstruct, Enum, underlying
from sprue.types.scalars import BOOL, FloatType, IntType, Type

_STREAMS = {"sprue_stdin": "stdin", "sprue_stdout": "stdout", "sprue_stderr": "stderr"}


def c_types(type_: Type) -> list[str]:
    """A slice is two arguments. Both 16-bit floats travel in a float register, as `half` does."""
    type_ = underlying(type_)
    if isinstance(type_, Slice):
        return ["ptr", "i64"]
    return ["half" if isinstance(type_, FloatType) and type_.bits == 16 else rep.llvm_type(type_)]


def extension(type_: Type) -> str:
    """The attribute that makes the sender extend a small integer to 32 bits, as C compilers expect."""
    type_ = underlying(type_)
    integer = type_.backing if isinstance(type_, Enum | Bitstruct) else type_
    if isinstance(integer, IntType) and integer.bits < 32:
        return "signext" if integer.signed else "zeroext"
    return "zeroext" if integer is BOOL else ""


def to_c(builder: Builder, value: Value, type_: Type) -> list[Value]:
    if value.type == rep.SLICE:
        return [builder.part(value, 0), builder.part(value, 1)]
    return [builder.cast("bitcast", value, c_types(type_)[0])]


def from_c(builder: Builder, values: Sequence[Value], type_: Type) -> Value:
    return builder.pair(*values) if len(values) == 2 else builder.cast("bitcast", values[0], rep.llvm_type(type_))


def call_extern(frame: Frame, function: typed.Function, arguments: Sequence[Value]) -> Value:
    builder = frame.builder
    if frame.is_runtime and function.name.startswith("sprue_"):
        return _expand(frame, function.name, arguments)
    if not frame.is_runtime:
        frame.unit.externs[function.name] = function
    passed = [
        Value(f"{value.type} {extension(type_)}".rstrip(), value.text)
        for argument, type_ in zip(arguments, function.parameter_types, strict=True)
        for value in to_c(builder, argument, type_)
    ]
    # LLVM must not assume that the program's declaration is of the libc function that it knows by that name.
    result = builder.call(function.name, c_types(function.result)[0], passed, "" if frame.is_runtime else "nobuiltin")
    return from_c(builder, [result], function.result)


def _expand(frame: Frame, name: str, arguments: Sequence[Value]) -> Value:
    builder = frame.builder
    if name == "sprue_context":
        return frame.context
    if name in _STREAMS:
        builder.module.declarations.setdefault(_STREAMS[name], f"@{_STREAMS[name]} = external global ptr")
        return builder.load("ptr", Value("ptr", f"@{_STREAMS[name]}"))
    if name == "sprue_leading_zeros":
        return builder.intrinsic("ctlz", "i64", [*arguments, ir.FALSE])
    if name == "sprue_drop":
        described = rep.descriptor_of(builder, arguments[0])
        return frame.call(builder.load("ptr", builder.offset(described, rep.DROP)), "void", *arguments)
    return arguments[0]  # the rest only see a value as another type
