"""Whether a work order has been done, and whether its date will still do."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection

from app import words
from app.answers import structure, verdict
from app.answers.advice import Verdict
from app.answers.deadlines import ACCEPTED
from app.history import planning
from app.history.plant import Plant
from app.schemas.answers.work_orders import NewOrder
from app.schemas.problems import Conflict, Invalid
from app.schemas.times import from_seconds
from app.store.planning import orders
from app.store.planning.orders import StoredOrder

WORK = ("replace", "repair", "overhaul", "adjust", "inspect")
GRACE = timedelta(days=2)
"""For the work to be logged after its date."""


@dataclass(frozen=True)
class Review:
    """What has become of an open order."""

    order: StoredOrder
    done_at: float | None
    retired: bool
    too_late: str | None


def new_order(plant: Plant, new: NewOrder) -> dict[str, Any]:
    """The fields of an order, with what is left out taken from the asset's own recommendation."""
    id, job = new.asset, plant.definition(new.asset).job
    if plant.timeline(id).retired:
        raise Conflict(f"'{id}' is retired, so no work can be ordered for it.")
    advice, findings = _own(plant, id), structure.forecast(plant, id).findings
    usual = "replace" if plant.after_failure(id) == "replacement" else "overhaul"
    if (at := new.at or (advice.due_at and max(advice.due_at, plant.as_of))) is None:
        raise Invalid(f"No work is recommended for '{id}' itself, so give the order its `at`.", pointer="/at")
    usual = next((finding.action for finding in findings if finding.reliability), usual)
    action: str = new.action or (advice.action if advice.action in WORK else usual)
    before = planning.last_work(plant, id, action)
    return {
        **new.model_dump(include={"window", "note"}),
        **(job.model_dump() if job and action != "inspect" else {}),
        **as_accepted(plant, id, at),
        "action": action,
        "last_work_at": from_seconds(before),
    }


def as_accepted(plant: Plant, id: str, at: datetime) -> dict[str, Any]:
    """A date, with the risk that the planner takes in choosing it."""
    if at < plant.as_of - GRACE:
        raise Invalid("`at` is past. If the work is done, log it as an event.", pointer="/at")
    advice = _own(plant, id)
    return {"at": at, "failure_probability": _risk(plant, id, at), "due_at": advice.due_at, "too_late": None}


def review(plant: Plant, id: str) -> Review | None:
    """None if the asset has no order open."""
    if (order := planning.orders_of(plant, [id]).get(id)) is None:
        return None
    done_at, retired = planning.done_at(plant, order), plant.timeline(id).retired
    return Review(order, done_at, retired, None if done_at or retired else _too_late(plant, order))


def update_order(connection: Connection, found: Review, now: datetime) -> bool:
    """Bring the stored order in line. Returns whether it has just turned out too late."""
    order = found.order
    if found.done_at:
        closed_at = from_seconds(found.done_at)
        orders.change(connection, order, "work_order.done", actor=None, state="done", closed_at=closed_at)
    elif found.retired:
        orders.change(connection, order, "work_order.cancelled", actor=None, state="cancelled", closed_at=now)
    elif order.too_late and not found.too_late:
        orders.change(connection, order, "work_order.changed", actor=None, too_late=None)
    elif found.too_late and not order.too_late:
        return bool(
            orders.change(connection, order, "work_order.too_late", actor=None, too_late=found.too_late)
        )
    return False


def _own(plant: Plant, id: str) -> Verdict:
    return verdict.judge_alone(plant, structure.forecast(plant, id), plant.usual_horizon(id))


def _risk(plant: Plant, id: str, at: datetime) -> float | None:
    return structure.forecast(plant, id).own_risk(max(at.timestamp() - plant.now, 0.0))


def _too_late(plant: Plant, order: StoredOrder) -> str | None:
    """A schedule may put work off on purpose, so the date is judged against the risk that was accepted."""
    lead, outlook = f"Work order {order.id} for {plant.day(order.at)}", structure.forecast(plant, order.asset)
    if order.at + GRACE < plant.as_of:
        return f"{lead} is past its date, and the work has not been logged."
    risk, accepted = _risk(plant, order.asset, order.at), order.failure_probability or 0.0
    if outlook.failed_itself:
        return f"{lead} comes too late: it has failed." if accepted < 1 else None
    # Once too late it stays so until the rise is halved, so that the alert does not flap.
    if risk is not None and risk >= accepted + ACCEPTED * (0.5 if order.too_late else 1.0):
        return (
            f"{lead} now comes too late: the chance of failing first has risen from "
            f"{words.percent(accepted)} to {words.percent(risk)}. Bring it forward."
        )
    in_time = order.due_at is None or order.due_at >= order.at
    if in_time and order.at > plant.as_of and any(finding.urgent for finding in outlook.findings):
        return f"{lead} comes too late: it is out of specification now. Bring it forward."
    return None
