"""Budgets, chains and edits, on generated programs."""

import random
import re
import shutil

import pytest

from analysis.relations import coarse_of, names, solver_of
from generated.generator import generate
from generated.oracle import executed_calls
from maycall.analysis.context.solver import ContextSolver
from maycall.analysis.program import sites_of
from maycall.facts.names import symbol_of
from maycall.limits import FlowBudget
from support import index

SEEDS = range(2)
TIGHT = [
    FlowBudget(objects=2),
    FlowBudget(carrying=20),
    FlowBudget(flow_steps=600),
    FlowBudget(context_steps=300),
    FlowBudget(summary_steps=150),
    FlowBudget(summaries=1, query_steps=2),
    FlowBudget(cycle=1, depth=2),
]


def calls_in(workspace):
    return [site for item in workspace.program.items() for site in sites_of(item)]


def answers(workspace, solver):
    sites = (site for site in calls_in(workspace) if site.call.is_through_pointer)
    return {(site.location, site.call.text): solver.resolve(site) for site in sites}


@pytest.mark.skipif(not shutil.which("gcc"), reason="the programs need gcc")
@pytest.mark.parametrize("seed", SEEDS)
def test_no_budget_loses_an_executed_call(tmp_path, seed):
    files = generate(seed)
    executed = executed_calls(tmp_path, files)
    workspace = index(tmp_path / "source", files)
    for limits in TIGHT:
        solver = ContextSolver(workspace.program, coarse_of(workspace), limits)
        missing = {line: set(callees) for line, callees in executed.items()}
        for (location, _), answer in answers(workspace, solver).items():
            missing.get(location[:2], set()).difference_update(names(answer))
        assert not any(missing.values()), limits


@pytest.mark.parametrize("seed", SEEDS)
def test_the_callers_answers_add_up_to_the_whole(tmp_path, seed):
    workspace = index(tmp_path, generate(seed))
    solver = solver_of(workspace, "context")
    calls = calls_in(workspace)
    for site in (site for site in calls if site.call.is_through_pointer):
        symbol = site.item.function.symbol
        callers = [c for c in calls if symbol in map(symbol_of, solver.resolve(c).functions)]
        parts = set().union(*(solver.resolve(site, [caller]).functions for caller in callers))
        assert not callers or parts >= solver.resolve(site).functions


@pytest.mark.parametrize("seed", SEEDS)
def test_answers_after_edits_are_those_of_a_fresh_solver(tmp_path, seed):
    files = generate(seed)
    workspace = index(tmp_path, files)
    solver = solver_of(workspace, "context")
    answers(workspace, solver)
    chance = random.Random(seed)
    for _ in range(4):
        name = chance.choice([name for name in files if name.startswith("part")])
        lines = files[name].split("\n")
        statements = [n for n, line in enumerate(lines) if re.match(r" +[^ ]+( = |\().*;$", line)]
        if statements:
            number = chance.choice(statements)
            lines[number] = chance.choice([";", f"if (pick(2)) {{ {lines[number]} }}"])
        files[name] = "\n".join(lines)
        workspace.set_buffer(tmp_path / name, files[name])
        workspace.refresh()
        fresh = ContextSolver(workspace.program, coarse_of(workspace))
        assert answers(workspace, solver) == answers(workspace, fresh)
