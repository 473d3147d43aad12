import array
import ctypes
import inspect
import math
import mmap
from decimal import Decimal
from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

import sprue
from support import reference

SOURCE = """
enum Color: i8 { Red = -1, Green = 5 }
distinct Meters = f32;
bitstruct Flags: u16 { ready: bool : 1, level: u8 : 3 }
fault IoError { NotFound, Denied }
struct Sample { tag: u8, at: [2]f64 }
export fn mixed(a: u8, b: f64, self: i16): f64 { return a as f64 + b * self as f64; }
export fn scale(src: []const f32, dst: []u8) { for i in 0..src.len { dst[i] = src[i] as u8; } }
export fn where(bytes: []const u8): size { return bytes as *const u8 as size; }
export fn last_half(xs: []const bf16): f32 { return xs[xs.len - 1]; }
export fn count(flags: []const bool): i32 { var n = 0; for flag in flags { n += flag as i32; } return n; }
export fn rows(xs: []const [3]i64): i64 { return xs[xs.len - 1][0]; }
export fn second(xs: []const Sample): f64 { return xs[1].at[1]; }
export fn first_color(colors: []const Color): Color { return colors[0]; }
export fn wide(xs: []const i128) {}
export fn bump(n: *i32): *i32 { *n += 1; return n; }
export fn same_address(p: *const void): *const void { return p; }
extern fn strlen(text: *const char): size;
export fn length(text: *const char): size { return strlen(text); }
"""
ECHOED = (*reference.TYPES, "Color", "Meters", "Flags", "IoError", "anyfault")


@pytest.fixture(scope="module")
def module():
    echoes = (f"export fn echo_{name}(value: {name}): {name} {{ return value; }}" for name in ECHOED)
    return sprue.compile(SOURCE + "\n".join(echoes))


@pytest.mark.parametrize("name", [name for name in reference.INTEGERS if name != "char"])
def test_integers_are_range_checked(module, name):
    echo, (low, high) = module[f"echo_{name}"], reference.limits(name)
    assert [echo(value) for value in (low, high, True, np.int8(3), np.array(4))] == [low, high, 1, 3, 4]
    for value in (low - 1, high + 1, 10**5000):
        with pytest.raises(OverflowError, match="'value'"):
            echo(value)
    for value in (1.0, np.float32(1), "1", None, np.array([1]), np.timedelta64(1), np.ma.array(1, mask=True)):
        with pytest.raises(TypeError, match="'value'"):
            echo(value)


@pytest.mark.parametrize("name", reference.FLOATS)
@pytest.mark.parametrize("source", ["f64", "i128"])
def test_floats_are_rounded_once_and_never_overflow(module, source, name):
    echo = module[f"echo_{name}"]
    for bits in reference.edge_values(source, name):
        value = (float if source == "f64" else int)(reference.decode(source, bits))
        expected = reference.convert(source, name, bits, "checked")
        if expected is None:
            with pytest.raises(OverflowError, match="'value'"):
                echo(value)
        else:
            assert repr(echo(value)) == repr(float(reference.decode(name, expected)))


def test_other_numbers_as_floats(module):
    values = (Fraction(1, 2), Decimal("0.5"), np.float16(0.5), ml_dtypes.bfloat16(0.5), np.longdouble(0.5))
    assert [module.echo_Meters(value) for value in values] == [0.5] * 5
    assert module.echo_f32(Decimal("-Infinity")) == -math.inf
    with pytest.raises(OverflowError):
        module.echo_f64(10**400)
    for value in ("1.0", 1j, np.complex64(1), None, np.ma.masked):
        with pytest.raises(TypeError, match="'value'"):
            module.echo_f64(value)


def test_other_scalars(module):
    assert [module.echo_bool(value) for value in (True, 0, np.True_)] == [True, False, True]
    assert [module.echo_char(value) for value in ("a", b"b", 99, "\xff")] == ["a", "b", "c", "\xff"]
    assert [module.echo_Color(value) for value in (-1, "Green", "Color.Red")] == [-1, 5, -1]
    assert module.echo_Flags(9) == 9
    assert module.echo_IoError("IoError.Denied") == "IoError.Denied"
    assert module.echo_anyfault(None) is None


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("bool", 2, OverflowError),
        ("bool", "yes", TypeError),
        ("char", "ab", ValueError),
        ("char", "€", OverflowError),
        ("Color", 0, ValueError),
        ("Color", "Blue", ValueError),
        ("Flags", -1, OverflowError),
        ("IoError", None, ValueError),
        ("IoError", 1, TypeError),
    ],
)
def test_bad_scalars(module, name, value, error):
    with pytest.raises(error, match="'value'"):
        module[f"echo_{name}"](value)


