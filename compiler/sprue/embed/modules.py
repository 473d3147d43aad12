"""`sprue.compile`, and the modules that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from sprue.embed.float_modes import in_default_modes
from sprue.embed.functions import Function
from sprue.embed.instances import Instance, build
from sprue.embed.recipes import Names, Recipe
from sprue.syntax.diagnostics import Diagnostic


class Module:
    """Compiled code. Each `export fn` is an attribute, and also an item; iterating gives their names."""

    __module__ = "sprue"

    def __init__(self, instance: Instance) -> None:
        self.__instance = instance
        self.__functions = {name: Function(instance, name) for name in instance.built.signatures}
        for name, function in self.__functions.items():
            if not name.startswith("__") and name not in dir(Module):
                vars(self).setdefault(name, function)

    @property
    def warnings(self) -> list[Diagnostic]:
        """The compiler's warnings, in source order."""
        return list(self.__instance.built.warnings)

    def __getattr__(self, name: str) -> Function:
        raise AttributeError(f"the module has no `export fn {name}`", name=name, obj=self)

    def __getitem__(self, name: str) -> Function:
        return self.__functions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.__functions)

    def __repr__(self) -> str:
        return f"<sprue module {self.__instance.built.recipe.name!r} exporting {', '.join(self) or 'nothing'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Module, (self.__instance,)


@in_default_modes
def compile(
    source: str,
    *,
    rules: str = "permissive",
    filename: str | os.PathLike[str] | None = None,
    libraries: Names = (),
    library_dirs: Names = (),
) -> Module:
    """Compile Sprue text for this CPU, and run its top-level statements.

    `rules` is the rule set of files that name none. `filename` is what messages call the text, and what its imports
    are relative to; it is not read. `libraries` and `library_dirs` are the `-l` and `-L` of `sprue run`.
    Raises CompileError, or Trap if a top-level statement traps.
    """
    path = None if filename is None else os.fsdecode(filename)
    return Module(
        Instance(build(Recipe(source, rules, path or "<string>", path).with_libraries(libraries, library_dirs)))
    )
