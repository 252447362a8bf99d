"""What a compiler's arguments say about preprocessing. All else in them is dropped."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from maycall.workspace.file_names import is_absolute
from maycall.workspace.system_headers import host_include_folders
from maycall.workspace.toolchain_macros import flag_macros
from maycall.workspace.toolchains import Toolchain, has_msvc_syntax, identify

_GCC_FLAG = re.compile(
    r"(-isystem|-iquote|-idirafter|-isysroot|-iprefix|-iwithprefixbefore|-iwithprefix"
    r"|-include-pch|-include|-imacros|-M[FTQJ]|-[IDUox])(.*)"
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
    "iprefix": "prefix",
    "iwithprefixbefore": "prefixed include",
    "iwithprefix": "prefixed system",
    "target": "target",
}
# The flags that tell of the target, or settle macros of the compiler's.
_TELLING = (
    "-m",
    "-O",
    "-arch",
    "--driver",
    "--sysroot",
    "-isysroot",
    "-MD",
    "-MT",
    "-LD",
    "/M",
    "/LD",
)
_MACRO = re.compile(r"(?!\d)[\w$]+(?:[(=].*)?", re.DOTALL)
# Options in a file that was not read, in another compiler's syntax, or left to a shell.
_UNREAD_FLAG = re.compile(r"@.+|-[@fd]|--(?:via|cmd_file|option-file|config)\b.*|`.*|\$[({\w].*")


class CompileOptions(Struct, frozen=True, cache_hash=True):
    quote_dirs: tuple[str, ...] = ()  # named as files are; the root itself is "."
    include_dirs: tuple[str, ...] = ()
    system_dirs: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()  # "NAME", "NAME=1", "F(x)=x", or "!NAME" to undefine; in order
    forced_includes: tuple[str, ...] = ()  # a file, or else a spelling to look up
    standard: str = ""  # "c99", "gnu11"
    from_build: bool = False  # the build compiles this file so: other macros are undefined
    likely_macros: tuple[str, ...] = ()  # undecided, whatever `macros` says of them
    host_headers: bool = True  # false for -nostdinc and for another system's compiler
    toolchain: Toolchain = Toolchain()
    has_unread_flags: bool = False  # so any macro may be defined
    others: "tuple[CompileOptions, ...]" = ()  # the build compiles the file in these ways too

    def each_way(self) -> "tuple[CompileOptions, ...]":
        return (replace(self, others=()), *self.others) if self.others else (self,)

    def folders(self) -> Iterator[str]:
        for each in (self, *self.others):
            yield from each.quote_dirs + each.include_dirs + each.system_dirs


def parse_options(
    compiler: str,
    arguments: Sequence[str],
    name_folder: Callable[[str], str],
    name_file: Callable[[str], str],
    ran_here: bool = True,
) -> CompileOptions:
    """The two functions turn a path as the arguments spell it into its name in the workspace."""
    flags = list(_flags(arguments, has_msvc_syntax(compiler, arguments)))

    def values(*meanings: str) -> list[str]:
        return [value for meaning, value in flags if meaning in meanings]

    sysroot = "".join(values("sysroot")[-1:])

    def folders(spellings: Iterable[str]) -> tuple[str, ...]:
        rooted = (sysroot + each[1:] if each.startswith("=") else each for each in spellings)
        return tuple(dict.fromkeys(map(name_folder, rooted)))

    has_library = not values("nostdinc")
    telling = (b for a, b in pairwise(["", *arguments]) if b.startswith(_TELLING) or a == "-arch")
    target = "".join(values("target")[-1:])
    toolchain = _toolchain(compiler, tuple(telling), target, ran_here, has_library)
    host_headers = has_library and not sysroot and toolchain.system not in ("mingw", "none")
    standard_folders = [f"{sysroot}/usr/include", f"{sysroot}/include"] if sysroot else []
    if toolchain.compiler in ("gcc", "gnu"):
        include = folders(values("include", "prefixed include"))
        system, last = values("system", "prefixed system"), values("after")
    else:
        include = folders(values("include") + values("prefixed include"))
        system, last = values("system"), values("prefixed system") + values("after")
    may_meet_host = host_headers and (last or any(map(is_absolute, include)))
    on_host = host_include_folders() if may_meet_host and toolchain.system != "msvc" else ()
    system_dirs = folders([*system, *(standard_folders if has_library else [])])
    system_dirs = tuple(dict.fromkeys(system_dirs + (on_host + folders(last) if last else ())))
    # A system folder keeps its place in the search, wherever else the command names it.
    demoted = {*system_dirs, *on_host} if toolchain.compiler != "msvc" else set()
    return CompileOptions(
        quote_dirs=folders(values("quote")),
        include_dirs=tuple(each for each in include if each not in demoted),
        system_dirs=system_dirs,
        macros=tuple(values("macro")),
        forced_includes=tuple(dict.fromkeys(map(name_file, values("forced")))),
        standard="".join(values("standard")[-1:]),
        from_build=True,
        host_headers=host_headers,
        toolchain=toolchain,
        has_unread_flags=bool(values("unread")),
    )


def macro_name(macro: str) -> str:
    return macro.lstrip("!").partition("=")[0].partition("(")[0]


def flags_with_values(arguments: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Each flag's meaning, if it takes a value that matters, and the one or two words of it."""
    rest = iter(arguments)
    for argument in rest:
        match = _GCC_FLAG.fullmatch(argument)
        flag, *attached = filter(None, match.groups()) if match else ("", argument)
        meaning = _MEANINGS.get(flag.lstrip("-"), "")
        yield meaning, [argument] if attached else [argument, next(rest, "")]


@lru_cache(maxsize=256)
def _toolchain(
    compiler: str, flags: tuple[str, ...], target: str, ran_here: bool, has_library: bool
) -> Toolchain:
    toolchain = identify(compiler, flags, target, ran_here)
    return replace(toolchain, has_library=has_library, macros=flag_macros(toolchain, flags))


def _flags(arguments: Sequence[str], is_msvc: bool) -> Iterator[tuple[str, str]]:
    """Each flag that matters, as its meaning and its value."""
    rest = _unwrapped(arguments)
    prefix = ""
    for argument in rest:
        match = (is_msvc and _MSVC_FLAG.fullmatch(argument)) or None
        if not match and not (is_msvc and argument.startswith(("-o", "-M", "-x"))):
            match = _GCC_FLAG.fullmatch(argument)
        if match:
            flag, *attached = filter(None, match.groups())
            value = attached[0] if attached else next(rest, "")
            meaning = _MEANINGS.get(flag.lstrip("-"), "")
            prefix = value if meaning == "prefix" else prefix
            value = prefix + value if meaning.startswith("prefixed") else value
            yield from _flag_with_value(meaning, value, is_msvc)
        elif argument.startswith(("-std=", "--std=", "/std:", "-std:")):
            yield "standard", re.split("[=:]", argument, maxsplit=1)[1]
        elif argument == "-ansi":
            yield "standard", "c89"
        elif argument in ("-nostdinc", "-nostdlibinc") or (is_msvc and argument[1:] == "X"):
            yield "nostdinc", ""
        elif argument == "-pthread":
            yield "macro", "_REENTRANT"
        elif _UNREAD_FLAG.fullmatch(argument):
            yield "unread", argument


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
