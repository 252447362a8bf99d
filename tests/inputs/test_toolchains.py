"""What a command settles of the compiler's own macros, checked against real compilers."""

import re
import shutil
import subprocess
import sys

import pytest

from maycall.preprocess.certainty import SURE
from maycall.preprocess.conditionals import Conditionals
from maycall.preprocess.expansion import Expander
from maycall.preprocess.platforms import PLATFORM_MACROS
from maycall.preprocess.table import Table
from maycall.preprocess.tester import Tester as ConditionTester
from maycall.workspace.compile_options import parse_options
from maycall.workspace.predefined import predefined_macros

CLANG = shutil.which("clang") or shutil.which("clang-19")
TRIPLES = """x86_64-linux-gnu i686-linux-gnu x86_64-linux-musl aarch64-none-linux-gnu
    aarch64_be-linux-gnu arm-none-linux-gnueabihf armeb-linux-gnueabi thumbv7em-none-eabi
    aarch64-none-elf riscv32-unknown-elf riscv64-linux-gnu aarch64-linux-android21
    i686-linux-android arm64-apple-macos13 x86_64-apple-darwin x86_64-w64-mingw32 i686-w64-mingw32
    x86_64-pc-windows-msvc i686-pc-windows-msvc aarch64-pc-windows-msvc x86_64-pc-cygwin
    x86_64-unknown-freebsd14 x86_64-unknown-netbsd x86_64-unknown-openbsd powerpc64le-linux-gnu
    powerpc-linux-gnu mipsel-linux-gnu mips64-linux-gnuabi64 s390x-linux-gnu sparcv9-sun-solaris
    loongarch64-linux-gnu wasm32-wasi wasm32-unknown-emscripten avr msp430-elf powerpc-ibm-aix
    x86_64-unknown-haiku m68k-linux-gnu hexagon-unknown-elf x86_64-linux-gnux32""".split()
X86_FLAGS = [
    *("", "-O0", "-O2", "-Os", "-O2 -O0", "-m32", "-mx32", "-m32 -m64", "-march=haswell"),
    *("-mavx2", "-mavx2 -mno-sse4.1", "-mno-avx -mavx2", "-mno-sse2", "-mgeneral-regs-only"),
    *("-std=c99", "-std=gnu11", "-ansi", "-std=c2x", "-ffreestanding", "-fopenmp -pthread -fPIC"),
    *("-fsanitize=address -ffast-math -funsigned-char -fshort-wchar", "-fgnu89-inline"),
]


def verdict(command, condition, ran_here=True):
    """True or false if the command settles the condition, and None if it does not."""
    return if_sure(conditions_under(command, ran_here).evaluate(condition))


def if_sure(number):
    return bool(number.value) if number.sureness == SURE else None


def conditions_under(command, ran_here=True):
    compiler, *arguments = command.split()
    options = parse_options(compiler, arguments, str, str, ran_here)
    macros = Table(predefined_macros(options, False).copy())
    return ConditionTester(Conditionals(macros, []), Expander(macros, "a.c"), True, True, 0, max)


def real_macros(compiler, arguments):
    command = [compiler, *arguments.split(), "-dM", "-E", "-xc", "-"]
    done = subprocess.run(command, input="", capture_output=True, text=True)
    return dict(re.findall(r"#define (\w+)(?:\(.*?\))? ?(.*)", done.stdout))


def contradictions(runs):
    """Any name that one of the runs defines is put to all of them."""
    names = PLATFORM_MACROS.union(*runs.values())
    wrong = []
    for command, real in runs.items():
        tester = conditions_under(command)
        for name in sorted(names):
            if if_sure(tester.defined(name)) not in (None, name in real):
                wrong.append((command, name))
            value = real.get(name, "")
            if re.fullmatch(r"\d+L?|0x\w+|__ORDER\w+", value):
                if if_sure(tester.evaluate(f"{name} == {value}")) is False:
                    wrong.append((command, name, value))
    return wrong


@pytest.mark.skipif(not CLANG, reason="needs Clang, to compare with")
def test_clang_agrees_with_all_that_is_settled_for_a_target():
    runs = {f"clang --target={each}": real_macros(CLANG, f"--target={each}") for each in TRIPLES}
    runs = {command: real for command, real in runs.items() if real}
    assert len(runs) > 20
    assert contradictions(runs) == []


@pytest.mark.skipif(sys.platform != "linux", reason="the flags are for Linux")
@pytest.mark.parametrize(("name", "program"), [("gcc", shutil.which("gcc")), ("clang", CLANG)])
def test_the_hosts_compiler_agrees_with_all_that_flags_settle(name, program):
    if not program:
        pytest.skip(f"needs {name}, to compare with")
    runs = {flags: real_macros(program, flags) for flags in X86_FLAGS}
    runs = {f"{cc} {flags}": real for flags, real in runs.items() if real for cc in (name, "cc")}
    assert len(runs) > 10
    assert contradictions(runs) == []


