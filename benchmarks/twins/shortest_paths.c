#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
#define NODES 20000
#define LIST(T) struct { T *at; size_t len, cap; }
#define PUSH(l, v) do { \
    if ((l).len == (l).cap) (l).at = realloc((l).at, ((l).cap = (l).cap ? 2 * (l).cap : 4) * sizeof *(l).at); \
    (l).at[(l).len++] = (v); \
} while (0)
typedef struct { uint32_t to, cost; } Edge;
typedef struct { uint64_t cost; uint32_t node; } Visit;
typedef LIST(Edge) Edges;
typedef LIST(Visit) Heap;
static void add(Heap *h, Visit visit) {
    size_t i = h->len;
    PUSH(*h, visit);
    for (; i > 0 && h->at[(i - 1) / 2].cost > visit.cost; i = (i - 1) / 2) h->at[i] = h->at[(i - 1) / 2];
    h->at[i] = visit;
}
static Visit take(Heap *h) {
    Visit top = h->at[0], last = h->at[--h->len];
    size_t i = 0;
    while (2 * i + 1 < h->len) {
        size_t child = 2 * i + 1;
        if (child + 1 < h->len && h->at[child + 1].cost < h->at[child].cost) child++;
        if (h->at[child].cost >= last.cost) break;
        h->at[i] = h->at[child];
        i = child;
    }
    h->at[i] = last;
    return top;
}
static uint64_t cheapest(const Edges *graph, uint32_t start) {
    uint64_t *best = memset(malloc(NODES * sizeof *best), 255, NODES * sizeof *best), total = 0;
    Heap heap = {0};
    best[start] = 0;
    add(&heap, (Visit){0, start});
    while (heap.len) {
        Visit visit = take(&heap);
        if (visit.cost > best[visit.node]) continue;
        total += visit.cost;
        for (size_t i = 0; i < graph[visit.node].len; i++) {
            Edge edge = graph[visit.node].at[i];
            uint64_t cost = visit.cost + edge.cost;
            if (cost < best[edge.to]) { best[edge.to] = cost; add(&heap, (Visit){cost, edge.to}); }
        }
    }
    free(best); free(heap.at);
    return total;
}
static uint64_t hops(const Edges *graph, uint32_t start) {
    int *depth = memset(malloc(NODES * sizeof *depth), 255, NODES * sizeof *depth);
    LIST(uint32_t) queue = {0};
    PUSH(queue, start);
    depth[start] = 0;
    uint64_t total = 0;
    for (size_t head = 0; head < queue.len; head++) {
        uint32_t node = queue.at[head];
        total += depth[node];
        for (size_t i = 0; i < graph[node].len; i++) {
            uint32_t to = graph[node].at[i].to;
            if (depth[to] < 0) { depth[to] = depth[node] + 1; PUSH(queue, to); }
        }
    }
    free(depth); free(queue.at);
    return total;
}
int main(void) {
    Edges *graph = calloc(NODES, sizeof *graph);
    for (int node = 0; node < NODES; node++)
        for (int i = 0; i < 6; i++) { Edge edge; edge.to = next() % NODES; edge.cost = next() % 100; PUSH(graph[node], edge); }
    uint64_t total = 0;
    for (int start = 0; start < 30; start++) total += cheapest(graph, start);
    for (int start = 0; start < 150; start++) total += hops(graph, start);
    printf("%" PRIu64 "\n", total);
    for (int node = 0; node < NODES; node++) free(graph[node].at);
    free(graph);
}
