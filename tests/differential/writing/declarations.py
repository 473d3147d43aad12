"""Gives a program its types: a few scalars, and families of types that convert to each other."""

from random import Random

from differential.model import layout, numbers, values
from differential.model.machine import without_traps
from differential.model.values import (
    ANY,
    ANYFAULT,
    BOOL,
    CHAR,
    NUMBER_KINDS,
    SCALAR_KINDS,
    SCALARS,
    STR,
    TYPEID,
    Type,
)
from differential.writing import constants
from differential.writing.draft import MEMBERS, stem
from differential.writing.expressions import expression, in_context
from differential.writing.functions import function, parameter, returning


def add_types(draft, family_count):
    draft.types += draft.random.sample(list(SCALARS.values()), 3)
    for family in draft.random.sample(_FAMILIES, family_count):
        draft.types += family(draft)
    draft.types = list(dict.fromkeys(draft.types))


def _some(draft):
    """Usually the latest kind of type, so that families nest."""
    return draft.pick(draft.types[-3:] if draft.chance(0.7) else draft.types)


def _number(draft):
    return draft.type_where(lambda each: each.kind in NUMBER_KINDS)


def _fixed(draft):
    return draft.type_where(lambda each: each.kind in SCALAR_KINDS and each.name not in numbers.UNBOUNDED)


def _other_sign(type_):
    return SCALARS.get({"i": "u", "u": "i"}.get(type_.name[0], "") + type_.name[1:], type_)


def _with_parts(draft, letter, kind, parts, **details):
    """Every third one is an instance of a generic, whose parameter is the type of its first part."""
    name = draft.name(letter)
    if Random(name).random() < 1 / 3:
        draft.declarations.append(f"type Used{name} = {name}[{parts[0]}];")  # or it might never be checked
        name = f"{name}[{parts[0]}]"
    return Type(name, kind, parts=parts, **details)


def _as_declared(type_):
    """Its name and its parts."""
    return (f"{stem(type_)}[T]", ("T", *type_.parts[1:])) if "[" in type_.name else (type_.name, type_.parts)


def declare_record(draft, type_, parents=(), inherited=0):
    """Declares a struct, a class or an interface, which can gain methods later."""
    name, parts = _as_declared(type_)
    fields = "".join(f"m{index}: {part}, " for index, part in enumerate(parts) if index >= inherited)
    heading = f"{type_.kind} {name}{': ' * bool(parents)}{', '.join(map(str, parents))}"
    draft.declarations.append(f"{heading} {{ {'inline ' * type_.is_inline}{fields}{MEMBERS}{stem(type_)} }}")
    return type_


def declare_distinct(draft, base, is_inline=False, parents=()):
    type_ = Type(draft.name("D"), "distinct", base, is_inline=is_inline, ancestors=parents)
    heading = f"{'inline ' * is_inline}{type_}{': ' * bool(parents)}{', '.join(map(str, parents))}"
    draft.declarations.append(f"distinct {heading} = {base} {{ {MEMBERS}{type_} }}")
    return type_


def declare_enum(draft, parents=()):
    backing = draft.type_where(lambda each: values.is_fixed_integer(each) and each != CHAR)
    members = tuple({constants.scalar_value(draft.random, backing.name, []): None for _ in range(4)})
    enum = Type(draft.name("E"), "enum", backing, parts=members, ancestors=parents)
    listed = "".join(f"M{index} = {value}, " for index, value in enumerate(members))
    draft.declarations.append(f"enum {enum}: {', '.join(map(str, (backing, *parents)))} {{ {listed}{MEMBERS}{enum} }}")
    return enum


def plain_implementer(draft, interface):
    if draft.chance(0.5):
        return declare_enum(draft, (interface,))
    return declare_distinct(draft, draft.pick((STR, _number(draft))), parents=(interface,))


def _boxes(_):
    return [values.list_of(ANY), values.optional(ANY), ANY]


def _strings(_):
    return [STR, values.optional(STR), SCALARS["int"]]


def _optionals(draft):
    once = [values.optional(each) for each in draft.types[-4:]]
    return once + [values.optional(each) for each in once[-2:] if draft.chance(0.5)]


def _type_ids(_):
    return [TYPEID, values.optional(TYPEID)]


