"""Which files hold code that may be linked with the C, though they are not C's own."""

import re

from msgspec.structs import replace

from maycall.facts.other_code import ASSEMBLY, scanned_items
from maycall.facts.parts import Part
from maycall.facts.units import UnitReader
from maycall.text.grammars import c_of_grammar
from maycall.text.problems import Problem, ProblemKind

TEMPLATE = "C under another suffix"
_LANGUAGES = {
    **dict.fromkeys(".cc .cpp .cxx .c++ .cp .cppm .ixx .ino .cu".split(), "C++"),
    **dict.fromkeys(".hh .hpp .hxx .h++ .ipp .tcc .tpp .cuh".split(), "C++"),
    **dict.fromkeys(".m .mm".split(), "Objective-C"),
    **dict.fromkeys(".s .sx .asm .nasm .a51 .s43 .s79 .s90".split(), ASSEMBLY),
    **dict.fromkeys(".yy .ypp .ll .lpp .rl .gperf .xs".split(), "a generator's input"),
    **dict.fromkeys((".y", ".l", ".lex"), TEMPLATE),
}
# Manuals, data and the probes of build systems: their #include lines make no program.
_NEVER_CODE = frozenset(
    """.mdx .markdown .info .vc .msc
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


def as_c(file: str, text: str) -> str:
    """A grammar is C only in parts. One of lemon's, which has no `%%`, is left as it is."""
    if not file.endswith((".y", ".l", ".lex")) or "\n%%" not in "\n" + text:
        return text
    return c_of_grammar(text, file.endswith(".y"))


def keep_template(reader: UnitReader, text: str) -> None:
    """A template has been read as C. Its words count too, since a generator may change any part.

    Its items are kept if it is mostly C, and not a script with some C in its strings.
    """
    file = reader.file
    own = [part for part in reader.parts if part.file == file]
    items = [replace(item, conditional=True, requires=()) for part in own for item in part.items]
    is_c = sum(len(part.problems) for part in own) < sum(bool(item.function) for item in items)
    others = [part for part in reader.parts if part.file != file] if is_c else []
    kept = (*(items if is_c else ()), *scanned_items(file, text, TEMPLATE))
    reader.parts = [*others, Part(file, kept, (), ())]
    how = "may differ from what is generated from it" if is_c else "is not read"
    reader.problems = [Problem(file, 0, ProblemKind.OTHER_CODE, f"{TEMPLATE} {how}")]
    reader.tail = None


def _suffix(name: str) -> str:
    stem, dot, suffix = name.rpartition("/")[2].rpartition(".")
    return dot + suffix.lower() if stem else ""
