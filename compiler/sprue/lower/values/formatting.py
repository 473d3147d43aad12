"""Appends the text of any value to the runtime's text buffer."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Mapping
from functools import cache, partial

from sprue.check import typed
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units import function_values
from sprue.lower.units.frame import Frame
from sprue.lower.values import bitfields, counting, sequences
from sprue.types import exact
from sprue.types.composite import Array, FunctionType, List, Optional, Pointer, Slice, Vector
from sprue.types.declared import (
    Bitstruct,
    Class,
    Distinct,
    Enum,
    ExternUnion,
    Fault,
    Implementer,
    Interface,
    Struct,
    Union,
)
from sprue.types.scalars import ANY, ANYFAULT, BOOL, CHAR, F64, STR, TYPEID, BigIntType, FloatType, IntType, Type


def write_text(frame: Frame, text: str) -> None:
    if text:
        frame.runtime("core.write_string", frame.unit.data.string(text))


def float_format(type_: FloatType) -> tuple[Value, Value]:
    return ir.constant(ir.I32, type_.exponent_bits), ir.constant(ir.I32, type_.fraction_bits)


@cache
def _shortest_doubles(type_: FloatType) -> bytes:
    return b"".join(struct.pack("<d", float(exact.shortest_text(type_, bits))) for bits in range(1 << type_.bits))


def shortest_double(frame: Frame, value: Value, type_: FloatType) -> Value:
    """The `f64` that has the same shortest text as a narrow float. There are so few that a table holds them all."""
    builder, table = frame.builder, frame.unit.data.table([_shortest_doubles(type_)])
    return builder.load(ir.DOUBLE, builder.offset(table, builder.resize(value, 64, signed=False), 8))


def _own_text(type_: Type) -> typed.Function | None:
    method = type_.methods.get("to_string") if isinstance(type_, Implementer) else None
    return method if isinstance(method, typed.Function) else None


def _write_own_text(frame: Frame, method: typed.Function, value: Value) -> None:
    text = frame.call(frame.unit.function(method), value)
    write(frame, text, STR)
    counting.release(frame, text, STR)


def write(frame: Frame, value: Value, type_: Type, is_nested: bool = False) -> None:
    """A string is quoted when it is nested in another value. No `to_string` may be able to change this one."""
    builder = frame.builder
    while isinstance(type_, Distinct) and not _own_text(type_):
        type_ = type_.base
    if not isinstance(type_, Class) and (method := _own_text(type_)):
        _write_own_text(frame, method, value)
    elif type_ is STR:
        frame.runtime("strings.write_quoted" if is_nested else "core.write_string", value)
    elif type_ is CHAR:
        frame.runtime("core.write_byte", value)
    elif type_ is BOOL:
        write(frame, builder.select(value, frame.unit.data.string("true"), frame.unit.data.string("false")), STR)
    elif isinstance(type_, IntType):
        name = ("wide.write_wide_" if type_.bits > 64 else "core.write_") + ("signed" if type_.signed else "unsigned")
        frame.runtime(name, builder.resize(value, max(type_.bits, 64), type_.signed))
    elif isinstance(type_, FloatType) and type_.is_narrow:
        write(frame, shortest_double(frame, value, type_), F64)
    elif isinstance(type_, FloatType):
        bits = builder.resize(builder.as_integer(value), 64, signed=False)
        frame.runtime("floats.write_float", bits, *float_format(type_))
    elif isinstance(type_, BigIntType):
        frame.runtime("bigint_text.write_int", value)
    elif isinstance(type_, FunctionType) and not type_.is_extern:
        write(frame, function_values.name_of(builder, value), STR)
    elif isinstance(type_, Pointer | FunctionType):
        frame.runtime("core.write_address", builder.as_integer(value))
    else:
        is_nested = is_nested and (isinstance(type_, Optional | Interface) or type_ is ANY)
        emit = partial(_write_composite, type_, is_nested)
        name = "write_nested" if is_nested else "write"
        frame.call_helper(name, type_, ir.VOID, emit, value, attributes="noinline")


def _write_composite(type_: Type, is_nested: bool, frame: Frame, value: Value) -> None:
    builder = frame.builder
    match type_:
        case Optional():
            present = rep.has_content(builder, value, type_)
            with builder.when(present):
                write(frame, rep.content(builder, value, type_), type_.element, is_nested)
            with builder.unless(present):
                write_text(frame, "none")
        case Array() | Vector() | Slice() | List():
            _write_elements(frame, value, type_)
        case Struct():
            write_record(type_, frame, value)
        case ExternUnion():
            _write_call(frame, type_, ((rep.load(builder, value, each.type), each.type) for each in type_.fields))
        case Bitstruct():
            _write_call(frame, type_, ((bitfields.extract(builder, value, each), each.type) for each in type_.fields))
        case Union():
            for member in counting.each_member(frame, value, type_):
                _write_call(frame, type_, [(rep.load(builder, value, member), member)])
        case Enum():
            _write_name(frame, value, {number: f"{type_}.{name}" for name, number in type_.members.items()})
            _write_call(frame, type_, [(value, type_.backing)])
        case Class() | Interface():
            _write_dynamic(frame, value, is_nested)
        case _ if type_ is ANY:
            _write_any(frame, value, is_nested)
        case _:
            assert isinstance(type_, Fault) or type_ in (ANYFAULT, TYPEID)
            program = frame.unit.program
            type_names = {number: each.name for each, number in program.type_numbers.items()}
            _write_name(frame, value, type_names if type_ is TYPEID else program.fault_names)
            write_text(frame, "none")


def _write_name(frame: Frame, value: Value, names: Mapping[int, str]) -> None:
    """Write the value's name and return; carry on if it has none."""
    builder = frame.builder
    labels = {number: builder.label("name") for number in names}
    named, nameless = builder.label("named"), builder.label("nameless")
    builder.switch(value, nameless, labels)
    for label in labels.values():
        builder.start(label)
        builder.jump(named)
    if names:
        builder.start(named)
        write(frame, builder.phi([(frame.unit.data.string(names[number]), labels[number]) for number in names]), STR)
        builder.ret()
    builder.start(nameless)


