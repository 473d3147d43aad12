#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static uint64_t state = 88172645463325252ULL;
static uint64_t next(void) { state ^= state << 13; state ^= state >> 7; state ^= state << 17; return state; }
enum { KEYWORD, NAME, NUMBER, SYMBOL };
typedef struct { int kind; const char *text; size_t len; } Token;
typedef struct { const char *source; size_t len, at; } Lexer;
static bool is_letter(char c) { return c >= 'a' && c <= 'z'; }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static char peek(Lexer *l) { return l->at < l->len ? l->source[l->at] : 0; }
static bool is(Token t, const char *w) { return t.len == strlen(w) && !memcmp(t.text, w, t.len); }
static bool lex(Lexer *l, Token *t) {
    while (peek(l) == ' ') l->at++;
    if (l->at == l->len) return false;
    size_t start = l->at; int kind = SYMBOL;
    if (is_letter(peek(l))) { while (is_letter(peek(l)) || is_digit(peek(l))) l->at++; kind = NAME; }
    else if (is_digit(peek(l))) { while (is_digit(peek(l))) l->at++; kind = NUMBER; }
    else l->at++;
    *t = (Token){kind, l->source + start, l->at - start};
    if (kind == NAME && (is(*t, "if") || is(*t, "while") || is(*t, "return"))) t->kind = KEYWORD;
    return true;
}
int main(void) {
    const char *pieces[] = {"if ", "while ", "return ", "count ", "x1 ", "total_", "(", ")", "+ ", "= ", "42 ", "100000 ", "; ", "accumulator "};
    char *source = malloc(20000 * 16); size_t len = 0;
    for (int i = 0; i < 20000; i++) { const char *p = pieces[next() % 14]; strcpy(source + len, p); len += strlen(p); }
    int64_t total = 0;
    for (int r = 0; r < 400; r++) {
        Lexer l = {source, len, 0}; Token *ts = NULL, t; size_t n = 0, cap = 0;
        while (lex(&l, &t)) { if (n == cap) ts = realloc(ts, (cap = cap ? 2 * cap : 4) * sizeof t); ts[n++] = t; }
        for (size_t i = 0; i < n; i++) total += ts[i].kind == NUMBER ? strtol(ts[i].text, NULL, 10) : ts[i].kind + (int64_t)ts[i].len;
        free(ts);
    }
    printf("%" PRId64 "\n", total);
}
