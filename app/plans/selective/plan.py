"""The plan for a stop: the group, and the figures that let a planner check it."""

import time
from dataclasses import replace

import numpy as np

from app import words
from app.history.plant import Plant
from app.models.forecast import Array, at_least
from app.models.selective.assembly import Choice, Group, Limits
from app.models.selective.paths import opening_order
from app.models.selective.search import ROUNDING, best_group
from app.plans.selective import wording
from app.plans.selective.prospects import Prospects
from app.plans.selective.stop import Stop, read_stop
from app.schemas.answers.selective import (
    Gain,
    Measure,
    Opening,
    PartPlan,
    PlanPoint,
    SelectivePlan,
    SelectiveQuestion,
)
from app.schemas.problems import Conflict, Invalid

CURVE_POINTS = 21
CURVE_DAMAGES = 12
LEAST_SEARCH_SECONDS, LEAST_SEARCH_SHARE = 1.0, 0.25
# The figures that follow a search take up to this many times as long as the parts' tables before it.
FIGURES_PER_TABLES = 2


def answer(plant: Plant, id: str, question: SelectiveQuestion) -> SelectivePlan:
    """Choose the group, or evaluate the one given."""
    started = time.monotonic()
    stop = read_stop(plant, id, question)
    assembly = stop.assembly
    limits = Limits(
        target=question.target,
        required=stop.failed | stop.group([*question.pin, *(question.replace or ())]),
        excluded=stop.group(question.exclude),
        budget=np.inf if question.budget is None else question.budget,
        duration=np.inf if question.max_duration is None else question.max_duration,
    )
    choice = _search(stop, limits, question, started) if question.replace is None else None
    group = choice.group if choice else limits.required
    reliability = assembly.reliability(group)
    other: Measure = "first_passage" if question.measure == "level_at_end" else "level_at_end"
    by = {
        question.measure: reliability,
        other: float(_over_time(plant, stop, group, np.array([stop.horizon]), other)[0, 0]),
    }
    plan = SelectivePlan(
        **plant.header(id),
        horizon=stop.horizon,
        target=question.target,
        measure=question.measure,
        replace=stop.names(group),
        reason="",
        cost=stop.cost(group),
        duration=assembly.duration(group),
        reliability=reliability,
        reliability_ignoring_disassembly=assembly.reliability(group, damaged=False),
        reliability_without_maintenance=assembly.reliability(frozenset()),
        reliability_level_at_end=by["level_at_end"],
        reliability_first_passage=by["first_passage"],
        meets_target=None if question.target is None else reliability >= question.target - 2 * ROUNDING,
        within_limits=limits.allow(assembly, group),
        optimal=choice.optimal if choice else None,
        gap=choice.gap if choice else None,
        connections=_openings(stop, group),
        parts=_parts(stop, group, question),
        ranking=_ranking(stop),
        curve=_curve(plant, stop, group, question.measure, reliability),
        evidence=stop.outlook.evidence,
    )
    told = {"reason": wording.reason(stop, plan), "warnings": wording.warnings(plant, stop, question, plan)}
    return plan.model_copy(update=told)


def _search(stop: Stop, limits: Limits, question: SelectiveQuestion, started: float) -> Choice:
    unpriced = [
        f"{id}: costs.{'corrective' if index in stop.failed else 'preventive'}"
        for index, id in enumerate(stop.ids)
        if stop.costs[index] is None and index not in limits.excluded and _is_a_candidate(stop, index, limits)
    ]
    if unpriced:
        raise Conflict(
            f"The cheapest group cannot be found without each part's cost. Set {words.listing(unpriced)};"
            " or `exclude` those parts, or evaluate a group with `replace`.",
            missing=unpriced,
        )
    if not limits.allow(stop.assembly, limits.required):
        cost, duration = stop.assembly.cost(limits.required), stop.assembly.duration(limits.required)
        field, needed = ("budget", cost) if cost > limits.budget else ("max_duration", duration)
        raise Invalid(
            f"The failed and pinned parts alone ({words.listing(stop.names(limits.required))}) need a"
            f" `{field}` of {needed:g}. Raise it, or pin fewer.",
            pointer=f"/{field}",
        )
    idle = {index for index in range(len(stop.ids)) if not _is_a_candidate(stop, index, limits)}
    seconds = _seconds_to_search(stop, question, started)
    return best_group(stop.assembly, replace(limits, excluded=limits.excluded | idle), seconds)


def _seconds_to_search(stop: Stop, question: SelectiveQuestion, started: float) -> float:
    """What the rest of the answer leaves of its time limit.

    Where the forecasts have used that up, a poor plan would waste them and come hardly sooner.
    """
    before = time.monotonic()
    stop.assembly.each(frozenset())  # makes the tables
    spent = (now := time.monotonic()) - started
    left = question.time_limit - spent - FIGURES_PER_TABLES * (now - before)
    return min(max(left, LEAST_SEARCH_SECONDS, LEAST_SEARCH_SHARE * spent), question.time_limit)


