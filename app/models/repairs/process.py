"""A failure process with known parameters: where a unit stands in it, and the failures to expect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array, Reliability
from app.models.repairs.histories import History, Model, cut, virtual_ages
from app.models.repairs.uncertainty import Draws

COUNTLESS = 1e100
"""Stands for more failures than floating point can count."""

_PATHS = 512
_SIMULATED_FAILURES = 60


@dataclass(frozen=True)
class PowerLaw:
    """The cumulative hazard H(t) = (t / scale)^shape."""

    shape: float
    scale: float

    def __call__(self, ages: Array) -> Array:
        return (ages / self.scale) ** self.shape


@dataclass(frozen=True)
class State:
    """Where a unit stands: its hazard is `multiplier`·h(`carried` + `gained`)."""

    carried: float = 0.0
    """The age that its overhauls have left."""
    gained: float = 0.0
    """The age added since the last one, less what repairs removed."""
    multiplier: float = 1.0
    running: float = 0.0
    """The running time since its last overhaul, or since new."""


@dataclass(frozen=True)
class Process:
    """The hazard of a new unit, and what repairs and overhauls do to it. Kijima models need a power law."""

    hazard: Callable[[Array], Array]
    """Cumulative, of arrays of any shape."""
    model: Model = "minimal"
    age_removed: float = 0.0
    age_factor: float = 0.0
    hazard_factor: float = 1.0

    @property
    def overhauls_renew(self) -> bool:
        """Whether an overhaul leaves it as good as new."""
        return self.age_factor == 0 and self.hazard_factor == 1

    def worsened(self, overhauls: np.ndarray | float) -> Array:
        """The hazard factor compounded over so many overhauls."""
        return np.exp(np.clip(overhauls * np.log(self.hazard_factor), -200, 200))

    def state(self, history: History) -> State:
        """The state at the end of a history."""
        if not history.overhauls and self.model == "minimal":
            return State(gained=history.end, running=history.end)
        shares = np.array([[self.age_removed]]), np.array([[self.age_factor]])
        carried, gained, overhauls = _standing(history, self.model, *shares)
        multiplier = float(self.worsened(overhauls))
        return State(
            carried.item(), gained.item(), multiplier, history.end - max(history.overhauls, default=0)
        )

    def accumulated(self, start: Array | float, length: Array | float, multiplier: Array | float) -> Array:
        """B·(H(start + length) − H(start)): the failures expected under minimal repair."""
        with np.errstate(all="ignore"):
            first, last = np.asarray(start, dtype=float), np.asarray(start + length, dtype=float)
            return np.maximum(np.fmin(multiplier * (self.hazard(last) - self.hazard(first)), COUNTLESS), 0)

    def compensator(self, histories: Sequence[History]) -> float:
        """The failure rate summed over the time watched: the failures that these histories should show."""
        segments = cut(histories)
        shares = np.array([[self.age_removed]]), np.array([[self.age_factor]])
        carried, gained = virtual_ages(segments, self.model, *shares)
        lengths, multipliers = segments.end - segments.start, self.worsened(segments.overhauls_before)
        return float(self.accumulated((carried + gained)[0], lengths, multipliers)[segments.watched].sum())

    def reliability(self, state: State) -> Reliability:
        """The chance of no further failure."""
        age = state.carried + state.gained
        return lambda ahead: np.exp(-np.where(ahead > 0, self.accumulated(age, ahead, state.multiplier), 0))

    def failures_by_cycle(self, state: State, lengths: Array, cycles: Array) -> Array:
        """The failures expected in each cycle (rows) when overhauled after each of `lengths` (columns).

        Each column runs for its number of `cycles`, and is 0 from there on.
        """
        order = np.arange(int(cycles.max()))[:, None]
        multipliers = state.multiplier * self.worsened(order)
        if self.model == "minimal" or self.age_removed == 0:
            carried = state.carried + self.age_factor * (state.gained + order * lengths)
            starts = np.where(order == 0, state.carried + state.gained, carried)
            return self.accumulated(starts, lengths, multipliers) * (order < cycles)
        failures = np.zeros((len(order), len(lengths)))
        carried = np.full((len(lengths), _PATHS), float(state.carried))
        random = np.random.default_rng(0)
        for cycle, multiplier in enumerate(multipliers[:, 0]):
            going = cycle < cycles
            gained = np.full_like(carried[going], 0 if cycle else state.gained)
            failures[cycle, going] = self._simulate(
                carried[going], gained, multiplier, lengths[going], random
            )
            carried[going] += self.age_factor * gained
        return failures

    def expected_failures(self, state: State, ahead: Array) -> Array:
        """The failures expected by each time ahead, if it is only ever repaired."""
        return self.failures_by_cycle(state, ahead, np.ones(len(ahead)))[0]

    def _simulate(
        self, carried: Array, gained: Array, multiplier: float, lengths: Array, random: np.random.Generator
    ) -> Array:
        """Mean failures in one cycle, leaving the age gained on each path in `gained`.

        All lengths share their random numbers, and hazard is summed in place of counting failures, so that
        the result is smooth in the length and has little noise.
        """
        assert isinstance(self.hazard, PowerLaw)
        shape, scale = self.hazard.shape, self.hazard.scale
        carried, age = carried.ravel(), gained.reshape(-1)
        left, total = np.repeat(lengths.astype(float), _PATHS), np.zeros(gained.size)
        live, halfway = np.arange(gained.size), left
        shocks = random.permuted(
            np.tile(-np.log((np.arange(_PATHS) + 0.5) / _PATHS), (_SIMULATED_FAILURES, 1)), axis=1
        )
        with np.errstate(all="ignore"):
            for step, shock in enumerate(shocks):
                if not len(live):
                    break
                if step == _SIMULATED_FAILURES // 2:
                    halfway = left.copy()
                start = carried[live] + age[live]
                wait = scale * (self.hazard(start) + shock[live % _PATHS] / multiplier) ** (1 / shape) - start
                fails = wait < left[live]
                run = np.where(fails, np.maximum(wait, 0), left[live])
                total[live] += self.accumulated(start, run, multiplier)
                removed = self.age_removed * fails * (run if self.model == "kijima_1" else age[live] + run)
                age[live] += run - removed
                left[live] -= run
                live = live[fails]
            # Paths still going follow the power of time that their count has been growing by.
            whole = np.repeat(lengths, _PATHS)[live]
            elapsed, before = whole - left[live], whole - halfway[live]
            if len(live):
                power = np.log(2) / np.log(elapsed / before).mean()
                total[live] = np.fmin(total[live] * (whole / elapsed) ** power, COUNTLESS)
                age[live] *= np.fmin(whole / elapsed, COUNTLESS) ** np.fmax(
                    (power - 1) / max(shape - 1, 0.1), 0
                )
        return total.reshape(gained.shape).mean(axis=1)


def predictive(draws: Draws, model: Model, history: History) -> Reliability:
    """The chance of no further failure, averaged over the parameters: Σ weight·(1 + ΔH / n)^(−n)."""
    values = draws.values
    carried, gained, overhauls = _standing(history, model, values["age_removed"], values["age_factor"])
    age, shape = carried + gained, values["shape"]
    log_rate = overhauls * np.log(values["hazard_factor"]) - shape * np.log(values["scale"])

    def reliability(ahead: Array) -> Array:
        with np.errstate(all="ignore"):
            share = -np.expm1(-shape * np.log1p(ahead / age))
            hazard = np.where(ahead > 0, np.exp(log_rate + shape * np.log(age + ahead) + np.log(share)), 0)
            if draws.count:
                hazard = draws.count * np.log1p(hazard / draws.count)
        return np.clip(1 + draws.weights @ np.expm1(-hazard), 0, 1)

    return reliability


def _standing(
    history: History, model: Model, age_removed: Array, age_factor: Array
) -> tuple[Array, Array, float]:
    """The age carried and gained at the end of a history, as columns, and how many overhauls it has had."""
    # One more segment is added, which starts where the history ends.
    segments = cut([replace(history, entry=history.end, end=2 * history.end or 1.0)])
    carried, gained = virtual_ages(segments, model, age_removed, age_factor)
    return carried[:, -1:], gained[:, -1:], float(segments.overhauls_before[-1])
