"""The examples that take input. The others state their output, and run with the marked programs."""

import math
import struct
import wave

import numpy
import pytest

from support import marked
from support.tools import ROOT, VALGRIND, build, call, needs, sprue

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module", params=["jit", pytest.param("valgrind", marks=needs("cc", "valgrind"))])
def run_example(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")

    def run(name, *arguments, **options):
        if request.param == "jit":
            return sprue("run", EXAMPLES / f"{name}.sprue", *arguments, **options)
        if not (folder / name).exists():
            build(EXAMPLES / f"{name}.sprue", folder / name)
        return call(*VALGRIND, folder / name, *arguments, **options)

    return run


def write_wav(path, samples, width=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 44100, 0, "NONE", ""))
        file.writeframes(struct.pack(f"<{len(samples)}h", *samples))


def test_every_example_is_run():
    covered = {program.path for program in marked.programs()}
    assert {path.stem for path in EXAMPLES.rglob("*.sprue") if str(path) not in covered} == {"gain", "quantise"}


def test_gain_saturates(run_example, tmp_path):
    samples = [round(32767 * math.sin(index / 9)) for index in range(1002)]
    write_wav(tmp_path / "in.wav", samples)
    done = run_example("gain", tmp_path / "in.wav", tmp_path / "out.wav", "-1.5")
    louder = [round(sample * -1.5) for sample in samples]
    assert done.stdout == f"{sum(not -32768 <= each <= 32767 for each in louder)} of 1002 samples clipped\n", (
        done.stderr
    )
    with wave.open(str(tmp_path / "out.wav")) as file:
        assert file.getparams()[:3] == (2, 2, 44100)
        assert list(struct.unpack("<1002h", file.readframes(501))) == [max(-32768, min(each, 32767)) for each in louder]


@pytest.mark.parametrize(
    ("name", "factor", "cause"),
    [
        ("missing", "2", "No such file"),
        ("8-bit", "2", "not a 16-bit"),
        ("cut", "2", "not a 16-bit"),
        ("8-bit", "loud", "factor"),
    ],
)
def test_gain_refuses_bad_input(run_example, tmp_path, name, factor, cause):
    write_wav(tmp_path / "8-bit", [0] * 8, width=1)
    (tmp_path / "cut").write_bytes((tmp_path / "8-bit").read_bytes()[:25])
    done = run_example("gain", tmp_path / name, tmp_path / "out.wav", factor)
    assert done.returncode == 1
    assert cause in done.stderr
    assert not (tmp_path / "out.wav").exists()


def test_the_quantiser_reports_its_error(run_example):
    weights = numpy.random.default_rng(0).normal(size=100).astype(numpy.float32)
    done = run_example("quantise", input="\n".join([*map(str, weights), "", "nan", "-inf"]))
    report = dict(line.split(": ") for line in done.stdout.splitlines())
    scale = abs(weights).max() / numpy.float32(127)
    codes = numpy.rint(weights / scale).astype(int)
    error = abs(weights.astype(float) - codes * float(scale))
    assert (report["codes"], report["not finite"], done.returncode) == (str([*codes.tolist(), 0, -128]), "2", 0)
    figures = [float(report[name]) for name in ("scale", "largest error", "rms error")]
    assert figures == pytest.approx([scale, error.max(), math.sqrt((error**2).mean())], rel=1e-6)
    assert "line 2" in run_example("quantise", input="1\n1,5\n").stderr
