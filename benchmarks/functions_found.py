"""Compare the function definitions that maycall finds in a tree with those of universal-ctags.

    python benchmarks/functions_found.py TREE [--list]

A tag is found if maycall has a function of its name in its file, or one of any name on its line: a
macro may rename a function or define it. ctags leaves out `#if 0` itself. Three kinds of tag are
counted apart: those under a conditional that the tree's own macros decide against (`inactive`),
those in C++ headers (`C++`), and macro calls with no body, which ctags gives in place of the
function after them (`false`).
"""

import argparse
import re
import subprocess
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from maycall.facts.lowering import NOT_C
from maycall.facts.names import spelling_of
from maycall.text.problems import ProblemKind
from maycall.workspace.workspace import Workspace

CTAGS = "ctags --options=NONE --quiet -R -x --languages=C --langmap=C:.c.h --kinds-C=f --links=no"
MACRO_WITHOUT_BODY = re.compile(r"\s*\w+\s*\((?:[^()]|\([^()]*\))*\)\s*\n\s*\n\s*[^\s{]")


class Tag(NamedTuple):
    file: str
    line: int
    name: str


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("tree", type=Path)
    parser.add_argument("--list", action="store_true", help="list the tags not found, and skips")
    arguments = parser.parse_args()
    tags = tags_of(arguments.tree)
    with Workspace(arguments.tree.resolve(), jobs=1, use_cache=False) as workspace:
        workspace.index()
        skipped = [each for each in workspace.problems() if each.kind is ProblemKind.SYNTAX]
        not_c = {each.file for each in skipped if each.message == NOT_C and each.file[-2:] == ".h"}
        reasons = {tag: reason_for(tag, workspace, not_c) for tag in not_found(tags, workspace)}
    if arguments.list:
        for tag, reason in reasons.items():
            print(f"{tag.file}:{tag.line}: {reason} {tag.name}")
        for problem in skipped:
            print(problem)
    counts = Counter(reasons.values())
    found = len(tags) - len(reasons)
    share = found / max(found + counts["missing"], 1)
    apart = ", ".join(f"{counts[each]} {each}" for each in ("inactive", "C++", "false", "missing"))
    print(f"{len(tags)} tags, {found} found, {apart}: {share:.2%}; {len(skipped)} syntax problems")


def reason_for(tag: Tag, workspace: Workspace, not_c: set[str]) -> str:
    if workspace.is_inactive(tag.file, tag.line):
        return "inactive"
    if tag.file in not_c:
        return "C++"
    source = workspace.text(tag.file)
    is_macro = MACRO_WITHOUT_BODY.match(source.text, source.offset(tag.line - 1, 0))
    return "false" if is_macro and tag.name.isupper() else "missing"


def tags_of(tree: Path) -> list[Tag]:
    command = [*CTAGS.split(), "--_xformat=%F\t%n\t%N"]
    listing = subprocess.run(command, cwd=tree, capture_output=True, check=True).stdout
    rows = [row.split("\t") for row in listing.decode(errors="replace").splitlines()]
    return sorted(Tag(Path(file).as_posix(), int(line), name) for file, line, name in rows)


def not_found(tags: list[Tag], workspace: Workspace) -> list[Tag]:
    names, lines = set(), set()
    for item in workspace.program.items():
        if item.function is not None:
            location = item.locate(item.function.at)
            names.add((location.file, spelling_of(item.function.symbol)))
            lines.add((location.file, location.line))
    return [
        tag
        for tag in tags
        if (tag.file, tag.name) not in names and (tag.file, tag.line) not in lines
    ]


if __name__ == "__main__":
    main()
