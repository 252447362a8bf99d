"""The time from `didChange` to a hover that reflects it, over the server's real stdio.

retarget  toggle one function for another on a line, and check that a hover elsewhere shows it
random    seeded edits in random files, each followed by a hover on a call that it may affect
memory    the server's resident size after 100 such edits, and after many
"""

import argparse
import multiprocessing
import random
import re
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from clangd import start_clangd, why_no_clangd
from commands import describe_latency, percentile, private_cache, report, resident_megabytes
from editor import Editor, Place, parse_place, seconds_taken, start_editor
from edits import Change, Edit, Plan, Typist, plan_edits

_FIRST_EDITS = 100
_PLANNED_FOR_MEMORY = 20
_UNFINISHED = "maycall: still indexing"


def main() -> None:
    args = _parse_arguments()
    root = args.tree.resolve()
    with private_cache(args.cache):
        if args.mode == "retarget":
            retarget(root, args)
        elif args.mode == "random":
            edit_at_random(root, args.edits, args.seed, args.pause, args.suffix)
        else:
            watch_memory(root, args.edits, args.seed)


def retarget(root: Path, args: argparse.Namespace) -> None:
    edited, hovered = parse_place(root, args.line), parse_place(root, args.hover)
    toggle = partial(_toggle, edited=edited, names=(args.old, args.new), args=args)
    with start_editor(root) as editor:
        editor.wait_until_ready()
        editor.open(hovered.file)
        ours = toggle(editor, lambda _: hovered)
    report("maycall, edit to hover", describe_latency(ours))
    if reason := why_no_clangd(root):
        report("clangd", reason)
        return
    # clangd knows no targets. The hover that shows it has seen the edit is on the edited name.
    with start_clangd(root, indexes=False) as editor:
        theirs = toggle(editor, lambda column: edited._replace(column=column))
    report("clangd, edit to hover", describe_latency(theirs))
    p50, p95 = (percentile(theirs, share) / percentile(ours, share) for share in (0.5, 0.95))
    report("  maycall against clangd", f"{p50:.1f} times as fast at p50, {p95:.1f} at p95")


def edit_at_random(root: Path, count: int, seed: int, pause: float, suffix: str) -> None:
    plan = _plan_apart(root, seed, count, suffix)
    typist = Typist(root, plan.edits, seed)
    timings: defaultdict[str, list[float]] = defaultdict(list)
    slowest: list[tuple[float, Edit]] = []
    opening: list[float] = []
    empty, cpu = 0, 0.0
    with start_editor(root) as editor:
        editor.wait_until_ready()
        for _ in range(count):
            change = typist.next_change()
            file = change.edit.file
            if file not in editor.texts:
                editor.open(file)
                opening.append(seconds_taken(partial(_settled_hover, editor, change.edit.call)))
            time.sleep(pause)
            cpu -= editor.cpu_seconds
            start = time.perf_counter()
            empty += not _edit_and_hover(editor, change)
            seconds = time.perf_counter() - start
            cpu += editor.cpu_seconds
            timings[change.edit.kind].append(seconds)
            slowest.append((seconds, change.edit))
            if not typist.is_edited(file):
                editor.close(file)
                _settled_hover(editor, change.call)
    report("all edits", describe_latency([seconds for seconds, _ in slowest]))
    for kind, each in sorted(timings.items()):
        report(f"  {kind}", describe_latency(each))
    report("the server's CPU for an edit", f"mean {1000 * cpu / count:.1f} ms")
    report("opening a file, to a hover", describe_latency(opening))
    report("largest class", f"{plan.largest_class:,} names")
    report("empty hovers", f"{empty} of {count}")
    for seconds, (_, file, line, _, call) in sorted(slowest, reverse=True)[:5]:
        report(f"slow: {1000 * seconds:.0f} ms", f"{file}:{line}, hover at {call.file}:{call.line}")


