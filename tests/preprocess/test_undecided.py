"""Conditionals and macros when there is no build to decide them."""

import pytest

from support import check, index

HOOK = "typedef void (*fn)(void);\nvoid a(void) {} void b(void) {} void c(void) {}\n"

SOURCES = {
    "a define decides": """
        #define MODE 2
        #if MODE == 2
        fn f = a;
        #else
        fn f = b;
        #endif
        void run(void) { f(); } // calls: a
    """,
    "a default does not": """
        #ifndef FAST
        #define FAST 0
        #endif
        #if FAST
        fn f = a;
        #else
        fn f = b;
        #endif
        void run(void) { f(); } // calls: a b
    """,
    "a branch knows its own condition": """
        fn f;
        void run(void) {
        #ifdef OPTION
        #ifndef OPTION
            f = a;
        #endif
            f = b;
        #endif
        #if 0 && OPTION || defined(__cplusplus)
            f = c;
        #endif
            f(); // calls: b
        }
    """,
    "a branch does not see its sibling's macros": """
        #ifdef OPTION
        #define PICK a
        fn first = PICK;
        #else
        #define PICK b
        fn second = PICK;
        #endif
        void run(void) { second(); } // calls: b
    """,
    "calls in an argument that one definition drops": """
        #ifdef VERBOSE
        #define trace(x) (x)
        #else
        #define trace(x)
        #endif
        fn f = a;
        void run(void) { trace(f()); } // calls: a
    """,
    "a stub in place of a function": """
        #ifdef OPTION
        static void optional(void) {}
        #else
        #define optional NULL
        #endif
        fn f = optional;
        void run(void) { f(); } // calls: optional
    """,
    "a function that some builds rename": """
        #ifdef PREFIXED
        #define release my_release
        #endif
        void release(void) {}
        fn f = release;
        void run(void) { f(); } // calls: release
    """,
    "a branch that ends in an error": """
        #if defined(ONE)
        #define pick(x) x
        #else
        #error unsupported
        #endif
        void run(void) { fn f = pick(a); f(); } // calls: a
    """,
}


@pytest.mark.parametrize("name", SOURCES)
def test_one_file(tmp_path, name):
    check(tmp_path, HOOK + SOURCES[name])


def test_another_platforms_header_renames_nothing_here(tmp_path):
    main = (
        '#ifdef __TANDEM\n#include "shim.h"\n#endif\nfn f = a;\nvoid run(void) { f(); } // calls: a'
    )
    check(tmp_path, {"shim.h": "#define a b\n", "main.c": HOOK + main})


def test_a_header_that_may_not_be_included_decides_nothing(tmp_path):
    main = """
        #ifdef OPTION
        #include "option.h"
        #endif
        #ifdef GIVEN
        fn f = a;
        #else
        fn f = b;
        #endif
        void run(void) { f(); } // calls: a b
    """
    check(tmp_path, {"option.h": "#define GIVEN\n", "main.c": HOOK + main})


def test_an_include_named_by_a_macro_with_several_definitions(tmp_path):
    main = """
        #ifdef NEON
        #define IMPLEMENTATION "neon.c"
        #else
        #define IMPLEMENTATION "sse.c"
        #endif
        fn f;
        #include IMPLEMENTATION
        void run(void) { f(); } // calls: a b
    """
    setter = "static void set(void) { f = %s; }"
    check(tmp_path, {"neon.c": setter % "a", "sse.c": setter % "b", "main.c": HOOK + main})


@pytest.mark.parametrize(("makefile", "first"), [("CFLAGS += -DKERNEL\n", "a"), ("", "b")])
def test_the_makefile_picks_the_first_reading_and_drops_none(tmp_path, makefile, first):
    main = """
        #ifdef KERNEL
        #define NAME a
        #else
        #define NAME b
        #endif
        void NAME(void) {}
    """
    graph = index(tmp_path, {"Makefile": makefile, "main.c": main}).call_graph()
    assert [each.name for each in graph.procedures()] == [first]
    assert graph.procedures_named("a") == graph.procedures_named("b")


