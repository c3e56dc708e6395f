"""What stands between `normal` and `ok`: sensors that cannot be believed, and time that was not judged."""

import numpy as np

from app import words
from app.history import freshness
from app.methods.condition.watch import Watch
from app.models.condition.following import BELIED_ROWS, Follower
from app.models.condition.habits import WEEKEND
from app.models.condition.operation import FEWEST
from app.models.condition.rows import DAY
from app.schemas.answers.condition import SensorFault
from app.schemas.definitions.assets import Signal
from app.words import Remark


def faults_of(watch: Watch, follower: Follower) -> list[SensorFault]:
    """Of the signals that the judgement rests on, the silent ones first."""
    normal = follower.normal
    used = [*(sensor.column for sensor in normal.sensors), *normal.operation.context.tolist()]
    faults = {}
    for place, gap in _silences(watch, follower, list(dict.fromkeys(used))):
        faults[place] = SensorFault(signal=watch.names[place][1], fault="silent", reason=gap)
    for place in (place for place in used if follower.faulty[place] and place not in faults):
        name, value = watch.names[place][1], float(follower.last_value[place])
        stuck = value != 0 and not np.isnan(normal.habits.uncoded(follower.last_value)[place])
        what = "has been stuck at" if stuck else "has read"
        since = watch.plant.day(follower.repeated_since[place])
        reason = (
            f"Check the sensor: `{name}` {what} {words.number(value)} since {since}, while the machine runs."
        )
        faults[place] = SensorFault(signal=name, fault="stuck" if stuck else "dead", reason=reason)
    if follower.belied >= BELIED_ROWS:
        levels = np.abs(follower.inputs.last) / np.maximum(normal.operation.high, 1e-300)
        for place in sorted(_witnesses(follower), key=lambda place: levels[place])[:1]:
            name = watch.names[place][1]
            reason = (
                f"Check the sensor: `{name}` shows a standstill, and the other sensors a running machine."
            )
            faults.setdefault(place, SensorFault(signal=name, fault="dead", reason=reason))
    return list(faults.values())


def gap_of(watch: Watch, follower: Follower, faults: list[SensorFault], *, growing: bool) -> Remark | None:
    """Why the latest judgement does not stand for the present."""
    plant, normal = watch.plant, follower.normal
    if faults and faults[0].fault == "silent":
        # Until it has seen a whole week, a weekend with the gateway off is no cause for an alert.
        excused = growing and normal.habits.period == DAY and plant.now - follower.inputs.time < WEEKEND
        return Remark("unread" if excused else "silent", faults[0].reason)
    if faults:
        return Remark("fault", faults[0].reason)
    if (meter := _silent_meter(watch, follower)) is not None:
        return meter
    stated = [*(watch.section.signals or ()), *(watch.section.operating or ())]
    if unread := [f"`{name}`" for name in stated if name not in plant.signal_names([watch.id])[0]]:
        return Remark("unread", f"No reading of {words.listing(unread)} has arrived: check its `condition`.")
    if unlearned := [f"`{watch.names[place][1]}`" for place in normal.unlearned]:
        advice = "Keep sending, or state" if growing else "State"
        return Remark(
            "few_data",
            f"Not judged: {words.listing(unlearned)}. A signal needs {FEWEST} readings of the running "
            f"machine in the baseline, and not only rising ones. {advice} a `normal_from` and "
            "`normal_until` that hold them, or give it a `limit`.",
        )
    if all(sensor.constant for sensor in normal.sensors):
        return Remark("fault", "Check the sensors: none of them varied at all in the baseline.")
    since = plant.day(follower.judged_at)
    if follower.stands and not _is_usual_standstill(watch, follower):
        names = words.listing([f"`{watch.names[place][1]}`" for place in _witnesses(follower)])
        return Remark("few_data", f"It has not been seen running since {since}. If it runs, check {names}.")
    if follower.unfamiliar is not None:
        return Remark(
            "few_data",
            f"It has not been judged since {since}: `{watch.names[follower.unfamiliar][1]}` is far "
            "from all that its baseline holds. If it will stay so, log a `new_normal` event.",
        )
    if follower.ran_at - follower.judged_at > min(
        normal.habits.patience[each.column] for each in normal.sensors
    ):
        return Remark("few_data", f"It has not been judged since {since}: send all of its signals together.")
    return None


def _silences(watch: Watch, follower: Follower, places: list[int]) -> list[tuple[int, Remark]]:
    plant, id, habits = watch.plant, watch.id, follower.normal.habits
    latest = plant.latest(
        id, [watch.names[place][1] for place in places], freshness.RECENT_READINGS, whole=False
    )
    found = []
    for place in places:
        name = watch.names[place][1]
        times = latest[name].times[latest[name].good] / 1e6
        times = times if len(times) == len(latest[name]) else plant.series(id, name).times
        if not (gap := plant.staleness(id, name, times)):
            continue
        stated = plant.definition(id).signals.get(name, Signal()).stale_after
        # A setting may be sent only when it changes.
        holds = watch.columns[place].role == "drive" and plant.now - times[-1] <= habits.patience[place]
        if stated or not (holds or habits.is_usual_pause(times[-1], plant.now)):
            found.append((place, gap))
    return found


def _silent_meter(watch: Watch, follower: Follower) -> Remark | None:
    """On a meter's clock no sensor seems old while the meter is silent too."""
    plant, meter = watch.plant, watch.plant.definition(watch.id).clock.meter
    read_at = plant.timeline(watch.id).clock.read_at
    if not meter or follower.normal.habits.is_usual_pause(follower.inputs.time, plant.now):
        return None
    return plant.staleness(*plant.resolve(watch.id, meter), read_at)


def _witnesses(follower: Follower) -> list[int]:
    """The signals by which a standstill is told."""
    operation = follower.normal.operation
    return [*operation.vital.tolist(), *operation.meters.tolist()]


def _is_usual_standstill(watch: Watch, follower: Follower) -> bool:
    """One signal alone may be dead, so a kind of standstill that the baseline never showed needs two."""
    normal, last = follower.normal, follower.inputs.last
    fallen = {each.column for each in normal.sensors if last[each.column] < each.size / 2 < np.inf}
    borne_out = normal.habits.standstill > 0 or len(fallen.union(_witnesses(follower))) > 1
    return borne_out and watch.plant.now - follower.ran_at <= max(WEEKEND, 1.5 * normal.habits.standstill)
