/* Runs compiled loops on raw elements from standard input, and writes back their results and failure flags. */
#include <stdio.h>
#include <stdlib.h>

typedef void Loop(const char *, size_t, char *, size_t, char *, size_t);
extern Loop LOOPS;
static Loop *const loops[] = {LOOPS};

int main(void) {
    struct { size_t loop, count, run_length, source_size, target_size; } request;
    while (fread(&request, sizeof request, 1, stdin) == 1) {
        size_t count = request.count, length = request.run_length;
        char *source = calloc(count, request.source_size), *target = calloc(count, request.target_size);
        char *failed = calloc(count, 1);
        if (fread(source, request.source_size, count, stdin) != count) return 1;
        for (size_t start = 0; start < count; start += length) {
            loops[request.loop](source + start * request.source_size, length, target + start * request.target_size,
                                length, failed + start, length);
        }
        fwrite(target, request.target_size, count, stdout);
        fwrite(failed, 1, count, stdout);
        free(source), free(target), free(failed);
    }
    return 0;
}
