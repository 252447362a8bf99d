import os
import platform
import random

import pytest

from maycall.workspace import header_ranking
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.discovery import discover
from maycall.workspace.includes import IncludeResolver

HOST = f"arch/{platform.machine().lower()}"
LIBC = ["stdio.h", "string.h", "time.h", "poll.h", "sys/stat.h", "linux/version.h", "zlib.h"]


@pytest.fixture(autouse=True)
def host(root, write, monkeypatch):
    write(*(f"../host/{name}" for name in LIBC))
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", str(root.parent / "host"))
    return (root.parent / "host").as_posix()


@pytest.fixture
def resolve(root, host):
    def resolve_once(written, includer="src/a.c", unit=None, include_next=False, **options):
        resolver = IncludeResolver(root, discover(root).includable)
        includer, quoted = includer.replace("HOST", host), written[0] == '"'
        found = resolver.resolve(
            written[1:-1],
            quoted,
            includer,
            unit or includer,
            CompileOptions(**options),
            include_next,
        )
        return found and found.replace(host, "HOST")

    return resolve_once


def test_the_order_of_a_compiler(resolve, write):
    write("src/x.h", "q/x.h", "i/x.h", "s/x.h", "x.h")
    folders = {"quote_dirs": ("q",), "include_dirs": ("i",), "system_dirs": ("s",)}
    assert resolve('"x.h"', **folders) == "src/x.h"
    assert resolve('"x.h"', "b/a.c", **folders) == "q/x.h"
    assert resolve("<x.h>", **folders) == "i/x.h"
    assert resolve("<x.h>", system_dirs=("s",)) == "s/x.h"
    assert resolve('"../q/./x.h"') == "q/x.h"
    assert resolve('"x.h"', "a.c") == "x.h"


def test_by_suffix_nearest_first(resolve, write):
    write("one/include/lib/x.h", "two/include/lib/x.h", "include/lib/x.h", "one/mylib/x.h")
    assert resolve("<lib/x.h>", "two/src/a.c") == "two/include/lib/x.h"
    assert resolve("<lib/x.h>", "tools/a.c") == "include/lib/x.h"
    write("a/mocks/y.h", "drivers/uart/y.h", "made/z.h", {".gitignore": "made/"})
    assert (resolve('"y.h"'), resolve('"z.h"')) == ("drivers/uart/y.h", "made/z.h")


def test_the_trees_library_beats_the_hosts_unless_the_build_says_otherwise(resolve, write):
    write("deps/zlib/zlib.h", "deps/other.h")
    assert resolve("<zlib.h>") == "deps/zlib/zlib.h"
    assert resolve("<zlib.h>", from_build=True) == "HOST/zlib.h"
    assert resolve("<other.h>", from_build=True) == "deps/other.h"
    assert resolve("<stdio.h>", from_build=True, host_headers=False) is None


def test_look_alikes_do_not_shadow_the_c_library(resolve, write, monkeypatch):
    write("src/time.h", "include/lib/string.h", "compat/poll/poll.h", "compat/include/sys/stat.h")
    write("src/Stdio.h")
    names = ["time.h", "string.h", "poll.h", "sys/stat.h", "stdio.h"]
    assert [resolve(f"<{name}>") for name in names] == [f"HOST/{name}" for name in names]
    assert (resolve('"time.h"'), resolve('"poll.h"')) == ("src/time.h", "HOST/poll.h")
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", "")
    assert {resolve(f"<{name}>") for name in names} == {None}


def test_a_stand_in_serves_where_the_host_has_nothing(resolve, write):
    write("compat/sys/tree.h")
    assert resolve("<sys/tree.h>") == "compat/sys/tree.h"


def test_a_wrapper_does_not_find_itself(resolve, write):
    write("adapters/zlib.h")
    assert resolve("<zlib.h>", "adapters/zlib.h", "a.c") == "HOST/zlib.h"


