"""Conversions to and from C function pointers."""

from __future__ import annotations

from sprue.conversions.plan import NO_CONVERSION, Answer, Op, Plan, Step, by_row, refuse, single
from sprue.conversions.rules import Row
from sprue.types.c_types import is_c_function, obstacle_in_signature
from sprue.types.composite import FunctionType, Pointer, function_type
from sprue.types.scalars import BOOL, NULL, VOID, Type


def _to_own_entry(source: FunctionType) -> Answer:
    if obstacle := obstacle_in_signature(source.parameter_types, source.result):
        return refuse(obstacle.cause)
    entry = function_type(source.parameter_types, source.result, is_extern=True)
    return single("function to C function pointer", Op.C_ENTRY, source, entry)


def _is_void_pointer(type_: Type) -> bool:
    return isinstance(type_, Pointer) and type_.element is VOID


def _differ_only_in_pointers(source: FunctionType, target: FunctionType) -> bool:
    ours, theirs = ([each.result, *each.parameter_types] for each in (source, target))
    return len(ours) == len(theirs) and all(
        first is second or (isinstance(first, Pointer) and isinstance(second, Pointer))
        for first, second in zip(ours, theirs, strict=True)
    )


def implicit(source: Type, target: Type) -> Answer:
    if source is NULL and is_c_function(target):
        return single("`null`", Op.EMPTY, source, target)
    if is_c_function(source) and target is BOOL:
        return by_row(Row.TO_BOOL, Op.NOT_NULL, source, target)
    if not (isinstance(source, FunctionType) and isinstance(target, FunctionType)):
        return NO_CONVERSION
    if not target.is_extern:
        return refuse("a C function pointer stays one") if source.is_extern else NO_CONVERSION
    entry = NO_CONVERSION if source.is_extern else _to_own_entry(source)
    return refuse("the signatures differ") if isinstance(entry, Plan) and entry.steps[0].target is not target else entry


def explicit(source: Type, target: Type) -> Answer:
    if not (is_c_function(target) or _is_void_pointer(target)):
        return NO_CONVERSION
    if is_c_function(source) or _is_void_pointer(source):
        return single("pointer to pointer", Op.RETYPE, source, target)
    if not isinstance(source, FunctionType):
        return NO_CONVERSION
    entry = _to_own_entry(source)
    if not isinstance(entry, Plan):
        return entry
    if isinstance(target, FunctionType) and not _differ_only_in_pointers(source, target):
        return refuse("the signatures differ in more than their pointers")
    return entry.then(Step(Op.RETYPE, entry.steps[0].target, target))
