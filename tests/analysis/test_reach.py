"""What files bring with them, kept through changes, against working it out afresh."""

import random

import pytest

from maycall.analysis.reach import Reaches

FILES = [f"f{n}.c" for n in range(25)]
RIVALRIES = [FILES[0:2], FILES[2:5], FILES[4:7]]


@pytest.mark.parametrize("seed", range(10))
def test_changes_give_what_a_fresh_start_does(seed):
    generator = random.Random(seed)

    def some_files():
        return frozenset(generator.sample(FILES, generator.randrange(3)))

    requires = {file: some_files() for file in FILES}
    kept = Reaches()
    kept.update(requires, RIVALRIES)
    for _ in range(60):
        changed = {f: some_files() for f in generator.sample(FILES, generator.choice([1, 2, 6]))}
        requires |= changed
        kept.update(changed, None)
        fresh = Reaches()
        fresh.update(requires, RIVALRIES)
        assert kept.of == fresh.of


def test_a_change_redoes_only_the_files_that_require_the_changed_one():
    core = {file: frozenset(FILES[:1] + FILES[7:]) for file in FILES[7:]}
    reaches = Reaches()
    reaches.update(dict.fromkeys([*FILES, "driver.c"], frozenset()) | core, RIVALRIES)
    before = reaches.redone
    reaches.update({FILES[9]: frozenset(FILES[10:11])}, None)  # it stays in its cycle
    reaches.update({"driver.c": frozenset(FILES[2:3])}, None)
    assert reaches.redone - before == 1