def test_a_tree_with_its_own_c_library_gets_none_of_the_hosts(resolve, write):
    write("include/string.h")
    assert (resolve("<string.h>"), resolve("<time.h>")) == ("include/string.h", "HOST/time.h")
    write("include/stdio.h", "include/stdlib.h")
    assert (resolve("<time.h>"), resolve("<sys/stat.h>")) == (None, None)


def test_a_kernel_gets_its_own_headers_and_no_others(resolve, write):
    write("include/linux/types.h", "include/uapi/linux/types.h", "include/uapi/linux/fs.h")
    write("tools/include/linux/types.h", "tools/include/linux/version.h", "tools/x/generated/a.h")
    assert resolve("<linux/types.h>", "fs/a.c") == "include/linux/types.h"
    assert resolve("<linux/types.h>", "tools/perf/a.c") == "tools/include/linux/types.h"
    assert resolve("<linux/fs.h>", "fs/a.c") == "include/uapi/linux/fs.h"
    assert resolve("<linux/version.h>", "fs/a.c") is None
    assert resolve("<generated/a.h>", "fs/a.c") is None
    assert resolve("<stdio.h>", "fs/a.c") == "HOST/stdio.h"
    write("include/linux/init.h", "include/linux/module.h")
    assert resolve("<stdio.h>", "fs/a.c") is None


def test_an_architecture_is_the_units_else_the_hosts(resolve, write):
    write(*(f"{arch}/include/asm/io.h" for arch in ("arch/alpha", "arch/vax", HOST)))
    write("arch/alpha/include/asm/bug.h", "include/asm-generic/bug.h", "arch/vax/include/asm/odd.h")
    shared = "include/linux/x.h"
    assert resolve("<asm/io.h>", shared, "arch/vax/mm/a.c") == "arch/vax/include/asm/io.h"
    assert resolve("<asm/io.h>", shared, "fs/a.c") == f"{HOST}/include/asm/io.h"
    assert resolve("<asm/bug.h>", shared, "arch/alpha/a.c") == "arch/alpha/include/asm/bug.h"
    assert resolve("<asm/bug.h>", shared, "arch/vax/a.c") == "include/asm-generic/bug.h"
    assert resolve("<asm/odd.h>", "drivers/a.c") == "arch/vax/include/asm/odd.h"
    assert resolve("<asm/odd.h>", shared, "drivers/a.c") is None


def test_with_no_port_for_the_host_one_port_is_used_throughout(resolve, write):
    write(*(f"ports/{port}/{name}" for port in ("m4", "m0") for name in ("port.h", "irq.h")))
    found = [resolve(f'"{name}"', "include/os.h", "tasks.c") for name in ("port.h", "irq.h")]
    assert found == ["ports/m0/port.h", "ports/m0/irq.h"]
    assert resolve('"port.h"', "include/os.h", "ports/m4/a.c") == "ports/m4/port.h"


def test_a_system_header_sees_only_system_folders(resolve, write):
    write("include/time.h", "include/mine.h")
    options = {"unit": "a.c", "include_dirs": ("include",)}
    assert resolve("<time.h>", "HOST/stdio.h", **options) == "HOST/time.h"
    assert resolve('"stat.h"', "HOST/sys/x.h", **options) == "HOST/sys/stat.h"
    assert resolve("<mine.h>", "HOST/stdio.h", **options) is None


def test_include_next(resolve, write):
    write("one/time.h", "two/time.h", "src/include/x.h", "include/x.h")
    options = {"unit": "src/a.c", "include_next": True}
    chain = [
        resolve("<time.h>", f"{folder}/time.h", include_dirs=("one", "two"), **options)
        for folder in ("one", "two", "HOST")
    ]
    assert chain == ["two/time.h", "HOST/time.h", None]
    assert resolve("<x.h>", "src/include/x.h", **options) == "include/x.h"
    assert resolve("<x.h>", "include/x.h", **options) is None


