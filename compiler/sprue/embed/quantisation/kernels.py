"""Instances of `kernels.sprue`, made on demand and kept in this process and on disk."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sprue.backend.targets import host_target
from sprue.embed import builtins
from sprue.embed.arrays.kernels import data_offset
from sprue.embed.float_modes import in_default_modes
from sprue.types.scalars import F32, F64, I32, I64, I128, FloatType, IntType, Type

# It takes the number of elements, the index of the first, the layout, and then contiguous arrays.
Stretch = Callable[..., object]


class Scaling(NamedTuple):
    """What tells one kernel that quantises or dequantises from another."""

    is_quantising: bool
    source: Type
    target: Type
    scale: Type
    zero: Type | None
    arithmetic: FloatType
    has_rows: bool  # whether neighbouring elements have different scales
    is_packed: bool
    streams: bool = False  # store past the cache

    @property
    def code(self) -> Type:
        return self.target if self.is_quantising else self.source


def bits_of(type_: Type) -> int:
    return type_.bits if isinstance(type_, IntType | FloatType) else 8


def exact_float_for(type_: Type) -> FloatType:
    """The narrower of `f32` and `f64` that holds its values, or comes closest."""
    return F64 if bits_of(type_) > (32 if isinstance(type_, FloatType) else 16) else F32


def _element(spec: Scaling) -> str:
    types, shifted = [spec.source, spec.scale, spec.zero or spec.scale, spec.target], "shifted_" * bool(spec.zero)
    wide = exact_float_for(spec.arithmetic)
    exact = F64 if wide is F64 else exact_float_for(spec.code)
    if spec.is_quantising:
        kind = "float" if isinstance(spec.target, FloatType) else "integer"
        return f"to_{shifted}{kind}{[*types, spec.arithmetic, exact]}"
    difference = exact if isinstance(spec.code, FloatType) else {32: I64, 64: I128}.get(bits_of(spec.code), I32)
    return f"from_{shifted}code{[*types, spec.arithmetic, wide, difference]}"


def _scaling_text(spec: Scaling) -> str:
    source, target, zero = spec.source.name, spec.target.name, spec.zero or spec.scale
    text = f"""
        fn walk(layout: Layout, start: size, x: []const {source}, y: []{target}, s: []const {spec.scale},
                z: []const {zero}) {{
            {"by_rows" if spec.has_rows else "by_groups"}({_element(spec)}, layout, start, x, y, s, z);
        }}"""
    call = "walk(*layout, start, x[0..count], y[0..count]"
    if spec.is_packed:
        units = "nibbles" if bits_of(spec.code) == 4 else "pairs"
        packed = f"0..(count * {bits_of(spec.code)} + 7) div 8"
        if spec.is_quantising:
            call, target = f"packing(walk, pack_{units}, *layout, start, x[0..count], y[{packed}]", "u8"
        else:
            call, source = f"unpacking(walk, spread_{units}, *layout, start, x[{packed}], y[0..count]", "u8"
    return f"""{text}
        fn kernel(count: size, start: size, layout: *const Layout, x: *const {source}, y: *{target},
                  s: *const {spec.scale}, z: *const {zero}) {{
            {call}, s[0..layout.count], z[0..layout.count]);
        }}"""


def generics() -> str:
    return Path(__file__).with_suffix(".sprue").read_text("utf-8")


def _write(text: str, streams: bool) -> str:
    from sprue.check.program import check  # a cached kernel does without the compiler
    from sprue.embed.quantisation.wrappers import lower_builtin
    from sprue.syntax.source import Source

    program = check(Source("kernels.sprue", generics() + text))
    return str(lower_builtin(program, host_target().machine, data_offset(), streams).module)


@in_default_modes
def _load(text: str, streams: bool = False) -> Stretch:
    return builtins.load("quantisation", (text, streams, data_offset()), host_target(), lambda: _write(text, streams))


@cache
def scaling_kernel(spec: Scaling) -> Stretch:
    """Its arrays are the source, the target, the scales and the zero points; or, for lack of those, the scales."""
    return _load(_scaling_text(spec), spec.streams)


@cache
def measuring_kernel(source: Type, through: FloatType, has_rows: bool) -> Stretch:
    """It takes the source, all the scales so far, and `scale_code`'s shift."""
    bits = I32 if through is F32 else I64
    return _load(f"""
        fn kernel(count: size, start: size, layout: *const Layout, x: *const {source}, codes: *u8, shift: i64) {{
            {"measure_rows" if has_rows else "measure_groups"}{[source, through, bits]}(
                *layout, start, x[0..count], codes[0..layout.count], shift as {bits});
        }}""")
