"""The sweep of scripts/exhaustive, on the inputs around each edge."""

import pytest

from exhaustive.rounding_sweep import GROUPS, RoundingSweep
from exhaustive.sweep import INPUT_COUNT, TARGETS, Disagreement, Sweep
from support import reference
from support.tools import needs

pytestmark = needs("cc")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return Sweep(tmp_path_factory.mktemp("sweep"), "native")


@pytest.mark.parametrize("target", TARGETS)
def test_inputs_near_edges(sweep, target):
    sweep.check_reference(target)
    for bits in reference.edge_values("f32", target)[::3]:
        sweep.check(target, max(bits - 20_000, 0), min(bits + 20_000, INPUT_COUNT))


def test_roundings_near_edges_and_a_wrong_one(tmp_path):
    listed = [group[(5 * number) % len(group)] for number, group in enumerate(GROUPS.values())] + GROUPS["directed"][
        -1:
    ]
    sweep = RoundingSweep(tmp_path, "native", listed)
    sweep.check_reference()
    for number in (0, 2**-127, 0.25, 2.5, 464, 61440, float("inf"), -0.0, -7):
        sweep.check(max(reference.encode("f32", number) - 5000, 0), reference.encode("f32", number) + 5000)
    sweep.described[4].loop = sweep.described[5].loop
    with pytest.raises(Disagreement, match=r"f8e5m2.* is wrong for the f32 0x3f800000"):
        sweep.check(reference.encode("f32", 1), INPUT_COUNT)


def test_a_wrong_loop_is_noticed(sweep, monkeypatch):
    monkeypatch.setattr(sweep, "sprue", {"to_u8": sweep.sprue["to_i8"], "fits_u8": sweep.sprue["fits_u8"]})
    first_wrong = reference.encode("f32", 128)
    with pytest.raises(Disagreement, match=f"{first_wrong:#x} to u8: got 0x7f"):
        sweep.check("u8", first_wrong - 50_000, first_wrong + 1)
