"""What a generated loop works on: its sequences and variables, where each is kept, and how it is filled and shown."""

from collections.abc import Callable
from typing import NamedTuple

from differential.model import numbers, values
from differential.model.machine import Part, Variable
from differential.model.values import SCALARS, Type
from differential.writing import constants
from differential.writing.draft import Expression, Statement, known, place, printing, sequence, variable

_COMMON = ("u8", "u8", "i16", "i32", "i32", "u32", "i64", "f32", "f32", "f32", "f64")
_SAMPLES = 13
_SPARE = 48  # elements past a view, so that another may begin so much later


def number(type_, whole):
    value = numbers.fitted(type_.name, whole)
    return known(constants.scalar_text(type_.name, value), type_, value)


def field(whole, index):
    return place(
        f"{whole.text}.f{index}", whole.type.parts[index], lambda env: Part(whole.locate(env), whole.type, index)
    )


class View:
    """A slice, in the model."""

    def __init__(self, items, start, length):
        self.items, self.start, self.length = items, start, length

    def __len__(self):
        return self.length

    def __getitem__(self, index):
        return self.items[range(self.start, self.start + self.length)[index]]

    def __setitem__(self, index, value):
        self.items[self.start + index] = value


class Sequence(NamedTuple):
    text: str
    name: str  # in the model
    element: Type
    kind: str  # "slice", "list" or "array"
    store: Expression  # the list or array that holds its elements
    size: Callable  # of the number of passes

    def at(self, index):
        def locate(env):
            return Part(Variable(env, self.name), self.store.type, index.run(env))

        return place(f"{self.text}[{index.text}]", self.element, locate)


