"""The constraint solver against Andersen's rules applied naively, and the work that it saves."""

import random
from collections import defaultdict

import pytest

from maycall.analysis.bundles import Bundle, outline_of, pack_items
from maycall.analysis.inclusion.bitsets import chunks, elements
from maycall.analysis.inclusion.graph import ConstraintGraph
from maycall.analysis.inclusion.instances import Instance
from maycall.analysis.inclusion.memory import Memory
from maycall.analysis.inclusion.survey import Survey
from maycall.analysis.program import Program
from maycall.facts.builder import ItemBuilder
from maycall.facts.model import DATA, Assign


def solved(assignments):
    """The graph, and a function from a name to the places that it points to."""
    facts = tuple(Assign(target, source, DATA, 0) for target, source in assignments)
    builder = ItemBuilder("main.c", 0, [])
    builder.facts += facts
    item = builder.finish(0, conditional=False)
    program = Program()
    program.replace([], [Bundle("main.c", outline_of([item]), pack_items([item]), False)])
    (item,) = program.items()
    graph = ConstraintGraph()
    memory = Memory(graph, Survey(program))
    instance = Instance(memory, item, context=())
    for fact in facts:
        instance.assign(fact)
    assert graph.solve(lambda: True)

    def targets(name):
        places = memory.decode(graph.set_of(instance.node(name)))
        return {(place.object.root, place.member) for place in places}

    return graph, targets


def naively_solved(assignments):
    held = defaultdict(set)

    def places(name):
        root, *steps = name.split()
        found = {(root, "")}
        for step in steps:
            if step == "*":
                found = {target for place in found for target in held[place]}
            else:
                found = {(holder, step) for holder, _ in found}
        return found

    def values(name):
        return places(name[:-2] if name.endswith(" &") else name + " *")

    size = -1
    while size != (size := sum(map(len, held.values()))):
        for target, source in assignments:
            moved = values(source)
            for place in places(target):
                held[place] |= moved
    return values


@pytest.mark.parametrize("seed", range(40))
def test_random_constraints_have_the_least_solution(seed):
    rng = random.Random(seed)
    roots = [f"%v{number}" for number in range(rng.randint(5, 20))]
    steps = ["", "", "", " *", " .r:a", " * .r:a", " * .r:b", " * .r:a * .r:b"]
    sources = [*steps, " &", " &", " &", " &", " .r:b &", " * .r:a &"]
    assignments = [("%v0 .r:a", "%v1 .r:b")] + [
        (rng.choice(roots) + rng.choice(steps), rng.choice(roots) + rng.choice(sources))
        for _ in range(rng.randint(2, 5) * len(roots))
    ]
    _, targets = solved(assignments)
    expected = naively_solved(assignments)
    for _, source in assignments:
        assert targets(source) == expected(source), source


def test_a_cycle_becomes_one_node():
    ring = [(f"%p{n}", f"%p{(n + 1) % 300}") for n in range(300)]
    graph, targets = solved(ring + [(f"%p{n}", f"%o{n} &") for n in range(300)])
    assert len(targets("%p7")) == 300
    assert graph.collapsed == 299
    assert graph.steps < 20 * 300


def test_a_watcher_sees_each_target_once():
    # Each load finds the next object of the list, so the pointer grows 200 times.
    links = [(f"%o{n} .r:next", f"%o{n + 1} &") for n in range(200)]
    graph, targets = solved([*links, ("%p", "%o0 &"), ("%p", "%p * .r:next")])
    assert len(targets("%p")) == 201
    assert graph.steps < 30 * 200


@pytest.mark.parametrize("step", [" *", " * .r:a"])
def test_many_loads_through_nearly_equal_pointers_share_their_edges(step):
    assignments = [("%all", f"%o{n} &") for n in range(400)]
    assignments.append(("%o7" + step[2:], "%found &"))
    for n in range(200):
        assignments += [(f"%p{n}", "%all"), (f"%v{n}", f"%p{n}{step}")]
    graph, targets = solved(assignments)
    assert targets("%v199") == {("%found", "")}
    assert graph.steps < 400 * 200 / 8


def test_a_very_wide_pointer_still_finds_every_member():
    assignments = [("%all", f"%o{n} &") for n in range(2000)]
    assignments += [("%o5 .r:a", "%direct &"), ("%all * .r:a", "%through &")]
    assignments += [("%member", "%all * .r:a &"), ("%member *", "%addressed &")]
    assignments += [("%hidden .r:a", "%never &"), ("%v", "%all * .r:a")]
    _, targets = solved(assignments)
    everything = {("%direct", ""), ("%through", ""), ("%addressed", "")}
    assert targets("%o5 .r:a") == targets("%v") == everything
    assert targets("%hidden .r:a") == {("%never", "")}


def test_chunks_hold_exactly_the_set():
    numbers = {0, 1, 255, 256, 1000, 5000}
    bits = sum(1 << number for number in numbers)
    assert set(elements(bits)) == numbers
    assert {start + n for start, chunk in chunks(bits) for n in elements(chunk)} == numbers
    assert list(chunks(0)) == []
