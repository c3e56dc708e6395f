"""Learn a type's wear model from its units' readings, holding the parameters that are stated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.wear import onsets, pooled, precedents, shocks
from app.models.wear.choice import Choice, choose_shape
from app.models.wear.filtering import stack
from app.models.wear.likelihood import USUAL_SPREAD, Problem, Versions
from app.models.wear.population import Population
from app.models.wear.posterior import DRAWS, draw, even_shares
from app.models.wear.process import column
from app.models.wear.shapes import STRAIGHT, Frame
from app.models.wear.traces import Trace

MOST_LIVES = 100
MOST_POINTS = 2000
MOST_POINTS_A_LIFE = 250
FEW_STEPS = 8
"""With fewer changes than this in all, the shape of the path cannot be checked."""

NEEDS = {
    "auto": ("drift", "diffusion"),
    "wiener": ("drift", "diffusion"),
    "gamma": ("shape_rate", "scale"),
    "shock_gamma": ("shock_rate", "shock_drift", "shock_diffusion", "shape_rate", "scale"),
}
"""The parameters that make each model whole."""


def is_whole(model: str, stated: Mapping[str, float]) -> bool:
    """Whether a forecast needs nothing learned, the noise aside."""
    return set(NEEDS[model]) <= stated.keys()


def bounded(traces: Sequence[Trace]) -> list[Trace]:
    """No more lives and readings than a quick fit can take. The order of the lives should be arbitrary."""
    kept = [trace for trace in traces if len(trace)]
    kept = sorted(kept, key=lambda trace: min(trace.steps, 3), reverse=True)[:MOST_LIVES]
    lengths = np.array([len(trace) for trace in kept])
    most = next(n for n in range(MOST_POINTS_A_LIFE, 0, -5) if np.minimum(lengths, n).sum() <= MOST_POINTS)
    return [trace.thinned(most) for trace in kept]


def learn(
    traces: Sequence[Trace],
    *,
    model: str,
    stated: Mapping[str, float],
    margin: float,
    limit: float | None = None,
    curves: bool = True,
) -> Population:
    """Learn the parameters that are not stated, from traces that `bounded` has passed."""
    useful = [trace for trace in traces if trace.steps]
    steps = sum(trace.steps for trace in useful)
    if is_whole(model, stated) and ("noise" in stated or steps < 3):
        values = {"noise": 0.0, "rate_spread": 0.0, **stated}
        population = Population(_named(model), list(values), np.array([list(values.values())]))
        return _with_initial(population, traces, margin)
    needed = 1 if stated.keys() & {"diffusion", "shape_rate", "scale"} and model != "shock_gamma" else 2
    if steps < needed:
        raise NotEnoughData(
            f"It takes {needed + 1} readings of one unit, at different ages, to learn how it wears."
        )

    known = (
        stated
        if model != "shock_gamma"
        else {k: v for k, v in stated.items() if k in ("noise", "rate_spread")}
    )
    curves = curves and model != "shock_gamma" and not stated.keys() & set(NEEDS[model])
    problem = _straight(useful, known, margin)
    choice = choose_shape(_skewed(problem, model), curves=curves)
    choice, starts = _with_flat_phase(choice) if curves else (choice, np.zeros(0))
    population = _drawn(choice, model, starts)
    if model == "shock_gamma":
        population = _with_shocks(population, choice.problem, stated)
    elif curves and limit is not None and population.trend and not len(starts):
        found = precedents.learn(useful, population.versions.middle(), limit, margin)
        population = replace(population, precedents=found.packed()) if found else population
    placed = [*choice.problem.traces, *(trace for trace in traces if not trace.steps)]
    return _with_initial(replace(population, lives=len(useful), steps=steps), placed, margin)


def _named(model: str) -> str:
    return "wiener" if model == "auto" else model


def _straight(traces: Sequence[Trace], stated: Mapping[str, float], margin: float) -> Problem:
    data = stack(traces, margin)
    origin = float(data.smooth.min())
    top = max(float(data.smooth.max()), origin + float(np.ptp(data.levels)) / 10, origin + 1e-6 * margin)
    return Problem(traces, stated, Frame(origin, top, margin, float(data.ages.max())), STRAIGHT)


def _skewed(problem: Problem, model: str) -> Problem:
    """One unit's few gamma gains tend to lack the rare large ones, so their moments promise too much."""
    data = problem.data
    gains, gaps = (np.diff(each)[data.counts[1:]] for each in (data.levels, data.ages))
    if len(problem.traces) > 1 or problem.stated.get("noise") or gains.min() <= 0:
        return problem
    if "rate" not in problem.unknowns:
        return problem
    if model != "gamma" and (model != "auto" or np.std(gains / gaps) < 0.5 * np.mean(gains / gaps)):
        return problem
    # Readings that never fall can have little noise beside their smallest gain.
    return replace(problem, stated={"noise": float(gains.min()) / 10, **problem.stated}, skewed=True)


