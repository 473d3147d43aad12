"""Writes the expressions in a loop. They have no effects but traps, so their order does not matter."""

from contextlib import contextmanager
from functools import partial

from differential.loops.scene import field, number
from differential.model import numbers, values
from differential.model.conversions import cast
from differential.model.values import BOOL, SCALARS, SIZE, Type
from differential.writing.draft import Expression, variable
from differential.writing.expressions import cast_template, or_none

_INDEX_TYPES = ("size", "size", "i32", "i32", "i64", "u32", "u8", "i16", "u16", "i8")


def applied(template, type_, meaning, *operands):
    def run(env):
        return meaning(*[each.run(env) for each in operands])

    return Expression(template.format(*(each.text for each in operands)), type_, run)


def operated(left, sign, right):
    """The right side may be a plain number."""
    right = number(left.type, right) if isinstance(right, int) else right
    template = f"{sign}({{}}, {{}})" if sign in ("min", "max") else f"({{}} {sign} {{}})"
    return applied(template, left.type, partial(numbers.binary, sign, left.type.name), left, right)


def compared(left, sign, right):
    def meaning(*pair):
        return int(numbers.COMPARISONS[sign](*(numbers.exact(left.type.name, each) for each in pair)))

    return applied(f"({{}} {sign} {{}})", BOOL, meaning, left, right)


def index_type(draft):
    return SCALARS[draft.pick(_INDEX_TYPES)]


