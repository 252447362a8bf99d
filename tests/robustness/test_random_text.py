"""Seeded damage to the fixtures: the front end never fails, and damage stays in its function."""

import random
import re

import pytest

from robustness import targets

SEEDS = list(targets.seeds())

# Inputs that once made the front end fail.
FINDINGS = [
    "struct s { void (*f)(void); }; void g(struct s) {}",
    "#if \x02 1\n#endif",
    "void g(void) { " + "f(1, " * 60 + "@ }",
]


def damaged(text, rng, words):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 8)):
        place = rng.randrange(len(pieces) + 1)
        pieces[place : place + rng.randint(0, 3)] = [f" {rng.choice(words)} "] * rng.randint(0, 2)
    return "".join(pieces)


@pytest.mark.parametrize("text", FINDINGS)
def test_finding(text):
    targets.preprocess(text)
    targets.lower(text)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_fixtures(seed):
    rng = random.Random(seed)
    for _ in range(100):
        text = damaged(rng.choice(SEEDS), rng, targets.WORDS)
        targets.preprocess(text)
        targets.lower(text)


@pytest.mark.parametrize("seed", range(4))
def test_damage_to_a_body_spares_the_functions_around_it(seed):
    rng = random.Random(seed)
    body = "    int n = f(1, x[2]);\n    if (n > 0) {\n        s->p = (fn)g;\n    }\n    return n;"
    words = [word for word in targets.WORDS if "\n" not in word and word != "/*"]
    for _ in range(100):
        text = f"void before(void)\n{{\n}}\nint edited(void)\n{{\n{damaged(body, rng, words)}\n}}\n"
        text += "void after(void)\n{\n}\n"
        found = {item.function.symbol for item in targets.lower(text) if item.function}
        assert found >= {"before", "after"}, text
