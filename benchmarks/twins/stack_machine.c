#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
enum { PUSH, LOAD, STORE, JUMP_IF, OPERATOR };
enum { ADD, MULTIPLY, XOR, LESS };
typedef struct { int64_t argument; uint8_t kind; } Instruction;
typedef struct { Instruction *code; size_t count; int64_t *stack; size_t depth, room; int64_t *slots; } Machine;
static void push(Machine *m, int64_t value) {
    if (m->depth == m->room) m->stack = realloc(m->stack, (m->room = 2 * m->room + 4) * sizeof value);
    m->stack[m->depth++] = value;
}
static int64_t pop(Machine *m) { return m->depth ? m->stack[--m->depth] : 0; }
static void run(Machine *m) {
    for (size_t at = 0; at < m->count;) {
        Instruction i = m->code[at++];
        switch (i.kind) {
        case PUSH: push(m, i.argument); break;
        case LOAD: push(m, m->slots[i.argument]); break;
        case STORE: m->slots[i.argument] = pop(m); break;
        case JUMP_IF: if (pop(m)) at = i.argument; break;
        case OPERATOR: {
            int64_t right = pop(m), left = pop(m);
            switch (i.argument) {
            case ADD: push(m, (uint64_t)left + right); break;
            case MULTIPLY: push(m, (uint64_t)left * right); break;
            case XOR: push(m, left ^ right); break;
            case LESS: push(m, left < right); break;
            }
        }
        }
    }
}
int main(void) {
    Instruction code[] = {
        {1, LOAD}, {next() % 1000 | 1, PUSH}, {MULTIPLY, OPERATOR}, {0, LOAD}, {XOR, OPERATOR}, {1, STORE}, {0, LOAD},
        {1, PUSH}, {ADD, OPERATOR}, {0, STORE}, {0, LOAD}, {6000000, PUSH}, {LESS, OPERATOR}, {0, JUMP_IF},
    };
    int64_t slots[] = {0, 1};
    Machine m = {code, 14, NULL, 0, 0, slots};
    run(&m);
    printf("%" PRId64 "\n", slots[1]);
    free(m.stack);
}
