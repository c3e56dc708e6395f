"""Each asset's next job: what its time costs, and by when it must be done."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import cast

import numpy as np

from app import methods
from app.answers import advice, deadlines, structure
from app.answers.fleet.orders import GRACE
from app.answers.structure import Outlook
from app.history import planning
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import Array, Reliability, in_series, reliability_at
from app.models.life.replacement import optimal_age
from app.models.schedule.penalties import USUAL_SHARE, Curve, without_ignorance
from app.plans import grounds
from app.schemas.answers.health import Action
from app.schemas.answers.schedule import Lacking
from app.schemas.answers.thresholds import Threshold
from app.schemas.answers.work_orders import WorkOrder
from app.schemas.problems import Problem


@dataclass
class Job:
    """One asset's next planned work. Times are in seconds ahead of `as_of`."""

    asset: str
    action: Action
    own_risk: Callable[[float], float | None]
    earliest: float = 0.0
    curve: Curve | None = None
    """On the asset's clock. None for work that no cost of failure bears on."""
    pace: float = 0.0
    unread: float = 0.0
    alone: float = np.inf
    """When its own threshold, with the whole set-up, would have the work done."""
    failed: bool = False
    deadline: float | None = None
    """For work that an assembly risk, a product's target or a mission calls for."""
    why: str = ""
    """What calls for it by that deadline; or why it has no best time."""
    doubts: list[str] = field(default_factory=list)
    order: WorkOrder | None = None
    """The work order that holds its place."""
    ends: float = np.inf
    """When the unit goes anyway, by retirement or with an ancestor."""
    ending: str = ""
    """That as a clause."""

    def usage(self, seconds: Array) -> Array:
        """Times ahead on its clock."""
        return seconds * self.pace + self.unread

    def seconds(self, usage: float) -> float:
        """The reverse."""
        return max(usage - self.unread, 0.0) / self.pace

    def risk(self, seconds: float) -> float | None:
        """The chance that it fails before then."""
        return 1.0 if self.failed else self.own_risk(min(seconds, self.ends))


def jobs_of(plant: Plant, ids: list[str], ahead: Array) -> tuple[list[Job], list[Lacking]]:
    """The jobs, priced at these seconds ahead, and the assets that cannot be planned for.

    An order for work that would not do an asset's job stands as a second job, before that one.
    """
    sharing = plant.replay(plant.now)
    sharing.setup_share = USUAL_SHARE
    sharing.timelines([id for id in ids if plant.setups(id)])
    jobs, lacks, outlooks, orders = {}, {}, [], planning.standing_orders(plant, ids)
    for id in ids:
        try:
            outlooks.append(outlook := structure.forecast(plant, id))
        except Problem as problem:
            lacks[id] = problem.detail
            continue
        found = _priced(plant, sharing if plant.setups(id) else plant, outlook, ahead)
        if isinstance(found, Job):
            jobs[id] = found
        elif found:
            lacks[id] = found
    for outlook in outlooks:
        for finding in outlook.findings:
            id = finding.work_on or outlook.asset
            if not finding.method.forecasts and id in ids and (due := _called_for(plant, outlook, finding)):
                job = jobs.setdefault(
                    id, _plain(plant, structure.forecast(plant, id), cast(Action, finding.action))
                )
                if id in orders and orders[id].action == finding.action != job.action:
                    continue  # The order sees to this, and the job keeps its own time.
                if job.deadline is None or due.timestamp() - plant.now < job.deadline:
                    job.deadline, job.why = due.timestamp() - plant.now, finding.summary
    renewals, others = grounds.ordered_renewals(plant, ids), []
    for id, order in orders.items():
        if id in jobs and _does(order.action, jobs[id]):
            jobs[id].order = order
            continue
        others.append(replace(_plain(plant, structure.forecast(plant, id), order.action), order=order))
        if order.action == "replace":
            lacks.pop(id, None)
    for job in jobs.values():
        if not job.order:
            _until_its_end(sharing, job, renewals, ahead)
    missing = [Lacking(asset=id, lacks=why) for id, why in lacks.items() if id not in jobs]
    return sorted([*others, *jobs.values()], key=lambda job: job.asset), missing


