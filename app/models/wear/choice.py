"""Which shape of path forecasts a type's history best, judged on readings that the fit has not seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.models.forecast import Array
from app.models.wear.filtering import stack
from app.models.wear.likelihood import USUAL_SPREAD, Problem
from app.models.wear.posterior import Peak, climb
from app.models.wear.process import column
from app.models.wear.shapes import CURVES
from app.models.wear.traces import Trace

FEWEST_STEPS = 4
CLEAR_EVIDENCE = 2.5
"""The log Bayes factor over a straight line that a curve needs to be tried, so that chance picks none."""
CUTS = (0.3, 0.5, 0.7)
FOLDS = 3
EARLY = 0.3
"""Below this share of the way to the limit, a curve needs more evidence."""
NEARLY_WORN = 0.9
"""A unit that has come this share of the way has shown the end of the path."""
MOST_TEMPERING = 4
"""More lives make a shape surer of the part seen, but hardly of the rest, so their evidence is divided."""
CLEAR_GAIN = 0.8
"""A curve must beat the straight line out of sample: by this factor, where little has been seen."""
IMMATERIAL = 0.005
"""A difference in error, as a share of life, that is too small to choose a shape by."""


@dataclass(frozen=True)
class Choice:
    """The shape chosen, and how the shapes did."""

    problem: Problem
    peak: Peak
    errors: dict[str, float]
    """The mean out-of-sample error of each shape that was tried, as a share of life."""
    wander: float
    """The spread of a unit's later log rate about its forecast, beyond what the model allows."""


def choose_shape(straight: Problem, *, curves: bool) -> Choice:
    """Fit the shapes, drop the curves that the likelihood does not support, and cross-validate the rest."""
    line = climb(straight.log_posterior, straight.start())
    steps, lives = int(straight.data.counts.sum()), len(straight.traces)
    if steps < FEWEST_STEPS or "rate" not in straight.unknowns:
        return Choice(straight, line, {}, 0.0)
    fits, support = [(straight, line)], [0.0]
    for shape in CURVES if curves else ():
        if steps >= FEWEST_STEPS + 3 * (len(shape.prior) - 2):
            problem = replace(straight, shape=shape)
            peak = climb(problem.log_posterior, np.append(line.point, np.zeros(len(shape.prior))))
            fits.append((problem, peak))
            support.append((peak.log_evidence - line.log_evidence) / _dispersion(problem, peak))
    # With few lives the far end of the path is unseen, and to miss a curve costs more than to try one.
    needed = CLEAR_EVIDENCE if lives >= FOLDS else CLEAR_EVIDENCE / 2
    # The less of the way has been seen, the more a false curve would be magnified.
    needed += 2 * max(np.log(EARLY / straight.frame.seen), 0.0)
    choice = _most_accurate([fits[0], *(fit for fit, own in zip(fits, support, strict=True) if own > needed)])
    frame, data = straight.frame, straight.data
    if np.sum(data.smooth[data.ends] > frame.origin + NEARLY_WORN * frame.margin) >= FOLDS:
        return choice
    # The end of the path is unseen, so shapes that agree on its start and then part widen the forecast.
    weights = np.exp((np.array(support) - max(support)) / min(lives, MOST_TEMPERING))
    weights[1:] /= len(CURVES)
    apart = np.log([_time_left(*fit) / _time_left(choice.problem, choice.peak) for fit in fits])
    doubt = np.sqrt(np.average(np.clip(apart, -1, 1) ** 2, weights=weights))
    return replace(choice, wander=max(choice.wander, float(doubt)))


def _time_left(problem: Problem, peak: Peak) -> float:
    """From where the typical unit was last read to the limit."""
    process, frame, data = problem.versions(peak.point[None, :]).process, problem.frame, problem.data
    level, age = np.median(data.smooth[data.ends]), column(max(np.median(data.ages[data.ends]), 0.0))
    limit = max(frame.origin + frame.margin, level + frame.margin / 10)
    room = np.diff(process.level_warp(np.array([level, limit])))
    end = process.age_at(column(room) + process.gain(column(0), age).mean)
    return float((end - age)[0, 0]) + 1e-9 * frame.period


def _most_accurate(fits: list[tuple[Problem, Peak]]) -> Choice:
    trials = [_cross_validate(problem, peak) for problem, peak in fits]
    if not len(trials[0]):
        return Choice(*fits[0], {}, 0.0)
    errors = np.array([trial[:, 0] for trial in trials])
    means = errors.mean(axis=1)
    # Shapes within two standard errors of the best cannot be ranked by it; the likelihood decides among them.
    lives = max(errors.shape[1] / len(CUTS), 1.0)
    doubt = 2 * np.std(errors - errors[np.argmin(means)], axis=1) / np.sqrt(lives)
    close = means <= means.min() + np.maximum(doubt, IMMATERIAL)
    extrapolates = len(fits[0][0].traces) < FOLDS or fits[0][0].frame.seen < EARLY
    clear = np.flatnonzero(close & (means < (CLEAR_GAIN if extrapolates else 1.0) * means[0]))
    best = max(clear.tolist(), key=lambda at: fits[at][1].log_evidence, default=0)
    scores = {problem.shape.name: float(mean) for (problem, _), mean in zip(fits, means, strict=True)}
    return Choice(*fits[best], scores, _wander(trials[best]))


