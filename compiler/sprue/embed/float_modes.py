"""Undoes, for the length of a call, a rounding mode or flush-to-zero that another library has set.

Those change what Python, NumPy and LLVM compute as much as what compiled code does.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from sprue.backend.targets import host_target
from sprue.embed import builtins

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_libm = ctypes.PyDLL("libm.so.6")
_Environment = ctypes.c_uint64 * 8  # larger than any `fenv_t`
_FE_DFL_ENV = ctypes.c_void_p(-1)


def in_default_modes(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    @wraps(function)
    def call(*positional: _Parameters.args, **named: _Parameters.kwargs) -> _Result:
        callers = _Environment()
        _libm.fegetenv(callers)
        try:
            _libm.fesetenv(_FE_DFL_ENV)
            return function(*positional, **named)
        finally:
            _libm.fesetenv(callers)

    return call


def _write_exchange() -> str:
    from sprue.llvm.module import Module
    from sprue.lower.abi import float_modes, python

    builder, (wanted,) = python.define_builtin(Module(host_target().machine), builtins.SYMBOL, 1)
    previous = float_modes.exchange(builder, builder.call(python.TO_NUMBER, [wanted]))
    builder.ret(builder.call(python.FROM_NUMBER, [previous]))
    return str(builder.module)


@cache
@in_default_modes
def exchanger() -> Callable[[int], int]:
    """For calls too short to bear `in_default_modes`: it sets the modes and returns those before. The default is 0."""
    return builtins.load("exchange_modes", (), host_target(), _write_exchange)
