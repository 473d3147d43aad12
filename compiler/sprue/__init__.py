"""Sprue: a compiled language in which every type conversion has one defined result on every CPU."""

__version__ = "0.1.0"
# The functions on arrays are left out so that `from sprue import *` works without NumPy.
__all__ = ["Caller", "CastError", "CompileError", "Diagnostic", "Function", "Module", "Trap", "compile", "evaluate"]

TYPE_CHECKING = False  # importing `typing` would slow every command down
if TYPE_CHECKING:
    from sprue.backend.callers.chains import Caller
    from sprue.embed.arrays.cast import cast as cast
    from sprue.embed.errors import CastError, Trap
    from sprue.embed.evaluation import evaluate
    from sprue.embed.functions import Function
    from sprue.embed.modules import Module, compile
    from sprue.embed.quantisation.linear import dequantize as dequantize
    from sprue.embed.quantisation.linear import quantize as quantize
    from sprue.embed.quantisation.microscaling import block_scales as block_scales
    from sprue.embed.ufuncs.ufunc import vectorize as vectorize
    from sprue.syntax.diagnostics import CompileError, Diagnostic
else:
    _HOMES = {
        "Caller": "backend.callers.chains",
        "CastError": "embed.errors",
        "CompileError": "syntax.diagnostics",
        "Diagnostic": "syntax.diagnostics",
        "Function": "embed.functions",
        "Module": "embed.modules",
        "Trap": "embed.errors",
        "block_scales": "embed.quantisation.microscaling",
        "cast": "embed.arrays.cast",
        "compile": "embed.modules",
        "dequantize": "embed.quantisation.linear",
        "evaluate": "embed.evaluation",
        "quantize": "embed.quantisation.linear",
        "vectorize": "embed.ufuncs.ufunc",
    }

    def __getattr__(name):
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module 'sprue' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"sprue.{_HOMES[name]}"), name)
        return value

    def __dir__():
        from importlib.util import find_spec

        # `help(sprue)` fetches every name that is listed.
        return sorted({*globals(), *(_HOMES if find_spec("numpy") else __all__)})
