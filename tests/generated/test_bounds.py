"""Whatever a bound cuts, each executed call is listed, or its site says that it is not complete."""

import random

import pytest

from generated.comparison import ANALYSES, needs_gcc, program_for
from generated.oracle import Line, executed_calls
from maycall import limits
from maycall.analysis.answers import Certainty
from maycall.text.problems import ProblemKind
from support import index, inverse_faults

# These stop the reading of a whole function or file, and so take its calls with them.
STOP_READING = {
    "NESTING": 7,
    "INCLUDE_DEPTH": 1,
    "INCLUDES": 1,
    "EXPANSION": 25,
    "FILE_EXPANSION": 300,
}


def tiny(value):
    if isinstance(value, limits.FlowBudget | limits.InclusionBudget):
        return type(value)(*map(tiny, value))
    return tuple(map(tiny, value)) if isinstance(value, tuple) else min(value, 1)


BOUNDS = {
    name: tiny(value)
    for name, value in vars(limits).items()
    if name.isupper() and name not in STOP_READING and not name.endswith("_BYTES")
}


def silent_misses(folder, seed, analyses):
    files = program_for(seed)
    (folder / "built").mkdir()
    executed = executed_calls(folder / "built", files)
    workspace = index(folder / "source", files)
    cut = {each.file for each in workspace.problems() if each.kind is ProblemKind.LIMIT}
    for analysis in analyses:
        graph = workspace.call_graph(analysis)
        answers = {}
        for site in graph.sites():
            answers.setdefault(Line(*site.location[:2]), []).append(graph.targets(site))
        for line, callees in executed.items():
            found = answers.get(line, [])
            targets = [target for answer in found for target in answer.targets]
            if not all(answer.complete for answer in found) or (not found and line.file in cut):
                assert Certainty.DEFINITE not in [each.certainty for each in targets] or found[1:]
                continue
            for callee in callees - {each.function.name for each in targets}:
                yield f"{analysis}: {line} called {callee}"
        yield from inverse_faults(graph)


@needs_gcc
@pytest.mark.parametrize("seed", range(4))
def test_with_every_bound_tiny(tmp_path, monkeypatch, seed):
    for name, value in BOUNDS.items():
        monkeypatch.setattr(limits, name, value)
    assert not list(silent_misses(tmp_path, seed, ANALYSES))


@needs_gcc
@pytest.mark.parametrize("seed", range(4, 14))
def test_with_a_few_bounds_tiny(tmp_path, monkeypatch, seed):
    """One tiny bound can keep the analysis from ever meeting another."""
    for name in random.Random(seed).sample(sorted(BOUNDS), len(BOUNDS) // 5):
        monkeypatch.setattr(limits, name, BOUNDS[name])
    assert not list(silent_misses(tmp_path, seed, ["auto", "andersen"]))


@needs_gcc
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", sorted(STOP_READING))
def test_with_code_that_is_not_read(tmp_path, monkeypatch, name, seed):
    monkeypatch.setattr(limits, name, STOP_READING[name])
    assert not list(silent_misses(tmp_path, seed, ["auto"]))
