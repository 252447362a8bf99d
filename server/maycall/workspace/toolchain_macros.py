"""Which of a compiler's own macros a command settles, and which it leaves open.

C reserves the names that begin with two underscores, or with one and a capital, for the compiler
and its library. Any of those may be defined, unless it belongs to a compiler, system or machine
that the command rules out. Only for GCC and Clang on common targets do we know fewer are.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from maycall.workspace.toolchains import Toolchain


class _Owner(NamedTuple):
    defines: str  # macros that it always defines
    owns: str  # a pattern for all that it may define, of those that tell it from others


_UNIX = r"_*unix_*"
_LINUX = rf"_*(?:gnu_)?linux_*|{_UNIX}|__ELF__"
_WINDOWS = r"_*WIN(?:32|64|NT)_*|_M_[A-Z]\w+|__MSVCRT__|_(?:cdecl|pascal|(?:std|fast|this)call)"
_SYSTEMS = {
    "linux": _Owner("__linux__ __linux __unix__ __unix __ELF__", _LINUX),
    "android": _Owner("__linux__ __linux __unix__ __ELF__ __ANDROID__", rf"{_LINUX}|__ANDROID\w+"),
    "darwin": _Owner("__APPLE__ __MACH__", r"__APPLE\w+|__MACH__|TARGET_(?:OS|IPHONE)_\w+"),
    "cygwin": _Owner("__CYGWIN__ __unix__", rf"__(?:CYGWIN|MSYS)\w+|{_UNIX}|{_WINDOWS}"),
    "mingw": _Owner("_WIN32 __MINGW32__", rf"__MINGW\w+|{_WINDOWS}"),
    "msvc": _Owner("_WIN32", rf"_MSC_\w+|{_WINDOWS}"),
    "freebsd": _Owner("__unix__ __ELF__", rf"__FreeBSD\w+|{_UNIX}|__ELF__"),
    "netbsd": _Owner("__NetBSD__ __ELF__", rf"__NetBSD\w+|{_UNIX}|__ELF__"),
    "openbsd": _Owner("__OpenBSD__ __ELF__", rf"__OpenBSD\w+|{_UNIX}|__ELF__"),
    "none": _Owner("", "__ELF__"),
    "others": _Owner(
        "",
        r"_*(?:sun|sgi|hpux|VMS|MSDOS|OS2|AIX|SVR4|svr4|QNX(?:NTO)?|vxworks|VXWORKS|minix)_*"
        r"|__(?:DragonFly|HAIKU|BEOS|GNU|gnu_hurd|MVS|OS400|PASE|osf|EMSCRIPTEN|wasi|Fuchsia"
        r"|DJGPP|EMX|illumos|bsdi|MidnightBSD|serenity|rtems|amigaos4?|native_client|TANDEM)_*"
        r"|_WIN32_WCE",
    ),
}
_X86_FEATURES = (
    r"mmx|sse|sse2|sse3|ssse3|sse4\.1|sse4\.2|avx|avx2|avx512[a-z0-9]+|fma|f16c|bmi|bmi2|lzcnt"
    r"|popcnt|aes|vaes|pclmul|vpclmulqdq|sha|gfni|rdrnd|rdseed|adx|xop"
)
_X86 = (
    r"__(?:SSS?E|AVX|MMX|SEG_|seg_|tune_)\w+|__(?:k8|nocona|core|znver|athlon|pentium|amdfam|bdver"
    r"|btver|atom|slm|nehalem|skx|knl|\w+(?:lake|well|bridge|rapids|mont))\w*"
)
_ARM = r"__ARM_\w+|__APCS_32__|__[ATR]\w+E[LB]__"
_MACHINES = {
    "x86_64": _Owner(
        "__x86_64__ __x86_64 __amd64__ __amd64", rf"__(?:x86_64|amd64)\w*|_M_(?:X64|AMD64)|{_X86}"
    ),
    "i386": _Owner("__i386__ __i386", rf"_*i[3-6]86_*|_X86_|_M_IX86\w*|{_X86}"),
    "aarch64": _Owner("__aarch64__", rf"__(?:aarch64|AARCH64|arm64)\w*|_M_ARM64|{_ARM}"),
    "arm": _Owner("__arm__", rf"__(?:arm|thumb2?)(?:__)?|__THUMB\w+|_M_ARM(?:T|_\w+)?|{_ARM}"),
    "riscv": _Owner("__riscv", r"__riscv\w*"),
    "powerpc": _Owner(
        "__powerpc__", r"_*(?:powerpc|POWERPC|ppc|PPC)(?:64)?_*|_ARCH_P\w+|__(?:ALTIVEC|VSX)__"
    ),
    "mips": _Owner("__mips__", r"__?(?:mips|MIPS)\w*|mips|MIPSE[LB]|R[34]000"),
    "s390": _Owner("__s390__", r"__s390x?__|__zarch__"),
    "sparc": _Owner("__sparc__", r"__sparc\w*|sparc"),
    "loongarch": _Owner("__loongarch__", r"__loongarch\w*"),
    "wasm": _Owner("__wasm__", r"__wasm\w*"),
    "xtensa": _Owner("__xtensa__", r"__(?:xtensa|XTENSA)\w*"),
    "avr": _Owner("__AVR__", r"__AVR\w*|AVR"),
    "msp430": _Owner("__MSP430__", r"__MSP430\w*|MSP430"),
    "others": _Owner("", r"_*(?:alpha|ia64|hppa|m68k|mc68000|sh|vax|e2k)_*|_M_(?:IA64|ALPHA|PPC)"),
}
_GNU = r"__GNUC\w+"
_CLANG = rf"__clang\w+|__llvm__|{_GNU}"
_COMPILERS = {
    "gcc": _Owner("__GNUC__", _GNU),
    "gnu": _Owner("__GNUC__", _CLANG),
    "clang": _Owner("__clang__", _CLANG),
    "clang-cl": _Owner("__clang__ _MSC_VER", _CLANG),
    "msvc": _Owner("_MSC_VER", "(?!)"),
    "others": _Owner(
        "",
        r"__(?:IAR_|ICC|CC_ARM|ARMCC_|BORLANDC|TURBOC|WATCOMC|INTEL_|TINYC|SUNPRO_|PGI|NVCOMPILER"
        r"|IBMC|xlc|xlC|DECC|HP_[ac]|TI_COMPILER|TASKING|ghs|MWERKS|DMC|SDCC|CSMC|CUDA|NVCC)\w*"
        r"|SDCC",
    ),
}
_RESERVED = r"_[_A-Z]\w*"
# All that GCC and Clang define on a common target, beyond what that target owns.
_OF_GCC_AND_CLANG = (
    r"__\w+__|__(?:GCC|GXX|CLANG|STDC|ATOMIC|FLT|FP_FAST|FPCLASS|OPENCL|MEMORY_SCOPE|OBJC|has|is)\w+"
    r"|__U?INT\w+|__HAVE_SPECULATION_SAFE_VALUE|__PRAGMA_REDEFINE_EXTNAME|__NO_MATH_INLINES"
    r"|__building_module|_STDC_PREDEF_H"
    r"|_(?:FORTIFY_SOURCE|OPENMP|OPENACC|REENTRANT|LP64|ILP32|SOFT_FLOAT)"
)
# What ISO C and POSIX set aside for the library's headers, and what those commonly add.
_OF_A_LIBRARY = (
    r"E[0-9A-Z]+|SIG[A-Z_]+\d?|\w+_(?:MAX|MIN)|(?:PRI|SCN)[a-zX]\w+|(?:BYTE_ORDER|[A-Z]+_ENDIAN)"
    r"|(?:O|F|S|FD|SA|SO|SOL|SOCK|AF|PF|AI|NI|EAI|IP|IPV6|IPPROTO|TCP|MSG|MAP|MADV|PROT|CLOCK|LC|FE"
    r"|FP|SEEK|RLIMIT|RTLD|SCHED|PTHREAD|POSIX|SYS|AT|DT|HWCAP2?|REG)_\w+|TIOC\w+|SIOC\w+|BSD"
)
_BORROWED = (
    r"__GLIBC\w+|__GNU_LIBRARY__|__WORDSIZE|_*BYTE_ORDER|(?:SYS|__NR)_\w+|_POSIX_VERSION"
    r"|(?:U?INTPTR|U?INT|U?LONG|S?SIZE|PTRDIFF|CHAR|WCHAR)_(?:MAX|MIN|WIDTH)|LONG_BIT"
)


def always_defined(toolchain: Toolchain) -> list[str]:
    """A compiler that we do not know need not spell its target's macros as the others do."""
    if not toolchain.compiler:
        return []
    names = target_macros(toolchain) + _COMPILERS[toolchain.compiler].defines.split()
    if toolchain.compiler == "clang" and toolchain.system not in ("", "msvc"):
        names.append("__GNUC__")
    return names