class Scene:
    """A function runs the loop. It is given a count, slices, lists, and an instance under two names."""

    def __init__(self, draft):
        self.draft = draft
        self.counts = [draft.random.randrange(*span) for span in ((0, 18), (18, 72), (72, 210))]
        self.types = [self._any_number() for _ in range(3)]
        self.count = variable(draft.name("n"), values.SIZE)
        self.sequences = []
        self.parameters = {f"{self.count.text}: size": self.count.text}  # with the argument of each
        self.before = []  # the caller's statements
        self.locals, self.shown = [], []  # the function's declarations, and what it prints at its end
        self.statics = []
        self.fields = {"struct": [], "class": []}  # each is a name, a type and a first value
        self.owners = {kind: draft.name(kind.title()) for kind in self.fields}
        self.subclass = draft.name("Derived")
        self.methods = {}  # by the name of their type
        self.structs = []

    def _any_number(self):
        return SCALARS[self.draft.pick(_COMMON if self.draft.chance(0.7) else numbers.reference.TYPES[1:])]

    def number_type(self):
        return self.draft.pick(self.types) if self.draft.chance(0.8) else self._any_number()

    def struct_type(self):
        draft = self.draft
        if not self.structs or draft.chance(0.2):
            alike = [self.number_type()] * draft.pick((2, 3, 3, 4, 10))
            parts = alike if draft.chance(0.5) else [self.number_type() for _ in alike]
            self.structs.append(Type(draft.name("S"), "struct", parts=tuple(parts)))
        return draft.pick(self.structs)

    def sample(self, type_, is_tame=True):
        """A tame number fits almost any type, so that checked casts and lookups get far."""
        draft = self.draft
        if type_.kind == "struct":
            parts = [self.sample(each, is_tame) for each in type_.parts]
            return known(f"{type_}({', '.join(it.text for it in parts)})", type_, tuple(it.constant for it in parts))
        if type_.kind == "optional":
            content = self.sample(type_.element, is_tame)
            return known("none", type_, None) if draft.chance(0.3) else known(content.text, type_, (content.constant,))
        if type_.kind == "float" and not is_tame and draft.chance(0.4):
            return number(type_, draft.pick((float("nan"), -0.0, 0, -1)))
        if is_tame and type_ != values.BOOL:
            return number(type_, draft.random.randrange(40) + (draft.pick((0, 0, 0.5)) if type_.kind == "float" else 0))
        value = constants.scalar_value(draft.random, type_.name, [each.name for each in self.types])
        return known(constants.scalar_text(type_.name, value), type_, value)

    def variable(self, type_, first=None, homes=("local", "local", "local", "static", "struct", "class")):
        draft, name = self.draft, self.draft.name("v")
        first, home = first or self.sample(type_, draft.chance(0.7)), draft.pick(homes)
        result = variable(name, type_)
        if home in self.fields:
            self.fields[home].append((name, type_, first))
            result = result._replace(text=f"{'held' if home == 'struct' else 'shared'}.{name}")
        else:
            head = f"var {name}: {type_}" if home == "local" else name
            self.locals.append(Statement(f"{head} = {first.text};", lambda env: env.update({name: first.run(env)})))
        if home == "static":
            draft.declarations.append(f"static {name}: {type_};")
            self.statics.append(result)
        self.shown.append(result)
        return result

    def _fill(self, store, size, is_tame):
        """From a few samples, in an order with no short period, and with one stranger somewhere."""
        draft, element, name = self.draft, store.type.element, self.draft.name("samples")
        samples = [self.sample(element, is_tame) for _ in range(_SAMPLES)]
        samples.append(self.sample(element, draft.chance(0.5)))
        stranger, is_array = draft.random.randrange(250), store.type.kind == "array"
        draft.declarations.append(
            f"static {name}: [{len(samples)}]{element} = [{', '.join(it.text for it in samples)}];"
        )
        chosen = f"{name}[{self.order}(i, {stranger})]"
        step = f"{store.text}[i] = {chosen};" if is_array else f"{store.text}.push({chosen});"

        def run(env):
            order = (_SAMPLES if at == stranger else at * at // 7 % _SAMPLES for at in range(size.run(env)))
            env[store.text] = (tuple if is_array else list)(samples[at].constant for at in order)

        declared = "" if is_array else f"var {store.text}: {store.type}; "
        self.before.append(Statement(f"{declared}for i in 0..{size.text} {{ {step} }}", run))

    @property
    def order(self):
        return f"order_{self.draft.number}"

    def sequence(self, element, scale=1, extra=None, kinds=("slice", "slice", "list", "array"), is_tame=None):
        """It has `scale` elements for each pass, and some extra. It may share them with an earlier one."""
        draft, name, kind = self.draft, self.draft.name("a"), self.draft.pick(kinds)
        extra = draft.pick((8, 8, 8, 9, 11)) if extra is None else extra
        length = Expression(
            f"({self.count.text} * {scale} + {extra})", values.SIZE, lambda env: size(self.count.run(env))
        )

        def size(passes):
            return passes * scale + extra

        others = [it for it in self.sequences if (it.element, it.kind) == (element, kind) and it.size(999) >= size(999)]
        others = [it for it in others if kind != "array" and it.size(0) >= size(0)]
        if others and draft.chance(0.35):
            store = draft.pick(others).store
        elif kind == "array":
            store = variable(name, values.array(max(1, size(self.counts[-1])), element))
            draft.declarations.append(f"static {name}: {store.type};")
            length = number(values.SIZE, store.type.length)
        else:
            store = variable(draft.name("store"), values.list_of(element))
        if store not in [each.store for each in self.sequences]:
            spare = _SPARE * (kind == "slice")
            whole = Expression(f"{length.text} + {spare}", values.SIZE, lambda env: length.run(env) + spare)
            self._fill(store, whole, draft.chance(0.6) if is_tame is None else is_tame)
        made = Sequence(self._pass_on(name, kind, store, length), name, element, kind, store, size)
        self.sequences.append(made)
        return made

    def _pass_on(self, name, kind, store, length):
        """What the function calls the sequence."""
        if kind == "array":
            return name
        start = self.draft.pick((0, 0, 0, 1, 2, 3, 17, _SPARE))
        if kind == "slice":
            view = f"{store.text}[{start}..{start} + {length.text}]"
            self.parameters[f"{name}: []{store.type.element}"] = view
            self.before.append(
                Statement("", lambda env: env.update({name: View(store.run(env), start, length.run(env))}))
            )
            return name
        if self.draft.chance(0.3):
            self.fields["class"].append((name, store.type, store))
            return f"shared.{name}"
        self.parameters[f"{name}: {store.type}"] = store.text
        self.before.append(Statement("", lambda env: env.update({name: store.run(env)})))
        return name

    def showing(self):
        return printing(self.count, *self.shown)

    def _declare_types(self):
        def declare(head, name, members):
            self.draft.declarations.append(
                f"{head} {{ {''.join(f'{it}, ' for it in members)}{' '.join(self.methods.get(name, ()))} }}"
            )

        for type_ in self.structs:
            declare(f"struct {type_}", type_.name, [f"f{at}: {part}" for at, part in enumerate(type_.parts)])
        label = self.draft.pick(("str", "u8"))  # a struct that is counted is passed in another way
        for kind, name in self.owners.items():
            declare(f"{kind} {name}", name, [f"label: {label}", *(f"{it[0]}: {it[1]}" for it in self.fields[kind])])
        declare(f"class {self.subclass}: {self.owners['class']}", self.subclass, ())
        return '"x"' if label == "str" else "(0 as u8)"

    def statement(self, loop):
        """Declares all that the loop needs, and runs it once for each count."""
        draft, label, name = self.draft, self._declare_types(), self.draft.name("loop")

        def making(head, kind):
            firsts = ", ".join([label, *(first.text for _, _, first in self.fields[kind])])
            return Statement(
                f"{head}({firsts});", lambda env: env.update({it[0]: it[2].run(env) for it in self.fields[kind]})
            )

        base = self.owners["class"]
        body = sequence([making(f"var held = {self.owners['struct']}", "struct"), *self.locals, loop, self.showing()])
        parameters = {**self.parameters, f"shared: {base}": "shared", f"same: {base}": "shared"}
        arguments = ", ".join(f"@opaque({each})" for each in parameters.values())
        draft.declarations += [
            f"fn {name}({', '.join(parameters)}) {{ {body.text} }}",
            f"fn {self.order}(i: size, odd: size): size {{ if @opaque(i) == odd {{ return {_SAMPLES}; }} "
            f"return i * i div 7 % {_SAMPLES}; }}",
        ]
        call = Statement(f"{name}({arguments});", lambda env: body.run(env) and None)
        stores = {each.store.text: each.store for each in self.sequences}.values()
        once = sequence(
            [*self.before, making(f"let shared: {base} = new {self.subclass}", "class"), call, *map(printing, stores)]
        )

        def run(env):
            for count in self.counts:
                env[self.count.text] = count
                once.run(env)

        counts = ", ".join(number(values.SIZE, each).text for each in self.counts)
        return Statement(f"for {self.count.text} in @opaque([{counts}]) {{ {once.text} }}", run)
