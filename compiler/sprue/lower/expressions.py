"""Evaluates expressions, left to right."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sprue.check import typed
from sprue.lower import (
    arithmetic,
    bitfields,
    builtins,
    c_abi,
    comparison,
    descriptors,
    ir,
    places,
    sequences,
    traps,
    unbounded,
)
from sprue.lower import representation as rep
from sprue.lower.body import Body
from sprue.lower.casts.steps import convert
from sprue.lower.ir import Value
from sprue.types.composite import Array, List, Optional, Vector, array_of
from sprue.types.declared import Bitstruct, Class, Interface, Union, underlying
from sprue.types.layout import instance_layout, is_counted, layout_of, size_of
from sprue.types.scalars import STR, BigIntType

_LARGEST_VARIANT_IMAGE = 1024


def evaluate(body: Body, node: typed.Expr) -> Value:
    return _EMITTERS[type(node)](body, node)


def initialise(body: Body, node: typed.Expr, address: Value) -> None:
    """Evaluate into memory that nothing else refers to yet. Large values are built in place."""
    if isinstance(node, typed.Zero):
        body.note_place(node.span)
        sequences.store_zero(body, address, node.type)
    elif not rep.in_memory(node.type):
        body.put(body.peek(node), address, node.type)
    elif isinstance(node, typed.Aggregate):
        _fill(body, node, address)
    elif isinstance(node, typed.Call):
        body.call(body.unit.function(node.function), "void", address, *[body.value(each) for each in node.arguments])
    else:
        body.put(body.peek(node), address, node.type)


def _constant(body: Body, node: typed.Const) -> Value:
    """A large optional or union is built here, since its image would be mostly padding."""
    type_ = underlying(node.type)
    if not isinstance(type_, Optional | Union) or not rep.in_memory(type_) or size_of(type_) <= _LARGEST_VARIANT_IMAGE:
        return body.unit.data.constant(body.builder, type_, node.value)
    slot = body.slot(type_)
    if isinstance(type_, Union):
        rep.set_tag(body.builder, slot, type_, node.value[0])
    else:
        rep.mark_present(body.builder, slot, type_, ir.TRUE if node.value else ir.FALSE)
    if node.value:
        content = type_.members[node.value[0]] if isinstance(type_, Union) else type_.element
        initialise(body, typed.Const(node.span, content, node.value[-1]), slot)
    return slot


def _fill(body: Body, node: typed.Aggregate, address: Value) -> None:
    type_ = node.type
    if isinstance(type_, Array | List):
        offsets: Any = [index * size_of(type_.element) for index in range(len(node.items))]
    else:
        offsets = (instance_layout(type_) if isinstance(type_, Class) else layout_of(type_)).offsets
    for item, offset in zip(node.items, offsets, strict=True):
        initialise(body, item, body.builder.offset(address, offset))


def _list(body: Body, node: typed.Aggregate, type_: List) -> Value:
    body.note_place(node.span)
    items = sequences.new_list(body, type_, len(node.items))
    data = body.builder.load("ptr", items)
    constants = tuple(item.value for item in node.items if isinstance(item, typed.Const))
    if constants and len(constants) == len(node.items):
        table = array_of(type_.element, len(constants))
        rep.store(body.builder, body.unit.data.storage(table, constants), data, table)
    else:
        _fill(body, node, data)
    sequences.set_length(body, items, ir.word(len(node.items)))
    return items


def _aggregate(body: Body, node: typed.Aggregate) -> Value:
    builder, type_ = body.builder, node.type
    if isinstance(type_, List):
        return body.own(_list(body, node, type_), type_)
    if isinstance(type_, Vector) and type_.length == 1:
        return body.peek(node.items[0])
    if isinstance(type_, Vector | Bitstruct):
        value = ir.zero(rep.llvm_type(type_))
        for index, item in enumerate(node.items):
            if isinstance(type_, Bitstruct):
                value = bitfields.insert(builder, value, type_.fields[index], body.peek(item))
            else:
                lane = rep.mask_to_bytes(builder, body.peek(item))
                value = builder.emit(value.type, f"insertelement {value}, {lane}, i64 {index}")
        return value
    if isinstance(type_, Class):
        body.note_place(node.span)
        address = sequences.allocate(body, instance_layout(type_).size, descriptors.descriptor(body.unit, type_))
    else:
        address = body.slot(type_)
    _fill(body, node, address)
    return body.own(address, type_)


def _unary(body: Body, node: typed.Unary) -> Value:
    value, type_ = body.peek(node.operand), underlying(node.type)
    if not isinstance(type_, BigIntType):
        return arithmetic.unary(body.builder, node.operator, type_, value)
    minuend = ir.constant("i128", 0 if node.operator == "-" else -1)
    return body.own(unbounded.binary(body, node.span, "-", type_, minuend, value), type_)


def _binary(body: Body, node: typed.Binary) -> Value:
    type_ = underlying(node.type)
    with body.scope():  # a long chain frees each partial result as it goes
        left, right = body.operands(node.left, node.right)
        if type_ is STR:
            body.note_place(node.span)
            result = body.runtime("strings.join", "ptr", left, right)
        elif isinstance(type_, BigIntType):
            result = unbounded.binary(body, node.span, node.operator, type_, left, right)
        else:
            result = arithmetic.binary(body, node.span, node.operator, node.type, left, right)
    return body.own(result, type_)


def _compare(body: Body, node: typed.Compare) -> Value:
    type_ = node.left.type
    if isinstance(type_, Optional) and isinstance(node.right, typed.Const) and node.right.value == ():
        present = rep.has_content(body.builder, body.peek(node.left), type_)
        return present if node.operator == "!=" else body.builder.invert(present)
    left, right = body.operands(node.left, node.right)
    if rep.in_memory(type_) or is_counted(type_):
        body.note_place(node.span)  # comparing a list that holds itself overflows the stack
    return comparison.compare(body, node.operator, (type_, node.right.type), left, right)


def condition(body: Body, node: typed.Expr) -> Value:
    with body.scope():
        return body.peek(node)


def _logical(body: Body, node: typed.Logical) -> Value:
    builder = body.builder
    if node.operator == "orelse":
        return _fallback(body, node)
    left = body.peek(node.left)
    if node.operator == "and":
        return builder.choose(left, lambda: condition(body, node.right), lambda: ir.FALSE)
    return builder.choose(left, lambda: ir.TRUE, lambda: condition(body, node.right))


def _fallback(body: Body, node: typed.Logical) -> Value:
    builder, optional = body.builder, node.left.type
    assert isinstance(optional, Optional)
    left, slot = body.peek(node.left), body.slot(node.type)
    present = rep.has_content(builder, left, optional)
    absent, after = builder.label("absent"), builder.label("after")
    builder.continue_if(present, absent)
    with body.scope():
        body.put(left if node.type is optional else rep.content(builder, left, optional), slot, node.type)
    builder.jump(after)
    builder.start(absent)
    with body.scope():
        initialise(body, node.right, slot)
    builder.start(after)
    return body.own(rep.load(builder, slot, node.type), node.type)


def _call(body: Body, node: typed.Call) -> Value:
    arguments = [body.value(argument) for argument in node.arguments]
    if node.function.kind == "extern":
        return body.own(c_abi.call_extern(body, node.function, arguments), node.type)
    return body.invoke(body.unit.function(node.function), node.type, arguments)


def _virtual_call(body: Body, node: typed.VirtualCall) -> Value:
    builder, owner = body.builder, node.arguments[0].type
    assert isinstance(owner, Class | Interface)
    receiver, *arguments = [body.value(argument) for argument in node.arguments]
    data = rep.data_of(builder, receiver)
    if isinstance(owner, Interface):
        traps.require(body, rep.is_not_null(builder, data), node.span, [f"method call on a null {owner}"])
    return body.invoke(descriptors.method_address(body, receiver, owner, node.method), node.type, [data, *arguments])


def _address_of(body: Body, node: typed.AddressOf) -> Value:
    address, type_ = places.locate(body, node.operand), node.operand.type
    if not node.is_lasting or isinstance(node.operand, typed.Const):
        return address
    home = body.address(typed.Variable("temporary", type_, node.span, "let", is_global=True))
    body.builder.copy_bytes(home, address, size_of(type_))
    return home


_EMITTERS: dict[type, Callable[[Body, Any], Value]] = {
    typed.Const: _constant,
    typed.Previous: lambda body, node: body.previous,
    typed.Load: places.read,
    typed.Field: places.read,
    typed.Index: places.read,
    typed.Dereference: places.read,
    typed.Range: places.part_of,
    typed.AddressOf: _address_of,
    typed.Aggregate: _aggregate,
    typed.Unary: _unary,
    typed.Binary: _binary,
    typed.Compare: _compare,
    typed.Logical: _logical,
    typed.Convert: convert,
    typed.Call: _call,
    typed.VirtualCall: _virtual_call,
    typed.Builtin: lambda body, node: builtins.EMITTERS[node.primitive.name](body, node),
}
