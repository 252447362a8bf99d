"""Everything that must hold of the analyses on one generated program."""

import os
import shutil

import pytest

from generated.generator import generate
from generated.oracle import answers, excesses, executed_calls, faults
from support import index, inverse_faults

needs_gcc = pytest.mark.skipif(
    not shutil.which("gcc") or os.name != "posix", reason="the programs need gcc and POSIX"
)
ANALYSES = (
    *("auto", "unify", "steensgaard", "fa"),
    *("andersen", "callsite", "object", "flow", "context"),
)
WITHIN = (
    ("context", "flow"),
    ("flow", "andersen"),
    ("callsite", "andersen"),
    ("object", "andersen"),
    ("andersen", "steensgaard"),
)

# `fa` is the published algorithm, which knows an object only by the members that lead to it. It is
# excused the idioms that reach one another way: every other seed is generated without them, and
# `fa` is held to those seeds alone.
BEYOND_FA = frozenset(
    {"container_of", "inheritance", "first_scalar", "pools", "raw_copies", "variants"}
)


def suits_fa(seed):
    return seed % 2 == 0


def program_for(seed):
    return generate(seed, without=BEYOND_FA if suits_fa(seed) else frozenset())


def analyses_for(seed):
    return [name for name in ANALYSES if name != "fa" or suits_fa(seed)]


def complaints(folder, files, analyses, depth=1):
    (folder / "built").mkdir()
    (folder / "source").mkdir()
    executed = executed_calls(folder / "built", files)
    with index(folder / "source", files, context_depth=depth) as workspace:
        listed = {name: answers(workspace, name) for name in analyses}
        found = [fault for name in analyses for fault in inverse_faults(workspace.call_graph(name))]
    found += [f"{name}: {fault}" for name in analyses for fault in faults(executed, listed[name])]
    for finer, coarser in WITHIN:
        if finer in listed and coarser in listed:
            extra = excesses(listed[finer], listed[coarser])
            found += [f"{finer} beside {coarser}: {excess}" for excess in extra]
    return found


def depth_for(seed):
    return 1 + seed % 3
