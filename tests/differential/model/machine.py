"""The state of a running program, and the locations in it.

A location is an owner and indices, never an address: each read or write finds it again, and checks its bounds again.
"""

from contextlib import contextmanager

from differential.model import layout, values
from differential.model.numbers import Trap, Unspecified
from differential.model.values import Tagged

_MOST_STEPS = 200
_LONGEST_LIST = 400


class NotConstant(Exception):
    """Folding has met a call."""


class Machine(dict):
    """The variables, each of which has a name of its own."""

    def __init__(self, is_folding=False):
        self.lines = []
        self.kinds = set()  # of the phrases that have run
        self.is_showing = False
        self._is_folding = is_folding
        self._running = set()
        self._steps = 0

    def spend(self):
        """Counts a call or a pass of a loop, since one that grows its own list may never end."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise Unspecified

    @contextmanager
    def calling(self, function):
        if self._is_folding:
            raise NotConstant
        self.spend()
        if function in self._running:  # it has only one set of variables
            raise Unspecified
        self._running.add(function)
        yield
        self._running.remove(function)


class Variable:
    def __init__(self, variables, name):
        self.variables, self.name = variables, name

    def read(self):
        return self.variables[self.name]

    def write(self, value):
        self.variables[self.name] = value


def temporary(value):
    return Variable({"": value}, "")


class BoxContent:
    def __init__(self, box):
        self.box = box

    def read(self):
        return self.box.content

    def write(self, value):
        _refuse_cycle(self.box, value)
        self.box.content = value


class Part:
    """A field or an element of what is at another location."""

    def __init__(self, whole, whole_type, index):
        self.whole, self.whole_type, self.index = whole, whole_type, index

    def read(self):
        return values.part(self.whole_type, self.whole.read(), self.index)

    def write(self, value):
        self.read()
        whole = self.whole.read()
        if overlaid := self._in_overlay():
            overlay, offset = overlaid
            old, new = overlay.read(), layout.encode(values.part_type(self.whole_type, self.index), value)
            overlay.write(old[:offset] + new + old[offset + len(new) :])
        elif self.whole_type.kind in ("list", "class"):
            _refuse_cycle(whole, value)
            (whole if self.whole_type.kind == "list" else whole.content)[self.index] = value
        else:
            self.whole.write(values.with_part(self.whole_type, whole, self.index, value))

    def _in_overlay(self):
        """The extern union that this lies in, if any, and how far in."""
        if self.whole_type.kind == "overlay":
            return self.whole, 0
        outer = isinstance(self.whole, Part) and self.whole._in_overlay()
        return outer and (outer[0], outer[1] + layout.offset_of(self.whole_type, self.index))


def push(items, value):
    _refuse_cycle(items, value)
    if len(items) >= _LONGEST_LIST:
        raise Unspecified
    items.append(value)


def _refuse_cycle(owner, value):
    """A cycle is never freed, which Valgrind would report."""
    if value is owner:
        raise Unspecified
    for part in (value.content,) if isinstance(value, Tagged) else value if isinstance(value, tuple | list) else ():
        _refuse_cycle(owner, part)


def without_traps(function):
    def guarded(*arguments):
        try:
            return function(*arguments)
        except Trap:
            raise Unspecified from None

    return guarded
