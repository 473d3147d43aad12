"""A long run of random signatures. A batch that fails is kept, and its folder is named."""

import argparse
import shutil
import tempfile
from pathlib import Path

from abi.peers import disagreements
from abi.signatures import Batch
from support.machines import AARCH64, Machine

_BATCH = 100

parser = argparse.ArgumentParser(prog="scripts/abi", description=__doc__)
parser.add_argument("--signatures", type=int, default=1000, help="how many, on each architecture")
parser.add_argument("--seed", type=int, default=100)
options = parser.parse_args()
failures = 0
for seed in range(options.seed, options.seed + -(-options.signatures // _BATCH)):
    for name, machine in (("native", Machine(())), ("aarch64", AARCH64)):
        folder = Path(tempfile.mkdtemp(prefix="sprue-abi-"))
        if found := disagreements(Batch(seed, _BATCH), machine, 3 * (seed % 2), folder):
            print(f"seed {seed} on {name}, in {folder}: {found}", flush=True)
            failures += 1
        else:
            shutil.rmtree(folder)
print(f"{failures} batches of {_BATCH} failed")
raise SystemExit(bool(failures))
