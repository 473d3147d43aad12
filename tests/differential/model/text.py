"""What `print` writes, with a character for each byte. A user's `to_string` may change what is still to come."""

from differential.model import numbers, values
from differential.model.numbers import Unspecified
from differential.model.values import CHAR

_LONGEST_STRING = 500  # one that is added to itself in a loop would soon fill the memory


def print_line(env, typed_values):
    if env.is_showing:  # the manual does not say which of the two lines comes first
        raise Unspecified
    env.is_showing = True
    env.lines.append(" ".join(show(env, *pair) for pair in typed_values))
    env.is_showing = False


def joined(left, right):
    if len(left + right) > _LONGEST_STRING:
        raise Unspecified
    return left + right


def to_string(env, type_, value):
    text = show(env, type_, value)
    if not (text.isascii() and text.isprintable()):  # the model knows neither UTF-8 nor escapes
        raise Unspecified
    return joined(text, "")


def _show_parts(env, type_, value):
    parts = (
        show(env, each, values.part(type_, value, index), is_nested=True)
        for index, each in enumerate(values.field_types(type_))
    )
    return f"{type_}({', '.join(parts)})"


def show(env, type_, value, is_nested=False):
    if type_.kind in values.REFERENCE_KINDS and value.type != type_:
        return show(env, value.type, values.referent(value), is_nested)
    if type_.to_string:
        return type_.to_string(env, value)
    match type_.kind:
        case "bool":
            return "true" if value else "false"
        case "integer":
            return chr(value) if type_ == CHAR else str(value)
        case "float":
            return numbers.show_float(type_.name, value)
        case "str":
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"' if is_nested else value
        case "optional":
            return "none" if value is None else show(env, type_.element, value[0], is_nested)
        case "distinct" | "ratio":
            return show(env, type_.element, value, is_nested)
        case "array" | "vector" | "list":  # Python too reads a list's length again for each element
            return f"[{', '.join(show(env, type_.element, item, True) for item in value)}]"
        case "enum":
            return f"{type_}.M{type_.parts.index(value)}"
        case "fault" | "anyfault":
            return f"{value.type}.M{value.content}"
        case "typeid":
            return value.name
        case "union":
            return f"{type_}({show(env, value.type, value.content, True)})"
    assert type_.kind in ("struct", "class", "bitstruct", "overlay")
    return _show_parts(env, type_, value)
