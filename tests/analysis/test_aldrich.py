"""The worked examples of Aldrich's lecture notes on pointer analysis, as C of the same shape."""

import pytest

from support import check, index


def points_to(tmp_path, source, analysis):
    """A function from a pointer expression, read on the line marked `// here`, to its targets."""
    workspace = index(tmp_path, source)
    line = next(n for n, text in enumerate(source.splitlines(), 1) if "// here" in text)

    def targets(expression):
        probe = workspace.probe("main.c", line, expression)
        found = workspace.call_graph(analysis).solver.points_to(*probe[:3])
        return {pointee.name.removeprefix("%") for pointee in found}

    return targets


@pytest.mark.parametrize("analysis", ["andersen", "steensgaard"])
def test_a_pointer_has_one_target_or_the_targets_of_both_branches(tmp_path, analysis):
    source = """
        int width, height, depth;
        int main(int count, char **arguments) {
            int *sure = &depth, *unsure;
            if (count) unsure = &width; else unsure = &height;
            *sure = *unsure = 2;
            return 0; // here
        }
    """
    targets = points_to(tmp_path, source, analysis)
    assert targets("sure") == {"depth"}
    assert targets("unsure") == {"width", "height"}


def test_each_allocating_call_is_one_location(tmp_path):
    source = """
        #include <stdlib.h>
        int main(void) {
            int *first = malloc(4), *mixed = malloc(4);
            mixed = first;
            int **to_mixed = &mixed;
            int *third = malloc(4);
            *to_mixed = third;
            int **to_third = &third;
            int *loaded = *to_third;
            return 0; // here
        }
    """
    targets = points_to(tmp_path, source, "andersen")
    assert len(targets("first")) == len(targets("third")) == 1
    assert len(targets("mixed")) == 3
    assert targets("mixed") > targets("first") | targets("third")
    assert targets("loaded") == targets("third") != targets("first")
    assert (targets("to_mixed"), targets("to_third")) == ({"mixed"}, {"third"})


@pytest.mark.parametrize(
    ("analysis", "left", "right"),
    [("andersen", {"low"}, {"high"}), ("steensgaard", {"low", "high"}, {"low", "high"})],
)
def test_members_are_apart_only_with_field_sensitivity(tmp_path, analysis, left, right):
    source = """
        int low, high;
        struct range { int *left, *right; } range;
        int main(void) {
            struct range *through = &range;
            through->left = &low;
            through->right = &high;
            return 0; // here
        }
    """
    targets = points_to(tmp_path, source, analysis)
    assert (targets("through->left"), targets("through->right")) == (left, right)


TWO_LEVELS = """
    int red, blue, *warm, *cool;
    int main(void) {
        warm = &red;
        int **chosen = &warm;
        cool = &blue;
        int **other = &cool;
        chosen = other;
        return 0; // here
    }
"""


def test_andersen_keeps_the_direction_of_an_assignment(tmp_path):
    targets = points_to(tmp_path, TWO_LEVELS, "andersen")
    assert (targets("chosen"), targets("other")) == ({"warm", "cool"}, {"cool"})
    assert (targets("warm"), targets("cool")) == ({"red"}, {"blue"})


def test_steensgaard_joins_the_targets_and_then_theirs(tmp_path):
    targets = points_to(tmp_path, TWO_LEVELS, "steensgaard")
    assert targets("chosen") == targets("other") == {"warm", "cool"}
    assert targets("warm") == targets("cool") == {"red", "blue"}


@pytest.mark.parametrize(
    ("analysis", "first"), [("andersen", {"near"}), ("steensgaard", {"near", "far"})]
)
def test_the_example_of_steensgaards_own_paper(tmp_path, analysis, first):
    source = """
        int near, far, *middle;
        int main(int count, char **arguments) {
            int *first = &near, **second = &middle;
            if (count) middle = &far; else middle = &near;
            int **third = &middle;
            return 0; // here
        }
    """
    targets = points_to(tmp_path, source, analysis)
    assert targets("first") == first
    assert targets("middle") == {"near", "far"}
    assert targets("second") == targets("third") == {"middle"}


@pytest.mark.parametrize("analysis", ["andersen", "steensgaard"])
def test_a_later_target_reaches_an_earlier_copy(tmp_path, analysis):
    source = """
        int one, two, three;
        int main(void) {
            int *original = &one;
            original = &two;
            int *copy = original;
            original = &three;
            return 0; // here
        }
    """
    targets = points_to(tmp_path, source, analysis)
    assert targets("copy") == targets("original") == {"one", "two", "three"}


SHAPES = """
    #include <stdlib.h>
    struct shape { void (*draw)(void); };
    static void draw_circle(void) {}
    static void draw_square(void) {}
    #define NEW(name, function) \\
        struct shape *name = malloc(sizeof *name); name->draw = function
"""
APART = {"FIRST": "draw_circle", "SECOND": "draw_square"}
MERGED = dict.fromkeys(APART, "draw_circle draw_square")


def expecting(source, answers):
    return SHAPES + source.replace("FIRST", answers["FIRST"]).replace("SECOND", answers["SECOND"])


@pytest.mark.parametrize(
    ("analysis", "answers"), [("andersen", MERGED), ("callsite", APART), ("object", MERGED)]
)
def test_call_sites_separate_two_uses_of_one_receiver(tmp_path, analysis, answers):
    source = """
        struct checker { int checked; };
        static struct shape *pass(struct checker *self, struct shape *shape) { return shape; }
        int main(int count, char **arguments) {
            struct checker *checker = malloc(sizeof *checker);
            NEW(circle, draw_circle);
            NEW(square, draw_square);
            if (count)
                pass(checker, circle)->draw(); // calls: FIRST
            else
                pass(checker, square)->draw(); // calls: SECOND
        }
    """
    check(tmp_path, expecting(source, answers), analysis)


@pytest.mark.parametrize(
    ("analysis", "depth", "answers"),
    [
        ("andersen", 1, MERGED),
        ("callsite", 1, MERGED),
        ("callsite", 2, APART),
        ("object", 1, APART),
    ],
)
def test_a_helper_defeats_one_call_site_but_not_one_receiver(tmp_path, analysis, depth, answers):
    source = """
        struct frame { struct shape *content; };
        static void store(struct frame *self, struct shape *shape) { self->content = shape; }
        static void set(struct frame *self, struct shape *shape) { store(self, shape); }
        static struct shape *get(struct frame *self) { return self->content; }
        int main(void) {
            struct frame *left = malloc(sizeof *left), *right = malloc(sizeof *right);
            NEW(circle, draw_circle);
            NEW(square, draw_square);
            set(left, circle);
            set(right, square);
            get(left)->draw(); // calls: FIRST
            get(right)->draw(); // calls: SECOND
        }
    """
    check(tmp_path, expecting(source, answers), analysis, context_depth=depth)
