"""One asset's health, boiled down to what the fleet keeps."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from app.answers import health, references, structure, verdict
from app.answers.advice import Verdict
from app.answers.fleet import kept
from app.answers.fleet.alarms import Alarm, alarm_of
from app.history.plant import Plant
from app.schemas.answers.base import HorizonQuestion
from app.schemas.answers.fleet import Assessment
from app.schemas.answers.health import STATUSES, Health, Recommendation, Status
from app.schemas.problems import Problem
from app.schemas.times import from_seconds

LONGEST_REST = 3600.0
SHORTEST_REST = 2.0
RETRY_AFTER_FAULT = timedelta(minutes=5)


@dataclass(frozen=True)
class Assessed:
    """The outcome for one asset."""

    assessment: Assessment
    state: dict[str, Any]
    """The rest of its row in the fleet."""
    next_at: datetime
    """When the passing of time alone calls for another look."""
    alarm: Alarm | None
    """None if it could not be assessed, which leaves its alert as it is."""
    health: str | None = None
    """The whole answer in JSON, where it is worth keeping."""


def assess(plant: Plant, id: str, *, alarm: bool = True) -> Assessed:
    """The asset's row in the fleet, and what its alert should be."""
    try:
        answer = health.answer(plant, id, HorizonQuestion())
    except Problem as problem:
        return unassessed(plant, id, problem.detail)
    advice, outlook = answer.recommendation, structure.forecast(plant, id)
    own = verdict.judge_alone(plant, outlook, answer.horizon)
    modelled = not outlook.only_feeds and bool(outlook.findings or outlook.gaps or outlook.failed_itself)
    has_own = modelled or own.status in ("failed", "act")
    relayed = advice.reason != own.reason and advice.asset != id
    state = {
        **_work(advice, _urgency(plant, answer, answer.status, advice, relayed=relayed)),
        **_own(own.status, _work(own, _urgency(plant, answer, own.status, own, relayed=False)), has_own),
        **answer.model_dump(include={"last_record_at", "silent", "retired", "records_until"}),
    }
    assessment = Assessment(
        time=plant.as_of,
        due_at=advice.due_at,
        **answer.model_dump(include=set(Assessment.model_fields)),
        **{f"remaining_life_{name}": value for name, value in answer.remaining_life},
    )
    return Assessed(
        assessment,
        state | _sources(plant, id),
        _next_look(plant, answer),
        alarm_of(plant, answer) if alarm else None,
        answer.model_dump_json() if kept.is_worth_keeping(outlook) else None,
    )


def unassessed(plant: Plant, id: str, reason: str) -> Assessed:
    """The row of an asset for which no answer can be given."""
    blank: dict[str, Any] = dict.fromkeys(Assessment.model_fields) | {
        "time": plant.as_of,
        "status": "unknown",
    }
    work = _work(Verdict("unknown", id, "supply_data", reason), [float(STATUSES.index("unknown")), 0.0])
    state = work | _own("unknown", work, True)
    state |= {"last_record_at": None, "silent": False, "retired": False, "records_until": None}
    return Assessed(Assessment(**blank), state | _sources(plant, id), plant.as_of + RETRY_AFTER_FAULT, None)


def _sources(plant: Plant, id: str) -> dict[str, Any]:
    return {
        "revision": plant.catalog.get(id).revision,
        "depends_on": sorted(references.depends_on(plant, id)),
    }


def _work(advice: Recommendation | Verdict, urgency: list[float]) -> dict[str, Any]:
    fields = {name: getattr(advice, name) for name in ("action", "reason", "order_at", "due_at")}
    return fields | {"action_asset": advice.asset, "urgency": urgency}


def _own(status: Status, work: dict[str, Any], has_any: bool) -> dict[str, Any]:
    return {f"own_{name}": value if has_any else None for name, value in (work | {"status": status}).items()}


def _urgency(
    plant: Plant, answer: Health, status: Status, advice: Recommendation | Verdict, *, relayed: bool
) -> list[float]:
    """A sort key: status; own work before a part's; then the date while there is time, else the stakes."""
    relayed = relayed or (status == "unknown" and advice.action == "none")
    due = 0.0 if status in ("failed", "act") else advice.due_at.timestamp() if advice.due_at else 1e18
    cost = plant.costs(answer.asset).corrective if status == "failed" else answer.cost_of_waiting
    stakes = [-(cost or 0.0), -(answer.failure_probability or 0.0)]
    return [float(STATUSES.index(status)), float(relayed), due, *(max(x, -1e29) for x in stakes)]


def _next_look(plant: Plant, answer: Health) -> datetime:
    """The first moment at which time alone could change the status, and within the hour anyway."""
    id, timeline = answer.asset, structure.forecast(plant, answer.asset).timeline
    rate = timeline.clock.rate
    horizon = answer.horizon / rate if answer.horizon and rate and not timeline.clock.metered else None
    moments = [plant.catalog.get(id).last_record, plant.fresh_until.get(id), *timeline.turns]
    if horizon:
        moments.append(plant.now + horizon / 100)
        if answer.status != "failed":
            # An age is reached on its due date, and a level on its order date. Both are rounded to the
            # second, so look a second later.
            advised = filter(None, (answer.recommendation.order_at, answer.recommendation.due_at))
            ahead = [date.timestamp() + 1 for date in advised if date > plant.as_of]
            moments += [*ahead, *(moment - horizon for moment in ahead)]
    rest = min(
        (moment - plant.now for moment in moments if moment and moment > plant.now), default=LONGEST_REST
    )
    return from_seconds(plant.now + min(max(rest, SHORTEST_REST), LONGEST_REST))
