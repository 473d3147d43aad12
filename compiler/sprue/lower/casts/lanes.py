"""Cutting vectors apart and joining them."""

from __future__ import annotations

from collections.abc import Iterable

from sprue.lower import ir
from sprue.lower.ir import Builder, Value


def shuffle(builder: Builder, first: Value, second: Value, indices: Iterable[int]) -> Value:
    """Pick lanes from two vectors of one type, numbered through both."""
    picks = [f"i32 {index}" for index in indices]
    type_ = f"<{len(picks)} x {ir.lane_type(first.type)}>"
    return builder.emit(type_, f"shufflevector {first}, {second}, <{len(picks)} x i32> <{', '.join(picks)}>")


def reinterpret(builder: Builder, vector: Value, lanes: int, lane: str) -> Value:
    type_ = f"<{lanes} x {lane}>"
    return builder.emit(type_, f"bitcast {vector} to {type_}")
