/* What each f32 converts to, from its bits alone. There is no floating-point operation here, and no branch,
   so that the C compiler vectorises the loops. */
#include <stddef.h>
#include <stdint.h>

static inline uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }
static inline int is_nan(uint32_t bits) { return (bits & 0x7FFFFFFF) > 0x7F800000; }

/* The whole part of the magnitude, or all ones if that is too large. */
#define DEFINE_WHOLE_PART(width) \
    static inline uint##width##_t whole_part##width(uint32_t bits) { \
        uint##width##_t field = (bits >> 23) & 0xFF; \
        uint##width##_t at_top = (uint##width##_t)(bits | 0x800000) << (width - 24); \
        uint##width##_t whole = at_top >> ((127 + width - 1 - field) % width); \
        whole = field < 127 ? 0 : whole; \
        return field >= 127 + width ? UINT##width##_MAX : whole; \
    }
DEFINE_WHOLE_PART(32)
DEFINE_WHOLE_PART(64)

/* `fits` says whether `as?` succeeds. No f32 is all ones, so that value is out of every range. */
#define DEFINE_INTEGER(name, type, width, below_zero, above_zero) \
    void to_##name(const uint32_t *restrict from, type *restrict to, uint8_t *restrict fits, size_t count) { \
        for (size_t i = 0; i < count; i++) { \
            uint##width##_t whole = whole_part##width(from[i]); \
            uint##width##_t negative = -(uint##width##_t)(from[i] >> 31); \
            uint##width##_t limit = (negative & (below_zero)) | (~negative & (above_zero)); \
            uint##width##_t clamped = whole < limit ? whole : limit; \
            to[i] = (type)(is_nan(from[i]) ? 0 : (clamped ^ negative) - negative); \
            fits[i] = (whole <= limit) & (whole != UINT##width##_MAX); \
        } \
    }
DEFINE_INTEGER(i8, uint8_t, 32, 0x80u, 0x7Fu)
DEFINE_INTEGER(i16, uint16_t, 32, 0x8000u, 0x7FFFu)
DEFINE_INTEGER(i32, uint32_t, 32, 0x80000000u, 0x7FFFFFFFu)
DEFINE_INTEGER(i64, uint64_t, 64, 0x8000000000000000u, 0x7FFFFFFFFFFFFFFFu)
DEFINE_INTEGER(u8, uint8_t, 32, 0u, 0xFFu)
DEFINE_INTEGER(u16, uint16_t, 32, 0u, 0xFFFFu)
DEFINE_INTEGER(u32, uint32_t, 32, 0u, 0xFFFFFFFFu)
DEFINE_INTEGER(u64, uint64_t, 64, 0u, 0xFFFFFFFFFFFFFFFFu)

/* Drops from 1 to 31 low bits, rounding to nearest with ties to even. */
static inline uint32_t rounded(uint32_t value, uint32_t dropped) {
    uint32_t kept = value >> dropped, rest = value << (32 - dropped);
    return kept + ((rest | (kept & 1)) > 0x80000000u);
}

static inline uint32_t f16_magnitude(uint32_t magnitude) {
    uint32_t field = magnitude >> 23;
    uint32_t subnormal = rounded((magnitude & 0x7FFFFF) | 0x800000, least(126 - least(field, 112), 31));
    uint32_t normal = least(rounded(magnitude - (112u << 23), 13), 0x7C00);
    return field <= 112 ? subnormal : normal;
}

static inline uint32_t bf16_magnitude(uint32_t magnitude) { return rounded(magnitude, 16); }

#define DEFINE_FLOAT(name, infinity) \
    void to_##name(const uint32_t *restrict from, uint16_t *restrict to, uint8_t *restrict fits, size_t count) { \
        for (size_t i = 0; i < count; i++) { \
            uint32_t magnitude = from[i] & 0x7FFFFFFF, narrow = name##_magnitude(magnitude); \
            to[i] = (uint16_t)(is_nan(from[i]) ? 0x7FFF : narrow | (from[i] >> 31 << 15)); \
            fits[i] = (narrow != (infinity)) | (magnitude >= 0x7F800000); \
        } \
    }
DEFINE_FLOAT(f16, 0x7C00)
DEFINE_FLOAT(bf16, 0x7F80)
