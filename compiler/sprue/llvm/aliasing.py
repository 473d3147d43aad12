"""Addresses that know which part of memory they lie in, so that LLVM can tell accesses apart.

A region is a path of names. Two regions overlap only if one path begins with the other.
"""

from __future__ import annotations

from collections.abc import Hashable

from sprue.llvm.ir import Value

Region = tuple[Hashable, ...]
ANYWHERE: Region = ()


class _Located(Value):
    region: Region


def within(region: Region, address: Value) -> Value:
    """Every access through the result, or through an offset from it, must stay in the region."""
    located = _Located(*address)
    located.region = region
    return located


def region_of(address: Value) -> Region:
    return address.region if isinstance(address, _Located) else ANYWHERE


def common_region(first: Value, second: Value) -> Region:
    ours, theirs = region_of(first), region_of(second)
    while ours != theirs[: len(ours)]:
        ours = ours[:-1]
    return ours
