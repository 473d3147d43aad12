"""Writes the C header for a program's exported functions."""

from __future__ import annotations

import re

from sprue.check import typed
from sprue.types.composite import Array, Pointer, Slice, Vector, pointer_to
from sprue.types.declared import Bitstruct, Distinct, Enum, ExternUnion, Fault, Struct, underlying
from sprue.types.layout import contained_types, layout_of
from sprue.types.scalars import (
    ANYFAULT,
    BF16,
    BOOL,
    CHAR,
    F16,
    F32,
    F64,
    I128,
    OFFSET,
    SIZE,
    TYPEID,
    U8,
    U64,
    U128,
    VOID,
    IntType,
    Type,
)

_C_NAMES: dict[Type, str] = {
    VOID: "void",
    BOOL: "bool",
    CHAR: "char",
    SIZE: "size_t",
    OFFSET: "ptrdiff_t",
    I128: "__int128_t",
    U128: "__uint128_t",
    F16: "_Float16",
    BF16: "sprue_bf16",
    F32: "float",
    F64: "double",
    ANYFAULT: "uint64_t",
    TYPEID: "uint64_t",
}
_KEYWORDS = """
    alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char char8_t class co_await
    co_return co_yield compl complex concept const const_cast consteval constexpr constinit continue decltype default
    delete do double dynamic_cast else enum errno explicit export extern false float for friend goto if imaginary inline
    int linux long mutable namespace new noexcept not not_eq NULL nullptr offsetof operator or or_eq private protected
    public register reinterpret_cast requires restrict return short signed sizeof sprue_bf16 static static_assert
    static_cast stderr stdin stdout struct switch template this thread_local throw true try typedef typeid typename
    typeof typeof_unqual union unix unsigned using virtual void volatile while xor xor_eq
"""
_STANDARD = (
    r"(u?int\w*|size|ptrdiff|wchar|char16|char32|max_align|nullptr)_t|(U?INT|SIZE|PTRDIFF|W|SIG)\w*_(MIN|MAX|C|WIDTH)"
)
_BF16 = """\
/* Where C has no bf16, this holds its bits: copy them in and out with memcpy. */
#ifdef __BFLT16_MAX__
typedef __bf16 sprue_bf16;
#else
typedef _Float16 sprue_bf16;
#endif"""


class _Names:
    """C identifiers for one scope. A name that C or C++ reserves, or that is taken, gains underscores."""

    def __init__(self, taken: set[str] | None = None) -> None:
        self.taken = set(_KEYWORDS.split() if taken is None else taken)

    def new(self, name: str) -> str:
        if re.match(r"_[A-Z_]", name):
            name = f"sprue{name}"
        while name in self.taken or re.fullmatch(_STANDARD, name):
            name += "_"
        self.taken.add(name)
        return name


def _has_c_layout(type_: Type, known: dict[Type, bool]) -> bool:
    """Whether C can declare the type. It sees any other only through an opaque pointer."""
    if type_ not in known:
        is_scalar = type_ in _C_NAMES or isinstance(type_, IntType | Pointer | Enum | Bitstruct | Fault)
        is_aggregate = isinstance(type_, Array | Vector | Struct | ExternUnion | Distinct)
        parts_have = is_aggregate and all(_has_c_layout(part, known) for part in contained_types(type_))
        known[type_] = is_scalar or (parts_have and layout_of(type_).size > 0)
    return known[type_]


