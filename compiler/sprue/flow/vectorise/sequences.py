"""Sorts the sequences that a loop uses into streams, which it steps through, and tables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from sprue.flow import ops, walk
from sprue.flow.vectorise.forms import Form
from sprue.flow.vectorise.parts import lane_type, parts_of
from sprue.flow.vectorise.shape import (
    InStream,
    InTable,
    Skip,
    Stream,
    Table,
)
from sprue.flow.vectorise.study import Study
from sprue.flow.vectorise.tracing import ElementUse
from sprue.types.composite import Optional
from sprue.types.declared import underlying
from sprue.types.layout import size_of

_MOST_LANES_IN_A_PASS = 8


def classify_sequences(study: Study) -> None:
    traced, roles = study.trace, study.shape.roles
    groups: dict[Hashable, list[ElementUse]] = {}
    for access in traced.accesses:
        if cursor := study.cursors.get(access.operation):
            _compacted(study, access).cursor = cursor
        else:
            groups.setdefault(traced.key(access.element.sequence), []).append(access)
    for accesses in groups.values():
        regular = [each for each in accesses if study.moving(each.element.index)]
        is_mixed = len(regular) < len(accesses) and any(map(_is_write, accesses))
        streamed = regular if not is_mixed and _take_as_streams(study, regular) else []
        if others := [each for each in accesses if each not in streamed]:
            _take_as_table(study, others)
    _take_pushes(study)
    has_stored = False
    for access in (*traced.accesses, *traced.pushes):
        if isinstance(role := roles[access.operation], InStream):
            stream, is_conditional = role.stream, access.operation in traced.conditional
            stream.is_used_by_every_pass |= not is_conditional
            if _is_write(access):
                stream.is_written = True
                stream.is_written_in_a_branch |= is_conditional
            else:
                stream.is_read = True
                stream.is_read_after_a_store |= has_stored
        has_stored |= _is_write(access)


def _is_write(access: ElementUse) -> bool:
    return not isinstance(access.operation, ops.Read)


def _is_overlay(access: ElementUse) -> bool:
    """Whether it goes through a cast pointer, and reaches past its element."""
    return access.offset + size_of(access.type) > size_of(access.element.type)


# Streams


def _take_as_streams(study: Study, accesses: list[ElementUse]) -> bool:
    """Indices that differ by less than the stride share a stream. False if the lanes of one would not do."""
    groups: dict[tuple[Hashable, int], list[tuple[Form, ElementUse]]] = {}
    for access in accesses:
        index = study.moving(access.element.index)
        assert index
        groups.setdefault(((access.element.index.type, index.form.terms), index.stride), []).append(
            (index.form, access)
        )
    found: list[tuple[ElementUse, InStream]] = []
    for (_, stride), members in groups.items():
        stream, start = None, 0
        for form, access in sorted(members, key=lambda each: each[0].constant):
            size = size_of(access.element.type)
            if stream is None or form.constant - start >= abs(stride):
                stream, start = Stream(access.element, stride, size), form.constant
            elif access.element.index is not stream.place.index:
                stream.others[access.element.index] = form.constant - start
            found.append((access, InStream(stream, (form.constant - start) * size + access.offset)))
    if not _adopt(study, found):
        return False
    study.widened.update(value for members in groups.values() for form, _ in members for value in form.widened)
    return True


def _adopt(study: Study, found: Sequence[tuple[ElementUse, InStream]]) -> bool:
    """Give each stream the narrowest lanes that hold its values, and keep the streams if every access fits them.

    Numbers that are laid over bytes need not line up. Each then takes several narrower lanes.
    """
    for access, role in found:
        type_ = access.type
        is_one_integer = isinstance(underlying(type_), Optional) and size_of(type_) in (2, 4, 8, 16)
        sizes = [size_of(type_)] if is_one_integer else [size_of(part.type) for part in parts_of(type_) or ()]
        role.stream.unit = max(role.stream.unit, *sizes)
    for stream in {role.stream for access, role in found if _is_overlay(access)}:
        own = [each for each in found if each[1].stream is stream]
        while stream.unit > 1 and not all(_fits_lanes(*each) for each in own):
            stream.unit //= 2
    if not all(_fits_lanes(*each) for each in found):
        return False
    study.shape.streams += dict.fromkeys(role.stream for _, role in found)
    study.shape.roles.update({access.operation: role for access, role in found})
    return True


def _fits_lanes(access: ElementUse, role: InStream) -> bool:
    unit, (lanes, rest) = role.stream.unit, divmod(role.stream.bytes_per_pass, role.stream.unit)
    parts = parts_of(access.type, role.offset) or ()
    straddles = any(part.offset % unit + size_of(part.type) > unit for part in parts)
    if _is_overlay(access):
        is_inside = role.offset + size_of(access.type) <= role.stream.bytes_per_pass
        straddles = not (is_inside and lane_type(access.type)) or (straddles and role.offset % unit > 0)
    is_narrow_store = _is_write(access) and bool(role.offset % unit or size_of(access.type) % unit)
    return not (rest or lanes > _MOST_LANES_IN_A_PASS or straddles or is_narrow_store)


def _whole_elements(study: Study, stores: Sequence[ElementUse]) -> Stream:
    size = size_of(stores[0].type)
    stream = Stream(stores[0].element, len(stores), size)
    if not _adopt(study, [(each, InStream(stream, index * size)) for index, each in enumerate(stores)]):
        study.trace.stop(stores[0].operation, "each pass adds more than a vector can hold")
    return stream


def _compacted(study: Study, store: ElementUse) -> Stream:
    if size_of(store.type) != size_of(store.element.type):
        study.trace.stop(store.operation, "this index does not step by a small fixed amount")
    stream = _whole_elements(study, [store])
    stream.is_compacted = True
    return stream


def _take_pushes(study: Study) -> None:
    traced = study.trace
    groups: dict[Hashable, list[ElementUse]] = {}
    for push in traced.pushes:
        groups.setdefault(traced.key(push.element.sequence), []).append(push)
    reached = [*traced.known, *(each.operation for each in (*traced.accesses, *traced.pushes))]
    reached += [use for uses in traced.cell_uses.values() for use in uses]
    for pushes in groups.values():
        items, own = pushes[0].operation.operands[0], {each.operation for each in pushes}
        if len(own) > 1 and own & traced.conditional:
            traced.stop(pushes[1].operation, "it pushes to one list in several places, and not in every pass")
        stream = _compacted(study, pushes[0]) if own & traced.conditional else _whole_elements(study, pushes)
        stream.is_pushed = True
        for operation in reached:
            is_alias = isinstance(operation, ops.Read) and isinstance(operation.place, ops.Operand)
            for used in () if operation in own or is_alias else walk.inputs(operation):
                if isinstance(used, ops.Temp) and used.type is items.type:
                    if traced.key(used) == traced.key(items):
                        traced.stop(operation, "it uses the list that it pushes to")
                    study.shape.distinct_lists.append((items, used))


# Tables


def _take_as_table(study: Study, accesses: list[ElementUse]) -> None:
    """Its stores wait until the chunk is done, so nothing in the chunk may need what they store."""
    tally = _tally(study, accesses)
    for position, access in enumerate(accesses):
        element = access.element
        if size_of(element.index.type) > 8 or _is_overlay(access) or (_is_write(access) and not lane_type(access.type)):
            study.trace.stop(access.operation, "this index does not step by a small fixed amount")
        for earlier in accesses[:position]:
            if not tally and _may_depend(study, earlier, access):
                study.trace.stop(access.operation, "another pass may have stored to this element")
        address = study.trace.addresses.get(access.operation)
        is_even = (address or access.operation) not in study.trace.conditional and _is_linear(study, element.index)
        role = study.shape.roles[access.operation] = InTable(element, access.offset, tally, is_even)
        if address:
            study.shape.roles[address] = role
    if tally:
        study.shape.roles.update({accesses[0].operation: Skip(), tally: Skip()})
    study.shape.tables.append(Table(accesses[0].element, any(map(_is_write, accesses))))


def _is_linear(study: Study, value: ops.Operand) -> bool:
    """Whether each pass adds the same to it, modulo its type's range. The amount need not be a constant."""
    moving = study.moving(value)
    if study.trace.is_fixed(value) or (moving and not moving.form.widened):
        return True
    maker = study.makers.get(value) if isinstance(value, ops.Temp) else None
    if not isinstance(maker, ops.Arithmetic):
        return False
    varying = [each for each in maker.operands if not study.trace.is_fixed(each)]
    is_sum = maker.operator in ("+", "-") or (maker.operator == "*" and len(varying) == 1)
    return is_sum and len(set(varying)) == len(varying) and all(_is_linear(study, each) for each in varying)


def _tally(study: Study, accesses: list[ElementUse]) -> ops.Arithmetic | None:
    """The update, if all that the loop does with the table is one `table[k] += n`, or the like."""
    read, write = accesses[0].operation, accesses[-1].operation
    update = study.only_user(read.result)
    if not (len(accesses) == 2 and isinstance(read, ops.Read) and isinstance(write, ops.Write)):
        return None
    if not (isinstance(update, ops.Arithmetic) and update.operator in ("+", "-", "|", "^")):
        return None
    is_update = (
        update.operands[0] is read.result and len(update.operands) == 2 and study.only_user(update.result) is write
    )
    is_alike = study.run_together(read, write)
    return update if is_update and is_alike and study.repeats(write.place, read.place) else None


def _may_depend(study: Study, earlier: ElementUse, later: ElementUse) -> bool:
    ends = earlier.offset + size_of(earlier.type), later.offset + size_of(later.type)
    if not (_is_write(earlier) or _is_write(later)) or max(earlier.offset, later.offset) >= min(ends):
        return False
    index = study.moving(later.element.index)
    is_own_element = index and abs(index.stride) == 1 and not index.form.widened
    return _is_write(earlier) or not (is_own_element and study.repeats(later.element, earlier.element))
