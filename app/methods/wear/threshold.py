"""The wear threshold as an answer: the level, its cost beside the baselines, and where the unit stands."""

from dataclasses import fields, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from app import words
from app.history import cache
from app.history.plant import Plant
from app.methods.wear.learning import FIT
from app.methods.wear.present import WearState
from app.models.life.replacement import AgePolicy
from app.models.wear.constants import FAR
from app.models.wear.threshold import Optimum, Policies
from app.schemas.answers.thresholds import Baseline, CostPoint, Threshold

CURVE_POINTS = 60
LEAST_SAVING = 1e-3
_SOLVED: cache.Cache[tuple[Optimum, AgePolicy]] = cache.Cache(512)


def threshold(plant: Plant, id: str, state: WearState) -> Threshold | str:
    """The cheapest level at which to order the work, for units that wear as this one does."""
    costs, unit = plant.costs(id), state.followed.unit
    if costs.preventive is None or costs.corrective is None:
        return "State `costs.preventive` and `costs.corrective`."
    if not (unit.population.trend or unit.population.combined):
        return f"Readings of `{state.signal}` that move towards its limit, or a stated `wear` model."
    interval, gap = costs.inspection_interval, _usual_gap(state)
    lead_time, assumed = (costs.lead_time or 0.0, None) if interval else plant.lead_time(id, gap)
    policies = Policies(
        unit.like_new(), costs.preventive, costs.corrective, lead_time, costs.inspection or 0.0
    )
    if learned := np.isfinite(unit.reach):
        policies = replace(
            policies,
            gap=0.0 if interval else gap or 0.0,
            error=unit.level_error,
            lowest=FAR * unit.end_unseen,
        )
    optimum, by_age = _solved(policies, interval)
    row = Threshold(
        kind="wear",
        signal=state.signal,
        threshold=None,
        unit=state.unit,
        current=state.level,
        cost_rate=by_age.run_to_failure,
        lead_time=lead_time,
        inspection_interval=interval,
        baselines=[
            Baseline(policy="run_to_failure", cost_rate=by_age.run_to_failure),
            Baseline(policy="best_age", threshold=by_age.age, cost_rate=by_age.cost_rate),
        ],
        curve=_curve(optimum, state.sign),
        reason=_why_none(policies),
        warnings=[assumed] if assumed else [],
    )
    never_acting = by_age.run_to_failure + (policies.inspection / interval if interval else 0.0)
    if (
        costs.corrective <= costs.preventive
        or optimum.cost_rate > (1 - LEAST_SAVING) * never_acting
        or optimum.failures[optimum.best] > 1 - LEAST_SAVING
    ):
        return row

    level = state.sign * optimum.level
    passed = state.sign * (state.level - level) >= 0
    due_in = 0.0 if passed else state.now.time_to(optimum.level)
    distant = not passed and learned and not _in_reach(state, optimum.level, due_in)
    reason = _standing(state, level, passed=passed, reached=due_in == 0 and not distant)
    if distant:
        due_in, reach = None, words.duration(unit.reach, plant.unit(id))
        reason += f" The readings so far can speak to the next {reach}, and give no date within that."
    found = {
        "threshold": level,
        "cost_rate": optimum.cost_rate,
        "cycle_length": float(optimum.lengths[optimum.best]),
        "failure_share": float(np.clip(optimum.failures[optimum.best], 0.0, 1.0)),
        "reached": due_in == 0,
        "due_in": due_in,
        "reason": reason,
        "warnings": row.warnings
        + _cautions(policies, optimum, plant.unit(id))
        + _unknown_start(plant, id, state)
        + ([] if interval or learned else _seldom_read(state, gap, lead_time, plant.unit(id))),
    }
    if policies.inspection:
        candidates = [_best_inspection(plant, policies)]
        candidates += [(optimum.cost_rate, interval, optimum.level)] if interval else []
        cost_rate, best_interval, best_level = min(candidates)
        found["best_inspection_interval"] = best_interval
        found["best_inspection_threshold"] = state.sign * best_level
        found["best_inspection_cost_rate"] = cost_rate
    return Threshold(**dict(row) | found)


def _solved(policies: Policies, interval: float | None) -> tuple[Optimum, AgePolicy]:
    """Under a stated model every unit of a type poses the same problem, at every reading."""
    key = cache.fit_key(repr(interval), _terms(policies))
    solve = partial(policies.inspected, interval) if interval else policies.watched
    return _SOLVED.fetch(key, lambda: (solve(), policies.by_age))


