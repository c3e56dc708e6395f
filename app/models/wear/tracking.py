"""One unit's state: its type's model, updated by its own readings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from app.models.forecast import Array
from app.models.wear import onsets
from app.models.wear.filtering import Filtered, stack
from app.models.wear.likelihood import Versions
from app.models.wear.outlook import Outlook
from app.models.wear.pace import Misfit
from app.models.wear.population import Population
from app.models.wear.posterior import even_shares
from app.models.wear.precedents import Precedents
from app.models.wear.process import Process, column
from app.models.wear.surprises import Surprises, examine
from app.models.wear.traces import SHORTEST_FLAT_PHASE, Trace, find_onset

PARTICLES = 512
MANY_STEPS = 20
_STRETCH = 1.5
"""Paces are drawn this much wider than their posterior and weighted back, to fill its tails."""


@dataclass(frozen=True)
class Unit:
    """What is known of one unit. Levels rise towards `limit`."""

    population: Population
    trace: Trace
    """Its readings, perhaps none, less one that awaits confirmation."""
    initial: float
    initial_doubt: float
    limit: float
    surprises: Surprises
    flat: bool
    """It is still in its healthy phase."""

    def outlook(self, age: float, damage: Callable[[Array], Array] | None = None) -> Outlook:
        """Its future from this age. `damage` gives the quantiles of what was added since its last reading."""
        count = self._count(
            doubtful=damage is not None or bool(len(self.trace) and self._versions.noise.any())
        )
        process, pace, weights = self._paced(count)
        haste = self._haste(count)
        process = replace(
            process,
            drift=process.drift * haste,
            variance=process.variance * haste,
            shape_rate=process.shape_rate * haste,
        )
        shares, last = even_shares(count, 6), float(self.trace.ages[-1]) if len(self.trace) else 0.0
        if len(self.trace):
            filtered, misfit = self._filtered
            rows = np.arange(count) % len(misfit.a)
            mean, variance = filtered.level(pace.reshape(-1, len(misfit.a)).T, slice(-1, None))
            level = column(mean.T) + np.sqrt(variance[rows]) * ndtri(shares[:, [1]])
        else:
            level = self._new_levels(process, count)
        if not self.population.trend and self.trace.steps >= MANY_STEPS:
            # Readings with no trend cannot tell a random walk, which reaches any limit, from a swing about
            # a level. In half of the versions it settles within four times the span of the readings.
            process = replace(process, settled=last + np.ptp(self.trace.ages) / shares[:, [5]] ** 2)
        onset = column(self.trace.onset)
        if self.flat:
            # Wear that began a little while ago would still be hidden in the noise.
            hidden = np.median(
                process.age_at(
                    3 * np.median(self._versions.noise) * process.level_warp.slope(column(self.initial))
                )
            )
            onset = column(onsets.not_before(self.population.onsets, max(last - hidden, 0.0), shares[:, 2]))
        since = np.minimum(onset, last) if self.flat else np.full((count, 1), last)
        added = column(damage(shares[:, 3])) if damage else np.zeros((count, 1))
        return Outlook(
            replace(process, onset=onset), level, weights, since, age, self.initial, self.limit, added
        )

    def like_new(self) -> Outlook:
        """A unit that wears as this one does, from new."""
        count = self._count(doubtful=False)
        process, _, weights = self._paced(count)
        if len(self.population.onsets):
            onset = onsets.not_before(self.population.onsets, 0.0, even_shares(count, 6)[:, 2])
            process = replace(process, onset=column(onset))
        zeros = np.zeros((count, 1))
        return Outlook(
            process, self._new_levels(process, count), weights, zeros, 0.0, self.initial, self.limit, zeros
        )

    def successor(self) -> "Unit":
        """A new unit of its type."""
        unread = self.trace.only(np.arange(0))
        flat = bool(len(self.population.onsets))
        return replace(self, trace=replace(unread, onset=0.0), surprises=Surprises(), flat=flat)

    @cached_property
    def levels(self) -> Array:
        """The filtered level at each point of its trace."""
        if not len(self.trace):
            return np.zeros(0)
        if not self._versions.noise.any():
            return self.trace.levels
        filtered, misfit = self._filtered
        pace = np.exp(misfit.likeliest(self._spread)[0])
        return np.median(
            self._versions.process.level_warp.inverse(filtered.level(pace, slice(None))[0]), axis=0
        )

    @cached_property
    def pace(self) -> Array:
        """The 2.5, 50 and 97.5% quantiles of its rate, as a multiple of its type's."""
        _, pace, weights = self._paced(self._count(doubtful=False))
        order = np.argsort(pace[:, 0])
        return np.interp([0.025, 0.5, 0.975], np.cumsum(weights[order]) - weights[order] / 2, pace[order, 0])

    @cached_property
    def _versions(self) -> Versions:
        return self.population.versions

    @cached_property
    def _spread(self) -> Array:
        """A unit whose rate has changed is no longer held to its type."""
        spread = self._versions.spread
        return np.hypot(spread, 1.0) if self.surprises.changed_at is not None else spread

    @cached_property
    def _filtered(self) -> tuple[Filtered, Misfit]:
        return self._versions.filter(stack([self.trace], self.limit - self.initial))

    def _haste(self, count: int) -> Array:
        """The correction from its type's ended lives. It holds only for their limit and a steady pace."""
        known, margin = Precedents.unpacked(self.population.precedents), self.limit - self.initial
        steady = self.trace.steps and self.surprises.changed_at is None
        if not known or not steady or abs(known.limit - self.limit) > 0.1 * margin:
            return column(1)
        haste = known.haste(self.trace, self._versions.middle(), margin)
        return np.asarray(haste * np.exp(known.doubt * ndtri(even_shares(count, 6)[:, [5]])))

    def _count(self, *, doubtful: bool) -> int:
        unsure = (
            len(self.population.values) > 1
            or self._spread.any()
            or (self.initial_doubt and not len(self.trace))
        )
        return PARTICLES if doubtful or unsure else 1

    def _new_levels(self, process: Process, count: int) -> Array:
        doubt = min(self.initial_doubt, 0.2 * (self.limit - self.initial))
        return process.level_warp(self.initial + doubt * ndtri(even_shares(count, 6)[:, [1]]))

    def _paced(self, count: int) -> tuple[Process, Array, Array]:
        """Versions of its own process in order of pace, the pace of each, and their weights."""
        draws, wander = len(self.population.values), self.population.wander
        shares = even_shares(count, 6)
        pace, roughness, weights = np.ones((count, 1)), np.ones((count, 1)), np.full(count, 1 / count)
        # A gamma unit's pace goes into whichever of its two parameters was not stated; by default the scale.
        scaled = "scale" in self.population.learned or "shape_rate" not in self.population.learned
        if self._spread.any():
            scores = _STRETCH * ndtri(shares[:, 0])
            weights = np.exp(-(scores**2) * (1 - _STRETCH**-2) / 2)
            none = np.zeros((draws, 1))
            misfit = self._filtered[1] if len(self.trace) else Misfit(none, none, none, none, np.inf)
            paces = misfit.quantiles(
                np.maximum(self._spread, 1e-6),
                ndtr(scores).reshape(-1, draws).T,
                of_gamma_scale=scaled and self.population.model == "gamma",
            )
            pace, roughness = column(paces.T), column(misfit.roughness(paces).T)
        process = self._versions.process.take(np.arange(count) % draws)
        future = pace * np.exp(wander * ndtri(shares[:, [4]]))
        process = replace(
            process,
            drift=process.drift * future,
            variance=process.variance * roughness,
            scale=process.scale * (future if scaled else 1),
            shape_rate=process.shape_rate * (1 if scaled else future),
        )
        return process, pace, weights / weights.sum()


def track(
    population: Population, trace: Trace, *, initial: float, initial_doubt: float, limit: float, anchor: bool
) -> Unit:
    """Place a unit in its type. With `anchor`, its path is known to have started from `initial` at age 0."""
    margin = limit - initial
    if anchor:
        trace = trace.anchored(initial, initial_doubt**2, margin)
    flat = False
    if len(population.onsets):
        noise = float(np.median(population["noise"]))
        onset = find_onset(trace) if len(trace) else None
        if onset == 0 and len(trace) <= 2 * SHORTEST_FLAT_PHASE:
            onset = None  # So few readings cannot show a flat phase by themselves; the type's noise can.
        risen = np.flatnonzero(trace.levels > initial + 5 * np.hypot(noise, initial_doubt) + 0.02 * margin)
        if onset is None and len(risen) and risen[-1] == len(trace) - 1:
            onset = float(trace.ages[risen[0] - 1]) if risen[0] else 0.0
        flat = onset is None
        trace = replace(trace, onset=float(trace.ages.max(initial=0.0)) if onset is None else onset)
    trace, surprises = examine(trace, population.versions, margin)
    return Unit(population, trace, initial, initial_doubt, limit, surprises, flat)