def _with_flat_phase(smooth: Choice) -> tuple[Choice, Array]:
    """Start each unit's wear at its own onset, if that explains the readings better than one smooth path."""
    problem = smooth.problem
    delayed = onsets.with_onsets(problem.traces)
    if delayed is not None:
        choice = choose_shape(_straight(delayed, problem.stated, problem.frame.margin), curves=True)
        wearing = sum(trace.onset < trace.ages[-1] for trace in delayed)
        if choice.peak.log_evidence - onsets.PRICE * wearing > smooth.peak.log_evidence:
            return choice, onsets.quantiles(delayed)
    return smooth, np.zeros(0)


def _drawn(choice: Choice, model: str, starts: Array) -> Population:
    """Draw from the chosen posterior, and name the parameters as the model does."""
    problem, frame = choice.problem, choice.problem.frame
    points = draw(problem.log_posterior, choice.peak)
    versions, peak = problem.versions(points), problem.versions(choice.peak.point[None, :])
    gain = versions.process.gain_over(column(1), column(1))
    rate, spread, trend = gain.mean, versions.spread, True
    learned: list[str] = [name for name in ("noise", "rate_spread") if name in problem.unknowns]
    steps = int(problem.data.counts.sum())
    wander = choice.wander
    if "rate" in problem.unknowns:
        if "rate_spread" not in {*problem.stated, *learned}:
            spread = column(USUAL_SPREAD)
        wander = max(wander, 0.7 / steps if len(problem.traces) < 3 or steps < FEW_STEPS else 0.0)
        misfit = peak.filter(problem.data)[1]
        scores = misfit.b / np.sqrt(misfit.a + 1e-300)
        pooled_score = misfit.b.sum() / np.sqrt(misfit.a.sum() + 1e-300)
        # Many readings can show a drift that is smaller than their noise, and is as likely a passing swing.
        spans = [np.ptp(trace.ages) for trace in problem.traces]
        sizeable = peak.process.rate * sum(spans) > peak.noise
        trend = bool((pooled_score > 1.64 and sizeable.all()) or scores.max() > 3.5)
        if not trend and model != "gamma" and not problem.skewed:
            # A lognormal rate cannot be nil, and would forecast a failure that nothing points to.
            scores = pooled_score + ndtri(even_shares(DRAWS, 3)[:, 2:])
            rate, spread = peak.process.rate * scores / np.sqrt(misfit.a.sum() + 1e-300), column(0)
    if model == "gamma" or problem.skewed or (model == "auto" and trend and _jumps_up(problem, peak)):
        variance = gain.variance * _gamma_scatter(problem, peak)
        model, values = "gamma", {"shape_rate": rate**2 / variance, "scale": variance / rate}
    else:
        model, values = _named(model), {"drift": rate, "diffusion": np.sqrt(gain.variance)}
    learned += [name for name in values if name not in problem.stated]
    values |= {"noise": versions.noise, "rate_spread": spread}
    values |= {name: column(value) for name, value in problem.stated.items()}
    return Population(
        model,
        *_table(values),
        learned=learned,
        shape=problem.shape.name,
        curve=points[:, len(problem.unknowns) :],
        frame=(frame.origin, frame.top, frame.margin, frame.period),
        freedom=versions.freedom,
        wander=wander,
        onsets=starts,
        tried=list(choice.errors),
        errors=list(choice.errors.values()),
        trend=trend,
    )


