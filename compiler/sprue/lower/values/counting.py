"""Reference counting, through every type that can hold a reference."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sprue.flow.ops import is_in_memory
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.frame import Frame
from sprue.lower.values import regions
from sprue.types.composite import Array, List, Optional
from sprue.types.declared import Class, Struct, Union, underlying
from sprue.types.layout import instance_layout, is_counted, layout_of, size_of
from sprue.types.scalars import INT, STR, BigIntType, Type

Action = Callable[[Frame, Value, Type], None]


def fields(frame: Frame, address: Value, record: Struct | Class) -> Iterator[tuple[Value, Type]]:
    """The address and type of each field."""
    layout = instance_layout(record) if isinstance(record, Class) else layout_of(record)
    for field, offset in zip(record.fields, layout.offsets, strict=True):
        yield frame.builder.offset(address, offset), field.type


def each_element(frame: Frame, data: Value, length: Value, element: Type, action: Action) -> None:
    with frame.builder.counting(length) as index:
        action(frame, frame.builder.offset(data, index, size_of(element)), element)


def each_member(frame: Frame, union: Value, type_: Union) -> Iterator[Type]:
    """Yields each member in the block that runs when the union holds it."""
    builder = frame.builder
    labels = {index: builder.label("member") for index in range(len(type_.members))}
    after = builder.label("after")
    builder.switch(rep.tag(builder, union, type_), after, labels)
    for label, member in zip(labels.values(), type_.members, strict=True):
        builder.start(label)
        yield member
        builder.jump(after)
    builder.start(after)


def retain(frame: Frame, value: Value, type_: Type) -> None:
    _count("retain", frame, value, type_)


def release(frame: Frame, value: Value, type_: Type) -> None:
    _count("release", frame, value, type_)


@contextmanager
def held(frame: Frame, value: Value, type_: Type) -> Iterator[Value]:
    """A copy that nothing can change or free, for generated code that calls the program's."""
    copy = frame.spill(value, type_) if is_in_memory(type_) else value
    retain(frame, copy, type_)
    yield copy
    release(frame, copy, type_)


def retain_at(frame: Frame, address: Value, type_: Type) -> None:
    _count_at("retain", frame, address, type_)


def release_at(frame: Frame, address: Value, type_: Type) -> None:
    _count_at("release", frame, address, type_)


def _count_at(verb: str, frame: Frame, address: Value, type_: Type) -> None:
    if is_counted(type_):
        _count(verb, frame, rep.load(frame.builder, address, type_), type_)


def _count(verb: str, frame: Frame, value: Value, type_: Type) -> None:
    if not is_counted(type_):
        return
    type_ = underlying(type_)
    if is_in_memory(type_):
        frame.call_helper(verb, type_, ir.VOID, partial(_count_parts, verb, type_), value)
        return
    # What is released may be the zero bytes of a variable that its block has not reached.
    may_be_null = verb == "release" or not isinstance(type_, Class | List)
    if isinstance(type_, Optional):
        value, type_ = rep.content(frame.builder, value, type_), underlying(type_.element)
    leaf = STR if type_ is STR else INT if isinstance(type_, BigIntType) else None
    emit = partial(_count_object, verb, leaf, may_be_null)
    frame.call_helper(verb, (value.type, leaf, may_be_null), ir.VOID, emit, value)


def _count_parts(verb: str, type_: Type, frame: Frame, address: Value) -> None:
    builder, action = frame.builder, partial(_count_at, verb)
    if isinstance(type_, Array):
        each_element(frame, address, ir.word(type_.length), type_.element, action)
    elif isinstance(type_, Struct):
        for field, field_type in fields(frame, address, type_):
            action(frame, field, field_type)
    elif isinstance(type_, Optional):
        with builder.when(rep.has_content(builder, address, type_)):
            action(frame, address, type_.element)
    else:
        assert isinstance(type_, Union)
        for member in each_member(frame, address, type_):
            action(frame, address, member)


def _count_object(verb: str, leaf: Type | None, may_be_null: bool, frame: Frame, value: Value) -> None:
    """A leaf holds no other object, and only a leaf can be a constant."""
    builder = frame.builder
    done = builder.label("done")
    if value.type is ir.I128:
        builder.continue_if(rep.is_on_heap(builder, value), done)
        target = rep.limbs_of(builder, value)
    else:
        target = rep.data_of(builder, value)
        if may_be_null:
            builder.continue_if(rep.is_not_null(builder, target), done)
    if value.type is rep.ERASED:
        is_object = builder.load(ir.I64, builder.offset(builder.part(value, 1), rep.IS_COUNTED))
        builder.continue_if(builder.icmp("ne", is_object, 0), done)
    header = regions.header_word(frame, target, rep.COUNT)
    count = builder.load(ir.I64, header)
    if leaf:
        builder.continue_if(builder.icmp("ne", count, 0), done)
    if verb == "release":
        with builder.when(builder.icmp("eq", count, 1)):
            if leaf is INT:
                frame.libc("free", header)
            else:
                frame.runtime("core.free_string" if leaf else "core.destroy", target)
            builder.jump(done)
    builder.store(builder.binary("add nuw" if verb == "retain" else "sub nuw", count, 1), header)
    builder.start(done)
