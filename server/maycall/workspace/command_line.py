"""Splits a compiler's command into arguments. Nothing in it is run or expanded by a shell."""

import re
from collections.abc import Sequence

from maycall.workspace.toolchains import program_name

_POSIX_WORD = re.compile(r"""(?:[^\s"'\\]+|\\.?|"(?:[^"\\]+|\\.)*+"?|'[^']*'?)++""", re.DOTALL)
_POSIX_QUOTING = re.compile(r"""\\(.)|"((?:[^"\\]+|\\.)*+)"?|'([^']*)'?""", re.DOTALL)
_WINDOWS_WORD = re.compile(r"""(?:[^\s"\\]+|\\["\\]?|"(?:[^"\\]+|\\["\\]?)*+"?)++""")
_WINDOWS_QUOTING = re.compile(r'(\\+)(")?|"')
_WINDOWS_COMMAND = re.compile(
    r'\s*(?:"?[A-Za-z]:[\\/]|(?:"[^"]*|\S*)\.exe\b|"?(?:clang-)?cl"?\s)', re.IGNORECASE
)
_LAUNCHERS = frozenset(
    {"ccache", "sccache", "buildcache", "distcc", "icecc", "gomacc", "rewrapper", "env", "xcrun"}
)


def is_windows_command(command: str) -> bool:
    return _WINDOWS_COMMAND.match(command) is not None


def split_command(command: str, windows: bool) -> list[str]:
    """On Windows a backslash separates folders, and escapes only before a quote."""
    if windows:
        words = _WINDOWS_WORD.findall(command)
        return [_WINDOWS_QUOTING.sub(_unquote_windows, word) for word in words]
    return [_POSIX_QUOTING.sub(_unquote_posix, word) for word in _POSIX_WORD.findall(command)]


def split_compiler(arguments: Sequence[str]) -> tuple[str, Sequence[str]]:
    """The compiler, past launchers such as ccache, and its arguments."""
    for index, argument in enumerate(arguments):
        name = program_name(argument)
        if argument.startswith(("-", "@")):
            return "", arguments[index:]  # `distcc -c a.c` implies the compiler
        if name not in _LAUNCHERS and "=" not in argument:
            return argument, arguments[index + 1 :]
    return "", ()


def _unquote_posix(match: re.Match[str]) -> str:
    escaped, in_double_quotes, in_single_quotes = match.groups()
    if in_double_quotes:
        return re.sub(r"""\\(["\\$`])""", r"\1", in_double_quotes)
    return escaped or in_single_quotes or ""


def _unquote_windows(match: re.Match[str]) -> str:
    backslashes, quote = match.groups("")
    if not quote:
        return backslashes
    pairs, escapes_quote = divmod(len(backslashes), 2)
    return "\\" * pairs + quote * escapes_quote
