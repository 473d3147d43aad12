"""Which vector loops an element-wise loop gets, and how many lanes each has. The choices are measured ones."""

from __future__ import annotations

from typing import NamedTuple

from sprue.casts import screens, x86
from sprue.conversions.explicit import step_can_fail
from sprue.conversions.plan import Step
from sprue.flow.vectorise.shape import Shape, Sides
from sprue.llvm.machine import Machine
from sprue.types.declared import number_of
from sprue.types.layout import size_of
from sprue.types.scalars import BF16, F16, F32, FloatType, IntType, Type


class Stage(NamedTuple):
    """Each hands over to the next at the first chunk that it cannot do, and the last to the scalar loop.

    The lanes of each divide those of the one before.
    """

    lanes: int
    is_screened: bool = False
    copies: int = 1  # of its body
    is_tail: bool = False  # for the passes that are too few for the stage before
    is_masked: bool = False  # it runs once, with a lane for each pass that is left
    steps_back: bool = False  # its last chunk ends at the last pass, and so repeats some
    sides: Sides | None = None  # it runs only if these fixed branches go these ways

    @property
    def loop_properties(self) -> tuple[str, ...]:
        """A short loop can take twice as long if its code straddles two cache lines."""
        unrolling = (
            f'!"llvm.loop.unroll.count", i32 {self.copies}' if self.copies > 1 else '!"llvm.loop.unroll.disable"'
        )
        return '!"llvm.loop.isvectorized", i32 1', unrolling, '!"llvm.loop.align", i32 64'


def stages_of(machine: Machine, shape: Shape) -> list[Stage]:
    stages = _for_any_path(machine, shape)
    return [first._replace(sides=sides) for first in stages[:1] for sides in shape.paths] + stages[1:]


def _tails(machine: Machine, shape: Shape, lanes: int) -> list[Stage]:
    if x86.has_avx512(machine):
        tail = Stage(min(lanes, 32), is_tail=True)
        return [tail] * (tail.lanes < lanes) + [tail._replace(is_masked=True)]
    last = Stage(4, is_tail=True, steps_back=_can_repeat(shape))
    return [Stage(8, is_tail=True)] * (machine.has("avx2") and lanes > 8) + [last]


def _can_repeat(shape: Shape) -> bool:
    """Whether a pass that runs again stores just the same, unless sequences overlap."""
    return not (shape.accumulators or shape.delays or shape.tables) and not any(
        each.is_pushed or each.is_compacted or (each.is_read and each.is_written) for each in shape.streams
    )


def _for_any_path(machine: Machine, shape: Shape) -> list[Stage]:
    widest = max(
        [size_of(type_) for step in shape.steps for type_ in (step.source, step.target)]
        + [stream.unit for stream in shape.streams if not shape.steps]
    )
    if not machine.has("avx2"):
        return [Stage(16), *_tails(machine, shape, 16)] if widest < 16 else []
    if widest == 16:
        return [Stage(8)]
    if shape.tables:
        return [Stage(16)]
    if any(stream.is_compacted for stream in shape.streams):
        return [Stage(16 if x86.has_avx512(machine) else 32)]
    lanes = _avx512_lanes(shape, widest) if x86.has_avx512(machine) else _avx2_lanes(machine, shape, widest)
    is_short = x86.has_avx512(machine) and lanes * widest <= 64 and len(shape.steps) == 1
    exact = Stage(lanes, copies=2 if is_short else 1)
    tail = _tails(machine, shape, lanes)
    if any(
        screens.has_screen(machine, number_of(each.source), number_of(each.target), each.mode) for each in shape.steps
    ):
        widest_screen = 64 if x86.has_avx512(machine) and _fills_bytes(shape) else 32
        return [Stage(16 if _is_crowded(machine, shape) else widest_screen, is_screened=True), exact, *tail]
    return [exact, *tail]


def _is_crowded(machine: Machine, shape: Shape) -> bool:
    """Whether 32 lanes of a stream would take all of AVX2's registers."""
    return not x86.has_avx512(machine) and any(stream.bytes_per_pass >= 16 for stream in shape.streams)


def _avx2_lanes(machine: Machine, shape: Shape, widest: int) -> int:
    """A mask of many lanes is packed into bytes and spread out again, and masks take up registers."""
    masked = [stream.unit for stream in shape.streams if stream.is_written_in_a_branch]
    if masked and max(masked) >= 4:
        return 4 if all(stream.unit >= 8 for stream in shape.streams) else 8
    if _is_crowded(machine, shape):
        return 16
    if masked:
        return 32  # the walk over its bits is mispredicted once a chunk
    return 16 if widest == 8 and any(map(step_can_fail, shape.steps)) else 32


def _avx512_lanes(shape: Shape, widest: int) -> int:
    """Joining the halves of a register costs a shuffle, which pays only where there is more to do with the whole."""
    if any(_is_narrow_float(step.target) for step in shape.steps):
        return 64 if _is_light(shape) and widest <= 4 and not any(map(step_can_fail, shape.steps)) else 32
    if any(number_of(step.target) is BF16 or _is_narrow_float(step.source) for step in shape.steps):
        return 32
    if any(map(step_can_fail, shape.steps)):
        return 8 if all(size_of(step.source) == size_of(step.target) == 8 for step in shape.steps) else 16
    if _fills_bytes(shape):
        return 64
    if any(map(_packs, shape.steps)):
        return 32
    if shape.accumulators:
        return 256 // max(4, widest)  # several registers, so that no addition waits for the last
    return 64 // max(2, widest)


def _is_narrow_float(type_: Type) -> bool:
    """Casts of these work in lanes of 16 bits, which should fill a register."""
    number = number_of(type_)
    return isinstance(number, FloatType) and number.is_narrow


def _is_light(shape: Shape) -> bool:
    """Whether it has few enough values to keep 64 lanes of each in registers."""
    return sum(stream.bytes_per_pass for stream in shape.streams) <= 24 and not shape.accumulators


def _fills_bytes(shape: Shape) -> bool:
    """Whether it packs four registers of `f32` into one of bytes."""
    return _is_light(shape) and any(number_of(step.source) is F32 and size_of(step.target) == 1 for step in shape.steps)


def _packs(step: Step) -> bool:
    source, target = number_of(step.source), number_of(step.target)
    is_float_to_int = isinstance(source, FloatType) and isinstance(target, IntType)
    return is_float_to_int or size_of(target) == 1 or (source is F32 and target is F16)
