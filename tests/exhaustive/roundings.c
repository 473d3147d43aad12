/* Runs Sprue's loops over a range of 32-bit inputs, and compares them with results from integer arithmetic alone. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* No value of a target of up to 16 bits, and no tie, lies inside a block of f32s that starts at a multiple of this. */
#define BLOCK 4096
#define FAILED UINT32_MAX

enum Mode { AS, SATURATE, CHECKED, EXACT };
enum Rounding { NEAREST, AWAY, TRUNC, FLOOR, CEIL };
enum Kind { SIGNED, UNSIGNED, IEEE, FINITE_OR_NAN, UNSIGNED_ZERO, FINITE, SCALE, FROM_I32, FROM_U32 };
typedef void Loop(const void *, size_t, void *, size_t, uint8_t *, size_t);
typedef struct { Loop *loop; int32_t kind, bits, fraction_bits, bias, largest, mode, rounding; } Case;

static int is_outward(const Case *c, int negative) { return c->rounding == (negative ? FLOOR : CEIL); }

/* significand / 2^shift, rounded. */
static uint64_t divided(const Case *c, uint64_t significand, int shift, int negative, int *is_exact) {
    *is_exact = 1;
    if (shift <= 0) return significand << (shift < -32 ? 32 : -shift);
    if (shift > 32) shift = 32;
    uint64_t whole = significand >> shift, rest = significand - (whole << shift), half = (uint64_t)1 << (shift - 1);
    *is_exact = rest == 0;
    if (c->rounding == NEAREST) return whole + (rest > half || (rest == half && whole % 2));
    if (c->rounding == AWAY) return whole + (rest >= half);
    return whole + (rest && is_outward(c, negative));
}

static uint32_t nan_of(const Case *c) { return c->kind == FINITE ? 0 : c->largest + 1 + (c->kind == IEEE); }

static int is_nan(const Case *c, uint32_t bits) {
    if (c->kind == UNSIGNED_ZERO || c->kind == SCALE) return bits == nan_of(c);
    return (c->kind == IEEE || c->kind == FINITE_OR_NAN) && bits != FAILED && bits % (1u << (c->bits - 1)) >= nan_of(c);
}

uint32_t from_f32(const Case *c, uint32_t bits) {
    int negative = bits >> 31, field = bits >> 23 & 0xFF, can_fail = c->mode >= CHECKED, is_exact;
    uint32_t fraction = bits & 0x7FFFFF, significand = fraction | (field ? 0x800000 : 0);
    int exponent = (field ? field : 1) - 150, is_infinite = field == 0xFF;
    if (c->kind <= UNSIGNED) {
        if (is_infinite && fraction) return can_fail ? FAILED : 0;
        uint64_t whole = divided(c, significand, -exponent, negative, &is_exact);
        uint64_t most = c->kind == SIGNED ? (1u << (c->bits - 1)) - !negative : negative ? 0 : (1u << c->bits) - 1;
        if (can_fail && (whole > most || (c->mode == EXACT && !is_exact))) return FAILED;
        whole = whole < most ? whole : most;
        return (negative ? -whole : whole) % (1u << c->bits);
    }
    if (is_infinite && fraction) return can_fail && c->kind == FINITE ? FAILED : nan_of(c);
    if (c->kind == SCALE && (negative || !significand)) return can_fail ? FAILED : c->mode == SATURATE ? 0 : nan_of(c);
    uint32_t sign = (uint32_t)negative << (c->bits - 1);
    if (is_infinite && c->kind == IEEE) return sign | (c->largest + 1);

    int least = (c->kind != SCALE) - c->bias, leading = significand ? exponent + 31 - __builtin_clz(significand) : least;
    leading = leading < least ? least : leading;
    int64_t code = divided(c, significand, leading - c->fraction_bits - exponent, negative, &is_exact);
    code += (int64_t)(leading + c->bias - 1) * (1 << c->fraction_bits);
    code = code < 0 ? 0 : code;
    if (is_infinite || code > c->largest) {
        int is_inward = !is_infinite && c->rounding >= TRUNC && !is_outward(c, negative);
        if (can_fail) return FAILED;
        return sign | (c->largest + !(c->mode == SATURATE || c->kind == FINITE || is_inward));
    }
    if (c->mode == EXACT && !is_exact) return FAILED;
    return code || c->kind != UNSIGNED_ZERO ? sign | code : 0;
}

