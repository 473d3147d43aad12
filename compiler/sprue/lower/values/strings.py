"""The quick paths of strings. A text is a string, or the bytes of an excerpt, which lie in a string."""

from __future__ import annotations

from sprue.flow.ops import EXCERPT
from sprue.llvm import ir
from sprue.llvm.ir import Value
from sprue.lower import representation as rep
from sprue.lower.units.body import Body
from sprue.lower.units.frame import Frame
from sprue.lower.values import regions, sequences, traps
from sprue.syntax.source import Span
from sprue.types.scalars import SIZE, STR

_MOST_INLINED_APPENDS = 24  # in one function, for the sake of compile time
_LEAST_LEAD = -0x40  # as a signed byte. Those below it continue a character


def _view(frame: Frame, text: Value) -> tuple[Value, Value]:
    return sequences.view(frame, text, EXCERPT if text.type is rep.SLICE else STR)


def bytes_of(frame: Frame, text: Value) -> Value:
    return frame.builder.pair(*_view(frame, text))


def check_cut(frame: Frame, data: Value, length: Value, position: Value, span: Span) -> None:
    """The position is in bounds, and some byte follows every text."""
    builder = frame.builder
    continues = builder.icmp("slt", builder.load(ir.I8, builder.offset(data, position), 1), _LEAST_LEAD)
    with builder.when(builder.expect(continues, False)):
        is_an_end = builder.binary("or", builder.icmp("eq", position, 0), builder.icmp("eq", position, length))
        words: traps.Words = ["byte ", (position, SIZE), " is inside a character, so a `str` cannot be cut there"]
        traps.require(frame, is_an_end, span, words)


def join(frame: Frame, left: Value, right: Value) -> Value:
    if rep.SLICE in (left.type, right.type):
        return frame.runtime("strings.join_bytes", bytes_of(frame, left), bytes_of(frame, right))
    return frame.runtime("strings.join", left, right)


def append(body: Body, string: Value, tail: Value, span: Span) -> Value:
    """The longer string, which takes over the count."""
    body.appends += 1
    attributes = "noinline" * (body.appends > _MOST_INLINED_APPENDS)
    arguments = string, bytes_of(body, tail), body.place(span)
    return body.call_helper("append", attributes, ir.PTR, _append, *arguments, attributes=attributes)


def _append(frame: Frame, string: Value, tail: Value, place: Value) -> Value:
    """By the runtime's `string_bytes`, two lengths have the same block if these sizes differ only in their low bits."""
    builder, unsure = frame.builder, frame.builder.label("unsure")
    builder.continue_if(builder.expect(rep.is_not_null(builder, string), True), unsure)
    count = builder.load(ir.I64, regions.header_word(frame, string, rep.COUNT))
    builder.continue_if(builder.expect(builder.icmp("eq", count, 1), True), unsure)
    detail, (added, extra) = regions.header_word(frame, string, rep.DETAIL), _view(frame, tail)
    length = builder.load(ir.I64, detail)
    longer = builder.binary("add nuw", length, extra)
    size, wanted = (builder.binary("add nuw", each, rep.HEADER_BYTES + 8) for each in (length, longer))
    slack = builder.binary("or", builder.binary("lshr", size, 4), 15)
    builder.continue_if(builder.expect(builder.icmp("ule", builder.binary("xor", size, wanted), slack), True), unsure)
    data = regions.text(frame, string)
    builder.copy_bytes(builder.offset(data, length), added, extra)
    builder.store(ir.zero(ir.I8), builder.offset(data, longer), 1)
    builder.store(longer, detail)
    builder.ret(string)
    builder.start(unsure)
    frame.blame(place)
    return frame.runtime("strings.append", string, tail, attributes="noinline")


def are_equal(frame: Frame, left: Value, right: Value) -> Value:
    return frame.call_helper("equal.str", (left.type, right.type), ir.I1, _are_equal, left, right)


def _are_equal(frame: Frame, left: Value, right: Value) -> Value:
    builder = frame.builder
    (first, other_length), (second, length) = _view(frame, left), _view(frame, right)

    def word_at(data: Value, position: Value | int) -> Value:
        return builder.freeze(builder.load(ir.I64, builder.offset(data, position), 1))

    def short_word(text: Value, data: Value) -> Value:
        """The bytes, at the top of a word. Every string has room for a word, and a header before it."""
        bits = builder.binary("shl", length, 3)
        if text.type is rep.SLICE:
            unused = builder.binary("lshr", ir.word(-1), bits)
            return builder.binary("and", word_at(data, builder.binary("sub", length, 8)), builder.invert(unused))
        ended = builder.binary("shl", word_at(data, 0), builder.binary("sub", ir.word(56), bits))
        return builder.binary("shl", ended, 8)

    def word_agrees() -> Value:
        return builder.icmp("eq", short_word(left, first), short_word(right, second))

    def two_words_agree() -> Value:
        starts = (0, builder.binary("sub", length, 8))
        return builder.binary("and", *(builder.icmp("eq", word_at(first, at), word_at(second, at)) for at in starts))

    def bytes_agree() -> Value:
        return builder.icmp("eq", frame.libc("memcmp", first, second, length), 0)

    with builder.when(builder.icmp("ne", other_length, length)):
        builder.ret(ir.FALSE)
    with builder.when(builder.icmp("ult", length, 8)):
        builder.ret(word_agrees())
    return builder.choose(builder.icmp("ule", length, 16), two_words_agree, bytes_agree)


def order(frame: Frame, left: Value, right: Value) -> Value:
    """Of two strings: below, at or above zero."""
    return frame.call_helper("order", STR, ir.I32, _order, left, right)


def _order(frame: Frame, left: Value, right: Value) -> Value:
    """The first words settle most comparisons. Every string has room for one, and what follows it is masked out."""
    builder = frame.builder
    views = _view(frame, left), _view(frame, right)

    def first_word(data: Value, length: Value) -> Value:
        word = builder.intrinsic("bswap", ir.I64, [builder.freeze(builder.load(ir.I64, data, 1))])
        kept = builder.invert(builder.binary("lshr", ir.word(-1), builder.binary("shl", length, 3)))
        return builder.binary("and", word, builder.select_unpredictably(builder.icmp("ult", length, 8), kept, -1))

    def by_value(values: list[Value]) -> Value:
        return builder.intrinsic("ucmp", ir.I32, values, [ir.I32, ir.I64])

    words, lengths = [first_word(*each) for each in views], [length for _, length in views]
    with builder.when(builder.icmp("ne", *words)):
        builder.ret(by_value(words))
    with builder.when(builder.icmp("ule", builder.minimum(*lengths), 8)):
        builder.ret(by_value(lengths))
    return frame.runtime("strings.compare_strings", left, right)
