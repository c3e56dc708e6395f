"""Which family of curves the process gets, and what it forecasts for lives that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array
from app.models.wear.constants import (
    CLEAR_EVIDENCE,
    CLEAR_OF_NOISE,
    CUTS,
    FAR,
    FEW_STEPS,
    FLAT_PHASE,
    NEGLIGIBLE,
)
from app.models.wear.filtering import stack
from app.models.wear.likelihood import Problem
from app.models.wear.posterior import Peak, climb
from app.models.wear.progress import age_at_level, has_ended
from app.models.wear.shapes import CURVES, DELAYED
from app.models.wear.traces import Trace

FOLDS = 3
MOST_LIVES_TRIED = 24
SCORES = np.array([-1.645, 0.0, 1.645])
"""The normal scores of the quantiles that are judged: 5, 50 and 95%."""


@dataclass(frozen=True)
class Trial:
    """A life's reading, from which to forecast the time until it reached a level."""

    life: int
    last: int
    goal: float
    age: float
    end: float


def trials_of(traces: Sequence[Trace], limit: float) -> list[Trial]:
    """Some lives, ended ones first, at each of the CUTS. The goal is the limit, or the highest level seen."""
    trials: list[Trial] = []
    ended = [has_ended(trace, limit) for trace in traces if traces[1:]]
    for life in sorted(range(len(ended)), key=lambda life: not ended[life])[:MOST_LIVES_TRIED]:
        trace = traces[life]
        goal = limit if ended[life] else min(float(trace.smooth[-1]), limit)
        if trace.ages[0] < (end := age_at_level(trace, goal)) and not trace.free[1:].any():
            lasts = np.unique(np.searchsorted(np.round(trace.ages / end, 9), CUTS, side="right") - 1)
            trials += [Trial(life, last, goal, trace.ages[last], end) for last in lasts[lasts >= 0].tolist()]
    return trials


@dataclass(frozen=True)
class Choice:
    """A family's fit."""

    problem: Problem
    peak: Peak
    held_out: Array
    """For each trial, the log quantiles of the time left."""
    errors: dict[str, float]
    """The mean held-out error of each family that was tried, as a share of life."""


def choose_shape(straight: Problem, trials: Sequence[Trial], *, curves: bool) -> Choice:
    """The family with the most evidence, if that is clear and it beats a line on held-out lives."""
    line = climb(straight.log_posterior, straight.start())
    # The less of the way has been seen, the more a false curve would be magnified.
    fits, needed = [(straight, line)], CLEAR_EVIDENCE + 2 * max(np.log(FAR / straight.frame.seen), 0.0)
    for problem in _rivals(straight) if curves else ():
        peak = climb(problem.log_posterior, np.append(line.point, np.zeros(len(problem.shape.prior))))
        if peak.log_evidence - line.log_evidence > needed * _dispersion(problem, peak):
            fits.append((problem, peak))
    fits = [fits[0], *sorted(fits[1:], key=lambda fit: -fit[1].log_evidence)[:1]]
    if not trials or "rate" not in straight.unknowns:
        return Choice(*fits[-1], np.zeros((0, len(SCORES))), {})
    held_out = [_held_out(*fit, trials) for fit in fits]
    ages, ends = np.array([(trial.age, trial.end) for trial in trials]).T
    errors = [float(np.minimum(np.abs((ages + np.exp(own[:, 1])) / ends - 1), 1).mean()) for own in held_out]
    best = int(np.argmin(errors))
    named = {fit[0].shape.name: error for fit, error in zip(fits, errors, strict=True)}
    return Choice(*fits[best], held_out[best], named)


def _rivals(straight: Problem) -> list[Problem]:
    """The families that there are readings enough to try. An onset needs a flat phase, and wear after it."""
    data = straight.data
    # The scatter of one change, from how it differs from the next, which a steady rise does not affect.
    bends = np.abs(np.diff(np.diff(data.levels)[data.counts[1:]], prepend=0.0))
    scatter = 1.4826 * float(np.median(bends)) / 3**0.5
    frame = replace(straight.frame, quiet=CLEAR_OF_NOISE * scatter + NEGLIGIBLE * data.margin)
    changes = data.past_onset(frame.quiet)[data.counts]
    shapes = [shape for shape in CURVES if len(changes) >= FEW_STEPS / 2 * len(shape.prior)]
    if np.sum(changes < 0) >= max(FEW_STEPS / 2, FLAT_PHASE * len(changes)) and changes.max() > 0:
        shapes.append(DELAYED)
    return [replace(straight, frame=frame, shape=shape) for shape in shapes]


def _dispersion(problem: Problem, peak: Peak) -> float:
    """(kurtosis − 1) / 2 of the innovations: how far heavy tails inflate a normal likelihood's evidence."""
    draws, data = problem.draws(peak.point[None, :]), problem.data
    filtered, misfit = draws.filter(data)
    effect = np.exp(misfit.likeliest(draws.spread)[0])[:, data.owner]
    squares = ((filtered.seen - effect * filtered.expected) ** 2 / filtered.variance)[0, data.counts] + 1e-100
    return max(float(np.mean(squares**2) / np.mean(squares) ** 2 - 1) / 2, 1.0)


def _held_out(problem: Problem, peak: Peak, trials: Sequence[Trial]) -> Array:
    """Refit without each fold of lives. On the warped clock the passage time is close to lognormal."""
    # With few lives each is a fold, or the order of their names would decide the outcome.
    count = FOLDS if len(problem.traces) > 2 * FOLDS else len(problem.traces)
    found, folds = np.empty((len(trials), len(SCORES))), np.array([trial.life % count for trial in trials])
    for fold in np.unique(folds):
        rest = replace(problem, traces=[each for at, each in enumerate(problem.traces) if at % count != fold])
        draws = rest.draws(climb(rest.log_posterior, peak.point, steps=4).point[None, :])
        own, process = [trials[at] for at in np.flatnonzero(folds == fold).tolist()], draws.process
        data = stack([problem.traces[trial.life].until(trial.last) for trial in own], problem.frame.margin)
        filtered, misfit = draws.filter(data)
        mode, width = misfit.likeliest(draws.spread)
        level, variance = filtered.level(np.exp(mode), data.ends)
        room = process.level_warp(np.array([trial.goal for trial in own])) - level
        room, rate = np.maximum(room, np.sqrt(variance) + 1e-9 * data.margin), np.exp(mode) * process.rate
        diffusion = np.log1p(process.roughness(np.exp(mode) * room) ** 2)
        spread = np.sqrt(diffusion + width**2 + variance / room**2)
        worn, ages = room / rate * np.exp(SCORES[:, None] * spread - diffusion / 2), data.ages[data.ends]
        left = [process.age_warp.inverse(process.age_warp(ages) + each[None, :])[0] - ages for each in worn]
        found[folds == fold] = np.log(np.maximum(left, 1e-9 * problem.frame.period)).T
    return found
