import pytest

from maycall.workspace.file_names import FileNames, join_path


@pytest.mark.parametrize(
    ("folder", "path", "joined"),
    [
        ("/a/b", r"..\c\.\d.h", "/a/c/d.h"),
        ("/a", r"c:\x\..\y.h", "C:/y.h"),
        ("C:/a", "..", "C:/"),
        ("C:/a", r"\\elsewhere\share\x.h", "/elsewhere/share/x.h"),
        ("//server/share/a", "//server/share/x.h", "//server/share/x.h"),
    ],
)
def test_join_path(folder, path, joined):
    assert join_path(folder, path) == joined


def test_a_root_behind_a_link_names_files_alike_either_way(root, write, posix):
    write("src/a.c", "../sdk/b.h")
    (root / "sdk").symlink_to("../sdk")
    (root.parent / "link").symlink_to(root)
    names = FileNames(root.parent / "link")
    assert names.file_of(f"{root}/src/a.c") == names.file_of(f"{names.root}/src/a.c") == "src/a.c"
    assert names.file_of("sdk/b.h") == "sdk/b.h"
    assert names.file_of("../sdk/b.h") == f"{root.parent}/sdk/b.h"
