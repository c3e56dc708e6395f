"""Whether an asset's health calls for an alert, and whether it has moved far enough to end one."""

from dataclasses import dataclass
from datetime import datetime

from app.answers import advice, deadlines, structure, verdict
from app.answers.deadlines import RECOVERY_MARGIN
from app.answers.fleet import orders
from app.answers.fleet.orders import Review
from app.answers.structure import Outlook
from app.history import watching
from app.history.clock import MONTH
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import reliability_at
from app.schemas.answers.alerts import AlertStatus
from app.schemas.answers.health import Action, Health
from app.schemas.times import from_seconds


@dataclass(frozen=True)
class Alarm:
    """What an asset's own state, leaving its parts aside, says about its alert."""

    status: AlertStatus | None
    action: Action
    reason: str
    due_at: datetime | None
    measured_at: datetime
    recovered: bool
    """It is clear of every recovery level, on data that can be relied on."""
    working: bool
    """It has not failed, and its wear is clear of every limit."""
    maintained_at: datetime | None
    """When it was last replaced, repaired or overhauled."""
    accepted_at: datetime | None
    """When its behaviour was last declared normal."""
    old: bool
    """Its records stop long ago."""
    in_doubt: bool
    """Its age is no longer known, since its log has ended."""
    order: Review | None


def alarm_of(plant: Plant, answer: Health) -> Alarm:
    """The alarm behind a health answer. A part raises its own, so its parents stay quiet."""
    outlook = structure.forecast(plant, answer.asset)
    own = verdict.judge_alone(plant, outlook, answer.horizon)
    status: AlertStatus | None = "silent" if answer.silent else None
    action: Action = "supply_data"
    reason = next((gap for gap in outlook.gaps if gap.code == "silent"), "")
    last_record = answer.last_record_at.timestamp() if answer.last_record_at else None
    measured_at = last_record or plant.now
    if (own.status == "failed" or own.status == "act") and not own.provisional:
        status, action, reason = own.status, own.action, own.reason
        # A failure probability that passes its level was measured by the latest reading, if it rests on any.
        measured = any(one.method.monitoring or one.urgent for one in outlook.findings)
        measured_at = own.cause_at.timestamp() if own.cause_at else measured_at if measured else plant.now
    order, due_at = orders.review(plant, answer.asset), None if status == "silent" else own.due_at
    for finding in outlook.findings:
        if finding.departed_at is not None and status in (None, "silent"):
            look = advice.on_departure(answer.asset, finding, finding.departed_at)
            status, action, reason, due_at = "watch", look.action, look.reason, look.due_at
            measured_at = finding.departed_at
    if order and order.too_late:
        if status not in ("failed", "act"):
            status, action, reason, measured_at = "act", order.order.action, "", plant.now
        reason = f"{order.too_late} {reason}".strip()
    maintained = _last_maintenance(outlook)
    return Alarm(
        status=status,
        action=action,
        reason=reason,
        due_at=due_at,
        order=order,
        measured_at=from_seconds(measured_at),
        recovered=status is None and not own.provisional and _is_clear(plant, outlook, answer),
        working=status != "failed"
        and not any(_is_near_limit(f) for f in outlook.findings if f.method.forecasts),
        in_doubt=any(gap.code == "log_ended" for gap in outlook.gaps),
        maintained_at=from_seconds(maintained),
        accepted_at=max((e.time for e in outlook.timeline.events if e.kind == "new_normal"), default=None),
        old=order is None
        and status is not None
        and last_record is not None
        and (answer.silent or _is_past(plant, answer, last_record)),
    )


def _is_past(plant: Plant, answer: Health, last_record: float) -> bool:
    """An asset may go months without an event, so its own last record is old only if the plant's log is."""
    if plant.now - last_record <= MONTH:
        return False
    if stated := answer.records_until or plant.definition(answer.asset).records_until:
        return plant.now - stated.timestamp() > MONTH
    return plant.now - watching.last_logged(plant) > MONTH


def _last_maintenance(outlook: Outlook) -> float | None:
    timeline = outlook.timeline
    times = [
        event.time for event in timeline.current.events if event.kind in ("repair", "overhaul", "failure")
    ]
    return max([*times, *timeline.renewals], default=None)


def _is_clear(plant: Plant, outlook: Outlook, answer: Health) -> bool:
    if any(finding.gap and not finding.reliability for finding in outlook.findings):
        return False
    priced = any(advice.optimal_threshold(plant, outlook, finding) for finding in outlook.findings)
    if not priced and any(_is_near_limit(f) for f in outlook.findings if not f.method.forecasts):
        return False
    watched, level = advice.watched(plant, outlook)
    if answer.horizon and 1 - reliability_at(watched, answer.horizon) > (1 - 2 * RECOVERY_MARGIN) * level:
        return False
    return all(_is_back_from_threshold(plant, outlook, finding) for finding in outlook.findings)


def _is_near_limit(finding: Finding) -> bool:
    return finding.room is not None and finding.room < RECOVERY_MARGIN


def _is_back_from_threshold(plant: Plant, outlook: Outlook, finding: Finding) -> bool:
    row = advice.optimal_threshold(plant, outlook, finding)
    if row is None or row.threshold is None or row.current is None:
        return True
    return bool(abs(deadlines.way_back(finding, row, row.current)) >= RECOVERY_MARGIN)
