"""What generated programs are made of.

A rule is C with holes. `<ops>` is any expression of that sort, `<ops!>` one that leads to nothing
on the stack, and `<ops?>` one that may, even inside a lasting one. `<@ops>` is a variable.

Behaviour is defined because of three invariants: every pointer is valid from its initializer on;
only lasting pointers are stored in memory or returned; and expressions write nothing that others
read. Any one line of a function's body can therefore be deleted.
"""

from typing import NamedTuple


class Rule(NamedTuple):
    feature: str  # empty if every program may use it
    text: str


class Sort(NamedTuple):
    declaration: str  # of a variable named `{}`
    initializer: str  # a constant one
    is_pointer: bool = False  # to data, so it matters how long its target lasts


def rules(table):
    """Each line is `feature: text`."""
    lines = (line.strip().partition(": ") for line in table.strip().splitlines())
    return [Rule(feature.strip("-"), text) for feature, _, text in lines]


OPS = "{ <new_leaf>, <new_leaf>, <new_method> }"
VARIABLES = {
    "leaf": Sort("leaf_fn {}", "<new_leaf>"),
    "filter": Sort("filter_fn {}", "<new_filter>"),
    "table": Sort("leaf_fn {}[2]", "{ <new_leaf>, [1] = <new_leaf> }"),
    "ops": Sort("struct ops {}", OPS),
    "ops_table": Sort("struct ops {}[2]", f"{{ {OPS}, <new_leaf>, <new_leaf>, <new_method> }}"),
    "device": Sort(
        "struct device {}",
        f"{{ .spare = {OPS}, &<global_ops>, {{ <new_leaf>, <new_leaf> }},"
        f" {{ &<global_device>.link }}, <new_filter>, .own = {OPS} }}",
    ),
    "derived": Sort("struct derived {}", f"{{ {OPS}, <new_leaf> }}"),
    "slot": Sort("union slot {}", "{ <new_leaf> }"),
    "bits": Sort("uintptr_t {}", "(uintptr_t)<new_leaf>"),
    "closure": Sort("struct closure {}", "{ <new_ops_task>, &<global_ops> }"),
    "vector": Sort("struct vector {}", "{ { &<global_ops>, &<global_ops> } }"),
    "leaf_pointer": Sort("leaf_fn *{}", "&<global_leaf>", is_pointer=True),
    "ops_pointer": Sort("struct ops *{}", "&<global_ops>", is_pointer=True),
    "device_pointer": Sort("struct device *{}", "&<global_device>", is_pointer=True),
    "ops_context": Sort("void *{}", "&<global_ops>", is_pointer=True),
}

