// The types and helpers that every generated program is written with.
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// Each callee logs the site that it is handed. A direct call hands it 0.
#define AT (FILE_NUMBER * 10000 + __LINE__)
#define container_of(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))

void note(int site, const char *callee);
int pick(int choices);
int again(void);

struct ops;
typedef void (*leaf_fn)(int site);
typedef leaf_fn (*filter_fn)(int site, leaf_fn given);
typedef void (*method_fn)(int site, struct ops *self);
typedef void (*task_fn)(int site, void *context);

struct ops { leaf_fn open, close; method_fn method; };
struct link { struct link *next; };
struct device {
    int id;
    struct ops own, spare;
    struct ops *shared;
    leaf_fn hooks[2];
    struct link link;
    filter_fn filter;
};
struct derived { struct ops base; leaf_fn extra; };
struct closure { task_fn run; void *context; };
struct vector { void *items[2]; };
union slot { leaf_fn function; uintptr_t bits; struct { leaf_fn first, second; } pair; };
