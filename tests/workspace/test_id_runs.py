import random
from collections import Counter

from maycall.workspace.id_runs import IdCounts, runs_of
from maycall.workspace.records import file_id, pack_ids

IDS = [file_id(f"{n}.h") for n in range(400)]


def test_lists_that_differ_in_one_place_share_their_other_runs():
    one, other = runs_of(pack_ids(IDS)), runs_of(pack_ids(IDS[:200] + IDS[201:]))
    assert b"".join(one) == pack_ids(IDS)
    assert len(one) > 10 and len(set(other) - set(one)) == 1


def test_ids_come_and_go_as_if_each_were_counted():
    generator = random.Random(0)
    counts, plain, held = IdCounts(), Counter(), []
    for _ in range(300):
        before = set(+plain)
        if generator.randrange(6) < len(held):
            ids = held.pop(generator.randrange(len(held)))
            plain.subtract(ids)
            assert set(counts.remove(pack_ids(ids))) == before - set(+plain)
        else:
            ids = IDS[generator.randrange(200) : generator.randrange(200, 400)] + IDS[:2]
            assert set(counts.unknown_among(pack_ids(ids))) == set(ids) - before
            held.append(ids)
            plain.update(ids)
            assert sorted(counts.add(pack_ids(ids))) == sorted(set(ids) - before)