def test_a_macro_that_every_build_defines_is_never_a_callee(tmp_path):
    main = """
        #ifdef CHECKED
        #define verify(x) check(x)
        #endif
        #ifndef verify
        #define verify(x) ((void)0)
        #endif
        void run(void) { verify(1); }
    """
    graph = index(tmp_path, main).call_graph()
    assert [site.call.callee for site in graph.sites_in("main.c")] == ["check()"]


def test_a_parameter_that_only_some_builds_have(tmp_path):
    main = """
        #ifdef THREADS
        #define CONTEXT struct context *context,
        #define PASS context,
        #else
        #define CONTEXT
        #define PASS
        #endif
        static void run(CONTEXT fn f, fn g) {
            f(); // calls: a
            g(); // calls: b
        }
        void start(struct context *context) { run(PASS a, b); }
    """
    check(tmp_path, HOOK + main)


@pytest.mark.parametrize(("folder", "targets"), [("examples/blink", "a b"), ("include", "a")])
def test_an_examples_configuration_decides_nothing(tmp_path, folder, targets):
    main = f"""
        #include "app_config.h"
        fn f = a;
        #if USE_TRACE
        void trace(void) {{ f = b; }}
        #endif
        void run(void) {{ f(); }} // calls: {targets}
    """
    check(tmp_path, {f"{folder}/app_config.h": "#define USE_TRACE 0\n", "main.c": HOOK + main})


IS_ON = """\
#define PLACEHOLDER_1 0,
#define SECOND(ignored, value, ...) value
#define PICK(junk_or_comma) SECOND(junk_or_comma 1, 0)
#define PASTE(value) PICK(PLACEHOLDER_##value)
#define IS_ON(option) PASTE(option)
void on(void) {} void off(void) {}
"""
CHOICE = """\
void run(void) {
    void (*chosen)(void);
#if IS_ON(%s)
    chosen = on;
#else
    chosen = off;
#endif
    chosen(); // calls: %s
}
"""


@pytest.mark.parametrize(
    ("prelude", "option", "expected"),
    [
        ("", "CONFIG_NET", "on off"),
        ("", "RARE", "on off"),
        ("#ifdef BIG\n#define RARE 1\n#endif\n", "RARE", "on off"),
        ("#define RARE 1\n", "RARE", "on"),
    ],
)
def test_an_option_that_is_tested_by_pasting(tmp_path, prelude, option, expected):
    check(tmp_path, IS_ON + prelude + CHOICE % (option, expected))


def test_a_pasted_name_is_as_sure_as_its_definition(tmp_path):
    macros = (
        "#define IS_ON(name) HAS_##name\nvoid on(void) {} void off(void) {}\n"
        "#ifdef BIG\n#define HAS_NET 0\n#else\n#define HAS_NET 1\n#endif\n#define HAS_DISK 0\n"
    )
    disk = CHOICE.replace("run", "other") % ("DISK", "off")
    check(tmp_path, macros + CHOICE % ("NET", "on off") + disk)


def test_a_macro_of_another_build_that_takes_more_arguments(tmp_path):
    source = """\
#ifdef CONFIG_SMP
long save(void (*)(void));
#else
#define save(lock, flags) ((flags) = 0)
#endif
void locked(void) {}
void run(void (*lock)(void)) { long flags = save((lock = locked, lock(), lock)); } // calls: locked
"""
    assert check(tmp_path, source).problems() == []


def test_operands_of_assembly_in_an_unknown_macro_are_no_calls(tmp_path):
    source = 'void f(void) {}\nvoid run(void) { void (*p)(void) = f;\nASM("=a"(p), "b"(p));\np(); }'
    check(tmp_path, source + " // calls: f")
