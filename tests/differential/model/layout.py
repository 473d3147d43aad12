"""The bytes of plain data, as an extern union shows them. The layout is C's, and padding is zero."""

from differential.model import numbers
from differential.model.numbers import Unspecified


def _round_up(size, alignment):
    return -(-size // alignment) * alignment


def _alignment_of(type_):
    if type_.kind in ("struct", "overlay"):
        return max(map(_alignment_of, type_.parts))
    return _alignment_of(type_.element) if type_.kind in ("array", "optional") else size_of(type_)


def offset_of(type_, index):
    if type_.kind == "array":
        return index * size_of(type_.element)
    return index and _round_up(_end_of(type_, index - 1), _alignment_of(type_.parts[index]))


def _end_of(struct, index):
    return offset_of(struct, index) + size_of(struct.parts[index])


def size_of(type_):
    match type_.kind:
        case "array":
            return offset_of(type_, type_.length)
        case "struct":
            end = _end_of(type_, len(type_.parts) - 1)
        case "overlay":
            end = max(map(size_of, type_.parts))
        case "optional":  # the content, and then a `bool`
            end = size_of(type_.element) + 1
        case _:
            return numbers.width(type_.name) // 8
    return _round_up(end, _alignment_of(type_))


def encode(type_, value):
    match type_.kind:
        case "array":
            data = b"".join(encode(type_.element, item) for item in value)
        case "struct":
            data = b""
            for index, part in enumerate(type_.parts):
                data = data.ljust(offset_of(type_, index), b"\0") + encode(part, value[index])
        case "optional":
            data = b"" if value is None else encode(type_.element, value[0]) + b"\1"
        case _:
            data = numbers.bitcast(type_.name, f"u{8 * size_of(type_)}", value).to_bytes(size_of(type_), "little")
    return data.ljust(size_of(type_), b"\0")


def decode(type_, data):
    match type_.kind:
        case "array":
            return tuple(decode(type_.element, data[offset_of(type_, at) :]) for at in range(type_.length))
        case "struct":
            return tuple(decode(part, data[offset_of(type_, at) :]) for at, part in enumerate(type_.parts))
        case "optional":
            is_present = data[size_of(type_.element)]
            if is_present > 1:
                raise Unspecified
            return (decode(type_.element, data),) if is_present else None
    return numbers.bitcast(f"u{8 * size_of(type_)}", type_.name, int.from_bytes(data[: size_of(type_)], "little"))
