"""Gives a program a static of nested owners, for side effects to work on."""

from differential.model import values
from differential.model.conversions import implicit
from differential.model.values import SCALARS, STR, Type
from differential.writing import effects, places
from differential.writing.changes import storing
from differential.writing.declarations import declare_distinct, declare_enum, declare_record, plain_implementer
from differential.writing.draft import variable
from differential.writing.expressions import built


def _content(draft):
    """Plain values are as common as counted ones, since the compiler copies, holds and frees them differently."""
    style = draft.random.random()
    if style < 0.1:
        ratio = Type(draft.name("R"), "ratio", SCALARS[draft.pick(("u8", "i32", "i64"))])
        draft.declarations.append(f"distinct {ratio} = {ratio.element};")
        return ratio
    if style < 0.25:
        return declare_enum(draft) if draft.chance(0.4) else declare_distinct(draft, draft.pick((STR, values.I32)))
    return draft.pick((STR, STR, SCALARS["int"], SCALARS["i64"], SCALARS["i64"], *draft.types[-2:]))


def _list(_, inner):
    return [values.list_of(inner)]


def _array(draft, inner):
    return [values.array(draft.pick((2, 2, 3)), inner)]


def _record(draft, inner, kind, parents=()):
    parts = tuple(
        draft.random.sample([inner, draft.pick((STR, values.I32)) if values.is_counted(inner) else values.I32], 2)
    )
    return declare_record(draft, Type(draft.name(kind[0].upper()), kind, parts=parts, ancestors=parents), parents)


def _struct(draft, inner):
    return [_record(draft, inner, "struct")]


def _class(draft, inner):
    return [_record(draft, inner, "class")]


def _interface(draft, inner):
    interface = declare_record(draft, Type(draft.name("I"), "interface"))
    record = _record(draft, inner, draft.pick(("struct", "struct", "class")), (interface,))
    return [record, plain_implementer(draft, interface), interface] if draft.chance(0.3) else [record, interface]


_OWNERS = (_list, _list, _list, _list, _list, _array, _struct, _class, _class, _interface)


def add_static(draft):
    """Declares the static and its types, and gives the statement that fills it."""
    layers = [_content(draft)]
    values_first = draft.pick(
        ((), (), (_struct,), (_struct,), (_struct,), (_array,), (_array, _struct), (_struct, _array))
    )
    for wrap in (*values_first, *draft.random.choices(_OWNERS, k=draft.pick((1, 1, 2)))):
        layers += wrap(draft, layers[-1])
    if not values.has_zero(layers[-1]) or (layers[-1].kind == "struct" and draft.chance(0.7)):
        is_reference = layers[-1].kind in values.REFERENCE_KINDS
        layers.append((values.optional if is_reference and draft.chance(0.5) else values.list_of)(layers[-1]))
    own = [each for each in layers[1:] if each.kind in ("struct", "class")]
    draft.types = list(dict.fromkeys([*draft.types, *layers]))
    static = variable(draft.name("g"), layers[-1], is_mutable=True)
    draft.declarations.append(f"static {static.text}: {static.type};")
    value = built(draft, layers[-2] if static.type.kind == "optional" else static.type, 0)  # and never `none`
    value = draft.converted(value, static.type, implicit(value.type, static.type))
    draft.scope.append(static)
    draft.statics.append(static)
    paths = list(places.below(draft, places.start(static)))
    deepest = [max(paths, key=lambda path: len(path.steps))]
    if layers[0].kind == "ratio":
        effects.add_quotient_conversion(draft, layers[0], deepest)
    if own and draft.chance(0.5):
        effects.add_to_string(draft, draft.pick(own), deepest)
    return storing(f"{static.text} = {value.text};", static, value)
