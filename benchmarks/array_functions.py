"""`sprue.quantize` and `sprue.dequantize` beside onnxruntime, and `sprue.vectorize` beside Numba.

Both sides have as many threads, and write into the same old array. A vectorized function also makes a new one.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

import sprue
from measuring import Goal, Section, Table, best_times, in_new_process, optional, time_ratios

IN_CACHE, IN_MEMORY = (128, 1024), (4096, 4096)
BLOCK = 32
OURS, RUNTIME, NUMBA = "Sprue", "onnxruntime", "Numba"
MEMORY, CALL = "Memory alone", "Sprue's call alone"
_MODULES = {RUNTIME: ("onnxruntime", "onnx"), NUMBA: ("numba",)}
_GROUPINGS = {"tensor": (1, 0), "rows": (0, 0), "columns": (1, 0), "blocks": (1, BLOCK), "blocks down": (0, BLOCK)}
_SCALINGS = [(verb, code, by) for verb in ("quantize", "dequantize") for code in ("int8", "int4") for by in _GROUPINGS]


class Twin(NamedTuple):
    parameters: str
    body: str
    signature: str  # Numba's
    expression: str


_PACK = "np.int16(np.rint(min(max(x / y, np.float32(-32768)), np.float32(32767))) if x / y == x / y else np.float32(0))"
TWINS = {
    "pack": Twin("(x: f32, y: f32): i16", "round(x / y) as i16", "int16(float32, float32)", _PACK),
    "distance": Twin("(x: f32, y: f32): f32", "sqrt(x * x + y * y)", "float32(float32, float32)", "np.sqrt(x*x + y*y)"),
    "blend": Twin("(x: f64, y: f64): f64", "x * 0.25 + y * 0.75", "float64(float64, float64)", "x * 0.25 + y * 0.75"),
    "ramp": Twin("(x: f32, y: f32): f32", "if x > 0 { x } else { x * y }", "f4(f4, f4)", "x if x > 0 else x * y"),
}
_SECOND_SHAPES = {"pack": 0, "distance": 2, "blend": 2, "ramp": 1}  # how many axes the second argument has

_NEW, _CACHED = "a new function", "one whose loop is cached"
_FIRST_CALL = """
import time, numpy as np
x, start = np.ones(1000, "f4"), time.perf_counter()
{}
imported = time.perf_counter()
{}
print(time.perf_counter() - imported, imported - start)
"""


def _scaling_name(verb: str, code: str, by: str) -> str:
    return f"{verb} {code} by {by}"


def cases() -> list[str]:
    return [*(_scaling_name(*each) for each in _SCALINGS), *(f"vectorize {name}" for name in TWINS)]


def _source(name: str) -> str:
    return f"export fn {name}{TWINS[name].parameters} {{ return {TWINS[name].body}; }}"


def _lambda(twin: Twin) -> str:
    return f"lambda x, y: {twin.expression}"


def _touch(source: Any, out: Any, threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        parts = (np.array_split(each, threads) for each in (source, out))
        list(pool.map(lambda read, written: (read.max(), written.fill(0)), *parts))


def _session(verb: str, code: str, x: Any, scale: Any, zero: Any, options: dict[str, int], threads: int) -> Any:
    onnx, runtime = optional("onnx"), optional("onnxruntime")
    types = [onnx.TensorProto.FLOAT, getattr(onnx.TensorProto, code.upper())][:: 1 if verb == "quantize" else -1]
    ends = [onnx.helper.make_tensor_value_info(*each, x.shape) for each in zip("xy", types, strict=True)]
    node = onnx.helper.make_node(f"{verb.title()}Linear", ["x", "scale", "zero"], ["y"], **options)
    constants = [onnx.numpy_helper.from_array(scale, "scale"), onnx.numpy_helper.from_array(zero, "zero")]
    graph = onnx.helper.make_graph([node], verb, ends[:1], ends[1:], constants)
    model = onnx.helper.make_model(graph, opset_imports=[onnx.helper.make_opsetid("", 21)], ir_version=10)
    settings = runtime.SessionOptions()
    settings.intra_op_num_threads = threads
    settings.add_session_config_entry("session.intra_op.allow_spinning", "0")  # or it would take a core from our turn
    return runtime.InferenceSession(model.SerializeToString(), settings, ["CPUExecutionProvider"]), types


def _scaling_runs(verb: str, code: str, by: str, x: Any, threads: int) -> tuple[dict[str, Callable[[], Any]], Any]:
    (axis, block), draw = _GROUPINGS[by], np.random.default_rng(0)
    shape = [length // block if block and each == axis else length for each, length in enumerate(x.shape)]
    shape = () if by == "tensor" else shape if block else shape[axis]
    scale = np.array(draw.uniform(1, 2, shape) / (20 if code == "int8" else 2), "f4")
    zero, options = np.array(draw.integers(-2, 3, shape), "i1").astype(code), {"axis": axis, "block_size": block}
    is_packed = code == "int4"
    ours = partial(sprue.quantize, x, code, scale, zero, **options, packed=is_packed, threads=threads)
    source, out = x, ours()
    if verb == "dequantize":
        source, out = out, np.empty_like(x)
        ours = partial(sprue.dequantize, source, scale, zero, **options, packed=is_packed, threads=threads)
    session, types = _session(verb, code, x, scale, zero, options, threads)
    binding = session.io_binding()
    binding.bind_input("x", "cpu", 0, types[0], x.shape, source.ctypes.data)
    binding.bind_output("y", "cpu", 0, types[1], x.shape, out.ctypes.data)
    runs = {OURS: partial(ours, out=out), RUNTIME: partial(session.run_with_iobinding, binding)}
    if x.shape == IN_MEMORY:
        runs[MEMORY] = partial(_touch, source.view("u8"), out.view("u1"), threads)
    return runs, out


def _race(case: str, runs: dict[str, Callable[[], Any]], out: Any, size: int, rounds: int) -> dict[str, float]:
    """Nanoseconds an element, by contender. Any after the first two is a control."""
    found = []
    for run in [*runs.values()][:2]:
        out.view("u1")[...] = 0xA5
        found.append((out if (result := run()) is None else result).view("u1").copy())
    if not np.array_equal(*found):
        raise AssertionError(f"{case}: Sprue and its peer disagree")
    count, rounds = (10, 5 * rounds) if size < 1 << 20 else (1, rounds)
    times = best_times([partial(timeit.timeit, run, number=count) for run in runs.values()], rounds)
    return {name: seconds / count / size * 1e9 for name, seconds in zip(runs, times, strict=True)}


def _weights(shape: tuple[int, int]) -> Any:
    return np.resize(np.random.default_rng(1).normal(0, 2, 100_003).astype("f4"), shape)


def _race_scalings(only: str, rounds: int) -> Iterator[tuple[str, dict[str, float]]]:
    optional("ml_dtypes")  # teaches NumPy the names
    cores = len(os.sched_getaffinity(0))
    places = {"in cache": (IN_CACHE, 1), "in memory": (IN_MEMORY, 1)}
    places |= {f"in memory, {cores} threads": (IN_MEMORY, cores)} if cores > 1 else {}
    for place, (shape, threads) in places.items():
        x = _weights(shape)
        for each in _SCALINGS:
            is_wanted = threads == 1 or (each[1] == "int8" and each[2] != "columns")  # the others are far from close
            if is_wanted and re.search(only, name := _scaling_name(*each)):
                yield f"{name} ({place})", _race(name, *_scaling_runs(*each, x, threads), x.size, rounds)


def _race_twins(only: str, rounds: int) -> Iterator[tuple[str, dict[str, float]]]:
    for name, twin in TWINS.items():
        if not re.search(only, case := f"vectorize {name}"):
            continue
        ours = sprue.vectorize(sprue.compile(_source(name))[name])
        theirs = optional("numba").vectorize([twin.signature])(eval(_lambda(twin))).ufunc
        for place, shape in (("in cache", IN_CACHE), ("in memory", IN_MEMORY)):
            x = _weights(shape).astype("f8" if "f64" in twin.parameters else "f4")
            y = [0.25, x[0].copy(), x[::-1].copy()][_SECOND_SHAPES[name]]
            out = theirs(x, y)
            # A large new result would be in recycled pages for Sprue alone.
            for how, options in {"": {"out": out}, **({", new": {}} if shape == IN_CACHE else {})}.items():
                runs = {OURS: partial(ours, x, y, **options, threads=1), NUMBA: partial(theirs, x, y, **options)}
                if shape == IN_CACHE:
                    few = [each.ravel()[:1].copy() if np.ndim(each) else each for each in (x, y, out)]
                    runs[CALL] = partial(ours, *few[:2], **dict.fromkeys(options, few[2]), threads=1)
                yield f"{case} ({place}{how})", _race(case, runs, out, x.size, rounds)


def race_all(only: str, rounds: int, skipped: list[str]) -> dict[str, dict[str, float]]:
    races = {RUNTIME: _race_scalings, NUMBA: _race_twins}
    return {case: times for peer, race in races.items() if peer not in skipped for case, times in race(only, rounds)}


def first_calls(rounds: int) -> dict[str, dict[str, float]]:
    """Seconds from the source text to the first result, and of the imports before that, in a new process."""
    twin, found = TWINS["pack"], {}

    def run(case: str, name: str, imports: str, call: str) -> None:
        command = [sys.executable, "-c", _FIRST_CALL.format(imports, call)]
        done = subprocess.run(command, env=os.environ | {"SPRUE_CACHE_DIR": cache}, capture_output=True, check=True)
        times = found.setdefault(case, {})
        for column, seconds in zip((name, f"{name}'s imports"), map(float, done.stdout.split()), strict=True):
            times[column] = min(seconds, times.get(column, seconds))

    def run_ours(case: str, variant: int) -> None:
        source = f"{_source('pack')} // {variant}"
        run(case, OURS, "from sprue import compile, vectorize", f"vectorize(compile({source!r}).pack)(x, 0.25)")

    with tempfile.TemporaryDirectory() as cache:
        run_ours("first ever", -1)  # the parser's tables and the runtime are made once for each installation
        for number in range(rounds):
            run_ours(_NEW, number)
            run_ours(_CACHED, number)
            run(_NEW, NUMBA, "import numba", f"numba.vectorize([{twin.signature!r}])({_lambda(twin)})(x, 0.25)")
    return {_NEW: found[_NEW], _CACHED: found[_NEW] | found[_CACHED]}


def _rows(times: dict[str, dict[str, float]]) -> list[dict[str, Any]]:
    return [{"Case": case, **each} for case, each in times.items()]


def measure(quick: bool, only: str) -> Section:
    skipped = [peer for peer, modules in _MODULES.items() if not all(map(find_spec, modules))]
    times = in_new_process(race_all, only, 2 if quick else 4, skipped)
    starts = {} if NUMBA in skipped or not re.search(only, "vectorize pack") else first_calls(1 if quick else 6)
    speed_ups, over = time_ratios(starts, NUMBA, OURS), partial(time_ratios, times, OURS)
    sooner, if_cached = ({_NEW: speed_ups[case]} if starts else {} for case in (_NEW, _CACHED))
    net = {case: (each[OURS] - each[CALL]) / each[NUMBA] for case, each in times.items() if CALL in each}
    goals = [
        Goal("`sprue.quantize` and `dequantize`: time over onnxruntime", 1, True, over(RUNTIME), controls=over(MEMORY)),
        Goal("`sprue.vectorize`: time over Numba's `@vectorize`", 1, True, over(NUMBA), controls=net),
        Goal("`sprue.vectorize`, first call: speed-up over Numba", 5, False, sooner, controls=if_cached),
    ]
    note = (
        f"Nanoseconds an element, of a matrix of {IN_CACHE} in cache or {IN_MEMORY} in memory, on one thread unless "
        f'stated. Blocks have {BLOCK} elements, and `int4` is packed. The result is in an old array, unless "new". '
        f'"{MEMORY}" only reads the input and fills the result. "{CALL}" is a call on one element.'
    )
    tables = [
        Table("Quantisation and vectorized functions", note, _rows(times)),
        Table("A vectorized function's first call", "Seconds. Numba has no cache in either row.", _rows(starts)),
    ]
    return Section(goals, tables, skipped)
