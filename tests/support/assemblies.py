"""Seeded simulated assemblies of Wiener parts, for the selective-maintenance tests and benchmark."""

import numpy as np
from scipy.special import ndtr

from app.models.selective.assembly import Assembly, Part
from app.models.selective.damage import Impact, on_one_lattice


def random_assembly(rng, size, *, needs=None, hub=False, whole_costs=False):
    """A tree of parts, each blocked by some of those fitted onto it. With `hub`, all are fitted onto one."""
    holders = [0 if hub else int(rng.integers(max(index - 6, 0), index)) for index in range(1, size)]
    paths = [{index - 1} if index else set() for index in range(size)]
    for index in range(size - 1, 0, -1):
        paths[holders[index - 1]] |= paths[index] if rng.random() < 0.5 else {index - 1}
    work = [(rng.uniform(1, 5), rng.uniform(1, 1.3), rng.uniform(0, 0.3)) for _ in holders]

    def price(low, high):
        return float(rng.integers(1, 3) * high // 2 if whole_costs else rng.uniform(low, high))

    def part(index):
        own = [number for number, holder in enumerate(holders) if index in (holder, number + 1)]
        sensitivity = rng.uniform(0.1, 1) * min(3 / max(len(own), 1), 1)
        impacts = [Impact(*work[number][1:], linear=sensitivity * work[number][0]) for number in own]
        spread, room = rng.uniform(4, 9), rng.uniform(0, 5)
        return Part(
            survival=lambda damage: ndtr(room - damage / spread),
            renewed=float(ndtr(room + rng.uniform(2.5, 4))),
            damages=dict(zip(own, on_one_lattice(impacts), strict=True)),
            path=frozenset(paths[index]),
            cost=price(20, 150),
            duration=rng.uniform(0.2, 2),
        )

    return Assembly(
        parts=[part(index) for index in range(size)],
        connection_costs=[price(2, 20) for _ in holders],
        connection_durations=rng.uniform(0.1, 1, len(holders)).tolist(),
        setup_cost=50,
        setup_duration=1,
        needs=needs or size,
    )


def every_group(assembly, limits):
    """(cost, reliability) of each group that keeps to the limits, by brute force."""
    free = sorted(set(range(len(assembly.parts))) - limits.required - limits.excluded)
    for number in range(2 ** len(free)):
        group = limits.required | {index for bit, index in enumerate(free) if number >> bit & 1}
        if assembly.cost(group) <= limits.budget and assembly.duration(group) <= limits.duration:
            yield assembly.cost(group), assembly.reliability(group)


def brute_force(assembly, limits):
    """The cost and reliability of the best group."""
    groups = np.array(list(every_group(assembly, limits)))
    enough = groups[groups[:, 1] >= min(limits.target or 1, groups[:, 1].max() * (1 - 1e-13))]
    cheapest = enough[enough[:, 0] <= enough[:, 0].min() + 1e-9]
    return tuple(cheapest[cheapest[:, 1].argmax()])
