"""A crowded class binds as a whole: it loses nothing, and follows deletions."""

import random
from itertools import combinations

import pytest

from maycall.analysis.signatures import agree
from maycall.analysis.unification.engine import Engine, hub_name, slot
from maycall.analysis.unification.policies import (
    CALL,
    JOIN,
    LABEL,
    add_constraints,
    remove_constraints,
)
from support import index

CROWD = 200
CHAIN = [(JOIN, f"crowd{n}", f"crowd{n + 1}", ()) for n in range(CROWD + 10)]
SIGNATURES = ["v,P", "P,P,i"]
POINTERS = [f"p{n}" for n in range(8)]
NAMES = [
    *POINTERS,
    *(f"{pointer} *" for pointer in POINTERS[:3]),
    *(slot(f"f{n}", 1) for n in range(5)),
    *(slot(hub_name(pointer, SIGNATURES[0]), 1) for pointer in POINTERS),
    "crowd0",
]


def random_constraint(generator):
    cell, signature = generator.choice(POINTERS), generator.choice(SIGNATURES)
    return generator.choice(
        [
            (JOIN, *generator.sample(NAMES, 2), ()),
            (JOIN, cell, "crowd0", ()),
            (LABEL, cell, f"f{generator.randrange(5)}({signature})", ()),
            (CALL, cell, signature, (1,)),
        ]
    )


def solved(constraints, crowd=CROWD):
    engine = Engine(agree, crowd)
    add_constraints(engine, constraints, "main.c")
    engine.settle()
    return engine


def joined(engine):
    classes = {name: engine.class_of(name) for name in NAMES}
    return {(a, b) for a, b in combinations(NAMES, 2) if classes[a] and classes[a] is classes[b]}


@pytest.mark.parametrize("seed", range(15))
def test_changes_give_the_classes_of_a_fresh_start_and_all_that_pairs_would(seed):
    generator = random.Random(seed)
    live, present = solved(CHAIN), []
    for _ in range(50):
        if generator.randrange(24) < len(present):
            remove_constraints(live, [present.pop(generator.randrange(len(present)))], "main.c")
        else:
            present.append(random_constraint(generator))
            add_constraints(live, present[-1:], "main.c")
        live.settle()
        assert joined(live) == joined(solved(present + CHAIN))
        assert joined(live) >= joined(solved(present + CHAIN, crowd=10**9))


@pytest.mark.parametrize("seed", range(40))
def test_a_crowd_does_not_outlast_what_made_it(seed):
    """The size is so small that classes keep crossing it, and a crowd's merges alone pass it."""
    generator = random.Random(seed)
    live, present = solved([], 6), []
    for _ in range(80):
        if generator.randrange(30) < len(present):
            remove_constraints(live, [present.pop(generator.randrange(len(present)))], "main.c")
        else:
            present.append(random_constraint(generator))
            add_constraints(live, present[-1:], "main.c")
        live.settle()
        assert joined(live) == joined(solved(present, 6))


def test_a_class_that_shrinks_binds_in_pairs_again():
    calls = [(LABEL, "crowd0", "f0(v,P)", ()), (CALL, "crowd0", "v,P", (1,))]
    engine = solved(CHAIN + calls)
    assert engine.class_of("f0/1") is engine.class_of("crowd0")
    remove_constraints(engine, CHAIN[150:151], "main.c")
    engine.settle()
    assert engine.class_of("f0/1") is engine.class_of(slot(hub_name("crowd0", "v,P"), 1))
    assert engine.class_of("f0/1") is not engine.class_of("crowd0")


def test_a_crowd_takes_edges_in_proportion_to_its_members():
    labels = [(LABEL, f"crowd{n}", f"f{n}(v,P)", ()) for n in range(100)]
    calls = [(CALL, f"crowd{n}", "v,P", (1,)) for n in range(100)]
    edges = {edge for node in solved(CHAIN + labels + calls).nodes.values() for edge in node.edges}
    assert len(edges) == len(CHAIN) + 200


def test_a_lost_call_of_unknown_type_does_not_list_a_whole_crowd(tmp_path):
    source = """
        void near(void) {} void far(void) {}
        void **somewhere(void);
        void run(int which) {
            unknown_t lost = which ? near : *somewhere(), other = far;
            other = lost;
            lost();
        }
    """

    def answer(crowd):
        workspace = index(tmp_path, source)
        workspace.call_graph("unify").solver.engine.crowd = crowd
        graph = workspace.call_graph()
        targets, note, *_ = graph.targets(*graph.sites())
        return {each.function.name for each in targets}, note

    assert answer(1000)[0] == {"near", "far"}
    listed, note = answer(1)
    assert listed == {"near"} and "may be incomplete" in note
