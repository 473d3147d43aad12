"""The loop of each path, as a user of each language would write it. None where the language lacks a type."""

from __future__ import annotations

from collections.abc import Iterator

from casts.paths import FORMS, ROUNDINGS, CastPath, Number
from sprue.types.scalars import BF16, F32, FloatType, IntType

C_PRELUDE = """
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef int8_t i8; typedef int16_t i16; typedef int32_t i32; typedef int64_t i64; typedef __int128 i128;
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64; typedef unsigned __int128 u128;
typedef _Float16 f16; typedef float f32; typedef double f64;
#ifdef __clang__
typedef __bf16 bf16;
#endif
static inline f32 from_bf16(u16 bits) { u32 wide = (u32)bits << 16; f32 x; memcpy(&x, &wide, 4); return x; }
static inline u16 to_bf16(f32 x) {
    u32 bits; memcpy(&bits, &x, 4);
    return (x != x ? 0x7FC00000 : bits + 0x7FFF + (bits >> 16 & 1)) >> 16;
}
"""
_C_ROUNDINGS = {"round": "rint", "floor": "floor", "ceil": "ceil"}
_RUST_ROUNDINGS = {"round": "round_ties_even", "floor": "floor", "ceil": "ceil"}


def sprue(path: CastPath) -> str:
    body = FORMS[path.form].replace("X", "src[i]").replace("T", path.target_name)
    parameters = f"src: []const {path.source_name}, dst: []{path.target_name}"
    return f"export fn {path.symbol}({parameters}) {{ for i in 0..src.len {{ {body} }} }}\n"


def _largest_below(type_: Number, bound: int) -> int:
    """The greatest whole float that is less than a power of two."""
    assert isinstance(type_, FloatType)
    return bound - max(1, bound >> type_.precision)


def _overflow(type_: Number) -> int:
    """The least magnitude that rounds to infinity."""
    assert isinstance(type_, FloatType)
    return type_.max + (1 << (type_.bias - type_.precision))


def _tests(path: CastPath) -> list[tuple[str, str, int]]:
    """Comparisons that all hold where the value fits an integer target."""
    source, target = path.source, path.target
    assert isinstance(target, IntType)
    if isinstance(source, IntType):
        return [("x", ">=", target.min)] * source.signed + [("x", "<=", target.max)]
    is_dense = not target.signed or target.bits <= source.precision
    return [("x", ">", target.min - 1) if is_dense else ("x", ">=", target.min), ("x", "<", target.max + 1)]


def _c_constant(type_: Number, number: int) -> str:
    if isinstance(type_, FloatType):
        return f"({type_}){float(number).hex()}"
    high, low = divmod(number % (1 << 128), 1 << 64)
    return f"({type_})((u128){high}u << 64 | {low}u)"


def _c_function(name: str, source: str, target: str, body: str) -> str:
    return (
        f"void {name}(const {source} *restrict src, size_t n, {target} *restrict dst) {{\n"
        f"    for (size_t i = 0; i < n; i++) {{ {source} x = src[i]; {body} }}\n}}\n"
    )


def _c_math(name: str, type_: Number) -> str:
    return name + ("f" if type_ is F32 else "")


def _c_rounded(path: CastPath) -> str:
    return f"x = {_c_math(_C_ROUNDINGS[path.form], path.source)}(x); " if path.form in ROUNDINGS else ""


def c_unchecked(path: CastPath, name: str) -> str | None:
    """C's own cast, where it is undefined for what is out of range."""
    if not path.is_float_to_int or path.form not in ("as", *ROUNDINGS):
        return None
    return _c_function(name, path.source_name, path.target_name, f"{_c_rounded(path)}dst[i] = x;")


def _c_clamps(path: CastPath) -> Iterator[str]:
    """With branches, and with selects: which one a compiler vectorises better varies."""
    source, target = path.source, path.target
    assert isinstance(target, IntType)
    bounds = target.min, _largest_below(source, target.max + 1), target.max + 1
    low, top, beyond = (_c_constant(source, each) for each in bounds)
    least, most = (_c_constant(target, each) for each in (target.min, target.max))
    yield f"dst[i] = x != x ? 0 : x <= {low} ? {least} : x >= {beyond} ? {most} : ({target})x;"
    number = f"{source} y = x == x ? x : 0;" if target.signed else f"{source} y = x;"
    result = "whole" if bounds[1] == target.max else f"x >= {beyond} ? {most} : whole"
    yield f"{number} y = y > {low} ? y : {low}; y = y < {top} ? y : {top}; {target} whole = y; dst[i] = {result};"


