"""The macros and headers that a compiler would bring."""

import platform
import sys
from functools import cache, lru_cache
from importlib.resources import files

from maycall.preprocess.certainty import (
    LIKELY_DEFINED,
    LIKELY_UNDEFINED,
    NOT_DEFINED,
    ON_THIS_PLATFORM,
    VARIES,
    status_entry,
)
from maycall.preprocess.expansion import COMPUTED
from maycall.preprocess.platforms import compiler_macros, platform_macros
from maycall.workspace.compile_options import CompileOptions

BUILT_IN = "<built-in>/"

_MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}


def host() -> tuple[str, str]:
    system = {"win32": "windows", "darwin": "darwin"}.get(sys.platform, "linux")
    machine = platform.machine().lower()
    return system, _MACHINES.get(machine, machine)


@lru_cache(maxsize=256)
def predefined_macros(options: CompileOptions, for_windows: bool) -> dict[str, str]:
    system, machine = host()
    table = dict.fromkeys(("__LINE__", "__FILE__", "__BASE_FILE__", "__COUNTER__"), COMPUTED)
    guessed = platform_macros("windows" if for_windows else system, machine)
    for name, body in (compiler_macros(options.standard) | guessed).items():
        table[name] = " " + body
        if not options.from_build and (name in guessed or name.startswith("__STDC")):
            table["?" + name] = status_entry(ON_THIS_PLATFORM, table[name])
    for macro in options.macros:
        head, has_body, body = macro.lstrip("!").partition("=")
        name, parenthesis, parameters = head.partition("(")
        table.pop("?" + name, None)
        if macro.startswith("!"):
            table.pop(name, None)
            table["?" + name] = status_entry(NOT_DEFINED, None)
        else:
            table[name] = f"{parenthesis}{parameters} {body if has_body else 1}".rstrip()
    for name in options.likely_macros:
        if options.from_build:
            table[VARIES] = ""
            status = LIKELY_DEFINED if name in table else LIKELY_UNDEFINED
            table["?" + name] = status_entry(status, table.get(name))
        elif name not in table:
            table.setdefault("?" + name, status_entry(LIKELY_DEFINED, None))
    return table


@cache
def built_in_headers() -> dict[str, str]:
    folder = files("maycall.preprocess").joinpath("include")
    return {entry.name: entry.read_text(encoding="utf-8") for entry in folder.iterdir()}