/* An integer as an f32. Those of a block have one sign, and all but the first and last few have as many bits. */
static void to_f32(const Case *c, const uint32_t *restrict from, uint32_t *restrict to, size_t count) {
    uint32_t negative = c->kind == FROM_I32 && from[0] >> 31, flip = -negative;
    uint32_t length = 32 - __builtin_clz(((from[0] ^ flip) - flip) | 1), dropped = length > 24 ? length - 24 : 0;
    uint32_t rest = (1u << dropped) - 1, raised = length < 24 ? 24 - length : 0, odd = c->rounding == NEAREST && dropped;
    uint32_t bias = c->rounding <= AWAY ? (rest + !odd) / 2 : is_outward(c, negative) ? rest : 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t magnitude = (from[i] ^ flip) - flip, kept = magnitude >> dropped;
        kept += ((magnitude & rest) + bias + (kept & odd)) >> dropped;
        to[i] = magnitude ? (negative << 31) + ((125 + length) << 23) + (kept << raised) : 0;
    }
}

uint32_t convert(const Case *c, uint32_t bits) {
    uint32_t result;
    if (c->kind < FROM_I32) return from_f32(c, bits);
    to_f32(c, &bits, &result, 1);
    return result;
}

static uint32_t inputs[BLOCK], wanted[BLOCK];
static union { uint8_t bytes[4 * BLOCK]; uint16_t halves[BLOCK]; uint32_t words[BLOCK]; } results;
static uint8_t failed[BLOCK];

static int is_wrong(const Case *c, size_t at) {
    uint32_t got = c->bits == 32 ? results.words[at] : c->bits == 16 ? results.halves[at] : results.bytes[at];
    uint32_t right = convert(c, inputs[at]);
    got = failed[at] ? FAILED : got;
    return got != right && !(is_nan(c, got) && is_nan(c, right));
}

/* The index in the block of the first wrong result, or -1. */
static int check_block(const Case *c) {
    size_t size = (c->bits + 7) / 8;
    int is_settled;
    memset(results.bytes, 0x5A, size * BLOCK);
    memset(failed, 0, BLOCK);
    c->loop(inputs, BLOCK, results.bytes, BLOCK, failed, BLOCK);
    if (c->kind >= FROM_I32) {
        to_f32(c, inputs + 1, wanted, BLOCK - 1);
        is_settled = inputs[0] + BLOCK > BLOCK && !memcmp(wanted, results.words + 1, 4 * (BLOCK - 1));
    } else {
        is_settled = !memcmp(results.bytes + size, results.bytes + 2 * size, size * (BLOCK - 2));
        is_settled &= (c->mode < CHECKED || !memcmp(failed + 1, failed + 2, BLOCK - 2)) && !is_wrong(c, BLOCK - 1);
    }
    for (size_t at = 0; at < (is_settled ? 2 : BLOCK); at++) {
        if (is_wrong(c, at)) return at;
    }
    return -1;
}

/* Checks the blocks that hold these inputs. Gives the number of a case that is wrong, with its input, or -1. */
int check(const Case *cases, int count, uint64_t start, uint64_t stop, uint32_t *input) {
    for (uint64_t first = start / BLOCK * BLOCK; first < stop; first += BLOCK) {
        for (uint32_t i = 0; i < BLOCK; i++) inputs[i] = (uint32_t)first + i;
        for (int number = 0; number < count; number++) {
            int at = check_block(&cases[number]);
            if (at >= 0) return *input = inputs[at], number;
        }
    }
    return -1;
}
