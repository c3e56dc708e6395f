"""What was set aside must not leave a status that it would have made worse."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app import words
from app.answers import references, structure
from app.answers.advice import Verdict
from app.answers.structure import Outlook
from app.history import freshness, set_aside
from app.history.direction import direction_of
from app.history.plant import Plant
from app.history.set_aside import Reading
from app.models.errors import NotEnoughData
from app.words import Remark

LEAP = 0.1
"""A reading this share of the range beyond the level that the model holds has not been taken in."""
INSTANT = 1e-3
OUTLIER = "is far from those around it"

Judge = Callable[[Plant], Verdict]


def weighed(plant: Plant, outlook: Outlook, verdict: Verdict, judge: Judge) -> Verdict:
    """The verdict, unless the same judge would give a graver one with what was set aside."""
    if verdict.status in ("failed", "act") or not outlook.findings:
        return verdict
    if leap := _unconfirmed(plant, outlook, judge):
        return leap
    if verdict.status != "ok":
        return verdict
    why = _outlier(plant, outlook, judge) or _left_out(plant, outlook, judge)
    return Verdict("unknown", outlook.asset, "supply_data", Remark("set_aside", why)) if why else verdict


def cautions(plant: Plant, id: str) -> list[str]:
    """Events that the forecast has not learned from."""
    count = set_aside.of_assets(plant, [id])[id].rejected_work
    text = f"Left out: {words.count(count, 'rejected event')}. Correct or forget them under /v1/rejected."
    return [text] if count else []


def _unconfirmed(plant: Plant, outlook: Outlook, judge: Judge) -> Verdict | None:
    """A latest reading that would call for work if a second one agreed calls for that second one now."""
    id = outlook.asset
    for reading, past_limit in _leaps(plant, outlook):
        if past_limit or judge(_confirmed(plant, id, reading)).status in ("failed", "act"):
            signal = plant.definition(id).signals[reading.signal]
            value, limit = (words.number(each or 0.0, signal.unit) for each in (reading.value, signal.limit))
            place = "past" if past_limit else "close to"
            reason = (
                f"Measure `{reading.signal}` again now: it read {value}, {place} its limit of {limit}, "
                "which one reading cannot confirm. If the next agrees, the work is due."
            )
            gap = freshness.usual_gap(plant.series(id, reading.signal).times) or np.inf
            soon = gap < freshness.SHORTEST_SILENCE and plant.now - reading.time < freshness.SHORTEST_SILENCE
            at = plant.replay(reading.time).as_of
            return Verdict("act", id, "supply_data", reason, at, at, provisional=bool(soon))
    return None


def _confirmed(plant: Plant, id: str, reading: Reading) -> Plant:
    """The plant, had the signal's last two readings both had this value."""
    last = float(plant.path(plant.timeline(id).current, reading.signal).times[-1])
    twice = [replace(reading, time=time) for time in (last - INSTANT, last)]
    return plant.memo(("confirmed", id, reading), lambda: plant.supposing(set_aside.as_series({id: twice})))


def _leaps(plant: Plant, outlook: Outlook) -> Iterator[tuple[Reading, bool]]:
    """The latest readings that lie well beyond what their model holds, and whether past the limit too."""
    signals = plant.definition(outlook.asset).signals
    for finding in outlook.findings:
        name = finding.signal or ""
        if name not in signals or (limit := signals[name].limit) is None:
            continue
        if not len((path := plant.path(outlook.timeline.current, name)).times):
            continue
        with suppress(NotEnoughData):  # Its direction is not known, which is a gap already.
            latest = float(path.times[-1]), float(path.values[-1])
            left = direction_of(plant, outlook.asset, name) * (limit - latest[1])
            held = (
                0.0
                if finding.as_new is None
                else ((finding.room or 0.0) - LEAP) * abs(limit - finding.as_new)
            )
            if left <= max(held, 0.0) or finding.set_aside == latest:
                yield Reading(name, *latest, OUTLIER), left <= 0


def _outlier(plant: Plant, outlook: Outlook, judge: Judge) -> str | None:
    """What to measure, if an outlier that nothing has refuted would, once confirmed, end the `ok`."""
    for finding in outlook.findings:
        if finding.signal and finding.set_aside:
            reading = Reading(finding.signal, *finding.set_aside, OUTLIER)
            if judge(_confirmed(plant, outlook.asset, reading)).status != "ok":
                return _measure_again(plant, f"`{reading.signal}`", reading)
    return None


def _left_out(plant: Plant, outlook: Outlook, judge: Judge) -> str | None:
    id = outlook.asset
    plant.catalog.load(named := references.named_by(plant, id))
    aside = set_aside.of_assets(plant, [id, *sorted(filter(plant.catalog.find, named))])
    if (since := aside[id].open_failure) is not None:
        return f"An open failure of {plant.day(since)} was rejected. Correct or forget it: /v1/rejected."
    rows = [(asset, row) for asset, each in aside.items() for row in each.readings]
    if not rows:
        return None
    other = plant.supposing(set_aside.as_series({asset: each.readings for asset, each in aside.items()}))
    # Taken as good, a reading that is far off would only be set aside again.
    if judge(other).status == "ok" and not _unconfirmed(other, structure.alone(other, outlook), judge):
        return None
    names = words.listing(
        list(
            dict.fromkeys(
                f"`{row.signal}`" if asset == id else f"`{asset}/{row.signal}`" for asset, row in rows
            )
        )
    )
    return _measure_again(plant, names, max((row for _, row in rows), key=lambda row: row.time))


def _measure_again(plant: Plant, names: str, last: Reading) -> str:
    return (
        f"Measure {names} again. The reading of {words.number(last.value)} on {plant.day(last.time)} "
        f"{last.why}, so the models leave it out, and with it the status would not be ok."
    )