def watch_memory(root: Path, count: int, seed: int) -> None:
    """Each edit leaves a new number in a comment, so that no text ever comes back."""
    edits = _plan_apart(root, seed, _PLANNED_FOR_MEMORY).edits
    typist = Typist(root, edits, seed)
    numbers = random.Random(seed)
    sizes = []
    with start_editor(root) as editor:
        editor.wait_until_ready()
        for edit in edits:
            editor.open(edit.file)
            _settled_hover(editor, edit.call)
        suffixes: defaultdict[tuple[str, int], str] = defaultdict(str)
        for number in range(1, count + 1):
            change = typist.next_change()
            key = change.edit.file, change.edit.line
            old, suffixes[key] = suffixes[key], f" /* {numbers.random()} */"
            change = change._replace(old=change.old + old, new=change.new + suffixes[key])
            _edit_and_hover(editor, change)
            if number in (_FIRST_EDITS, count // 10, count // 2, count):
                sizes.append((number, resident_megabytes(editor.pid)))
                report(f"after {number:,} edits", f"{sizes[-1][1]:.1f} MB")
    growth = sizes[-1][1] / dict(sizes).get(_FIRST_EDITS, sizes[0][1]) - 1
    report("  growth", f"{growth:+.1%}")


def _toggle(
    editor: Editor,
    hovered_for: Callable[[int], Place],
    edited: Place,
    names: tuple[str, str],
    args: argparse.Namespace,
) -> list[float]:
    """`hovered_for` is given the column of the name that is toggled."""
    editor.open(edited.file)
    line = editor.texts[edited.file].split("\n")[edited.line - 1]
    found = re.search(rf"\b{re.escape(names[0])}\b", line)
    if found is None:
        raise SystemExit(f"{edited.file}:{edited.line} does not hold {names[0]}")
    lines = (line, line[: found.start()] + names[1] + line[found.end() :])
    hovered = hovered_for(found.start() + 1)
    editor.hover(hovered)
    timings = []
    for number in range(args.edits):
        old, new = number % 2, 1 - number % 2
        time.sleep(args.pause)
        start = time.perf_counter()
        editor.replace(edited.file, edited.line, lines[old], lines[new])
        shown = editor.hover(hovered)
        timings.append(time.perf_counter() - start)
        # Only the other name can be told to go: the first may be set elsewhere too.
        if f"`{names[new]}`" not in shown or (old and f"`{names[old]}`" in shown):
            raise SystemExit(f"after the edit to {names[new]}, the hover shows:\n{shown}")
    return timings


def _edit_and_hover(editor: Editor, change: Change) -> str:
    editor.replace(change.edit.file, change.line, change.old, change.new)
    return _settled_hover(editor, change.call)


def _settled_hover(editor: Editor, place: Place) -> str:
    """An answer that says it is provisional does not count."""
    while _UNFINISHED in (shown := editor.hover(place)):
        time.sleep(0.005)
    return shown


def _plan_apart(root: Path, seed: int, count: int, suffix: str = "") -> Plan:
    """In a process of its own, so that its index is gone before the timing starts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(plan_edits, root, seed, count, suffix).result()


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    modes = parser.add_subparsers(dest="mode", required=True)
    for name, edits in (("retarget", 100), ("random", 500), ("memory", 10_000)):
        add = modes.add_parser(name).add_argument
        add("tree", type=Path)
        if name == "retarget":
            add("line", metavar="FILE:LINE", help="the line to edit")
            add("old", help="the function that is named there")
            add("new", help="another, which the call does not list yet")
            add("hover", metavar="FILE:LINE[:COL]", help="a call that this changes")
        else:
            add("--seed", type=int, default=0)
        if name == "random":
            add("--suffix", default="", help="edit only the files whose names end so, as in .c")
        if name != "memory":
            add("--pause", type=float, default=0.05, help="seconds between edits (default: 0.05)")
        add("--edits", type=int, default=edits, help=f"default: {edits}")
        add("--cache", type=Path, help="keep the cache in this folder")
    args = parser.parse_args()
    if not args.tree.is_dir() or args.edits < 1:
        parser.error("the tree must be a folder, and --edits at least 1")
    return args


if __name__ == "__main__":
    main()
