"""What indexing a tree costs, beside a bare tree-sitter parse and clangd in the same run.

parse      the yardstick: tree-sitter on every .c and .h
serial     cold `maycall index --jobs 1`
parallel   cold `maycall index`, which fills the cache for the parts below
cores      all cores against one, the median of several runs; and what the machine itself allows
warm       `maycall sites --json`, twice
server     from starting the server until it is ready and has answered a hover; then queries
identical  cold, warm, serial and parallel `maycall sites --json` print the same bytes
clangd     its background index, where the tree has a compile database
"""

import argparse
import random
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import tree_sitter
import tree_sitter_c
from clangd import background_index_cost, why_no_clangd
from commands import (
    Cost,
    describe_latency,
    parse_sites,
    private_cache,
    report,
    resident_megabytes,
    run_maycall,
)
from copies import own_names, write_copies
from editor import Editor, Place, callee_place, parse_place, seconds_taken, start_editor

from maycall.workspace.discovery import discover

PARTS = ("parse", "serial", "parallel", "cores", "warm", "server", "identical", "clangd")
_QUERIED_CALLS = 50


def main() -> int:
    args = _parse_arguments()
    root = args.tree.resolve()
    if args.scale:
        compare_scales(root, args.scale, args.copies == "distinct")
        return 0
    parse = bare_parse(root) if "parse" in args.parts else None
    serial = parallel = None
    if "serial" in args.parts:
        with private_cache():
            serial = cold_index(root, "cold index, one core", parse, "--jobs", "1")
    with private_cache(args.cache):
        if "parallel" in args.parts:
            parallel = cold_index(root, "cold index, all cores", parse)
        elif {"warm", "server"}.intersection(args.parts) and not args.cache:
            run_maycall("index", "--root", root)
        if "warm" in args.parts:
            warm_sites(root, serial)
        if "server" in args.parts:
            warm_server(root, [parse_place(root, each) for each in args.at] or _some_calls(root))
    if "cores" in args.parts:
        compare_cores(root, args.runs)
    if "clangd" in args.parts:
        compare_with_clangd(root, parallel or serial)
    return int("identical" in args.parts and not outputs_are_identical(root))


def bare_parse(root: Path) -> float:
    tree = discover(root)
    files = (*tree.sources, *tree.headers)
    parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_c.language()))
    lines, start = 0, time.process_time()
    for file in files:
        text = (root / file).read_bytes()
        lines += text.count(b"\n")
        parser.parse(text)
    cpu = time.process_time() - start
    report("bare parse", f"CPU {cpu:.2f} s for {lines:,} lines in {len(files):,} files")
    return cpu


def cold_index(root: Path, label: str, parse: float | None, *options: str) -> Cost:
    cost = run_maycall("index", "--root", root, *options).cost
    ratio = f"; CPU {cost.cpu / parse:.1f} times the bare parse" if parse else ""
    report(label, _describe(cost) + ratio)
    return cost


def compare_cores(root: Path, runs: int) -> None:
    """Cores share memory and a host. Two unrelated runs side by side show what that costs."""
    speedups, ceilings = [], []
    for _ in range(runs):
        serial = _cold_seconds(root, "--jobs", "1")
        speedups.append(serial / _cold_seconds(root))
        with ProcessPoolExecutor(2) as pool:
            pair = [pool.submit(_cold_seconds, root, "--jobs", "1") for _ in range(2)]
        ceilings.append(sum(serial / each.result() for each in pair))
    for label, each in (("all cores against one", speedups), ("  two one-core runs", ceilings)):
        spread = f"from {min(each):.2f} to {max(each):.2f}, n={runs}"
        report(label, f"{statistics.median(each):.2f} times as fast; {spread}")


def _cold_seconds(root: Path, *options: str) -> float:
    with private_cache():
        return run_maycall("index", "--root", root, *options).cost.wall


def warm_sites(root: Path, serial: Cost | None) -> None:
    for label in ("warm sites --json", "  again, with the answer cached"):
        cost = run_maycall("sites", "--json", "--root", root).cost
        ratio = f"; {cost.wall / serial.wall:.0%} of a one-core cold index" if serial else ""
        report(label, _describe(cost) + ratio)


