"""Functions as values. Each is the address of a record: the function's code, its name, and a number that is its own."""

from __future__ import annotations

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower.abi import native
from sprue.lower.units.data import word
from sprue.lower.units.unit import Unit
from sprue.types.composite import FunctionType
from sprue.types.scalars import VOID

_CODE, _NAME, _IDENTITY = range(0, 24, 8)


def _forwarder(extern: typed.Function) -> typed.Function:
    """One that calls a C function, by Sprue's convention."""
    span, parameters = extern.span, extern.parameters
    call = typed.Call(span, extern.result, extern, [typed.Load(span, each.type, each) for each in parameters])
    body = typed.Block(span, [typed.Evaluate(span, call) if extern.result is VOID else typed.Return(span, call)])
    return typed.Function(extern.name, "fn", span, parameters, extern.parameter_types, extern.result, body)


def value_of(unit: Unit, type_: FunctionType, function: typed.Function) -> Value:
    if function not in unit.function_values:
        symbol = unit.function(_forwarder(function) if function.kind == "extern" else function).symbol
        unit.dynamic_callees.add(symbol)
        # Each input of a session has its own copy of a function, so the record's address cannot stand for it.
        identity = id(function) if unit.options.is_interactive else len(unit.function_values)
        parts = [ir.address_of(symbol), unit.data.string(function.name)]
        unit.function_values[function] = unit.data.table([*parts, word(identity)])
    return unit.function_values[function]


def callee_of(builder: Builder, value: Value, type_: FunctionType) -> ir.Callee:
    code = builder.load(ir.PTR, builder.offset(value, _CODE))
    return ir.Callee(code, native.signature(type_.result, type_.parameter_types))


def name_of(builder: Builder, value: Value) -> Value:
    return builder.load(ir.PTR, builder.offset(value, _NAME))


def are_same(builder: Builder, left: Value, right: Value) -> Value:
    return builder.icmp("eq", *(builder.load(ir.I64, builder.offset(each, _IDENTITY)) for each in (left, right)))
