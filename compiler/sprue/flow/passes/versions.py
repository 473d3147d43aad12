"""Makes a piece of each nest of loops that gains from a newer CPU, so that it can be compiled for several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from sprue.conversions.plan import Op
from sprue.flow import ops, ownership, walk
from sprue.flow.effects import Effects
from sprue.flow.ops import Operation
from sprue.flow.passes.splitting import free_temps, named_locals
from sprue.flow.vectorise.shape import Obstacle, Shape
from sprue.primitives.records import Bits, Rounded
from sprue.types.composite import Optional, Vector
from sprue.types.declared import number_of, underlying
from sprue.types.layout import size_of
from sprue.types.scalars import F32, F64, FloatType, IntType, Type

_MOST_OPERATIONS = 500  # in a nest of several loops
_WIDEST_IN_ANY_CPU = 16  # bytes of a vector register
_SET_UP = (ops.Read, ops.Write, ops.Arithmetic, ops.Convert, ops.Builtin)


def _is_wide(type_: Type) -> bool:
    """Whether the CPU decides which registers a value is passed in."""
    type_ = underlying(type_)
    if isinstance(type_, Optional):
        return _is_wide(type_.element)
    return isinstance(type_, Vector) and size_of(type_) > _WIDEST_IN_ANY_CPU


def _gains(operation: Operation) -> bool:
    """The baseline has no instruction to round a float or count bits, no `fma`, and none for `f16` or `u64`."""
    if any(isinstance(underlying(each.type), Vector) for each in operation.operands):
        return True
    if isinstance(operation, ops.Convert) and operation.step.op is Op.NUMERIC:
        numbers = number_of(operation.step.source), number_of(operation.step.target)
        floats = [each for each in numbers if isinstance(each, FloatType)]
        has_u64 = any(isinstance(each, IntType) and each.bits == 64 and not each.signed for each in numbers[1:])
        return bool(floats) and (has_u64 or any(each not in (F32, F64) for each in floats))
    return isinstance(operation, ops.Builtin) and isinstance(operation.primitive.implementation, Rounded | Bits)


class _Outliner:
    def __init__(self, function: ops.Function, loops: Mapping[ops.Loop, Shape | Obstacle], effects: Effects) -> None:
        self.function, self.loops, self.effects = function, loops, effects
        self.uses = Counter(used for each in walk.operations(function.body) for used in walk.inputs(each))

    def _is_hot(self, loop: ops.Loop) -> bool:
        found = self.loops.get(loop)
        if isinstance(found, Shape) or (found and found.is_left_to_llvm):
            return True
        inside = list(walk.operations(loop.body))
        return not any(isinstance(each, ops.Loop | ops.Call | ops.VirtualCall) for each in inside) and any(
            map(_gains, inside)
        )

    def _can_outline(self, inside: Sequence[Operation]) -> bool:
        """What it calls is compiled for the baseline, which would look for a wide vector in other registers."""
        calls = [each for each in inside if ownership.runs_code(each, self.effects)]
        return not any(_is_wide(value.type) for each in calls for value in (*each.operands, *walk.results(each)))

    def _nests(self) -> Iterator[tuple[list[Operation], Operation]]:
        """Each outermost loop to outline, with the block that its exits end, and the list that holds that."""
        pending = [self.function.body]
        while pending:
            body = pending.pop()
            for operation in list(body):
                is_loop = isinstance(operation, ops.Loop) or (
                    isinstance(operation, ops.Block) and [type(each) for each in operation.body] == [ops.Loop]
                )
                inside = list(walk.operations([operation])) if is_loop else []
                loops = [each for each in inside if isinstance(each, ops.Loop)]
                if is_loop and not any(map(self._is_hot, loops)):
                    continue
                if (
                    is_loop
                    and not any(isinstance(each, ops.Block) and each.may_split for each in inside)
                    and (len(loops) == 1 or len(inside) <= _MOST_OPERATIONS)
                    and self._can_outline(inside)
                ):
                    yield body, operation
                else:
                    pending += walk.bodies(operation)

    def _first(self, body: list[Operation], end: int) -> int:
        """A piece takes along what sets its loop up, so that LLVM still knows where that starts and stops."""
        inner = Counter(used for each in walk.operations(body[end - 1 : end]) for used in walk.inputs(each))
        for start in range(end - 1, 0, -1):
            earlier = body[start - 1]
            is_plain = isinstance(earlier, _SET_UP) and not (
                isinstance(earlier, ops.Builtin) and earlier.primitive.may_trap
            )
            if not is_plain or end - start > 8 or any(inner[each] < self.uses[each] for each in walk.results(earlier)):
                return start
            inner.update(walk.inputs(earlier))
        return 0

    def run(self) -> None:
        for body, nest in self._nests():
            end = body.index(nest) + 1
            run = body[(start := self._first(body, end)) : end]
            inner = Counter(used for each in walk.operations(run) for used in walk.inputs(each))
            passed = [
                each
                for each in named_locals(run)
                if (inner[each] < self.uses[each] or each.is_addressed) and each is not self.function.result
            ]
            body[start:end] = [ops.Piece(nest.origin, None, free_temps(run), run, passed, has_versions=True)]


def outline_hot_loops(function: ops.Function, loops: Mapping[ops.Loop, Shape | Obstacle], effects: Effects) -> None:
    _Outliner(function, loops, effects).run()
