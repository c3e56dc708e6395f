"""When a threshold was reached, and by when the work is due. Once past, these dates do not slide."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from app import methods
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import Array, reliability_at, time_to_probability
from app.schemas.answers.thresholds import Threshold
from app.schemas.times import from_seconds

RECOVERY_MARGIN = 0.1
"""A threshold stays reached until its measure is this share of its range back from it."""
ACCEPTED = 0.1
"""The chance of failing between the order and the work that no due date may pass."""
LIKELY = 0.5


@dataclass(frozen=True)
class Dates:
    """None where a meter's pace is not known."""

    order_at: datetime | None
    due_at: datetime | None
    reached_at: datetime | None = None
    """None while the threshold lies ahead."""


def dates_of(plant: Plant, id: str, finding: Finding, row: Threshold) -> Dates | None:
    """The dates of a threshold's work; None if it is never expected to be reached."""
    work_out = _of_the_work if row.lead_time is None else _of_the_order
    return plant.memo(("dates", id, finding.kind, finding.signal), lambda: work_out(plant, id, finding, row))


def way_back(finding: Finding, row: Threshold, measure: Array | float) -> Array:
    """How far short of the threshold a measure is, as a share of the way from new."""
    assert row.threshold is not None
    return np.asarray((row.threshold - measure) / (row.threshold - (finding.as_new or 0.0) or 1.0))


def _of_the_work(plant: Plant, id: str, finding: Finding, row: Threshold) -> Dates | None:
    """An age, overhaul or mission threshold marks the work itself, so the order goes out before it."""
    clock, notice = plant.timeline(id).clock, plant.definition(id).costs.lead_time or 0.0
    if not row.reached:
        if row.due_in is None:
            return None
        ahead = row.due_in - notice
        return Dates(
            clock.date_due(ahead) if ahead > 0 else from_seconds(round(clock.time_before(-ahead))),
            clock.date_due(row.due_in),
        )
    past = finding.overrun() if finding.overrun else (row.current or 0.0) - (row.threshold or 0.0)
    order_at, due_at = (
        from_seconds(min(round(clock.time_before(ago)), plant.now)) for ago in (past + notice, past)
    )
    return Dates(order_at, due_at, due_at)


def _of_the_order(plant: Plant, id: str, finding: Finding, row: Threshold) -> Dates | None:
    """A threshold on readings marks the order, and the work follows."""
    clock = plant.timeline(id).clock
    times, measures = _track(plant, id, finding)
    short = way_back(finding, row, measures)
    recovered = np.flatnonzero(short >= RECOVERY_MARGIN)
    since = recovered[-1] + 1 if len(recovered) else 0
    passed = since + np.flatnonzero(short[since:] <= 0)
    if not row.reached and not len(passed):
        if row.due_in is None:
            return None
        due_in = row.due_in + _allowance(finding, row.lead_time, after=row.due_in)
        return Dates(clock.date_due(min(row.due_in, due_in)), clock.date_due(due_in))

    first = int(passed[0]) if len(passed) else len(times)
    # A learned threshold moves as readings come, and an earlier one may have been reached sooner.
    earliest = since if np.any(short[:since] <= 0) else 0
    first -= _run_length(times[earliest:first][::-1].tolist(), partial(_was_reached, plant, id, finding))
    ordered = float(times[first]) if first < len(times) else plant.now
    # Between two readings the forecast may have put it past the threshold before the second one did.
    last_seen = float(times[first - 1]) if first else plant.timeline(id).current.start
    if ordered - last_seen > 3600 and (expected := _expected_at(plant, id, finding, last_seen)):
        ordered = min(ordered, expected)
    due_at = _due_from(plant, id, finding, row, ordered)
    if due_at and first < len(times):
        worst = first + int(np.argmin(short[first:]))
        due_at = _hastened(plant, id, finding, times[first : worst + 1], due_at.timestamp())
    order_at = from_seconds(ordered)
    return Dates(order_at, due_at or order_at, order_at)


