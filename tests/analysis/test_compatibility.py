"""The index of signatures finds what a plain scan would."""

import random

import pytest

from maycall.analysis.compatibility import Compatibility
from maycall.facts.model import Conversion
from maycall.facts.names import AS_DATA

CODES = ["i", "d", "r", "P", "?", "pfile", "pinode", "p-i"]


def signature(rng):
    parameters = rng.choices(CODES, k=rng.randrange(4))
    ending = rng.choice([[], [], [], [], ["..."]])
    if rng.random() < 0.05:
        parameters, ending = [], ["*"]
    return ",".join([rng.choice(["v", *CODES]), *parameters, *ending])


def assert_like_a_scan(compatibility, signatures):
    among = dict.fromkeys(list(signatures)[::2])
    assert len(among) > 100
    for one in list(signatures)[::7]:
        fitting = [each for each in among if compatibility.fits(each, one)]
        accepting = [each for each in among if compatibility.fits(one, each)]
        assert sorted(compatibility.fitting(among, one)) == sorted(fitting)
        assert sorted(compatibility.accepting(one, among)) == sorted(accepting)


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_a_scan_as_signatures_and_conversions_come(seed):
    rng = random.Random(seed)
    signatures = dict.fromkeys(["!", AS_DATA])
    compatibility = Compatibility([], by_arity=False)
    for _ in range(2):
        signatures.update({signature(rng): None for _ in range(600)})
        compatibility.learn(signatures)
        assert_like_a_scan(compatibility, signatures)
        pairs = [rng.sample(list(signatures), 2) for _ in range(30)]
        compatibility.set_conversions(Conversion(*pair) for pair in pairs)
        assert_like_a_scan(compatibility, signatures)