# The first rule of each sort ends the recursion. `_place` sorts can be assigned to.
EXPRESSIONS = {
    "leaf": rules("""
        -: <new_leaf>
        -: &<new_leaf>
        -: <leaf_place?>
        -: <leaf_place?>
        -: <leaf_place?>
        branches: (pick(2) ? <leaf> : <leaf>)
        branches: (pick(2), <leaf>)
        returns: same(<leaf>)
        returns: get_open(<ops_pointer?>)
        returns: either(<leaf>, <leaf>)
        recursion: bounce(<leaf>, <leaf>, pick(3))
        copies: make_ops(<leaf>, <leaf>, <new_method>).close
        copies: close_of(<ops_place?>)
        contexts: (leaf_fn)opaque((void *)<leaf>)
        unions: <@slot?>.function
        unions: (leaf_fn)<@slot?>.bits
        variants: <@slot?>.pair.first
        integers: (leaf_fn)<@bits?>
        integers: (leaf_fn)(uintptr_t)<leaf>
        varargs: nth(pick(2), (leaf_fn)<leaf>, (leaf_fn)<leaf>)
        extensions: ({ leaf_fn held = <leaf>; held; })
        extensions: __atomic_load_n(<leaf_pointer?>, __ATOMIC_RELAXED)
    """),
    "leaf_place": rules("""
        -: <@leaf>
        -: <@leaf>
        -: <ops_place>.open
        -: <ops_place>.close
        -: <ops_pointer>->open
        -: <ops_pointer>->close
        pointers: (*<leaf_pointer>)
        arrays: <@table>[pick(2)]
        arrays: <@table>[1]
        arrays: (*(<@table> + pick(2)))
        nesting: <device_pointer>->hooks[pick(2)]
        inheritance: <@derived>.extra
        inheritance: ((struct derived *)same_ops(&<@derived>.base))->extra
        first_scalar: (*(leaf_fn *)<ops_pointer>)
    """),
    "leaf_pointer": rules("""
        -: (&<@leaf>)
        -: <@leaf_pointer>
        -: (&<leaf_place>)
        arrays: (<@table> + 0)
        contexts: ((leaf_fn *)opaque(<leaf_pointer>))
    """),
    "ops_place": rules("""
        -: <@ops>
        -: (*<ops_pointer>)
        arrays: <@ops_table>[pick(2)]
        nesting: <@device>.own
        nesting: <@device>.spare
        nesting: <device_pointer>->own
        nesting: <device_pointer>->spare
        inheritance: <@derived>.base
    """),
    "ops_pointer": rules("""
        -: (&<@ops>)
        -: <@ops_pointer>
        -: <@ops_pointer>
        -: (&<ops_place>)
        branches: (pick(2) ? <ops_pointer> : <ops_pointer>)
        returns: same_ops(<ops_pointer>)
        nesting: <device_pointer?>->shared
        heap: new_ops(<leaf>, <leaf>, <new_method>)
        wrappers: wrapped_ops(<leaf>, <leaf>, <new_method>)
        pools: pooled_ops(<leaf>, <leaf>, <new_method>)
        raw_copies: ((struct ops *)duplicate(<ops_pointer?>, sizeof(struct ops)))
        contexts: ((struct ops *)<@ops_context>)
        contexts: ((struct ops *)vector_get(&<@vector?>, pick(2)))
        inheritance: ((struct ops *)&<@derived>)
        inheritance: ((struct ops *)opaque(&<@derived>))
        integers: ((struct ops *)(((uintptr_t)<ops_pointer> | 1) & ~(uintptr_t)1))
    """),
    "device_pointer": rules("""
        -: (&<@device>)
        -: <@device_pointer>
        heap: clone_device(<device_pointer?>)
        container_of: container_of(<device_pointer?>->link.next, struct device, link)
        container_of: container_of(same_ops(&<device_pointer>->spare), struct device, spare)
    """),
    "filter": rules("""
        -: <new_filter>
        -: <@filter?>
        nesting: <device_pointer?>->filter
    """),
}

CALLS = rules("""
    -: <leaf_place>(AT);
    -: <leaf_place>(AT);
    -: (*<leaf_place>)(AT);
    -: { leaf_fn chosen = <leaf>; chosen(AT); }
    branches: (pick(2) ? <leaf> : <leaf_place>)(AT);
    returns: same(<leaf>)(AT);
    methods: <ops_pointer>->method(AT, <ops_pointer>);
    methods: { struct ops *receiver = <ops_pointer>; receiver->method(AT, receiver); }
    filters: { leaf_fn made = <@filter>(AT, <leaf>); <leaf_place> = made; }
    filters: { filter_fn chosen = <filter>; leaf_fn made = chosen(AT, <leaf>); <@leaf> = made; }
    closures: { struct closure *job = &<@closure>; job->run(AT, job->context); }
""")

