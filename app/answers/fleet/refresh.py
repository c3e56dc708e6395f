"""Assess the assets whose turn it is. Any number of workers may do this at once."""

import logging
import threading
import time
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import RowMapping

from app.answers import structure
from app.answers.fleet import assessing
from app.answers.fleet.alerting import update_alert
from app.answers.fleet.assessing import Assessed
from app.history import planning
from app.history.catalog import Catalog
from app.history.plant import Plant
from app.schemas.answers.fleet import Assessment
from app.settings import get_settings
from app.store.database import Database, is_outage
from app.store.fleet import alerts, schedule, states

log = logging.getLogger("wearcast.fleet")

BATCH = 20
ROUND_SECONDS = 600.0
NEWS_ROUND_SECONDS = 2.0
SAVE_EVERY_SECONDS = 1.0
# An asset rests this many times as long as it took, beyond the first second, so none can hog a worker.
REST_FACTOR = 3
KEEP_EVERY = timedelta(hours=1)
KEEP_IF_MOVED = 0.01


def note_changes(database: Database) -> None:
    """Take up the news from ingest, and show that a worker has."""
    with database.transaction() as connection:
        schedule.take_changes(connection)
        schedule.beat(connection)


def run_round(database: Database, stopping: threading.Event | None = None, *, news_only: bool = False) -> int:
    """Assess what is due from one snapshot, so that each type is fitted once. Returns how many were.

    With `news_only`, take just the assets whose own data has changed a moment ago.
    """
    deadline = time.monotonic() + (NEWS_ROUND_SECONDS if news_only else ROUND_SECONDS)
    assessed: set[str] = set()
    moved: set[str] = set()
    with database.snapshot() as snapshot:
        plant = Plant(database, Catalog(snapshot, {}), schedule.moment(snapshot), get_settings())
        while time.monotonic() < deadline and not (stopping and stopping.is_set()):
            with database.transaction() as connection:
                claimed = schedule.claim(connection, plant.as_of, BATCH, news_only=news_only)
            if not claimed:
                break
            moved.update(_assess_batch(plant, claimed))
            assessed.update(claimed)
        sources = plant.catalog.sources()
        seen = schedule.revisions(snapshot, sources) if assessed else set()
        types = {(id, type) for type in sources.types for id in plant.catalog.of_type(type)}
    if assessed:
        with database.transaction() as connection:
            schedule.mark_readers(connection, moved, plant.as_of)
        # Peers that were already in line were not marked again for what changed during the round.
        with database.transaction() as connection:
            changed = {id for id, _ in seen ^ schedule.revisions(connection, sources)}
            if changed:
                schedule.mark_changed(
                    connection,
                    changed | {f"type/{name}" for id, name in types if id in changed},
                    own_news=False,
                )
    return len(assessed)


def _assess_batch(plant: Plant, ids: list[str]) -> list[str]:
    """Assess and store these assets. Returns those whose risk has moved."""
    plant.catalog.load(ids)
    planning.orders_of(plant, ids)  # in one query
    # Whatever fails here fails again for its own asset, and is reported there.
    with suppress(Exception), plant.connection.begin_nested():
        structure.read_ahead(plant, list(filter(plant.catalog.find, ids)))
    results: dict[str, tuple[Assessed, float]] = {}
    moved, saved_at = [], time.monotonic()
    # A parent costs as much as all of its parts, so it goes last and keeps no finished result waiting.
    for asset in sorted(filter(None, map(plant.catalog.find, ids)), key=lambda asset: asset.has_children):
        if results and (asset.has_children or time.monotonic() - saved_at > SAVE_EVERY_SECONDS):
            moved += _save(plant, results)
            results, saved_at = {}, time.monotonic()
        started = time.monotonic()
        results[asset.id] = _assess_alone(plant, asset.id), time.monotonic() - started
    return moved + _save(plant, results)


def _assess_alone(plant: Plant, id: str) -> Assessed:
    try:
        with plant.connection.begin_nested():
            return assessing.assess(plant, id)
    except Exception as error:
        if is_outage(error):
            raise
        log.exception("Could not assess %r", id)
        return assessing.unassessed(plant, id, "Its assessment failed. The service's log has the cause.")


def _save(plant: Plant, results: dict[str, tuple[Assessed, float]]) -> list[str]:
    rows: dict[str, dict[str, Any]] = {}
    kept: list[tuple[str, Assessment]] = []
    with plant.database.transaction() as connection:
        before = states.lock(connection, results)
        open_alerts = alerts.open_for(connection, results)
        for id, old in before.items():
            assessed, seconds = results[id]
            if old["assessed_at"] and old["assessed_at"] >= plant.as_of:
                continue  # Another worker has stored a later view.
            rows[id] = _row(old, assessed, plant.as_of, seconds)
            if rows[id]["kept_at"] == plant.as_of:
                kept.append((id, assessed.assessment))
        # First, so that an alert's message carries the present figures.
        states.save(connection, rows)
        for id in rows:
            old, (assessed, _) = before[id], results[id]
            if assessed.health:
                states.keep_health(connection, id, plant.as_of, assessed.health)
            if assessed.alarm:
                # Nothing arrived, and its data was in order at the last look: time alone has done this.
                news = old["revision"] == assessed.state["revision"] and not old["silent"]
                retired = assessed.state["retired"]
                update_alert(
                    connection,
                    id,
                    open_alerts.get(id),
                    assessed.alarm,
                    now=plant.as_of,
                    retired=retired,
                    news=news,
                )
        states.keep(connection, kept)
    return [id for id, _ in kept]


def _row(old: RowMapping, assessed: Assessed, now: datetime, seconds: float) -> dict[str, Any]:
    assessment = assessed.assessment
    probability = assessment.failure_probability
    worth_keeping = (
        old["kept_at"] is None
        or (assessment.status, assessed.state["own_status"]) != (old["status"], old["own_status"])
        or now - old["kept_at"] >= KEEP_EVERY
        or abs((probability or 0.0) - (old["kept_probability"] or 0.0)) >= KEEP_IF_MOVED
    )
    marked_since = old["marked_at"] > now
    return {
        **assessment.model_dump(exclude={"time"}),
        **assessed.state,
        "assessed_at": now,
        "kept_at": now if worth_keeping else old["kept_at"],
        "kept_probability": probability if worth_keeping else old["kept_probability"],
        "next_at": old["next_at"] if marked_since else assessed.next_at,
        "not_before": now + timedelta(seconds=REST_FACTOR * max(seconds - 1, 0)),
    }
