"""A larger tree, made of copies of a real one."""

import re
import shutil
from pathlib import Path

from maycall.facts.names import spelling_of
from maycall.workspace.discovery import discover
from maycall.workspace.workspace import Workspace

_NAME_OR_INCLUDE = re.compile(rb"#[ \t]*include[^\n]*|\w+")
_RECORD_TAG = re.compile(rb"\b(?:struct|union)\s+(\w+)\s*\{")


def own_names(root: Path) -> set[bytes]:
    """The functions, external variables and structs that the tree defines."""
    with Workspace(root) as workspace:
        workspace.index()
        program = workspace.program
        names = {*program.symbols()}
        names.update(each.root for item in program.items() for each in item.variables)
    found = {spelling_of(name).encode() for name in names}
    tree = discover(root)
    for file in (*tree.sources, *tree.headers):
        found.update(_RECORD_TAG.findall((root / file).read_bytes()))
    return found


def write_copies(root: Path, folder: Path, count: int, renamed: set[bytes]) -> None:
    """Names that are not renamed are defined once in each copy, as in separate programs."""
    tree = discover(root)
    code = {*tree.sources, *tree.headers}
    for number in range(count):
        spellings = {name: b"%s_copy%d" % (name, number) for name in renamed}
        for file in tree.includable:
            copy = folder / f"copy{number}" / file
            copy.parent.mkdir(parents=True, exist_ok=True)
            if spellings and file in code:
                copy.write_bytes(_renamed((root / file).read_bytes(), spellings))
            else:
                shutil.copyfile(root / file, copy)


def _renamed(text: bytes, spellings: dict[bytes, bytes]) -> bytes:
    return _NAME_OR_INCLUDE.sub(lambda name: spellings.get(name[0], name[0]), text)
