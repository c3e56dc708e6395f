"""How the machines' wear D becomes each process's deviation y and each part's deviation q."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array, Flags

Terms = Mapping[int, float]
"""A coefficient for each of some wear signals, by index."""

# Past every tolerance, yet its products stay finite however long the chain of transfers.
_HUGE = 1e60


@dataclass(frozen=True)
class Step:
    """A process, y = |carry·(upstream y) + conversions·D + noise|, and its terms in the part's q."""

    conversions: Terms
    carry: float
    noise: float
    nominal: float
    tolerance: float
    weight: float
    interaction: Terms


@dataclass(frozen=True)
class PartChain:
    """A part: q = Σ H·(weight + interaction·D) + machine_weights·D + noise."""

    steps: Sequence[Step]
    machine_weights: Terms
    noise: float
    tolerance: float
    prior_pieces: float
    inspected: int = 0
    passed: int = 0

    def pass_rate(self, predicted: Array) -> Array:
        """The Beta posterior mean: (prior_pieces·predicted + passed) / (prior_pieces + inspected)."""
        return (self.prior_pieces * predicted + self.passed) / (self.prior_pieces + self.inspected)


def entropy(deviation: Array, nominal: float) -> Array:
    """H = p·ln p with p = 1 + y / nominal."""
    relative = deviation / nominal
    return (1 + relative) * np.log1p(relative)


def outcomes(
    part: PartChain, wear: Sequence[Array] | None, noises: Sequence[Array]
) -> tuple[list[Flags], Flags]:
    """In each sample, whether each process is stable and whether the part passes.

    `noises` holds standard normal samples for each step, then the part. Without `wear`, D is 0.
    """

    def weighted(terms: Terms) -> Array | float:
        return 0.0 if wear is None else sum((value * wear[index] for index, value in terms.items()), 0.0)

    quality = weighted(part.machine_weights) + part.noise * noises[-1]
    deviation, stable = np.zeros_like(quality), []
    for step, noise in zip(part.steps, noises, strict=False):
        deviation = np.abs(step.carry * deviation + weighted(step.conversions) + step.noise * noise)
        deviation = np.minimum(deviation, _HUGE)
        stable.append(deviation <= step.tolerance)
        quality = quality + entropy(deviation, step.nominal) * (step.weight + weighted(step.interaction))
    return stable, np.abs(quality) <= part.tolerance