ASSIGNMENTS = rules("""
    -: <leaf_place> = <leaf>;
    -: <leaf_place> = <new_leaf>;
    -: <@leaf> = <leaf>;
    -: <=ops_pointer>;
    branches: pick(2) && (<@leaf> = <leaf>);
    branches: pick(2) || (<leaf_place> = <new_leaf>);
    pointers: <=leaf_pointer>;
    pointers: swap(<leaf_pointer>, <leaf_pointer>);
    out_parameters: put(<leaf_pointer>, <leaf>);
    out_parameters: put_later(<leaf_pointer>, <leaf>);
    out_parameters: set_open(<ops_pointer>, <leaf>);
    out_parameters: put_ops(&<device_pointer>->shared, <ops_pointer!>);
    out_parameters: put_ops(&<global_ops_pointer>, <ops_pointer!>);
    methods: <ops_pointer>->method = <new_method>;
    filters: <@filter> = <filter>;
    filters: <device_pointer>->filter = <filter>;
    nesting: <=device_pointer>;
    nesting: <device_pointer>->shared = <ops_pointer!>;
    copies: <ops_place> = <ops_place>;
    copies: <ops_place> = (struct ops){ <leaf>, <leaf>, <new_method> };
    copies: <ops_place> = make_ops(<leaf>, <leaf>, <new_method>);
    copies: <@device> = *<device_pointer>;
    memcpy: memmove(<ops_pointer>, <ops_pointer>, sizeof(struct ops));
    memcpy: memmove(<@table>, <@table>, sizeof(leaf_fn[2]));
    memcpy: memmove(<@table>, <leaf_pointer>, sizeof(leaf_fn));
    memcpy: { leaf_fn held = <leaf>; memcpy(<leaf_pointer>, &held, sizeof held); }
    memcpy: <global_leaf_pointer> = grow(<leaf>, <leaf>) + pick(2);
    raw_copies: copy_bytes(<ops_pointer>, <ops_pointer>, sizeof(struct ops));
    heap: { leaf_fn *cell = malloc(sizeof *cell); *cell = <leaf>; <global_leaf_pointer> = cell; }
    contexts: <=ops_context>;
    contexts: vector_set(&<@vector>, pick(2), <ops_pointer!>);
    closures: <@closure> = (struct closure){ <new_ops_task>, <ops_pointer!> };
    closures: bind_closure(&<@closure>, <new_leaf_task>, <leaf_pointer!>);
    container_of: <device_pointer>->link.next = &<device_pointer!>->link;
    unions: <@slot>.function = <leaf>;
    variants: <@slot>.pair.first = <leaf>;
    unions: <@slot> = <@slot>;
    integers: <@bits> = (uintptr_t)<leaf>;
    varargs: put_each(2, <leaf_pointer>, (leaf_fn)<leaf>, <leaf_pointer>, (leaf_fn)<leaf>);
    extensions: __atomic_store_n(<leaf_pointer>, (leaf_fn)<leaf>, __ATOMIC_RELAXED);
    library: { leaf_fn two[] = { <leaf>, <leaf> }; qsort(two, 2, sizeof *two, <new_comparer>); }
    signals: signal(SIGUSR1, <new_handler>), raise(SIGUSR1);
    threads: in_thread(<new_thread>, <ops_pointer>);
""")

# `...` is a run of statements, and `#` a number that is new for each use of the rule.
CONTROL = rules("""
    branches: if (pick(2)) { ... }
    branches: if (pick(2)) { ... } else { ... }
    loops: while (again()) { ... }
    loops: do { ... if (pick(3) == 0) continue; ... } while (again());
    loops: for (int i# = 0; i# < 2; i#++) { ... if (pick(3) == 0) break; ... }
    switch: switch (pick(4)) { case 0: ... case 1: ... break; default: ... }
    switch: switch (pick(3)) { case 0: ... break; case 1: ... }
    goto: if (pick(2)) goto skip#; ... skip#:;
    goto: retry#: ... if (again()) goto retry#;
    goto: if (pick(2)) goto inside#; while (again()) { ... inside#: ... }
""")

