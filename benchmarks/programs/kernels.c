// The programs of kernels.sprue. With -DUNCHECKED, floats become integers by a bare cast.
#include <math.h>
#include <stddef.h>
#include <stdint.h>

static inline float clamped(float x, float low, float high) {
#ifndef UNCHECKED
    x = x == x ? x : 0;
    x = x > low ? x : low;
    x = x < high ? x : high;
#endif
    return x;
}

void mix(const int16_t *restrict voice, size_t n, const int16_t *restrict music, size_t m, int16_t *restrict out) {
    for (size_t i = 0; i < n; i++) out[i] = clamped(rintf(voice[i] * 0.9f + music[i] * 0.6f), INT16_MIN, INT16_MAX);
}

void normalise(const uint8_t *restrict pixels, size_t n, float *restrict out) {
    uint64_t sum = 0, squares = 0;
    for (size_t i = 0; i < n; i++) {
        sum += pixels[i];
        squares += (uint32_t)pixels[i] * pixels[i];
    }
    double mean = (double)sum / n;
    float scale = 1 / sqrt((double)squares / n - mean * mean);
    for (size_t i = 0; i < n; i++) out[i] = (pixels[i] - (float)mean) * scale;
}

void normalise_rgb(const uint8_t *restrict pixels, size_t n, float *restrict out) {
    for (size_t i = 0; i < n / 3; i++) {
        out[3 * i] = (pixels[3 * i] - 123.5f) * 0.0171f;
        out[3 * i + 1] = (pixels[3 * i + 1] - 116.25f) * 0.0175f;
        out[3 * i + 2] = (pixels[3 * i + 2] - 103.5f) * 0.0174f;
    }
}

void quantise(const float *restrict weights, size_t n, int8_t *restrict out) {
    float peak = 0;
    for (size_t i = 0; i < n; i++) peak = fmaxf(peak, fabsf(weights[i]));
    float scale = 127 / peak;
    for (size_t i = 0; i < n; i++) out[i] = clamped(rintf(weights[i] * scale), INT8_MIN, INT8_MAX);
}

void dot(const int8_t *restrict left, size_t n, const int8_t *restrict right, size_t m, int32_t *restrict out) {
    uint32_t sum = 0;
    for (size_t i = 0; i < n; i++) sum += left[i] * right[i];
    *out = sum;
}

void energy(const int16_t *restrict samples, size_t n, int64_t *restrict out) {
    int64_t sum = 0;
    for (size_t i = 0; i < n; i++) sum += samples[i] * samples[i];
    *out = sum;
}
