"""The cycle of a unit that is seen only at inspections, and ordered when one finds it at level M or above.

Levels at the inspections are sampled, with a fixed seed. What happens between them is not: each interval
adds its exact chance of failure and its mean running time, so rare failures are well measured by few paths.
"""

import numpy as np

from app.models.forecast import Array
from app.models.wear.lead_time import share_survived
from app.models.wear.outlook import Outlook
from app.models.wear.passage import Gain

MOST_LOOKS = 400


def cycle(
    new: Outlook,
    levels: Array,
    interval: float,
    lead_time: float,
    *,
    span: float,
    mean_life: float,
    effort: int,
) -> tuple[Array, Array, Array]:
    """For each rising level M: the chance of failure, the mean length and the mean number of inspections.

    Nearly every life ends within `span`. `effort` is about how many inspections to sample.
    """
    if new.process.has_both_parts:
        effort //= 3
    looks = int(np.ceil(span / interval - 1e-9)) + 1
    paths = int(np.clip(effort // looks, effort // 400, effort // 30))
    rows = new.pick(paths)
    process, ages = new.process.take(rows), np.linspace(0, interval * looks, looks + 1)
    size = (paths, looks)
    step = process.gain(ages[:-1], ages[1:])
    gains = step.draw(size, np.random.default_rng(0))
    after = new.level[rows] + gains.cumsum(axis=1)
    end = process.level_warp(np.array([new.limit]))
    room, room_after = end - (after - gains), end - after
    clear = ((room > 0) & (room_after > 0)).astype(float)
    if step.scatter.any():
        clear *= -np.expm1(-step.return_rate * np.maximum(room, 0.0) * np.maximum(room_after, 0.0))
    alive = np.concatenate([np.ones((paths, 1)), clear.cumprod(axis=1)[:, :-1]], axis=1)

    # Index of the lowest M that no inspection so far has reached. A new unit is not inspected.
    seen = np.maximum.accumulate(process.level_warp.inverse(after[:, :-1]), axis=1)
    unreached = np.concatenate(
        [np.zeros((paths, 1), int), np.searchsorted(levels, seen, side="right")], axis=1
    )
    before = np.concatenate([np.zeros((paths, 1), int), unreached[:, :-1]], axis=1)

    def total(values: Array, first: np.ndarray) -> Array:
        return np.bincount(first.ravel(), (alive * values).ravel(), len(levels) + 1).cumsum() / paths

    fails, runs = _next_stretch(step, room, alive > 1e-9)
    notice = process.gain(ages[:-1], ages[:-1] + lead_time)
    fails_waiting, waits = _next_stretch(
        notice, room, (alive > 1e-9) & (unreached > before) & (lead_time > 0)
    )
    failure = total(fails, unreached) + total(fails_waiting, before) - total(fails_waiting, unreached)
    running = interval * total(runs, unreached) + lead_time * (total(waits, before) - total(waits, unreached))
    inspections = total(1 - fails, unreached)
    # The last entry never orders, so its true values are known, and take most of the sampling error out.
    stretch = mean_life / running[-1]
    return (
        np.minimum(failure[:-1] / max(failure[-1], 0.5), 1.0),
        stretch * running[:-1],
        stretch * inspections[:-1],
    )


def _next_stretch(gain: Gain, room: Array, wanted: np.ndarray) -> tuple[Array, Array]:
    """The chance of failing within the stretch, and the mean share of it that is run."""
    near = wanted & (room < gain.mean + 5.5 * np.sqrt(gain.variance) + 10 * gain.scale)
    fails, runs = np.zeros(room.shape), np.ones(room.shape)
    parts = (gain.centre, gain.scatter, gain.shape, gain.scale)
    alike = all(np.ptp(part) <= 1e-9 * np.abs(part).max() for part in parts)
    close = Gain(*(part.ravel()[:1] if alike else np.broadcast_to(part, room.shape)[near] for part in parts))
    # Where every stretch is alike, a table over the distance left serves them all.
    rooms = np.linspace(1e-6, 1, 400) ** 2 * room[near].max(initial=0.0) if alike else room[near]
    for found, values in (
        (fails, 1 - close.stays_below(rooms)),
        (runs, share_survived(close, rooms, nodes=4)),
    ):
        found[near] = np.interp(room[near], rooms, values) if alike else values
    return fails, runs