# Each is one line, so that only those that a program uses need be written.
HELPERS = """
leaf_fn same(leaf_fn given) { return given; }
leaf_fn either(leaf_fn a, leaf_fn b) { if (pick(2)) return a; return same(b); }
leaf_fn bounce(leaf_fn a, leaf_fn b, int times) { return times ? bounce(b, a, times - 1) : a; }
leaf_fn get_open(const struct ops *ops) { return ops->open; }
leaf_fn close_of(struct ops ops) { ops.open = ops.close; return ops.open; }
struct ops *same_ops(struct ops *given) { return given; }
void *opaque(void *given) { return given; }
void set_open(struct ops *ops, leaf_fn open) { ops->open = open; }
void put(leaf_fn *out, leaf_fn given) { *out = given; }
void put_later(leaf_fn *out, leaf_fn given) { if (pick(4)) put(out, given); }
void put_ops(struct ops **out, struct ops *given) { *out = given; }
void swap(leaf_fn *a, leaf_fn *b) { leaf_fn held = *a; *a = *b; *b = held; }
struct ops make_ops(leaf_fn a, leaf_fn b, method_fn m) { struct ops made = { a, b, m }; \
return made; }
struct ops *new_ops(leaf_fn a, leaf_fn b, method_fn m) { struct ops *made = malloc(sizeof *made); \
made->open = a; made->close = b; made->method = m; return made; }
void *must_allocate(size_t size) { void *block = malloc(size); if (!block) abort(); return block; }
void *zeroed(size_t size) { return memset(must_allocate(size), 0, size); }
struct ops *wrapped_ops(leaf_fn a, leaf_fn b, method_fn m) { \
struct ops *made = zeroed(sizeof *made); *made = (struct ops){ a, b, m }; return made; }
void *from_pool(size_t size) { static char *next; static size_t left; \
if (left < size) next = malloc(left = 4096); left -= size; next += size; return next - size; }
struct ops *pooled_ops(leaf_fn a, leaf_fn b, method_fn m) { \
struct ops *made = from_pool(sizeof *made); *made = (struct ops){ a, b, m }; return made; }
struct device *clone_device(struct device *model) { struct device *made = calloc(1, sizeof *made); \
*made = *model; return made; }
void *duplicate(const void *from, size_t size) { return memcpy(malloc(size), from, size); }
void copy_bytes(void *to, const void *from, size_t size) { memmove(to, from, size); }
leaf_fn *grow(leaf_fn a, leaf_fn b) { leaf_fn *small = malloc(sizeof a); *small = a; \
leaf_fn *large = realloc(small, 2 * sizeof a); large[1] = b; return large; }
void vector_set(struct vector *vector, int index, void *item) { vector->items[index] = item; }
void *vector_get(struct vector *vector, int index) { return vector->items[index]; }
void bind_closure(struct closure *job, task_fn run, void *context) { job->run = run; \
job->context = context; }
leaf_fn nth(int n, ...) { va_list list; va_start(list, n); leaf_fn found; \
do found = va_arg(list, leaf_fn); while (n--); va_end(list); return found; }
void put_list(int n, va_list list) { while (n--) { leaf_fn *out = va_arg(list, leaf_fn *); \
*out = va_arg(list, leaf_fn); } }
void put_each(int n, ...) { va_list list; va_start(list, n); put_list(n, list); va_end(list); }
void in_thread(void *(*start)(void *), void *given) { pthread_t thread; \
if (pthread_create(&thread, NULL, start, given) == 0) pthread_join(thread, NULL); }
void give_up(jmp_buf *escape) { longjmp(*escape, 1); }
""".strip().splitlines()

HEADERS = {"signals": "signal.h", "threads": "pthread.h", "setjmp": "setjmp.h"}

_ALL_RULES = [*CALLS, *ASSIGNMENTS, *CONTROL, *(r for rs in EXPRESSIONS.values() for r in rs)]
FEATURES = frozenset({rule.feature for rule in _ALL_RULES} - {""} | {"files", "setjmp"})
