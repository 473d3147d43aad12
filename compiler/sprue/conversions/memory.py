"""Conversions of pointers, slices, arrays and string constants. All of them keep the bytes."""

from __future__ import annotations

from sprue.conversions.modes import Mode
from sprue.conversions.plan import NO_CONVERSION, Answer, Op, Plan, Step, Subject, by_row, refuse, single
from sprue.conversions.rules import Row
from sprue.types.composite import Array, Pointer, Slice, Vector, pointer_to
from sprue.types.declared import Struct, underlying
from sprue.types.layout import layout_of
from sprue.types.scalars import BOOL, BYTES, STR, VOID, IntType, Type

_DROPS_CONST = refuse("only `as` drops `const`")


def is_pointer_wide(type_: Type) -> bool:
    return isinstance(type_, IntType) and type_.bits == 64


def _same_width(source: Type, target: Type) -> bool:
    return isinstance(source, IntType) and isinstance(target, IntType) and source.bits == target.bits


def _keeping_const(source: Pointer | Slice, target: Pointer | Slice, plan: Plan) -> Answer:
    return _DROPS_CONST if source.const and not target.const else plan


def _from_pointer(source: Pointer, target: Type) -> Answer:
    pointee = source.element
    if target is BOOL:
        return by_row(Row.TO_BOOL, Op.NOT_NULL, source, target)
    if isinstance(target, Pointer):
        if pointee is target.element or VOID in (pointee, target.element):
            return _keeping_const(source, target, single("pointer to pointer", Op.RETYPE, source, target))
        if isinstance(pointee, Struct) and target.element in pointee.inline_members():
            return _keeping_const(source, target, by_row(Row.UPCAST, Op.RETYPE, source, target))
    if isinstance(target, Slice) and isinstance(pointee, Array | Vector) and pointee.element is target.element:
        return _keeping_const(source, target, single("array pointer to slice", Op.ARRAY_TO_SLICE, source, target))
    return NO_CONVERSION


def _compatible(source: Type, target: Type) -> tuple[bool, Row | None]:
    """Whether the elements are compatible, and the row that a rule set must permit for that."""
    if source is target:
        return True, None
    if isinstance(source, Array) and isinstance(target, Array) and source.length == target.length:
        return _compatible(source.element, target.element)
    if isinstance(source, Pointer) and isinstance(target, Pointer):
        return isinstance(_from_pointer(source, target), Plan), None
    return _same_width(source, target) and not target.is_narrow, Row.ELEMENT_SIGN


def are_equivalent(source: Type, target: Type, proven: set[tuple[Type, Type]] | None = None) -> bool:
    proven = set() if proven is None else proven
    source, target = underlying(source), underlying(target)
    if (source, target) in proven or _same_width(source, target) or _compatible(source, target)[0]:
        return True
    if isinstance(source, Array | Vector) and isinstance(target, Array | Vector):
        is_alike = type(source) is type(target) and source.length == target.length
        return is_alike and are_equivalent(source.element, target.element, proven)
    if isinstance(source, Pointer) and isinstance(target, Pointer):
        return source.element is target.element
    if not (isinstance(source, Struct) and isinstance(target, Struct)):
        return False
    if layout_of(source).offsets != layout_of(target).offsets:
        return False
    for ours, theirs in zip(source.fields, target.fields, strict=True):
        if not are_equivalent(ours.type, theirs.type, proven):
            return False
    proven.add((source, target))
    return True


def _to_sequence(subject: Subject, target: Array | Vector, mode: Mode) -> Answer:
    source = subject.type
    assert isinstance(source, Array | Vector | Slice)
    fits, row = _compatible(source.element, target.element)
    if mode is not Mode.IMPLICIT:
        fits, row = are_equivalent(source.element, target.element), None
    if not fits:
        kind = "compatible" if mode is Mode.IMPLICIT else "equivalent"
        return refuse(
            f"this keeps the bytes, and the elements `{source.element}` and `{target.element}` are not {kind}"
        )
    length = subject.known_length if isinstance(source, Slice) else source.length
    if length is None and mode.can_fail:
        return single("slice to array, checking the length", Op.LOAD_SLICE, source, target, mode)
    if length != target.length:
        return refuse("the slice's length is not a constant" if length is None else "the lengths differ")
    op = Op.LOAD_SLICE if isinstance(source, Slice) else Op.REINTERPRET
    return Plan((Step(op, source, target, row=row),), "same bytes, element by element")


