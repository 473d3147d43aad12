"""Writes the statements in a loop: each pattern that the vectoriser knows, and near misses of it."""

from differential.loops.scene import field, number
from differential.loops.terms import Terms, compared, index_type, on_receiver, operated
from differential.model import values
from differential.model.numbers import Unspecified
from differential.model.values import BOOL, SIZE
from differential.writing.draft import Statement, sequence, variable

_LONGEST_LIST = 2000


def assignment(target, value, sign=""):
    def run(env):
        result = (operated(target, sign, value) if sign else value).run(env)
        target.locate(env).write(result)

    return Statement(f"{target.text} {sign}= {value.text};", run)


def binding(name, value, word="let"):
    return Statement(f"{word} {name} = {value.text};", lambda env: env.update({name: value.run(env)}))


def branch(test, then, otherwise=None):
    def run(env):
        return then.run(env) if test.run(env) else otherwise and otherwise.run(env)

    rest = f" else {{ {otherwise.text} }}" if otherwise else ""
    return Statement(f"if {test.text} {{ {then.text} }}{rest}", run)


class Bodies(Terms):
    def block(self, count, depth=1):
        usual = [self._store] * 6 + [self._accumulate, self._extreme, self._push, self._cursor, self._method] * 2
        rare = [self._bind, self._bind, self._hand_on, self._hand_on, self._scatter, self._channels, self._local_struct]
        nested = [self._branch, self._branch, self._leave, self._leave, self._unwrap] * bool(depth)
        with self.inside():
            return sequence([self.draft.pick(usual + rare + nested)() for _ in range(count)])

    def _sometimes(self, statement, probability=0.3):
        return branch(self.condition(), statement) if self.draft.chance(probability) else statement

    def _stored_type(self):
        scene, number_type = self.scene, self.scene.number_type()
        others = (scene.struct_type, scene.struct_type, lambda: values.optional(number_type), lambda: BOOL)
        return number_type if self.draft.chance(0.75) else self.draft.pick(others)()

    def _near_miss(self, changed):
        """Later statements may read it, which the pattern seldom allows."""
        if self.draft.chance(0.15):
            self.known.append(changed)

    def _store(self):
        draft = self.draft
        target = self.member() if draft.chance(0.12) else self.element(self._stored_type())
        sign = draft.pick("+-*") if target.type.kind in values.NUMBER_KINDS and draft.chance(0.2) else ""
        return assignment(target, self.value(target.type, draft.pick((0, 1, 1, 2))), sign)

    def _bind(self):
        value, name = self.value(self.scene.number_type()), self.draft.name("t")
        local, is_changed = variable(name, value.type), self.draft.chance(0.5)
        self.known.append(local)
        changes = [self._sometimes(assignment(local, self.value(value.type)), 0.8)] if is_changed else []
        return sequence([binding(name, value, "var" if is_changed else "let"), *changes])

    def _local_struct(self):
        value, name = self.value(self.scene.struct_type()), self.draft.name("t")
        local = variable(name, value.type)
        part = field(local, self.draft.random.randrange(len(value.type.parts)))
        target = part._replace(text=part.text.replace(name, f"(&{name})")) if self.draft.chance(0.3) else part
        changed = self._sometimes(assignment(target, self.value(part.type)))
        self.known.append(part)
        return sequence([binding(name, value, "var"), changed, assignment(self.element(value.type), local)])

    def _accumulate(self):
        draft, type_ = self.draft, self.scene.number_type()
        total, term = self.scene.variable(type_), self.value(type_)
        sign = draft.pick(("min", "max") * 4 + ("+",) if type_.kind == "float" else (*"+++-|^&", "min", "max"))
        self._near_miss(total)
        if sign.isalpha() or draft.chance(0.2):
            left, right = draft.random.sample([total, term], 2)
            return self._sometimes(assignment(total, operated(left, sign, right)))
        return self._sometimes(assignment(total, term, sign))

    def _extreme(self):
        draft, term = self.draft, self.leaf() if self.draft.chance(0.5) else self.value(self.scene.number_type())
        peak = self.scene.variable(term.type)
        left, right = draft.random.sample([peak, term], 2)
        kept = assignment(peak, term if draft.chance(0.9) else self.value(term.type))
        self._near_miss(peak)
        return branch(compared(left, draft.pick(("<", "<=", ">", ">=")), right), kept)

    def _hand_on(self):
        """A chain of values for the next pass, or a temporary that is declared outside the loop."""
        draft, type_ = self.draft, self.scene.number_type()
        chain = [self.scene.variable(type_) for _ in range(draft.pick((1, 1, 2, 3)))]
        if draft.chance(0.15):
            self.known.append(chain[0])
        first = [assignment(self.element(type_), operated(self.value(type_, 0), "-", chain[0]))] * draft.chance(0.7)
        sources = [*chain[1:], self.value(type_)]
        steps = [self._sometimes(assignment(*pair), 0.05) for pair in zip(chain, sources, strict=True)]
        self.known.append(draft.pick(chain))
        return sequence([*first, *(steps if draft.chance(0.8) else steps[::-1])])

    def _push(self):
        draft, type_ = self.draft, self._stored_type()
        items = self.scene.sequence(type_, 0, draft.pick((0, 0, 3)), ["list"])

        def pushing(value):
            def run(env):
                if len(env[items.name]) > _LONGEST_LIST:
                    raise Unspecified
                env[items.name].append(value.run(env))

            return Statement(f"{items.text}.push({value.text});", run)

        pushes = [pushing(self.value(type_)) for _ in range(draft.pick((1, 1, 1, 2, 3)))]
        return self._sometimes(sequence(pushes), 0.5 if len(pushes) == 1 else 0.1)

    def _cursor(self):
        draft, scene, type_ = self.draft, self.scene, self._stored_type()
        cursor = scene.variable(counted := index_type(draft), number(counted, draft.pick((0, 0, 0, 2))))
        width, value = draft.pick((1, 1, 1, 2)), self.value(type_)
        same = [each for each in scene.sequences if each.element == type_ and each.size(1) - each.size(0) >= width]
        target = draft.pick(same) if same and draft.chance(0.5) else scene.sequence(type_, width)
        steps = [assignment(target.at(cursor), value), assignment(cursor, number(counted, 1), "+")]
        steps = steps if draft.chance(0.8) else steps[::-1]
        self._near_miss(cursor)
        if draft.chance(0.1):
            return sequence([self._sometimes(each, 0.5) for each in steps])
        return self._sometimes(sequence(steps * width), 0.7 if width == 1 else 0.1)

    def _scatter(self):
        target = self.entry(self.scene.number_type())
        sign = self.draft.pick(("", "+", "+", "-", "*" if target.type.kind == "float" else "^"))
        return self._sometimes(assignment(target, self.value(target.type, 0), sign))

    def _channels(self):
        """The same steps for each of a few interleaved channels."""
        draft, scene, count = self.draft, self.scene, self.draft.pick((2, 3, 3, 4))
        channel = variable(draft.name("c"), self.position.type)
        index = operated(operated(self.position, "*", count), "+", channel)
        source, target = (scene.sequence(scene.number_type(), count).at(index) for _ in range(2))
        with self.inside(source, source, self.cast(channel, source.type), is_function=True):
            store = assignment(target, self.value(target.type, 2))

        def run(env):
            for at in range(count):
                env[channel.text] = at
                store.run(env)

        bounds = (number(channel.type, each).text for each in (0, count))
        return Statement(f"for {channel.text} in {'..'.join(bounds)} {{ {store.text} }}", run)

    def _method(self):
        """One that stores to its receiver, unless it returns early."""
        draft, (owner, whole, fields), name = self.draft, self.receiver(), self.draft.name("m")
        argument = self.value(self.scene.number_type(), 0)
        parameter = variable(draft.name("p"), argument.type)

        def write():
            target = draft.pick(fields)
            with self.inside(parameter, is_function=True):
                sign = draft.pick(("", "+")) if target.type.kind == "integer" else ""
                early = [branch(self.condition(), Statement("return;", lambda _: "return"))] * draft.chance(0.4)
                body = sequence([*early, assignment(target, self.value(target.type), sign)])

            def run(env):
                env[parameter.text] = argument.run(env)
                body.run(env)

            receiver = "self" if owner == self.scene.owners["class"] else "*self"
            return f"fn {name}({receiver}, {parameter.text}: {parameter.type}) {{ {body.text} }}", run

        return Statement(f"{whole.text}.{name}({argument.text});", on_receiver(whole, self.add_method(owner, write)))

    def _branch(self):
        return branch(self.condition(), self.block(1, 0), self.block(1, 0) if self.draft.chance(0.5) else None)

    def _unwrap(self):
        maybe, name = self.value(values.optional(self.scene.number_type())), self.draft.name("t")
        with self.inside(variable(name, maybe.type.element)):
            then = self.block(1, 0)
        otherwise = self._jump() if self.draft.chance(0.5) else self.block(1, 0)

        def run(env):
            content = maybe.run(env)
            env[name] = content and content[0]
            return (then if content else otherwise).run(env)

        return Statement(f"if let {name} = {maybe.text} {{ {then.text} }} else {{ {otherwise.text} }}", run)

    def _jump(self, words=("continue", "continue", "break", "return")):
        word = self.draft.pick(words)
        jump = Statement(f"{word};", lambda _: word)
        return sequence([self.scene.showing(), jump]) if word == "return" else jump

    def _leave(self):
        draft = self.draft
        if draft.chance(0.6):
            return branch(self.condition(), self._jump(["continue"]))
        late = compared(
            self.cast(self.position, SIZE), draft.pick(("==", ">")), number(SIZE, draft.random.randrange(150))
        )
        left = self.leaf()
        test = late if draft.chance(0.5) else compared(left, ">", number(left.type, 39))
        return branch(test, self._jump(["break", "return"]))
