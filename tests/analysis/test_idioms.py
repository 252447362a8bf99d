"""The default analysis on the idioms of real C, beyond those in `fixtures/cases`."""

import pytest

from support import check

PRELUDE = """
#include <stddef.h>
#include <stdarg.h>
#include <stdatomic.h>
typedef void (*fn)(void);
void a(void) {} void b(void) {} void c(void) {}
"""

IDIOMS = {
    "two members of one type": """
        struct port { fn done; };
        struct device { struct port rx, tx; } device = { { a }, { b } };
        static void finish(struct port *port) { port->done(); } // calls: b
        void run(void) { finish(&device.tx); device.rx.done(); } // calls: a
    """,
    "instances behind pointers in structs": """
        struct ops { fn go; };
        static const struct ops fast = { a }, slow = { b };
        struct disk { const struct ops *ops; }; struct tape { const struct ops *ops; };
        void setup(struct disk *d, struct tape *t) { d->ops = &fast; t->ops = &slow; }
        void spin(struct disk *d) { d->ops->go(); } // calls: a
        void wind(struct tape *t) { t->ops->go(); } // calls: b
    """,
    "two heap objects of one type": """
        struct job { fn run; };
        static void *xalloc(size_t n) { void *p = calloc(1, n); if (!p) abort(); return p; }
        static void *zalloc(size_t n) { return memset(xalloc(n), 0, n); }
        int main(void) {
            struct job *one = zalloc(8), *two = zalloc(8);
            one->run = a; two->run = b;
            one->run(); // calls: a
            two->run(); // calls: b
        }
    """,
    "two tables from one allocator, freed by one function": """
        static void *get(size_t n) { return malloc(n); }
        static void put(void *p) { free(p); }
        int main(void) {
            fn *one = get(8), *two = get(8);
            one[0] = a; two[0] = b;
            one[0](); // calls: a
            two[0](); // calls: b
            put(one); put(two);
        }
    """,
    "prefix by a cast": """
        struct head { int kind; fn destroy; };
        struct file { int type; fn close; fn read; };
        static struct file file = { 1, a, b };
        static void drop(struct head *head) { head->destroy(); } // calls: a
        int main(void) { drop((struct head *)&file); }
    """,
    "prefix through void pointers": """
        struct head { int kind; fn destroy; };
        struct file { int type; fn close; fn read; };
        struct pipe { int kind; fn destroy; };
        static struct file file = { 1, a, b };
        static void drop(void *any) { struct head *head = any; head->destroy(); } // calls: a c
        int main(void) { struct pipe *p = malloc(16); p->destroy = c; drop(&file); drop(p); }
    """,
    "first member through a void pointer": """
        struct base { fn draw; }; struct shape { struct base base; fn area; };
        static struct shape shape = { { a }, b }, other = { { c }, c };
        static void paint(void *any) { ((struct base *)any)->draw(); } // calls: a
        static void first(void *any) { (*(fn *)any)(); } // calls: a
        int main(void) { paint(&shape); first(&shape); }
    """,
    "the kernel's container_of": """
        #define container_of(p, T, m) ({ void *at = (void *)(p); ((T *)(at - offsetof(T, m))); })
        struct node { struct node *next; };
        struct task { int id; struct node node; fn run; } one = { 1, { 0 }, a }, two = { 2, { 0 }, b };
        static void start(struct node *n) { container_of(n, struct task, node)->run(); } // calls: b
        int main(void) { start(&two.node); }
    """,
    "a member by byte offset": """
        struct ops { fn open, close; } ops = { a, b };
        void call(size_t offset) { (*(fn *)((char *)&ops + offset))(); } // calls: a b
        void known(void) { (*(fn *)((char *)&ops + offsetof(struct ops, close)))(); } // calls: b
    """,
    "a header before the payload": """
        struct header { fn release; };
        void *make(void) { struct header *h = malloc(99); h->release = a; return h + 1; }
        void drop(void *p) { ((struct header *)p - 1)->release(); } // calls: a
        int main(void) { drop(make()); }
    """,
    "a queue that copies bytes": """
        struct message { fn handle; };
        static char slots[64];
        static void push(const void *item, size_t n) { memcpy(slots, item, n); }
        static void pop(void *item, size_t n) { memcpy(item, slots, n); }
        int main(void) {
            struct message out = { a }, in = { b };
            push(&out, sizeof out); pop(&in, sizeof in);
            in.handle(); // calls: a b
        }
    """,
    "a queue in outside code": """
        struct message { fn handle; };
        void produce(void *q) { struct message out = { a }; queue_send(q, &out); }
        void consume(void *q) { struct message in; queue_take(q, &in); in.handle(); } // calls: a
    """,
    "a duplicated table": """
        struct ops { fn go; }; static const struct ops model = { a };
        static void *dup(const void *p, size_t n) { return memcpy(malloc(n), p, n); }
        int main(void) { struct ops *ops = dup(&model, 8); ops->go(); } // calls: a
    """,
    "a byte buffer": """
        static unsigned char buffer[32];
        void put(fn f) { memcpy(buffer + 4, &f, sizeof f); }
        void get(void) { fn f; memcpy(&f, buffer + 4, sizeof f); f(); } // calls: a
        void peek(void) { (*(fn *)&buffer[4])(); } // calls: a
        int main(void) { put(a); }
    """,
    "a generic function pointer type": """
        typedef void (*any)(void);
        int parse(const char *s) { return 0; } long scale(long n, int by) { return n; }
        static any table[] = { (any)parse, (any)scale };
        void run(int i) {
            ((int (*)(const char *))table[i])("x"); // calls: parse
            ((long (*)(long, int))table[i])(1, 2); // calls: scale
        }
    """,
    "a callback with fewer parameters": """
        struct item; void drop(struct item *item) {}
        void each(void (*visit)(void *, void *)) { visit(0, 0); } // calls: drop
        int main(void) { each((void (*)(void *, void *))drop); }
    """,
    "tagged and 32-bit integers": """
        static uint32_t vector; static unsigned long tagged; static int narrow;
        void set(void) { vector = (uint32_t)a | 1; tagged = (unsigned long)b + 2; narrow = (int)c; }
        void run(void) {
            ((fn)(vector & ~1u))(); // calls: a
            unsigned long plain = tagged - 2;
            ((fn)plain)(); // calls: b
            ((fn)narrow)(); // calls: c
        }
    """,
    "a struct pointer in an integer": """
        struct timer { fn expire; } fast = { a }, slow = { b };
        static void tick(unsigned long data) { ((struct timer *)data)->expire(); } // calls: a
        int main(void) { tick((unsigned long)&fast); }
    """,
    "a struct pointer among varargs, and a copied list": """
        struct ops { fn go; } one = { a }, two = { b };
        static void with(int n, ...) {
            va_list list, again; va_start(list, n); va_copy(again, list);
            va_arg(again, struct ops *)->go(); // calls: a
        }
        int main(void) { with(1, &one); }
    """,
    "compare and swap": """
        static _Atomic(fn) hook = a; static fn old_style, generic;
        void run(void) {
            fn expected = a, loaded, value = c;
            atomic_compare_exchange_strong(&hook, &expected, b);
            atomic_load(&hook)(); // calls: a b
            __sync_val_compare_and_swap(&old_style, 0, b);
            __sync_lock_test_and_set(&old_style, 0)(); // calls: b
            __atomic_store(&generic, &value, 0); __atomic_load(&generic, &loaded, 0);
            loaded(); // calls: c
        }
    """,
    "a union that puns": """
        int main(void) { union { void *data; fn code; } u; u.data = (void *)a; u.code(); } // calls: a
    """,
    "dlsym": """
        void run(void *library) {
            fn found = (fn)dlsym(library, "a"), other;
            *(void **)&other = dlsym(library, "outside");
            found(); // calls: a
            other(); // calls: outside
        }
    """,
    "thread-local contexts": """
        struct context { fn fail; } mine = { a }, other = { b };
        void enter(int key) { pthread_setspecific(key, &mine); }
        void leave(int key) { ((struct context *)pthread_getspecific(key))->fail(); } // calls: a
    """,
    "bsearch gives an element": """
        struct entry { int key; fn run; };
        static const struct entry verbs[] = { { 1, a }, { 2, b } }, nouns[] = { { 1, c } };
        static int order(const void *x, const void *y) { return 0; }
        void run(int key) {
            const struct entry *found = bsearch(&key, verbs, 2, sizeof *verbs, order);
            found->run(); // calls: a b
        }
    """,
    "a linker script's table of structs": """
        struct command { const char *name; fn run; };
        #define COMMAND(f) static const struct command f##_c __attribute__((section(".cmds"))) = { #f, f }
        COMMAND(a); COMMAND(b);
        static struct command hidden = { "c", c };
        extern const struct command __commands_start[], __commands_end[];
        void run(void) {
            for (const struct command *p = __commands_start; p < __commands_end; p++)
                p->run(); // calls: a b
        }
    """,
    "the address of a section's first entry": """
        static fn entry __attribute__((section("hooks"))) = a;
        extern fn __start_hooks, __stop_hooks;
        void run(void) { for (fn *p = &__start_hooks; p < &__stop_hooks; p++) (*p)(); } // calls: a
    """,
    "the init array of a linker script": """
        static fn early __attribute__((section(".init_array"))) = a;
        extern fn _sinit[], _einit[];
        void boot(void) { for (fn *p = _sinit; p < _einit; p++) (*p)(); } // calls: a
    """,
    "cleanup and constructor": """
        struct guard { fn undo; };
        static fn hook;
        static void release(struct guard *guard) { guard->undo(); } // calls: a
        static void leave(fn *last) { (*last)(); } // calls: c
        __attribute__((constructor)) static void early(void) { hook = b; }
        int main(void) {
            struct guard guard __attribute__((cleanup(release))) = { a };
            __attribute__((cleanup(leave))) fn last = c;
            hook(); // calls: b
        }
    """,
    "a pointer to a member": """
        struct ops { fn open, close; } ops, spare = { c, c };
        static void set(fn *slot, fn f) { *slot = f; }
        int main(void) { set(&ops.open, a); ops.close = b; ops.open(); } // calls: a
    """,
    "a struct pointer through an out-parameter": """
        struct ops { fn go; } one = { a }, two = { b };
        static void choose(struct ops **out) { *out = &two; }
        int main(void) { struct ops *ops; choose(&ops); ops->go(); } // calls: b
    """,
    "a table of struct pointers": """
        struct ops { fn go; } one = { a }, two = { b }, three = { c };
        static struct ops *const all[] = { &one, &two, 0 };
        int main(void) { for (struct ops *const *p = all; *p; p++) (*p)->go(); } // calls: a b
    """,
    "an address that escapes costs precision, never a callee": """
        struct node { struct node *next; fn go; } one = { 0, a }, two = { 0, b }, lone = { 0, c };
        static struct node *head, **tail = &head;
        static void add(struct node *node) { *tail = node; tail = &node->next; }
        int main(void) { add(&one); add(&two); for (struct node *n = head; n; n = n->next) n->go(); } // calls: a b c
    """,
    "a context beside its callback": """
        struct login { fn done; }; struct logout { fn done; };
        struct event { void (*fire)(void *); void *context; };
        static void on_login(void *p) { ((struct login *)p)->done(); } // calls: a
        static void on_logout(void *p) { ((struct logout *)p)->done(); } // calls: b
        static struct login in = { a }; static struct logout out = { b };
        static struct event events[] = { { on_login, &in }, { on_logout, &out } };
        void run(int i) { events[i].fire(events[i].context); } // calls: on_login on_logout
    """,
    "a function as a thread's argument": """
        static void *start(void *given) { ((fn)given)(); return 0; } // calls: a
        int main(void) { long thread; pthread_create(&thread, 0, start, (void *)a); }
    """,
    "a reassigned local": """
        int main(void) {
            fn f = a;
            f(); // calls: a
            f = b;
            f(); // calls: b
        }
    """,
}


@pytest.mark.parametrize("system_headers", [True, False], ids=["libc", "bare"])
@pytest.mark.parametrize("name", IDIOMS)
def test_idiom(tmp_path, name, system_headers):
    libc = "".join(f"#include <{each}.h>\n" for each in ("stdlib", "string", "stdint", "dlfcn"))
    check(tmp_path, PRELUDE + libc * system_headers + IDIOMS[name])


def test_a_macros_static_record_of_strings_is_not_kept(tmp_path):
    source = """
        struct note { const char *text; fn hook; };
        #define NOTE(text, hook) { static struct note note = { text, hook }; use(&note); }
        static void use(struct note *note) { note->hook(); } // calls: a
        void run(void) { NOTE("one", 0) NOTE("two", 0) NOTE("three", a) }
    """
    items = check(tmp_path, PRELUDE + source).program.items()
    assert sum(1 for item in items if item.facts and not item.function) == 1
