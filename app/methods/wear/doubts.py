"""Where the readings cannot bear out an `ok`, and what to send."""

import numpy as np

from app import words
from app.history.direction import either_way, moves_away, stated_sign
from app.history.plant import Plant
from app.methods.wear import cautions
from app.methods.wear.present import WearState
from app.models import signal_faults
from app.models.forecast import Array, reliability_at
from app.models.wear.constants import FAR, JUMP
from app.words import Remark

TOO_FEW_FOR_SPIKES = 5
LEAP = 4
"""A reading is doubted if this many times the earlier rate would still fall well short of the limit."""
TO_REFUTE = 2
"""It takes this many later readings to show that a bad one was wrong: a single one may be the outlier."""
MATERIAL = 0.05
"""A chance of failure, or a share of the way, that is too large to call none."""


def set_aside(known: WearState) -> tuple[float, float] | None:
    """The time and value of the worst reading above its level that is neither used nor yet refuted."""
    followed, path = known.followed, known.readings.path
    odd = followed.outliers
    odd[: followed.used[-TO_REFUTE] if len(followed.used) >= TO_REFUTE else 0] = False
    worse = np.where(odd, known.sign * (path.values - known.level), 0.0)
    if not worse.max(initial=0.0) > 0:
        return None
    at = np.flatnonzero(worse == worse.max())[-1]
    return float(path.times[at]), float(path.values[at])


def first_of(plant: Plant, id: str, known: WearState) -> Remark | None:
    """The first doubt, if any, about a unit whose readings are fresh."""
    if known.failed:
        return None
    checks = _stuck_meter, _stuck_sensor, _wrong_way, _outruns_its_model, _too_young
    return next(filter(None, (check(plant, id, known) for check in checks)), None)


def _stuck_meter(plant: Plant, id: str, known: WearState) -> Remark | None:
    """Wear that goes on while the meter is read and shows no usage. A mere leap at a stop is not that."""
    path, clock = known.readings.path, plant.timeline(id).clock
    metered = path.times <= clock.read_at.max(initial=-np.inf)
    still = metered & (path.ages == path.ages[metered].max(initial=0.0))
    moved = _movement(known.sign * path.values[still], known.followed.unit.progress.noise)
    if moved < MATERIAL * known.margin:
        return None
    text = (
        f"`{known.signal}` has gone on wearing since {plant.day(path.times[still][0])}, while "
        f"`{plant.definition(id).clock.meter}` has stood still. Check that meter, and correct its readings."
    )
    return Remark("age", text)


def _stuck_sensor(plant: Plant, id: str, known: WearState) -> Remark | None:
    """A signal that has stopped where it was, or has not begun again after a reset that nobody logged."""
    cleaned, (times, values) = known.followed.cleaned, (known.readings.path.times, known.readings.path.values)
    trace, start = cleaned.trace, known.followed.unit.progress.start
    starts, lengths = signal_faults.stuck_runs(trace.levels)
    if len(held := starts[starts + lengths == len(trace)]):
        first, before = int(held[0]), trace.until(int(held[0]))
        advice = "Check the sensor, unless the machine has stood still."
    elif cleaned.resets and not known.readings.disturbed[cleaned.resets[-1]] and len(trace) > 2:
        first, before = 0, cleaned.earlier[-1]
        advice = "Check the sensor, or log the `replacement`."
    else:
        return None
    due = (
        max(before.smooth[-1] - start, 0.0)
        * (trace.ages[-1] - trace.ages[first])
        / (before.ages[-1] or np.inf)
    )
    if due < MATERIAL * known.margin or trace.smooth[-1] - trace.smooth[first] > FAR * due:
        return None
    since, more = plant.day(times[cleaned.used[first]]), words.number(due, known.unit)
    text = (
        f"`{known.signal}` has stayed at {words.number(values[cleaned.used[-1]], known.unit)} since {since}, "
        f"where its earlier rate would have moved it by {more}. {advice}"
    )
    return Remark("unconfirmed", text)


def _wrong_way(plant: Plant, id: str, known: WearState) -> Remark | None:
    """Readings that began past the limit make its other side look like the worn one."""
    unit = known.followed.unit
    if stated_sign(known.readings.signal) is not None or unit.population.trend:
        return None
    away = _movement(-known.followed.cleaned.trace.levels, unit.progress.noise)
    clear = moves_away(known.sign, away, known.margin)
    return Remark("definition", str(either_way(known.signal))) if clear else None


def _movement(levels: Array, noise: float) -> float:
    """The rise from the first third of some levels to the last third; 0 unless it is clear of the noise."""
    if not (third := len(levels) // 3):
        return 0.0
    rise = float(np.median(levels[-third:]) - np.median(levels[:third]))
    return rise if rise > JUMP * noise / np.sqrt(third) else 0.0


def _outruns_its_model(plant: Plant, id: str, known: WearState) -> Remark | None:
    """A stated rate is used as it is, but gives no `ok` where the unit's own would end it within view."""
    unit, horizon = known.followed.unit, plant.usual_horizon(id)
    if horizon is None or not cautions.misfit_of(known.readings, unit) > 0:
        return None
    levels, ages = unit.trace.smooth, unit.trace.ages
    rate = (levels[-1] - levels[0]) / (ages[-1] - ages[0])
    if rate * (2 * horizon + known.age - known.followed.cleaned.born - ages[-1]) < unit.limit - levels[-1]:
        return None
    left = words.duration(max(unit.limit - levels[-1], 0.0) / rate, plant.unit(id))
    text = (
        f"At the rate that it has shown, `{known.signal}` has {left} from its last reading to its limit, "
        "less than its stated model gives. Correct the parameters under `wear`, or leave them out."
    )
    return Remark("definition", text)


def _too_young(plant: Plant, id: str, known: WearState) -> Remark | None:
    """What to send, if failure is likely within a status's view only because so little has been seen."""
    horizon = plant.usual_horizon(id)
    if horizon is None or not known.followed.unit.end_unseen:
        return None
    if reliability_at(known.now.reliability, 2 * horizon) > 0.5:
        return None
    if reliability_at(known.trend.reliability, 2 * horizon) < 1 - MATERIAL:
        return None
    text = (
        f"`{known.signal}` points to no failure soon, but its type has been watched too briefly to rule one "
        "out, and the chance of failure shows only that. Keep sending readings, or send those of an older "
        "unit, or set `wear.path` to `straight` if the rate is known to hold."
    )
    return Remark("few_data", text)


def leap_to_confirm(known: WearState) -> Remark | None:
    """With very few readings, noise cannot be learned, and a spike past the limit would pass for wear."""
    path, stated = known.readings.path, known.readings.signal.wear
    if not 3 <= len(path.values) <= TOO_FEW_FOR_SPIKES or (stated and stated.noise == 0):
        return None
    levels, limit, ages = known.sign * path.values, known.sign * known.limit, path.ages
    rate = max(levels[-2] - levels[0], 0.0) / (ages[-2] - ages[0]) if ages[-2] > ages[0] else 0.0
    if levels[-2] + LEAP * rate * (ages[-1] - ages[-2]) + 0.1 * known.margin >= limit:
        return None
    before, last = (words.number(value, known.unit) for value in path.values[-2:])
    text = f"`{known.signal}` leapt from {before} to {last}, past its limit. Measure again to confirm it."
    return Remark("unconfirmed", text)
