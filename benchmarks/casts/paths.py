"""The conversions that are timed, and the data for each."""

from __future__ import annotations

import random
from typing import Any, NamedTuple

import numpy as np

from sprue.types.scalars import BF16, BUILTIN_TYPES, FloatType, IntType

Number = IntType | FloatType

BLOCK = 32_768
IN_RANGE, MIXED = "in range", "mixed"
SATURATING = "saturating fptosi, fptoui"
ROUNDINGS = ("round", "floor", "ceil")
# The body of the loop in each form, where X is `src[i]` and T the target type.
FORMS = {
    "as": "dst[i] = X as T;",
    **{name: f"dst[i] = {name}(X) as T;" for name in ROUNDINGS},
    "@saturate": "dst[i] = @saturate(T, X);",
    "as!": "dst[i] = X as! T;",
    "as? orelse": "dst[i] = X as? T orelse 0;",
    "if let as?": "if let v = X as? T { dst[i] = v; }",
    "@exact orelse": "dst[i] = @exact(T, X) orelse 0;",
}
CHECKED_FORMS = ("as!", "as? orelse", "if let as?")

_CHECKED_PAIRS = "i64:i32 i64:i8 i32:u8 f32:u8 f32:i16 f32:i32 f64:i32 f64:i64 f64:u64 f64:f32 f32:f16 f64:f16 f32:bf16"
_INTEGERS = [f"{kind}{bits}" for kind in "iu" for bits in (8, 16, 32, 64)]
_GROUPS = [
    ("sext", "as", "i8:i32 i16:i32 i32:i64"),
    ("zext", "as", "u8:u16 u8:u32 u32:u64"),
    ("trunc", "as", "i32:i8 i32:i16 i64:i8 i64:i32"),
    ("sitofp", "as", "i16:f32 i32:f32 i32:f64 i64:f32 i64:f64"),
    ("uitofp", "as", "u8:f32 u32:f32 u32:f64 u64:f32 u64:f64"),
    (SATURATING, "as", " ".join(f"{source}:{target}" for source in ("f32", "f64") for target in _INTEGERS)),
    ("fpext, fptrunc", "as", "f32:f64 f64:f32"),
    ("f16", "as", "f16:f32 f16:f64 f32:f16 f64:f16"),
    ("bf16", "as", "bf16:f32 f32:bf16 f64:bf16"),
    ("128-bit", "as", "i64:i128 i128:i64 i128:f32 i128:f64 u128:f32 u128:f64 f64:i128"),
    ("rounding", "round", "f32:u8 f32:i32"),
    ("rounding", "floor", "f32:i32"),
    ("rounding", "ceil", "f64:i64"),
    ("@saturate", "@saturate", "i32:u8 i32:i16 u32:u8 i64:i32 f64:f32"),
    *((form, form, _CHECKED_PAIRS) for form in CHECKED_FORMS),
    ("@exact", "@exact orelse", "f32:u8 f64:i32 i64:f64"),
]


class CastPath(NamedTuple):
    group: str
    form: str
    source_name: str
    target_name: str

    def __str__(self) -> str:
        return f"{self.source_name} to {self.target_name}" + ("" if self.form == "as" else f", {self.form}")

    @property
    def source(self) -> Number:
        return _number(self.source_name)

    @property
    def target(self) -> Number:
        return _number(self.target_name)

    @property
    def symbol(self) -> str:
        return f"{self.source_name}_to_{self.target_name}_{list(FORMS).index(self.form)}"

    @property
    def is_float_to_int(self) -> bool:
        return isinstance(self.source, FloatType) and isinstance(self.target, IntType)

    @property
    def can_overflow(self) -> bool:
        return self.source.max > self.target.max or _least(self.source) < _least(self.target)

    @property
    def needs_helper(self) -> bool:
        """Whether C and Rust compilers call a library function for each element."""
        sizes = self.source.bits, self.target.bits
        return self.form == "as" and isinstance(self.target, FloatType) and sizes in ((64, 16), (128, 32), (128, 64))

    @property
    def kinds_of_data(self) -> list[str]:
        """Mixed data is for the forms that treat what is out of range apart, and do not trap on it."""
        is_apart = isinstance(self.source, FloatType) or self.form != "as"
        return [IN_RANGE, MIXED] if self.can_overflow and is_apart and self.form != "as!" else [IN_RANGE]


def _number(name: str) -> Number:
    type_ = BUILTIN_TYPES[name]
    assert isinstance(type_, Number)
    return type_


def _least(type_: Number) -> int:
    return type_.min if isinstance(type_, IntType) else -type_.max


def all_paths() -> list[CastPath]:
    return [CastPath(group, form, *pair.split(":")) for group, form, pairs in _GROUPS for pair in pairs.split()]


def storage(type_: Number) -> Any:
    """A dtype of the right size, since NumPy has neither bf16 nor 128-bit integers."""
    return np.dtype("V16" if type_.bits == 128 else f"u{type_.bits // 8}")


def with_one_nan(type_: Number, bits: Any) -> Any:
    """A NaN's sign and payload are not defined."""
    if not isinstance(type_, FloatType):
        return bits
    return np.where(bits & (type_.sign_bit - 1) > type_.infinity_bits, type_.infinity_bits + 1, bits)


def block(path: CastPath, kind: str) -> Any:
    """Values spread evenly over what both types hold. In mixed data, one in ten is NaN, infinite or out of range."""
    source, target = path.source, path.target
    low, high = max(_least(source), _least(target)), min(source.max, target.max)
    if path.form == "@exact orelse" and isinstance(target, FloatType):
        low, high = -(1 << target.precision), 1 << target.precision
    generator = np.random.default_rng(0)
    is_odd_one = generator.random(BLOCK) < (0.1 if kind == MIXED else 0)
    if source.bits == 128:
        draw = random.Random(0)
        data = b"".join((draw.randint(low, high) % (1 << 128)).to_bytes(16, "little") for _ in range(BLOCK))
        return np.frombuffer(data, storage(source))
    if isinstance(source, IntType):
        dtype = f"{'i' if source.signed else 'u'}{source.bits // 8}"
        usual, odd = (generator.integers(*ends, BLOCK, dtype, True) for ends in ((low, high), (source.min, source.max)))
        return np.where(is_odd_one, odd, usual).view(storage(source))
    values = generator.uniform(0.99 * low, 0.99 * high, BLOCK)
    values = np.trunc(values) if path.form == "@exact orelse" else values
    values = np.where(is_odd_one, generator.choice([np.nan, np.inf, -np.inf, 4.0 * high, -4.0 * high], BLOCK), values)
    with np.errstate(over="ignore"):
        if source is BF16:
            return (values.astype("f4").view("u4") >> 16).astype("u2")
        return values.astype(f"f{source.bits // 8}").view(storage(source))
