"""How great an asset's risk is now, what drives it, and what to do."""

from typing import Any

from app import methods
from app.answers import doubts, structure, verdict
from app.answers.advice import Verdict
from app.answers.reliability import apportion
from app.answers.structure import MOST_LISTED, Outlook
from app.history import watching
from app.history.plant import Plant
from app.models.forecast import reliability_at
from app.schemas.answers.base import HorizonQuestion
from app.schemas.answers.health import Driver, Health, Recommendation, RemainingLife
from app.schemas.answers.thresholds import Threshold
from app.schemas.times import from_seconds
from app.words import code_of


def answer(plant: Plant, id: str, question: HorizonQuestion) -> Health:
    """The asset's status, failure probability, remaining life and recommendation."""
    outlook = structure.forecast(plant, id)
    timeline, reliability = outlook.timeline, outlook.reliability
    horizon = question.horizon or plant.usual_horizon(id)
    judged = verdict.judge(plant, outlook, horizon)
    status, recommendation, missing = (
        judged.status,
        recommended(plant, judged),
        outlook.missing + _doubts(plant, outlook, horizon),
    )
    if outlook.only_feeds and status == "ok":
        status, missing = "unknown", [structure.NO_MODEL]
        reason = "It has no model of its own; its readings count in its parent's answer."
        recommendation = Recommendation(action="none", asset=id, reason=reason)
    probability = 1.0 if outlook.failed else None
    if reliability and horizon:
        probability = min(max(1 - reliability_at(reliability, horizon), 0.0), 1.0)
    details: dict[str, Any] = {finding.kind: finding.detail for finding in outlook.findings if finding.detail}
    rows = [methods.threshold_of(plant, id, finding) for finding in outlook.findings]
    assumptions = [text for row in rows if isinstance(row, Threshold) for text in row.warnings]
    return Health(
        **plant.header(id),
        status=status,
        recommendation=recommendation,
        horizon=horizon,
        failure_probability=probability,
        expected_failures=_expected_failures(outlook, horizon),
        remaining_life=RemainingLife.of(reliability, horizon or timeline.age or 1.0),
        complete=outlook.complete,
        cost_of_waiting=_cost_of_waiting(plant, outlook, horizon),
        age=None if timeline.gap or any(gap.code == "log_ended" for gap in outlook.gaps) else timeline.age,
        records_until=from_seconds(_log_end(plant, outlook)),
        retired=timeline.retired,
        last_record_at=from_seconds(_last_record(plant, outlook)),
        silent=any(gap.code == "silent" for gap in outlook.gaps),
        missing=missing,
        drivers=_drivers(plant, outlook, horizon) if horizon else [],
        evidence=outlook.evidence,
        warnings=list(
            dict.fromkeys(
                [*structure.cautions(outlook), *outlook.gaps, *assumptions, *doubts.cautions(plant, id)]
            )
        ),
        **details,
    )


def recommended(plant: Plant, judged: Verdict) -> Recommendation:
    """The part of a verdict that the user sees."""
    overdue = judged.status in ("failed", "act") and judged.due_at is not None and judged.due_at < plant.as_of
    return Recommendation(**vars(judged), overdue=overdue)


def _doubts(plant: Plant, outlook: Outlook, horizon: float | None) -> list[str]:
    reason = verdict.judge_alone(plant, outlook, horizon).reason
    return [reason] if code_of(reason) == "set_aside" else []


def _expected_failures(outlook: Outlook, horizon: float | None) -> float | None:
    counts = [finding.expected_failures for finding in outlook.findings if finding.expected_failures]
    return counts[0](horizon) if counts and horizon else None


def _cost_of_waiting(plant: Plant, outlook: Outlook, horizon: float | None) -> float | None:
    key = ("cost of waiting", outlook.asset, horizon)
    # What has failed has nothing left to lose by waiting.
    return (
        None
        if horizon is None or outlook.failed
        else plant.memo(key, lambda: _expected_cost(plant, outlook, horizon))
    )


def _expected_cost(plant: Plant, outlook: Outlook, horizon: float) -> float | None:
    """P(failure) × (corrective − preventive), or the expected repairs' cost, summed with its parts'."""
    costs = plant.costs(outlook.asset)
    parts = [
        _cost_of_waiting(plant, child, horizon * factor)
        for child in outlook.children
        if (factor := outlook.child_time(child))
    ]
    priced = [cost for cost in parts if cost is not None]
    # Parts that carry no costs of their own are priced by the parent that they would stop.
    reliability = outlook.own_reliability if priced else outlook.reliability
    repairs = _expected_failures(outlook, horizon)
    if repairs is not None and costs.corrective is not None:
        priced.append(repairs * costs.corrective)
    elif reliability and costs.corrective is not None:
        extra = max(costs.corrective - (costs.preventive or 0.0), 0.0)
        priced.append(extra * max(1 - reliability_at(reliability, horizon), 0.0))
    return sum(priced) if priced else None


def _drivers(plant: Plant, outlook: Outlook, horizon: float) -> list[Driver]:
    own, children, own_shares, child_shares = apportion(outlook, horizon)
    drivers = [
        Driver(
            asset=outlook.asset,
            kind=finding.kind,
            signal=finding.signal,
            failure_probability=1 - value if finding.reliability else None,
            share=share if finding.reliability else None,
            summary=finding.summary,
        )
        for finding, value, share in zip(outlook.findings, own, own_shares, strict=True)
    ]
    for child, known, value, share in zip(
        outlook.children, outlook.children_reliability, children, child_shares, strict=True
    ):
        judged = verdict.judge_child(plant, outlook, child, horizon)
        if known or not child.only_feeds:
            drivers.append(
                Driver(
                    asset=child.asset,
                    kind="child",
                    status=judged.status,
                    failure_probability=1 - value if known else None,
                    share=share if known else None,
                    summary=judged.reason,
                )
            )
    return sorted(drivers, key=lambda driver: -(driver.share or 0.0))[:MOST_LISTED]


def _last_record(plant: Plant, outlook: Outlook) -> float | None:
    records = [plant.last_record(outlook.asset), *(_last_record(plant, child) for child in outlook.children)]
    return max((time for time in records if time is not None), default=None)


def _log_end(plant: Plant, outlook: Outlook) -> float | None:
    matters = any(one.rests_on_log for one in outlook.findings) or any(
        gap.code == "log_ended" for gap in outlook.gaps
    )
    own = watching.ended_at(plant, outlook.asset) if matters else None
    return max(filter(None, [own, *(_log_end(plant, child) for child in outlook.children)]), default=None)