class _Header:
    def __init__(self, exports: list[typed.Function]) -> None:
        self.names = _Names()
        self.function_names = [self.names.new(function.name) for function in exports]
        self.type_names: dict[Type, str] = {}
        self.c_layouts: dict[Type, bool] = {}
        self.forward: list[str] = []
        self.definitions: list[str] = []
        self.defined: set[Type] = set()
        self.undefined: list[Struct | ExternUnion] = []  # so far only pointed to

    def declare(self, type_: Type, declarator: str, const: bool = False, is_pointee: bool = False) -> str:
        if isinstance(type_, Pointer):
            inner = f"*{'const ' * const}{declarator}"
            needs_brackets = isinstance(type_.element, Array | Vector) and _has_c_layout(type_.element, self.c_layouts)
            return self.declare(type_.element, f"({inner})" if needs_brackets else inner, type_.const, True)
        if isinstance(type_, Array | Vector) and _has_c_layout(type_, self.c_layouts):
            return self.declare(type_.element, f"{declarator}[{type_.length}]", const)
        if isinstance(type_, Struct | ExternUnion) and not is_pointee:
            self._define(type_)
        return f"{'const ' * const}{self._name(type_)} {declarator}".rstrip()

    def _name(self, type_: Type) -> str:
        if type_ is BF16 and _BF16 not in self.forward:
            self.forward.append(_BF16)
        if type_ in _C_NAMES:
            return _C_NAMES[type_]
        if isinstance(type_, IntType):
            return f"{'' if type_.signed else 'u'}int{type_.bits}_t"
        if type_ not in self.type_names:
            name = type_.name if type_.name.isidentifier() else "sprue_" + re.sub(r"\W+", "_", type_.name).strip("_")
            self.type_names[type_] = self.names.new(name)
            self._introduce(type_, self.type_names[type_])
        return self.type_names[type_]

    def _introduce(self, type_: Type, name: str) -> None:
        if isinstance(type_, Struct | ExternUnion) or not _has_c_layout(type_, self.c_layouts):
            self.forward.append(f"typedef {_tag(type_)} {name} {name};")
            if isinstance(type_, Struct | ExternUnion):
                self.undefined.append(type_)
            return
        base = type_.base if isinstance(type_, Distinct) else getattr(type_, "backing", U64)
        lines = [f"typedef {self.declare(base, name)};"]
        if isinstance(type_, Enum | Fault):
            for member, value in type_.members.items():
                lines.append(f"#define {self.names.new(f'{type_}_{member}')} (({name}){_literal(value)})")
        self.definitions.append("\n".join(lines))

    def _define(self, record: Struct | ExternUnion) -> None:
        if record in self.defined or not _has_c_layout(record, self.c_layouts):
            return
        self.defined.add(record)
        name = self._name(record)
        for field in record.fields:
            self.declare(field.type, "")
        scope = _Names(self.names.taken - set(self.function_names))
        fields = [
            f"    {self.declare(field.type, scope.new(field.name))}{_alignment(field.type)};" for field in record.fields
        ]
        self.definitions.append("\n".join([f"{_tag(record)} {name} {{", *fields, "};"]))

    def prototype(self, function: typed.Function, name: str) -> str:
        # Declaring the types first reserves their names, which a parameter must not hide.
        for type_ in (*map(_first_part, function.parameter_types), function.result):
            self.declare(type_, "")
        scope = _Names(self.names.taken - set(self.function_names))
        parameters = []
        for parameter in function.parameters:
            parameters.append(self.declare(_first_part(parameter.type), scope.new(parameter.name)))
            if isinstance(underlying(parameter.type), Slice):
                parameters.append(f"size_t {scope.new(f'{parameter.name}_len')}")
        label = "" if name == function.name else f' __asm__("{function.name}")'
        return f"{self.declare(_first_part(function.result), f'{name}({_joined(parameters)})')}{label};"

    def define_pointees(self) -> None:
        while self.undefined:
            self._define(self.undefined.pop(0))


def _joined(parameters: list[str]) -> str:
    return ", ".join(parameters) or "void"


def _first_part(type_: Type) -> Type:
    """A slice is passed as a pointer and a length. C's plain `char` may be signed, so by value it is `uint8_t`."""
    base = underlying(type_)
    return pointer_to(base.element, base.const) if isinstance(base, Slice) else U8 if base is CHAR else type_


def _tag(type_: Type) -> str:
    return "union" if isinstance(type_, ExternUnion) else "struct"


def _alignment(type_: Type) -> str:
    """A vector is declared as an array, which C would align less strictly."""
    inner = underlying(type_)
    while isinstance(inner, Array):
        inner = underlying(inner.element)
    return f" __attribute__((aligned({layout_of(inner).alignment})))" if isinstance(inner, Vector) else ""


def _literal(value: int) -> str:
    if abs(value) < 1 << 63:
        return str(value)
    return f"((__uint128_t){value % 2**128 >> 64}ull << 64 | {value % 2**64}ull)"


def c_header(program: typed.Program) -> str:
    header = _Header(program.exports)
    prototypes = [header.prototype(*pair) for pair in zip(program.exports, header.function_names, strict=True)]
    header.define_pointees()
    sections = [
        "/* Written by `sprue build --header`. A trap prints its message and exits with status 101. */\n#pragma once",
        "#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>",
        '#ifdef __cplusplus\nextern "C" {\n#endif',
        "\n".join(header.forward),
        *header.definitions,
        "\n".join(prototypes),
        "#ifdef __cplusplus\n}\n#endif",
    ]
    return "\n\n".join(filter(None, sections)) + "\n"
