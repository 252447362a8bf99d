"""The kinds of example in Milanova, Rountev and Ryder's Figures 1 to 4."""

import pytest

from support import check, index

BOTH = pytest.mark.parametrize("analysis", ["fa", "unify"])


@BOTH
def test_table_dispatch(tmp_path, analysis):
    source = """
        typedef int (*action)();
        struct verb { char letter; action perform; };
        int walk() { return 1; }
        int jump() { return 2; }
        int idle() { return 3; }
        struct verb verbs[] = { { 'w', &walk }, { 'j', &jump } };
        action unused = idle;
        action verb_for(char letter) {
            for (int i = 0; i < 2; i++)
                if (verbs[i].letter == letter) return verbs[i].perform;
            return 0;
        }
        int main(int count, char **words) {
            action chosen = verb_for(*words[1]);
            return chosen ? (*chosen)() : 0; // calls: walk jump
        }
    """
    check(tmp_path, source, analysis)


@BOTH
def test_functions_installed_through_void_pointers(tmp_path, analysis):
    source = """
        struct pool { char *(*grow)(); void (*shrink)(); };
        char *take_page() { return 0; }
        void give_page() {}
        void set_grow(struct pool *pool, void *fn) { pool->grow = (char *(*)())fn; }
        void set_shrink(struct pool *pool, void *fn) { pool->shrink = (void (*)())fn; }
        int main() {
            struct pool pool;
            set_grow(&pool, &take_page);
            set_shrink(&pool, &give_page);
            pool.grow(); // calls: take_page
            pool.shrink(); // calls: give_page
        }
    """
    check(tmp_path, source, analysis)


@BOTH
def test_callers_of_one_function_are_not_told_apart(tmp_path, analysis):
    source = """
        typedef void (*step)(void);
        void left(void) {}
        void right(void) {}
        step *same(step *slot) { return slot; }
        int main() {
            step first = left, second = right;
            step *a = same(&first), *b = same(&second);
            (*a)(); // calls: left right
        }
    """
    check(tmp_path, source, analysis)


def test_equivalence_classes_of_three_assignments(tmp_path):
    source = """
        struct box { int *content; } box, *handle, *copy;
        int number;
        void fill(void) { handle = &box; handle->content = &number; copy = handle; }
    """
    workspace = index(tmp_path, source)
    engine = workspace.call_graph("fa").solver.engine
    member = ".box~content:content"
    expected = [
        ["handle", "copy"],
        ["handle *", "copy *", "box"],
        [f"handle * {member}", f"box {member}"],
        [f"handle * {member} *", "number"],
    ]
    classes = [{engine.class_of(name) for name in names} for names in expected]
    assert all(len(found) == 1 and None not in found for found in classes)
    assert len(set().union(*classes)) == len(expected)


SHARED_DEFAULT = """
    void quiet(void) {} void ring(void) {} void flash(void) {}
    void (*bell)(void) = quiet, (*lamp)(void) = quiet;
    void set(void) { bell = ring; lamp = flash; }
    void run(void) { bell(); } // calls: %s
"""
TWO_OBJECTS = """
    struct door { void (*open)(void); };
    void slide(void) {} void swing(void) {}
    struct door front = { swing }, patio = { slide };
    void run(void) { front.open(); } // calls: %s
"""


@pytest.mark.parametrize(
    ("source", "analysis", "targets"),
    [
        (SHARED_DEFAULT, "fa", "quiet ring flash"),
        (SHARED_DEFAULT, "unify", "quiet ring"),
        (TWO_OBJECTS, "fa", "swing"),
        (TWO_OBJECTS, "unify", "swing slide"),
    ],
)
def test_where_the_two_policies_differ(tmp_path, source, analysis, targets):
    check(tmp_path, source % targets, analysis)
