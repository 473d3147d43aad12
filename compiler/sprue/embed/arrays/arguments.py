"""Checks that the functions on arrays share. A refusal names the argument."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy

from sprue.embed.arrays.plans import sprue_type
from sprue.types.scalars import Type


@contextmanager
def naming(argument: str) -> Iterator[None]:
    """Says which argument a refusal is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{argument}: {error}") from None


@lru_cache(maxsize=256)
def type_of(argument: str, dtype: numpy.dtype[Any]) -> Type:
    with naming(argument):
        return sprue_type(dtype, "to" if argument in ("dtype", "packed", "out") else "from")


def is_python(values: Any) -> bool:
    """Whether it holds only Python's numbers, which have no dtype."""
    if isinstance(values, list | tuple):
        return all(map(is_python, values))
    return isinstance(values, int | float | range) and not isinstance(values, numpy.generic)


def check_threads(threads: object) -> None:
    if isinstance(threads, bool) or not isinstance(threads, int | numpy.integer):
        raise TypeError(f"threads must be an integer or None, not {type(threads).__name__}")
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
