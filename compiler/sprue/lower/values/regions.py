"""The regions of memory that generated code keeps apart.

They divide memory by where it lies, and never by its type, which unions, slices and casts can change. No pointer that
a program can take leads into a header. The runtime reaches headers by plain pointers, so its accesses have no region.
"""

from __future__ import annotations

from sprue.flow.memory import Home
from sprue.llvm.aliasing import Region, within
from sprue.llvm.ir import Value
from sprue.lower.units.frame import Frame
from sprue.types.composite import List

_DATA: Region = ("data",)


def data(frame: Frame, address: Value, home: Home | None = None) -> Value:
    """The address of a value. With no home, it may lie wherever a pointer can lead."""
    if frame.is_runtime:
        return address
    return within(_DATA if home is None else (*_DATA, home), address)


def text(frame: Frame, address: Value) -> Value:
    """The address of a string's bytes."""
    return address if frame.is_runtime else within((*_DATA, "text"), address)


def header_word(frame: Frame, address: Value, offset: int, items: List | None = None) -> Value:
    """The address of a word before an object, or in a list's own record."""
    return within(("header", (items, offset)), frame.builder.offset(address, offset))
