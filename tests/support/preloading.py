"""Importing this does the work that every compilation starts with."""

import gc
import pkgutil
from importlib import import_module
from pathlib import Path

import sprue_runtime
from sprue.lower.units import library

for stage in ("check", "flow", "casts", "lower", "backend", "cli"):
    for module in pkgutil.walk_packages(import_module(f"sprue.{stage}").__path__, f"sprue.{stage}."):
        import_module(module.name)
for path in Path(sprue_runtime.__file__).parent.glob("*.sprue"):
    if "export fn" in path.read_text(encoding="utf-8"):
        library.functions_of(path.stem)
gc.freeze()
