"""Which files hold code that may be linked with the C, though they are not read as C."""

import re

from maycall.facts.other_code import ASSEMBLY

_LANGUAGES = {
    **dict.fromkeys(".cc .cpp .cxx .c++ .cp .cppm .ixx .ino .cu".split(), "C++"),
    **dict.fromkeys(".hh .hpp .hxx .h++ .ipp .tcc .tpp .cuh".split(), "C++"),
    **dict.fromkeys(".m .mm".split(), "Objective-C"),
    **dict.fromkeys(".s .sx .asm .nasm .a51 .s43 .s79 .s90".split(), ASSEMBLY),
    **dict.fromkeys(".y .yy .ypp .l .ll .lex .lpp .rl .gperf .xs".split(), "a generator's input"),
}
TEMPLATE = "C under another suffix"
# Manuals, data and the probes of build systems: their #include lines make no program.
_NEVER_CODE = frozenset(
    """.mdx .markdown
    .txt .adoc .asciidoc .texi .texinfo .tex .pod .man .mdoc .org .dox .doc .xml .sgml .htm .po
    .pot .patch .diff .out .expected .log .csv .tsv .yml .toml .ini .cfg .conf .dts .dtsi .dtso .rc
    .ac .am .m4 .cmake .mk .mak .build .sh .bat .ps1 .js .css .bin .dat .pem .crt .der .key .gif
    .bmp .ico .jpeg .wav .ttf .otf .db .xz .bz2 .zst .tar .jar .java .ipynb .lock
    .orig .rej .bak .old .save""".split()
)
_TEMPLATE_SUFFIXES = (".in", ".tmpl", ".template", ".j2", ".jinja", ".jinja2", ".erb", ".m4")
_INCLUDE_LINE = re.compile(r"""^[ \t]*#[ \t]*include[ \t]*[<"][^\n<>"]+\.[ch][>"]""", re.M)


def may_hold_code(name: str) -> bool:
    """By its name alone, for a file that is no C source or header."""
    suffix = _suffix(name)
    if ".h." in name or suffix == ".hin":  # a header's template is read in the header's place
        return False
    if suffix in _TEMPLATE_SUFFIXES:
        inner = name[: -len(suffix)]
        return _suffix(inner) == ".c" or may_hold_code(inner)
    is_manual_page = suffix[1:2].isdigit()
    if name.endswith("~"):
        return False
    return bool(suffix) and suffix not in _NEVER_CODE | {".h"} and not is_manual_page


def language_of(name: str, text: str) -> str | None:
    """What the file holds, in words for the user; None if that is no code."""
    suffix = _suffix(name)
    if name.endswith(".C"):
        return "C++"
    if suffix in _TEMPLATE_SUFFIXES:
        inner = name[: -len(suffix)]
        return TEMPLATE if _suffix(inner) == ".c" else language_of(inner, text)
    return _LANGUAGES.get(suffix) or (TEMPLATE if _INCLUDE_LINE.search(text) else None)


def _suffix(name: str) -> str:
    stem, dot, suffix = name.rpartition("/")[2].rpartition(".")
    return dot + suffix.lower() if stem else ""