@pytest.mark.parametrize(
    ("command", "defined", "undefined", "open"),
    [
        (
            "aarch64-linux-gnu-gcc",
            "__aarch64__ __linux__ __GNUC__ __LP64__",
            "__x86_64__ __arm__ __APPLE__ _WIN32 __clang__ __SSE2__ __ICCARM__ USE_X",
            "__ARM_FEATURE_CRC32 __OPTIMIZE__ __GLIBC__ HWCAP_AES",
        ),
        ("arm-none-linux-gnueabihf-gcc-12", "__arm__ __linux__", "__LP64__", "__ARM_NEON"),
        ("arm-none-eabi-gcc -Os", "__arm__ __OPTIMIZE_SIZE__", "__linux__ __unix__", "__thumb__"),
        ("x86_64-linux-gnu-gcc -O2 -mavx2", "__SSE2__ __AVX2__ __OPTIMIZE__", "", "__AVX512F__"),
        ("x86_64-linux-gnu-gcc -O0 -m32", "__i386__", "__x86_64__ __OPTIMIZE__", "__SSE2__"),
        ("aarch64-linux-gnu-gcc -nostdinc", "", "__HAVE_ARCH_MEMCPY _DEBUG EBUSY", "__PIC__"),
        ("clang -arch arm64", "__APPLE__ __clang__ __aarch64__", "__linux__", "__ARM_NEON"),
        ("clang -arch arm64 -arch x86_64", "__APPLE__", "_WIN32", "__aarch64__ __x86_64__"),
        ("cl /MDd", "_WIN32 _MSC_VER _DEBUG _DLL", "__GNUC__ __linux__ WIN32X", "_M_X64 _WIN64"),
        ("C:/VC/bin/Hostx64/x64/cl.exe /MT", "_M_X64 _WIN64", "_DEBUG _M_IX86", "__AVX2__"),
        ("x86_64-w64-mingw32-gcc", "_WIN32 __MINGW32__", "_MSC_VER __linux__", "WIN32"),
        ("iccarm -D__A -U__B", "__A", "__B USE_X __cplusplus", "__ICCARM__ __GNUC__ __linux__"),
        ("newcc --target=arm-none-eabi", "", "USE_X", "__NEWCC _NEWCC_VER __arm__ __x86_64__"),
        ("gcc -mcpu=cortex-m4 -msse2", "__GNUC__", "", "__arm__ __x86_64__ __linux__"),
        ("/opt/sdk/bin/gcc", "__GNUC__", "", "__arm__ __x86_64__ __linux__"),
        ("iccarm -f options.txt", "", "", "USE_X"),
        ("gcc $(CFLAGS) -UB", "", "B", "USE_X"),
    ],
)
def test_what_a_command_settles(command, defined, undefined, open):
    expected = dict.fromkeys(defined.split(), True) | dict.fromkeys(undefined.split(), False)
    expected |= dict.fromkeys(open.split())
    assert {name: verdict(command, f"defined({name})") for name in expected} == expected


@pytest.mark.skipif(sys.platform != "linux", reason="the names are Linux's")
def test_a_plain_compiler_is_the_hosts_only_if_the_database_was_written_here():
    names = ["__linux__", "__APPLE__", "_WIN32", "__FreeBSD__", "__clang__", "_GNU_SOURCE"]
    assert [verdict("gcc", f"defined({name})") for name in names] == [True] + [False] * 5
    assert {verdict("gcc", f"defined({name})", ran_here=False) for name in names} == {None}
    assert verdict("cc", "defined(__clang__)") is None


@pytest.mark.parametrize(
    ("command", "condition", "expected"),
    [
        ("x86_64-linux-gnu-gcc", "__GNUC__ >= 13", None),
        ("x86_64-linux-gnu-gcc", "__STDC_VERSION__ >= 202311L", None),
        ("x86_64-linux-gnu-gcc -std=c11", "__STDC_VERSION__ >= 202311L", False),
        ("x86_64-linux-gnu-gcc", "__has_builtin(__builtin_anything)", None),
        ("arm-none-eabi-gcc", "__SIZEOF_POINTER__ == 4", True),
        ("arm-none-eabi-gcc -mbig-endian", "__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__", True),
        ("avr-gcc", "__SIZEOF_INT__ == 2", None),
        ("cl", "_MSC_VER < 1900", None),
    ],
)
def test_values(command, condition, expected):
    assert verdict(command, condition) is expected
