"""Predefined macros, and guesses at the build that a project most likely has.

A guess never drops code. It picks the primary among a macro's definitions, and spares reading
another platform's headers.
"""

import re
from typing import Final

_COMPILER: Final = {
    "__STDC__": "1",
    "__STDC_HOSTED__": "1",
    "__CHAR_BIT__": "8",
    "__SIZEOF_SHORT__": "2",
    "__SIZEOF_INT__": "4",
    "__SIZEOF_LONG_LONG__": "8",
    "__SIZEOF_POINTER__": "8",
    "__SIZEOF_SIZE_T__": "8",
    "__SCHAR_MAX__": "0x7f",
    "__SHRT_MAX__": "0x7fff",
    "__INT_MAX__": "0x7fffffff",
    "__LONG_LONG_MAX__": "0x7fffffffffffffffLL",
    "__WCHAR_MAX__": "0x7fffffff",
    "__WCHAR_MIN__": "(-0x7fffffff - 1)",
    "__SIZE_MAX__": "0xffffffffffffffffUL",
    "__SIZE_TYPE__": "unsigned long",
    "__PTRDIFF_TYPE__": "long",
    "__WCHAR_TYPE__": "int",
    "__WINT_TYPE__": "unsigned int",
    "__INTPTR_TYPE__": "long",
    "__UINTPTR_TYPE__": "unsigned long",
    "__ORDER_LITTLE_ENDIAN__": "1234",
    "__ORDER_BIG_ENDIAN__": "4321",
    "__ORDER_PDP_ENDIAN__": "3412",
    "__USER_LABEL_PREFIX__": "",
    "__DATE__": '"Jan  1 1970"',
    "__TIME__": '"00:00:00"',
    "__ATOMIC_RELAXED": "0",
    "__ATOMIC_CONSUME": "1",
    "__ATOMIC_ACQUIRE": "2",
    "__ATOMIC_RELEASE": "3",
    "__ATOMIC_ACQ_REL": "4",
    "__ATOMIC_SEQ_CST": "5",
}
_GCC: Final = {
    "__GNUC__": "12",
    "__GNUC_MINOR__": "2",
    "__GNUC_PATCHLEVEL__": "0",
    "__GNUC_STDC_INLINE__": "1",
    "__VERSION__": '"12.2.0"',
    "__BYTE_ORDER__": "1234",
    "__SIZEOF_LONG__": "8",
    "__SIZEOF_INT128__": "16",
    "__LONG_MAX__": "0x7fffffffffffffffL",
    "__LP64__": "1",
    "_LP64": "1",
}
_SYSTEMS: Final[dict[str, dict[str, str]]] = {
    "": _GCC,
    "linux": _GCC | dict.fromkeys(("__linux__", "__linux", "__unix__", "__unix", "__ELF__"), "1"),
    "darwin": _GCC | dict.fromkeys(("__APPLE__", "__MACH__"), "1"),
    "windows": {"_WIN32": "1", "_WIN64": "1", "WIN32": "1", "_MSC_VER": "1930"},
}
_MACHINES: Final = {
    "x86_64": ("__x86_64__", "__x86_64", "__amd64__"),
    "aarch64": ("__aarch64__",),
}
_STANDARDS: Final = {
    **dict.fromkeys(("89", "90"), ""),
    **dict.fromkeys(("99", "9x"), "199901L"),
    **dict.fromkeys(("11", "1x"), "201112L"),
    **dict.fromkeys(("23", "2x"), "202311L"),
}

PLATFORM_MACROS: Final = frozenset(
    """_WIN32 _WIN64 WIN32 WIN64 __WIN32__ _WIN32_WCE _WINDOWS _MSC_VER __MINGW32__ __MINGW64__
    __CYGWIN__ __MSYS__ __BORLANDC__ __TURBOC__ __WATCOMC__ __DJGPP__ MSDOS __MSDOS__ OS2 __OS2__
    __APPLE__ __MACH__ __FreeBSD__ __NetBSD__ __OpenBSD__ __DragonFly__ __sun __sun__ _AIX __hpux
    __sgi __osf__ __MVS__ __VMS VMS __QNX__ __QNXNTO__ __HAIKU__ __BEOS__ __ANDROID__ __TANDEM
    __EMSCRIPTEN__ __wasi__ __vxworks __GNU__ __minix __linux__ __linux __unix__ __unix __GNUC__
    __x86_64__ __i386__ __aarch64__ __arm__ __powerpc__ __powerpc64__ __mips__ __s390__ __s390x__
    __sparc__ __riscv __alpha__ __ia64__ _M_IX86 _M_X64 _M_AMD64 _M_ARM _M_ARM64""".split()
)

_FEATURE: Final = re.compile(r"(?:^|_)(?:HAVE|HAS|USE|WITH|ENABLE|CONFIG)_")
_RARE_FEATURE: Final = re.compile(r"DEBUG|TEST|TRAC|SAN(?:_|$)|PROF|WIN(?:32|DOWS|SOCK)|NO_|32$")
_SAMPLE: Final = re.compile(r"example|sample|template|demo|(?:^|/)tests?/", re.I)
_SAMPLE_CONFIGURATION: Final = re.compile(rf"(?=.*(?:{_SAMPLE.pattern})).*conf[^/]*$", re.I)
_WINDOWS_PATH: Final = re.compile(r"(?:^|[/_.-])(?:win|win32|win64|windows|msvc|mingw)[/_.-]", re.I)


def compiler_macros(standard: str) -> dict[str, str]:
    """What every compiler defines. `standard` is the value of `-std=`, or empty."""
    macros = dict(_COMPILER)
    if version := _STANDARDS.get(standard[-2:], "201710L"):
        macros["__STDC_VERSION__"] = version
    if standard.startswith(("c", "iso")):
        macros["__STRICT_ANSI__"] = "1"
    return macros


def platform_macros(system: str, machine: str) -> dict[str, str]:
    return _SYSTEMS[system] | dict.fromkeys(_MACHINES.get(machine, ()), "1")


def data_model_macros(pointer: int, long: int, is_big_endian: bool) -> dict[str, str]:
    """For a machine with 32-bit `int`, given the other sizes in bytes."""
    macros = {
        "__CHAR_BIT__": "8",
        "__SIZEOF_SHORT__": "2",
        "__SIZEOF_INT__": "4",
        "__SIZEOF_LONG__": str(long),
        "__SIZEOF_LONG_LONG__": "8",
        "__SIZEOF_POINTER__": str(pointer),
        "__SIZEOF_SIZE_T__": str(pointer),
        "__INT_MAX__": "0x7fffffff",
        "__LONG_MAX__": f"0x7f{'ff' * (long - 1)}L",
        "__SIZE_MAX__": f"0x{'ff' * pointer}UL",
        "__BYTE_ORDER__": "4321" if is_big_endian else "1234",
    }
    if long == 8:
        macros |= {"__LP64__": "1", "_LP64": "1", "__SIZEOF_INT128__": "16"}
    return macros


def is_windows_source(file: str) -> bool:
    return _WINDOWS_PATH.search(file) is not None


def is_sample_configuration(header: str) -> bool:
    """A configuration borrowed from an example or a template is only one of many."""
    return _SAMPLE_CONFIGURATION.match(header) is not None


def is_in_sample(file: str) -> bool:
    return _SAMPLE.search(file) is not None


def is_likely_feature(name: str) -> bool:
    return _FEATURE.search(name) is not None and _RARE_FEATURE.search(name) is None