def _dispersion(problem: Problem, peak: Peak) -> float:
    """(kurtosis − 1) / 2 of the surprises: by how much heavy tails inflate a normal likelihood's evidence."""
    versions, data = problem.versions(peak.point[None, :]), problem.data
    filtered, misfit = versions.filter(data)
    pace = np.exp(misfit.likeliest(versions.spread)[0])[:, data.owner]
    squares = ((filtered.seen - pace * filtered.expected) ** 2 / filtered.variance)[0, data.counts] + 1e-100
    return max(float(np.mean(squares**2) / np.mean(squares) ** 2 - 1) / 2, 1.0)


def _folds(traces: Sequence[Trace]) -> Iterator[tuple[list[Trace], list[tuple[Trace, int]]]]:
    """What to learn from, and each (trace, last reading seen) to forecast. Whole units, if enough."""

    def cut(trace: Trace, shares: Sequence[float]) -> list[tuple[Trace, int]]:
        start = max(trace.ages[0], trace.onset)
        places = np.round((trace.ages - start) / max(trace.ages[-1] - start, 1e-300), 9)
        lasts = np.unique(np.searchsorted(places, shares, side="right") - 1)
        return [
            (trace, int(at)) for at in lasts if at >= 0 and places[at] >= 0 and not trace.free[at + 1 :].any()
        ]

    wearing = [trace.ages[-1] > trace.onset for trace in traces]
    if sum(wearing) >= FOLDS:
        folds = np.where(wearing, np.cumsum(wearing) % FOLDS, -1)
        for fold in range(FOLDS):
            held = [trace for trace, own in zip(traces, folds, strict=True) if own == fold]
            kept = [trace for trace, own in zip(traces, folds, strict=True) if own != fold]
            yield kept, [pair for trace in held for pair in cut(trace, CUTS)]
        return
    for share in (0.55, 0.7, 0.85):
        pairs = [
            pair
            for trace, wears in zip(traces, wearing, strict=True)
            if wears
            for pair in cut(trace, [share])
        ]
        kept = [next((held.until(at) for held, at in pairs if held is trace), trace) for trace in traces]
        if sum(trace.steps for trace in kept) >= 3:
            yield kept, pairs


def _cross_validate(problem: Problem, peak: Peak) -> Array:
    """A row for each forecast: its error, then its miss, variance and mean gain on the warped scale."""
    rows = [np.empty((0, 4))]
    for kept, pairs in _folds(problem.traces):
        if pairs:
            fold = replace(problem, traces=kept)
            point = climb(fold.log_posterior, peak.point, steps=4).point
            rows.append(_forecast_errors(fold, point, pairs))
    return np.nan_to_num(np.concatenate(rows), nan=1.0)


def _forecast_errors(problem: Problem, point: Array, pairs: list[tuple[Trace, int]]) -> Array:
    """Forecast each trace's end. The error is the smaller miss, as a share, in time or in level."""
    versions, margin = problem.versions(point[None, :]), problem.frame.margin
    process = versions.process
    seen = stack([trace.until(last) for trace, last in pairs], margin)
    whole = stack([trace for trace, _ in pairs], margin)
    filtered, misfit = versions.filter(seen)
    mode, width = misfit.likeliest(versions.spread if versions.spread.any() else column(USUAL_SPREAD))
    pace = np.exp(mode)
    level, doubt = filtered.level(pace, seen.ends)
    now, end, reached = seen.ages[seen.ends], whole.ages[whole.ends], whole.smooth[whole.ends]
    gain, target = process.gain(now, end), process.level_warp(reached)
    worn = process.age_warp(now) + np.maximum(target - level, 0.0) / (pace * process.rate)
    in_time = np.abs(process.age_warp.inverse(worn) - end) / end
    rise = np.maximum(reached - whole.smooth[whole.starts], 1e-6 * margin)
    in_level = np.abs(process.level_warp.inverse(level + pace * gain.mean) - reached) / rise
    noise = (versions.noise * process.level_warp.slope(reached)) ** 2
    variance = (gain.variance + doubt + noise) * misfit.roughness(pace) + (width * pace * gain.mean) ** 2
    error = np.minimum(np.minimum(in_time, in_level), 1.0)
    return np.concatenate([error, target - level - pace * gain.mean, variance, pace * gain.mean]).T


def _wander(trial: Array) -> float:
    """The extra spread of the future rate that best explains the misses; 0 unless clearly called for."""
    _, miss, variance, gain = trial.T
    options = np.append(0.0, np.geomspace(0.02, 0.8, 25))
    widened = variance + (options[:, None] * gain) ** 2 + 1e-300
    # Student's t, so that one wild miss does not widen every forecast. One life's cuts count as one.
    fit = -np.sum(np.log(widened / widened[0]) / 2 + 4.5 * np.log1p(miss**2 / widened / 8), axis=1) / len(
        CUTS
    )
    return float(options[np.argmax(fit)]) if fit.max() > fit[0] + 1.0 else 0.0
