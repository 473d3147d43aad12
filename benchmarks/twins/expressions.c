#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
typedef struct Expr Expr;
typedef struct { uint64_t (*eval)(const Expr *, uint64_t *); } Methods;
struct Expr { const Methods *methods; uint64_t number; Expr *left, *right; };
static uint64_t eval(const Expr *e, uint64_t *slots) { return e->methods->eval(e, slots); }
static uint64_t number(const Expr *e, uint64_t *slots) { return e->number; }
static uint64_t slot(const Expr *e, uint64_t *slots) { return slots[e->number]; }
static uint64_t sum(const Expr *e, uint64_t *slots) { uint64_t a = eval(e->left, slots); return a + eval(e->right, slots); }
static uint64_t product(const Expr *e, uint64_t *slots) { uint64_t a = eval(e->left, slots); return a * eval(e->right, slots); }
static uint64_t store(const Expr *e, uint64_t *slots) { return (slots[e->number] = eval(e->left, slots) | 1) >> 3; }
static const Methods NUMBER = {number}, SLOT = {slot}, SUM = {sum}, PRODUCT = {product}, STORE = {store};
static Expr *make(const Methods *methods, uint64_t number, Expr *left, Expr *right) {
    Expr *e = malloc(sizeof *e);
    *e = (Expr){methods, number, left, right};
    return e;
}
static Expr *grow(int depth) {
    uint64_t choice = next() % 8;
    if (depth == 0) return choice < 3 ? make(&NUMBER, next() % 100, NULL, NULL) : make(&SLOT, next() % 8, NULL, NULL);
    if (choice == 0) { uint64_t index = next() % 8; return make(&STORE, index, grow(depth - 1), NULL); }
    Expr *left = grow(depth - 1), *right = grow(depth - 1);
    return make(choice < 5 ? &SUM : &PRODUCT, 0, left, right);
}
static void release(Expr *e) { if (e) { release(e->left); release(e->right); free(e); } }
int main(void) {
    Expr *program[8];
    for (int i = 0; i < 8; i++) program[i] = grow(4);
    uint64_t slots[] = {1, 2, 3, 4, 5, 6, 7, 8}, total = 0;
    for (int round = 0; round < 300000; round++) for (int i = 0; i < 8; i++) total = total * 31 + eval(program[i], slots);
    printf("%" PRIu64 "\n", total);
    for (int i = 0; i < 8; i++) release(program[i]);
}
