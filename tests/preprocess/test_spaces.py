"""Text pasted from a web page has no-break spaces and the like where a compiler wants spaces."""

import pytest

from support import check

SOURCE = """\
#define PICK(name) on_ ## name
#if defined PICK && 1
static void on_open(void) {}
#endif
static void on_close(void) {}
struct ops { void (*open)(void); void (*close)(void); };
static struct ops ops = { .open = PICK(open) , .close = on_close };
void run(void) {
    ops.open(); //~calls:~on_open
    ops.close(); //~calls:~on_close
}
"""


def spaced_with(space):
    return SOURCE.replace(" ", space).replace("~", " ")


@pytest.mark.parametrize("space", "\xa0\u202f\u2003\u3000\u200b\ufeff")
def test_every_kind_of_space_separates_words(tmp_path, space):
    assert check(tmp_path, spaced_with(space)).problems() == []


@pytest.mark.parametrize("spaces", ["\xa0", " \xa0", "\xa0\xa0"])
def test_no_break_spaces_in_a_western_encoding(tmp_path, spaces):
    assert check(tmp_path, {"a.c": spaced_with(spaces).encode("cp1252")}).problems() == []
