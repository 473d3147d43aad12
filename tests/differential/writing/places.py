"""Fields and elements, and the paths that lead to them from variables."""

import re
from typing import NamedTuple

from differential.model import values
from differential.model.conversions import cast
from differential.model.machine import Part, temporary
from differential.model.numbers import Trap
from differential.model.values import Type
from differential.writing.draft import Expression, known, place

_VALUE_KINDS = ("array", "vector", "struct", "bitstruct", "overlay")
_OWNER_KINDS = ("list", "class")


class Path(NamedTuple):
    root: Expression
    type: Type
    is_mutable: bool
    steps: tuple = ()  # each is the type of a whole, and an index into it or the type that `as!` takes out of it

    def then(self, key):
        kind, is_cast = self.type.kind, isinstance(key, Type)
        is_mutable = kind in _OWNER_KINDS or (self.is_mutable and kind in _VALUE_KINDS)
        type_ = key if is_cast else values.part_type(self.type, key)
        return Path(self.root, type_, is_mutable, (*self.steps, (self.type, key)))

    def prefixes(self, root=None):
        """The paths to all that leads here, and this one. They may start from another name for the root."""
        found = [start(root or self.root)]
        for _, key in self.steps:
            found.append(found[-1].then(key))
        return found

    @property
    def is_temporary(self):
        """Whether it lies in a copy that a cast made."""
        for whole, key in reversed(self.steps):
            if isinstance(key, Type) or whole.kind in _OWNER_KINDS:
                return isinstance(key, Type)
        return False

    @property
    def kinds_passed(self):
        return {whole.kind for whole, _ in self.steps}


def start(root):
    return Path(root, root.type, root.is_mutable)


def below(draft, path):
    """The path, and those that go on from it to every field, and to one element of each sequence."""
    yield path
    type_ = path.type
    if type_.kind in values.SEQUENCE_KINDS:
        keys = [draft.random.randrange(type_.length) if type_.length else draft.pick((0, 0, 0, 1, 1, 2))]
    elif type_.kind == "optional":
        keys = [type_.element] if type_.element.kind in (*_OWNER_KINDS, "interface") else []
    elif type_.kind == "interface":
        keys = [each for each in draft.types if type_ in each.ancestors and each.kind in ("struct", "class")]
    else:
        keys = range(len(values.field_types(type_)))
    for key in keys:
        yield from below(draft, path.then(key))


def choose(draft, is_wanted):
    """Usually a path that overlaps one in use, so that a change to it matters."""
    if draft.in_use and draft.chance(0.85):
        used = draft.pick(draft.in_use[-3:])
        if overlapping := list(filter(is_wanted, [*used.prefixes(), *below(draft, used)])):
            return draft.pick(overlapping)
    roots = [each for each in draft.scope if not each.may_fold]
    paths = draft.need([path for root in roots for path in below(draft, start(root)) if is_wanted(path)])
    return draft.random.choices(paths, [1 + 2 * len(each.steps) for each in paths])[0]


def index_of(draft, number):
    """An index, which may have side effects."""
    type_ = draft.type_where(values.is_fixed_integer)
    return draft.grammar.disguise(draft, known(f"({number} as {type_})", type_, number))


def follow(draft, path, is_plain=False):
    """The path as an expression. Unless it is plain, it is in use from now on, and its indices may change it."""
    if not is_plain:
        draft.in_use.append(path)
    reached = path.root
    for whole, key in path.steps:
        if isinstance(key, Type):
            reached = draft.node(f"({{}} as! {key})", key, [reached], cast(whole, key, "checked").apply)
        elif whole.kind in values.SEQUENCE_KINDS:
            reached = element(draft, reached, known(str(key), values.I32, key) if is_plain else index_of(draft, key))
        else:
            reached = field(draft, reached, key)
    return reached


def holder(whole):
    """How to find what a part lies in. A value in a place is read late; all else is evaluated at once."""
    if whole.locate and whole.type.kind in _VALUE_KINDS:
        return whole.locate
    return lambda env: temporary(whole.run(env))


def before_dot(draft, whole):
    """A dot looks through a pointer."""
    pointer = re.fullmatch(r"\(\*(\w+)\)", whole.text)
    return pointer[1] if pointer and draft.chance(0.8) else whole.text


def _part(whole, text, type_, index_in):
    find = holder(whole)
    is_mutable = whole.type.kind in _OWNER_KINDS or (whole.is_mutable and whole.type.kind in _VALUE_KINDS)
    return place(text, type_, lambda env: Part(find(env), whole.type, index_in(env)), is_mutable)


def field(draft, whole, index):
    type_ = values.part_type(whole.type, index)
    if whole.may_fold:
        return draft.node(f"{{}}.m{index}", type_, [whole], lambda _, value: values.part(whole.type, value, index))
    return _part(whole, f"{before_dot(draft, whole)}.m{index}", type_, lambda _: index)


def element(draft, whole, index):
    type_ = values.part_type(whole.type, 0)
    if whole.may_fold:
        return draft.node("{}[{}]", type_, [whole, index], lambda _, *pair: values.part(whole.type, *pair))
    return _part(whole, f"{whole.text}[{index.text}]", type_, index.run)


def checked_location(env, target):
    location = target.locate(env)
    location.read()
    return location


def ranged(draft, whole, count):
    """The text of `whole[i..j]`, and a function that gives the sequence and the bounds."""
    first, find = draft.random.randint(0, (whole.type.length or count + 1) - count), holder(whole)
    low = index_of(draft, first) if first or draft.chance(0.7) else known("", values.I32, 0)
    high = index_of(draft, first + count)

    def run(env):
        location, start, stop = find(env), low.run(env), high.run(env)
        if stop > len(location.read()):
            raise Trap
        return location.read(), start, stop

    return f"{whole.text}[{low.text}..{high.text}]", run
