"""An asset's events, cut into lives and placed on its clock."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from app import words
from app.history.clock import LONG_UNREAD, NEVER, SECONDS, Clock, Dial, calendar_clock, meter_clock
from app.history.lives import WORK, AgedEvent, Ending, Life, Timeline
from app.schemas.definitions.assets import Definition
from app.schemas.records.rows import Event
from app.words import Remark


@dataclass(frozen=True)
class Inheritance:
    """What happens to a part because it happens to an ancestor."""

    renewals: Collection[float] = ()
    retires_at: float = NEVER


@dataclass
class _Span:
    start: float
    end: float = NEVER
    ending: Ending = "running"
    events: list[Event] = field(default_factory=list)


@dataclass
class _Outage:
    """A failure that has not been put right yet."""

    since: float
    until: float


def build_timeline(
    asset: str,
    definition: Definition,
    events: Sequence[Event],
    *,
    above: Inheritance,
    first_record: float | None,
    replaced_on_failure: bool,
    unit: str,
    meter: Dial | None,
    now: float,
) -> Timeline:
    """Work out lives, ages and the present state from the events up to `now`."""
    installed = definition.installed_at.timestamp() if definition.installed_at else None
    leaves = min(definition.retired_at.timestamp() if definition.retired_at else NEVER, above.retires_at)
    fatal = _fatal_failure(definition, events, installed, leaves)
    leaves = min(leaves, fatal)
    retired, end = leaves <= now, min(leaves, now)
    known = [time for time in (first_record, *above.renewals) if time is not None and time <= end]
    start = min(min(known, default=end) if installed is None else installed, end)

    in_service = [event for event in events if start <= event.time.timestamp() <= end]
    inherited = [time for time in above.renewals if start <= time <= end]
    if meter is None:
        seconds = SECONDS[unit]
        spans, stops, outage = _cut(in_service, inherited, replaced_on_failure, start, end, seconds)
        clock = calendar_clock(unit, start, now, stops)
    else:
        renewing = {"replacement", "failure"} if replaced_on_failure else {"replacement"}
        renewals = [*inherited, *(event.time.timestamp() for event in in_service if event.kind in renewing)]
        failures = (event.time.timestamp() for event in in_service if event.kind == "failure")
        until = max([-NEVER, *renewals, *failures])
        clock = meter_clock(
            unit, meter, start=start, renewals=np.unique(renewals), in_use_until=until, now=now
        )
        seconds = 1 / clock.rate if clock.rate else 0.0
        spans, stops, outage = _cut(in_service, inherited, replaced_on_failure, start, end, seconds)

    if fatal < NEVER:  # It has no successor, whatever else was logged with that failure.
        spans = [span for span in spans if span.start < end] or spans[:1]
        spans[-1].end, spans[-1].ending = end, "failure"
    recorded_from = definition.records_from.timestamp() if definition.records_from else start
    lives = [_life(asset, span, clock, end, recorded_from, retired) for span in spans]
    lost = _left_out(events, lives, start, dated=installed is not None)
    if late := sum(event.time.timestamp() > fatal for event in events):
        lost.append(f"Left out: {words.count(late, 'event')} logged after the failure that retired it.")
    if replaced_on_failure:
        lost += _counted_once(lives) + _late_repair(lives)
    early = [event.kind for event in events if event.time.timestamp() < start]
    restarts = [_back_at(event, seconds) for event in in_service if event.downtime or event.ended_at]
    dates = (definition.installed_at, definition.records_from, definition.records_until)
    stopped = outage or retired or any(until > now for _, until in stops)
    return Timeline(
        clock=clock,
        lives=[life for life in lives[:-1] if life.watched] + lives[-1:],
        events=in_service,
        failures=[event for event in in_service if event.kind == "failure"],
        renewals={span.start for span in spans[1:]},
        stops=dict(stops),
        failed_since=outage.since if outage and not retired else None,
        back_at=outage.until if outage and outage.until < NEVER else None,
        retired_at=leaves if retired else None,
        ageing=not (clock.metered or stopped or recorded_from > now),
        turns=[leaves, *(date.timestamp() for date in dates if date), *restarts],
        gap=_age_gap(definition, installed, bool(known), clock, lives[-1]),
        age_assumed=installed is None and len(spans) == 1,
        lost_failures=not definition.records_from and ("failure" in early or bool(_at_birth(lives))),
        warnings=[*clock.warnings, *lost],
    )


def _fatal_failure(
    definition: Definition, events: Sequence[Event], installed: float | None, leaves: float
) -> float:
    """When a unit that is retired after failure failed, if it has."""
    ending = events if definition.after_failure == "retirement" else ()
    times = (event.time.timestamp() for event in ending if event.kind == "failure")
    return next(
        (time for time in times if (installed is None or installed <= time) and time <= leaves), NEVER
    )


def _back_at(event: Event, seconds: float) -> float:
    """When its downtime is over, given the seconds in one unit of the clock."""
    return (
        event.ended_at.timestamp()
        if event.ended_at
        else event.time.timestamp() + seconds * (event.downtime or 0)
    )


def _cut(
    events: Sequence[Event],
    inherited: Sequence[float],
    replaced_on_failure: bool,
    start: float,
    end: float,
    seconds: float,
) -> tuple[list[_Span], list[tuple[float, float]], _Outage | None]:
    """The lives, the stretches of downtime, and the failure that still stands at the end."""
    spans, stops = [_Span(start)], []
    outage: _Outage | None = None

    def restore(time: float, *, renewed: bool) -> None:
        nonlocal outage
        if outage:
            stops.append((outage.since, time))
        if renewed:
            spans[-1].end = outage.since if outage else time
            spans[-1].ending = "failure" if outage else "replacement"
            spans.append(_Span(time))
        outage = None

    moments: list[tuple[float, Event | None]] = [(event.time.timestamp(), event) for event in events]
    moments += [(time, None) for time in inherited]
    for time, group in groupby(sorted(moments, key=lambda moment: moment[0]), lambda moment: moment[0]):
        logged = [event for _, event in group]
        own = [event for event in logged if event]
        kinds = {event.kind if event else "replacement" for event in logged}
        if outage and (outage.until < time or (outage.until == time and "failure" in kinds)):
            restore(outage.until, renewed=replaced_on_failure)
        spans[-1].events += own
        back = max((_back_at(event, seconds) for event in own), default=time)
        if "failure" in kinds:
            until = NEVER if any(event.open for event in own) else back
            outage = _Outage(outage.since, max(outage.until, until)) if outage else _Outage(time, until)
        if kinds & {"repair", "replacement"}:
            # Logged with its failure, the work takes that failure's downtime.
            done = back if "failure" in kinds else time
            if outage and done > end:
                outage.until = done
            else:
                restore(done, renewed="replacement" in kinds)
        if back > time and kinds & {"repair", "replacement", "overhaul"}:
            stops.append((time, back))
    if outage and outage.until <= end:
        restore(outage.until, renewed=replaced_on_failure)
    if outage:
        stops.append((outage.since, end))
        if replaced_on_failure:
            spans[-1].end, spans[-1].ending = outage.since, "failure"
    return spans, stops, outage


def _life(asset: str, span: _Span, clock: Clock, end: float, recorded_from: float, retired: bool) -> Life:
    finish = min(span.end, end)
    times = [event.time.timestamp() for event in span.events]
    entry, length, *ages = np.maximum(
        clock.usage([recorded_from, finish, *times]) - clock.usage(span.start), 0
    )
    work = {event.time: event for event in span.events if event.kind in ("repair", "replacement")}
    events = [
        AgedEvent(float(min(age, length)), time, event.kind, event, _downtime(event, work, clock))
        for age, time, event in zip(ages, times, span.events, strict=True)
    ]
    modes = [event.record.mode for event in events if event.kind == "failure" and event.time == finish]
    return Life(
        asset=asset,
        start=span.start,
        end=finish,
        entry=float(min(entry, length)),
        length=float(length),
        ending="retired" if retired and span.ending == "running" else span.ending,
        mode=modes[0] if modes and span.ending == "failure" else None,
        events=events,
    )


def _downtime(event: Event, work: dict[datetime, Event], clock: Clock) -> float | None:
    if event.open and event.time not in work:
        back = next((time for time in work if time > event.time), None)
        return clock.from_seconds((back - event.time).total_seconds()) if back else None
    if event.kind == "failure" and event.downtime is None and not event.ended_at:
        event = work.get(event.time, event)
    return (
        clock.from_seconds((event.ended_at - event.time).total_seconds())
        if event.ended_at
        else event.downtime
    )


def _at_birth(lives: list[Life]) -> list[AgedEvent]:
    return [event for life in lives for event in life.events if event.kind == "failure" and event.age == 0]


def _left_out(events: Sequence[Event], lives: list[Life], start: float, *, dated: bool) -> list[str]:
    """Name the records that no model can learn from."""
    warnings = []
    if early := [event for event in events if event.time.timestamp() < start]:
        warnings.append(f"Left out: {words.count(len(early), 'event')} logged before `installed_at`.")
    if at_birth := _at_birth(lives):
        advice = "Check the times logged." if dated else "Set `installed_at` if the unit was older."
        warnings.append(
            f"Left out of learning: {words.count(len(at_birth), 'failure')} at age 0, "
            f"the first on {words.day(at_birth[0].time)}. {advice}"
        )
    return warnings


def _counted_once(lives: list[Life]) -> list[str]:
    """A unit cannot fail again before it has run, so such failures end no life of their own."""
    failures = [[event for event in life.events if event.kind == "failure" and event.age] for life in lives]
    again = [later for events in failures for first, later in pairwise(events) if later.age == first.age]
    if not again:
        return []
    return [
        f"Not counted: {words.count(len(again), 'failure')} logged while it was already down, the first on "
        f"{words.day(again[0].time)}. If several like parts failed, define each as an asset of one `type`."
    ]


def _late_repair(lives: list[Life]) -> list[str]:
    """A repair soon after a failure that states no downtime probably put that failure right."""
    if len(lives) < 2 or lives[-2].ending != "failure":
        return []
    failed, present = lives[-2:]
    soon = (event for event in present.events if event.time <= present.start + LONG_UNREAD)
    kinds = [event.kind for event in soon if event.kind in WORK]
    replaced = any(event.kind == "replacement" for event in failed.events if event.time >= failed.end)
    if replaced or kinds[:1] != ["repair"]:
        return []
    return [
        f"It counts as new since its failure of {words.day(failed.end)}, though a repair was logged soon "
        "after. If that put it right, it is older and the risk is higher: mark the failure as `open`."
    ]


def _age_gap(
    definition: Definition, installed: float | None, has_records: bool, clock: Clock, current: Life
) -> Remark | None:
    meter = definition.clock.meter
    if installed is not None and installed > clock.now:
        return Remark("age", f"It is not installed until {words.day(installed)}.")
    if clock.metered and not len(clock.read_at):
        return Remark("age", f"Its meter has never been read: send readings of `{meter}`.")
    if clock.erratic:
        return Remark(
            "age",
            f"Its age is not known: `{meter}` keeps falling back, so it is no running total. If each reading "
            "is the usage since the one before, set `clock.increments`.",
        )
    if clock.metered and current.start < clock.times[0]:
        return Remark("age", f"Its age is not known: send what `{meter}` read on {words.day(current.start)}.")
    if installed is None and not has_records:
        return Remark("age", "Its age is not known: set `installed_at`, or log its last replacement.")
    return None
