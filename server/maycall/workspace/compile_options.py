"""What a compiler's arguments say about preprocessing. All else in them is dropped."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec import Struct

_GCC_FLAG = re.compile(
    r"(-isystem|-iquote|-idirafter|-isysroot|-include-pch|-include|-imacros|-M[FTQJ]|-[IDUox])(.*)"
    r"|(--(?:include-directory|include|preinclude|imacros|sysroot|define-macro|undefine-macro"
    r"|include_path|define|target)|-target|-Xlinker)(?:=(.*))?",
    re.DOTALL,
)
_MSVC_FLAG = re.compile(r"[-/](external:I|imsvc|FI|[IDU])(.*)", re.DOTALL)
_MEANINGS = {
    **dict.fromkeys(("I", "include-directory", "include_path"), "include"),
    **dict.fromkeys(("isystem", "external:I", "imsvc"), "system"),
    **dict.fromkeys(("include", "imacros", "preinclude", "FI"), "forced"),
    **dict.fromkeys(("D", "define-macro", "define"), "define"),
    **dict.fromkeys(("U", "undefine-macro"), "undefine"),
    **dict.fromkeys(("sysroot", "isysroot"), "sysroot"),
    "iquote": "quote",
    "idirafter": "after",
    "target": "target",
}
_MSVC_COMPILERS = re.compile(r"(?:clang-cl|cl|icl|icx-cl)(?:-\d+)?")
_MACRO = re.compile(r"(?!\d)[\w$]+(?:[(=].*)?", re.DOTALL)
_NOT_UNIX = ("!__linux__", "!__unix__", "!__APPLE__")
# What a compiler for another system defines, and the host's does not.
_TARGET_MACROS = (
    (re.compile("msvc"), (*_NOT_UNIX, "!__GNUC__", "_WIN32", "_MSC_VER=1930")),
    (re.compile("mingw|windows-gnu"), (*_NOT_UNIX, "!_MSC_VER", "_WIN32", "__MINGW32__")),
    (re.compile(r"-(?:none|eabi|eabihf|elf)\b|^avr\b"), (*_NOT_UNIX, "!_WIN32", "!_MSC_VER")),
)


class CompileOptions(Struct, frozen=True, cache_hash=True):
    quote_dirs: tuple[str, ...] = ()  # named as files are; the root itself is "."
    include_dirs: tuple[str, ...] = ()
    system_dirs: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()  # "NAME", "NAME=1", "F(x)=x", or "!NAME" to undefine; in order
    forced_includes: tuple[str, ...] = ()  # a file, or else a spelling to look up
    standard: str = ""  # "c99", "gnu11"
    from_build: bool = False  # the build compiles this file so: other macros are undefined
    likely_macros: tuple[str, ...] = ()  # probably defined, or defined in only some builds
    host_headers: bool = True  # false for -nostdinc and for another system's compiler


def parse_options(
    compiler: str,
    arguments: Sequence[str],
    name_folder: Callable[[str], str],
    name_file: Callable[[str], str],
) -> CompileOptions:
    """The two functions turn a path as the arguments spell it into its name in the workspace."""
    is_msvc = bool(_MSVC_COMPILERS.fullmatch(compiler)) or "--driver-mode=cl" in arguments
    flags = list(_flags(arguments, is_msvc))

    def values(*meanings: str) -> list[str]:
        return [value for wanted in meanings for meaning, value in flags if meaning == wanted]

    sysroot = "".join(values("sysroot")[-1:])

    def folders(spellings: Iterable[str]) -> tuple[str, ...]:
        rooted = (sysroot + each[1:] if each.startswith("=") else each for each in spellings)
        return tuple(dict.fromkeys(map(name_folder, rooted)))

    target = "msvc" if is_msvc else [compiler, *values("target")][-1]
    implied = next((macros for pattern, macros in _TARGET_MACROS if pattern.search(target)), ())
    has_libc = not values("nostdinc")
    in_sysroot = [f"{sysroot}/usr/include", f"{sysroot}/include"] if sysroot and has_libc else []
    return CompileOptions(
        quote_dirs=folders(values("quote")),
        include_dirs=folders(values("include")),
        system_dirs=folders([*values("system"), *in_sysroot, *values("after")]),
        macros=(*implied, *values("macro")),
        forced_includes=tuple(dict.fromkeys(map(name_file, values("forced")))),
        standard="".join(values("standard")[-1:]),
        from_build=True,
        host_headers=has_libc and not sysroot and (is_msvc or not implied),
    )


def _flags(arguments: Sequence[str], is_msvc: bool) -> Iterator[tuple[str, str]]:
    """Each flag that matters, as its meaning and its value."""
    rest = _unwrapped(arguments)
    for argument in rest:
        match = (is_msvc and _MSVC_FLAG.fullmatch(argument)) or None
        if not match and not (is_msvc and argument.startswith(("-o", "-M", "-x"))):
            match = _GCC_FLAG.fullmatch(argument)
        if match:
            flag, *attached = filter(None, match.groups())
            value = attached[0] if attached else next(rest, "")
            yield from _flag_with_value(_MEANINGS.get(flag.lstrip("-"), ""), value, is_msvc)
        elif argument.startswith(("-std=", "--std=", "/std:", "-std:")):
            yield "standard", re.split("[=:]", argument, maxsplit=1)[1]
        elif argument == "-ansi":
            yield "standard", "c89"
        elif argument in ("-nostdinc", "-nostdlibinc") or (is_msvc and argument[1:] == "X"):
            yield "nostdinc", ""
        elif argument == "-pthread":
            yield "macro", "_REENTRANT"


def _flag_with_value(meaning: str, value: str, is_msvc: bool) -> Iterator[tuple[str, str]]:
    if meaning in ("define", "undefine"):
        if is_msvc:
            value = re.sub(r"^(\w+)#", r"\1=", value)
        if _MACRO.fullmatch(value):
            first_line = value.splitlines()[0]
            yield "macro", first_line if meaning == "define" else "!" + first_line
    elif meaning and value not in ("", "-"):
        yield meaning, value


def _unwrapped(arguments: Sequence[str]) -> Iterator[str]:
    """Opens the flags that hand other flags on to the preprocessor."""
    for argument in arguments:
        if argument == "--":
            return
        if argument.startswith("-Wp,"):
            yield from argument.split(",")[1:]
        elif argument not in ("-Xclang", "-Xpreprocessor"):
            yield re.sub("^[-/]clang:", "", argument) if "clang:" in argument else argument
