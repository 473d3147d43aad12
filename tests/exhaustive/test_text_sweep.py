"""The text checks of scripts/exhaustive, on a few inputs."""

import pytest

from exhaustive.sweep import INPUT_COUNT, Disagreement
from exhaustive.text_sweep import TextSweep
from support import reference
from support.tools import needs

pytestmark = needs("cc", "c++")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return TextSweep(tmp_path_factory.mktemp("text_sweep"), "native")


def test_f32s_print_alike_around_each_change_of_layout(sweep):
    for value in (0, 1e-4, 1, 1e16, float("inf"), -0.0, -1):
        bits = reference.encode("f32", value)
        sweep.print_f32(max(bits - 20_000, 0), min(bits + 20_000, INPUT_COUNT))


def test_f64s_print_and_parse_alike(sweep):
    sweep.print_f64(100_000)
    sweep.parse_f64(100_000)


def test_wrong_results_are_noticed(sweep, monkeypatch):
    monkeypatch.setattr(sweep, "sprue", {"print_f64": sweep.sprue["print_f32"], "parse_f64": lambda *slices: None})
    with pytest.raises(Disagreement, match="to text: got"):
        sweep.print_f64(10)
    with pytest.raises(Disagreement, match=r"to f64: got 0\.0"):
        sweep.parse_f64(10)
