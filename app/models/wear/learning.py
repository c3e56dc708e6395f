"""Learn a type's wear model from its units' readings, holding the parameters that are stated."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np
from scipy.special import ndtri

from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.wear import pooled, shocks
from app.models.wear.choice import Choice, choose_shape, trials_of
from app.models.wear.constants import CLEAR_EVIDENCE, FEW_STEPS, RATE_SPREAD, RATE_WANDER, TREND
from app.models.wear.filtering import stack
from app.models.wear.likelihood import Draws, Problem
from app.models.wear.population import Population
from app.models.wear.posterior import DRAWS, draw, even_shares
from app.models.wear.process import column
from app.models.wear.shapes import STRAIGHT, Frame
from app.models.wear.traces import Trace

MOST_LIVES = 100
MOST_POINTS = 2000
MOST_POINTS_A_LIFE = 250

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
        table, frame = np.array([list(values.values())]), (0.0, 1.0, margin, 1.0)
        return Population(_named(model), list(values), table, traces, frame=frame)
    needed = 1 if stated.keys() & {"diffusion", "shape_rate", "scale"} and model != "shock_gamma" else 2
    if steps < needed:
        raise NotEnoughData(
            f"It takes {needed + 1} readings of one unit, at different ages, to learn how it wears."
        )

    known = {k: v for k, v in stated.items() if model != "shock_gamma" or k in ("noise", "rate_spread")}
    curves = curves and model != "shock_gamma" and not stated.keys() & set(NEEDS[model])
    trials = trials_of(useful, np.inf if limit is None else limit)
    straight = _straight(useful, known, margin, gamma=model == "gamma" and not curves)
    choice = choose_shape(straight, trials, curves=curves)
    population = replace(_drawn(choice, model), combined=curves).with_lives(traces)
    if model == "shock_gamma":
        population = _with_shocks(population, choice.problem, stated)
    if stated.keys() & set(NEEDS[model]) and "noise" in population.learned:
        return _with_noise_as_seen(population, useful)
    if not curves or limit is None:
        return population
    lives = [peer for peer in population.peers if peer.trace.steps]
    return replace(population, stacked=population.forecasters(limit).stacked(lives, trials, choice.held_out))


def _named(model: str) -> str:
    return "wiener" if model == "auto" else model


def _straight(traces: Sequence[Trace], stated: Mapping[str, float], margin: float, *, gamma: bool) -> Problem:
    data = stack(traces, margin)
    origin = float(data.smooth.min())
    top = max(float(data.smooth.max()), origin + float(np.ptp(data.levels)) / 10, origin + 1e-6 * margin)
    rate = "drift" not in stated and not {"shape_rate", "scale"} <= stated.keys()
    # One unit's few gamma gains tend to lack the rare large ones, so their moments promise too much.
    least = float(np.diff(data.levels)[data.counts[1:]].min())
    if skewed := gamma and rate and len(traces) == 1 and least > 0 and not stated.get("noise"):
        stated = {"noise": least / 10, **stated}  # Readings that never fall can have little noise.
    wanted = {
        "rate": rate,
        "diffusion": not stated.keys() & {"diffusion", "shape_rate", "scale"},
        "noise": "noise" not in stated,
        "rate_spread": rate and "rate_spread" not in stated and len(traces) > 1,
    }
    frame = Frame(origin, top, margin, float(data.ages.max()))
    return Problem(
        traces, stated, frame, STRAIGHT, [name for name, learned in wanted.items() if learned], skewed
    )


def _drawn(choice: Choice, model: str) -> Population:
    """Draw from the chosen posterior, and name the parameters as the model does."""
    problem = choice.problem
    points = draw(problem.log_posterior, choice.peak)
    draws, peak = problem.draws(points), problem.draws(choice.peak.point[None, :])
    gain = draws.process.unit_gain
    rate, spread, trend, wander = gain.mean, draws.spread, True, 0.0
    learned: list[str] = [name for name in ("noise", "rate_spread") if name in problem.unknowns]
    if "rate" in problem.unknowns:
        if "rate_spread" not in {*problem.stated, *learned}:
            spread = column(RATE_SPREAD)
        wearing = problem.data.counts & (problem.data.past_onset(peak.process.quiet) > 0)
        wander, misfit = RATE_WANDER / float(wearing.sum()), peak.filter(problem.data)[1]
        root = np.sqrt(misfit.a.sum() + 1e-300)
        score, scores = misfit.b.sum() / root, misfit.b / np.sqrt(misfit.a + 1e-300)
        # Many readings can show a drift that is smaller than their noise, and is as likely a passing swing.
        sizeable = peak.process.rate * sum(np.ptp(trace.ages) for trace in problem.traces) > peak.noise
        trend = bool((score > TREND[0] and sizeable.all()) or scores.max() > TREND[1])
        if not trend and model != "gamma":
            # A lognormal rate cannot be nil, and would show a movement that nothing points to.
            rate, spread = peak.process.rate * (score + ndtri(even_shares(DRAWS, 3)[:, 2:])) / root, column(0)
    if model == "gamma" or (model == "auto" and trend and _jumps_up(problem, peak)):
        model, values = "gamma", {"shape_rate": rate**2 / gain.variance, "scale": gain.variance / rate}
    else:
        model, values = _named(model), {"drift": rate, "diffusion": np.sqrt(gain.variance)}
    learned += [name for name in values if name not in problem.stated]
    values |= {"noise": draws.noise, "rate_spread": spread}
    values |= {name: column(value) for name, value in problem.stated.items()}
    return Population(
        model,
        *_table(values),
        learned=learned,
        shape=problem.shape.name,
        curve=points[:, len(problem.unknowns) :],
        frame=astuple(problem.frame),
        wander=wander,
        tried=list(choice.errors),
        errors=list(choice.errors.values()),
        trend=trend,
    )


def _with_noise_as_seen(population: Population, traces: Sequence[Trace]) -> Population:
    """Where a stated parameter is wrong, the fit calls the misfit noise, and no reading would be believed.

    Noise cannot exceed the scatter of each reading about the line through its neighbours (Gasser, Sroka and
    Jennen-Steinmetz 1986), taken here by its median so that a step does not count.
    """
    sizes = np.concatenate([trace.off_line for trace in traces])
    if len(sizes) < 3:
        return population
    changes = np.abs(np.concatenate([np.diff(trace.levels) for trace in traces]))
    # A rounded signal mostly repeats itself, and is unsure by its least step.
    rounding = changes[changes > 0].min() / 2 if changes.any() and not changes.all() else 0.0
    seen = max(1.4826 * float(np.median(sizes)), rounding, 1e-9 * population.frame[2])
    # Twice as much is clear of the sampling error of many readings, and few get more room.
    if np.median(population["noise"]) <= 2 * (1 + FEW_STEPS / len(sizes)) * seen:
        return population
    return replace(population, values=np.where(np.equal(population.names, "noise"), seen, population.values))


def _table(values: Mapping[str, Array]) -> tuple[list[str], Array]:
    return list(values), np.concatenate(np.broadcast_arrays(*values.values()), axis=1)


def _jumps_up(problem: Problem, draws: Draws) -> bool:
    """Whether the level never falls, and its gains are skewed as a gamma process's are."""
    data, process = problem.data, draws.process
    gains = np.diff(process.level_warp(data.levels).ravel(), prepend=0.0)[data.counts]
    gaps = np.diff(process.clocks(data.ages)[1].ravel(), prepend=0.0)[data.counts]
    if len(gains) < 2 * FEW_STEPS or np.any(gains < 0) or np.any(gaps <= 0):
        return False
    gains = np.maximum(gains, 1e-3 * gains.mean())
    gamma, wiener = pooled.fit_gamma(gains, gaps), pooled.fit_wiener(gains, gaps)
    return gamma.log_likelihood > wiener.log_likelihood + CLEAR_EVIDENCE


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
