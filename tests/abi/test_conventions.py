import pytest

from abi.peers import disagreements
from abi.signatures import Batch
from support.machines import ARCHITECTURES


@pytest.mark.parametrize(("seed", "level"), [(0, 0), (1, 3)])
@pytest.mark.parametrize("machine", ARCHITECTURES)
def test_random_signatures_agree_with_gcc_and_clang(tmp_path, machine, seed, level):
    assert disagreements(Batch(seed, 30), machine, level, tmp_path) == {}