def _extern_unions(draft):
    """The first field is all the bytes."""

    def number():
        return SCALARS[draft.pick(("u8", "i8", "u16", "i32", "u32", "f32", "i64", "f64", "u128"))]

    maybe = values.optional(number())
    padded = Type(draft.name("S"), "struct", parts=(number(), draft.pick((number(), number(), maybe))))
    overlay = Type(draft.name("X"), "overlay", parts=(padded, draft.pick((maybe, values.array(2, padded))), number()))
    overlay.parts = (values.array(layout.size_of(overlay) // 8 + 1, SCALARS["u64"]), *overlay.parts)
    declare_record(draft, padded)
    fields = ", ".join(f"m{index}: {part}" for index, part in enumerate(overlay.parts))
    draft.declarations.append(f"extern union {overlay} {{ {fields} }}")
    return [*overlay.parts[1:], overlay]


def _arrays(draft):
    length, number = draft.pick((1, 2, 4)), _fixed(draft)
    elements = number, _other_sign(number), _some(draft)
    return [number, values.vector(length, number), *(values.array(length, each) for each in elements)]


def _vectors(draft):
    length = draft.pick((1, 2, 2, 3, 4, 4, 8))
    return [values.vector(length, _fixed(draft)) for _ in range(3)]


def _lists(draft):
    return [values.list_of(_some(draft)), values.list_of(draft.pick((STR, SCALARS["int"], _number(draft))))]


def _distinct(draft):
    types = [declare_distinct(draft, _number(draft), is_inline) for is_inline in (False, True)]
    wrappers = (values.array, values.vector) if types[0].element.name not in numbers.UNBOUNDED else (values.array,)
    wrapped = [draft.pick(wrappers)(2, each) for each in (types[0], types[0].element) if draft.chance(0.5)]
    return [*wrapped, types[1].element, *types]


def _distinct_composite(draft):
    base = draft.pick([STR, *(each for each in draft.types if each.kind in ("array", "struct", "union", "list"))])
    return [base, declare_distinct(draft, base)]


def _structs(draft):
    inner = _with_parts(draft, "S", "struct", (_number(draft), _some(draft)), is_inline=draft.chance(0.6))
    outer = _with_parts(draft, "S", "struct", (inner, draft.pick((STR, _some(draft)))), is_inline=True)
    return [inner.parts[0], declare_record(draft, inner), declare_record(draft, outer)]


def _enums(draft):
    enum = declare_enum(draft)
    return [enum.element, enum, values.optional(enum)]


def _bitstructs(draft):
    backing, parts, shift = SCALARS[draft.pick(("u8", "u16", "u32", "u64"))], [], 0
    if draft.chance(0.4):
        backing = values.array(draft.pick((1, 2, 3, 3, 5, 7, 8, 11, 16)), SCALARS[draft.pick(values.BYTES)])
    width = 8 * layout.size_of(backing)
    for _ in range(3):
        type_ = SCALARS[draft.pick(("bool", "u8", "i8", "u16", "i32", "i64"))]
        bits = draft.random.randint(1, min(numbers.width(type_.name), width // 3))
        parts.append((type_, shift, bits))
        shift += bits
    bitstruct = Type(draft.name("B"), "bitstruct", backing, parts=tuple(parts))
    listed = ", ".join(f"m{index}: {type_} : {bits}" for index, (type_, _, bits) in enumerate(parts))
    draft.declarations.append(f"bitstruct {bitstruct}: {backing} {{ {listed} }}")
    return [parts[1][0], backing, values.array(width // 8, CHAR), bitstruct]


def _faults(draft):
    faults = [Type(draft.name("F"), "fault", parts=(0, 1)) for _ in range(2)]
    draft.declarations += [f"fault {each} {{ M0, M1 }}" for each in faults]
    return [*faults, values.optional(faults[0]), ANYFAULT]


def _unions(draft):
    candidates = dict.fromkeys(each for each in (*draft.types, STR, BOOL) if each.kind not in ("optional", "distinct"))
    first, second, third = draft.random.sample(list(candidates), 3)
    inner = _with_parts(draft, "U", "union", (first, second))
    outer = _with_parts(draft, "U", "union", (third, inner))
    draft.declarations += [
        f"union {name} {{ {', '.join(map(str, parts))} }}" for name, parts in map(_as_declared, (inner, outer))
    ]
    return [first, second, third, inner, outer]


def _computed(draft, given, result, value_of=in_context):
    """A function that works its result out from one parameter."""
    with draft.function(given.inside):
        return function([given], returning(value_of(draft, result, 1)))


def _user_defined(draft):
    wrapper = Type(draft.name("W"), "struct", parts=(draft.pick((STR, _number(draft), _number(draft))),))
    source, whole, target = parameter(draft, _number(draft)), parameter(draft, wrapper), _number(draft)

    def wrapped(draft, _, depth):
        return draft.node(
            f"{wrapper}({{}})", wrapper, [expression(draft, wrapper.parts[0], depth)], lambda _, it: (it,)
        )

    making, giving = _computed(draft, source, wrapper, wrapped), _computed(draft, whole, values.optional(target))
    wrapper.made_from, wrapper.gives = (source.type, without_traps(making.call)), (target, without_traps(giving.call))
    draft.declarations += [
        f"implicit fn({source}): {wrapper} {making.body}",
        f"explicit fn({whole}): ?{target} {giving.body}",
    ]
    return [source.type, values.optional(target), values.optional(wrapper), declare_record(draft, wrapper)]


def _classes(draft):
    result = _number(draft)
    parent = Type(draft.name("I"), "interface", method=(result, None))
    child = Type(draft.name("I"), "interface", ancestors=(parent,), method=(result, None))
    base = _with_parts(draft, "C", "class", (_some(draft),), ancestors=(parent,))
    heir = Type(draft.name("C"), "class", parts=(*base.parts, STR), ancestors=(base, child, parent))
    boxed = _with_parts(draft, "S", "struct", (_some(draft), _number(draft)), ancestors=(child, parent))
    draft.members.append((declare_record(draft, parent), f"fn get(self): {result};"))
    declare_record(draft, child, [parent])
    declare_record(draft, base, [parent])
    declare_record(draft, heir, [base, child], inherited=1)
    declare_record(draft, boxed, [child])
    plain = plain_implementer(draft, parent)
    for owner in (base, heir, boxed, plain):
        getter = _computed(draft, parameter(draft, owner, "self"), result)
        owner.method = result, getter.call
        draft.members.append((owner, f"fn get(self): {result} {getter.body}"))
    return [result, ANY, plain, boxed, child, values.optional(heir), heir, base, parent]


_FAMILIES = (
    *(_strings, _optionals, _arrays, _vectors, _lists, _distinct, _distinct_composite, _structs),
    *(_enums, _bitstructs, _faults, _unions, _user_defined, _classes, _boxes, _type_ids, _extern_unions),
)
