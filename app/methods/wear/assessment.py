"""What each of an asset's wear signals says about it."""

from functools import partial

import numpy as np

from app import words
from app.history.direction import direction_of
from app.history.paths import Path
from app.history.plant import Plant
from app.methods.method import Finding
from app.methods.wear import doubts
from app.methods.wear.present import state
from app.methods.wear.threshold import threshold
from app.models.errors import ModelError
from app.models.forecast import already_failed
from app.words import Remark


def assess(plant: Plant, id: str) -> list[Finding]:
    """A finding for each signal that has a limit."""
    names = list(plant.definition(id).wear_signals)
    if names:
        plant.paths([(plant.timeline(id).current, name) for name in names])
    return [_finding(plant, id, name) for name in names]


def _finding(plant: Plant, id: str, name: str) -> Finding:
    try:
        known = state(plant, id, name)
    except ModelError as error:
        return _without_model(plant, id, name, Remark("few_data", str(error)))
    if known.failed and (gap := doubts.leap_to_confirm(known)):
        return Finding(kind="wear", signal=name, summary=gap, gap=gap, room=0.0)
    return Finding(
        kind="wear",
        signal=name,
        summary=_summary(
            name, known.level, known.limit, known.unit, measured=known.measured, failed=known.failed
        ),
        reliability=already_failed if known.failed else lambda ahead: known.now.reliability(ahead),
        renewed=lambda ahead: known.new.reliability(ahead),
        failed=known.failed,
        gap=known.gap or doubts.first_of(plant, id, known),
        threshold=lambda: threshold(plant, id, known),
        as_new=known.start,
        room=known.sign * (known.limit - known.level) / abs(known.limit - known.start)
        if known.readings.path.count
        else None,
        track=lambda: (known.readings.path.times[known.followed.used], known.followed.levels),
        ended_lives=known.followed.unit.ended_lives if known.followed.unit.population.combined else None,
        passed_at=partial(_first_past, known.readings.path, known.sign, known.limit),
        set_aside=doubts.set_aside(known),
        survival=lambda time, damage, passage, new: (known.new if new else known.now).survival(
            time, damage, passage
        ),
        evidence=known.evidence,
        warnings=known.warnings,
    )


def _first_past(path: Path, sign: float, limit: float, level: float | None) -> float | None:
    """The first of the unbroken run of latest readings that lie past a level, or else past the limit."""
    short = np.flatnonzero(sign * (path.values - (limit if level is None else level)) < 0)
    first = short[-1] + 1 if len(short) else 0
    return float(path.times[first]) if first < len(path.times) else None


def _without_model(plant: Plant, id: str, name: str, gap: Remark) -> Finding:
    """Too few readings for a forecast can still show that the limit is reached."""
    signal, values = plant.definition(id).signals[name], plant.path(plant.timeline(id).current, name).values
    if not len(values) or signal.limit is None:
        return Finding(kind="wear", signal=name, summary=gap, gap=gap)
    try:
        latest = values[-1:] if signal.wear and signal.wear.noise == 0 else values[-2:]
        failed = bool(np.all(direction_of(plant, id, name) * (latest - signal.limit) >= 0))
    except ModelError:
        failed = False
    summary = _summary(name, float(values[-1]), signal.limit, signal.unit, measured=True, failed=failed)
    return Finding(kind="wear", signal=name, summary=summary, failed=failed, gap=gap, room=0.0)


def _summary(name: str, level: float, limit: float, unit: str | None, *, measured: bool, failed: bool) -> str:
    verb, place = "is" if measured else "is expected to be", "which reaches its" if failed else "against a"
    return words.sentence(
        f"{name} {verb} {words.number(level, unit)}, {place} limit of {words.number(limit, unit)}"
    )
