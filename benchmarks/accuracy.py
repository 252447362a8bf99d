"""Score `maycall sites --json` against calls that were observed as each program ran.

programs.tsv gives the repository and commit that each file in observed/ belongs to. Observed calls
are a lower bound, so a longer list is not wrong in itself. Guesses count towards both recall and
length. Times are with the index already cached.
"""

import argparse
import csv
import statistics
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from commands import Site, parse_sites, private_cache, run_maycall

from maycall.analysis.notes import FELL_BACK_WORDS
from maycall.analysis.registry import ANALYSES

OBSERVED = Path(__file__).parent / "observed"
_MACRO_LINES = 10  # the compiler puts a call in a macro's arguments on the macro's first line
_COLUMNS = (
    *("program", "analysis", "recall", "silent misses", "not complete", "mean targets"),
    *("median targets", "mean observed", "fell back", "time"),
)


class Line(NamedTuple):
    file: str
    number: int


class Outcome(NamedTuple):
    line: Line
    observed: set[str]
    listed: set[str]
    is_complete: bool  # as far as the answer says; a call that it lacks gives no warning either

    @property
    def missed(self) -> set[str]:
        # glibc links some functions under their large-file names: stat as stat64.
        return self.observed - self.listed - {name + "64" for name in self.listed}


def main() -> None:
    args = _parse_arguments()
    _print_row(_COLUMNS)
    _print_row(("---", "---", *["---:"] * (len(_COLUMNS) - 2)))
    with private_cache(args.cache):
        for program, root in args.trees:
            observed = read_observed(program)
            run_maycall("index", "--root", root)
            for analysis in args.analysis:
                run = run_maycall("sites", "--json", "--root", root, "--analysis", analysis)
                sites = parse_sites(run.output)
                outcomes = compare(observed, sites)
                fell_back = sum(map(_fell_back, sites)) / max(len(sites), 1)
                cells = (*_scores(outcomes), f"{fell_back:.1%}", f"{run.cost.wall:.1f} s")
                _print_row((program, analysis, *cells))
                for each in outcomes if args.verbose else ():
                    if each.missed:
                        place = f"{each.line.file}:{each.line.number}"
                        verb = "silently misses" if each.is_complete else "misses"
                        print(place, verb, *sorted(each.missed), file=sys.stderr)


def read_observed(program: str) -> dict[Line, set[str]]:
    observed: defaultdict[Line, set[str]] = defaultdict(set)
    with (OBSERVED / f"{program}.tsv").open(encoding="utf-8") as rows:
        for row in csv.DictReader(rows, delimiter="\t"):
            observed[Line(row["site_file"], int(row["site_line"]))].add(row["callee"])
    return dict(observed)


def compare(observed: dict[Line, set[str]], sites: list[Site]) -> list[Outcome]:
    listed: defaultdict[Line, set[str]] = defaultdict(set)
    for site in sites:
        listed[Line(site.file, site.line)].update(target.name for target in site.targets)
    warned = {Line(site.file, site.line) for site in sites if not site.complete}
    outcomes = []
    for line, callees in sorted(observed.items()):
        below = (Line(line.file, line.number + n) for n in range(1, _MACRO_LINES))
        nearby = [line, *(each for each in below if each not in observed)]
        found = next((each for each in nearby if each in listed), line)
        outcomes.append(Outcome(line, callees, listed.get(found, set()), found not in warned))
    return outcomes


def _scores(outcomes: list[Outcome]) -> tuple[str, ...]:
    edges = sum(len(each.observed) for each in outcomes)
    lengths = [len(each.listed) for each in outcomes]
    return (
        f"{1 - sum(len(each.missed) for each in outcomes) / edges:.1%}",
        str(sum(len(each.missed) for each in outcomes if each.is_complete)),
        f"{sum(not each.is_complete for each in outcomes) / len(outcomes):.1%}",
        f"{statistics.mean(lengths):.1f}",
        f"{statistics.median(lengths):g}",
        f"{edges / len(outcomes):.1f}",
    )


def _fell_back(site: Site) -> bool:
    return any(words in (site.note or "") for words in FELL_BACK_WORDS)


def _print_row(cells: tuple[str, ...]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _tree(spelling: str) -> tuple[str, Path]:
    program, _, path = spelling.rpartition("=")
    root = Path(path).resolve()
    program = program or root.name
    if not root.is_dir():
        raise argparse.ArgumentTypeError(f"{path} is not a folder")
    if not (OBSERVED / f"{program}.tsv").is_file():
        raise argparse.ArgumentTypeError(f"{OBSERVED} has no {program}.tsv")
    return program, root


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("trees", nargs="+", type=_tree, metavar="[PROGRAM=]TREE", help="default: the folder's name")
    add("--analysis", nargs="+", choices=ANALYSES, default=["auto"], help="default: auto")
    add("--cache", type=Path, help="keep the cache in this folder")
    add("--verbose", action="store_true", help="list the missed calls on stderr")
    return parser.parse_args()


if __name__ == "__main__":
    main()
