"""Strings, lists, sorting and `Map`, on random input, against Python's."""

import random
import re
import struct
from unittest.mock import patch

import pytest

from sprue import evaluate
from sprue.backend.build import build as build_here
from sprue.backend.targets import resolve_target
from sprue.check.program import check
from sprue.resolve import library
from sprue.syntax.source import Source
from support.machines import AARCH64, needs_aarch64
from support.tools import VALGRIND, build, call, needs

# Each line of input is a command and its numbers. A string travels as its bytes, so it need not be UTF-8.
DRIVER = """
struct Pair { key: i64, name: str }

fn text_of(numbers: str): str {
    var text = "";
    for each in numbers.split_whitespace() { text += each as! u8 as char; }
    return text;
}

fn shown(parts: list[str]): list[list[u8]] {
    let all: list[list[u8]] = [];
    for part in parts { all.push(part.bytes().copy()); }
    return all;
}

fn strings(text: str, part: str, other: str) {
    print(text.find(part), text.contains(part), text.starts_with(part), text.ends_with(part));
    print(shown([text.trim(), text.trim_start(), text.trim_end(), text.repeat(other.len)]));
    print(shown(text.lines()), shown(text.split_whitespace()));
    let parts = text.split(part);
    if part == "" { return print(parts.join("") == text); }
    print(shown(parts), shown([text.replace(part, other), other.join(parts)]));
}

fn sorted[T](items: list[T]): list[T] {
    items.sort();
    return items;
}

fn by_key(left: Pair, right: Pair): bool { return left.key < right.key; }

fn sorts(words: list[str]) {
    let integers: list[i64] = [];
    let floats: list[f32] = [];
    let halves: list[f16] = [];
    let pairs: list[Pair] = [];
    for word in words {
        integers.push(word as! i64);
        floats.push(@bitcast(f32, word as! i64 as u32));
        halves.push(@bitcast(f16, word as! i64 as u16));
        pairs.push(Pair(word as! i64 >> 2, word));
    }
    pairs.sort_by(by_key);
    print(sorted(integers), sorted(words).join(" "));
    for pair in pairs { write(pair.name, ""); }
    print();
    for each in sorted(floats) { write(each as f64, ""); }
    for each in sorted(halves) { write(each as f64, ""); }
    print();
}

let items: list[str] = [];
let map = Map[str, str]();
while let line = read_line() {
    let fields = line.split(",");
    let at = fields[1] as? size orelse 0;
    switch fields[0] {
        case "strings" { strings(text_of(fields[1]), text_of(fields[2]), text_of(fields[3])); }
        case "sorts" { sorts(fields[1].split_whitespace()); }
        case "insert" { items.insert(at, fields[2]); }
        case "remove" { print(items.remove(at)); }
        case "resize" { items.resize(at, fields[2]); }
        case "extend" { items.extend(items[at..]); }
        case "reverse" { items[at..].reverse(); }
        case "list" { print(items, items.find(fields[2])); }
        case "set" { map.set(fields[1], fields[2]); }
        case "take" { print(map.get(fields[1]), map.remove(fields[1]), map.contains(fields[1]), map.len); }
        case "clear" { map.clear(); }
        else { print(map, map.keys(), map.copy().values()); }
    }
}
"""


def line(*values):
    words = ("none" if each is None else str(each).lower() if isinstance(each, bool) else str(each) for each in values)
    return " ".join(words).replace("'", '"')


def string_cases(draw):
    def made(most):
        return bytes(draw.choices(b"aab \n\r\t\v\x08\x0e\0\x80\xc3", k=draw.randint(0, most)))

    def shown(parts):
        return [list(each) for each in parts]

    for _ in range(150):
        text, part, other = made(draw.choice([2, 30])), made(2), made(3)
        *ended, last = re.split(rb"\r?\n", text)
        parts = text.split(part) if part else []
        yield (
            ",".join(["strings", *(line(*each) for each in (text, part, other))]),
            line(text.find(part) if part in text else None, part in text, text.startswith(part), text.endswith(part)),
            line(shown([text.strip(), text.lstrip(), text.rstrip(), text * len(other)])),
            line(shown(ended + [last] * bool(last)), shown(text.split())),
            line(shown(parts), shown([text.replace(part, other), other.join(parts)])) if part else "true",
        )


def in_total_order(code, numbers):
    size = struct.calcsize(code)
    floats = [struct.unpack(f"<{code}", (each % 256**size).to_bytes(size, "little"))[0] for each in numbers]
    return sorted(floats, key=lambda each: (1, 0, 0) if each != each else (0, each, str(each)[0] != "-"))