def _run_length(times: list[float], holds: Callable[[float], bool]) -> int:
    """For how many of the first times it holds. Each trial is costly, so it doubles and then bisects."""
    tried = 1
    while tried <= len(times) and holds(times[tried - 1]):
        tried *= 2
    return bisect_left(times, True, tried // 2, min(tried - 1, len(times)), key=lambda time: not holds(time))


def _track(plant: Plant, id: str, finding: Finding) -> tuple[Array, Array]:
    if finding.track:
        return finding.track()
    if finding.signal:
        path = plant.path(plant.timeline(id).current, finding.signal)
        return path.times, path.values
    return np.empty(0), np.empty(0)


def _then(plant: Plant, id: str, finding: Finding, time: float) -> tuple[Plant, Finding | None]:
    """The same finding at an earlier moment."""
    if time >= plant.now:
        return plant, finding
    refit = finding.unsettled and plant.teacher is None
    then = plant.memo(("replay", time, refit), lambda: plant.at(time) if refit else plant.replay(time))
    then.setup_share = plant.setup_share
    return then, next(
        (each for each in methods.found_by(then, id, finding.method) if each.signal == finding.signal), None
    )


def _row_then(plant: Plant, id: str, finding: Finding, time: float) -> Threshold | None:
    then, found = _then(plant, id, finding, time)
    row = methods.threshold_of(then, id, found) if found else None
    return row if isinstance(row, Threshold) and row.threshold is not None else None


def _was_reached(plant: Plant, id: str, finding: Finding, time: float) -> bool:
    row = _row_then(plant, id, finding, time)
    return row is not None and row.reached


def _expected_at(plant: Plant, id: str, finding: Finding, time: float) -> float | None:
    """When the threshold was expected, as seen from this moment."""
    row = _row_then(plant, id, finding, time)
    if row is None or row.due_in is None:
        return None
    clock = plant.timeline(id).clock
    past = clock.between(time, plant.now) - row.due_in
    return round(clock.time_before(past)) if past >= 0 else None


def _allowance(finding: Finding, lead_time: float | None, after: float = 0.0) -> float:
    """The lead time, cut to where the chance of failure counted from the order reaches ACCEPTED."""
    allowed = min(lead_time or 0.0, np.inf if finding.urgent_in is None else finding.urgent_in - after)
    if (whole := finding.reliability) is None or allowed <= 0:
        return allowed
    start = max(reliability_at(whole, after), 1e-300) if after else 1.0

    def counted(ahead: Array) -> Array:
        return whole(after + ahead) / start

    if reliability_at(counted, allowed) >= 1 - ACCEPTED:
        return allowed
    return min(time_to_probability(counted, ACCEPTED, allowed) or 0.0, allowed)


def _due_from(plant: Plant, id: str, finding: Finding, row: Threshold, ordered: float) -> datetime | None:
    then, found = _then(plant, id, finding, ordered)
    earlier = (
        methods.threshold_of(then, id, found)
        if found and plant.definition(id).costs.lead_time is None
        else None
    )
    # An assumed lead time follows the gaps between readings, so the one of that day stands.
    lead_time = earlier.lead_time if isinstance(earlier, Threshold) else row.lead_time
    return then.timeline(id).clock.date_after(_allowance(found, lead_time) if found else lead_time)


def _hastened(plant: Plant, id: str, finding: Finding, times: Array, due: float) -> datetime:
    """The due date; or the first reading after which it was more likely than not to come too late."""

    def too_late(time: float) -> bool:
        then, found = _then(plant, id, finding, time)
        left = then.timeline(id).clock.from_seconds(due - time) or 0.0
        if found is None or found.reliability is None:
            return found is not None and found.urgent
        return 1 - reliability_at(found.reliability, left) > LIKELY

    later = times[1:][times[1:] < due].tolist()
    return from_seconds(
        later[bisect_left(later, True, key=too_late)] if later and too_late(later[-1]) else due
    )
