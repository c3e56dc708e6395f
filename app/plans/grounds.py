"""What keeps a plan from going by an asset's forecast alone."""

from app.answers import doubts, verdict
from app.answers.advice import Verdict
from app.answers.structure import Outlook
from app.history import planning
from app.history.plant import Plant
from app.schemas.answers.work_orders import WorkOrder
from app.words import Remark

DISCREDITING = ("unconfirmed", "definition", "age", "log_ended")
"""Gaps that put a forecast in question. Old or few readings only widen it, so a warning does for those."""


def doubt(plant: Plant, outlook: Outlook) -> str | None:
    """What its health asks for first, where the forecast is in question or leaves out what would matter."""
    return plant.memo(("plan's doubt", outlook.asset), lambda: _doubt(plant, outlook))


def _doubt(plant: Plant, outlook: Outlook) -> str | None:
    id = outlook.asset
    well, grave = Verdict("ok", id, "none", ""), Verdict("act", id, "replace", "")
    gaps = [one.gap for one in outlook.findings if one.reliability and one.gap]
    gap = next((gap for gap in gaps if gap.code in DISCREDITING), None)
    # A real verdict needs thresholds, which are costly. So first ask a judge to whom anything would matter.
    if outlook.failed_itself or not (gap or doubts.weighed(plant, outlook, well, lambda _: grave) != well):
        return None
    own = verdict.judge_alone(plant, outlook, plant.usual_horizon(id))
    if own.action != "supply_data":
        return None
    return gap if own.reason in outlook.gaps else own.reason


def own_gaps(outlook: Outlook) -> list[Remark]:
    """Why any of an asset's own ways of failing has no forecast."""
    return [one.gap for one in outlook.findings if one.gap and one.method.forecasts and not one.reliability]


def retires_in(plant: Plant, id: str) -> float:
    """The seconds until it leaves service, by itself or with an ancestor."""
    dates = (plant.definition(each).retired_at for each in (id, *plant.catalog.ancestors(id)))
    return min((date.timestamp() - plant.now for date in dates if date), default=float("inf"))


def ordered_renewals(plant: Plant, ids: list[str]) -> dict[str, WorkOrder]:
    """The standing orders to replace these assets or their ancestors, which may lie outside the branch."""
    line = sorted({each for id in ids for each in (id, *plant.catalog.ancestors(id))})
    orders = planning.standing_orders(plant, line)
    return {id: order for id, order in orders.items() if order.action == "replace"}
