#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
typedef struct Node { uint64_t key, value; struct Node *left, *right; } Node;
typedef struct Link { uint64_t key, value; struct Link *next; } Link;
static Node *leaf(uint64_t key) { Node *n = malloc(sizeof *n); *n = (Node){key, 0, NULL, NULL}; return n; }
static void insert(Node *node, uint64_t key) {
    while (key != node->key) {
        if (key < node->key) { if (node->left) node = node->left; else node->left = leaf(key); }
        else { if (node->right) node = node->right; else node->right = leaf(key); }
    }
    node->value++;
}
static uint64_t weight(const Node *n, uint64_t depth) {
    return n ? n->value * depth + weight(n->left, depth + 1) + weight(n->right, depth + 1) : 0;
}
static void release(Node *n) { if (n) { release(n->left); release(n->right); free(n); } }
static uint64_t bump(Link **buckets, uint64_t key) {
    size_t slot = key % 1024;
    for (Link *link = buckets[slot]; link; link = link->next) if (link->key == key) return ++link->value;
    Link *link = malloc(sizeof *link);
    *link = (Link){key, 1, buckets[slot]};
    buckets[slot] = link;
    return 1;
}
int main(void) {
    Node *root = leaf(2048);
    for (int i = 0; i < 1500000; i++) insert(root, next() % 4096);
    uint64_t total = 0;
    for (int round = 0; round < 2000; round++) total += weight(root, round);
    Link **buckets = calloc(1024, sizeof *buckets);
    for (int i = 0; i < 3000000; i++) total += bump(buckets, next() % 8192);
    printf("%" PRIu64 "\n", total);
    release(root);
    for (int i = 0; i < 1024; i++) for (Link *link = buckets[i], *after; link; link = after) { after = link->next; free(link); }
    free(buckets);
}
