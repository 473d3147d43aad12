#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
#define SIDE 300
static const int DX[] = {1,-1,0,0}, DY[] = {0,0,1,-1};
typedef struct { int x, y; } Point;
static int64_t explore(bool **walls, Point start) {
    int **steps = malloc(SIDE * sizeof *steps);
    for (int y = 0; y < SIDE; y++) { steps[y] = malloc(SIDE * sizeof(int)); for (int x = 0; x < SIDE; x++) steps[y][x] = -1; }
    size_t head = 0, n = 0, cap = 4; Point *q = malloc(cap * sizeof *q); q[n++] = start; steps[start.y][start.x] = 0;
    int64_t total = 0;
    while (head < n) {
        Point at = q[head++]; total += steps[at.y][at.x];
        for (int k = 0; k < 4; k++) {
            int x = at.x + DX[k], y = at.y + DY[k];
            if (x < 0 || y < 0 || x >= SIDE || y >= SIDE) continue;
            if (walls[y][x] || steps[y][x] >= 0) continue;
            steps[y][x] = steps[at.y][at.x] + 1;
            if (n == cap) q = realloc(q, (cap *= 2) * sizeof *q);
            q[n++] = (Point){x, y};
        }
    }
    for (int y = 0; y < SIDE; y++) free(steps[y]);
    free(steps); free(q); return total;
}
int main(void) {
    bool **walls = malloc(SIDE * sizeof *walls);
    for (int y = 0; y < SIDE; y++) { walls[y] = malloc(SIDE); for (int x = 0; x < SIDE; x++) walls[y][x] = next() % 10 == 0; }
    int64_t total = 0; for (int i = 0; i < 100; i++) total += explore(walls, (Point){i, 2 * i});
    printf("%" PRId64 "\n", total);
}
