"""A table with a ledger against a plain dictionary, over many units that share their writers."""

import random

import pytest

from maycall.preprocess import ledger as ledger_module
from maycall.preprocess.ledger import Ledger
from maycall.preprocess.table import Effect, Table, Writes

NAMES = [f"name{n}" for n in range(40)]


def random_writes(generator, rivalry):
    names = generator.sample(NAMES, 4)
    values = {name: "other" if generator.random() < rivalry else name for name in names[1:]}
    return Writes(values, names[:1] if generator.random() < rivalry else [])


def apply_plainly(plain, writes):
    plain.update(writes.values)
    for name in writes.deleted:
        plain.pop(name, None)


def random_reads(generator, plain):
    names = generator.sample(NAMES, 3)
    present = {name: plain[name] for name in names if name in plain}
    return Effect(present, tuple(name for name in names if name not in plain), Writes({}, []))


def holds(effect, plain):
    return effect.present.items() <= plain.items() and plain.keys().isdisjoint(effect.absent)


@pytest.mark.parametrize("seed", range(20))
def test_every_value_and_check_is_that_of_a_plain_table(seed):
    generator = random.Random(seed)
    ledger = Ledger()
    common = [random_writes(generator, 0.05) for _ in range(8)]
    effects = []
    for unit in range(150):
        if unit % 30 == 29:  # it contests names that units have long relied on
            common.append(random_writes(generator, 0.5))
        table, plain = Table({}), {}
        table.use_ledger(ledger)
        for writes in generator.sample(common, 5):
            if generator.random() < 0.1:
                writes = random_writes(generator, 0.5)
            table.apply(writes)
            apply_plainly(plain, writes)
            if len(effects) < 30:
                effects.append(random_reads(generator, plain))
            assert [table.admits(e) for e in effects] == [holds(e, plain) for e in effects]
        assert {name: table.peek(name) for name in NAMES if table.peek(name)} == plain
    assert ledger.spared > 100


def test_a_full_ledger_starts_again_with_the_same_values():
    ledger = Ledger()
    small = Writes({"kept": "1"}, [])
    giant = Writes(dict.fromkeys(map(str, range(ledger_module.MOST_ENTERED + 1)), "0"), [])
    giant.uses = 100
    for unit in range(20):
        table = Table({})
        table.use_ledger(ledger)
        table.apply(small)
        if unit == 8:
            table.apply(giant)
        assert table.peek("kept") == "1"
    assert small.era == 2
