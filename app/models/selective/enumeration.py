"""The best group of an assembly that works with some of its parts down."""

import numpy as np

from app.models.errors import ModelError
from app.models.forecast import at_least
from app.models.selective.assembly import TIE, Assembly, Choice, Limits

MOST_ENUMERATED = 16
MOST_PATTERNS = 20_000


def enumerated(assembly: Assembly, limits: Limits) -> Choice:
    """With spare parts the loss is no sum, so try every group."""
    free = sorted(set(range(len(assembly.parts))) - limits.required - limits.excluded)
    if len(free) > MOST_ENUMERATED or len(assembly.parts) > 64:
        raise ModelError(
            f"This assembly works with {assembly.needs} of its {len(assembly.parts)} parts, so every group"
            f" must be tried. That can be done for {MOST_ENUMERATED} undecided parts among at most 64; here"
            f" {len(free)} are undecided. `pin` or `exclude` some, or evaluate a group with `replace`."
        )
    numbers = np.arange(2 ** len(free))
    chosen = np.zeros((len(assembly.parts), len(numbers)), dtype=bool)
    chosen[free] = numbers >> np.arange(len(free))[:, None] & 1
    chosen[list(limits.required)] = True
    # Bit b of a connection's mask is set if the b-th free part opens it.
    always = assembly.opened(limits.required)
    masks = [
        sum(1 << bit for bit, index in enumerate(free) if connection in assembly.parts[index].path)
        for connection in range(len(assembly.connection_costs))
    ]

    def is_open(connection: int) -> np.ndarray:
        return (numbers & masks[connection] > 0) | (connection in always)

    cost = (
        assembly.setup_cost * chosen.any(axis=0) + np.array([part.cost for part in assembly.parts]) @ chosen
    )
    duration = (
        assembly.setup_duration * chosen.any(axis=0) + np.array([p.duration for p in assembly.parts]) @ chosen
    )
    for connection in range(len(masks)):
        cost = cost + assembly.connection_costs[connection] * is_open(connection)
        duration = duration + assembly.connection_durations[connection] * is_open(connection)
    working, patterns = np.empty(chosen.shape), 0
    for index, part in enumerate(assembly.parts):
        pattern = np.zeros(len(numbers), dtype=int)
        for connection in {masks[one]: one for one in part.damages if one not in always}.values():
            pattern = np.unique(2 * pattern + is_open(connection), return_inverse=True)[1]
        examples = np.unique(pattern, return_index=True)[1]
        if (patterns := patterns + len(examples)) > MOST_PATTERNS:
            raise ModelError(
                "The parts can be damaged in too many ways to try them all. `pin` or `exclude` some parts,"
                " or evaluate a group with `replace`."
            )
        kept = [part.kept(assembly.opened(np.flatnonzero(chosen[:, number]).tolist())) for number in examples]
        working[index] = np.where(chosen[index], part.renewed, np.array(kept)[pattern])
    reliability = assembly.own * at_least(assembly.needs, working)
    allowed = (cost <= limits.budget * (1 + 1e-12)) & (duration <= limits.duration * (1 + 1e-12))
    enough = allowed & (reliability >= min(limits.target or 1, reliability[allowed].max() * (1 - 1e-12)))
    cheapest = enough & (cost <= cost[enough].min() * (1 + TIE))
    best = int(np.argmax(np.where(cheapest, reliability, -1)))
    return Choice(frozenset(np.flatnonzero(chosen[:, best]).tolist()), optimal=True)