def _does(action: Action, job: Job) -> bool:
    """Whether work of this kind takes the job's place."""
    if job.failed:
        return action in ("replace", "repair")
    return action in ("replace", job.action) or job.action not in ("replace", "overhaul")


def _until_its_end(plant: Plant, job: Job, renewals: Mapping[str, WorkOrder], ahead: Array) -> None:
    """Note when the unit goes anyway, and drop work that could not pay for itself by then."""
    ends = {grounds.retires_in(plant, job.asset): "it leaves service"}
    for id in plant.catalog.ancestors(job.asset):
        # An order that has been let slip is nothing to wait for.
        if (order := renewals.get(id)) and order.at + GRACE >= plant.as_of:
            ends[max(order.at.timestamp() - plant.now, 0.0)] = f"work order {order.id} renews it with {id}"
    job.ends = min(ends)
    if np.isinf(job.ends):
        return
    job.ending = f"{ends[job.ends]} on {plant.day(plant.now + job.ends)}"
    if job.failed or not (job.curve or job.deadline is not None):
        return
    if job.deadline is not None and job.deadline < job.ends:
        return
    if job.curve:
        first = min(ahead[(ahead >= job.earliest) & (ahead < job.ends)], default=job.earliest)
        best = max(job.seconds(job.curve.times[job.curve.best(USUAL_SHARE)]), first)
        then, at_end = (max(1 - (job.risk(seconds) or 0.0), 1e-300) for seconds in (best, job.ends))
        costs = plant.costs(job.asset)
        # The hazard between the two is at least the failures that the work would prevent.
        if at_end < 1e-3 or (costs.corrective or 0.0) * np.log(then / at_end) > (costs.preventive or 0.0):
            return
    job.curve, job.deadline, job.why = None, None, f"Not worth doing before {job.ending}."


def _plain(plant: Plant, outlook: Outlook, action: Action) -> Job:
    clock, lead_time = outlook.timeline.clock, plant.definition(outlook.asset).costs.lead_time or 0.0
    pace = clock.rate or 0.0
    return Job(
        outlook.asset,
        action,
        earliest=lead_time / pace if pace else 0.0,
        pace=pace,
        unread=clock.unread,
        own_risk=outlook.own_risk,
        doubts=list(filter(None, [*outlook.gaps, grounds.doubt(plant, outlook)])),
    )


def _called_for(plant: Plant, outlook: Outlook, finding: Finding) -> datetime | None:
    """When a method that forecasts no failure wants its work done."""
    clock, row = outlook.timeline.clock, advice.optimal_threshold(plant, outlook, finding)
    dates = deadlines.dates_of(plant, outlook.asset, finding, row) if row else None
    limit = plant.as_of if finding.urgent else clock.date_after(finding.urgent_in)
    return min(filter(None, (dates.due_at if dates else None, limit)), default=None)


