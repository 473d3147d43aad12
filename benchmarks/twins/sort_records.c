#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
typedef struct { char *name; int score; } Record;
static char *text;
static size_t len, cap;
static void add_line(void) {
    if (len + 32 > cap) text = realloc(text, cap = 2 * cap + 32);
    for (int count = 3 + next() % 8; count; count--) text[len++] = 'a' + next() % 26;
    len += sprintf(text + len, "=%d;", (int)(next() % 1000));
}
static Record *parse(size_t *count) {
    Record *records = NULL;
    for (size_t at = 0, room = 0; at < len; at++) {
        size_t start = at;
        while (text[at] != '=') at++;
        Record record = {strndup(text + start, at - start), 0};
        for (at++; text[at] != ';'; at++) record.score = record.score * 10 + text[at] - '0';
        if (*count == room) records = realloc(records, (room = 2 * room + 4) * sizeof record);
        records[(*count)++] = record;
    }
    return records;
}
static void sort(Record *records, int64_t low, int64_t high) {
    if (low >= high) return;
    const char *pivot = records[(low + high) / 2].name;
    int64_t i = low, j = high;
    while (i <= j) {
        while (strcmp(records[i].name, pivot) < 0) i++;
        while (strcmp(records[j].name, pivot) > 0) j--;
        if (i <= j) { Record held = records[i]; records[i++] = records[j]; records[j--] = held; }
    }
    sort(records, low, j);
    sort(records, i, high);
}
int main(void) {
    uint64_t total = 0;
    for (int round = 0; round < 60; round++) {
        len = 0;
        for (int i = 0; i < 10000; i++) add_line();
        size_t count = 0;
        Record *records = parse(&count);
        sort(records, 0, count - 1);
        for (size_t i = 0; i < count; i++) { total = total * 31 + strlen(records[i].name) + records[i].score; free(records[i].name); }
        free(records);
    }
    printf("%" PRIu64 "\n", total);
    free(text);
}
