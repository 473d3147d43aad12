"""The platform's C convention, which is the same in LLVM's terms on x86-64 and AArch64 for all that may cross it.

A slice is two arguments, its address and its length. A 16-bit float travels in a float register. The sender extends
a small integer to 32 bits, since clang's code relies on that; the receiver does not rely on it.
"""

from __future__ import annotations

from collections.abc import Sequence

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.types.composite import Slice
from sprue.types.declared import Bitstruct, DeclaredFunction, Enum, underlying
from sprue.types.scalars import BOOL, FloatType, IntType, Type


def _registers(type_: Type) -> list[ir.IRType]:
    type_ = underlying(type_)
    if isinstance(type_, Slice):
        return [ir.PTR, ir.I64]
    return [ir.HALF if isinstance(type_, FloatType) and type_.bits == ir.HALF.bits else rep.register_type(type_)]


def _extension(type_: Type) -> str:
    type_ = underlying(type_)
    integer = type_.backing if isinstance(type_, Enum | Bitstruct) else type_
    if isinstance(integer, IntType) and integer.bits < 32:
        return "signext" if integer.signed else "zeroext"
    return "zeroext" if integer is BOOL else ""


def _to_c(builder: Builder, value: Value, type_: Type) -> list[Value]:
    if isinstance(underlying(type_), Slice):
        return [builder.part(value, 0), builder.part(value, 1)]
    return [builder.reinterpret(value, _registers(type_)[0])]


def _from_c(builder: Builder, values: Sequence[Value], type_: Type) -> Value:
    if isinstance(underlying(type_), Slice):
        return builder.pair(*values)
    return builder.reinterpret(values[0], rep.register_type(type_))


def declaration(function: DeclaredFunction) -> ir.Callee:
    parameters = [register for type_ in function.parameter_types for register in _registers(type_)]
    return ir.function(function.name, _registers(function.result)[0], *parameters)


def call(
    builder: Builder,
    function: DeclaredFunction,
    arguments: Sequence[Value],
    is_known: bool = False,
    address: Value | None = None,
) -> Value:
    """Unless the declaration `is_known` to be the C library's own, nothing is assumed from the function's name.

    It may then be variadic too. Such a call differs only on x86-64, where it also counts its float registers in %al.
    """
    callee = ir.Callee(address or function.name, declaration(function).signature)
    passed = [
        " ".join(filter(None, [value.type.text, _extension(type_), value.text]))
        for argument, type_ in zip(arguments, function.parameter_types, strict=True)
        for value in _to_c(builder, argument, type_)
    ]
    result, parameters = callee.signature
    spelled = result.text if is_known else f"{result} ({', '.join([*map(str, parameters), '...'])})"
    return _from_c(
        builder, [builder.call_as(callee, spelled, passed, "" if is_known else "nobuiltin")], function.result
    )


def define(module: Module, function: DeclaredFunction) -> tuple[Builder, list[Value]]:
    """A function that C can call, and its arguments."""
    builder = Builder(module, declaration(function), linkage="", result_attribute=_extension(function.result))
    incoming = iter(builder.arguments)
    return builder, [
        _from_c(builder, [next(incoming) for _ in _registers(type_)], type_) for type_ in function.parameter_types
    ]


def give_back(builder: Builder, function: DeclaredFunction, value: Value) -> None:
    builder.ret(*_to_c(builder, value, function.result))