def _priced(plant: Plant, sharing: Plant, outlook: Outlook, ahead: Array) -> Job | str | None:
    """The asset's job by its own forecasts; else what that lacks; None if it is only a parent."""
    id, costs = outlook.asset, plant.definition(outlook.asset).costs
    if outlook.failed_itself and outlook.timeline.back_at is None:
        job = _plain(plant, outlook, advice.on_failure(plant, outlook).action)
        job.failed = True
        return job
    if outlook.failed_itself:
        return f"It is being put right until {plant.day(outlook.timeline.back_at or 0)}: plan it after that."
    if doubt := grounds.doubt(plant, outlook):
        return doubt
    found = [one for one in methods.findings(sharing, id, forecasts_only=True) if one.reliability]
    if not found:
        return next(iter([*outlook.no_forecast, *outlook.gaps]), None)
    if not costs.preventive or costs.corrective is None:
        priced_otherwise = any(one.kind in other.method.prices for one in found for other in outlook.findings)
        return None if priced_otherwise else "State `costs.preventive`, above 0, and `costs.corrective`."
    job = _plain(plant, outlook, cast(Action, found[0].action))
    if not job.pace or outlook.own_reliability is None:
        return "Its pace is not known: send another meter reading."
    if gap := outlook.timeline.gap or next(iter(grounds.own_gaps(outlook)), None):
        return gap

    # Health calls for no work where young readings give a threshold no date, and neither does the plan.
    for one in [one for one in found if one.unsettled]:
        row = methods.threshold_of(sharing, id, one)
        if isinstance(row, Threshold) and row.threshold is not None and row.due_in is None:
            found, job.why = [other for other in found if other is not one], row.reason
    rows = [methods.threshold_of(sharing, id, one) for one in found]
    best = [
        (one, row)
        for one, row in zip(found, rows, strict=True)
        if isinstance(row, Threshold) and row.threshold is not None
    ]
    if not best:
        job.why = job.why or next((row.reason for row in rows if isinstance(row, Threshold)), "")
        return job if job.why else next((row for row in rows if isinstance(row, str)), "It has no threshold.")
    if costs.lead_time is None:
        job.earliest = max(row.lead_time or 0.0 for _, row in best) / job.pace
    own = filter(
        None, (advice.optimal_threshold(plant, outlook, one) for one in outlook.findings if one.reliability)
    )
    waits = [each.due_in + (each.lead_time or 0.0) for each in own if each.due_in is not None]
    job.alone = job.seconds(min(waits, default=np.inf))
    setup, times, finding, row = sum(plant.setups(id).values()), job.usage(ahead), *best[0]
    if len(best) == 1 and finding.expected_failures:
        rate = _repair_rate(sharing, id, finding, row)
        job.curve = Curve.repaired(
            finding.expected_failures,
            costs.preventive,
            costs.corrective,
            setup,
            rate,
            times,
            row.due_in or 0.0,
        )
    else:
        rate = _renewal_rate(sharing, id, found, rows)
        risks = in_series([_as_priced(one, row, times[-1]) for one, row in zip(found, rows, strict=True)])
        lasted = np.prod([one.lasting(job.unread) for one in found])
        job.curve = Curve.replaced(
            lambda ahead: risks(ahead) / lasted, costs.preventive, costs.corrective, setup, rate, times
        )
    return job


def _as_priced(finding: Finding, row: Threshold | str | None, scale: float) -> Reliability:
    """The forecast that its threshold goes by. Past that threshold, any delay is priced in full."""
    assert finding.reliability
    if finding.ended_lives is None or (isinstance(row, Threshold) and row.reached):
        return finding.reliability
    return without_ignorance(finding.reliability, finding.ended_lives, scale)


def _renewal_rate(plant: Plant, id: str, found: list[Finding], rows: list[Threshold | str | None]) -> float:
    """g: the long-run cost of its successors, by the best age or by their thresholds on readings."""
    costs, priced = plant.costs(id), [row for row in rows if isinstance(row, Threshold)]
    # Inspections go on whenever the job is done, so they are no part of its cost.
    looking = (costs.inspection or 0.0) / costs.inspection_interval if costs.inspection_interval else 0.0
    by_rows = sum(
        (row.cost_rate or 0.0) - (looking if row.inspection_interval and row.threshold is not None else 0.0)
        for row in priced
    )
    alone_as_stated = len(found) == 1 and all(each.source == "stated" for each in found[0].evidence)
    if alone_as_stated or (len(found) == 1 and found[0].method.monitoring):
        return by_rows
    # J must be least where this same forecast puts the best age; a learned threshold goes by the fit alone.
    new = in_series([one.renewed for one in found if one.renewed])
    scale = plant.timeline(id).age or 1.0
    by_age = optimal_age(new, costs.preventive or 0.0, costs.corrective or 0.0, scale).cost_rate
    return (
        min(by_age, by_rows)
        if len(priced) == len(found) and any(one.method.monitoring for one in found)
        else by_age
    )


def _repair_rate(plant: Plant, id: str, finding: Finding, row: Threshold) -> float:
    """g: at the best interval it equals the cost rate of failures then, whatever an overhaul leaves."""
    costs, expected, interval = plant.costs(id), finding.expected_failures, row.threshold
    assert expected and interval and costs.corrective and costs.preventive
    due, step = row.due_in or 0.0, interval / 200
    early = max(due - step, 0.0)
    marginal = (
        costs.corrective * (expected(due + step) - (expected(early) if early else 0.0)) / (due + step - early)
    )
    if due or finding.renewed is None:
        return marginal
    from_new = -np.log(max(reliability_at(finding.renewed, interval), 1e-300))
    return min(
        marginal, max(row.cost_rate or 0.0, (costs.preventive + costs.corrective * from_new) / interval)
    )