@pytest.mark.parametrize(
    ("template", "text", "is_used"),
    [
        ("api.h.in", '#define VERSION "@VERSION@"\nint run(void (*)(void));\n', True),
        ("scripts/api.h.prebuilt", "#define READ_SUPPORTED\n/*#undef SLOW*/\n", True),
        ("api.h.in", "/* Define if so; */\n#undef HAVE_A\n#undef HAVE_B\n", False),
        ("api.h.cmake", "#cmakedefine A\n#cmakedefine01 B\n#define C @C@\ntypedef int t;\n", False),
    ],
)
def test_templates(resolve, write, template, text, is_used):
    write({template: text}, "deps/other/api.h")
    assert resolve('"api.h"') == (template if is_used else None)


def test_a_generated_header_beats_its_template(resolve, write):
    write({"api.h.in": "int f(void);", "src/b.h.in": "int g(void);"}, "api.h", "build/b.h")
    assert (resolve('"api.h"'), resolve('"b.h"')) == ("api.h", "build/b.h")


def test_anothers_configuration_is_not_taken(resolve, write):
    write("vendor/lib/config.h", "win32/config.h")
    assert resolve('"config.h"', "a.c") == ("win32/config.h" if os.name == "nt" else None)


def test_backslashes_and_wrong_case(resolve, write):
    write("src/uart.h", "far/Inc/Spi.h")
    assert resolve('"UART.H"') == "src/uart.h"
    assert resolve(r'"..\FAR\inc\spi.h"') == resolve(r"<inc\SPI.h>") == "far/Inc/Spi.h"
    assert resolve(r"<Sys\Stat.h>") == "HOST/sys/stat.h"


def test_an_ambiguous_case_is_not_guessed(resolve, write, case_sensitive):
    write("src/mark.h", "src/MARK.h", "src/led.h", "include/LED.h")
    assert (resolve('"Mark.h"'), resolve('"MARK.h"')) == (None, "src/MARK.h")
    assert resolve('"LED.h"', include_dirs=("include",)) == "include/LED.h"


def test_only_regular_files(root, resolve, write, posix):
    write("src/folder.h/x", "src/real.h")
    os.mkfifo(root / "src/pipe.h")
    for name in ("pipe.h", f"{root}/src/pipe.h", "folder.h", "", "..", "a\0.h", "n" * 5000):
        assert resolve(f'"{name}"') is None
    assert resolve(f'"{root}/src/real.h"') == "src/real.h"


def test_a_linked_header_has_one_name(root, resolve, write, posix):
    write("lib/x.h", "include/other.h")
    (root / "include/mylib").symlink_to("../lib")
    assert resolve("<mylib/x.h>") == resolve("<mylib/x.h>", include_dirs=("include",)) == "lib/x.h"


def test_what_was_asked_before_changes_no_answer(root, write):
    generator = random.Random(6)
    folders = ["", "include/", "a/", "a/include/", "a/b/", "compat/", "win32/", "z/vax/"]
    folders += [f"{arch}/include/" for arch in ("arch/vax", "arch/alpha", HOST)]
    names = ["x.h", "y.h", "stdio.h", "asm/io.h", "asm-generic/io.h", "linux/types.h"]
    files = generator.sample([folder + name for folder in folders for name in names], 25)
    write(*files)
    seasoned = IncludeResolver(root, files)
    for _ in range(1500):
        spelling = generator.choice([*names, "Y.h", "linux/version.h"])
        includer, unit = generator.choice(files[:4]), generator.choice(folders) + "u.c"
        question = (spelling, generator.random() < 0.5, includer, unit, CompileOptions())
        fresh = IncludeResolver(root, reversed(files))
        assert seasoned.resolve(*question) == fresh.resolve(*question), question


def test_units_in_many_folders_share_one_search(root, write, monkeypatch):
    write("include/lib/x.h", "tools/include/lib/x.h")
    resolver = IncludeResolver(root, discover(root).includable)
    rankings, ranked = [], header_ranking.Candidates.ranked
    monkeypatch.setattr(
        header_ranking.Candidates, "ranked", lambda *asked: rankings.append(asked) or ranked(*asked)
    )
    for number in range(50):
        options = CompileOptions(macros=(f"MODULE={number}",))
        resolver.resolve("lib/x.h", False, "include/y.h", f"drivers/{number}/a.c", options)
    assert len(rankings) == 1