def _terms(policies: Policies) -> list[ArrayLike]:
    """Every number that they depend on."""
    new = policies.new
    numbers = [getattr(policies, each.name) for each in fields(policies) if each.name != "new"]
    numbers += [new.initial, new.limit, new.sampled]
    return [numbers, new.level, new.weights, new.damage, *new.process.arrays]


def _in_reach(state: WearState, level: float, due_in: float | None) -> bool:
    """Whether both the forecast and the readings' own trend get there soon enough for a date."""
    reach = state.followed.unit.reach
    if due_in is None or due_in > reach:
        return False
    own = state.trend.time_to(level) if state.trend is not state.now else due_in
    return own is not None and own <= reach


def _best_inspection(plant: Plant, policies: Policies) -> tuple[float, float, float]:
    """The cost rate, interval and level of the best inspection plan. The search is costly, so it is kept."""

    def search() -> dict[str, list[float | None]]:
        best = policies.best_inspected()
        return {"best": [best.cost_rate, best.interval, best.level]}

    found = cache.stored_fit(plant, f"{FIT} inspection", _terms(policies), search)
    cost_rate, interval, level = found["best"].tolist()
    return cost_rate, interval, level


def _usual_gap(state: WearState) -> float | None:
    gaps = np.diff(np.unique(state.readings.path.ages)[-100:])
    return float(np.median(gaps)) if len(gaps) else None


def _curve(optimum: Optimum, sign: float) -> list[CostPoint]:
    places = np.unique([*np.linspace(0, len(optimum.levels) - 1, CURVE_POINTS).astype(int), optimum.best])
    return [
        CostPoint(threshold=sign * optimum.levels[at], cost_rate=optimum.cost_rates[at])
        for at in places[:: int(sign)]
    ]


def _why_none(policies: Policies) -> str:
    if policies.corrective <= policies.preventive:
        return "A failure costs no more than planned work, so no threshold beats running to failure."
    return "No threshold beats running to failure: the work would come too late too often to pay for itself."


def _standing(state: WearState, level: float, *, passed: bool, reached: bool) -> str:
    now, best = words.number(state.level, state.unit), words.number(level, state.unit)
    if reached and not passed:
        seen = f"was {now} when last read" if state.measured else "has not been read"
        return words.sentence(f"{state.signal} {seen}, and is probably past the best threshold of {best}")
    place = "against" if not passed else "at" if abs(state.level - level) < 0.02 * state.margin else "past"
    verb = "is" if state.measured else "is expected to be"
    return words.sentence(f"{state.signal} {verb} {now}, {place} the best threshold of {best}")


def _unknown_start(plant: Plant, id: str, state: WearState) -> list[str]:
    """A life's cost is spread over the wear from new, which is a guess if no unit was seen from its start."""
    definition = plant.definition(id)
    dated = definition.installed_at or len(plant.timeline(id).lives) > 1
    if dated or definition.signals[state.signal].initial is not None:
        return []
    return [
        f"A new unit is taken to start at {words.number(state.initial, state.unit)}, as the first readings "
        f"of `{state.signal}` did. If they were of a worn unit, state its `initial`."
    ]


def _seldom_read(state: WearState, gap: float | None, lead_time: float, unit: str) -> list[str]:
    """A stated model's threshold takes the level to be known at all times, unlike rare readings."""
    if gap is None or len(state.readings.path.ages) < 4 or not 0 < 2 * lead_time < gap:
        return []
    return [
        f"`{state.signal}` is read about every {words.duration(gap, unit)}, far longer than the lead time, "
        "so it may pass the threshold unseen. State `costs.inspection_interval` to allow for that."
    ]


def _cautions(policies: Policies, optimum: Optimum, unit: str) -> list[str]:
    warnings = []
    if not policies.lead_time and not optimum.interval:
        warnings.append(
            "With no lead time the best threshold is the limit itself, which leaves no time to act."
        )
    if optimum.interval and not policies.inspection:
        warnings.append(
            "Inspections are taken to be free. State `costs.inspection` to get the best interval."
        )
    if optimum.cost_rate > policies.by_age.cost_rate * (1 + LEAST_SAVING):
        age = policies.by_age.age
        rival = f"Replacing at an age of {words.duration(age, unit)}" if age else "Running to failure"
        cause = (
            "inspecting at this interval" if optimum.interval else "acting on the level with this lead time"
        )
        warnings.append(f"{rival} costs less than {cause}.")
    return warnings
