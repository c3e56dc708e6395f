"""The lives of an asset's peers, as a table to learn from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app import words
from app.history import cache
from app.history.clock import SECONDS
from app.history.lives import Spell, Timeline
from app.history.plant import Plant
from app.history.watching import watched_lives
from app.methods.life.modelling import LifeTable
from app.methods.wear import explains_failure
from app.models.forecast import Array
from app.models.life.lifetimes import Attributes, Lifetimes
from app.models.life.selection import choose_covariates
from app.schemas.definitions.life import LifeSection

# The columns of a row, which stands for one life, or for its stretch between failures repaired in place.
COLUMNS = PEER, ENTRY, LENGTH, BORN, FAILED, WORN_OUT, UNSEEN, MODE, PLANNED = range(9)


@dataclass(frozen=True)
class History:
    """What a life model learns from."""

    table: LifeTable
    worn_out: int
    """Failures that wear explains, and that count as censored here."""
    warnings: list[str]


@dataclass(frozen=True)
class _Records:
    rows: Array
    units: list[Attributes]
    sections: NDArray[np.str_]
    """Each peer's `life` section as JSON, or empty."""
    modes: list[str | None]
    left_out: list[str]
    last_end: float
    """When the latest of the lives ended that are over."""


def history(plant: Plant, id: str, *, beside_wear: bool) -> History:
    """The peers' lives. Running units age when nothing is logged, so cached rows are brought up to date."""
    records = _records(plant, id, beside_wear)
    rows, warnings = _aged(plant, id, records, plant.now), []
    if records.left_out:
        warnings.append(
            f"Failures at age 0 or before `installed_at` were left out of the life model, on"
            f" {words.listing(records.left_out)}. Check their times, and set `installed_at`."
        )
    return History(_table(records, rows), int(rows[:, WORN_OUT].sum()), warnings)


def lives_under(plant: Plant, id: str, section: LifeSection, *, beside_wear: bool) -> Lifetimes:
    """The lives of the peers that state this section, or none."""
    records = _records(plant, id, beside_wear)
    alike = np.isin(records.sections, ["", section.model_dump_json()])
    rows = _aged(plant, id, records, plant.now)
    return _table(records, rows[alike[rows[:, PEER].astype(int)]]).lives


def planned_ends(plant: Plant, id: str) -> Lifetimes:
    """The same lives, with a planned replacement in the place of a failure."""
    rows = _aged(plant, id, _records(plant, id, False), plant.now)
    return Lifetimes(
        rows[:, LENGTH], rows[:, PLANNED] > 0, rows[:, ENTRY], np.ones(len(rows)), rows[:, LENGTH]
    )


def default_covariates(plant: Plant, id: str, *, beside_wear: bool) -> list[str]:
    """Chosen on the lives as they stood when the last one ended, so that the choice can be kept."""

    def choose() -> list[str]:
        records = _records(plant, id, beside_wear)
        table = _table(records, _aged(plant, id, records, records.last_end))
        return choose_covariates(table.lives, table.units, table.unit)

    return cache.learned(plant, id, ("life covariates", beside_wear), choose)


def _aged(plant: Plant, id: str, records: _Records, time: float) -> Array:
    rows = records.rows.copy()
    aged = (time - rows[:, BORN]) / SECONDS.get(plant.unit(id), 1.0)
    rows[:, LENGTH] = np.where(np.isnan(aged), rows[:, LENGTH], aged)
    return rows[rows[:, LENGTH] > rows[:, ENTRY] * (1 + 1e-12)]


def _table(records: _Records, rows: Array) -> LifeTable:
    failed, age, entry = rows[:, FAILED] > rows[:, WORN_OUT], rows[:, LENGTH].copy(), rows[:, ENTRY].copy()
    lives = Lifetimes(
        age, failed, entry, np.ones(len(rows)), np.maximum(age - rows[:, UNSEEN] * failed, entry)
    )
    return LifeTable(
        lives, rows[:, PEER].astype(int), records.units, rows[:, MODE].astype(int), records.modes
    )


def _records(plant: Plant, id: str, beside_wear: bool) -> _Records:
    def gather() -> _Records:
        peers = [peer for peer in plant.peers(id) if plant.after_failure(peer) != "repair"]
        timelines = plant.timelines(peers)
        ended = [life for timeline in timelines for life in timeline.lives if life.ending != "running"]
        if beside_wear:
            # One query for all the readings that `explains_failure` is about to ask for.
            failed = [life for life in ended if life.ending == "failure"]
            plant.paths(
                [(life, name) for life in failed for name in plant.definition(life.asset).wear_signals]
            )
        modes: dict[str | None, int] = {None: 0}
        rows = [row for pair in enumerate(timelines) for row in _rows(plant, *pair, beside_wear, modes)]
        lost = [line.current.asset for line in timelines if line.lost_failures]
        return _Records(
            np.array(rows, dtype=float).reshape(-1, len(COLUMNS)),
            [plant.attributes_as_run(peer) for peer in peers],
            np.array(
                [own.model_dump_json() if (own := plant.definition(peer).life) else "" for peer in peers]
            ),
            list(modes),
            lost if len(plant.peers(id)) > 1 else [],
            max((life.end for life in ended), default=0.0),
        )

    return cache.learned(plant, id, ("lives", beside_wear), gather)


def _rows(
    plant: Plant, peer: int, timeline: Timeline, beside_wear: bool, modes: dict[str | None, int]
) -> Iterator[list[float]]:
    for life in watched_lives(plant, [timeline.current.asset]) if not timeline.gap else ():
        worn_out = beside_wear and explains_failure(plant, life)
        for spell in life.spells(cuts=["failure"]):
            born, end = np.nan, spell.earlier + spell.length
            if spell.ending == "running" and timeline.ageing:
                # Rounded, so that the age does not depend on when this was worked out.
                born = round(plant.now - life.length * SECONDS[timeline.clock.unit], 3)
            at_limit = worn_out and spell.end == life.end
            unseen, mode, planned = _how_it_ended(spell, timeline)
            place = modes.setdefault(mode, len(modes))
            yield [
                peer,
                spell.earlier + spell.entry,
                end,
                born,
                spell.failed,
                at_limit,
                unseen,
                place,
                planned,
            ]


def _how_it_ended(spell: Spell, timeline: Timeline) -> tuple[float, str | None, bool]:
    """The usage for which its failure may have gone unseen, its mode, and whether the end was planned."""
    last = [event for event in spell.events if event.time == spell.end]
    failures = [event.record for event in last if event.own_failure and spell.failed]
    if not failures:
        return 0.0, None, spell.ending == "replacement" and any(event.kind == "replacement" for event in last)
    good_at = max((event.good_at or event.time).timestamp() for event in failures)
    return (
        timeline.clock.between(good_at, spell.end),
        next(filter(None, (e.mode for e in failures)), None),
        False,
    )
