"""Which way a signal wears: as stated, else as the readings of its type show."""

import zlib
from dataclasses import dataclass
from statistics import median

import numpy as np

from app.history import cache
from app.history.lives import Life
from app.history.paths import Path
from app.history.plant import Plant
from app.models.errors import NotEnoughData
from app.models.wear.constants import FAR, NEGLIGIBLE
from app.models.wear.learning import MOST_LIVES
from app.schemas.definitions.assets import Signal

MOST_ASSETS_READ = 6 * MOST_LIVES


def direction_of(plant: Plant, id: str, name: str) -> float:
    """+1 if the signal rises as it wears, −1 if it falls."""
    signal = plant.definition(id).signals[name]
    if (stated := stated_sign(signal)) is not None:
        return stated
    course = cache.learned(
        plant,
        id,
        ("wear course", name, signal.unit),
        lambda: course_of([path.values for _, path in sampled_paths(plant, id, name)]),
    )

    def own_course() -> Course | None:
        return course_of([plant.path(plant.timeline(id).current, name).values])

    sign, limit = sign_of(name, signal, course or own_course()), signal.limit
    if not course or limit is None or not moves_away(sign, -sign * course.travel, abs(limit - course.start)):
        return sign
    # Most of its type move away from the limit, so having begun on its other side proves no failure.
    if (own := own_course()) and sign * (own.start - limit) > 0:
        raise either_way(name)
    return sign


def moves_away(sign: float, distance: float, margin: float) -> bool:
    """Whether readings that have gone this far back from the limit put their direction in doubt.

    Most signals rise as they wear, and many settle a little at first, so a fall must be large to count.
    """
    return distance >= (FAR if sign > 0 else NEGLIGIBLE) * margin


def sampled_paths(plant: Plant, id: str, name: str) -> list[tuple[Life, Path]]:
    """A bounded sample of the lives of its type that have readings, in an order unrelated to their wear."""
    unit = plant.definition(id).signals[name].unit

    def gather() -> list[tuple[Life, Path]]:
        peers = [peer for peer in plant.peers(id) if _may_inform(plant, peer, name, unit)]
        peers.sort(key=lambda peer: (name not in plant.definition(peer).signals, zlib.crc32(peer.encode())))
        found: list[tuple[Life, Path]] = []
        for first in range(0, min(len(peers), MOST_ASSETS_READ), MOST_LIVES):
            timelines = plant.timelines(peers[first : first + MOST_LIVES])
            ranked = [pair for timeline in timelines for pair in enumerate(reversed(timeline.lives))]
            # Two from each asset in turn, or a large fleet would fill the sample with lives that still run.
            lives = [life for _, life in sorted(ranked, key=lambda pair: pair[0] // 2)][: 2 * MOST_LIVES]
            paths = plant.paths([(life, name) for life in lives])
            found += [(life, path) for life, path in zip(lives, paths, strict=True) if len(path.ages)]
            if sum(len(path.ages) > 1 for _, path in found) >= MOST_LIVES // 2:
                break
        return sorted(found, key=lambda pair: -min(len(pair[1].ages), 3))[:MOST_LIVES]

    return plant.memo(("sampled paths", plant.pool(id), name, unit), gather)


def _may_inform(plant: Plant, peer: str, name: str, unit: str | None) -> bool:
    signal = plant.definition(peer).signals.get(name)
    same_unit = signal is None or signal.unit is None or unit is None or signal.unit == unit
    return same_unit and plant.has_records(peer)


@dataclass(frozen=True)
class Course:
    """Where a signal's lives start, and how far they have gone from there."""

    start: float
    travel: float


def course_of(series: list[np.ndarray]) -> Course | None:
    """Medians over the lives, each of whose ends is itself a median, so that no spike can turn it."""
    ends = []
    for values in filter(len, series):
        few = 3 if len(values) > 5 else 1
        # In a short life the first reading stands alone, unless the next two go back against it.
        turns = len(values) > 2 and (values[1] > values[0]) != (values[2] > values[1])
        ends.append((median(values[: 3 if turns else few].tolist()), median(values[-few:].tolist())))
    if not ends:
        return None
    return Course(float(np.median([first for first, _ in ends])), float(np.mean([b - a for a, b in ends])))


def stated_sign(signal: Signal) -> float | None:
    """+1 for a rising signal and −1 for a falling one, where the definition settles it."""
    if signal.direction:
        return 1.0 if signal.direction == "rising" else -1.0
    if signal.initial is not None and signal.limit is not None:
        return 1.0 if signal.initial < signal.limit else -1.0
    return -1.0 if signal.wear and (signal.wear.drift or 0) < 0 else None


def sign_of(name: str, signal: Signal, course: Course | None) -> float:
    """The direction of wear: as stated, else from where the readings start towards the limit."""
    if (stated := stated_sign(signal)) is not None:
        return stated
    if course is None or signal.limit is None:
        raise NotEnoughData(f"No reading of `{name}` has arrived: send one, or state its `initial`.")
    way = signal.limit - course.start
    if signal.wear and signal.wear.drift and course.travel >= 0:
        return 1.0
    if way == 0 or course.travel / way < -1:
        raise either_way(name)
    return 1.0 if way > 0 else -1.0


def either_way(name: str) -> NotEnoughData:
    """What to ask for where the readings do not settle the direction."""
    return NotEnoughData(
        f"The readings of `{name}` start at or move away from its limit, so it may be healthy or long "
        "past it: state its `direction` or its `initial`."
    )
