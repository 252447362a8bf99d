"""What a generated program really calls, and how an analysis's answers differ from that."""

import subprocess
from collections import defaultdict
from typing import NamedTuple

from maycall.analysis.answers import Certainty

RUNS = 6  # each makes other choices at the program's branches


class Line(NamedTuple):
    file: str
    line: int

    def __str__(self):
        return f"{self.file}:{self.line}"


def executed_calls(folder, files, flags=()):
    """Compile and run the program, and give the functions that each line called."""
    for name, text in files.items():
        (folder / name).write_text(text)
    sources = [name for name in files if name.endswith(".c")]
    strict = ["-Werror=return-type", "-Werror=implicit", "-Werror=incompatible-pointer-types"]
    command = ["gcc", "-pthread", *strict, *flags, "-o", "program", *sources]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    calls = defaultdict(set)
    for run in range(RUNS):
        log = subprocess.run(
            [folder / "program", str(run)], check=True, capture_output=True, text=True, timeout=60
        )
        for site, callee in map(str.split, set(log.stdout.splitlines())):
            number, line = divmod(int(site), 10000)
            calls[Line(f"part{number}.c", line)].add(callee)
    return dict(calls)


def answers(workspace, analysis):
    """For each line, the certainty of each target that value flow found. Guesses do not count."""
    graph = workspace.call_graph(analysis)
    found = defaultdict(dict)
    for site in graph.sites():
        for function, certainty in graph.targets(site).targets:
            if certainty != Certainty.GUESS:
                found[Line(*site.location[:2])][function.name] = certainty
    return found


def faults(executed, listed):
    for line, callees in sorted(executed.items()):
        for callee in sorted(callees - listed[line].keys()):
            yield f"{line} called {callee}, which is not listed"
        for target, certainty in listed[line].items():
            if certainty == Certainty.DEFINITE and callees != {target}:
                yield f"{line} has the definite target {target}, but called {sorted(callees)}"


def excesses(finer, coarser):
    for line, targets in sorted(finer.items()):
        if extra := targets.keys() - coarser[line].keys():
            yield f"{line} lists {sorted(extra)}, which the coarser analysis does not"
