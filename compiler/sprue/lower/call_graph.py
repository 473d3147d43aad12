"""What only the whole call graph can tell: which functions recurse, and where inlining must stop."""

from __future__ import annotations

from collections.abc import Iterator

from sprue.lower.unit import Unit

_DYNAMIC = ""  # stands for every function that a descriptor refers to
# LLVM inlines every function that has one caller, and optimises the result again at each link of a chain.
_MOST_INLINED_LINES = 400


def _callees(unit: Unit, symbol: str) -> list[str]:
    if symbol == _DYNAMIC:
        return sorted(unit.dynamic_callees)
    frame = unit.frames[symbol]
    direct = [
        each for each in sorted(frame.builder.callees) if each in unit.frames and not unit.frames[each].is_runtime
    ]
    return direct + [_DYNAMIC] * frame.calls_dynamically


def _callees_first(unit: Unit, recursive: list[str]) -> Iterator[str]:
    """The program's functions. At least one of each cycle of calls is added to `recursive`."""
    is_on_path: dict[str, bool] = {}
    for root in [symbol for symbol, frame in unit.frames.items() if not frame.is_runtime]:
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
        builder = unit.frames[symbol].builder
        lines = len(builder.lines) + sum(inlined_lines.get(callee, 0) for callee in builder.callees)
        if lines > _MOST_INLINED_LINES:
            builder.attributes += " noinline"
        inlined_lines[symbol] = 0 if "noinline" in builder.attributes else lines
    for symbol in recursive:
        unit.frames[symbol].check_stack()
