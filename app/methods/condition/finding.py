"""What an asset's sensors say of its condition, in a planner's words."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods.asking import findings
from app.methods.condition import grounds
from app.methods.condition.watch import Watch
from app.methods.method import Finding
from app.models.condition.course import Course
from app.models.condition.following import Departure, Follower
from app.models.condition.operation import FEWEST
from app.models.condition.rows import DAY
from app.schemas.answers.base import Evidence
from app.schemas.answers.condition import ConditionHealth, SensorDeparture
from app.schemas.definitions.assets import Signal
from app.words import Remark

NO_FORECAST = (
    "It has no failure probability and no remaining life: a departure from normal does not tell when a "
    "machine will fail. Log its failures, state a `life`, or give a signal a `limit`."
)


def assess(plant: Plant, id: str) -> list[Finding]:
    """The finding, for an asset with a `condition` section."""
    if (section := plant.definition(id).condition) is None:
        return []
    watch = Watch(plant, id, section)
    course = watch.present()
    found = (
        _judged(watch, course, course.follower) if course and course.follower else _learning(watch, course)
    )
    if any(each.reliability for each in findings(plant, id, forecasts_only=True)):
        # Another model vouches for it, so having nothing to say yet leaves the status alone.
        idle = found.gap is not None and found.gap.code == "few_data"
        return [
            replace(found, gap=None, warnings=[found.gap, *found.warnings]) if idle and found.gap else found
        ]
    if plant.children(id):
        return [found]
    assert found.detail
    detail = found.detail.model_copy(update={"no_forecast": NO_FORECAST})
    return [replace(found, detail=detail, no_forecast=NO_FORECAST)]


def _learning(watch: Watch, course: Course | None) -> Finding:
    plant, needs = watch.plant, f"a signal needs {FEWEST} readings of the running machine"
    if course is None:
        names = (
            words.listing([f"`{name}`" for _, name in watch.watched.names]) or "a signal that has no `limit`"
        )
        reason = f"Learning what is normal starts with its next reading: send {names}."
    elif course.stated_end and not np.isfinite(course.next_fit):
        reason = f"Nothing could be learned by `normal_until`: {needs}. State a longer period, or none."
    else:
        when = plant.day(course.next_fit)
        reason = f"Learning what is normal, until {when} at the earliest: {needs}. Keep sending them."
    detail = ConditionHealth(
        state="learning",
        since=_date(course.start if course else None),
        reason=reason,
        normal_from=_date(course.start if course else None),
        normal_until=_date(course.next_fit if course else None),
    )
    return Finding(kind="condition", summary=reason, gap=Remark("few_data", reason), detail=detail)


def _judged(watch: Watch, course: Course, follower: Follower) -> Finding:
    normal, episode = follower.normal, follower.episode
    departures = [_departure(watch, each) for each in episode.departures] if episode else []
    faults, growing = grounds.faults_of(watch, follower), bool(np.isfinite(course.next_fit))
    gap = grounds.gap_of(watch, follower, faults, growing=growing)
    summary = _summary(watch, follower, departures)
    detail = ConditionHealth(
        state="abnormal" if episode else "normal",
        since=_date(episode.since if episode else follower.normal_since),
        reason=summary,
        score=follower.score,
        judged_at=_date(follower.judged_at),
        normal_from=_date(course.start),
        normal_until=watch.section.normal_until if course.stated_end else _date(course.learned_until),
        signals=[watch.names[sensor.column][1] for sensor in normal.sensors],
        operating=[watch.names[place][1] for place in normal.operation.context],
        departures=departures,
        faults=faults,
    )
    evidence = Evidence(
        asset=watch.id,
        kind="condition",
        model="control_chart",
        source="learned",
        assets=1,
        readings=sum(sensor.readings for sensor in normal.sensors),
        last_reading_at=_date(follower.inputs.time),
        note=f"Normal is learned from {words.elapsed(normal.span, whole=True)} of readings, in "
        f"{words.count(len(normal.regimes.centres), 'operating regime')}."
        + (" The baseline is still growing." if growing else ""),
    )
    return Finding(
        kind="condition",
        summary=summary,
        gap=gap,
        departed_at=episode.since if episode else None,
        action="inspect",
        detail=detail,
        evidence=[evidence],
        warnings=[
            *(each.reason for each in faults if each.fault != "silent"),
            *_cautions(watch, course, follower),
        ],
    )


def _departure(watch: Watch, found: Departure) -> SensorDeparture:
    name = watch.names[found.column][1]
    return SensorDeparture(
        signal=name,
        direction="above" if found.amount > 0 else "below",
        amount=found.amount,
        unit=watch.plant.definition(watch.id).signals.get(name, Signal()).unit,
        score=found.score,
    )


def _summary(watch: Watch, follower: Follower, departures: list[SensorDeparture]) -> str:
    day, normal, episode = watch.plant.day, follower.normal, follower.episode
    if episode is None:
        stands = f" It has stood still since {day(follower.ran_at)}." if follower.stands else ""
        return f"Its sensors have read as normal since {day(follower.normal_since)}.{stands}"
    how = [
        f"`{each.signal}` is {words.number(abs(each.amount), each.unit, digits=2)} {each.direction} normal"
        for each in departures
    ]
    loaded = " for this load" if len(normal.operation.drives) or len(normal.regimes.centres) > 1 else ""
    together = " Each alone is within bounds, but not together." if departures[0].score < 1 else ""
    easing = f" It has read as normal again since {day(episode.calm_since)}." if episode.calm_since else ""
    return f"Since {day(episode.since)}, {words.listing(how, most=3)}{loaded}.{together}{easing}"


def _cautions(watch: Watch, course: Course, follower: Follower) -> list[str]:
    normal, cautions = follower.normal, []
    used = {*(sensor.column for sensor in normal.sensors), *normal.operation.context.tolist()}
    names = [f"`{name}`" for _, name in watch.names]
    columns = [(at, column) for at, column in enumerate(watch.columns) if at not in normal.unlearned]
    if explain := [names[at] for at, each in columns if each.named and each.role in ("drive", "ambient")]:
        cautions.append(
            f"Not judged, though among its `signals`: {words.listing(explain)}, taken by name to explain the "
            "others. State `operating` to say which do."
        )
    if left := [names[at] for at, column in columns if column.watched and at not in used]:
        cautions.append(
            "Not watched, as a running total or with too few readings in the baseline: "
            f"{words.listing(left)}."
        )
    if constant := [names[sensor.column] for sensor in normal.sensors if sensor.constant]:
        cautions.append(f"Constant throughout the baseline, so perhaps stuck: {words.listing(constant)}.")
    if (watched_for := follower.judged_at - course.start) > 4 * normal.span and normal.span < 2 * DAY:
        cautions.append(
            f"A baseline of {words.elapsed(normal.span, whole=True)} is short for "
            f"{words.elapsed(watched_for, whole=True)} of readings: warming up or weather may seem abnormal."
        )
    return cautions


def _date(time: float | None) -> datetime | None:
    return None if time is None or not np.isfinite(time) else datetime.fromtimestamp(time, UTC)