def _to_constant_slice(subject: Subject, target: Slice, elements_fit: bool) -> Answer:
    if not elements_fit:
        return NO_CONVERSION
    if subject.constant is None:
        return refuse("only a constant has storage of its own to refer to")
    if not target.const:
        return refuse("a constant's storage is read-only")
    return single("constant to slice", Op.CONSTANT_STORAGE, subject.type, target)


def implicit(subject: Subject, target: Type) -> Answer:
    source = subject.type
    if isinstance(source, Pointer):
        return _from_pointer(source, target)
    if isinstance(source, Array | Vector | Slice) and isinstance(target, Array | Vector):
        return _to_sequence(subject, target, Mode.IMPLICIT)
    if isinstance(source, Array | Vector) and isinstance(target, Slice):
        return _to_constant_slice(subject, target, source.element is target.element)
    if isinstance(source, Slice) and isinstance(target, Slice) and source.element is target.element:
        return _keeping_const(source, target, single("slice to `const` slice", Op.RETYPE, source, target))
    if isinstance(source, Slice) and isinstance(target, Pointer) and target.element in (source.element, VOID):
        return _keeping_const(source, target, single("slice to pointer", Op.DATA_POINTER, source, target))
    if source is STR and isinstance(target, Slice | Pointer) and target.element in BYTES:
        if subject.constant is None:
            return refuse("only a string constant does; `.bytes()` views any string")
        if not target.const:
            return refuse("a string's bytes are read-only")
        return single("string constant to bytes", Op.CONSTANT_STORAGE, source, target)
    return NO_CONVERSION


def string_to_array(subject: Subject, target: Array) -> Answer:
    if target.element not in BYTES:
        return NO_CONVERSION
    if subject.constant is None:
        return refuse("only a string constant does")
    if len(subject.constant) != target.length:
        return refuse(f"the string's length in bytes is {len(subject.constant)}")
    return single("string constant to an array of its bytes", Op.REINTERPRET, STR, target)


def explicit(subject: Subject, target: Type, mode: Mode) -> Answer:
    source = subject.type
    if isinstance(source, Pointer) and isinstance(target, Pointer):
        return single("pointer to pointer", Op.RETYPE, source, target)
    if isinstance(source, Pointer) and isinstance(target, IntType):
        plan = single("pointer to integer", Op.TO_ADDRESS, source, target)
        return plan if is_pointer_wide(target) else refuse("an address needs a pointer-wide integer, such as `size`")
    if isinstance(source, IntType) and isinstance(target, Pointer):
        plan = single("integer to pointer", Op.FROM_ADDRESS, source, target)
        return plan if is_pointer_wide(source) else refuse("an address needs a pointer-wide integer, such as `size`")
    if isinstance(source, Pointer) and isinstance(target, Slice):
        answer = _from_pointer(pointer_to(source.element), target)
        return single(answer.rule, Op.ARRAY_TO_SLICE, source, target) if isinstance(answer, Plan) else answer
    if isinstance(source, Array | Vector | Slice) and isinstance(target, Array | Vector):
        return _to_sequence(subject, target, mode)
    if isinstance(source, Array | Vector) and isinstance(target, Slice):
        return _to_constant_slice(subject, target, are_equivalent(source.element, target.element))
    if isinstance(source, Slice) and isinstance(target, Slice | Pointer):
        is_pointer = isinstance(target, Pointer)
        if (is_pointer and target.element is VOID) or are_equivalent(source.element, target.element):
            return single("slice of equivalent elements", Op.DATA_POINTER if is_pointer else Op.RETYPE, source, target)
        return refuse(f"the elements `{source.element}` and `{target.element}` are not equivalent")
    return NO_CONVERSION
