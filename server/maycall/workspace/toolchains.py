"""Which compiler a command names, and what it compiles for, as far as the command itself tells."""

import os
import platform
import re
import sys
from collections.abc import Sequence
from functools import cache

from msgspec import Struct

from maycall.workspace.file_names import is_absolute

_GNU_DRIVER = re.compile(
    r"(?:(.+?)-)?(gcc|g\+\+|clang|clang\+\+|cc|c\+\+)(?:-?\d[\d.]*)?(?:-posix|-win32)?"
)
_MSVC_DRIVER = re.compile(r"(?:clang-cl|cl|icl|icx-cl)(?:-\d+)?")
_SYSTEMS = {  # the first that fits: `none` in `arm-none-linux-gnueabi` is the vendor
    "android": r"-android",
    "linux": r"-linux",
    "darwin": r"-(?:darwin|macos|ios|tvos|watchos)",
    "cygwin": r"-(?:cygwin|msys|windows-cygnus)",
    "mingw": r"mingw|-windows-gnu",
    "msvc": r"-(?:windows|win32)",
    "freebsd": r"-freebsd",
    "netbsd": r"-netbsd",
    "openbsd": r"-openbsd",
    "none": r"^[^-]+(?:-(?:none|unknown|esp\w*))*-(?:none|eabi|eabihf|elf)$|^avr$",
}
_MACHINES = {
    "x86_64": r"x86_64h?|amd64|x64",
    "i386": r"i[3-6]86|x86",
    "aarch64": r"aarch64(?:_be)?|arm64e?",
    "arm": r"(?:arm|thumb)(?:eb)?(?:v\d[\w.]*)?",
    "riscv": r"riscv(?:32|64)?",
    "powerpc": r"(?:powerpc|ppc)(?:64)?(?:le)?",
    "mips": r"mips\w*",
    "s390": r"s390x?",
    "sparc": r"sparc\w*",
    "loongarch": r"loongarch\d*",
    "wasm": r"wasm\d\d",
    "xtensa": r"xtensa",
    "avr": r"avr",
    "msp430": r"msp430",
}
_MSVC_FOLDER = re.compile(r"/host(?:x64|x86|arm64)/(x64|x86|arm64|arm)/[^/]+$", re.IGNORECASE)
_APPLE_FLAG = re.compile(r"-arch$|-m(?:macosx?|ios|iphoneos)-version-min=")
_X86_ONLY_FLAG = re.compile(r"-m(?:32|64|(?:no-)?(?:sse|avx).*|arch=x86-64.*)")
_NEVER_X86_FLAG = re.compile(r"-m(?:thumb|arm|cpu=.*|mcu=.*|float-abi=.*|arch=(?:arm|rv|mips).*)")


class Toolchain(Struct, frozen=True, cache_hash=True):
    """An empty field is not known."""

    compiler: str = ""  # "gcc", "clang", "gnu" for one of those two, "msvc" or "clang-cl"
    system: str = ""  # a key of `_SYSTEMS`
    machine: str = ""  # a key of `_MACHINES`
    is_native: bool = False  # it compiles for this host, with this host's headers
    is_big_endian: bool = False  # or else in the machine's usual order
    has_library: bool = True  # false for -nostdinc
    macros: tuple[str, ...] = ()  # those that its flags settle: "NAME", or "!NAME"


def host() -> tuple[str, str]:
    system = {"win32": "windows", "darwin": "darwin"}.get(sys.platform, "linux")
    return system, _machine_named(platform.machine().lower())


def has_msvc_syntax(compiler: str, arguments: Sequence[str]) -> bool:
    return bool(_MSVC_DRIVER.fullmatch(program_name(compiler))) or "--driver-mode=cl" in arguments


def program_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2].lower().removesuffix(".exe")


def identify(compiler: str, arguments: Sequence[str], target: str, ran_here: bool) -> Toolchain:
    """`target` is the value of `--target`. `ran_here`: the database was written in this place."""
    name = program_name(compiler)
    if has_msvc_syntax(compiler, arguments):
        family = "msvc" if name == "cl" else "clang-cl" if name.startswith("clang") else ""
        folder = _MSVC_FOLDER.search(compiler.replace("\\", "/"))
        machine = _machine_named(folder[1].lower() if folder else target.partition("-")[0])
        return Toolchain(family, "msvc", _as_flags_leave(machine, arguments))
    driver = _GNU_DRIVER.fullmatch(name)
    triple = target or (driver[1] if driver else name.rpartition("-")[0]) or ""
    system = next((each for each, word in _SYSTEMS.items() if re.search(word, triple)), "")
    has_short_pointers = triple.endswith(("x32", "ilp32"))
    machine = "" if has_short_pointers else _machine_named(triple.partition("-")[0])
    is_here = ran_here and driver is not None and _may_be_installed(compiler)
    if any(map(_APPLE_FLAG.match, arguments)):
        system = system or "darwin"
        chosen = {arguments[n + 1] for n, each in enumerate(arguments[:-1]) if each == "-arch"}
        machine = _machine_named("".join(chosen)) if chosen else machine
    elif is_here and not triple and _suits_host(arguments):
        system, machine = _native_target()
    is_native = is_here and bool(system) and system == _native_target()[0]
    is_native &= system == "darwin" or (machine == host()[1] and "musl" not in triple)
    is_big_endian = bool(re.match(r"[^-]*(?:eb|_be)", triple)) or "-mbig-endian" in arguments
    family = _family(driver[2], system, triple) if driver else ""
    final = _as_flags_leave(machine, arguments)
    return Toolchain(family, system, final, is_native and final == machine, is_big_endian)


def _family(driver: str, system: str, triple: str) -> str:
    if driver.startswith("clang"):
        return "clang"
    if driver.startswith("g"):  # on these systems, and perhaps on an unknown one, `gcc` runs Clang
        return "gnu" if system in ("", "darwin", "android", "mingw") else "gcc"
    return "gnu" if system else ""


def _machine_named(word: str) -> str:
    return next((each for each, words in _MACHINES.items() if re.fullmatch(words, word)), "")


def _as_flags_leave(machine: str, arguments: Sequence[str]) -> str:
    widths = [each for each in arguments if each in ("-m16", "-m32", "-m64", "-mx32")]
    if not widths:
        return "" if "-mabi=ilp32" in arguments and machine == "aarch64" else machine
    if machine in ("x86_64", "i386"):
        return {"-m64": "x86_64", "-mx32": ""}.get(widths[-1], "i386")
    return "" if machine in ("arm", "aarch64") else machine


@cache
def _native_target() -> tuple[str, str]:
    if sys.platform == "linux":
        return host()
    # A Python under Rosetta reports another machine than the compiler's.
    return {"darwin": "darwin"}.get(sys.platform, ""), ""


def _suits_host(arguments: Sequence[str]) -> bool:
    foreign = _NEVER_X86_FLAG if host()[1] in ("x86_64", "i386") else _X86_ONLY_FLAG
    return not any(
        foreign.fullmatch(each) or (sys.platform != "darwin" and "sysroot" in each[:10])
        for each in arguments
    )


def _may_be_installed(compiler: str) -> bool:
    """A compiler in a toolchain's own folder may be for any target, whatever its name."""
    path = compiler.replace("\\", "/")
    if "/" not in path:
        return True
    is_usual = re.match(r"/(?:usr|bin|nix|Library|Applications|opt/(?:homebrew|rh))/", path)
    return is_absolute(path) and is_usual is not None and os.path.isfile(path)