class Terms:
    def __init__(self, scene):
        self.scene, self.draft = scene, scene.draft
        self.position = None  # an integer that follows the passes. A called function has none
        self.known = []  # the numbers in scope
        self.casts = []  # each with the rule sets that permit it. Not all end up in the program
        self.used = []  # elements that the loop has named

    @contextmanager
    def inside(self, *more, is_function=False):
        outer = self.position, self.known, self.used
        if is_function:
            self.position, self.known, self.used = None, [], []
        self.known, self.used = [*self.known, *more], list(self.used)
        try:
            yield
        finally:
            self.position, self.known, self.used = outer

    def cast(self, value, type_, form="as"):
        if value.type == type_ and form == "as":
            return value
        conversion = self.draft.need(cast(value.type, type_, "checked" if form == "optional" else form))
        template, meaning = cast_template(form, type_), partial(conversion.apply, None)
        self.casts.append((template.format(value.text), conversion.rules))
        if form in ("optional", "exact"):
            return applied(template, values.optional(type_), or_none(lambda each: (meaning(each),)), value)
        return applied(template, type_, meaning, value)

    # Places

    def index(self):
        """An index that follows the passes, and how many elements each pass needs."""
        draft, at = self.draft, self.position
        if draft.chance(0.15):
            at = self.cast(at, index_type(draft))
        style, near, scale = draft.random.random(), draft.pick((0, 0, 1, 2, 3)), draft.pick((2, 2, 3, 3, 4, 9))
        if style < 0.6:
            return at, 1
        if style < 0.68:
            return operated(at, "+", near), 1
        if style < 0.8:
            return operated(operated(at, "*", scale), "+", near), scale
        if style < 0.9:
            last = operated(self.cast(self.scene.count, at.type), "+", near + 3)
            return (operated(last, "-", at), 1) if style < 0.87 else (operated(operated(last, "-", at), "*", 2), 2)
        halved = operated(at, "*", draft.pick((1, 2, 2, 4)))
        return operated(operated(halved, "+", near), *draft.pick((("div", 2), (">>", 1)))), 2

    def element(self, type_):
        draft, scene = self.draft, self.scene
        again = [each for each in self.used if each.type == type_]
        if again and draft.chance(0.4):
            return draft.pick(again)
        index, scale = self.index()
        fitting = [each for each in scene.sequences if each.element == type_ and each.size(1) - each.size(0) >= scale]
        made = (draft.pick(fitting) if fitting and draft.chance(0.2) else scene.sequence(type_, scale)).at(index)
        self.used.append(made)
        return made

    def entry(self, type_):
        """An element of a table, at an index that the data decide."""
        draft = self.draft
        key = self.cast(self.element(draft.pick((SCALARS["f32"], self.scene.number_type()))), index_type(draft))
        key = operated(key, "&", draft.pick((3, 31, 63))) if draft.chance(0.6) else key
        return self.scene.sequence(type_, 0, draft.pick((64, 64, 256, 40))).at(key)

    def member(self):
        whole = self.element(self.scene.struct_type())
        return field(whole, self.draft.random.randrange(len(whole.type.parts)))

    # Values

    def leaf(self):
        draft, scene, style = self.draft, self.scene, self.draft.random.random()
        if self.known and (style < 0.35 or not self.position):
            return draft.pick(self.known[-4:])
        if style < 0.42:
            return self.counting()
        if style < 0.5:
            return self.member()
        if style < 0.54:
            return self.entry(scene.number_type())
        if style < 0.58:
            return self._fixed()
        return self.element(scene.number_type())

    def _fixed(self):
        """It is the same in every pass, unless a store reaches it."""
        scene = self.scene
        if scene.sequences and (chosen := self.draft.pick(scene.sequences)).element.kind in values.NUMBER_KINDS:
            return chosen.at(number(SIZE, self.draft.pick((0, 5))))
        return scene.variable(scene.number_type())

    def counting(self, depth=2):
        """Sums of the position, some of which wrap in a narrow type on the way."""
        draft = self.draft
        if not depth:
            return self.position
        left = self.cast(self.counting(depth - 1), index_type(draft))
        if draft.chance(0.4):
            return operated(left, draft.pick("+--"), self.cast(self.counting(depth - 1), left.type))
        return operated(left, draft.pick(("+", "*", "div", ">>", "<<")), draft.pick((1, 2, 3, 7)))

    def value(self, type_, depth=1):
        draft = self.draft
        if type_.kind == "struct":
            if self.position and draft.chance(0.3):
                return self.element(type_)
            parts = [self.value(each, 0) for each in type_.parts[:3]]
            parts += [self.cast(parts[0], each) for each in type_.parts[3:]]
            return applied(f"{type_}({', '.join(['{}'] * len(parts))})", type_, lambda *each: each, *parts)
        if type_.kind == "optional":
            return self._optional(type_.element, depth)
        if type_ == BOOL:
            return self.condition(depth)
        deeper = [self._arithmetic] * 4 + [self._unary, self._fallback, self._called, self._converted]
        return draft.pick([self._cast] * 3 + deeper * bool(depth))(type_, depth)

    def _cast(self, type_, depth):
        draft = self.draft
        source = self.value(self.scene.number_type(), depth - 1) if depth else self.leaf()
        forms = ("as", "as", "as", "checked", "checked", "saturate", "wrap", "bitcast")
        form = draft.pick([each for each in forms if cast(source.type, type_, each)])
        return self.cast(source, type_, form)

    def _arithmetic(self, type_, depth):
        draft = self.draft
        left = self.value(type_, depth - 1)
        sign = draft.pick(
            ("+", "-", "*", "min", "max", *(("/",) if type_.kind == "float" else ("&", "^", "div", ">>")))
        )
        if sign in ("div", ">>"):
            return operated(left, draft.pick(("div", "%") if sign == "div" else (">>", "<<")), draft.pick((1, 2, 3, 7)))
        return operated(left, sign, self.scene.sample(type_) if draft.chance(0.5) else self.value(type_, 0))

    def _unary(self, type_, depth):
        draft = self.draft
        sign = draft.pick(("-", "abs", *(numbers.ROUNDINGS if type_.kind == "float" else "~")))
        return applied(f"({sign}({{}}))", type_, partial(numbers.unary, sign, type_.name), self.value(type_, depth - 1))

    def _optional(self, type_, depth):
        draft = self.draft
        if self.position and draft.chance(0.2):
            return self.element(values.optional(type_))
        source = self.value(self.scene.number_type(), 0)
        if depth and draft.chance(0.3):
            return self._call(values.optional(type_), source)
        return self.cast(source, type_, draft.pick(("optional", "optional", "exact")))

    def _fallback(self, type_, depth):
        maybe, other = self.value(values.optional(type_), depth), self.value(type_, 0)
        return Expression(
            f"({maybe.text} orelse {other.text})", type_, lambda env: (maybe.run(env) or [other.run(env)])[0]
        )

    def _function(self, head, result, argument, fields=()):
        """The text of one that may return early, and what a call of it gives."""
        parameter = variable(self.draft.name("p"), argument.type)
        with self.inside(*fields, parameter, is_function=True):
            test, early, late = self.condition(0), self.value(result, 0), self.value(result, 0)

        def run(env):
            env[parameter.text] = argument.run(env)
            return (early if test.run(env) else late).run(env)

        body = f"{{ if {test.text} {{ return {early.text}; }} return {late.text}; }}"
        return f"{head}{parameter.text}: {parameter.type}): {result} {body}", run

    def _call(self, type_, argument):
        name = self.draft.name("f")
        written, run = self._function(f"fn {name}(", type_, argument, self.scene.statics)
        self.draft.declarations.append(written)
        return Expression(f"{name}({argument.text})", type_, run)

    def receiver(self):
        """The name of a type, a place of it, and its numbers as a method names them. An element is bound to `self`."""
        draft, scene, kind = self.draft, self.scene, self.draft.pick(("struct", "class", "element"))
        if kind == "element":
            whole = (self.entry if draft.chance(0.25) else self.element)(scene.struct_type())
            own = Expression("self", whole.type, None, locate=lambda env: env["self"])
            return whole.type.name, whole, [field(own, at) for at in range(len(whole.type.parts))]
        if draft.chance(0.5) or not any(type_.kind in values.NUMBER_KINDS for _, type_, _ in scene.fields[kind]):
            self.known.append(scene.variable(scene.number_type(), homes=[kind]))
        held = [variable(name, type_) for name, type_, _ in scene.fields[kind] if type_.kind in values.NUMBER_KINDS]
        whole = Expression("held" if kind == "struct" else draft.pick(("shared", "shared", "same")), None, None)
        return scene.owners[kind], whole, [each._replace(text=f"self.{each.text}") for each in held]

    def add_method(self, owner, write):
        """`write` gives its text and meaning. That of a class may be overridden, and then the second is the one run."""
        is_overridden = owner == self.scene.owners["class"] and self.draft.chance(0.15)
        made = {each: write() for each in (owner, self.scene.subclass)[: 1 + is_overridden]}
        for name, (written, _) in made.items():
            self.scene.methods.setdefault(name, []).append(written)
        return made.popitem()[1][1]

    def _called(self, type_, depth):
        draft = self.draft
        argument = self.value(self.scene.number_type(), depth - 1)
        if not self.position or draft.chance(0.5):
            return self._call(type_, argument)
        (owner, whole, fields), name = self.receiver(), draft.name("m")
        head = f"fn {name}({'*' * (owner != self.scene.owners['class'] and draft.chance(0.4))}self, "
        method = self.add_method(owner, lambda: self._function(head, type_, argument, fields))
        return Expression(f"{whole.text}.{name}({argument.text})", type_, on_receiver(whole, method))

    def _converted(self, type_, depth):
        """Through a conversion of the program's own."""
        draft = self.draft
        wrapper, content = Type(draft.name("W"), "struct"), self.value(self.scene.number_type(), depth - 1)
        name = draft.name("p")
        with self.inside(variable(name, content.type)._replace(text=f"{name}.f0"), is_function=True):
            result = self.value(type_, 1)
        draft.declarations += [
            f"struct {wrapper} {{ f0: {content.type} }}",
            f"explicit fn({name}: {wrapper}): {type_} {{ return {result.text}; }}",
        ]

        def run(env):
            env[name] = content.run(env)
            return result.run(env)

        return Expression(f"({wrapper}({content.text}) as {type_})", type_, run)

    def condition(self, depth=1):
        draft = self.draft
        if depth and draft.chance(0.2):
            left, right, is_and = self.condition(0), self.condition(0), draft.chance(0.5)
            return Expression(
                f"({left.text} {'and' if is_and else 'or'} {right.text})",
                BOOL,
                lambda env: right.run(env) if left.run(env) == is_and else int(not is_and),
            )
        left = self.leaf()
        right = self.scene.sample(left.type) if draft.chance(0.8) else self.value(left.type, 0)
        return compared(left, draft.pick(("<", "<=", ">", ">=", "<", ">", "!=", "==")), right)


def on_receiver(whole, method):
    def run(env):
        if whole.locate:
            env["self"] = whole.locate(env)
            env["self"].read()  # its bounds are checked even if the method never uses it
        return method(env)

    return run
