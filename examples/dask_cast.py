"""Runs a compiled Sprue module and sprue.cast on the blocks of a Dask array, in several processes.

    pip install 'dask[array,distributed]'
    python examples/dask_cast.py

For more than one machine, give `Client` your scheduler's address. Each worker needs Sprue installed, and compiles
the module for its own CPU when it unpickles it.
"""

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import sprue

SOURCE = """
export fn brighten(light: []const f32, gain: f32, pixels: []u8) {
    for i in 0..light.len { pixels[i] = @saturate(u8, light[i] * gain); }
}
"""


def brighten_block(block, module, gain):
    pixels = np.empty(block.shape, np.uint8)
    module.brighten(np.ascontiguousarray(block), gain, pixels)
    return pixels


def main():
    module = sprue.compile(SOURCE)
    light = (da.arange(1_000_000, chunks=125_000) % 1000).astype(np.float32) / 2 - 100  # -100.0 to 399.5

    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster):
        # map_blocks keeps `dtype=` for itself, so the target goes by position. Dask already uses the cores.
        rounded = light.map_blocks(sprue.cast, np.uint8, mode="saturate", rounding="nearest", threads=1, dtype=np.uint8)
        print("sum of the rounded pixels:", rounded.sum().compute())

        bright = light.map_blocks(brighten_block, module, 2.0, dtype=np.uint8)
        print("sum of the brightened pixels:", bright.sum().compute())

        try:
            (light + 100).map_blocks(sprue.cast, np.uint8, mode="checked", dtype=np.uint8).compute()
        except sprue.CastError as error:
            print(f"a block holds {error.value} at index {error.index}")


if __name__ == "__main__":
    main()