def warm_server(root: Path, calls: list[Place]) -> None:
    if not calls:
        report("warm server start", "skipped: the tree has no indirect call to ask about")
        return
    start = time.perf_counter()
    with start_editor(root) as editor:
        editor.wait_until_ready()
        editor.open(calls[0].file)
        if not editor.hover(calls[0]):
            raise SystemExit(f"the hover at {calls[0]} is empty")
        cost = Cost(editor.cpu_seconds, time.perf_counter() - start, resident_megabytes(editor.pid))
        report("warm server start, to a hover", _describe(cost))
        hovers = [seconds_taken(partial(editor.hover, call)) for call in calls]
        report("hover on an indirect call", describe_latency(hovers))
        if callers := [each for call in calls for each in _time_callers(editor, call)]:
            report("callers of one of its targets", describe_latency(callers))


def compare_with_clangd(root: Path, ours: Cost | None) -> None:
    label = "clangd's background index"
    if reason := why_no_clangd(root):
        report(label, reason)
        return
    cost = background_index_cost(root)
    ratio = f"; maycall takes {ours.cpu / cost.cpu:.2f} of this CPU" if ours else ""
    report(label, _describe(cost) + ratio)


def outputs_are_identical(root: Path) -> bool:
    outputs: dict[str, bytes] = {}
    for cores, options in (("serial", ["--jobs", "1"]), ("parallel", [])):
        with private_cache():
            for state in ("cold", "warm"):
                run = run_maycall("sites", "--json", "--root", root, *options)
                outputs[f"{state} {cores}"] = run.output
    first = outputs["cold serial"]
    others = ", ".join(name for name, output in outputs.items() if output != first)
    same = f"identical, {len(first):,} bytes"
    report("cold, warm, serial, parallel", f"DIFFERENT: {others}" if others else same)
    return not others


def compare_scales(root: Path, count: int, is_distinct: bool) -> None:
    with private_cache():
        renamed = own_names(root) if is_distinct else set()
    costs = []
    for copies in (1, count):
        with tempfile.TemporaryDirectory(prefix="maycall-copies-") as folder, private_cache():
            write_copies(root, Path(folder), copies, renamed)
            run = run_maycall("sites", "--json", "--root", folder)
        costs.append(run.cost)
        sites = len(parse_sites(run.output))
        report(f"cold sites --json, {copies} x", f"{_describe(run.cost)}; {sites:,} sites")
    cpu, wall, memory = (large / small for small, large in zip(*costs, strict=True))
    report(f"  {count} copies against one", f"CPU {cpu:.1f}, wall {wall:.1f}, memory {memory:.1f}")


def _some_calls(root: Path) -> list[Place]:
    sites = parse_sites(run_maycall("sites", "--json", "--root", root).output)
    chosen = random.Random(0).sample(sites, min(len(sites), _QUERIED_CALLS))
    chosen.sort(key=lambda site: not site.targets)
    return [
        callee_place(root, Place(site.file, site.line, site.column), site.expression)
        for site in chosen
    ]


def _time_callers(editor: Editor, call: Place) -> list[float]:
    """Of the call's first target, if it has one."""
    for target in (editor.ask_at("textDocument/implementation", call) or [])[:1]:
        place = {"textDocument": {"uri": target["uri"]}, "position": target["range"]["start"]}
        for item in editor.ask("textDocument/prepareCallHierarchy", place) or []:
            ask = partial(editor.ask, "callHierarchy/incomingCalls", {"item": item})
            return [seconds_taken(ask)]
    return []


def _describe(cost: Cost) -> str:
    return f"CPU {cost.cpu:.2f} s, wall {cost.wall:.2f} s, {cost.megabytes:.0f} MB"


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("tree", type=Path)
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    add("--cache", type=Path, help="keep the cache in this folder; `parallel` needs it empty")
    add("--at", nargs="+", default=[], metavar="FILE:LINE[:COL]", help="the calls to query")
    add("--runs", type=int, default=5, help="of `cores` (default: 5)")
    add("--scale", type=int, metavar="N", help="instead, compare N copies of the tree with one")
    add(
        "--copies",
        choices=("distinct", "programs"),
        default="distinct",
        help="rename each copy's symbols (the default), or leave them separate programs",
    )
    args = parser.parse_args()
    if not args.tree.is_dir():
        parser.error(f"{args.tree} is not a folder")
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    if "parallel" in args.parts and args.cache and any(args.cache.glob("*")):
        parser.error(f"{args.cache} is not empty, so the index would not be cold")
    return args


if __name__ == "__main__":
    raise SystemExit(main())
