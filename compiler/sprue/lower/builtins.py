"""The built-in functions and methods."""

from __future__ import annotations

from collections.abc import Callable

from sprue.check import typed
from sprue.lower import arithmetic, counting, formatting, ir, sequences, traps, unbounded
from sprue.lower import representation as rep
from sprue.lower.body import Body
from sprue.lower.ir import Value
from sprue.primitives import registry
from sprue.primitives.records import Libm
from sprue.types.composite import Array, List, Optional, Pointer, Vector
from sprue.types.declared import underlying
from sprue.types.layout import size_of
from sprue.types.scalars import INT, STR, BigIntType


def _spaced(body: Body, arguments: list[typed.Expr]) -> traps.Words:
    values = [(body.value(argument), argument.type) for argument in arguments]
    return [word for value in values for word in (" ", value)][1:]


def _text(body: Body, node: typed.Builtin) -> Value:
    """Write the arguments, and give the mark that their text starts at."""
    words = _spaced(body, node.arguments)
    body.note_place(node.span)
    mark = body.runtime("core.text_mark", "i64")
    for word in words:
        if isinstance(word, str):
            formatting.write_text(body, word)
        else:
            formatting.write(body, *word)
    return mark


def _print(body: Body, node: typed.Builtin) -> Value:
    return body.runtime(
        "core.print_line" if node.primitive.name == "print" else "core.print_error_line", "void", _text(body, node)
    )


def _to_string(body: Body, node: typed.Builtin) -> Value:
    if underlying(node.arguments[0].type) is STR:
        return body.value(node.arguments[0])
    return body.own(body.runtime("core.take_string", "ptr", _text(body, node)), STR)


def _panic(body: Body, node: typed.Builtin) -> Value:
    traps.trap(body, node.span, _spaced(body, node.arguments) or ["explicit panic"])
    return Value(rep.llvm_type(node.type), "poison")


def _assert(body: Body, node: typed.Builtin) -> Value:
    claim, *message = node.arguments
    with body.builder.unless(body.peek(claim)), body.scope():
        shown = _spaced(body, message) or [(body.unit.data.string(" ".join(claim.span.text[:200].split())), STR)]
        traps.trap(body, node.span, ["assertion failed: ", *shown])
    return ir.NOTHING


def _opaque(body: Body, node: typed.Builtin) -> Value:
    builder, value = body.builder, body.value(node.arguments[0])
    slot = builder.alloca(size_of(node.type), 16) if not rep.in_memory(node.type) else body.slot(node.type)
    if rep.in_memory(node.type) or value.type[0] == "{":
        rep.store(builder, value, slot, node.type)
        hide(body, slot)
        return rep.load(builder, slot, node.type)
    builder.do(f"store volatile {value}, {slot}, align 1")
    return builder.emit(value.type, f"load volatile {value.type}, {slot}, align 1")


def _keep(body: Body, node: typed.Builtin) -> Value:
    """Not in the language: `sprue bench` adds it to a block's results."""
    value = node.arguments[0]
    hide(body, body.in_memory(body.peek(value), value.type))
    return ir.NOTHING


def hide(body: Body, address: Value) -> None:
    """Make the optimiser assume that the memory, and all that it can reach, is read and rewritten here."""
    body.builder.do(f'call void asm sideeffect "", "r,~{{memory}}"({address})')


def _length(body: Body, node: typed.Builtin) -> Value:
    sequence = node.arguments[0]
    return sequences.view(body, body.peek(sequence), sequence.type)[1]


def _elements(body: Body, node: typed.Builtin) -> Value:
    pointer = node.arguments[0]
    assert isinstance(pointer.type, Pointer) and isinstance(pointer.type.element, Array | Vector)
    return body.builder.pair(body.peek(pointer), ir.word(pointer.type.element.length))


def _bytes(body: Body, node: typed.Builtin) -> Value:
    return body.builder.pair(*sequences.view(body, body.value(node.arguments[0]), STR))


def _push(body: Body, node: typed.Builtin) -> Value:
    items, item = node.arguments
    assert isinstance(items.type, List)
    target, value = body.value(items), body.value(item)
    body.note_place(node.span)
    body.put(value, sequences.push(body, target, items.type), item.type)
    return ir.NOTHING


def _pop(body: Body, node: typed.Builtin) -> Value:
    builder, type_, items = body.builder, node.type, node.arguments[0]
    assert isinstance(type_, Optional)
    target, slot = body.peek(items), body.slot(type_)
    data, length = sequences.view(body, target, items.type)
    builder.zero_bytes(slot, size_of(type_))
    with builder.when(builder.icmp("ne", length, 0)):
        last = builder.binary("sub", length, 1)
        sequences.set_length(body, target, last)
        builder.copy_bytes(slot, builder.offset(data, last, size_of(type_.element)), size_of(type_.element))
        rep.mark_present(builder, slot, type_)
    return body.own(rep.load(builder, slot, type_), type_)


def _extreme(body: Body, node: typed.Builtin) -> Value:
    left, right = (body.value(argument) for argument in node.arguments)
    if not isinstance(underlying(node.type), BigIntType):
        return arithmetic.binary(body, node.span, node.primitive.name, node.type, left, right)
    order = unbounded.compare(body, left, right)
    return body.builder.select(
        body.builder.icmp("slt" if node.primitive.name == "min" else "sgt", order, 0), left, right
    )


def _of_one_number(body: Body, node: typed.Builtin) -> Value:
    builder, type_, value = body.builder, underlying(node.type), body.peek(node.arguments[0])
    if not isinstance(type_, BigIntType):
        return arithmetic.unary(builder, node.primitive.name, type_, value)

    def same() -> Value:
        counting.retain(body, value, type_)
        return value

    def negated() -> Value:
        return unbounded.binary(body, node.span, "-", INT, ir.constant("i128", 0), value)

    return body.own(builder.choose(unbounded.is_negative(body, value), negated, same), type_)


def _libm(body: Body, node: typed.Builtin) -> Value:
    # Not folded or rewritten by LLVM, so that the result is libm's at every optimisation level.
    return body.builder.call(
        node.primitive.name, "double", [body.peek(argument) for argument in node.arguments], "nobuiltin"
    )


def _in_runtime(part: str) -> Callable[[Body, typed.Builtin], Value]:
    def call(body: Body, node: typed.Builtin) -> Value:
        arguments = [body.value(argument) for argument in node.arguments]
        body.note_place(node.span)
        return body.invoke(body.unit.runtime(f"{part}.{node.primitive.name}"), node.type, arguments)

    return call


EMITTERS: dict[str, Callable[[Body, typed.Builtin], Value]] = {
    "print": _print,
    "eprint": _print,
    "to_string": _to_string,
    "panic": _panic,
    "assert": _assert,
    "opaque": _opaque,
    "keep": _keep,
    "len": _length,
    "elements": _elements,
    "bytes": _bytes,
    "push": _push,
    "pop": _pop,
    "from_utf8": _in_runtime("strings"),
    **dict.fromkeys(("min", "max"), _extreme),
    **dict.fromkeys(("abs", "sqrt", "floor", "ceil", "trunc", "round"), _of_one_number),
    **{name: _libm for name, each in registry.FUNCTIONS.items() if isinstance(each.implementation, Libm)},
    **dict.fromkeys(("args", "read_line", "read_file", "io_error"), _in_runtime("io")),
    "write_file": _in_runtime("writing"),
}
