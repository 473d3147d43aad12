"""What only the whole call graph can tell: which functions must check the stack, and where inlining must stop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sprue.llvm import ir
from sprue.llvm.builder import Builder
from sprue.lower.abi import native
from sprue.lower.debugging.scopes import describe_entry
from sprue.lower.units.frame import Frame
from sprue.lower.units.frame_size import estimate_frame
from sprue.lower.units.unit import Routine, Unit

_DYNAMIC = ""  # stands for every function that a descriptor refers to
# LLVM inlines every function that has one caller, and optimises the result again at each link of a chain.
_MOST_INLINED_LINES = 400
_UNCHECKED_BYTES = 2 << 10  # of frames between two checks; the runtime's least reserve allows for them


class _Gates(NamedTuple):
    direct: str
    dynamic: str  # for descriptors and function values


def _callees(unit: Unit, symbol: str) -> list[str]:
    if symbol == _DYNAMIC:
        return sorted(unit.dynamic_callees)
    routine = unit.routines[symbol]
    direct = [
        each for each in sorted(routine.builder.callees) if each in unit.routines and not unit.routines[each].is_runtime
    ]
    return direct + [_DYNAMIC] * routine.calls_dynamically


def _callees_first(unit: Unit, recursive: set[str]) -> Iterator[str]:
    """The program's functions. At least one of each cycle of calls is added to `recursive`."""
    is_on_path: dict[str, bool] = {}
    for root in [symbol for symbol, routine in unit.routines.items() if not routine.is_runtime]:
        path = [] if root in is_on_path else [(root, iter(_callees(unit, root)))]
        is_on_path.setdefault(root, True)
        while path:
            caller, remaining = path[-1]
            callee = next(remaining, None)
            if callee is None:
                is_on_path[path.pop()[0]] = False
                yield caller
            elif callee not in is_on_path:
                is_on_path[callee] = True
                path.append((callee, iter(_callees(unit, callee))))
            elif is_on_path[callee]:
                recursive.add(caller if callee == _DYNAMIC else callee)


def guard_calls(unit: Unit) -> None:
    # An interactive module's objects outlive it, so a cycle may pass through code that is not written yet.
    recursive = set(unit.dynamic_callees) if unit.options.is_interactive else set()
    inlined_lines: dict[str, int] = {}
    unchecked: dict[str, int] = {}  # the bytes of stack that a call may use before anything checks
    gates: dict[str, _Gates] = {}
    for symbol in _callees_first(unit, recursive):
        unchecked[symbol] = max((unchecked.get(callee, 0) for callee in _callees(unit, symbol)), default=0)
        if symbol == _DYNAMIC:
            continue
        routine = unit.routines[symbol]
        builder = routine.builder
        lines = len(builder.lines) + sum(inlined_lines.get(callee, 0) for callee in builder.callees)
        unchecked[symbol] += estimate_frame(routine, is_optimised=unit.options.vectorises)
        is_deep = unchecked[symbol] > _UNCHECKED_BYTES and not unit.options.is_trusted
        if lines > _MOST_INLINED_LINES or is_deep:
            builder.attributes.append("noinline")
        inlined_lines[symbol] = 0 if "noinline" in builder.attributes else lines
        if symbol in recursive:
            builder.attributes.append('"disable-tail-calls"="true"')  # endless recursion must not become a loop
        if is_deep:
            gates[symbol] = _gates(unit, routine, unchecked.pop(symbol))
        elif symbol in recursive:
            with builder.prologue():
                _check_room(unit, builder, routine, 0)
    _redirect(unit, gates)


def _check_room(unit: Unit, builder: Builder, routine: Routine, room: int) -> None:
    context = builder.arguments[0]
    wanted = builder.binary("sub", builder.as_integer(builder.intrinsic("stacksave", ir.PTR, [])), room)
    with builder.when(builder.icmp("ult", wanted, builder.load(ir.I64, builder.offset(context, native.STACK_LIMIT)))):
        if routine.span and not routine.span.source.is_library:
            builder.store(unit.data.string(str(routine.span)), builder.offset(context, native.PLACE))
        elif isinstance(routine, Frame) and routine.callers_place in builder.arguments:
            builder.store(builder.arguments[-1], builder.offset(context, native.PLACE))
        builder.call(unit.runtime("core.check_stack"), [context, wanted], "cold noinline")


def _gate(unit: Unit, routine: Routine, room: int) -> Builder:
    """A function that checks for room, then calls the routine. A check inside would come after the frame was made."""
    callee = routine.builder.callee
    builder = Builder(unit.module, callee._replace(target=unit.unique(f"sprue.gate.{callee.symbol}")))
    _check_room(unit, builder, routine, room)
    builder.ret(builder.call(callee, builder.arguments))
    return builder


def _gates(unit: Unit, routine: Routine, room: int) -> _Gates:
    """A debugger steps into no code that lacks lines. So for its sake, a gate is either inlined or given one."""
    direct = dynamic = _gate(unit, routine, room)
    if unit.options.is_as_written and unit.locations:
        direct.attributes.append("alwaysinline")
        if routine.span and routine.builder.callee.symbol in unit.dynamic_callees:
            dynamic = _gate(unit, routine, room)
            describe_entry(unit.locations, dynamic, "stack check", routine.span, is_quiet=False)
    return _Gates(direct.callee.symbol, dynamic.callee.symbol)


def _redirect(unit: Unit, gates: dict[str, _Gates]) -> None:
    """Make calls and descriptors refer to the gates. The routines keep their names, which listings show."""

    def redirect(lines: list[str], symbol: str, gate: str) -> None:
        old, new = ir.address_of(symbol).text, ir.address_of(gate).text
        lines[:] = [line.replace(old, new) for line in lines]

    for caller, builder in unit.module.definitions.items():
        assert isinstance(builder, Builder)
        for symbol in builder.callees & gates.keys():
            if caller not in gates[symbol]:
                redirect(builder.lines, symbol, gates[symbol].direct)
    for symbol in unit.dynamic_callees & gates.keys():
        redirect(unit.module.globals, symbol, gates[symbol].dynamic)
