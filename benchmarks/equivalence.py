"""Edit a real tree at random, in memory, and compare the live answers with a fresh index's.

Some edits are first typed broken, some are to a macro, and files are closed unsaved. The fresh
index uses no cache and has seen no edit.
"""

import argparse
import random
import re
import runpy
from pathlib import Path

from commands import private_cache, report
from edits import Typist, plan_edits

from maycall.workspace.discovery import discover
from maycall.workspace.reading import read_source
from maycall.workspace.workspace import Workspace

# The comparison is the property test's, and tests are not a package.
_TEST = runpy.run_path(str(Path(__file__).parent.parent / "tests/workspace/random_edits.py"))
_DEFINITION = re.compile(r"^#\s*define\s+\w+(\([^)]*\))?[ \t]+([^\\\n/\"']+)$", re.MULTILINE)


class Trial:
    def __init__(self, live: Workspace, typist: Typist, seed: int) -> None:
        self.buffers: dict[Path, str] = {}
        self._live = live
        self._typist = typist
        self._random = random.Random(seed)
        self._headers = discover(live.root).headers
        self._header: Path | None = None  # whose macro is changed now

    def edit(self) -> None:
        if self._headers and self._random.random() < 0.05:
            self._change_macro()
            return
        file = self._typist.next_change().edit.file
        path, text = self._live.path_of(file), self._typist.text(file)
        if self._random.random() < 0.2:
            at = self._random.randrange(len(text))
            self._type(path, text[:at] + self._random.choice(_TEST["BREAKS"]) + text[at:])
        is_closed = not self._typist.is_edited(file) and self._random.random() < 0.3
        self._type(path, None if is_closed else text)

    def _change_macro(self) -> None:
        """Take back the last such change, or make a macro expand to 0."""
        if self._header:
            self._type(self._header, None)
            self._header = None
            return
        path = self._live.path_of(self._random.choice(self._headers))
        text = self.buffers.get(path) or read_source(path)
        if definitions := list(_DEFINITION.finditer(text)):
            start, end = self._random.choice(definitions).span(2)
            self._type(path, text[:start] + "0" + text[end:])
            self._header = path

    def _type(self, path: Path, text: str | None) -> None:
        if text is None:
            self.buffers.pop(path, None)
            self._live.close_buffer(path)
        else:
            self.buffers[path] = text
            self._live.set_buffer(path, text)
        self._live.refresh()
        graph = self._live.call_graph()
        for site in graph.sites_in(self._live.file_of(path))[:50]:
            graph.targets(site)  # so that there are kept answers to go stale


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tree", type=Path)
    parser.add_argument("--edits", type=int, default=1000, help="default: 1000")
    parser.add_argument("--every", type=int, default=10, help="edits between comparisons")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    root = args.tree.resolve()
    with private_cache(), Workspace(root) as live:
        live.index()
        typist = Typist(root, plan_edits(root, args.seed, args.edits).edits, args.seed)
        trial = Trial(live, typist, args.seed)
        answers = {repr(_TEST["snapshot"](live))}
        for number in range(1, args.edits + 1):
            trial.edit()
            if number % args.every:
                continue
            live.index()
            found = _TEST["snapshot"](live)
            expected = _TEST["fresh_snapshot"](root, trial.buffers)
            if found != expected:
                report(f"DIFFERENT after {number} edits", f"seed {args.seed}")
                _print_differences(found, expected)
                return 1
            answers.add(repr(expected))
    comparisons = f"{args.edits // args.every} comparisons in {args.edits} edits"
    report("equal to a fresh index", f"{comparisons}, of {len(answers) - 1} different states")
    return 0


def _print_differences(found: list[object], expected: list[object]) -> None:
    for live, fresh in zip(map(_entries, found), map(_entries, expected), strict=True):
        for label, entries in (("only live", live - fresh), ("only fresh", fresh - live)):
            for entry in sorted(entries)[:5]:
                print(f"  {label}: {entry[:500]}")


def _entries(part: object) -> set[str]:
    assert isinstance(part, dict | list)
    return set(map(repr, part.items() if isinstance(part, dict) else part))


if __name__ == "__main__":
    raise SystemExit(main())