def test_binding(module):
    assert module.mixed(1, self=-3, b=0.5) == -0.5
    assert list(inspect.signature(module.mixed).parameters) == ["a", "b", "self"]
    for positional, named, message in [
        ((1, 2, 3, 4), {}, "takes 3 arguments"),
        ((1,), {}, "'b' and 'self'"),
        ((1, 2, 3), {"a": 1}, "multiple values"),
        ((1, 2), {"c": 1}, "unexpected keyword argument 'c'"),
    ]:
        with pytest.raises(TypeError, match=message):
            module.mixed(*positional, **named)


def test_buffers_are_not_copied(module):
    data = bytes(range(8))
    assert module.where(data) == module.where(np.frombuffer(data, np.uint8)) == np.frombuffer(data, "u1").ctypes.data
    unaligned = np.frombuffer(b"\0" + np.arange(100, dtype=np.float32).tobytes(), np.float32, offset=1)
    sources = (unaligned, unaligned.reshape(10, 10), array.array("f", range(100)), (ctypes.c_float * 100)(*range(100)))
    for source in sources:
        for target in (np.zeros(100, np.uint8), bytearray(100), mmap.mmap(-1, 100)):
            module.scale(source, target)
            assert bytes(target) == bytes(range(100))
    assert module.scale(np.empty((0, 3), np.float32), bytearray()) is None


def test_element_types(module):
    assert module.last_half(np.array([1, 2.5], ml_dtypes.bfloat16)) == 2.5
    assert module.count(np.array([0, 1, 2, 255], np.uint8).view(bool)) == 3
    assert module.rows(np.arange(6).reshape(2, 3)) == 3
    assert module.first_color(np.array([5, -1], np.int8)) == 5
    fields = [("tag", "u1"), ("at", "f8", 2)]
    assert module.second(np.array([(0, (1, 2)), (0, (3, 4))], np.dtype(fields, align=True))) == 4
    with pytest.raises(TypeError, match="align=True"):
        module.second(np.zeros(2, fields))
    with pytest.raises(ValueError, match=r"'xs' has the shape \(3, 2\)"):
        module.rows(np.arange(6).reshape(3, 2))
    with pytest.raises(ValueError, match="'colors' holds 7"):
        module.first_color(np.array([5, 7], np.int8))
    with pytest.raises(sprue.Trap):
        module.first_color(np.empty(0, np.int8))
    with pytest.raises(TypeError, match="'xs'"):
        module.wide(bytes(16))


@pytest.mark.parametrize(
    ("source", "error"),
    [
        (np.zeros(4), TypeError),
        (np.zeros(4, np.int32), TypeError),
        (np.zeros(4, ">f4"), TypeError),
        (memoryview(np.zeros(4, ">f4")), TypeError),
        (np.ma.zeros(4, np.float32), TypeError),
        (bytes(16), TypeError),
        ([1.0], TypeError),
        (None, TypeError),
        (np.zeros(8, np.float32)[::2], ValueError),
        (np.zeros((2, 2), np.float32).T, ValueError),
        (memoryview(array.array("f", range(4)))[::-1], ValueError),
    ],
)
def test_bad_buffers(module, source, error):
    with pytest.raises(error, match="'src'"):
        module.scale(source, bytearray(4))


def test_read_only_buffers(module):
    for target in (bytes(1), np.frombuffer(bytes(1), np.uint8)):
        with pytest.raises(ValueError, match="'dst' is read-only"):
            module.scale(np.ones(1, np.float32), target)


def test_a_failed_call_lets_go_of_its_buffers(module):
    target = bytearray(1)
    with pytest.raises(sprue.Trap) as caught:
        module.scale(np.ones(2, np.float32), target)
    target.append(2)
    assert caught.value.line == 8
    assert target == b"\1\2"


def test_pointers(module):
    number = ctypes.c_int32(1)
    pointer = module.bump(number)
    module.bump(pointer)
    module.bump(ctypes.pointer(number))
    assert (pointer.value, number.value) == (ctypes.addressof(number), 4)
    assert module.same_address(None) is None
    assert [module.length(text) for text in (b"abc", b"")] == [3, 0]
    with pytest.raises(sprue.Trap, match="null"):
        module.bump(None)
    with pytest.raises(ValueError, match="'n' is empty"):
        module.bump(np.empty(0, np.int32))
    with pytest.raises(TypeError, match="'n'"):
        module.bump(4096)


def test_a_bitstruct_that_is_backed_by_an_array_is_a_row_of_bytes():
    module = sprue.compile("""
    bitstruct Word: [4]char { low: u8 : 4, high: u16 : 12 }
    struct Packet { tag: u8, word: Word }
    export fn last(words: []const Word): u16 { return words[words.len - 1].high; }
    export fn inner(packet: *const Packet): u16 { return packet.word.high; }""")
    assert module.last(np.array([[0, 0, 0, 0], [0x21, 0x43, 0, 0]], np.uint8)) == 0x432
    packet = np.dtype([("tag", "u1"), ("word", "u1", 4)], align=True)
    assert module.inner(np.array([(9, [0x21, 0x43, 0, 0])], packet)) == 0x432
    with pytest.raises(TypeError, match="must hold native u8"):
        module.last(np.zeros(4, np.uint32))
