import pytest

from maycall.queries.points_to import points_to
from support import index

SOURCE = """\
void *malloc(unsigned long);
struct pair { int *left, *right; };
/* The table is static. */
static int table[4];
struct pair shared;
void use(int which) {
    int own;
    int *p = table, **q = &shared.right, *r = &own, *unset;
    int *heap = malloc(4);
    const char *text = "hello";
    *p = **q + *r + *heap + *text + *unset;
}
int main(void) { use(1); }
"""


@pytest.mark.parametrize("analysis", ["auto", "andersen", "flow", "context"])
def test_objects_are_named_and_located(tmp_path, analysis):
    workspace = index(tmp_path, SOURCE)

    def described(expression):
        [found] = points_to(workspace, "main.c", 11, expression, analysis).objects
        return found.description, found.location and found.location.line

    assert described("p") == ("table (global)", 4)
    assert described("r") == ("own (local of use)", 7)
    assert described("heap") == ("heap object (allocated in use)", 9)
    assert described("text") == ("a string literal", None)


def test_a_member_is_named_with_its_object(tmp_path):
    [found] = points_to(index(tmp_path, SOURCE), "main.c", 11, "q").objects
    assert (found.description, found.location) == ("shared.right (global)", ("main.c", 5, 13))


def test_an_empty_answer_says_why(tmp_path):
    found = points_to(index(tmp_path, SOURCE), "main.c", 11, "unset")
    assert found.objects == ()
    assert "nothing here gives it an address" in found.note


def test_a_caller_who_cannot_wait_gets_a_note(tmp_path):
    found = points_to(index(tmp_path, SOURCE), "main.c", 11, "r", "unify", fall_back=False)
    assert found == ("unify", (), "the unify analysis does not track this pointer")
