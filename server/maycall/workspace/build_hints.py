"""What a makefile says of the likeliest build. It is read as text; nothing in it is run."""

import re
from pathlib import Path

from maycall.workspace.reading import UnreadableError, read_source

MAKEFILES = ("GNUmakefile", "Makefile", "makefile")
_LONGEST_OPTION = 300  # lines; a longer conditional holds the main build, not an option
_DEFINE = re.compile(r"(?<!\S)-D(\w+)")
_OPENS = re.compile(r"\s*ifn?(?:def|eq)\b")
_FLAGS = re.compile(r"(?:export\s+|override\s+)?\w*(?:CFLAGS|CPPFLAGS|DEFS|DEFINES)\s*[:+?]?=")


def likely_macros(root: Path) -> tuple[str, ...]:
    """The macros that the root's makefile always passes. They guide guesses, and decide nothing."""
    for name in MAKEFILES:
        try:
            return _always_defined(read_source(root / name))
        except UnreadableError:
            continue
    return ()


def _always_defined(makefile: str) -> tuple[str, ...]:
    names: list[list[str]] = [[]]  # for the file, then for each open conditional
    starts: list[int] = []
    for number, line in enumerate(makefile.replace("\\\n", " ").split("\n")):
        if _OPENS.match(line):
            names.append([])
            starts.append(number)
        elif line.lstrip().startswith("endif") and starts:
            inner = names.pop()
            names[-1] += inner if number - starts.pop() > _LONGEST_OPTION else []
        elif _FLAGS.match(line):
            names[-1] += _DEFINE.findall(line.partition("#")[0])
    return tuple(sorted(set(names[0])))
