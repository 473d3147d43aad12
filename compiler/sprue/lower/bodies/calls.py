"""Emits calls: direct, virtual and of C; and answers the runtime's requests to the compiler."""

from __future__ import annotations

from collections.abc import Sequence

from sprue.check import typed
from sprue.flow import ops
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.abi import c, native
from sprue.lower.units import callers, externs, function_values, library
from sprue.lower.units.body import Body
from sprue.lower.values import descriptors, places, traps
from sprue.types.composite import VOID_POINTER, FunctionType
from sprue.types.declared import Class, Interface, underlying

_STREAMS = {"sprue_stdin": "stdin", "sprue_stdout": "stdout", "sprue_stderr": "stderr"}
_DLSYM = ir.function("dlsym", ir.PTR, ir.PTR, ir.PTR)
_RTLD_NEXT, _RTLD_DEFAULT = Value(ir.PTR, "inttoptr (i64 -1 to ptr)"), ir.NULL
_RETYPINGS = ("sprue_string_object", "sprue_list_object", "sprue_adopt_string")
# Inlined, these would cost much compile time, or make the quick paths of their callers save every register.
_OUT_OF_LINE = {
    *(f"core.{name}" for name in ("reallocate", "enlarge", "discard", "close_spares", "new_string")),
    "core.allocate_anew",
    "core.copy_string",
    "numerals.parse_long_word",
    "parse.parse_any_float",
}


def call(body: Body, operation: ops.Call) -> Value:
    function, arguments = operation.callee.function, body.values(operation)
    if function.kind == "extern":
        value = _call_extern(body, function, arguments)
        if operation.into:
            rep.store(body.builder, value, places.locate(body, operation.into), function.result)
        return value
    if operation.receiver and operation.callee.anchor:
        arguments[:0] = places.anchor_of(body, operation.receiver)
    elif operation.receiver:
        arguments.insert(0, places.locate(body, operation.receiver))
    if library.name_of(function) in _OUT_OF_LINE:
        return body.builder.call(body.unit.function(function), [body.context, *arguments], "noinline")
    into = places.locate(body, operation.into) if operation.into else None
    if takes_place := function.span.source.is_library:
        arguments.append(body.place(operation.origin.span))
    return body.invoke(body.unit.function(operation.callee, takes_place), function.result, arguments, into)


def call_virtual(body: Body, operation: ops.VirtualCall) -> Value:
    builder, owner = body.builder, underlying(operation.operands[0].type)
    receiver, *arguments = body.values(operation)
    if isinstance(owner, FunctionType) and owner.is_extern:
        traps.require(body, rep.is_not_null(builder, receiver), operation.origin.span, [f"call of a null {owner}"])
        return _call_c(body, receiver, owner, arguments)
    if isinstance(owner, FunctionType):
        body.note_place(operation.origin.span)  # it may be one of the library's
        return body.invoke(function_values.callee_of(builder, receiver, owner), owner.result, arguments)
    assert isinstance(owner, Class | Interface)
    data, method = rep.data_of(builder, receiver), owner.methods[operation.method]
    if isinstance(owner, Interface):
        traps.require(body, rep.is_not_null(builder, data), operation.origin.span, [f"method call on a null {owner}"])
    signature = native.signature(method.result, [VOID_POINTER, *method.parameter_types[1:]])
    callee = ir.Callee(descriptors.method_address(body, receiver, owner, operation.method), signature)
    return body.invoke(callee, method.result, [data, *arguments])


def _call_c(body: Body, target: str | Value, function: c.Prototype, arguments: Sequence[Value]) -> Value:
    body.calls_c = True
    body.stack_bytes += c.stack_bytes(function)
    return c.call(body.builder, target, function, arguments, body.slot, is_known=body.is_runtime)


def _call_extern(body: Body, function: typed.Function, arguments: Sequence[Value]) -> Value:
    name = function.name
    if body.is_runtime and name.startswith("sprue_"):
        return _expand(body, name, arguments)
    if (body.is_runtime or function.span.source.is_library) and name in body.builder.module.definitions:
        return _call_c(body, _behind_export(body, name), function, arguments)
    if body.is_runtime:
        body.unit.runtime_externs.add(name)
    return _call_c(body, name if body.is_runtime else externs.symbol_of(body.unit, function), function, arguments)


def _behind_export(body: Body, name: str) -> Value:
    """The address of libc's function, where the program exports its own of that name. libc may come after or before."""
    builder, text = body.builder, body.unit.data.string(name)
    body.unit.runtime_externs.add(_DLSYM.symbol)
    later = builder.call(_DLSYM, [_RTLD_NEXT, text])
    is_found = rep.is_not_null(builder, later)
    return builder.choose(is_found, lambda: later, lambda: builder.call(_DLSYM, [_RTLD_DEFAULT, text]))


def _expand(body: Body, name: str, arguments: Sequence[Value]) -> Value:
    builder = body.builder
    if name == "sprue_context":
        return body.context
    if name == "sprue_is_interrupted":
        host = builder.load(ir.PTR, builder.offset(body.context, native.HOST))
        ask = ir.Callee(host, native.HOST_SIGNATURE)
        return builder.choose(rep.is_not_null(builder, host), lambda: builder.call(ask, []), lambda: ir.FALSE)
    if name in _STREAMS:
        builder.module.declarations.setdefault(_STREAMS[name], f"@{_STREAMS[name]} = external global ptr")
        return builder.load(ir.PTR, ir.address_of(_STREAMS[name]))
    if name == "sprue_return_addresses":
        return callers.emit_capture(body)
    if name == "sprue_print_callers":
        return callers.emit_printing(body)
    if name == "sprue_leading_zeros":
        return builder.intrinsic("ctlz", ir.I64, [*arguments, ir.FALSE])
    if name == "sprue_drop":
        drop = builder.load(ir.PTR, builder.offset(rep.descriptor_of(builder, arguments[0]), rep.DROP))
        return body.call(ir.Callee(drop, rep.DROP_SIGNATURE), *arguments)
    assert name in _RETYPINGS, name
    return arguments[0]
