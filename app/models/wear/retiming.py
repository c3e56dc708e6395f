"""Change an outlook's clock until its first passage has given quantiles.

Each draw is given the time T at its own rank among the quantiles. If its clock τ would get it there sooner,
the clock is slowed. If later, the shortfall comes as wear-out:

    τ'(t) = τ(t) + (τ needed − τ(T))·(t / T)^WEAR_OUT_POWER,    and straight on past T

Diffusion scatters each draw about its T, so one last change of time, the same for all, makes it exact.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from app.models.forecast import Array
from app.models.wear.constants import ROUGHEST, WEAR_OUT_POWER
from app.models.wear.outlook import Outlook
from app.models.wear.warp import Warp

SCORES = np.linspace(-4, 4, 33)
"""The normal scores at which a forecast's quantiles are kept."""


def retimed(outlook: Outlook, logs: Array, start: float, onset: float = 0.0) -> Outlook:
    """With these log quantiles of the time from its last reading. It stood at `start` up to the age `onset`.

    If that is still to come, a clock that would get there too soon waits, and is not slowed.
    """
    process, since = outlook.process, outlook.since
    logs = np.maximum.accumulate(logs) + 1e-6 * SCORES
    way = np.diff(process.level_warp(np.array([start, outlook.limit])), axis=-1)
    room = np.maximum(outlook.room, 1e-6 * way)
    process = replace(process, drift=np.abs(process.drift))
    rate, now = process.rate, process.age_warp(np.array([since]))
    needed = room / rate

    def time_for(worn: Array) -> Array:
        return np.log(np.maximum(process.age_warp.inverse(now + worn) - since, 1e-9 * np.exp(logs[0])))

    rough, unchanged = process.roughness(room) + 1e-12, time_for(needed)
    calmer = np.minimum(ROUGHEST / rough, 1.0)
    within = np.median(time_for(needed * (1 + calmer * rough)) - unchanged) + 1e-12
    spread = float(np.diff(np.interp([-1, 1], SCORES, logs))[0]) / 2
    calmer = (calmer * min(spread / within, 1.0)) ** 2
    order = np.argsort(-unchanged[:, 0], kind="stable")
    ranks = np.empty(len(order))
    ranks[order] = 1 - np.cumsum(outlook.weights[order]) + outlook.weights[order] / 2
    between = np.sqrt(max(1 - (within / spread) ** 2, 0.0))
    times = np.exp(np.interp(between * ndtri(np.clip(ranks, ndtr(-4), ndtr(4))), SCORES, logs))[:, None]
    wait, begun = (np.maximum(times - np.exp(unchanged), 0), 0.0) if onset > since else (0.0, onset)

    def clock(ahead: Array) -> Array:
        own, by_then = (process.age_warp(since + np.maximum(each - wait, 0)) - now for each in (ahead, times))
        gone = ahead / times
        late = np.minimum(gone, 1.0) ** WEAR_OUT_POWER + WEAR_OUT_POWER * np.maximum(gone - 1, 0)
        return np.asarray(
            own * np.minimum(needed / (by_then + 1e-300), 1) + np.maximum(needed - by_then, 0) * late
        )

    # The past is scaled so that a new unit on this clock arrives where this one stands.
    before, early = np.linspace(0, since, 17)[: 16 * (since > 0)], np.linspace(0, 1, 17)[1:-1]
    so_far = np.maximum(way - room, 1e-6 * way) / rate * (since > 0)
    past = process.age_warp(np.maximum(before - begun, 0)) * so_far / (now - begun + 1e-300)
    ahead = np.concatenate([[0], early * np.exp(logs[0]), np.exp(logs), np.exp(logs[-1] + np.arange(1, 4))])
    calm = replace(
        process,
        variance=process.variance * calmer,
        scale=process.scale * calmer,
        shape_rate=process.shape_rate / calmer,
    )

    def on(worn: Array) -> Outlook:
        warp = Warp.through(np.append(before, since + ahead), np.concatenate([past, so_far + worn], axis=1))
        return replace(outlook, process=replace(calm, age_warp=warp))

    found = np.exp(on(clock(ahead)).log_quantiles(SCORES))
    shifted = np.concatenate([[0], early * found[0], found, found[-1] * np.exp(np.arange(1, 4))])
    return on(clock(shifted)).take(order)


def at_speeds(outlook: Outlook, past: float, future: float) -> Outlook:
    """From standard age to the asset's own, which ran `past` times as fast and will run at `future`."""
    if past == future == 1:
        return outlook
    warp, since = outlook.process.age_warp, outlook.since
    knots = np.union1d([] if warp.knots is None else warp.knots, [0, since, 2 * since + outlook.usual_life])

    def own(ages: Array) -> Array:
        return np.minimum(ages, since) / past + np.maximum(ages - since, 0) / future

    process = replace(outlook.process, age_warp=Warp.through(own(knots), np.atleast_2d(warp(knots))))
    return replace(outlook, process=process, since=since / past)
