"""The programs of kernels.sprue, for Numba."""

import numpy as np
from numpy import float32


def mix(voice, music, out):
    for i in range(out.size):
        sample = np.rint(float32(voice[i]) * float32(0.9) + float32(music[i]) * float32(0.6))
        out[i] = np.int16(min(max(sample, float32(-32768)), float32(32767)))


def normalise(pixels, out):
    total = squares = 0
    for i in range(pixels.size):
        total += np.int64(pixels[i])
        squares += np.int64(pixels[i]) * np.int64(pixels[i])
    mean = total / pixels.size
    scale = float32(1 / np.sqrt(squares / pixels.size - mean * mean))
    for i in range(pixels.size):
        out[i] = (float32(pixels[i]) - float32(mean)) * scale


def normalise_rgb(pixels, out):
    for i in range(pixels.size // 3):
        out[3 * i] = (float32(pixels[3 * i]) - float32(123.5)) * float32(0.0171)
        out[3 * i + 1] = (float32(pixels[3 * i + 1]) - float32(116.25)) * float32(0.0175)
        out[3 * i + 2] = (float32(pixels[3 * i + 2]) - float32(103.5)) * float32(0.0174)


def quantise(weights, out):
    peak = float32(0)
    for i in range(weights.size):
        peak = np.fmax(peak, abs(weights[i]))
    scale = float32(127) / peak
    for i in range(weights.size):
        level = np.rint(weights[i] * scale)
        level = level if level == level else float32(0)
        out[i] = np.int8(min(max(level, float32(-128)), float32(127)))


def dot(left, right, out):
    total = np.int32(0)
    for i in range(left.size):
        total = np.int32(total + left[i] * right[i])
    out[0] = total


def energy(samples, out):
    total = 0
    for i in range(samples.size):
        total += samples[i] * samples[i]
    out[0] = total