def _gamma_scatter(problem: Problem, versions: Versions) -> float:
    """The variance of a gamma unit at pace 1, over the fitted one, which discounts large jumps."""
    if not np.isfinite(versions.freedom):
        return 1.0
    misfit = versions.filter(problem.data)[1]
    mode, width = misfit.likeliest(versions.spread)
    pace = np.exp(mode)
    return float(np.sum(misfit.squares(pace) / pace**2 + misfit.a * width**2) / misfit.steps.sum())


def _table(values: Mapping[str, Array]) -> tuple[list[str], Array]:
    return list(values), np.concatenate(np.broadcast_arrays(*values.values()), axis=1)


def _jumps_up(problem: Problem, versions: Versions) -> bool:
    """Whether the level never falls, and its gains are skewed as a gamma process's are."""
    data, process = problem.data, versions.process
    gains = np.diff(process.level_warp(data.levels).ravel(), prepend=0.0)[data.counts]
    gaps = np.diff(process.clocks(data.ages)[1].ravel(), prepend=0.0)[data.counts]
    if len(gains) < 2 * FEW_STEPS or np.any(gains < 0) or np.any(gaps <= 0):
        return False
    gains = np.maximum(gains, 1e-3 * gains.mean())
    return pooled.fit_gamma(gains, gaps).log_likelihood > pooled.fit_wiener(gains, gaps).log_likelihood + 3


def _with_shocks(total: Population, problem: Problem, stated: Mapping[str, float]) -> Population:
    """Split the total wear into shocks and fatigue; where that cannot be done, keep the total."""
    rough = {name: float(np.median(total[name])) for name in total.names}
    values, confounded = shocks.learn(problem, stated, rough)
    if values is None:
        return replace(total, confounded=confounded)
    learned = [name for name, draws in values.items() if len(draws) > 1]
    names, table = _table(values)
    return replace(
        total, names=names, values=table, learned=learned, confounded=confounded, wander=0.0, trend=True
    )


def _with_initial(population: Population, traces: Sequence[Trace], margin: float) -> Population:
    """Carry each unit's first level back to age 0 at its own pace."""
    if not traces:
        return population
    middle = population.versions.middle()
    data = stack(traces, margin)
    pace = np.exp(middle.filter(data)[1].likeliest(middle.spread)[0])
    process, owner = middle.process, data.owner
    gain = process.gain(np.zeros(1), data.ages)
    back = process.level_warp.inverse(process.level_warp(data.levels) - pace[:, owner] * gain.mean)[0]
    drifted = (gain.variance + (0.1 * gain.mean) ** 2)[0] / process.level_warp.slope(data.smooth)[0] ** 2
    noise = float(middle.noise[0, 0]) ** 2
    # The first few readings are averaged, for as long as their noise outweighs the wear.
    near = drifted <= drifted[data.starts][owner] + noise / 10
    starts = data.totals(back * near) / data.totals(near)
    doubt = drifted[data.starts] + noise / data.totals(near) + (1e-7 * margin) ** 2
    weights = 1 / (doubt + np.median(doubt))
    centre = float(np.average(starts, weights=weights))
    between = max(float(np.average((starts - centre) ** 2 - doubt, weights=weights)), 0.0)
    unsure = float(np.sum(weights**2 * (doubt + between)) / weights.sum() ** 2)
    return replace(population, initial=(centre, float(np.sqrt(between + unsure))))
