"""A function's flow as text, for people and for tests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import assert_never

from sprue.flow import ops, walk
from sprue.flow.ops import Operation, Place
from sprue.types.constants import number_text
from sprue.types.declared import Bitstruct, Record, underlying
from sprue.types.scalars import STR, Number


def flow_text(function: ops.Function) -> str:
    printer = _Printer()
    parameters = ", ".join(f"{printer.name(each)}: {each.type}" for each in function.parameters)
    result = f" -> {printer.name(function.result)}: {function.result.type}" if function.result else ""
    return "\n".join([f"fn {_callee(function.variant)}({parameters}){result}", *printer.lines(function.body, 1)])


def _callee(variant: ops.Variant) -> str:
    return variant.function.name + (f" in {variant.anchor}" if variant.anchor else "")


class _Printer:
    def __init__(self) -> None:
        self._names: dict[object, str] = {}
        self._counts: dict[str, int] = {}

    def name(self, thing: ops.Temp | ops.Local | ops.Block) -> str:
        """`%` marks a temporary, and `$` a local."""
        if thing not in self._names:
            own = "" if isinstance(thing, ops.Block) else thing.name
            stem = ("%" if isinstance(thing, ops.Temp) else "$" if isinstance(thing, ops.Local) else "b") + own
            count = self._counts[stem] = self._counts.get(stem, 0) + 1
            self._names[thing] = stem if own and count == 1 else f"{stem}{'.' * bool(own)}{count}"
        return self._names[thing]

    def place(self, place: Place) -> str:
        match place:
            case ops.Temp() | ops.Local():
                return self.name(place)
            case ops.Const(type=type_, value=value):
                if isinstance(underlying(type_), Number):
                    return number_text(underlying(type_), value)
                return repr(value)[1:40] if type_ is STR else f"({type_}){repr(value)[:40]}"
            case ops.Global():
                return f"@{place.variable.name}"
            case ops.Field(owner=owner):
                assert isinstance(owner.type, Record | Bitstruct)
                return f"{self.place(owner)}.{owner.type.fields[place.index].name}"
            case ops.Element():
                notes = (f" by {self.name(place.measure)}" if place.measure else "") + " unchecked" * (not place.check)
                return f"{self.place(place.sequence)}[{self.place(place.index)}{notes}]"
            case ops.Pointee():
                return f"(*{self.place(place.pointer)})"
            case ops.Anchor():
                return f"({self.place(place.items)}[{self.place(place.index)}] at {self.place(place.offset)})"
        assert_never(place)

    def _verb(self, operation: Operation) -> str:
        kind = type(operation).__name__.lower()
        match operation:
            case ops.Write(replaces=True):
                return "replace"
            case ops.Release(is_empty=True):
                return "forget"
            case ops.Arithmetic(operator=operator) | ops.Compare(operator=operator):
                return operator
            case ops.Convert(step=step) | ops.Test(step=step):
                moves = " moving" * (isinstance(operation, ops.Convert) and operation.moves)
                return f"{kind} {step.op.name.lower()} to {step.target}{moves}"
            case ops.New():
                return f"new {operation.result.type}"
            case ops.Builtin():
                return operation.primitive.name
            case ops.Call():
                return f"call {_callee(operation.callee)}"
            case ops.VirtualCall():
                return f"call virtual {operation.method}"
            case ops.Block():
                return f"block {self.name(operation)}"
            case ops.Exit():
                return f"exit {self.name(operation.target)}"
        return kind

    def lines(self, body: Sequence[Operation], depth: int) -> Iterator[str]:
        indent = "  " * depth
        for operation in body:
            results = ", ".join(map(self.name, walk.results(operation)))
            arguments = ", ".join(map(self.place, [*walk.places(operation), *operation.operands]))
            if isinstance(operation, ops.If) and not operation.then:
                yield f"{indent}unless {arguments}"
                yield from self.lines(operation.otherwise, depth + 1)
                continue
            yield f"{indent}{results}{' = ' * bool(results)}{self._verb(operation)} {arguments}".rstrip()
            for index, inner in enumerate(walk.bodies(operation)):
                yield from [f"{indent}else"] if index and inner else []
                yield from self.lines(inner, depth + 1)
