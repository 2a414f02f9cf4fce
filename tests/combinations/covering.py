"""Which options each trial gets: a greedy covering array of strength two."""

import random
from itertools import combinations, count, product

from tests.combinations.features import EXCLUDED, FEATURES

# Where no option covers more new pairs than the plain one, the plain one is taken this often. That
# keeps most trials like the studies that people write, and cheap.
PLAIN_SHARE = 0.6
CANDIDATES = 10


def options_in(text):
    """("noise", "none") and so on, from "noise: none added"."""
    name, options = text.split(":")
    return [(name, option) for option in options.split()]


CLASHES = {frozenset(pair) for sides in EXCLUDED for pair in product(*map(options_in, sides))}


def pairs_in(row):
    return set(map(frozenset, combinations(row.items(), 2)))


def possible_pairs():
    options = [[(name, option) for option in each] for name, each in FEATURES.items()]
    pairs = (pair for two in combinations(options, 2) for pair in product(*two))
    return [pair for pair in pairs if frozenset(pair) not in CLASHES]


def rows(seed):
    """Options by feature, without end: one covering array after another."""
    for number in count():
        rng, ordered = random.Random(f"{seed} {number}"), possible_pairs()
        rng.shuffle(ordered)
        missing, array = set(map(frozenset, ordered)), []
        for pair in (pair for pair in ordered if frozenset(pair) in missing):
            candidates = [_row_with(pair, missing, rng) for _ in range(CANDIDATES)]
            array.append(max(candidates, key=lambda row: len(pairs_in(row) & missing)))
            missing -= pairs_in(array[-1])
        # The first rows have the most unusual options, and any first few are to be a fair sample.
        rng.shuffle(array)
        yield from array


def _row_with(pair, missing, rng, attempts=100):
    for _ in range(attempts):
        row = dict(pair)
        for name in rng.sample([n for n in FEATURES if n not in row], len(FEATURES) - 2):
            gains = {}
            for option in FEATURES[name]:
                new = {frozenset([(name, option), other]) for other in row.items()}
                if not new & CLASHES:
                    gains[option] = len(new & missing)
            if not gains:
                break
            best = [option for option, gain in gains.items() if gain == max(gains.values())]
            is_plain = best[0] == next(iter(FEATURES[name])) and rng.random() < PLAIN_SHARE
            row[name] = best[0] if is_plain else rng.choice(best)
        else:
            return {name: row[name] for name in FEATURES}
    raise ValueError(f"No trial can have both {pair[0]} and {pair[1]}. Add them to EXCLUDED.")
