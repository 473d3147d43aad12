"""Functions as values.

Each is the address of a record: the function's code, its name, a number that is its own, and its entry for C.
"""

from __future__ import annotations

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.abi import native
from sprue.lower.units import externs
from sprue.lower.units.data import Datum, initialiser, word
from sprue.lower.units.unit import Unit
from sprue.types.c_types import obstacle_in_signature
from sprue.types.composite import FunctionType
from sprue.types.scalars import VOID, Type


def _forwarder(extern: typed.Function) -> typed.Function:
    """One that calls a C function, by Sprue's convention."""
    span, parameters = extern.span, extern.parameters
    call = typed.Call(span, extern.result, extern, [typed.Load(span, each.type, each) for each in parameters])
    body = typed.Block(span, [typed.Evaluate(span, call) if extern.result is VOID else typed.Return(span, call)])
    types = extern.parameter_types
    return typed.Function(extern.name, "fn", span, parameters, types, extern.result, body, is_generated=True)


def value_of(unit: Unit, type_: FunctionType, function: typed.Function) -> Value:
    if function not in unit.function_values:
        symbol = unit.function(_forwarder(function) if function.kind == "extern" else function).symbol
        unit.dynamic_callees.add(symbol)
        # Each input of a session has its own copy of a function, so the record's address cannot stand for it.
        identity = id(function) if unit.options.is_interactive else len(unit.function_values)
        parts: list[Datum] = [ir.address_of(symbol), unit.data.string(function.name), word(identity)]
        record = unit.function_values[function] = ir.address_of(unit.unique(f"sprue.value.{function.name}"))
        line = len(unit.module.globals)
        unit.module.globals.append(_record(record, [*parts, ir.NULL]))

        def add_entry() -> None:
            unit.module.globals[line] = _record(record, [*parts, externs.address_of(unit, function)])

        # Most programs need no entry, but a session's next input may.
        may_be_needed = unit.options.is_interactive and not obstacle_in_signature(type_.parameter_types, type_.result)
        if may_be_needed or type_ in unit.types_passed_to_c:
            add_entry()
        else:
            unit.records_without_entry.setdefault(type_, []).append(add_entry)
    return unit.function_values[function]


def _record(address: Value, parts: list[Datum]) -> str:
    return f"{address.text} = private unnamed_addr constant {initialiser(parts)}, align 8"


def c_entry_of(unit: Unit, builder: Builder, value: Value, type_: Type) -> Value:
    unit.types_passed_to_c.add(type_)
    for add_entry in unit.records_without_entry.pop(type_, ()):
        add_entry()
    return builder.load(ir.PTR, builder.offset(value, rep.FUNCTION_C_ENTRY))


def callee_of(builder: Builder, value: Value, type_: FunctionType) -> ir.Callee:
    code = builder.load(ir.PTR, builder.offset(value, rep.FUNCTION_CODE))
    return ir.Callee(code, native.signature(type_.result, type_.parameter_types))


def name_of(builder: Builder, value: Value) -> Value:
    return builder.load(ir.PTR, builder.offset(value, rep.FUNCTION_NAME))


def identity_of(builder: Builder, value: Value) -> Value:
    return builder.load(ir.I64, builder.offset(value, rep.FUNCTION_IDENTITY))


def are_same(builder: Builder, left: Value, right: Value) -> Value:
    return builder.icmp("eq", identity_of(builder, left), identity_of(builder, right))
