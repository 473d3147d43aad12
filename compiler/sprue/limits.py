"""Bounds on input, well above real use, so that no program can exhaust the compiler."""

from __future__ import annotations

import sys
from _thread import RLock
from collections.abc import Iterator
from contextlib import contextmanager

SOURCE_BYTES = 8 << 20
NESTING = 256  # brackets and blocks
FIELD_NESTING = 16  # the braces of f-strings, one inside another
EXPRESSION_TOKENS = 50_000
EXPRESSION_DEPTH = 10_000  # operators applied one to the result of another
DEPENDENCY_DEPTH = 1_000  # declarations or imports that each need the next
TYPE_DEPTH = 256
TYPE_NAME = 10_000  # characters in the spelling of a generic or a function type, which can double at each level
INSTANCE_DEPTH = 128  # instances of generics that each need the next
INSTANCES = 20_000
CONSTANT_BITS = 1 << 16  # of a constant's numerator or denominator
CONSTANT_BYTES = 16 << 20  # of a constant string, array or struct
CONSTANT_PARTS = 1 << 20  # values in a constant array or struct, at any depth
TYPE_BYTES = 1 << 30  # of one type, and of all statics together
VECTOR_LANES = 256
BITSTRUCT_BYTES = 256
DIAGNOSTICS = 1_000

_FRAMES = 16 * EXPRESSION_DEPTH
_compiler_lock = RLock()


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for the stages to walk the deepest tree that the limits allow, one thread at a time."""
    with _compiler_lock:
        previous = sys.getrecursionlimit()
        sys.setrecursionlimit(max(previous, _FRAMES))
        try:
            yield
        finally:
            sys.setrecursionlimit(previous)
