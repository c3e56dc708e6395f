"""History for adding up: each failure and planned job once, and the time in which they were logged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isclose

from app.history import watching
from app.history.clock import NEVER, SECONDS
from app.history.lives import WORK, Life
from app.history.plant import Plant
from app.schemas.records.rows import Event
from app.store.assets.branches import ids_under

Span = tuple[float, float]
PLANNED = ("replacement", "overhaul")
ONE_STOP = SECONDS["day"]


@dataclass
class Job:
    """A failure with the work that put it right, or work that no failure called for."""

    kind: str
    time: float
    until: float | None
    """When the asset ran again: infinite while it is still down, and None if no downtime is stated."""
    records: list[Event] = field(default_factory=list)

    @property
    def mode(self) -> str | None:
        """The first that its events name."""
        return next((event.mode for event in self.records if event.mode), None)

    @property
    def costs(self) -> set[float]:
        """What it cost by the log of each asset that gives a figure."""
        priced = [event for event in self.records if event.cost is not None]
        return {_total([event for event in priced if event.asset == id]) for id in {e.asset for e in priced}}

    @property
    def cost(self) -> float | None:
        """What its events say that it cost. A machine's figure may include its part's, so they do not add."""
        return max(self.costs, default=None)

    def lasts(self, until: float | None) -> None:
        """Take in another account of its downtime. The longer one stands."""
        self.until = max(filter(None, (self.until, until)), default=None)


def _total(events: Sequence[Event]) -> float:
    """An amount on a failure that repeats the cost of its work, or of one piece of it, counts once."""
    work = [event.cost or 0.0 for event in events if event.kind != "failure"]
    failures = (event.cost or 0.0 for event in events if event.kind == "failure")
    return sum(work) + sum(cost for cost in failures if not any(isclose(cost, x) for x in (*work, sum(work))))


def branch(plant: Plant, under: str | None, type: str | None = None) -> list[str]:
    """An asset and all below it, or else the whole plant, loaded in a few queries; of one `type`."""
    if under:
        plant.catalog.get(under)
    ids = ids_under(plant.connection, under)
    if type is not None:
        members = set(plant.catalog.of_type(type))
        ids = [id for id in ids if id in members]
    plant.timelines(ids)
    return ids


def serving(plant: Plant, ids: Sequence[str]) -> list[str]:
    """Those that are installed and not retired. A part with no date of its own comes with its machine."""

    def installed(id: str) -> bool:
        dates = (plant.definition(each).installed_at for each in (id, *plant.catalog.ancestors(id)))
        return next(filter(None, dates), plant.as_of) <= plant.as_of

    return [
        id for id, line in zip(ids, plant.timelines(ids), strict=True) if installed(id) and not line.retired
    ]


def watched_spans(plant: Plant, id: str) -> list[Span]:
    """When it was in service and its log was being kept, downtime included."""
    definition, timeline = plant.definition(id), plant.timeline(id)
    first = min([timeline.lives[0].start, *(event.time.timestamp() for event in timeline.events[:1])])
    start = definition.installed_at.timestamp() if definition.installed_at else first
    start = max(start, definition.records_from.timestamp() if definition.records_from else start)
    end, spans = timeline.retired_at or plant.now, []
    for since, until in [*watching.silences(plant, id), (NEVER, NEVER)]:
        spans.append((start, min(since, end)))
        start = max(start, until)
    return [(since, until) for since, until in spans if since < until]


def within(spans: Sequence[Span], time: float) -> bool:
    """Whether a job belongs to these spans. One that ends a silence follows unknown running, so does not."""
    return any(since < time <= until for since, until in spans)


def jobs_of(plant: Plant, id: str) -> list[Job]:
    """In order. A failure that a part logged at the same time is the part's, with the figures of both."""
    own = [job for job in _as_logged(plant, id) if job.kind != "failure" or job.time not in _below(plant, id)]
    for above in plant.catalog.ancestors(id):
        for job in own:
            shared = _failures(plant, above).get(job.time) if job.kind == "failure" else None
            if shared and _below(plant, above)[job.time] == id:
                job.lasts(shared.until)
                job.records += shared.records
    return own


