"""Random C signatures, and a program in each language that passes values both ways by them.

Every argument and result is a slot of random bytes. C alone says which bytes of a type are not padding, and checks
what either side receives.
"""

import random
from typing import NamedTuple

SLOT_BYTES = 160
# Sprue's name, C's, and the size.
_FLOATS = [("f16", "_Float16", 2), ("bf16", "brain", 2), ("f32", "float", 4), ("f64", "double", 8)]
_INTEGERS = [
    (f"{sign}{8 * size}", f"{'u' * (sign == 'u')}int{8 * size}_t", size) for sign in "iu" for size in (1, 2, 4, 8)
]
_OTHERS = [
    ("i128", "__int128", 16),
    ("u128", "unsigned __int128", 16),
    ("bool", "bool", 1),
    ("Level", "int16_t", 2),
    ("Flags", "uint8_t", 1),
    ("f8e4m3fn", "uint8_t", 1),
    ("Meters", "float", 4),
    ("*void", "void *", 8),
]
_IN_SPRUE = """
enum Level: i16 { Low, High }
bitstruct Flags: u8 { all: u8 : 8 }
distinct Meters = f32;
extern fn expect(slot: i32, found: *const void);
"""
_IN_C = r"""
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#if defined(__BFLT16_MAX__) || (defined(__clang__) && !defined(THROUGH_HEADER))
typedef __bf16 brain;
#else
typedef _Float16 brain;
#endif
#if defined(__clang__) && defined(__x86_64__)
/* Unoptimised code takes a bf16 through a float, and older libgcc lacks the way back. */
_Float16 __truncsfbf2(float wide) { _Float16 top; memcpy(&top, (char *)&wide + 2, 2); return top; }
/* clang passes a union of floats as if it were one of its members. Bytes that it loses on its own are not checked. */
#define FORGIVE(T, mask, echo) for (int fill = 0x3C; fill < 0x3E; fill++) { \
        T sent; memset(&sent, fill, sizeof sent); T back = echo(sent); \
        for (size_t at = 0; at < sizeof back; at++) if (((char *)&back)[at] != fill) ((char *)mask)[at] = 0; }
#else
#define FORGIVE(T, mask, echo)
#endif
_Alignas(16) unsigned char slots[SLOTS][SLOT_BYTES], masks[SLOTS][SLOT_BYTES];
static const char *doing;
static int faults, checks;

__attribute__((noinline)) void expect(int slot, const void *found) {
    checks++;
    for (int at = 0; at < SLOT_BYTES; at++) {
        if (masks[slot][at] && (((const unsigned char *)found)[at] ^ slots[slot][at]) & masks[slot][at]) {
            printf("%s: byte %d of slot %d is wrong\n", doing, at, slot);
            faults++;
            return;
        }
    }
}
"""


class CType(NamedTuple):
    sprue: str
    c: str
    leaves: tuple[tuple[str, bool], ...] = (("", False),)  # the path to each scalar or vector, and whether it is a bool
    most_bytes: int = 0
    is_promoted: bool = False  # or refused, by `...`


def _scalar(sprue, c, size):
    return CType(sprue, c, (("", sprue == "bool"),), size, size < 4 or c == "float")


def _vector(lane, size):
    sprue, c, width = lane
    c = "uint16_t" if sprue == "bf16" else c
    return CType(f"vec[{size // width}]{sprue}", f"{c} __attribute__((vector_size({size})))", most_bytes=size)


FLOATS = [_scalar(*each) for each in _FLOATS]
INTEGERS = [_scalar(*each) for each in _INTEGERS + _OTHERS]
VECTORS = [_vector(lane, size) for size in (8, 16) for lane in _FLOATS + _INTEGERS if lane[2] < size]


class Signature(NamedTuple):
    result: CType | None
    parameters: list[CType]
    fixed: int | None  # how many come before `...`, when Sprue calls C