def target_macros(toolchain: Toolchain) -> list[str]:
    system, machine = toolchain.system, toolchain.machine
    names = _SYSTEMS[system].defines.split() if system else []
    if system in ("msvc", "mingw") and machine in ("x86_64", "aarch64"):
        names.append("_WIN64")
    if system == "msvc":
        spelt = {"x86_64": "_M_X64 _M_AMD64", "i386": "_M_IX86", "aarch64": "_M_ARM64"}
        return names + spelt.get(machine, "").split()
    if machine == "powerpc" and system == "darwin":
        return names
    return names + (_MACHINES[machine].defines.split() if machine else [])


@cache
def open_names(toolchain: Toolchain) -> str:
    """A pattern for the names that the compiler, or a library that we cannot read, may define."""
    is_common = (
        toolchain.compiler in ("gcc", "clang", "gnu")
        and toolchain.system in ("linux", "none")
        and toolchain.machine in ("x86_64", "i386", "aarch64", "arm", "riscv")
    )
    lacks_library = toolchain.has_library and not toolchain.is_native
    patterns = [_OF_GCC_AND_CLANG if is_common and not lacks_library else _RESERVED]
    patterns += [_OF_A_LIBRARY] if lacks_library else []
    for owners, chosen in _choices(toolchain):
        patterns += [each.owns for key, each in owners.items() if chosen in ("", key)]
    return "|".join(patterns)


