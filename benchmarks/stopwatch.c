// Times calls from native code, since one call through ctypes costs more than a loop over a thousand elements.
#include <stdint.h>
#include <time.h>

// Up to three slices, each a pointer and a length. A kernel ignores the registers that it has no parameter for.
typedef void kernel(uintptr_t, uintptr_t, uintptr_t, uintptr_t, uintptr_t, uintptr_t);

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

double seconds_per_call(kernel *run, const uintptr_t *words, long calls) {
    // Start the kernel's frame at a fixed place in a page. Else, in a few runs, a store to it would straddle two.
    volatile char *padding = __builtin_alloca(((uintptr_t)__builtin_frame_address(0) - 1024) % 4096 + 1);
    *padding = 0;
    double start = now();
    for (long i = 0; i < calls; i++) run(words[0], words[1], words[2], words[3], words[4], words[5]);
    return (now() - start) / calls;
}
