"""The narrow floats to and from text, and unbounded integers into them and with each rounding."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy

from sprue.conversions.fold import Failed, fold
from sprue.conversions.modes import Mode
from sprue.conversions.plan import Op, Step
from sprue.types import exact
from sprue.types.scalars import BUILTIN_TYPES, STR
from support import formats
from support.forking import forked_sprue
from support.formats import NARROW_FLOATS, ROUNDINGS

SPECIAL_TEXTS = ("inf", "-inf", "nan", "0", "-0", "1e-999", "-1e-999", "1e999", "1e-320", "1e300")


def read(name, texts):
    """Each text's bits, or None."""
    finite = [Fraction(text) for text in texts if text[-1] not in "fn" and Fraction(text)]
    results = zip(*formats.convert_numbers(numpy.array(finite, object), True, name, "checked"), strict=True)
    for text in texts:
        if text[-1] in "fn" or not Fraction(text):
            (bits,), (fits,) = formats.convert_numbers(numpy.array([float(text)]), True, name, "checked")
        else:
            bits, fits = next(results)
        yield int(bits) if fits else None


def beside_each_tie(name):
    rungs = formats.ladder(name)
    with localcontext(prec=200):
        for number, tie in enumerate(map(Decimal, (rungs[:-1] + rungs[1:]) / 2)):
            gap = tie.scaleb(-(17, 18, 30)[number % 3])
            yield from (f"{'-' * (number % 5 == 1)}{each:e}" for each in (tie - gap, tie, tie + gap))


def run(program, lines):
    done = forked_sprue("run", program, input="".join(f"{line}\n" for line in lines))
    assert done.returncode == 0, done.stderr
    return iter(done.stdout.splitlines())


def folded(name, text):
    try:
        return fold([Step(Op.PARSE, STR, BUILTIN_TYPES[name], Mode.CHECKED)], text.encode())[0]
    except Failed:
        return None


def test_parsing_rounds_once_and_printing_reads_back(tmp_path):
    (program := tmp_path / "text.sprue").write_text(
        "fn serve[T](count: i32) {\n"
        "    for bits in 0..count { print(@bitcast(T, bits as u8)); }\n"
        '    while let line = read_line() { if line == "" { return; }\n'
        '        if let value = line as? T { print(@bitcast(u8, value)); } else { print("None"); } }\n}\n'
        + "".join(f"serve[{name}]({2 ** formats.width(name)});" for name in NARROW_FLOATS)
    )
    texts = {name: [*beside_each_tie(name), *SPECIAL_TEXTS] for name in NARROW_FLOATS}
    lines = run(program, [line for each in texts.values() for line in (*each, "")])
    for name in NARROW_FLOATS:
        codes = range(2 ** formats.width(name))
        printed, values = [next(lines) for _ in codes], formats.numbers(name, numpy.array(codes))
        assert printed == [exact.shortest_text(BUILTIN_TYPES[name], bits) for bits in codes]
        for bits, text, back, value in zip(codes, printed, read(name, printed), values, strict=True):
            assert back == bits if value == value else text == "nan"
        for digits in (1, 2):  # no fewer would do
            shorter = [f"{value:.{digits}g}" for value in values]
            for bits, text, back in zip(codes, printed, read(name, shorter), strict=True):
                assert back != bits or len(Decimal(text).normalize().as_tuple().digits) <= digits
        for text, wanted in zip(texts[name], read(name, texts[name]), strict=True):
            got = next(lines)
            assert got == str(folded(name, text)) or text == "nan", (name, text)
            assert got == str(wanted) or (text == "nan" and (got == "None") == (wanted is None)), (name, text)


def test_unbounded_integers(tmp_path):
    cases = [(target, "as", word) for target in ("f64", "f32", "f8e8m0fnu") for word in ROUNDINGS]
    cases += [("bf16", "saturate", "ceil"), ("f64", "saturate", "floor"), ("f8e4m3fn", "as", "trunc")]
    cases += [("i4", "as", "ceil"), ("i4", "saturate", "ceil")]
    casts = [f'@{"round" if mode == "as" else mode}({target}, n, "{word}") as f64' for target, mode, word in cases]
    (program := tmp_path / "int.sprue").write_text(
        f"while let line = read_line() {{ let n = line as! int; print({', '.join(casts)}, n as? f8e8m0fnu != none); }}"
    )
    marks = [
        (2**power + (step << power - kept))
        for power in (100, 126, 127, 500, 1023)
        for kept in (1, 24, 53)
        for step in (0, 1, 3)
    ]
    marks += [2**128, 2**128 - 2**103, 2**1024, 2**1024 - 2**970, 2**3000, 9]
    numbers = numpy.array([sign * (mark + step) for mark in marks for step in (-1, 0, 1) for sign in (1, -1)], object)
    *columns, fits = zip(*(line.split() for line in run(program, numbers)), strict=True)
    for case, column in zip(cases, columns, strict=True):
        wanted = formats.numbers(case[0], formats.convert_numbers(numbers, False, *case)[0])
        assert list(column) == [repr(float(each)) for each in wanted], case
    assert [each == "true" for each in fits] == formats.convert_numbers(numbers, False, "f8e8m0fnu", "checked")[
        1
    ].tolist()