@cache
def ruled_out_names(toolchain: Toolchain) -> str:
    """A pattern for the names of other compilers, systems and machines."""
    patterns = [
        f"(?!(?:{owners[chosen].owns})$)(?:{'|'.join(each.owns for each in owners.values())})"
        for owners, chosen in _choices(toolchain)
        if chosen
    ]
    return "|".join(patterns) or "(?!)"


def borrowed_names(toolchain: Toolchain) -> str | None:
    """A pattern for the names whose value in this host's headers may not be the target's."""
    return None if toolchain.is_native or not toolchain.has_library else _BORROWED


def flag_macros(toolchain: Toolchain, arguments: Sequence[str]) -> tuple[str, ...]:
    """A flag that is absent settles nothing: distributions and wrappers change the defaults."""
    if toolchain.compiler in ("msvc", "clang-cl"):
        return tuple(_runtime_library_macros(arguments))
    if not toolchain.compiler:
        return ()
    macros = list(_optimisation_macros(arguments))
    if toolchain.machine in ("x86_64", "i386"):
        macros += _x86_feature_macros(toolchain.machine, arguments)
    return tuple(macros)


def _choices(toolchain: Toolchain) -> Iterator[tuple[dict[str, _Owner], str]]:
    is_known = bool(toolchain.compiler)
    yield _COMPILERS, toolchain.compiler
    yield _SYSTEMS, toolchain.system if is_known else ""
    yield _MACHINES, toolchain.machine if is_known else ""


def _runtime_library_macros(arguments: Sequence[str]) -> Iterator[str]:
    chosen = [each[1:] for each in arguments if re.fullmatch("[-/]M[DT]d?", each)]
    if chosen:
        is_debug = chosen[-1].endswith("d") or not {"/LDd", "-LDd"}.isdisjoint(arguments)
        yield from ("_MT", _setting("_DEBUG", is_debug), _setting("_DLL", "D" in chosen[-1]))


def _optimisation_macros(arguments: Sequence[str]) -> Iterator[str]:
    levels = [each[2:] for each in arguments if re.fullmatch(r"-O(?:\d*|[sgz]|fast)", each)]
    if levels:
        yield _setting("__OPTIMIZE__", levels[-1] != "0")
        yield _setting("__OPTIMIZE_SIZE__", levels[-1] in ("s", "z"))


def _x86_feature_macros(machine: str, arguments: Sequence[str]) -> Iterator[str]:
    """One feature implies others, so a flag counts only if none of the opposite sense follows."""
    flags = ["-mmmx", "-msse", "-msse2"] if machine == "x86_64" else []
    flags += [each for each in arguments if each.startswith("-m")]
    later: set[bool] = set()
    for flag in reversed(flags):
        is_on = not flag.startswith("-mno-") and flag != "-mgeneral-regs-only"
        feature = flag.removeprefix("-mno-").removeprefix("-m")
        if re.fullmatch(_X86_FEATURES, feature) and (not is_on) not in later:
            yield _setting(f"__{feature.upper().replace('.', '_')}__", is_on)
        if "=" not in flag and not feature.isdigit() and "red-zone" not in flag:
            later.add(is_on)


def _setting(name: str, is_defined: bool) -> str:
    return name if is_defined else "!" + name
