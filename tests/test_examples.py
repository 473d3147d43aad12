"""The examples that take input. The others state their output, and run with the marked programs."""

import csv
import math
import struct
import subprocess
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


@pytest.fixture(scope="module")
def tool(tmp_path_factory):
    """Runs an example as an executable, which starts much sooner. Its input and output are bytes."""
    folder = tmp_path_factory.mktemp("tools")

    def run(name, *arguments, input=b"", runner=()):
        if not (folder / name).exists():
            build(EXAMPLES / f"{name}.sprue", folder / name, "-O0")
        return subprocess.run([*runner, folder / name, *arguments], input=input, capture_output=True, check=False)

    return run


def test_every_example_is_run():
    covered = {program.path for program in marked.programs()}
    others = {path.stem for path in EXAMPLES.rglob("*.sprue") if str(path) not in covered}
    assert others == {"quantise", "wav_to_16", "sharpen", "csv_column"}


def wav(data, kind, bits, channels=2, is_extensible=False):
    def chunk(name, content):
        return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)

    frame = channels * bits // 8
    format_ = struct.pack("<HHIIHH", 0xFFFE if is_extensible else kind, channels, 44100, 44100 * frame, frame, bits)
    format_ += struct.pack("<HHIH", 22, bits, 7, kind) + bytes(14) if is_extensible else b""
    return chunk(b"RIFF", b"WAVE" + chunk(b"JUNK", bytes(5001)) + chunk(b"fmt ", format_) + chunk(b"data", data))


@needs("cc", "valgrind")
@pytest.mark.parametrize(
    ("code", "channels", "is_extensible"),
    [("i2", 2, False), ("i3", 1, False), ("i3", 3, True), ("i4", 2, False), ("f4", 2, True), ("f8", 1, False)],
)
def test_wav_to_16(tool, tmp_path, code, channels, is_extensible):
    levels, width = numpy.random.default_rng(0).uniform(-1, 1, 18_000), int(code[1])
    if code[0] == "f":
        data = (levels := levels.astype(code)).tobytes()
    else:
        whole = numpy.floor(levels * 2 ** (8 * width - 1)).astype(int)
        data = b"".join(each.to_bytes(width, "little", signed=True) for each in whole.tolist())
        levels = whole / 2 ** (8 * width - 1)
    (source := tmp_path / "in.wav").write_bytes(
        wav(data, 3 if code[0] == "f" else 1, 8 * width, channels, is_extensible)
    )
    done = tool("wav_to_16", source, tmp_path / "out.wav", "-1.5", runner=VALGRIND if channels == 3 else ())
    louder = numpy.rint(levels.astype(float) * -1.5 * 32768)
    expected = louder.clip(-32768, 32767).astype("<i2")
    assert (done.stdout, done.stderr) == (b"%d of 18000 samples clipped\n" % sum(louder != expected), b"")
    if channels == 3:  # `wave` may be too old to read it
        header = wav(expected.tobytes(), 1, 16, channels, is_extensible)[5022:]
        assert (tmp_path / "out.wav").read_bytes() == b"RIFF" + struct.pack("<I", len(header) + 4) + b"WAVE" + header
        return
    with wave.open(str(tmp_path / "out.wav")) as file:
        assert (file.getparams()[:3], file.readframes(18_000)) == ((channels, 2, 44100), expected.tobytes())


@needs("cc", "valgrind")
@pytest.mark.parametrize(
    ("kind", "shape", "white"), [("P5", (1, 1, 1), 255), ("P5", (9, 40, 1), 200), ("P6", (5, 7, 3), 999)]
)
def test_sharpen(tool, kind, shape, white):
    image = numpy.random.default_rng(0).integers(0, white + 1, shape).astype(">u2" if white > 255 else "u1")
    header = f"{kind}\n{shape[1]} {shape[0]}\n{white}\n".encode()
    given = header.replace(b"\n", b" # a comment\n", 1) + image.tobytes()
    done = tool("sharpen", "2", input=given, runner=VALGRIND if kind == "P6" else ())
    padded = numpy.pad(image.astype(float), [(1, 1), (1, 1), (0, 0)], "edge")
    mean = numpy.lib.stride_tricks.sliding_window_view(padded, (3, 3), (0, 1)).mean((-1, -2))
    expected = numpy.rint(image + 2 * (image - mean)).clip(0, white).astype(image.dtype)  # no ninth is near a tie
    assert (done.stdout, done.stderr) == (header + expected.tobytes(), b"")


@needs("cc", "valgrind")
@pytest.mark.parametrize(("name", "dtype"), [("f32", "<f4"), ("i16", "<i2")])
def test_csv_column(tool, tmp_path, name, dtype):
    cells = [-7, " 12 ", 32767] + [0.1, "", "1e30"] * (name == "f32")
    notes = ["plain", 'a "b", c', "two\nlines", "", '"', "é"]
    with (tmp_path / "in.csv").open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([("note", 'the "x", m', "id"), *zip(notes, cells, range(9), strict=False), ()])
    arguments = tmp_path / "in.csv", 'the "x", m', name, tmp_path / "out"
    assert tool("csv_column", *arguments, runner=VALGRIND if name == "f32" else ()).stderr == b""
    assert (tmp_path / "out").read_bytes() == numpy.array([float(each or "nan") for each in cells], dtype).tobytes()


WAV = wav(bytes(60), 1, 24)


@needs("cc")
@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        ("wav_to_16 IN OUT", None, "No such file"),
        ("wav_to_16 IN OUT", WAV[:-1], "truncated"),
        ("wav_to_16 IN OUT", WAV[:30], "truncated"),
        ("wav_to_16 IN OUT", bytes(99), "not a WAV"),
        ("wav_to_16 IN OUT", wav(bytes(8), 1, 8), "format 1 with 8 bits"),
        ("wav_to_16 IN OUT", wav(bytes(8), 1, 16, channels=0), "damaged"),
        ("wav_to_16 IN OUT loud", WAV, "gain"),
        ("wav_to_16 IN /dev/full", WAV, "No space"),
        ("sharpen 1", b"", "truncated"),
        ("sharpen 1", b"P5 2 2 255 abc", "truncated"),
        ("sharpen 1", b"P2 2 2 255 ", "not a binary"),
        ("sharpen 1", b"P6 2 x 255 ", "height"),
        ("csv_column IN a u8 OUT", None, "No such file"),
        ("csv_column IN a u8 OUT", b"", "empty"),
        ("csv_column IN c u8 OUT", b"a,b\n", "no column c"),
        ("csv_column IN a u7 OUT", b"a,b\n", "one of u8, i16"),
        ("csv_column IN a u8 OUT", b"a,b\n1,2\n256,2", "line 3: `256`"),
        ("csv_column IN a u8 OUT", b"a,b\n1,2\n3", "line 3 has 1 cells"),
        ("csv_column IN a u8 OUT", b'a,b\n1,"2\n3', "inside a quote, in the row at line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(tool, tmp_path, command, content, cause):
    if content is not None:
        (tmp_path / "IN").write_bytes(content)
    done = tool(*(tmp_path / word if word.isupper() else word for word in command.split()), input=content)
    assert done.returncode == 1
    assert cause in done.stderr.decode()
    assert {path.name for path in tmp_path.iterdir()} <= {"IN"}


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
