"""Units that open with the same includes share the result, and only then."""

from support import check, index, listed

MANY = {f"include/part{n}.h": f"#pragma once\nint part{n}(void);\n" for n in range(25)}
BIG = "".join(f'#include "part{n}.h"\n' for n in range(25)) + (
    "#include <chosen.h>\nvoid a(void), b(void), c(void);\n"
    "#if !PICKED\n#define PICK CHOSEN\n#endif\n"
)


def tree(users):
    source = {**MANY, "include/big.h": BIG}
    for folder, name in (("one", "a"), ("two", "b")):
        source[f"{folder}/include/chosen.h"] = f"#define CHOSEN {name}\n"
    for file, (first_line, target) in users.items():
        source[file] = (
            f"{first_line}\n#include <big.h>\n"
            f"static void run(void) {{ void (*f)(void) = PICK; f(); }} // calls: {target}\n"
        )
    return source


USERS = {
    **{f"one/user{n}.c": ("#define PICKED 0", "a") for n in range(4)},
    "one/user4.c": ("#define PICKED 1\n#define PICK c", "c"),
    **{f"two/user{n}.c": ("#define PICKED 0", "b") for n in range(4)},
}


def test_other_macros_or_another_folder_do_not_share(tmp_path):
    check(tmp_path, tree(USERS))


def test_a_changed_header_is_read_again(tmp_path):
    workspace = check(tmp_path, tree(USERS))
    header = tmp_path / "two/include/chosen.h"
    header.write_text("#define CHOSEN c\n")
    workspace.files_changed([header])
    workspace.index()
    assert [listed(workspace)[f"two/user{n}.c", 3] for n in range(4)] == [{"c"}] * 4


def test_macros_in_a_dropped_argument_do_not_make_a_header_be_read_again(tmp_path):
    header = "#define EVENT(name, detail) int name(void);\n"
    header += "".join(f"EVENT(event{n}, LEVEL)\n" for n in range(10))
    users = {f"user{n}.c": f'#define LEVEL {n}\n#include "events.h"\n' for n in range(5)}
    assert index(tmp_path, {"events.h": header, **users}).units.lowered == 10
