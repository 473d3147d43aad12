"""Calls by the platform's C convention. Scalars are the same in LLVM's terms on x86-64 and AArch64; blocks are not.

A slice is two arguments, its address and its length. A 16-bit float travels in a float register. The sender extends
a small integer to 32 bits, since clang's code relies on that; the receiver does not rely on it. A narrow number
is the unsigned byte that it is in memory.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.llvm.module import Module
from sprue.lower import representation as rep
from sprue.lower.abi import aapcs64, system_v
from sprue.lower.abi.blocks import is_block
from sprue.types.composite import Slice, array_of
from sprue.types.declared import Bitstruct, Enum, underlying
from sprue.types.layout import layout_of, size_of
from sprue.types.scalars import BOOL, U64, U128, FloatType, IntType, Type

Room = Callable[[Type], Value]  # gives memory for a value, until the function returns


class Prototype(Protocol):
    parameter_types: list[Type]
    result: Type


class _Passing(NamedTuple):
    type: Type
    registers: list[ir.IRType]  # a block has its carrier, or its address; an empty one has nothing
    attribute: str = ""
    is_by_address: bool = False


def _scalar(type_: Type) -> _Passing:
    base = underlying(type_)
    if isinstance(base, Slice):
        return _Passing(type_, [ir.PTR, ir.I64])
    register = ir.HALF if isinstance(base, FloatType) and base.bits == ir.HALF.bits else rep.register_type(base)
    integer = base.backing if isinstance(base, Enum | Bitstruct) else base
    is_small = integer is BOOL or integer.is_narrow or (isinstance(integer, IntType) and integer.bits < 32)
    extension = "signext" if isinstance(integer, IntType) and integer.signed and not integer.is_narrow else "zeroext"
    return _Passing(type_, [register], extension if is_small else "")


def _padded(block: Type) -> Type:
    """Whole, aligned words that hold the block, and so its carrier too."""
    word = U128 if layout_of(block).alignment == 16 else U64
    return array_of(word, -(-size_of(block) // size_of(word)))


def _passings(architecture: str, function: Prototype) -> list[_Passing]:
    """The result's, then each parameter's."""
    types = [function.result, *function.parameter_types]
    if not any(map(is_block, types)):
        return list(map(_scalar, types))
    convention = system_v if architecture == "x86_64" else aapcs64
    found: list[_Passing] = []
    for type_, carrier in zip(types, convention.carriers(types[0], types[1:]), strict=True):
        if not is_block(type_):
            found.append(_scalar(type_))
        elif carrier:
            found.append(_Passing(type_, [] if carrier is ir.VOID else [carrier]))
        else:
            kind = "sret" if not found else "byval" if convention.COPIES_TO_STACK else ""
            attribute = kind and f"{kind}([{size_of(type_)} x i8])"
            if kind == "byval":
                attribute += f" align {layout_of(_padded(type_)).alignment}"
            found.append(_Passing(type_, [ir.PTR], attribute, is_by_address=True))
    return found


def _signature(result: _Passing, parameters: Sequence[_Passing]) -> tuple[ir.Signature, list[str]]:
    """With the attribute of each parameter."""
    passed = [result, *parameters] if result.is_by_address else parameters
    returned = ir.VOID if result.is_by_address or not result.registers else result.registers[0]
    registers = tuple(register for each in passed for register in each.registers)
    return ir.Signature(returned, registers), [each.attribute for each in passed for _ in each.registers]


def scalar_signature(function: Prototype) -> ir.Signature:
    """Of a function that has no blocks."""
    return _signature(_scalar(function.result), list(map(_scalar, function.parameter_types)))[0]


def _to_c(builder: Builder, value: Value, passing: _Passing, room: Room) -> list[Value]:
    type_, registers = passing.type, passing.registers
    if isinstance(underlying(type_), Slice):
        return [builder.part(value, 0), builder.part(value, 1)]
    if not (registers and is_block(type_)):
        value = rep.to_memory(builder, value, type_) if underlying(type_).is_narrow else value
        return [builder.reinterpret(value, register) for register in registers]
    copy = room(_padded(type_))
    if not passing.is_by_address:
        builder.zero_bytes(copy, size_of(_padded(type_)))
    rep.store(builder, value, copy, type_)
    return [copy if passing.is_by_address else builder.load(registers[0], copy)]


def _from_c(builder: Builder, values: Sequence[Value], passing: _Passing, room: Room) -> Value:
    type_ = passing.type
    if isinstance(underlying(type_), Slice):
        return builder.pair(*values)
    if not is_block(type_):
        return rep.from_memory(builder, builder.reinterpret(values[0], rep.register_type(type_)), type_)
    address = values[0] if passing.is_by_address else room(_padded(type_))
    if passing.registers and not passing.is_by_address:
        builder.store(values[0], address)
    return rep.load(builder, address, type_)


def call(
    builder: Builder,
    target: str | Value,
    function: Prototype,
    arguments: Sequence[Value],
    room: Room,
    is_known: bool = False,
) -> Value:
    """Unless the declaration `is_known` to be the C library's own, nothing is assumed from the function's name.

    It may then be variadic too. Such a call differs only on x86-64, where it also counts its float registers in %al.
    """
    result, *parameters = _passings(builder.machine.architecture, function)
    signature, attributes = _signature(result, parameters)
    values = [room(_padded(result.type))] if result.is_by_address else []
    for argument, passing in zip(arguments, parameters, strict=True):
        values += _to_c(builder, argument, passing, room)
    passed = [value.with_attribute(attribute) for value, attribute in zip(values, attributes, strict=True)]
    spelled = signature.result.text
    if not is_known:
        spelled += f" ({', '.join([*map(str, signature.parameters), '...'])})"
    returned = builder.call_as(ir.Callee(target, signature), spelled, passed, "" if is_known else "nobuiltin")
    return _from_c(builder, values[:1] if result.is_by_address else [returned], result, room)


def stack_bytes(function: Prototype) -> int:
    """At most so many of the caller's hold the blocks among a call's arguments."""
    return sum(map(size_of, filter(is_block, function.parameter_types)))


class Definition:
    """A function that C can call. `result_slot` is where a result that stays in memory is to be built."""

    def __init__(self, module: Module, symbol: str, function: Prototype, linkage: str = "") -> None:
        self._result, *parameters = _passings(module.machine.architecture, function)
        signature, attributes = _signature(self._result, parameters)
        self.builder = builder = Builder(
            module,
            ir.Callee(symbol, signature),
            linkage,
            result_attribute="" if self._result.is_by_address else self._result.attribute,
            parameter_attributes=attributes,
        )
        incoming = iter(builder.arguments)
        self.result_slot = None
        if is_in_memory(function.result):
            self.result_slot = next(incoming) if self._result.is_by_address else self._room(function.result)
        self.arguments = [
            _from_c(builder, [next(incoming) for _ in each.registers], each, self._room) for each in parameters
        ]

    def _room(self, type_: Type) -> Value:
        return self.builder.alloca(size_of(type_), layout_of(type_).alignment)

    def give_back(self, value: Value) -> None:
        self.builder.ret(*([] if self._result.is_by_address else _to_c(self.builder, value, self._result, self._room)))