def out_of_service(plant: Plant, id: str) -> list[float]:
    """The times of its events that are in no job, being before `installed_at` or after it was retired."""
    kept = {event.time for event in plant.timeline(id).events}
    logged = (event for event in plant.events([id])[id] if event.kind in WORK)
    return [event.time.timestamp() for event in logged if event.time not in kept]


def cut_short(life: Life) -> bool:
    """Whether it ended with an ancestor or a part, and so in no job of its own."""
    own = any(event.kind in PLANNED and event.time == life.end for event in life.events)
    return life.ending == "replacement" and not own


def stated_cost(plant: Plant, id: str, job: Job) -> float | None:
    """At the asset's `costs`. Those are of a failure, a replacement or an overhaul, not of a small repair."""
    if job.kind == "failure":
        return plant.costs(id).corrective
    return None if job.kind == "repair" else planned_cost(plant, id, job.time)


def planned_cost(plant: Plant, id: str, time: float) -> float | None:
    """Of planned work at this time. Planned jobs begun within a day share the set-ups they have in common.

    A threshold pays for its stops alone. Charging a shutdown's jobs likewise would make up a saving.
    """
    own = plant.definition(id).costs.preventive
    if own is None:
        return None
    for stop, setup in plant.setups(id).items():
        own += setup / plant.memo(("sharing", stop), partial(_sharing, plant, stop)).get(time, 1)
    return own


def _sharing(plant: Plant, stop: str) -> dict[float, int]:
    """For the time of each planned job on or under this asset, how many jobs its stop held."""
    done = (job for id in branch(plant, stop) for job in _as_logged(plant, id))
    stops: list[list[float]] = []
    for time in sorted(job.time for job in done if job.kind in PLANNED):
        if not stops or time >= stops[-1][0] + ONE_STOP:
            stops.append([])
        stops[-1].append(time)
    return {time: len(times) for times in stops for time in times}


def _failures(plant: Plant, id: str) -> dict[float, Job]:
    return plant.memo(
        ("failure jobs", id),
        lambda: {job.time: job for job in _as_logged(plant, id) if job.kind == "failure"},
    )


def _below(plant: Plant, id: str) -> dict[float, str]:
    """The times of its parts' failures, each with the first of the deepest parts that logged one then."""

    def gather() -> dict[float, str]:
        found: dict[float, str] = {}
        for child in reversed(plant.children(id)):
            found |= dict.fromkeys(_failures(plant, child), child) | _below(plant, child)
        return found

    return plant.memo(("failure jobs below", id), gather)


def _as_logged(plant: Plant, id: str) -> list[Job]:
    """The timeline says which failures begin an outage, and when an open one ends."""
    timeline, jobs = plant.timeline(id), list[Job]()
    rate, repaired = timeline.clock.rate, plant.after_failure(id) == "repair"
    down: list[Job] = []  # the failures that are not over
    outages, back = dict(timeline.stops), -NEVER
    if timeline.failed_since is not None:
        outages[timeline.failed_since] = timeline.back_at or NEVER
    work = [event for event in timeline.events if event.kind in WORK]
    for event in sorted(work, key=lambda event: (event.time, event.kind != "failure")):
        time, until, failed = event.time.timestamp(), None, event.kind == "failure"
        if begins := failed and time in outages and time >= back:
            back = outages.pop(time)
        if event.ended_at:
            until = event.ended_at.timestamp()
        elif event.open:
            until = back if back > time else None
        elif event.downtime is not None and rate:
            until = time + event.downtime / rate
        down = [job for job in down if time <= (job.until or job.time)]
        # A machine can have several faults at once. A unit that is replaced cannot fail while it is down.
        if not down or begins or (failed and repaired):
            jobs.append(Job(event.kind, time, until, [event]))
            down += jobs[-1:] * failed
            continue
        down[-1].records.append(event)
        for job in down:
            if job is down[-1] or job.until == time:
                job.lasts(until)
    return jobs