def _write_call(frame: Frame, type_: Type, parts: Iterable[tuple[Value, Type]]) -> None:
    write_text(frame, f"{type_}(")
    for index, (value, part_type) in enumerate(parts):
        write_text(frame, ", " if index else "")
        write_part(frame, value, part_type)
    write_text(frame, ")")


def write_part(frame: Frame, value: Value, type_: Type, is_nested: bool = True) -> None:
    """Write what lies inside another value, which a `to_string` could change, move or free meanwhile."""
    if not frame.unit.pipeline.effects.has_own_text(type_):
        write(frame, value, type_, is_nested)
        return
    with counting.held(frame, value, type_) as copy:
        write(frame, copy, type_, is_nested)


def write_record(type_: Struct | Class, frame: Frame, address: Value) -> None:
    """Write a struct, or an instance of exactly this class."""
    if method := _own_text(type_):
        _write_own_text(frame, method, address)
    else:
        fields = counting.fields(frame, address, type_)
        _write_call(frame, type_, ((rep.load(frame.builder, field, kind), kind) for field, kind in fields))


def _write_elements(frame: Frame, value: Value, type_: Array | Vector | Slice | List) -> None:
    builder = frame.builder
    if isinstance(type_, Vector):
        value = frame.spill(value, type_)
    write_text(frame, "[")
    for address, index in sequences.walk(frame, value, type_):
        with builder.when(builder.icmp("ne", index, 0)):
            write_text(frame, ", ")
        write_part(frame, rep.load(builder, address, type_.element), type_.element)
    write_text(frame, "]")


def _write_dynamic(frame: Frame, value: Value, is_nested: bool) -> None:
    builder = frame.builder
    frame.unit.formats_dynamically = True
    data = rep.data_of(builder, value)
    with builder.unless(rep.is_not_null(builder, data)):
        write_text(frame, "null")
        builder.ret()
    format_ = builder.load(ir.PTR, builder.offset(rep.descriptor_of(builder, value), rep.FORMAT))
    frame.call(ir.Callee(format_, rep.FORMAT_SIGNATURE), data, ir.TRUE if is_nested else ir.FALSE)


def _write_any(frame: Frame, value: Value, is_nested: bool) -> None:
    """An instance or a box shows its content; a raw pointer, its address."""
    builder = frame.builder
    data = rep.data_of(builder, value)
    with builder.when(rep.is_not_null(builder, data)):
        is_object = builder.load(ir.I64, builder.offset(rep.descriptor_of(builder, value), rep.IS_COUNTED))
        with builder.when(builder.icmp("ne", is_object, 0)):
            _write_dynamic(frame, value, is_nested)
            builder.ret()
    frame.runtime("core.write_address", builder.as_integer(data))
