"""What planners have on record: the assets of a branch, the usual week, stock, and work orders."""

from collections.abc import Sequence
from datetime import timedelta

from app.history.plant import Plant
from app.schemas.answers.fleet import FleetFilter
from app.schemas.answers.schedule import Week
from app.schemas.answers.spares import Stock
from app.schemas.problems import Invalid
from app.store.fleet import ranking
from app.store.planning import orders, resources
from app.store.planning.orders import StoredOrder

MOST_ASSETS = 5000
LOGGED_LATE = timedelta(days=7)
"""Work may have been done this long before its order was made, and logged only after."""


def in_service(plant: Plant, under: str | None) -> list[str]:
    """The assets of a branch, or of the plant, that have not left service."""
    if under:
        plant.definition(under)
    ids = ranking.with_their_parts(plant.connection, FleetFilter(under=under), MOST_ASSETS + 1)
    if len(ids) > MOST_ASSETS:
        raise Invalid(
            f"At most {MOST_ASSETS:,} assets are planned at once. Choose a branch.", pointer="/under"
        )
    return [id for id, timeline in zip(ids, plant.timelines(ids), strict=True) if not timeline.retired]


def week(plant: Plant) -> Week:
    """The usual week."""
    return resources.week(plant.connection)


def crews(plant: Plant) -> set[str]:
    """Those that any asset, type or usual window names."""
    return resources.crews(plant.connection).union(*(usual.hours for usual in week(plant).windows))


def stocks(plant: Plant) -> dict[str, Stock]:
    """The stock of each part on record."""
    return resources.stocks(plant.connection)


def part_of(plant: Plant, id: str) -> tuple[str | None, float]:
    """The spare that a renewal of the asset uses, and how many."""
    definition = plant.definition(id)
    spare = definition.spare
    return (spare and spare.part) or definition.type, (spare and spare.quantity) or 1.0


def orders_of(plant: Plant, ids: Sequence[str]) -> dict[str, StoredOrder]:
    """The orders on record as open. The worker closes them, so the work of one may be logged already."""
    known: dict[str, StoredOrder | None] = plant.memo("work orders", dict)
    if new := [id for id in ids if id not in known]:
        known |= dict.fromkeys(new) | orders.open_at(plant.connection, new, plant.as_of)
    return {id: order for id in ids if (order := known[id])}


def standing_orders(plant: Plant, ids: Sequence[str]) -> dict[str, StoredOrder]:
    """The orders whose work is still to be done. An inspection renews nothing, so takes no job's place."""
    work = {id: order for id, order in orders_of(plant, ids).items() if order.action != "inspect"}
    return {id: order for id, order in work.items() if done_at(plant, order) is None}


def last_work(plant: Plant, id: str, action: str) -> float | None:
    """When the asset last had work that does what this action would. A renewal does all of them."""
    timeline = plant.timeline(id)
    looks = ("overhaul", "repair", "inspection", "new_normal")
    kinds = {"replace": (), "overhaul": ("overhaul",), "inspect": looks}.get(action, ("overhaul", "repair"))
    logged = (event.time.timestamp() for event in timeline.events if event.kind in kinds)
    return max([*timeline.renewals, *logged], default=None)


def done_at(plant: Plant, order: StoredOrder) -> float | None:
    """When an order's work was done, if it has been logged."""
    since = max(filter(None, (order.last_work_at, order.accepted_at - LOGGED_LATE))).timestamp()
    latest, timeline = last_work(plant, order.asset, order.action), plant.timeline(order.asset)
    if latest is None or latest <= since + 1e-3:
        return None
    # An order that was made while the asset stood is not done by earlier work, nor a repair while it is open.
    for began, ended in timeline.stops.items():
        still_open = began == timeline.failed_since and timeline.back_at is None
        needed = latest < began or (still_open and order.action == "repair")
        if needed and began <= order.accepted_at.timestamp() <= ended:
            return None
    return latest