class Batch:
    def __init__(self, seed, count):
        self._chance = random.Random(seed)
        self._records, self._sprue_types, self._c_types = [], [], []
        self.signatures = [self._signature() for _ in range(count)]
        self._slots = [each for one in self.signatures for each in (one.result, *one.parameters)]
        self.checks = 3 * sum(each is not None for each in self._slots if each is None or each.leaves)

    def _palette(self):
        """Few kinds in one record, or hardly any would be homogeneous."""
        chance = self._chance
        size = chance.choice((8, 16))
        return chance.choice(
            [
                [chance.choice(FLOATS)],
                [chance.choice(FLOATS)],
                FLOATS,
                [each for each in VECTORS if each.most_bytes == size],
                [*FLOATS, chance.choice(VECTORS), chance.choice(INTEGERS)],
                [chance.choice(VECTORS), chance.choice(FLOATS + INTEGERS)],
                FLOATS * 3 + INTEGERS,
                INTEGERS,
            ]
        )

    def _record(self, palette, depth=0):
        chance, fields, leaves, sizes = self._chance, [], [], []
        is_union = chance.random() < 0.25
        for index in range(chance.choice([(not depth and chance.random() < 0.8) or is_union, 1, 1, 2, 2, 2, 3, 4, 5])):
            part = self._record(palette, depth + 1) if depth < 2 and chance.random() < 0.2 else chance.choice(palette)
            length = chance.choice([0, 0, 0, 0, 0, 1, 2, 3])
            size = -(-part.most_bytes * max(length, 1) // 16) * 16
            if sum(sizes) * (not is_union) + size <= SLOT_BYTES or (is_union and not fields):
                length = length if size <= SLOT_BYTES else 0
                brackets, indices = (f"[{length}]", [f"[{at}]" for at in range(length)]) if length else ("", [""])
                fields.append((f"f{index}: {brackets}{part.sprue}", f"{part.c} f{index}{brackets};"))
                leaves += [(f".f{index}{at}{path}", is_bool) for at in indices for path, is_bool in part.leaves]
                sizes.append(min(size, SLOT_BYTES))
        name, (in_sprue, in_c) = f"T{len(self._c_types)}", zip(*fields, strict=True) if fields else ((), ())
        self._sprue_types.append(f"{'extern union' if is_union else 'struct'} {name} {{ {', '.join(in_sprue)} }}")
        self._c_types.append(f"typedef {'union' if is_union else 'struct'} {{ {' '.join(in_c)} }} {name};")
        return CType(name, name, tuple(leaves), max(sizes) if is_union else sum(sizes))

    def _type(self, scalars):
        chance = self._chance
        if chance.random() < 0.45:
            return chance.choice(scalars)
        if not self._records or chance.random() < 0.4:
            self._records.append(self._record(self._palette()))
            return self._records[-1]
        return chance.choice(self._records[-12:])

    def _signature(self):
        chance = self._chance
        scalars = chance.choice([FLOATS, INTEGERS, FLOATS * 4 + INTEGERS * 2 + VECTORS, VECTORS])
        parameters = [self._type(scalars) for _ in range(chance.choice([0, 1, 2, 4, 6, 8, 10, 14]))]
        fixed = (
            max((index + 1 for index, each in enumerate(parameters) if each.is_promoted or not each.leaves), default=0)
            + 1
        )
        can_vary = fixed < len(parameters) and chance.random() < 0.3
        return Signature(
            self._type(scalars) if chance.random() < 0.9 else None, parameters, fixed if can_vary else None
        )

    def _numbered(self):
        """Each signature's number, its result's slot, and its parameters with theirs."""
        slot = 0
        for number, signature in enumerate(self.signatures):
            yield number, signature, slot, list(enumerate(signature.parameters, slot + 1))
            slot += 1 + len(signature.parameters)

    def in_sprue(self):
        lines = [_IN_SPRUE, f"extern static slots: [{len(self._slots)}][{SLOT_BYTES}]u8;", *self._sprue_types]
        for number, (result, _, fixed), slot, parameters in self._numbered():
            listed = [f"p{at}: {each.sprue}" for at, each in parameters]
            returned = f": {result.sprue}" if result else ""
            pointer = f"extern fn({', '.join(listed)}){returned}"
            checks = " ".join(f"expect({at}, &p{at});" for at, each in parameters if each.leaves)
            arguments = ", ".join(f"*(&slots[{at}] as *{each.sprue})" for at, each in parameters)
            callee = f"c{number}" if fixed or number % 2 else f"@opaque(c{number} as {pointer})"
            call = f"let found = {callee}({arguments}); expect({slot}, &found);"
            lines += [
                f"extern fn c{number}({', '.join([*listed[:fixed], '...'] if fixed else listed)}){returned};",
                f"export fn s{number}({', '.join(listed)}){returned} {{ {checks}",
                f"    return *(&slots[{slot}] as *{result.sprue}); }}" if result else "}",
                f"export fn run{number}(): {pointer} {{",
                f"    {call if result and result.leaves else f'{callee}({arguments});'} return s{number}; }}",
            ]
        return "\n".join(lines)

    def in_c(self, header=None):
        """With a header, the types are the header's, which leaves the empty ones out."""
        lines = [f"#define SLOTS {len(self._slots)}", f"#define SLOT_BYTES {SLOT_BYTES}"]
        lines += ["#define THROUGH_HEADER", f'#include "{header}"', _IN_C] if header else [_IN_C, *self._c_types]
        types = {each: index for index, each in enumerate(dict.fromkeys(self._slots)) if each and each.leaves}
        for each, index in types.items():
            marks = (
                f"memset(&(*m){path}, {1 if is_bool else 255}, sizeof (*m){path});" for path, is_bool in each.leaves
            )
            forgiving = f"FORGIVE({each.c}, m, echo{index})" if each in self._records else ""
            lines += [
                f"static inline {each.c} echo{index}({each.c} value) {{ return value; }}" if forgiving else "",
                f"static void mask{index}(void *at) {{ {each.c} *m = at; {' '.join(marks)} {forgiving} }}",
            ]
        for number, (result, _, fixed), slot, parameters in self._numbered():
            result = None if header and result and not result.leaves else result
            kept = [(at, each) for at, each in parameters if each.leaves or not header]
            declared = [(at, each) for at, each in kept if not fixed or at <= slot + fixed]
            returned, types_listed = result.c if result else "void", ", ".join(each.c for _, each in kept) or "void"
            listed = ", ".join(f"{each.c} p{at}" for at, each in declared) + ", ..." * bool(fixed) or "void"
            further = [f"{each.c} p{at} = va_arg(list, {each.c});" for at, each in kept[len(declared) :]]
            call = f"f({', '.join(f'*({each.c} *)slots[{at}]' for at, each in kept)});"
            lines += [
                f"typedef {returned} R{number}; typedef R{number} F{number}({types_listed});",
                "" if header else f"F{number} s{number}, *run{number}(void);",
                f"R{number} c{number}({listed}) {{",
                f"va_list list; va_start(list, p{slot + fixed}); {' '.join(further)} va_end(list);" if fixed else "",
                *(f"expect({at}, &p{at});" for at, each in kept if each.leaves),
                f"return *(R{number} *)slots[{slot}]; }}" if result else "}",
                f"__attribute__((noinline)) static void drive{number}(F{number} *f) {{",
                f"R{number} found = {call} expect({slot}, &found); }}" if result and result.leaves else f"{call} }}",
                f'static void test{number}(void) {{ doing = "c{number}"; F{number} *f = (F{number} *)run{number}();',
                f'doing = "callback {number}"; drive{number}(f);',
                f'doing = "s{number}"; drive{number}((F{number} *)s{number}); }}',
            ]
        masks = ", ".join(f"mask{types[each]}" if each in types else "0" for each in self._slots)
        tests = ", ".join(f"test{number}" for number in range(len(self.signatures)))
        lines.append(f"""
            static void (*const markers[])(void *) = {{{masks}}}, (*const tests[])(void) = {{{tests}}};
            int main(void) {{
                setvbuf(stdout, 0, _IONBF, 0);
                for (int slot = 0; slot < SLOTS; slot++) {{
                    if (markers[slot]) markers[slot](masks[slot]);
                    for (int at = 0; at < SLOT_BYTES; at++)
                        slots[slot][at] = rand() >> 8 & (masks[slot][at] == 1 ? 1 : 255);
                }}
                for (size_t each = 0; each < sizeof tests / sizeof *tests; each++) tests[each]();
                printf("%d checks\\n", checks);
                return faults != 0;
            }}""")
        return "\n".join(lines)
