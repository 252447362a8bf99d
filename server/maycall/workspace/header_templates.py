"""Templates that stand in for a header which the build has not generated yet."""

import re

# Those that are ready to use come first.
_SUFFIXES = (
    *(".prebuilt", ".generic", ".dist", ".default"),
    *(".in", ".cmake", ".cmakein", ".cmake.in", ".in.cmake", ".meson", ".template", ".tmpl"),
)
_BLANK = re.compile(
    r"^[ \t]*#[ \t]*(?:undef[ \t]+(\w+)|cmakedefine|mesondefine|define[ \t]+\w+[ \t]+\"?[@$])", re.M
)
_DEFINITION = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)(?:\(|[ \t]+(?!\"?[@$])\S)", re.M)
_DECLARATION_END = re.compile(r";[ \t]*$", re.M)
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.S)


def template_names(header: str) -> list[str]:
    """What the header's template may be called, the likeliest first."""
    if not header.endswith(".h"):
        return []
    stem = header.removesuffix(".h")
    return [*(header + each for each in _SUFFIXES), f"{header}in", f"{stem}_template.h"]


def is_configuration_template(text: str) -> bool:
    """Whether it is mostly blanks for the build to fill. Read, it would deny every feature."""
    code = _COMMENT.sub("", text)
    definitions = _DEFINITION.findall(code)
    defined = set(definitions)
    blanks = sum(name not in defined for name in _BLANK.findall(code))
    return blanks > 0 and 2 * blanks >= len(definitions) + 4 * len(_DECLARATION_END.findall(code))