def _is_a_candidate(stop: Stop, index: int, limits: Limits) -> bool:
    """A part with no forecast gains nothing from being replaced."""
    return index in limits.required or stop.outlook.children[index].reliability is not None


def _over_time(plant: Plant, stop: Stop, group: Group, ahead: Array, measure: Measure) -> Array:
    """Rows of the assembly's reliability: with the plan, with its damage ignored, and with no work."""
    opened = stop.assembly.opened(group)
    each = np.empty((3, len(stop.ids), len(ahead)))
    for index, (part, prospects) in enumerate(zip(stop.assembly.parts, stop.prospects, strict=True)):
        if index in group:
            each[:2, index] = prospects.renewed(ahead, measure)
            each[2, index] = prospects.kept(ahead, measure)[:, 0]
        else:
            amounts, chances = part.damage(opened).nodes(48 if len(ahead) == 1 else CURVE_DAMAGES)
            kept = prospects.kept(ahead, measure, np.append(0.0, amounts))
            each[0, index], each[1:, index] = np.minimum(kept[:, 1:] @ chances, kept[:, 0]), kept[:, 0]
    own = Prospects(stop.outlook).own(ahead, measure)[:, 0]
    return np.array([own * at_least(stop.assembly.needs, rows) for rows in each])


def _curve(plant: Plant, stop: Stop, group: Group, measure: Measure, at_end: float) -> list[PlanPoint]:
    ahead = np.linspace(0, stop.horizon, CURVE_POINTS)
    rows = _over_time(plant, stop, group, ahead, measure)
    # The curve averages over fewer amounts of damage than the plan's own figure, which it must end on.
    rows[0, -1] = at_end
    return [
        PlanPoint(
            time=moment,
            at=stop.outlook.timeline.clock.date_after(moment),
            reliability=planned,
            reliability_ignoring_disassembly=unharmed,
            reliability_without_maintenance=untouched,
        )
        for moment, planned, unharmed, untouched in zip(ahead.tolist(), *rows.tolist(), strict=True)
    ]


def _openings(stop: Stop, group: Group) -> list[Opening]:
    harmed: dict[str, list[str]] = {name: [] for name in stop.connections}
    for index, part in enumerate(stop.assembly.parts):
        for number, damage in part.damages.items():
            if index not in group and damage.mean > 0:
                harmed[stop.connections[number]].append(stop.ids[index])
    rows = []
    for step, name in enumerate(opening_order(stop.paths.get(id, ()) for id in stop.names(group)), 1):
        stated = stop.section.connections[name].model_dump(include={"between", "cost", "duration"})
        rows.append(Opening(step=step, connection=name, damages=harmed[name], **stated))
    return rows


def _parts(stop: Stop, group: Group, question: SelectiveQuestion) -> list[PartPlan]:
    assembly, opened = stop.assembly, stop.assembly.opened(group)
    after, unharmed, untouched = (
        assembly.each(group),
        assembly.each(group, damaged=False),
        assembly.each(frozenset()),
    )
    # The first reason that applies to a part is its own.
    reasons = {
        "failed": stop.failed,
        "pinned": stop.group(question.pin),
        "asked": stop.group(question.replace or []),
        "chosen": group,
        "excluded": stop.group(question.exclude),
    }
    return [
        PartPlan.model_validate(
            {
                "asset": id,
                "replace": index in group,
                "reason": next((reason for reason, parts in reasons.items() if index in parts), "kept"),
                "cost": stop.costs[index],
                "damage": 0.0 if index in group else assembly.parts[index].damage(opened).mean,
                "reliability": after[index],
                "reliability_ignoring_disassembly": unharmed[index],
                "reliability_without_maintenance": untouched[index],
            }
        )
        for index, id in enumerate(stop.ids)
    ]


def _ranking(stop: Stop) -> list[Gain]:
    """With a failed part every single replacement would gain nothing, so the failed ones count as done."""
    assembly, failed = stop.assembly, stop.failed
    rows = []
    bases = {
        base: [assembly.reliability(base, damaged=harm) for harm in (True, False)]
        for base in (frozenset(), failed)
    }
    for index, id in enumerate(stop.ids):
        group, (harmed, unharmed) = failed | {index}, bases[frozenset() if index in failed else failed]
        rows.append(
            Gain(
                asset=id,
                gain=assembly.reliability(group) - harmed,
                gain_ignoring_disassembly=assembly.reliability(group, damaged=False) - unharmed,
                cost=stop.cost(group),
            )
        )
    return sorted(rows, key=lambda row: -row.gain)
