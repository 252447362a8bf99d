"""Tables that the linker gathers from sections. Its script is not read, so names must tell."""

import re
from typing import Final

from maycall.facts.names import SECTION
from maycall.facts.scopes import short_hash
from maycall.facts.types import CType

# The ends of a section: GNU ld's own names, or a linker script's by the usual spelling.
SECTION_BOUND: Final = re.compile(r"__(?:start|stop)_(\w+)")
_SCRIPT_SYMBOL: Final = re.compile(r"_+s[a-z]+|\w*_(?:start|begin)(?:_\w*)?")


def is_script_symbol(root: str) -> bool:
    return _SCRIPT_SYMBOL.fullmatch(root.removesuffix("[]")) is not None


def section_of(name: str, type: CType) -> str:
    """The global that points to every object in a named section, or in any of this type."""
    key = re.sub(r"\W", "", name).strip("_") or short_hash(type.innermost().key)
    return f"{SECTION}{key}[]"
