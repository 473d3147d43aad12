"""What only the whole call graph can tell: which functions must check the stack, and where inlining must stop."""

from __future__ import annotations

from collections.abc import Iterator

from sprue.llvm import ir
from sprue.lower.abi import native
from sprue.lower.units.unit import Routine, Unit

_DYNAMIC = ""  # stands for every function that a descriptor refers to
# LLVM inlines every function that has one caller, and optimises the result again at each link of a chain.
_MOST_INLINED_LINES = 400
_UNCHECKED_FRAME = 4 << 10


def _callees(unit: Unit, symbol: str) -> list[str]:
    if symbol == _DYNAMIC:
        return sorted(unit.dynamic_callees)
    routine = unit.routines[symbol]
    direct = [
        each for each in sorted(routine.builder.callees) if each in unit.routines and not unit.routines[each].is_runtime
    ]
    return direct + [_DYNAMIC] * routine.calls_dynamically


def _callees_first(unit: Unit, recursive: list[str]) -> Iterator[str]:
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
                yield from [caller] if caller != _DYNAMIC else []
            elif callee not in is_on_path:
                is_on_path[callee] = True
                path.append((callee, iter(_callees(unit, callee))))
            elif is_on_path[callee]:
                recursive.append(caller if callee == _DYNAMIC else callee)


def guard_calls(unit: Unit) -> None:
    # An interactive module's objects outlive it, so a cycle may pass through code that is not written yet.
    recursive = sorted(unit.dynamic_callees) if unit.options.is_interactive else []
    inlined_lines: dict[str, int] = {}
    for symbol in _callees_first(unit, recursive):
        builder = unit.routines[symbol].builder
        lines = len(builder.lines) + sum(inlined_lines.get(callee, 0) for callee in builder.callees)
        is_large = unit.routines[symbol].stack_bytes > _UNCHECKED_FRAME  # frames that merged could outgrow the reserve
        recursive += [symbol] * is_large
        if lines > _MOST_INLINED_LINES or is_large:
            builder.attributes.append("noinline")
        inlined_lines[symbol] = 0 if "noinline" in builder.attributes else lines
    for symbol in dict.fromkeys(recursive):
        _check_stack(unit, unit.routines[symbol])


def _check_stack(unit: Unit, routine: Routine) -> None:
    """Make the finished function begin by checking that the stack has room."""
    builder, context = routine.builder, routine.builder.arguments[0]
    builder.attributes.append('"disable-tail-calls"="true"')  # endless recursion must not become an endless loop
    with builder.prologue():
        here = builder.as_integer(builder.intrinsic("stacksave", ir.PTR, []))
        with builder.when(builder.icmp("ult", here, builder.load(ir.I64, builder.offset(context, native.STACK_LIMIT)))):
            if routine.span:
                builder.store(unit.data.string(str(routine.span)), builder.offset(context, native.PLACE))
            builder.call(unit.runtime("core.check_stack"), [context, here], "cold noinline")