def _c_fits(path: CastPath) -> str:
    source, target = path.source, path.target
    if isinstance(source, IntType) and isinstance(target, FloatType):  # only `@exact` is timed
        return f"({target})x < {_c_constant(target, source.max + 1)} && ({source})({target})x == x"
    if isinstance(target, FloatType):
        magnitude = f"{_c_math('fabs', source)}(x)"
        return f"!(({magnitude} >= {_c_constant(source, _overflow(target))}) & ({magnitude} < INFINITY))"
    tests = [f"({left} {operator} {_c_constant(source, bound)})" for left, operator, bound in _tests(path)]
    return " & ".join(tests + [f"({_c_math('trunc', source)}(x) == x)"] * (path.form == "@exact orelse"))


def _c_bodies(path: CastPath, cast: str) -> list[str]:
    source, target = path.source, path.target
    if path.form == "as!":
        return [f"if (!({_c_fits(path)})) abort(); dst[i] = {cast};"]
    if path.form == "if let as?":
        return [f"if ({_c_fits(path)}) dst[i] = {cast};"]
    if path.form.endswith("orelse"):
        return [f"dst[i] = {_c_fits(path)} ? {cast} : 0;", f"x = {_c_fits(path)} ? x : 0; dst[i] = {cast};"]
    if path.is_float_to_int:
        return [_c_rounded(path) + each for each in _c_clamps(path)]
    if path.form == "as":
        return [f"dst[i] = {cast};"]
    high = _c_constant(source, target.max)
    if isinstance(target, FloatType):
        return [f"dst[i] = {_c_fits(path)} ? x : copysign({high}, x);"]
    assert isinstance(source, IntType)
    low = _c_constant(source, max(source.min, target.min))
    return [f"x = x > {low} ? x : {low}; dst[i] = x < {high} ? x : {high};"]


def _c_signature(path: CastPath) -> tuple[str, str, str]:
    """The source type, the target type and the cast of `x`."""
    # clang's own f32 to bf16 flushes subnormals on some CPUs, and it calls a helper on the others.
    if path.source is BF16:
        return "u16", path.target_name, "from_bf16(x)"
    if path.target is BF16 and path.source is F32:
        return path.source_name, "u16", "to_bf16(x)"
    return path.source_name, path.target_name, f"({path.target_name})x"


def c_defined(path: CastPath, name: str, has_bf16: bool) -> dict[str, str]:
    """Functions with Sprue's semantics, by name."""
    source, target, cast = _c_signature(path)
    if target == "bf16" and not has_bf16:
        return {}
    bodies = {f"{name}_{number}": body for number, body in enumerate(_c_bodies(path, cast))}
    return {symbol: _c_function(symbol, source, target, body) for symbol, body in bodies.items()}


def c_chunked(path: CastPath, name: str) -> dict[str, str]:
    """`as!` with one branch a chunk, which compilers can vectorise. A chunk is tested before or during its cast."""
    if path.form != "as!":
        return {}
    source, target, cast = _c_signature(path)
    each = f"for (size_t i = 0; i < count; i++) {{ {source} x = src[i];"
    test = f"u{path.source.bits} fails = 0; {each} int fits = {_c_fits(path)}; fails |= !fits;"
    bodies = {
        f"{name}_before": (128, f"{test} }} if (fails) abort(); {each} dst[i] = {cast}; }}"),
        f"{name}_during": (1024, f"{test} x = fits ? x : 0; dst[i] = {cast}; }} if (fails) abort();"),
    }
    return {
        symbol: f"""
static inline __attribute__((always_inline))
void {symbol}_chunk(const {source} *restrict src, size_t count, {target} *restrict dst) {{ {body} }}
void {symbol}(const {source} *restrict src, size_t n, {target} *restrict dst) {{
    for (; n >= {size}; n -= {size}, src += {size}, dst += {size}) {symbol}_chunk(src, {size}, dst);
    {symbol}_chunk(src, n, dst);
}}
"""
        for symbol, (size, body) in bodies.items()
    }


def _has_narrow_float(path: CastPath) -> bool:
    return any(isinstance(each, FloatType) and each.bits == 16 for each in (path.source, path.target))


