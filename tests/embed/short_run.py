"""What `scripts/aarch64 --short` runs. Under emulation, pytest alone would take as long to start."""

import platform

import numpy as np

import sprue

SCALE = """
export fn scale(src: []const f32, dst: []u8, gain: f32) {
    for i in 0..src.len { dst[i] = (src[i] * gain) as! u8; }
}"""


def check_a_call_that_traps():
    pixels, line = np.zeros(100, np.uint8), None
    try:
        sprue.compile(SCALE).scale(np.arange(100, dtype=np.float32), pixels, 3)
    except sprue.Trap as trap:
        line = trap.line
    assert line == 3
    assert pixels.tolist() == [*range(0, 256, 3), *[0] * 14]


def check_a_cast_that_gathers_and_fills():
    values = np.array([2.5, np.nan, 4e4, -3.5, 1] * 20, ">f8").repeat(2)[::2]
    assert sprue.cast(values, "int16", mode="checked", rounding="nearest", fill=9).tolist() == [2, 9, 9, -4, 1] * 20


if __name__ == "__main__":
    check_a_call_that_traps()
    check_a_cast_that_gathers_and_fills()
    print(f"The JIT and sprue.cast work on {platform.machine()}")
