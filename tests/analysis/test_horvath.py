"""The worked examples of Horváth et al., "General flow-sensitive pointer analysis"."""

import pytest

from analysis.relations import relations
from support import index

# Figure 2. The paper's tables have statement 7 assign the second variable, and so does this.
ONE_FUNCTION = """
#include <stdlib.h>
void look(void);
int main(int argc, char **argv)
{
    int *x1, *x2, *x3, *x4;
    x1 = malloc(1); /* 1 */
    look(); /* after 1 */
    x2 = malloc(2); /* 2 */
    look(); /* after 2 */
    if (argc > 1) {
        look(); /* after 3 */
        x3 = x1;
        look(); /* after 4 */
        x1 = malloc(5); /* 5 */
        look(); /* after 5 */
    } else {
        x3 = x2;
        look(); /* after 6 */
        x2 = malloc(7); /* 7 */
        look(); /* after 7 */
    }
    x4 = x3;
    look(); /* after 8 */
    return 0;
}
"""

# Tables 2 and 3: after each statement, the variables that point to what each statement made.
ONE_FUNCTION_TABLE = {
    "after 1": {1: "x1"},
    "after 2": {1: "x1", 2: "x2"},
    "after 3": {1: "x1", 2: "x2"},
    "after 4": {1: "x1 x3", 2: "x2"},
    "after 5": {1: "x3", 2: "x2", 5: "x1"},
    "after 6": {1: "x1", 2: "x2 x3"},
    "after 7": {1: "x1", 2: "x3", 7: "x2"},
    "after 8": {1: "x1 x3 x4", 2: "x2 x3 x4", 5: "x1", 7: "x2"},
}

# Figure 4.
FOUR_FUNCTIONS = """
#include <stdlib.h>
void look(void);
int *x1, *x2, *x3, *x4, *x5;
static void g(void)
{
    x1 = x2;
    look(); /* after 6 */
    x4 = malloc(7); /* 7 */
    look(); /* after 7 */
}
static void h(void)
{
    x3 = x2;
    look(); /* after 8 */
    x5 = malloc(9); /* 9 */
    look(); /* after 9 */
}
static void f(void)
{
    x3 = x1;
    look(); /* after 1 */
    g(); /* call 2 */
    look(); /* return 2 */
    x4 = x1;
    look(); /* after 3 */
    h(); /* call 4 */
    look(); /* return 4 */
    x5 = x2;
    look(); /* after 5 */
}
int main(void)
{
    x1 = malloc(10); /* 10 */
    look(); /* after 10 */
    x2 = malloc(11); /* 11 */
    look(); /* after 11 */
    f(); /* call 12 */
    look(); /* return 12 */
    return 0;
}
"""

# Table 6.
FOUR_FUNCTIONS_TABLE = {
    "after 1": {10: "x1 x3", 11: "x2"},
    "call 2": {10: "x1 x3", 11: "x2"},
    "return 2": {7: "x4", 10: "x3", 11: "x1 x2"},
    "after 3": {10: "x3", 11: "x1 x2 x4"},
    "call 4": {10: "x3", 11: "x1 x2 x4"},
    "return 4": {9: "x5", 11: "x1 x2 x3 x4"},
    "after 5": {11: "x1 x2 x3 x4 x5"},
    "after 6": {10: "x3", 11: "x1 x2"},
    "after 7": {7: "x4", 10: "x3", 11: "x1 x2"},
    "after 8": {11: "x1 x2 x3 x4"},
    "after 9": {9: "x5", 11: "x1 x2 x3 x4"},
    "after 10": {10: "x1"},
    "after 11": {10: "x1", 11: "x2"},
    "call 12": {10: "x1", 11: "x2"},
    "return 12": {11: "x1 x2 x3 x4 x5"},
}


def pointer_information(workspace, analysis, label, pointers):
    variables = {}
    for variable, statement, _ in sorted(relations(workspace, analysis, label, pointers)):
        variables.setdefault(int(statement), []).append(variable)
    return {statement: " ".join(names) for statement, names in variables.items()}


@pytest.mark.parametrize("analysis", ["flow", "context"])
@pytest.mark.parametrize(
    ("source", "pointers", "table"),
    [
        pytest.param(ONE_FUNCTION, "%x1 %x2 %x3 %x4", ONE_FUNCTION_TABLE, id="figure 2"),
        pytest.param(FOUR_FUNCTIONS, "x1 x2 x3 x4 x5", FOUR_FUNCTIONS_TABLE, id="figure 4"),
    ],
)
def test_pointer_information_at_each_statement(tmp_path, analysis, source, pointers, table):
    workspace = index(tmp_path, source)
    found = {label: pointer_information(workspace, analysis, label, pointers) for label in table}
    assert found == table
