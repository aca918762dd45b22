"""Small DISPLIB problems, and their optimum by trying every path and every order of events."""

import math
import random
from functools import cache


def operation(successors, *resources, **fields):
    """A resource is its name, or its name and release time."""
    usages = [
        {"resource": own} if isinstance(own, str) else {"resource": own[0], "release_time": own[1]}
        for own in resources
    ]
    return {"successors": successors, "resources": usages, **fields}


def delay(train, at, threshold=0, coeff=1, increment=0):
    fields = {"threshold": threshold, "coeff": coeff, "increment": increment}
    return {"type": "op_delay", "train": train, "operation": at, **fields}


def random_problem(seed, trains=3, most_operations=6):
    """Few resources and many operations that take no time, so that trains often want to swap."""
    rng, document = random.Random(seed), {"trains": [], "objective": []}
    names, releases = "abcd"[: rng.randint(2, 4)], rng.choice([[0], [0], [0, 0, 2], [1, 3]])
    for train in range(rng.randint(2, trains)):
        count = rng.randint(2, most_operations)
        successors = [{rng.randint(k + 1, min(k + 2, count - 1))} for k in range(count - 1)] + [set()]
        for k in range(1, count):
            if rng.random() < 0.2 or not any(k in own for own in successors):
                successors[rng.randrange(max(0, k - 3), k)].add(k)
        operations = []
        for k, onward in enumerate(successors):
            held = rng.choice([0] * 12 + [1]) if not onward else rng.choice([0, 1, 1, 1, 1, 2])
            fields = {"min_duration": rng.choice([0, 0, 1, 3, 5]), "start_lb": rng.choice([0, 0, 0, 2, 6])}
            if rng.random() < (0.35 if k == 0 else 0.08):
                fields["start_ub"] = fields["start_lb"] + rng.choice([0, 0, 4] if k == 0 else [3, 8, 12])
            usages = ((name, rng.choice(releases)) for name in rng.sample(names, held))
            operations.append(operation(sorted(onward), *usages, **fields))
            if not onward or rng.random() < 0.2:
                cost = rng.randint(0, 9), rng.choice([0, 1, 1, 2]), rng.choice([0, 0, 5])
                document["objective"].append(delay(train, k, *cost))
        document["trains"].append(operations)
    return document


def random_revisits(seed):
    """Trains with one path each, which come back to resources. With an odd seed, most operations take no time."""
    rng, document = random.Random(seed), {"trains": [], "objective": []}
    durations, starts, ends = (
        ([0, 0, 0, 1], [0, 0, 1, 2], [2, 2, 3]) if seed % 2 else ([1, 2, 3, 5], [0, 0, 3, 6], [14])
    )
    for train in range(rng.choice([2, 2, 3])):
        operations = []
        for k in range(count := rng.randint(2, 5)):
            fields = {"min_duration": rng.choice(durations), "start_lb": rng.choice(starts)}
            fields |= {"start_ub": rng.choice(ends)} if rng.random() < 0.05 + 0.3 * (seed % 2) else {}
            operations.append(operation([k + 1], *rng.sample("abc", rng.choice([0, 1, 1, 1, 2])), **fields))
            if rng.random() < 0.3:
                document["objective"].append(delay(train, k, rng.randint(0, 4), rng.randint(1, 4)))
        document["trains"].append([*operations, operation([])])
        document["objective"].append(delay(train, count, 0, rng.randint(1, 4)))
    return document


def optimum(document):
    """Each event happens as early as those before it in the order allow. Infinity if no order is valid."""
    trains, costs = document["trains"], {}
    for cost in document["objective"]:
        costs.setdefault((cost["train"], cost["operation"]), []).append(cost)

    def usages(train, at):
        return [
            (own["resource"], own.get("release_time", 0))
            for own in trains[train][at]["resources"] * (at >= 0)
        ]

    @cache
    def best(now, states, released):
        """`states` has each train's operation and when that may end. `released` has resources, trains and times."""
        if all(at == len(operations) - 1 for (at, _), operations in zip(states, trains, strict=True)):
            return 0
        least = math.inf
        for train, (at, ready) in enumerate(states):
            held = {
                name for other, (k, _) in enumerate(states) if other != train for name, _ in usages(other, k)
            }
            for onward in trains[train][at]["successors"] if at >= 0 else [0]:
                fields, wanted = trains[train][onward], {name for name, _ in usages(train, onward)}
                waits = (time for name, other, time in released if name in wanted and other != train)
                time = max(now, ready, fields.get("start_lb", 0), *waits)
                if wanted & held or time > fields.get("start_ub", math.inf):
                    continue
                paid = sum(
                    own["coeff"] * (time - own["threshold"]) + own["increment"]
                    for own in costs.get((train, onward), ())
                    if time >= own["threshold"]
                )
                freed = {*released, *((name, train, time + gap) for name, gap in usages(train, at))}
                after = (
                    *states[:train],
                    (onward, time + fields.get("min_duration", 0)),
                    *states[train + 1 :],
                )
                least = min(least, paid + best(time, after, frozenset(own for own in freed if own[2] > time)))
        return least

    return best(0, ((-1, 0),) * len(trains), frozenset())
