#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
#define SIDE 128
typedef struct { int x, y, dx, dy; } Ant;
typedef struct { uint8_t **cells, **spare; Ant *ants; size_t count; } World;
static uint8_t at(const World *w, int x, int y) { return w->cells[y & (SIDE - 1)][x & (SIDE - 1)]; }
static void breed(World *w) {
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++) {
            uint8_t around = at(w, x - 1, y - 1) + at(w, x, y - 1) + at(w, x + 1, y - 1) + at(w, x - 1, y)
                + at(w, x + 1, y) + at(w, x - 1, y + 1) + at(w, x, y + 1) + at(w, x + 1, y + 1);
            w->spare[y][x] = (around | at(w, x, y)) == 3;
        }
    uint8_t **old = w->cells;
    w->cells = w->spare;
    w->spare = old;
}
static void walk(World *w) {
    for (size_t i = 0; i < w->count; i++) {
        Ant ant = w->ants[i];
        int turn = 2 * at(w, ant.x, ant.y) - 1;
        w->cells[ant.y][ant.x] ^= 1;
        w->ants[i].dx = -turn * ant.dy;
        w->ants[i].dy = turn * ant.dx;
        w->ants[i].x = (ant.x + w->ants[i].dx) & (SIDE - 1);
        w->ants[i].y = (ant.y + w->ants[i].dy) & (SIDE - 1);
    }
}
static uint8_t **grid(void) {
    uint8_t **rows = malloc(SIDE * sizeof *rows);
    for (int y = 0; y < SIDE; y++) {
        rows[y] = malloc(SIDE);
        for (int x = 0; x < SIDE; x++) rows[y][x] = next() % 2;
    }
    return rows;
}
int main(void) {
    World w = {.ants = malloc(500 * sizeof(Ant)), .count = 500};
    w.cells = grid();
    w.spare = grid();
    for (int i = 0; i < 500; i++) { int x = next() % SIDE, y = next() % SIDE; w.ants[i] = (Ant){x, y, 1, 0}; }
    for (int step = 0; step < 2000; step++) {
        breed(&w);
        for (int i = 0; i < 16; i++) walk(&w);
    }
    uint64_t total = 0;
    for (int y = 0; y < SIDE; y++) {
        for (int x = 0; x < SIDE; x++) total = total * 3 + w.cells[y][x];
        free(w.cells[y]); free(w.spare[y]);
    }
    printf("%" PRIu64 "\n", total);
    free(w.cells); free(w.spare); free(w.ants);
}
