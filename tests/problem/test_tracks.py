import random
from itertools import combinations, product

from meetpass.tracks import Claim, assign, obstruction


def fits(claims, tracks):
    return all(
        one.end <= other.start or other.end <= one.start or a != b or (one.settled and other.settled)
        for (one, a), (other, b) in combinations(zip(claims, tracks, strict=True), 2)
    )


def exists(claims):
    return any(fits(claims, tracks) for tracks in product(*(claim.tracks for claim in claims)))


def test_an_assignment_is_found_exactly_if_one_exists_and_an_obstruction_has_nothing_to_spare():
    outcomes = set()
    for seed in range(400):
        rng, claims = random.Random(seed), []
        for start in sorted(rng.choices(range(20), k=7)):
            tracks = rng.choice([(1,), (1, 2), (1, 2, 3), (1, 2, 3), (3,)])
            claims.append(
                Claim(start, start + rng.randint(1, 8), tracks, len(tracks) == 1 and rng.random() < 0.4)
            )
        found = assign(claims)
        outcomes.add(found is None)
        if found is None:
            stuck = [claims[index] for index in obstruction(claims)]
            assert not exists(stuck) and all(map(exists, combinations(stuck, len(stuck) - 1))), seed
        else:
            assert fits(claims, found) and all(t in c.tracks for c, t in zip(claims, found, strict=True)), (
                seed
            )
    assert outcomes == {True, False}
