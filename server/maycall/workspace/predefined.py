"""The macros and headers that a compiler would bring.

System headers are read in one way, so every macro has one definition in the table, or none. Beside
it, a status says how far a project's own conditionals may rely on that.
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files

from maycall.preprocess.certainty import (
    DEFINED_SOMEHOW,
    LIKELY_DEFINED,
    LIKELY_UNDEFINED,
    NOT_DEFINED,
    ON_THIS_PLATFORM,
    status_entry,
)
from maycall.preprocess.expansion import COMPUTED
from maycall.preprocess.open_macros import BORROWED, EVERY_NAME, OPEN, RULED_OUT
from maycall.preprocess.platforms import compiler_macros, data_model_macros, platform_macros
from maycall.workspace.compile_options import CompileOptions, macro_name
from maycall.workspace.toolchain_macros import (
    always_defined,
    borrowed_names,
    open_names,
    ruled_out_names,
    target_macros,
)
from maycall.workspace.toolchains import Toolchain, host

BUILT_IN = "<built-in>/"

_VERSIONED = re.compile(r"__GNUC__|_MSC_VER|_M_(?:X64|AMD64|IX86)")
_SAME_EVERYWHERE = re.compile(r"__(?:ORDER|ATOMIC)_\w+|__(?:STDC|DATE|TIME)__")
# System headers do not see these, or they would turn the library's functions into macros.
_HIDDEN_FROM_SYSTEM = ("__OPTIMIZE__", "__clang__")


@lru_cache(maxsize=256)
def predefined_macros(options: CompileOptions, for_windows: bool) -> dict[str, str]:
    table = dict.fromkeys(("__LINE__", "__FILE__", "__BASE_FILE__", "__COUNTER__"), COMPUTED)
    platform = _likeliest_platform(options.toolchain, for_windows)
    for name, body in (compiler_macros(options.standard) | platform).items():
        table[name] = " " + body
    if options.from_build:
        _settle(table, options, platform)
    else:
        for name in [each for each in table if each in platform or each.startswith("__STDC")]:
            _doubt(table, name, ON_THIS_PLATFORM)
    for macro in options.macros:
        _apply(table, macro)
    for name in options.likely_macros:
        is_likely = name in table or not (options.from_build or "?" + name in table)
        _doubt(table, name, LIKELY_DEFINED if is_likely else LIKELY_UNDEFINED)
    return table


@cache
def built_in_headers() -> dict[str, str]:
    folder = files("maycall.preprocess").joinpath("include")
    return {entry.name: entry.read_text(encoding="utf-8") for entry in folder.iterdir()}


def _likeliest_platform(toolchain: Toolchain, for_windows: bool) -> dict[str, str]:
    """This host's, but for what the command names."""
    system, machine = host()
    if for_windows and toolchain.system not in ("msvc", "mingw"):
        return platform_macros("windows", machine)
    if toolchain.system:
        system = "windows" if toolchain.system == "msvc" else ""
    is_named = toolchain.machine or toolchain.system in ("msvc", "none")
    macros = platform_macros(system, "" if is_named else machine)
    if toolchain.system == "msvc":
        del macros["WIN32"], macros["_WIN64"]
    macros |= dict.fromkeys(target_macros(toolchain), "1")
    if sizes := _data_model(toolchain):
        macros = {name: body for name, body in macros.items() if "LP64" not in name} | sizes
    return macros


def _data_model(toolchain: Toolchain) -> dict[str, str]:
    """Empty where flags, or the way that the compiler was configured, may change it."""
    pointer = {"x86_64": 8, "aarch64": 8, "i386": 4, "arm": 4}.get(toolchain.machine)
    if pointer is None or toolchain.system in ("", "msvc"):
        return {}
    long = 4 if toolchain.system == "mingw" else pointer
    return data_model_macros(pointer, long, toolchain.is_big_endian)


def _settle(table: dict[str, str], options: CompileOptions, platform: dict[str, str]) -> None:
    """Adds what the command settles, and marks the rest of the table as guessed."""
    toolchain = options.toolchain
    settled = [*always_defined(toolchain), *toolchain.macros, *_gnu_macros(table, options)]
    for name in [each for each, body in table.items() if body != COMPUTED]:
        if name not in settled:
            is_platform = name in platform and not toolchain.system
            _doubt(table, name, ON_THIS_PLATFORM if is_platform else LIKELY_DEFINED)
        elif _VERSIONED.fullmatch(name) or (name == "__STDC_VERSION__" and _is_draft(options)):
            _doubt(table, name, DEFINED_SOMEHOW)
    for macro in settled:
        if macro in _HIDDEN_FROM_SYSTEM:
            _doubt(table, macro, DEFINED_SOMEHOW)
        elif macro not in table:
            _apply(table, macro)
    table[OPEN] = EVERY_NAME if options.has_unread_flags else open_names(toolchain)
    table[RULED_OUT] = ruled_out_names(toolchain)
    if borrowed := borrowed_names(toolchain):
        table[BORROWED] = borrowed


def _gnu_macros(table: dict[str, str], options: CompileOptions) -> Iterator[str]:
    """What GCC and Clang agree on, given the target and the standard."""
    toolchain = options.toolchain
    if "__GNUC__" not in always_defined(toolchain):
        return
    yield from filter(_SAME_EVERYWHERE.fullmatch, table)
    if options.standard:
        for name in ("__STDC_VERSION__", "__STRICT_ANSI__"):
            yield name if name in table else "!" + name
    if sizes := _data_model(toolchain):
        yield from sizes
        yield from ("!__ILP32__", "!_ILP32") if "__LP64__" in sizes else ("!__LP64__", "!_LP64")


def _is_draft(options: CompileOptions) -> bool:
    """Compilers give a standard that came out in their time a provisional number."""
    return options.standard[-2:] not in ("99", "11", "17", "18")


def _apply(table: dict[str, str], macro: str) -> None:
    name = macro_name(macro)
    table.pop("?" + name, None)
    if macro.startswith("!"):
        table.pop(name, None)
        _doubt(table, name, NOT_DEFINED)
    else:
        head, has_body, body = macro.partition("=")
        table[name] = f"{head[len(name) :]} {body if has_body else 1}".rstrip()


def _doubt(table: dict[str, str], name: str, status: str) -> None:
    table["?" + name] = status_entry(status, table.get(name))
