"""Every analysis lists every call that generated programs make.

MAYCALL_GENERATED=2000 runs that many seeds. `reduce.py` shrinks the program of one that fails.
"""

import os

import pytest

from generated.comparison import (
    ANALYSES,
    analyses_for,
    complaints,
    depth_for,
    needs_gcc,
    program_for,
)
from generated.oracle import Line, excesses, executed_calls, faults
from maycall.analysis import registry
from maycall.analysis.answers import Certainty

SEEDS = range(int(os.environ.get("MAYCALL_GENERATED", "20")))


@needs_gcc
@pytest.mark.parametrize("seed", SEEDS)
def test_answers_hold_every_executed_call_and_nest(tmp_path, seed):
    found = complaints(tmp_path, program_for(seed), analyses_for(seed), depth_for(seed))
    assert not found, "\n".join(found)


@needs_gcc
def test_programs_make_calls_to_check(tmp_path):
    executed = executed_calls(tmp_path, program_for(5))
    assert len(executed) >= 6
    assert any(len(callees) > 1 for callees in executed.values())


def test_no_analysis_is_left_out():
    assert set(ANALYSES) == set(registry.ANALYSES)


def test_a_seed_always_gives_the_same_program():
    assert program_for(7) == program_for(7) != program_for(9)


def test_wrong_answers_are_noticed():
    line = Line("part1.c", 3)
    both = {line: {"f": Certainty.POSSIBLE, "g": Certainty.POSSIBLE}}
    only_f = {line: {"f": Certainty.DEFINITE}}
    assert list(faults({line: {"f", "g"}}, both)) == []
    assert list(faults({line: {"f", "g"}}, only_f)) == [
        "part1.c:3 called g, which is not listed",
        "part1.c:3 has the definite target f, but called ['f', 'g']",
    ]
    assert list(excesses(only_f, both)) == []
    assert len(list(excesses(both, only_f))) == 1
