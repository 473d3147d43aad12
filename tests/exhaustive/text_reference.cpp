// What floats print as, by std::to_chars; and texts to parse, with their values by strtod. Each text ends in a newline.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>

namespace {

char *append(char *to, const char *text, size_t length) { return std::copy(text, text + length, to); }

// The layout of Python's `repr`.
template <class Float> char *print(char *to, Float value) {
    if (std::isnan(value)) return append(to, "nan", 3);
    if (std::signbit(value)) *to++ = '-';
    if (std::isinf(value)) return append(to, "inf", 3);
    char text[32];
    char *end = std::to_chars(text, text + sizeof text, std::abs(value), std::chars_format::scientific).ptr;
    char *mark = end[-4] == 'e' ? end - 4 : end - 5;
    int exponent = 0;
    std::from_chars(mark + 1 + (mark[1] == '+'), end, exponent);
    if (exponent < -4 || exponent >= 16) return append(to, text, end - text);
    int count = std::remove(text, mark, '.') - text;
    for (int place = std::max(exponent, 0); place >= std::min(exponent + 1 - count, -1); place--) {
        int index = exponent - place;
        *to++ = index >= 0 && index < count ? text[index] : '0';
        if (place == 0) *to++ = '.';
    }
    return to;
}

template <class Float> size_t print_all(const Float *values, size_t count, char *start) {
    char *to = start;
    for (size_t i = 0; i < count; i++) {
        to = print(to, values[i]);
        *to++ = '\n';
    }
    return to - start;
}

struct Writer {
    std::mt19937_64 random;
    char *to;

    int below(int bound) { return random() % bound; }

    // Positive, and below the greatest.
    double any_double() {
        uint64_t bits = random() % 0x7FEFFFFFFFFFFFFF;
        if (below(32) == 0) bits >>= below(64);  // subnormals
        if (below(4) == 0) bits = (bits & 0xFFFFFFFFFFFFF) | uint64_t(1023 - 20 + below(100)) << 52;  // short ties
        double value;
        std::memcpy(&value, &bits, sizeof value);
        return value;
    }

    // A long double holds the tie between two doubles, and 768 digits hold it exactly.
    void tie(int digits) {
        double lower = any_double();
        long double middle = ((long double)lower + std::nextafter(lower, INFINITY)) / 2;
        to += std::sprintf(to, "%.*Le", digits - 1, middle);
    }

    void nudged_tie() {
        char *start = to;
        tie(768 + below(100));
        char *digit = std::find(start, to, 'e') - 1;
        if (below(2)) *digit = '1';
    }

    void any_digits(int count) {
        int point = below(count + 2), zeros = below(4) ? 0 : below(count);
        for (int i = 0; i <= count; i++) {
            if (i == point) *to++ = '.';
            if (i < count) *to++ = i < zeros ? '0' : '0' + below(10);
        }
        if (below(2)) to += std::sprintf(to, below(2) ? "e%d" : "E%+d", below(720) - 370);
    }

    void number() {
        if (below(4) == 0) *to++ = "+-"[below(2)];
        int kind = below(100);
        if (kind < 40) to = print(to, any_double());
        else if (kind < 70) any_digits(1 + below(22));
        else if (kind < 74) any_digits(1 + below(120));
        else if (kind < 89) tie(16 + below(4));
        else if (kind < 99) tie(20 + below(40));
        else nudged_tie();
    }
};

}  // namespace

extern "C" size_t print_f32(const float *values, size_t count, char *to) { return print_all(values, count, to); }
extern "C" size_t print_f64(const double *values, size_t count, char *to) { return print_all(values, count, to); }

// A text that overflows has the value NaN. None takes more than 1,024 bytes.
extern "C" size_t write_texts(uint64_t seed, double *values, size_t count, char *start) {
    Writer writer{std::mt19937_64(seed), start};
    for (size_t i = 0; i < count; i++) {
        char *text = writer.to;
        writer.number();
        *writer.to = 0;
        values[i] = std::strtod(text, nullptr);
        if (std::isinf(values[i])) values[i] = NAN;
        *writer.to++ = '\n';
    }
    return writer.to - start;
}
