"""The reliability of the product that a line makes at a future time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from app.models.forecast import Array, Flags, Reliability, reliability_at
from app.models.product.chain import PartChain, outcomes
from app.models.product.sampling import BATCHES, Strata, WearOutlook, wear_quantiles


@dataclass(frozen=True)
class Wear:
    """One wear signal of a machine."""

    machine: int
    limit: float
    pace: float
    """The machine's clock units in one of the line's."""
    now: WearOutlook
    new: WearOutlook
    fatigue: WearOutlook
    """As `now`, with no further shock wear."""

    def below_limit(self, outlook: WearOutlook, ahead: float) -> float:
        """P(D < limit) at that time, by the wear model's own quadrature."""
        return float(
            np.clip(outlook.wear_cdf(np.array([np.nextafter(self.limit, 0)]), ahead * self.pace)[0], 0, 1)
        )


@dataclass(frozen=True)
class Sudden:
    """A machine's survival of all failures but its wear in the chain, on the line's clock."""

    now: Reliability
    new: Reliability


@dataclass(frozen=True)
class Snapshot:
    """Every link's probability at one time. Sampled ones have a column for each batch."""

    machines: Array
    processes: Array
    predicted: Array
    """Each part's pass rate before inspections."""
    parts: Array
    joint: Array

    @property
    def reliability(self) -> float:
        """The product of every machine's, process's and part's probability."""
        return float(
            self.machines.prod() * self.processes.mean(axis=1).prod() * self.parts.mean(axis=1).prod()
        )

    @property
    def by_batch(self) -> Array:
        """The same from each batch alone."""
        return np.asarray(self.machines.prod() * self.processes.prod(axis=0) * self.parts.prod(axis=0))


@dataclass(frozen=True)
class Line:
    """Machines and parts, with one set of samples for every time, so that curves and gains are smooth."""

    wears: Sequence[Wear]
    sudden: Sequence[Sudden]
    parts: Sequence[PartChain]
    size: int
    """Samples in each batch."""
    seed: int

    @property
    def samples(self) -> int:
        """How many there are in all."""
        return self.size * BATCHES

    def at(self, ahead: float) -> Snapshot:
        """The line as it stands, that far ahead."""
        return self._snapshot(*self._machines_at(ahead))

    def renewed_at(self, ahead: float) -> list[Snapshot]:
        """The same with each machine in turn replaced now."""
        survival, below, samples = self._machines_at(ahead)
        snapshots = []
        for machine, sudden in enumerate(self.sudden):
            its_survival, its_below, its_samples = survival.copy(), below.copy(), list(samples)
            its_survival[machine] = reliability_at(sudden.new, ahead)
            for index, wear in enumerate(self.wears):
                if wear.machine == machine:
                    its_below[index] = wear.below_limit(wear.new, ahead)
                    its_samples[index] = self._sample(index, wear.new, ahead)
            snapshots.append(self._snapshot(its_survival, its_below, its_samples))
        return snapshots

    def uncoupled_at(self, ahead: float) -> Snapshot:
        """The traditional model: no shock wear, and no D in y or q."""
        below = np.array([wear.below_limit(wear.fatigue, ahead) for wear in self.wears])
        return replace(self._noise_alone, machines=self._machine_reliability(self._survival(ahead), below))

    def as_published(self, snapshot: Snapshot) -> tuple[float, Array]:
        """Equations 32 to 34 read literally, from all samples and from each batch.

        A process with J machines enters as P(process)^J · Π P(machine)^(J + 1).
        """
        steps = [step for part in self.parts for step in part.steps]
        processes, parts = (
            np.column_stack([rows.mean(axis=1), rows]) for rows in (snapshot.processes, snapshot.parts)
        )
        total = parts.prod(axis=0)
        for step, stable in zip(steps, processes, strict=True):
            own = sorted({self.wears[index].machine for index in step.conversions})
            total = total * stable ** max(len(own), 1) * snapshot.machines[own].prod() ** (len(own) + 1)
        return float(total[0]), total[1:]

    @cached_property
    def _strata(self) -> list[Strata]:
        return [
            Strata.draw(np.random.default_rng([self.seed, 0, index]), self.size)
            for index in range(len(self.wears))
        ]

    @cached_property
    def _noises(self) -> list[list[Array]]:
        generator = np.random.default_rng([self.seed, 1])
        drawn = (
            (Strata.draw(generator, self.size) for _ in range(len(part.steps) + 1)) for part in self.parts
        )
        return [[strata.shuffled(ndtri(strata.ascending)) for strata in part] for part in drawn]

    @cached_property
    def _noise_alone(self) -> Snapshot:
        return self._snapshot(np.ones(len(self.sudden)), np.ones(len(self.wears)), None)

    def _survival(self, ahead: float) -> Array:
        return np.array([reliability_at(sudden.now, ahead) for sudden in self.sudden])

    def _machines_at(self, ahead: float) -> tuple[Array, Array, list[Array]]:
        below = np.array([wear.below_limit(wear.now, ahead) for wear in self.wears])
        samples = [self._sample(index, wear.now, ahead) for index, wear in enumerate(self.wears)]
        return self._survival(ahead), below, samples

    def _sample(self, index: int, outlook: WearOutlook, ahead: float) -> Array:
        wear = self.wears[index]
        return self._strata[index].through(*wear_quantiles(outlook, ahead * wear.pace, wear.limit))

    def _machine_reliability(self, survival: Array, below: Array) -> Array:
        reliability = survival.copy()
        np.multiply.at(reliability, np.array([wear.machine for wear in self.wears], dtype=int), below)
        return reliability

    def _snapshot(self, survival: Array, below: Array, samples: list[Array] | None) -> Snapshot:
        holds = np.ones((BATCHES, self.size), dtype=bool)
        for wear, sample in zip(self.wears, samples or (), strict=False):
            holds &= sample < wear.limit
        processes, predicted, parts = [], [], []
        passing: Array | float = 1.0
        for part, noises in zip(self.parts, self._noises, strict=True):
            stable, passes = outcomes(part, samples, noises)
            for flags in stable:
                holds &= flags
                processes.append(_rate(flags))
            predicted.append(_rate(passes))
            parts.append(part.pass_rate(predicted[-1]))
            if part.inspected:
                passing = passing * _reconciled(passes, float(predicted[-1].mean()), float(parts[-1].mean()))
            else:
                holds &= passes
        return Snapshot(
            machines=self._machine_reliability(survival, below),
            processes=np.array(processes),
            predicted=np.array(predicted),
            parts=np.array(parts),
            joint=survival.prod() * np.mean(holds * passing, axis=1),
        )


def _rate(flags: Flags) -> Array:
    return np.asarray(np.count_nonzero(flags, axis=1) / flags.shape[1])


def _reconciled(passes: Flags, predicted: float, updated: float) -> Array:
    """Each sample's chance of passing, changed as little as gives the pass rate that inspections imply."""
    if updated < predicted:
        return np.where(passes, updated / predicted, 0.0)
    return np.where(passes, 1.0, (updated - predicted) / (1 - predicted) if predicted < 1 else 0.0)
