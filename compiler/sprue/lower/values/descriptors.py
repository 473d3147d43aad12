"""Run-time types: what a class instance, a box or an erased pointer knows of itself."""

from __future__ import annotations

from functools import partial

from sprue.check import typed
from sprue.conversions.references import interfaces_of
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.abi import native
from sprue.lower.units.data import Datum, initialiser, word
from sprue.lower.units.frame import Frame, helper
from sprue.lower.units.hooks import hook_of
from sprue.lower.units.unit import Unit
from sprue.lower.values import counting, formatting
from sprue.types.composite import VOID_POINTER, Pointer, pointer_to
from sprue.types.declared import Class, DeclaredFunction, Implementer, Interface
from sprue.types.layout import instance_layout, size_of
from sprue.types.scalars import Type

_ENTRY_BYTES = 16  # a supertype's number, then its method table if it is an interface


def descriptor(unit: Unit, type_: Type) -> Value:
    if type_ not in unit.descriptors:
        unit.descriptors[type_] = ir.address_of(unit.unique(f"sprue.type.{type_}"))
    return unit.descriptors[type_]


def _number(unit: Unit, type_: Type) -> int:
    return typed.type_number(unit.program.type_numbers, type_)


def _search(frame: Frame, described: Value, number: Value) -> Value:
    builder = frame.builder
    entries = builder.load(ir.PTR, builder.offset(described, rep.SUPERTYPES))
    with builder.counting(ir.word(-1)) as index:
        entry = builder.offset(entries, index, _ENTRY_BYTES)
        found = builder.load(ir.I64, entry)
        with builder.when(builder.icmp("eq", found, number)):
            builder.ret(entry)
        with builder.when(builder.icmp("eq", found, 0)):
            builder.ret(ir.NULL)
    return ir.NULL


def find_supertype(frame: Frame, described: Value, wanted: Type) -> Value:
    """The descriptor's entry for a type that it is or implements, or null."""
    return frame.call_helper("find_supertype", None, ir.PTR, _search, described, ir.word(_number(frame.unit, wanted)))


def method_address(frame: Frame, receiver: Value, owner: Class | Interface, name: str) -> Value:
    builder = frame.builder
    table = rep.descriptor_of(builder, receiver)
    if isinstance(owner, Interface):
        table = builder.load(ir.PTR, builder.offset(find_supertype(frame, table, owner), 8))
    else:
        table = builder.offset(table, rep.METHODS)
    return builder.load(ir.PTR, builder.offset(table, list(owner.methods).index(name), 8))


def _drop(type_: Type, frame: Frame, address: Value) -> Value:
    if last_act := hook_of(type_, "_drop"):
        frame.call(frame.unit.function(last_act), address)
    for part, part_type in counting.fields(frame, address, type_) if isinstance(type_, Class) else [(address, type_)]:
        counting.release_at(frame, part, part_type)
    return ir.word(instance_layout(type_).size if isinstance(type_, Class) else size_of(type_))


def _format(type_: Type, frame: Frame, address: Value, is_nested: Value) -> None:
    builder = frame.builder
    if isinstance(type_, Class):
        formatting.write_record(type_, frame, address)
        return
    with builder.when(is_nested):
        formatting.write_part(frame, rep.load(builder, address, type_), type_)
    with builder.unless(is_nested):
        formatting.write_part(frame, rep.load(builder, address, type_), type_, is_nested=False)


def _call_on_copy(method: typed.Function, frame: Frame, *_: Value) -> Value | None:
    """A method that takes `self` by value must not see the box change under it."""
    owner, (result_slot, (address, *others)) = method.parameter_types[0], native.receive(frame.builder, method.result)
    with counting.held(frame, rep.load(frame.builder, address, owner), owner) as copy:
        result = frame.call(frame.unit.function(method), copy, *others, result_slot=result_slot)
    return None if result_slot else result


def _dynamic(unit: Unit, callee: ir.Callee) -> Value:
    unit.dynamic_callees.add(callee.symbol)
    return ir.address_of(callee.symbol)


def _method(unit: Unit, method: DeclaredFunction) -> Value:
    assert isinstance(method, typed.Function)
    if isinstance(method.parameter_types[0], Class | Pointer):
        return _dynamic(unit, unit.function(method))
    signature = native.signature(method.result, [VOID_POINTER, *method.parameter_types[1:]])
    return _dynamic(unit, helper(unit, "dispatch", method, signature, partial(_call_on_copy, method)))


def _content(unit: Unit, type_: Type) -> list[Datum]:
    is_counted, interfaces = not isinstance(type_, Pointer), interfaces_of(type_)
    held = type_.element if isinstance(type_, Pointer) else type_
    drop = format_ = ir.NULL
    if is_counted:
        drop = ir.address_of(helper(unit, "drop", held, rep.DROP_SIGNATURE, partial(_drop, held)).symbol)
    if unit.formats_dynamically and (is_counted or interfaces):
        format_ = _dynamic(unit, helper(unit, "format", held, rep.FORMAT_SIGNATURE, partial(_format, held)))
    entries: list[Datum] = []
    for interface in reversed(interfaces):
        assert isinstance(held, Implementer)
        table = unit.data.table([_method(unit, held.methods[name]) for name in interface.methods])
        entries += [word(_number(unit, interface)), table]
    selves = [type_, pointer_to(held, const=True)] if isinstance(type_, Pointer) else [type_]
    for each in type_.lineage() if isinstance(type_, Class) else selves:
        entries += [word(_number(unit, each)), ir.NULL]
    methods = [_method(unit, method) for method in type_.methods.values()] if isinstance(type_, Class) else []
    return [
        drop,
        word(is_counted),
        format_,
        unit.data.string(type_.name),
        unit.data.table([*entries, word(0)]),
        *methods,
    ]


class Descriptors:
    """The content of a unit's descriptors, which is known only once all that they refer to is written."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._contents: dict[Type, list[Datum]] = {}
        self._have_formats = unit.formats_dynamically

    def update(self) -> bool:
        """Whether there was anything to do, which may have called for more functions."""
        unit = self._unit
        if self._have_formats != unit.formats_dynamically:
            self._contents, self._have_formats = {}, unit.formats_dynamically
        missing = [each for each in unit.descriptors if each not in self._contents]
        self._contents.update({each: _content(unit, each) for each in missing})
        return bool(missing)

    def define(self) -> None:
        for type_, content in self._contents.items():
            name = self._unit.descriptors[type_].text
            self._unit.module.globals.append(f"{name} = private constant {initialiser(content)}, align 8")
