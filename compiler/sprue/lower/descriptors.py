"""Run-time types: what a class instance, a box or an erased pointer knows of itself."""

from __future__ import annotations

from functools import partial

from sprue.check import typed
from sprue.conversions.references import interfaces_of
from sprue.lower import counting, formatting, ir
from sprue.lower import representation as rep
from sprue.lower.data import initialiser
from sprue.lower.frame import Frame
from sprue.lower.ir import Value
from sprue.lower.sequences import function_address
from sprue.lower.unit import Unit
from sprue.types.composite import Pointer, pointer_to
from sprue.types.declared import Callee, Class, Interface, Struct
from sprue.types.scalars import Type

_ENTRY_BYTES = 16  # a supertype's number, then its method table if it is an interface


def descriptor(unit: Unit, type_: Type) -> Value:
    if type_ not in unit.descriptors:
        unit.descriptors[type_] = Value("ptr", ir.global_name(unit.unique(f"sprue.type.{type_}")))
    return unit.descriptors[type_]


def _number(unit: Unit, type_: Type) -> Value:
    return ir.word(typed.type_number(unit.program.type_numbers, type_))


def _search(frame: Frame, described: Value, number: Value) -> Value:
    builder = frame.builder
    entries = builder.load("ptr", builder.offset(described, rep.SUPERTYPES))
    with builder.counting(ir.word(-1)) as index:
        entry = builder.offset(entries, index, _ENTRY_BYTES)
        found = builder.load("i64", entry)
        with builder.when(builder.icmp("eq", found, number)):
            builder.ret(entry)
        with builder.when(builder.icmp("eq", found, 0)):
            builder.ret(ir.NULL)
    return ir.NULL


def find_supertype(frame: Frame, described: Value, wanted: Type) -> Value:
    """The descriptor's entry for a type that it is or implements, or null."""
    search = frame.unit.helper("find_supertype", None, "ptr", ["ptr", "i64"], _search)
    return frame.call(search, "ptr", described, _number(frame.unit, wanted))


def method_address(frame: Frame, receiver: Value, owner: Class | Interface, name: str) -> Value:
    builder = frame.builder
    table = rep.descriptor_of(builder, receiver)
    if isinstance(owner, Interface):
        table = builder.load("ptr", builder.offset(find_supertype(frame, table, owner), 8))
    else:
        table = builder.offset(table, rep.METHODS)
    return builder.load("ptr", builder.offset(table, list(owner.methods).index(name), 8))


def _drop(record: Struct | Class, frame: Frame, address: Value) -> None:
    for field, type_ in counting.fields(frame, address, record):
        counting.release_at(frame, field, type_)


def _call_on_copy(method: typed.Function, frame: Frame, *arguments: Value) -> Value:
    """A method that takes `self` by value must not see the box change under it."""
    owner, position = method.parameter_types[0], int(rep.in_memory(method.result))
    copy = frame.slot(owner)
    rep.store(frame.builder, arguments[position], copy, owner)
    counting.retain(frame, copy, owner)
    passed = [*arguments[:position], copy, *arguments[position + 1 :]]
    result = frame.call(frame.unit.function(method), rep.signature(method)[0], *passed)
    counting.release(frame, copy, owner)
    return result


def _dynamic(unit: Unit, symbol: str) -> Value:
    unit.dynamic_callees.add(symbol)
    return function_address(symbol)


def _method(unit: Unit, method: Callee) -> Value:
    assert isinstance(method, typed.Function)
    if not isinstance(method.parameter_types[0], Struct):
        return _dynamic(unit, unit.function(method))
    return _dynamic(unit, unit.helper("dispatch", method, *rep.signature(method), partial(_call_on_copy, method)))


def _record_of(type_: Type) -> Struct | Class | None:
    record = type_.element if isinstance(type_, Pointer) and interfaces_of(type_) else type_
    return record if isinstance(record, Struct | Class) else None


def _parts(unit: Unit, type_: Type) -> list[Value]:
    record, is_counted = _record_of(type_), not isinstance(type_, Pointer)
    drop = format_ = ir.NULL
    if record and is_counted:
        drop = function_address(unit.helper("drop", record, "void", ["ptr"], partial(_drop, record)))
    if record and unit.formats_dynamically:
        format_ = _dynamic(
            unit, unit.helper("format", record, "void", ["ptr"], partial(formatting.write_record, record))
        )
    entries = []
    for interface in reversed(interfaces_of(type_)):
        assert record
        table = unit.data.table([_method(unit, record.methods[name]) for name in interface.methods])
        entries += [_number(unit, interface), table]
    selves = [type_, pointer_to(type_.element, const=True)] if isinstance(type_, Pointer) else [type_]
    for each in type_.lineage() if isinstance(type_, Class) else selves:
        entries += [_number(unit, each), ir.NULL]
    methods = [_method(unit, method) for method in type_.methods.values()] if isinstance(type_, Class) else []
    supertypes = unit.data.table([*entries, ir.word(0)])
    return [drop, ir.word(is_counted), format_, unit.data.string(type_.name), supertypes, *methods]


def define_descriptors(unit: Unit) -> None:
    """Lowering a descriptor's methods may call for more descriptors, so this goes on until nothing changes."""
    defined: dict[Type, tuple[bool, list[Value]]] = {}
    unit.drain()
    while stale := [each for each in unit.descriptors if defined.get(each, (None,))[0] != unit.formats_dynamically]:
        for type_ in stale:
            defined[type_] = unit.formats_dynamically, _parts(unit, type_)
        unit.drain()
    for type_, (_, parts) in defined.items():
        unit.module.globals.append(f"{unit.descriptors[type_].text} = private constant {initialiser(parts)}, align 8")
