"""Where the host keeps its headers, and which names belong to a C library or a kernel."""

import os
import platform
import re
import sys
import sysconfig

from maycall.workspace.file_names import absolute_path

SYSTEM_INCLUDES_VARIABLE = "MAYCALL_SYSTEM_INCLUDES"

_ISO_C = """
    assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign
    stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath
    threads time uchar wchar wctype"""
_POSIX = """
    aio cpio dirent dlfcn endian fcntl fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl
    monetary mqueue ndbm netdb nl_types poll pthread pwd regex sched search semaphore spawn strings
    syslog tar termios ulimit unistd utime utmpx wordexp arpa/inet net/if netinet/in netinet/tcp
    sys/file sys/ioctl sys/ipc sys/mman sys/msg sys/param sys/poll sys/resource sys/select sys/sem
    sys/shm sys/socket sys/stat sys/statvfs sys/time sys/times sys/types sys/uio sys/un sys/utsname
    sys/wait"""
_WINDOWS = "conio direct io process share windows winsock winsock2 ws2tcpip"
_UNIX = """
    alloca ar argp byteswap crypt elf err error execinfo features fts getopt ifaddrs link malloc
    memory mntent obstack paths printf pty resolv shadow syscall sysexits termio ucontext utmp
    values wait"""

# Headers that every system of some kind has. A file of that name in a project is a stand-in for
# another system, or something else altogether.
_STANDARD = frozenset(f"{name}.h" for name in (_ISO_C + _POSIX + " " + _WINDOWS).split())
_COMMON = frozenset(f"{name}.h" for name in _UNIX.split())

_PORTABLE = frozenset(f"{name}.h" for name in (_ISO_C + _POSIX).split())
_COMPILERS_OWN = re.compile(
    r"(?:\w*intrin|cpuid|omp|unwind|altivec|arm_(?:neon|acle|sve|mve|fp16)|riscv_vector"
    r"|mm_malloc|sanitizer/\w+)\.h"
)

_KERNEL_FOLDERS = ("linux/", "asm/", "asm-generic/")
_LIBC_FOLDERS = ("sys/", "bits/", "machine/", "arpa/", "net/", "netinet/")

_MACOS_SDKS = (
    "/Library/Developer/CommandLineTools/SDKs/MacOSX.sdk",
    "/Applications/Xcode.app/Contents/Developer/Platforms/MacOSX.platform/Developer/SDKs/MacOSX.sdk",
)


def is_standard_header(spelling: str) -> bool:
    return spelling in _STANDARD


def is_toolchain_header(spelling: str) -> bool:
    """Whether it comes with a compiler, and so defines only names that are set aside for that."""
    return spelling in _PORTABLE or _COMPILERS_OWN.fullmatch(spelling) is not None


def is_system_header(spelling: str) -> bool:
    """By its name alone, so that what a tree's includes mean does not vary with the host."""
    return (
        spelling in _STANDARD
        or spelling in _COMMON
        or spelling.startswith(_KERNEL_FOLDERS + _LIBC_FOLDERS)
    )


def signs_of_own(spelling: str) -> list[tuple[str, ...]]:
    """A tree that has all the headers of one of these sets supplies this header too, or none."""
    libc = ("stdio.h", "stdlib.h", "string.h")
    kernel = ("linux/init.h", "linux/module.h")  # the first is never exported to programs
    if spelling.startswith(_KERNEL_FOLDERS):
        return [libc, kernel, ("linux/kernel.h",), ("linux/types.h",)]
    if spelling.startswith(_LIBC_FOLDERS):
        return [libc, kernel, ("sys/types.h", "sys/cdefs.h")]
    return [libc, kernel] if is_system_header(spelling) else []


def host_include_folders() -> tuple[str, ...]:
    """Found with no compiler. Its private folder is left out: those headers are built in."""
    chosen = os.environ.get(SYSTEM_INCLUDES_VARIABLE)
    folders = _usual_folders() if chosen is None else chosen.split(os.pathsep)
    existing = (absolute_path(each) for each in folders if os.path.isdir(each))
    return tuple(dict.fromkeys(existing))


def _usual_folders() -> list[str]:
    if os.name == "nt":
        return os.environ.get("INCLUDE", "").split(";")
    if sys.platform.startswith("darwin"):
        sdks = (f"{sdk}/usr/include" for sdk in (os.environ.get("SDKROOT"), *_MACOS_SDKS) if sdk)
        return [
            "/usr/local/include",
            "/opt/homebrew/include",
            next(filter(os.path.isdir, sdks), ""),
        ]
    multiarch = sysconfig.get_config_var("MULTIARCH") or f"{platform.machine()}-linux-gnu"
    return ["/usr/local/include", f"/usr/include/{multiarch}", "/usr/include"]
