"""Writes casts through a narrow type, and casts with a rounding."""

import numpy

from differential.model import numbers
from differential.model.values import F64, SCALARS
from differential.writing.draft import Expression, noting, printing, sequence
from differential.writing.expressions import expression
from support import formats


def _rounded(draft):
    """The result ends as an `f64`, which holds it exactly. Every rule set permits these forms."""
    source = draft.pick(("f32", "f64", "bf16", draft.pick(formats.OTHERS)))
    value, hops = expression(draft, SCALARS[source], 1), []
    text, last = value.text, source
    for target in (draft.pick(("f16", "bf16", "f32", *formats.NARROW)) for _ in range(draft.pick((1, 1, 2)))):
        word = draft.pick(formats.ROUNDINGS)
        may_overflow = (
            last != "bool" and last not in formats.FORMATS and target in formats.FORMATS and draft.chance(0.5)
        )
        text = f'@{"round" if may_overflow else "saturate"}({target}, {text}, "{word}")'
        hops.append((last, target, "as" if may_overflow else "saturate", word))
        last = target

    def run(env):
        bits = formats.patterns(source, [value.run(env) % 2 ** numbers.width(source)])
        for before, after, mode, rounding in hops:
            bits = formats.convert(before, after, bits, mode, rounding)[0]
        return int(formats.numbers(last, bits).astype("f8").view(numpy.uint64)[0])

    return Expression(f"({text} as f64)", F64, run)


def roundings(draft, _):
    return noting("rounding", sequence([printing(_rounded(draft)) for _ in range(3)]))
