"""The cheapest overhaul interval of an asset that is repaired."""

from dataclasses import replace

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods.repairs.process import FailureProcess
from app.models.repairs.overhaul import IDEAL_INTERVALS, best_overhaul, ideal_interval
from app.models.repairs.process import State
from app.schemas.answers.thresholds import Baseline, CostPoint, Threshold


def overhaul_threshold(plant: Plant, id: str, found: FailureProcess, state: State) -> Threshold | str:
    """The running time between overhauls that costs least, beside never overhauling."""
    definition, unit, process = plant.definition(id), plant.unit(id), found.process
    preventive, corrective = plant.costs(id).preventive, plant.costs(id).corrective
    if not preventive or not corrective:
        return "Set `costs.preventive` (one overhaul) and `costs.corrective` (one failure), both above 0."

    why_none = _not_ageing(found)
    key = ("overhaul", process, preventive, corrective)
    ideal = None if why_none else plant.memo(key, lambda: ideal_interval(process, preventive, corrective))
    period = definition.repairs.planning_period if definition.repairs else None
    if period is None:
        period = IDEAL_INTERVALS * ideal if ideal else max(plant.horizon(id), state.running) * 2
        if not process.overhauls_renew:
            period = max(period, 2 * state.running)
    start, shortest = replace(state, gained=0.0, running=0.0), (ideal or period) / 5
    policy = plant.memo(
        (key, start, period), lambda: best_overhaul(process, start, period, shortest, preventive, corrective)
    )
    interval = policy.interval if ideal else None
    over, warnings = words.duration(period, unit), []
    never: float | None = policy.run_to_failure
    # Failures that speed up make never overhauling ever dearer, so the data must bound the comparison.
    if interval is not None and period > (seen := found.oldest):
        never = corrective * float(process.expected_failures(start, np.array([seen]))[0]) / seen
        if seen <= interval or never <= policy.cost_rate:
            never = None
        longest = f"{words.duration(seen, unit)}, the longest run without an overhaul on record"
        warnings.append(
            f"Overhauling is compared with never overhauling over {longest}. Beyond that no data speak."
            if never
            else f"No saving is given: it would come only after {longest}, so it rests on an extrapolation."
        )
    if interval is None:
        reason = (
            why_none or f"No overhaul interval is cheaper than repairing failures as they come, over {over}."
        )
    else:
        overhauled = any(event.kind == "overhaul" for event in plant.timeline(id).current.events)
        since = "its last overhaul" if overhauled else "new"
        reason = (
            f"It has run {words.duration(state.running, unit)} since {since}, "
            f"and the cheapest overhaul interval is {words.duration(interval, unit)}."
        )
        if not (warnings or (definition.repairs and definition.repairs.planning_period)):
            warnings.append(
                f"Overhauling is compared with never overhauling over {over} of running. "
                "Set `repairs.planning_period` to the time for which it will be kept."
            )
        warnings += found.assumptions
    return Threshold(
        kind="overhaul",
        threshold=interval,
        unit=unit,
        current=state.running,
        reached=interval is not None and state.running >= interval,
        due_in=None if interval is None else max(interval - state.running, 0.0),
        cost_rate=policy.run_to_failure if interval is None else policy.cost_rate,
        baselines=[Baseline(policy="run_to_failure", cost_rate=never)],
        curve=[
            CostPoint(threshold=at, cost_rate=rate)
            for at, rate in zip(policy.intervals, policy.cost_rates, strict=True)
        ],
        reason=reason,
        warnings=warnings,
    )


def _not_ageing(found: FailureProcess) -> str | None:
    """Why overhauls cannot be shown to help, if failures are not getting more frequent."""
    shape = found.parameter("shape")
    if shape is None or shape.value is None:
        return None
    if shape.value <= 1:
        value = words.number(shape.value)
        return f"Failures are not getting more frequent (the shape is {value}), so no overhaul pays."
    if shape.lower is not None and shape.upper is not None and shape.lower <= 1:
        return (
            "The history does not show that failures are getting more frequent: the shape may lie anywhere "
            f"from {words.number(shape.lower)} to {words.number(shape.upper)}. No overhaul is known to pay."
        )
    return None