def sort_cases(draw):
    for length in [*range(40), 64, 200, 700]:
        spread = draw.choice([3, 50, 2**62])
        numbers = [draw.randint(-spread, spread) << draw.choice([0, 0, 15, 31]) * (spread < 99) for _ in range(length)]
        rising = sorted(numbers)
        for each in (numbers, draw.choice([rising, rising[::-1], rising[1:] + rising[:1], rising[::2] + rising[::-2]])):
            yield (
                f"sorts,{line(*each)}",
                line(sorted(each), " ".join(sorted(map(str, each)))),
                line(*sorted(each, key=lambda number: number >> 2), ""),
                line(*in_total_order("f", each), *in_total_order("e", each), ""),
            )


def list_cases(draw):
    items = []
    for _ in range(400):
        verb = draw.choice(["insert", "remove", "resize", "extend", "reverse"] if items else ["insert"])
        at, value, said = draw.randint(0, len(items) - (verb == "remove")), f"v{draw.randrange(30)}", []
        if verb == "insert":
            items.insert(at, value)
        elif verb == "remove":
            said = [items.pop(at)]
        elif verb == "resize":
            items = (items + [value] * 9)[: (at := draw.randrange(9))]
        else:
            items[at:] = items[at:] * 2 if verb == "extend" else items[at:][::-1]
        yield f"{verb},{at},{value}", *said
        yield f"list,,{value}", line(items, items.index(value) if value in items else None)


def map_cases(draw):
    table = {}
    for step in range(3000):
        key = "k" * (number := draw.randrange(150)).bit_count() * 3 + str(number)
        if draw.random() < [0.9, 0.05, 0.5][step // 500 % 3]:
            table[key] = f"v{step}"
            yield (f"set,{key},v{step}",)
        else:
            yield f"take,{key}", line(table.get(key), table.pop(key, None), False, len(table))
        if step == 2800:
            table.clear()
            yield ("clear,",)
        if step % 50 == 0:
            yield "map,", line(table, list(table), list(table.values()))


@pytest.mark.parametrize(
    ("options", "runner"),
    [
        pytest.param(["-O0"], VALGRIND, marks=needs("cc", "valgrind"), id="valgrind"),
        pytest.param(["-O0", *AARCH64.options], AARCH64.runner, marks=needs_aarch64, id="aarch64"),
    ],
)
def test_against_python(tmp_path, options, runner):
    draw = random.Random(0)
    cases = [case for cases in (string_cases, sort_cases, list_cases, map_cases) for case in cases(draw)]
    done = call(*runner, build(DRIVER, tmp_path / "driver", *options), input="\n".join(case[0] for case in cases))
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == [each for case in cases for each in case[1:]]


# McIlroy's adversary leaves each value undecided for as long as it can, and so makes every pivot a poor one.
ADVERSARY = """
const COUNT = 20_000;
static values: [COUNT]i32;
static decided = 0;
static candidate = 0;
static comparisons = 0;

fn less(left: i32, right: i32): bool {
    comparisons += 1;
    if values[left] == COUNT and values[right] == COUNT {
        values[[right, left][(left == candidate) as u8]] = decided;
        decided += 1;
    }
    if values[left] == COUNT { candidate = left; } else if values[right] == COUNT { candidate = right; }
    return values[left] < values[right];
}

fn cost(is_stable: bool): i32 {
    let items: list[i32] = [];
    for i in 0..COUNT { items.push(i); }
    values.fill(COUNT);
    values[..3].copy_from([1, 0, 2]);  // so that it is not one run
    decided = 3;
    comparisons = 0;
    if is_stable { items.sort_by(less); } else { _sort_in_place(items[..], less); }
    for i in 1..COUNT { assert(values[items[i - 1]] <= values[items[i]]); }
    return comparisons;
}
[cost(true), cost(false)]
"""


def test_an_adversary_cannot_make_a_sort_quadratic():
    with patch.object(library, "is_internal", lambda name: False):  # only so can the comparisons of `sort` be counted
        counts = evaluate(ADVERSARY)
    # More than any sort of shuffled input needs, which shows that the pivots were poor and merging took over.
    assert all(1.5 * 20_000 * 14.3 < count < 4 * 20_000 * 14.3 for count in counts), counts


@needs("cc")
def test_each_process_hashes_with_its_own_secrets(tmp_path):
    with patch.object(library, "is_internal", lambda name: False):
        program = check(Source("test.sprue", "print(_secret(0), _secret(1), _hash(0, _secret(0), _secret(1)));"))
    (tmp_path / "secrets").write_bytes(build_here(program, resolve_target(None, None), 0, "exe"))
    (tmp_path / "secrets").chmod(0o700)
    assert len({word for _ in range(2) for word in call(tmp_path / "secrets").stdout.split()}) == 6