def _rust_option(path: CastPath) -> str:
    source, target = path.source, path.target
    if isinstance(source, IntType):
        if isinstance(target, IntType):
            return f"{target}::try_from(x).ok()"
        return f"Some(x as {target}).filter(|&y| y < {source.max + 1}.0 && y as {source} == x)"
    if isinstance(target, FloatType):
        return f"Some(x as {target}).filter(|y| !y.is_infinite() || x.is_infinite())"
    tests = [f"({left} {operator} {bound}.0)" for left, operator, bound in _tests(path)]
    fits = " & ".join(tests + ["(x.trunc() == x)"] * (path.form == "@exact orelse"))
    return f"({fits}).then(|| unsafe {{ x.to_int_unchecked::<{target}>() }})"


def rust(path: CastPath) -> str | None:
    if _has_narrow_float(path):
        return None
    source, target = path.source, path.target
    if path.form == "as!":
        body = f"*out = {_rust_option(path)}.unwrap();"
    elif path.form == "if let as?":
        body = f"if let Some(v) = {_rust_option(path)} {{ *out = v; }}"
    elif path.form.endswith("orelse"):
        body = f"*out = {_rust_option(path)}.unwrap_or_default();"
    elif path.form == "@saturate":
        low = f"{target}::MIN as {source}" if isinstance(source, FloatType) or source.signed else "0"
        clamped = f"x.clamp({low}, {target}::MAX as {source})"
        kept = f"if x.is_infinite() {{ x }} else {{ {clamped} }}" if isinstance(source, FloatType) else clamped
        body = f"*out = ({kept}) as {target};"
    else:
        body = f"*out = x{f'.{_RUST_ROUNDINGS[path.form]}()' if path.form in ROUNDINGS else ''} as {target};"
    return f"""
#[no_mangle]
pub unsafe extern "C" fn {path.symbol}(src: *const {source}, n: usize, dst: *mut {target}, m: usize) {{
    fn run(src: &[{source}], dst: &mut [{target}]) {{ for (out, &x) in dst.iter_mut().zip(src) {{ {body} }} }}
    run(std::slice::from_raw_parts(src, n), std::slice::from_raw_parts_mut(dst, m))
}}
"""


def dtype_name(type_: Number) -> str:
    return f"{'float' if isinstance(type_, FloatType) else 'int' if type_.signed else 'uint'}{type_.bits}"


def _numba_lines(path: CastPath) -> list[str] | None:
    source, target = path.source, path.target
    of_source, of_target = (f"np.{dtype_name(each)}" for each in (source, target))

    def constant(number: int) -> str:
        return f"{of_source}({float(number) if isinstance(source, FloatType) else number})"

    if path.form == "as" and not path.is_float_to_int:
        return ["dst[i] = x"]
    if isinstance(target, FloatType) or path.form == "@exact orelse":
        return None
    if path.form in ("as!", "if let as?", "as? orelse"):
        fits = " & ".join(f"({left} {operator} {constant(bound)})" for left, operator, bound in _tests(path))
        otherwise = {"as!": "raise OverflowError", "if let as?": "pass", "as? orelse": "dst[i] = 0"}[path.form]
        return [f"if {fits}: dst[i] = {of_target}(x)", f"else: {otherwise}"]
    if isinstance(source, IntType):
        return [f"dst[i] = min(max(x, {constant(max(source.min, target.min))}), {constant(target.max)})"]
    largest = _largest_below(source, target.max + 1)
    low, top, beyond = (constant(each) for each in (target.min, largest, target.max + 1))
    return [
        f"x = np.{_C_ROUNDINGS[path.form]}(x)" if path.form in ROUNDINGS else "",
        f"y = x if x == x else {constant(0)}" if target.signed else "y = x",
        f"y = y if y > {low} else {low}",
        f"whole = {of_target}(y if y < {top} else {top})",
        "dst[i] = whole"
        if largest == target.max
        else f"dst[i] = {of_target}({target.max}) if x >= {beyond} else whole",
    ]


def numba(path: CastPath) -> str | None:
    """Python that defines `run(src, dst)`, given `np`."""
    has_types = not _has_narrow_float(path) and 128 not in (path.source.bits, path.target.bits)
    lines = _numba_lines(path) if has_types else None
    head = "def run(src, dst):\n    for i in range(src.size):\n        x = src[i]\n"
    return None if lines is None else head + "".join(f"        {line}\n" for line in lines)
