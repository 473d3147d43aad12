"""`sprue.vectorize`, and what it returns."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy
from numpy import empty, may_share_memory, ndarray

from sprue.embed import float_modes
from sprue.embed.arrays.arguments import check_threads
from sprue.embed.arrays.workers import FEWEST_SHARED
from sprue.embed.functions import Function
from sprue.embed.ufuncs import dispatch
from sprue.embed.ufuncs.elementwise import Elementwise, is_scalar
from sprue.embed.ufuncs.loops import loop_for, trap_in
from sprue.embed.ufuncs.specs import Feed, LoopSpec
from sprue.embed.ufuncs.walks import Operand, Walk, row_strides
from sprue.syntax.diagnostics import count_of

_MOST_PLANS = 256
_NUMBERS = (float, int, numpy.generic)


class _QuickPlan(NamedTuple):
    run: Callable[..., Any]
    shape: tuple[int, ...]
    rows: int
    columns: int
    strides: list[int]


class Vectorized:
    """An exported function that applies to each element of its arguments, as a NumPy ufunc does."""

    nout = 1
    signature = identity = None

    def __init__(self, function: Function) -> None:
        self._function = function
        self._elementwise = Elementwise(function._instance, function.__name__)
        self._exchange_modes = float_modes.exchanger()
        self._quick_plans: dict[tuple[Any, ...], _QuickPlan | None] = {}
        self._dtype = self._elementwise.dtype
        self._encoders = self._elementwise.signature.encoders
        self.nin = len(self._encoders)
        self.nargs = self.nin + 1
        self.__name__, self.__doc__ = function.__name__, function.__doc__

    def __call__(self, /, *values: Any, out: Any = None, where: Any = True, threads: int | None = None) -> Any:
        if threads is not None:
            check_threads(threads)
        if where is True and len(values) == self.nin and (result := self._quickly(values, out)) is not None:
            return result
        if len(values) == self.nargs and out is None:
            values, out = values[:-1], values[-1]
        if len(values) != self.nin:
            raise TypeError(f"{self.__name__}() takes {count_of(self.nin, 'argument')}, but was given {len(values)}")
        if isinstance(out, tuple):
            if len(out) != 1:
                raise ValueError(f"out must be an array, or a tuple of one, not of {len(out)}")
            (out,) = out
        if overriders := dispatch.overriders((*values, out, where)):
            return self._dispatched(overriders, values, out, where, threads)
        result = self._elementwise.apply([*map(dispatch.unwrapped, values)], out, where, threads)
        return dispatch.wrapped(result, values) if out is None else out

    def _quickly(self, values: tuple[Any, ...], out: Any) -> Any:
        """The short cut of the usual small call, on contiguous arrays and numbers. It gives None for any other."""
        kinds: list[Any] = []
        operands: Sequence[Any] = values
        for value in values:
            if type(value) is ndarray and value.flags.c_contiguous:
                if out is not None and value is not out and (type(out) is not ndarray or may_share_memory(value, out)):
                    return None
                kinds += value.dtype, value.shape
            elif isinstance(value, _NUMBERS):
                kinds += None, None
                operands = ()
            else:
                return None
        try:
            plan = self._quick_plans[tuple(kinds)]
        except KeyError:
            if len(self._quick_plans) >= _MOST_PLANS:
                self._quick_plans.clear()
            plan = self._quick_plans[tuple(kinds)] = self._quick_plan(kinds[::2], kinds[1::2])
        if plan is None:
            return None
        run, shape, rows, columns, strides = plan
        if out is None:
            out = empty(shape, self._dtype)
        elif not (out.dtype == self._dtype and out.shape == shape and out.flags.carray):
            return None
        if (report := run(rows, columns, out, *(operands or self._encoded(values)), *strides)) != -1:
            raise trap_in(report, 0)
        return out

    def _encoded(self, values: tuple[Any, ...]) -> list[Any]:
        callers_modes = self._exchange_modes(0)
        try:
            return [each if type(each) is ndarray else self._encoders[n](each, []) for n, each in enumerate(values)]
        finally:
            self._exchange_modes(callers_modes)

    def _quick_plan(self, dtypes: list[Any], shapes: list[Any]) -> _QuickPlan | None:
        """If such arguments make one tile that needs no buffer."""
        elementwise = self._elementwise
        try:
            shape = numpy.broadcast_shapes(*(each for each in shapes if each is not None))
        except ValueError:
            return None
        if not shape or not 0 < math.prod(shape) < FEWEST_SHARED:
            return None
        types = [
            own if dtype is None else elementwise.type_for(number, dtype)
            for number, (dtype, own) in enumerate(zip(dtypes, elementwise.function.parameter_types, strict=True))
        ]
        samples: list[Operand] = [
            b"" if dtype is None else numpy.broadcast_to(empty(own, dtype), shape)
            for dtype, own in zip([self._dtype, *dtypes], [shape, *shapes], strict=True)
        ]
        walk = Walk(samples, is_guarded=False)
        if None in walk.supplies or len(walk.shape) > 2 or not walk.has_rows:
            return None
        feeds = tuple(map(Feed, types, filter(None, walk.supplies[1:])))
        loop = loop_for(elementwise.instance, LoopSpec(self.__name__, elementwise.result, feeds))
        rows, columns = [1, *walk.shape][-2:]
        strides = row_strides(walk.operands) if rows > 1 else []
        return None if loop.has_effects else _QuickPlan(loop.run, shape, rows, columns, strides)

    def _dispatched(self, overriders: list[Any], values: tuple[Any, ...], out: Any, where: Any, threads: Any) -> Any:
        scalars = {number: each for number, each in enumerate(values) if is_scalar(each)}
        scalars = {} if len(scalars) == len(values) else scalars
        arrays = [each for number, each in enumerate(values) if number not in scalars]
        options = ({} if out is None else {"out": (out,)}) | ({} if where is True else {"where": where})
        if (options or arrays[1:]) and any(map(dispatch.has_nullable_nulls, arrays)):
            raise ValueError(f"{self.__name__}() can take a DataFrame with missing values only alone; fill them")
        for number, value in enumerate(values):  # what is lazy would otherwise fail only when it is computed
            if number in scalars:
                float_modes.in_default_modes(self._elementwise.encoded)(number, value)
            elif dispatch.is_a(value, "dask.array", "Array"):
                self._elementwise.type_for(number, value.dtype)
        for overrider in overriders:
            # Dask would find the dtype by a call on made-up values, and it has threads of its own.
            is_dask = dispatch.is_a(overrider, "dask.array", "Array")
            bound = _Bound(self, scalars, threads or (1 if is_dask else None))
            extra = {"dtype": self._dtype} if is_dask else {}
            result = type(overrider).__array_ufunc__(overrider, bound, "__call__", *arrays, **options, **extra)
            if result is not NotImplemented:
                return result
        kinds = ", ".join(type(each).__name__ for each in overriders)
        raise TypeError(f"{self.__name__}() is not implemented for {kinds}: __array_ufunc__ returned NotImplemented")

    def __repr__(self) -> str:
        return f"<sprue vectorized {self.__doc__}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return vectorize, (self._function,)

    def __dask_tokenize__(self) -> object:
        """Dask would pickle it and load it again. Statics make two calls differ."""
        built = self._elementwise.instance.built
        return os.urandom(16) if built.has_statics else (tuple(built.recipe), self.__name__)


class _Bound:
    """What another library is given. It has the scalars, which pandas would turn into arrays of its own types."""

    nout = 1
    signature = identity = None

    def __init__(self, whole: Vectorized, scalars: Mapping[int, Any], threads: int | None) -> None:
        self.whole, self.scalars, self.threads = whole, scalars, threads
        self.nin = whole.nin - len(scalars)
        self.nargs = self.nin + 1
        self.__name__ = f"sprue.{whole.__name__}"  # pandas takes a ufunc that is named `add` for its own `+`

    def __call__(self, *arrays: Any, **options: Any) -> Any:
        rest = iter(arrays)
        values = [self.scalars[each] if each in self.scalars else next(rest) for each in range(self.whole.nin)]
        return self.whole(*values, *rest, **options, threads=self.threads)

    def __dask_tokenize__(self) -> object:
        return self.whole.__dask_tokenize__(), repr(self.scalars)


def vectorize(function: Function) -> Vectorized:
    """An `export fn` of numbers as a function of arrays, which behaves as a NumPy ufunc does.

    It broadcasts, takes `out`, `where` and `threads`, and dispatches to pandas, xarray and Dask. An array must convert
    to its parameter implicitly, under the rule set of the function's file. A trap raises `Trap`, with an `index`.
    """
    if not isinstance(function, Function):
        raise TypeError(f"function must be an `export fn` of a compiled module, not {type(function).__name__}")
    return Vectorized(function)


vectorize.__module__ = "sprue"  # the name that pickles keep
