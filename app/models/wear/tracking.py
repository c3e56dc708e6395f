"""One unit's state: its type's model, updated by its own readings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from app.models.forecast import Array
from app.models.wear import retiming
from app.models.wear.anomalies import Anomalies, examine
from app.models.wear.constants import FUTURE_SPREAD, NEGLIGIBLE, REACH, ROUGHEST, STRAY_SPREAD
from app.models.wear.filtering import Filtered, stack
from app.models.wear.outlook import FEW, Outlook
from app.models.wear.population import Population
from app.models.wear.posterior import even_shares
from app.models.wear.process import Process, column
from app.models.wear.progress import Progress, progress_of
from app.models.wear.random_effect import Misfit
from app.models.wear.stacking import trust
from app.models.wear.traces import Trace

PARTICLES = 512
_STRETCH = 1.5
"""Random effects are drawn this much wider than their posterior and weighted back, to fill its tails."""


@dataclass(frozen=True)
class Speed:
    """How fast its attributes make a unit age: so far, from now on, and the standard error of the log."""

    past: float = 1.0
    future: float = 1.0
    error: float = 0.0


@dataclass(frozen=True)
class Unit:
    """What is known of one unit. Levels rise towards `limit`, and its trace is by standard age."""

    population: Population
    trace: Trace
    """Its readings, perhaps none, less one that awaits confirmation."""
    progress: Progress
    initial: float
    """The level of a new unit of its type."""
    initial_error: float
    limit: float
    anomalies: Anomalies
    speed: Speed

    def outlook(self, age: float, damage: Callable[[Array], Array] | None = None) -> Outlook:
        """Its future from this age. `damage` gives the quantiles of what was added since its last reading."""
        found = retiming.at_speeds(self._forecast, self.speed.past, self.speed.future)
        if damage:
            found = found if len(found.weights) > 1 else self._of_process(PARTICLES)
            found = replace(found, damage=column(damage(even_shares(len(found.weights), 6)[:, 3])))
        return replace(found, age=age)

    def trend(self, age: float) -> Outlook:
        """Its future by the process alone: where the readings point, with no allowance for the unseen."""
        return replace(retiming.at_speeds(self._process, self.speed.past, self.speed.future), age=age)

    def like_new(self) -> Outlook:
        """A unit that starts and wears as this one does, and whose end is as much in doubt.

        While few lives have ended, the far tail of the forecast is ignorance of the type. Priced in full, it
        would have every unit replaced young, and nothing would ever be learned. That risk is run once for
        the type, not once a life, so it is cut to one unit's own scatter, and let in as ended lives back it.
        """
        if not (self.population.combined and self._quantiles):
            found = self._forecast if self._count(noisy=False) > 1 else self._of_process(1)
        else:
            (outlook, logs), scores = self._quantiles, retiming.SCORES
            rough = outlook.process.roughness(np.maximum(outlook.room, 1e-6 * outlook.margin))
            scatter = min(np.hypot(FUTURE_SPREAD, np.median(rough)), ROUGHEST)
            cut = np.maximum(logs[len(logs) // 2] + scatter * scores - logs, 0.0) * (scores < 0)
            logs = logs + cut * (1 - trust(self.ended_lives))
            found = retiming.retimed(outlook, logs, self.progress.start, self._onset)
        level = found.process.level_warp(np.full(found.level.shape, self.progress.start))
        new = replace(found, level=level, since=0.0, age=0.0, initial=self.progress.start)
        return retiming.at_speeds(new, self.speed.future, self.speed.future)

    def successor(self, speed: Speed) -> "Unit":
        """A new unit of its type."""
        unread = replace(self.trace.only(np.arange(0)), name="successor")
        return track(self.population, unread, self.initial, self.initial_error, self.limit, speed=speed)

    @property
    def reach(self) -> float:
        """How far ahead the readings can speak to. A stated rate speaks to any time."""
        if not {"drift", "shape_rate", "scale"} & set(self.population.learned):
            return np.inf
        return REACH * max(self.population.frame[3], self.progress.age) / self.speed.future

    @property
    def end_unseen(self) -> bool:
        """Whether the forecast must allow for wear-out that no other unit has shown yet."""
        return self.population.combined and not self.ended_lives

    @cached_property
    def ended_lives(self) -> int:
        """How many other lives of its type have shown their end."""
        return self.population.forecasters(self.limit).ended(self.trace.name)

    @property
    def _onset(self) -> float:
        """The last age at which it was flat; infinite if it still is."""
        quiet = self.population.draws.process.quiet
        if (at := self.trace.onset(quiet)) == len(self.trace) and quiet:
            return np.inf
        return float(self.trace.ages[at - 1]) if at else 0.0

    @property
    def weights(self) -> dict[str, float]:
        """Of each forecaster that has a say."""
        names = ("process", "regression", "bathtub" if self.end_unseen else "lifetime")
        return {name: weight for name, weight in zip(names, self._weights.tolist(), strict=False) if weight}

    @property
    def _weights(self) -> Array:
        if not self.population.combined:
            return np.array([1.0, 0.0, 0.0, 1.0])
        return self.population.forecasters(self.limit).weights(self.trace.name, self.population.stacked)

    @cached_property
    def levels(self) -> Array:
        """The filtered level at each point of its trace."""
        draws = self.population.draws
        if not len(self.trace) or not draws.noise.any():
            return self.trace.levels
        filtered, misfit = self._filtered
        effect = np.exp(misfit.likeliest(self._spread)[0])
        return np.median(draws.process.level_warp.inverse(filtered.level(effect, slice(None))[0]), axis=0)

    @property
    def level_error(self) -> float:
        """The standard deviation of the filtered level at its last reading."""
        if len(self.trace) < 2:
            return self.progress.noise
        filtered = self._filtered[0]
        return float(
            np.median(np.sqrt(filtered.level(column(1), slice(-1, None))[1]) / filtered.slope[:, -1:])
        )

    @cached_property
    def effect(self) -> Array:
        """The 2.5, 50 and 97.5% quantiles of its rate, as a multiple of its type's."""
        _, effect, weights = self._particles
        order = np.argsort(effect[:, 0])
        shares = np.cumsum(weights[order]) - weights[order] / 2
        return self.speed.past * np.interp([0.025, 0.5, 0.975], shares, effect[order, 0])

    @cached_property
    def _forecast(self) -> Outlook:
        """From its last reading, by standard age."""
        if self._quantiles is None:
            return self._process
        return retiming.retimed(*self._quantiles, self.progress.start, self._onset)

    @cached_property
    def _quantiles(self) -> tuple[Outlook, Array] | None:
        """The process, and the forecast's log quantiles; None where the process is the forecast."""
        at_limit = len(self.trace) and self.levels[-1] >= self.limit
        if at_limit or not (self.population.combined or self.speed.error):
            return None
        scores, weights = retiming.SCORES, self._weights
        logs = self._process.log_quantiles(scores)
        if self.population.combined:
            levels = np.append(self.progress.levels[:-1], self.levels[-1:])
            life = replace(self.progress, levels=levels)
            mean = weights[:3] @ self.population.forecasters(self.limit).log_quantiles(life, logs, scores)
            # The weights were earned on lives that kept to their type's course. This one may have left it.
            logs = mean if self.anomalies.changed_at is None else np.minimum(mean, logs)
        middle = logs[len(logs) // 2]
        logs = middle + np.sign(scores) * np.hypot(weights[3] * (logs - middle), self.speed.error * scores)
        return self._process.thinned(FEW), np.clip(logs, middle - 12, middle + 12)

    @cached_property
    def _process(self) -> Outlook:
        return self._of_process(self._count(noisy=bool(len(self.trace))))

    def _of_process(self, count: int) -> Outlook:
        process, effect, weights = self._particles if count > 1 else self._with_effects(1)
        scores, age = ndtri(even_shares(count, 6)[:, [1]]), self.progress.age
        if len(self.trace):
            filtered, misfit = self._filtered
            mean, variance = filtered.level(effect.reshape(-1, len(misfit.a)).T, slice(-1, None))
            level = column(mean.T) + np.sqrt(variance[np.arange(count) % len(misfit.a)]) * scores
        else:
            error = min(self.initial_error, 0.2 * (self.limit - self.initial))
            level = process.level_warp(self.initial + error * scores)
        return Outlook(
            process, level, weights, age, age, self.initial, self.limit, len(self.population.values) > 1
        )

    @cached_property
    def _spread(self) -> Array:
        """A unit whose rate has changed is no longer held to its type."""
        spread = self.population.draws.spread
        return np.hypot(spread, STRAY_SPREAD) if self.anomalies.changed_at is not None else spread

    @cached_property
    def _filtered(self) -> tuple[Filtered, Misfit]:
        return self.population.draws.filter(stack([self.trace], self.limit - self.initial))

    def _count(self, *, noisy: bool) -> int:
        unsure = (
            len(self.population.values) > 1
            or self._spread.any()
            or (self.initial_error and not len(self.trace))
        )
        return PARTICLES if unsure or (noisy and self.population.draws.noise.any()) else 1

    @cached_property
    def _particles(self) -> tuple[Process, Array, Array]:
        return self._with_effects(PARTICLES)

    def _with_effects(self, count: int) -> tuple[Process, Array, Array]:
        """Draws of its own process in order of their random effect, that effect, and their weights."""
        population, shares = self.population, even_shares(count, 6)
        draws, effect, weights = len(population.values), np.ones((count, 1)), np.ones(count)
        # A gamma unit's effect goes into whichever of its parameters is not stated; by default the scale.
        scaled = "scale" in population.learned or "shape_rate" not in population.learned
        if self._spread.any():
            scores = _STRETCH * ndtri(shares[:, 0])
            weights = np.exp(-(scores**2) * (1 - _STRETCH**-2) / 2)
            misfit = self._filtered[1] if len(self.trace) else Misfit(*np.zeros((3, draws, 1)))
            spread, wanted = np.maximum(self._spread, 1e-6), ndtr(scores).reshape(-1, draws).T
            effect = column(
                misfit.quantiles(spread, wanted, of_gamma_scale=scaled and population.model == "gamma").T
            )
        process = population.draws.process.take(np.arange(count) % draws)
        future = effect * np.exp(population.wander * ndtri(shares[:, [4]]))
        scale, shape_rate = (
            process.scale * (future if scaled else 1),
            process.shape_rate * (1 if scaled else future),
        )
        process = replace(process, drift=process.drift * future, scale=scale, shape_rate=shape_rate)
        return process, effect, weights / weights.sum()


def track(
    population: Population,
    trace: Trace,
    initial: float,
    initial_error: float,
    limit: float,
    *,
    anchor: bool = True,
    confirmed: bool = False,
    speed: Speed = Speed(),
) -> Unit:
    """Place a unit in its type. With `anchor`, its path is known to have started from `initial` at age 0."""
    margin, typical = limit - initial, population.draws.middle
    trace = replace(trace, ages=trace.ages * speed.past)
    progress = Progress(trace, np.zeros(0), initial, 0.0, float(typical.noise[0, 0]))
    if len(trace):
        # Its own level when new is that of its first readings, shrunk towards its type's.
        (own,) = progress_of([trace], typical, margin)
        start = initial + (own.start - initial) * initial_error**2 / (initial_error**2 + own.start_variance)
        progress = replace(own, start=start if start < limit - NEGLIGIBLE * margin else initial)
    trace = trace.anchored(initial, initial_error**2, margin) if anchor else trace
    examined, anomalies = examine(trace, typical, margin, confirmed=confirmed)
    if len(trace) and (trace is not progress.trace or anomalies.unconfirmed):
        (own,) = progress_of([trace.until(len(examined) - 1)], typical, margin)
        progress = replace(own, start=progress.start)
    return Unit(population, examined, progress, initial, initial_error, limit, anomalies, speed)
