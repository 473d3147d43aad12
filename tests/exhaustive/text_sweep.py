"""Prints and parses floats with a Sprue library, and with text_reference.cpp."""

import ctypes

import numpy

from exhaustive.sweep import Disagreement, as_slice, load_loops, load_reference

_BLOCK = 1 << 13
_LONGEST_TEXT = 1024
_PRINTER = """
export fn print_{0}(values: []const {0}, to: []u8): size {{
    var length: size = 0;
    for value in values {{
        let text = value.to_string();
        memcpy(&to[length], text.bytes() as *const u8, text.len);
        length += text.len + 1;
        to[length - 1] = '\\n';
    }}
    return length;
}}
"""
_PARSER = """
extern fn memcpy(to: *void, from: *const void, bytes: size): *void;

export fn parse_f64(lines: []const u8, values: []f64) {
    var start: size = 0;
    for i in 0..values.len {
        var end = start;
        while lines[end] != '\\n' { end += 1; }
        values[i] = from_utf8(lines[start..end]) as! str as? f64 orelse nan;
        start = end + 1;
    }
}
"""


def _lines(buffer, length):
    return buffer[:length].tobytes().decode(errors="replace").split("\n")


def _block_sizes(count):
    return (min(_BLOCK, count - done) for done in range(0, count, _BLOCK))


class TextSweep:
    def __init__(self, folder, cpu):
        self.reference = load_reference(folder, "text_reference.cpp", "c++", "-std=c++17", "-O2")
        self.sprue = load_loops(folder / "text.so", _PRINTER.format("f32") + _PRINTER.format("f64") + _PARSER, cpu)
        self.got, self.wanted = numpy.zeros((2, _BLOCK * _LONGEST_TEXT), numpy.uint8)

    def print_f32(self, start, stop):
        for first in range(start, stop, _BLOCK):
            self._check_printing("f32", numpy.arange(first, min(first + _BLOCK, stop)).astype(numpy.uint32))

    def print_f64(self, count):
        """Random bits; and one block in four is of parsed texts, since few random floats have short digits."""
        generator = numpy.random.default_rng(0)
        for number, size in enumerate(_block_sizes(count)):
            if number % 4 == 3:
                self._check_printing("f64", self._write_texts(number, size)[0].view(numpy.uint64))
            else:
                self._check_printing("f64", generator.integers(0, 2**64, size, numpy.uint64))

    def parse_f64(self, count):
        for number, size in enumerate(_block_sizes(count)):
            (wanted, length), got = self._write_texts(number, size), numpy.zeros(size)
            self.sprue["parse_f64"](*as_slice(self.wanted), *as_slice(got))
            is_right = (got.view(numpy.uint64) == wanted.view(numpy.uint64)) | numpy.isnan(got) & numpy.isnan(wanted)
            for at in numpy.flatnonzero(~is_right)[:1]:
                raise Disagreement(f"{_lines(self.wanted, length)[at]} to f64: got {got[at]}, wanted {wanted[at]}")

    def _write_texts(self, seed, count):
        values = numpy.zeros(count)
        return values, self.reference["write_texts"](ctypes.c_uint64(seed), *as_slice(values), as_slice(self.wanted)[0])

    def _check_printing(self, name, bits):
        got = self.sprue[f"print_{name}"](*as_slice(bits), *as_slice(self.got))
        wanted = self.reference[f"print_{name}"](*as_slice(bits), as_slice(self.wanted)[0])
        if not numpy.array_equal(self.got[:got], self.wanted[:wanted]):
            texts = zip(bits, _lines(self.got, got), _lines(self.wanted, wanted), strict=False)
            value, ours, theirs = next(each for each in texts if each[1] != each[2])
            raise Disagreement(f"{name} {value:#x} to text: got {ours}, wanted {theirs}")
