"""What failures cost in money and time, by asset, type or mode."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from app import words
from app.history import jobs, watching
from app.history.clock import NEVER, SECONDS
from app.history.jobs import Job, Span
from app.history.plant import Plant
from app.schemas.answers.reports import Loss, Losses, LossesQuestion
from app.schemas.definitions.assets import Definition
from app.schemas.times import from_seconds

HOUR = SECONDS["hour"]


@dataclass(frozen=True)
class Account:
    """One asset within the period."""

    id: str
    definition: Definition
    spans: list[Span]
    """In service while the log was kept."""
    jobs: list[Job]
    """Those that began within the period, or whose downtime reaches into it."""
    watched: set[float]
    """The times of those that came while the log was kept."""
    stated_cost: Callable[[Job], float | None]


def answer(plant: Plant, question: LossesQuestion) -> Losses:
    """The Pareto, with its total."""
    start = question.start.timestamp() if question.start else -NEVER
    end = min(question.end.timestamp() if question.end else NEVER, plant.now + 1e-6)
    ids = jobs.branch(plant, question.under, question.type)
    accounts = [account for id in ids if (account := _account(plant, id, (start, end)))]
    total = _loss(None, accounts, (start, end))
    rows = [_loss(key, own, (start, end), of) for key, (own, of) in _groups(accounts, question.by).items()]
    rows = [row for row in rows if row.failures or row.planned_jobs or row.downtime_hours]
    rows.sort(key=lambda row: (-row.cost, -row.downtime_hours, -row.failures, row.key or ""))
    so_far = 0.0
    for row in rows if total.cost else ():
        so_far += row.cost
        row.share, row.cumulative_share = row.cost / total.cost, min(so_far / total.cost, 1.0)
        total.share = total.cumulative_share = 1.0
    first = min((since for account in accounts for since, _ in account.spans), default=None)
    last = question.after + (question.limit or len(rows))
    return Losses(
        as_of=plant.as_of,
        start=question.start or from_seconds(first),
        end=min(question.end or plant.as_of, plant.as_of),
        by=question.by,
        summary=_summary(total, rows, question.by),
        total=total,
        items=rows[question.after : last],
        next=str(last) if last < len(rows) else None,
        warnings=_warnings(plant, ids, accounts, total, (start, end)),
    )


def _account(plant: Plant, id: str, period: Span) -> Account | None:
    """None for a line or an area that only holds other assets."""
    every, spans = jobs.jobs_of(plant, id), jobs.watched_spans(plant, id)
    if not every and plant.children(id):
        return None
    own = [job for job in every if job.time < period[1] and (job.until or job.time) >= period[0]]
    watched = {job.time for job in own if jobs.within(spans, job.time)}
    stated_cost = partial(jobs.stated_cost, plant, id)
    return Account(id, plant.definition(id), _overlap(spans, [period]), own, watched, stated_cost)


def _groups(accounts: list[Account], by: str) -> dict[str | None, tuple[list[Account], list[Account]]]:
    """Each row's assets with its own jobs, and those whose running time it is measured against."""
    groups: dict[str | None, list[Account]] = defaultdict(list)
    for account in accounts:
        groups[account.id if by == "asset" else account.definition.type].append(account)
    if by != "mode":
        return {key: (own, own) for key, own in groups.items()}
    modes: dict[str | None, list[Account]] = defaultdict(list)
    for account in accounts:
        failures: dict[str | None, list[Job]] = defaultdict(list)
        for job in account.jobs:
            if job.kind == "failure":
                failures[job.mode].append(job)
        for mode, own in failures.items():
            modes[mode].append(replace(account, jobs=own))
    return {
        mode: (own, [each for type in {one.definition.type for one in own} for each in groups[type]])
        for mode, own in modes.items()
    }


def _loss(
    key: str | None, accounts: list[Account], period: Span, exposed: list[Account] | None = None
) -> Loss:
    exposed = exposed or accounts
    begun = [(account, job) for account in accounts for job in account.jobs if job.time >= period[0]]
    failures = [(account, job) for account, job in begun if job.kind == "failure"]
    planned = [(account, job) for account, job in begun if job.kind != "failure"]
    logged = sum(job.cost or 0.0 for _, job in failures)
    stated = [account.stated_cost(job) for account, job in failures if job.cost is None]
    repairs = [job.until - job.time for _, job in failures if job.until is not None and job.until < NEVER]
    watched = sum(job.time in account.watched for account, job in failures)
    service = sum(_hours(account.spans) for account in exposed)
    lost = sum(
        _hours(_down([job for job in each.jobs if job.kind == "failure"], [period])) for each in accounts
    )
    running = service - sum(_hours(_down(each.jobs, each.spans)) for each in exposed)
    stood = sum(_hours(_down(each.jobs, each.spans)) for each in accounts)
    return Loss(
        key=key,
        failures=len(failures),
        cost=logged + sum(filter(None, stated)),
        share=None,
        downtime_hours=lost,
        mtbf_hours=running / watched if watched else None,
        mttr_hours=sum(repairs) / len(repairs) / HOUR if repairs else None,
        availability=1 - stood / service if service else None,
        cumulative_share=None,
        logged_cost=logged,
        stated_cost=sum(filter(None, stated)),
        unpriced_failures=stated.count(None),
        service_hours=service,
        planned_jobs=len(planned),
        planned_cost=sum(_planned_cost(account, job) for account, job in planned),
        planned_downtime_hours=sum(_hours(_down(each.jobs, [period])) for each in accounts) - lost,
    )


def _planned_cost(account: Account, job: Job) -> float:
    return (account.stated_cost(job) or 0.0) if job.cost is None else job.cost


def _down(own: Iterable[Job], within: Sequence[Span]) -> list[Span]:
    """The time that these jobs kept one asset down. Overlapping stops count once."""
    stops: list[Span] = []
    for job in own:
        if job.until and stops and job.time <= stops[-1][1]:
            stops[-1] = stops[-1][0], max(stops[-1][1], job.until)
        elif job.until:
            stops.append((job.time, job.until))
    return _overlap(stops, within)


def _overlap(spans: Sequence[Span], others: Sequence[Span]) -> list[Span]:
    shared = ((max(one[0], other[0]), min(one[1], other[1])) for one in spans for other in others)
    return [(since, until) for since, until in shared if since < until]


def _hours(spans: Iterable[Span]) -> float:
    return sum(until - since for since, until in spans) / HOUR


def _summary(total: Loss, rows: list[Loss], by: str) -> str:
    if not total.failures:
        return "No failure is logged in this period."
    effects = [f"cost {words.number(total.cost)}"] * bool(total.cost)
    effects += [f"took {words.duration(total.downtime_hours, 'hour')}"] * bool(total.downtime_hours)
    text = f"{words.count(total.failures, 'failure')} {words.listing(effects) or 'logged'}."
    if total.cost and len(rows) > 1:
        few = next(place for place, row in enumerate(rows, 1) if (row.cumulative_share or 0) >= 0.8)
        names = words.listing([row.key or f"no {by}" for row in rows[:few]], most=3)
        text += f" {rows[few - 1].cumulative_share:.0%} of the cost comes from {names}."
    if total.stated_cost and not total.logged_cost:
        text += " All of it is at stated costs, since the events give none."
    elif total.stated_cost:
        text += f" Stated costs make up {words.number(total.stated_cost)} of it; the events give the rest."
    return text


def _warnings(plant: Plant, ids: list[str], accounts: list[Account], total: Loss, period: Span) -> list[str]:
    warnings = []
    if outside := [
        id for id in ids for time in jobs.out_of_service(plant, id) if period[0] <= time < period[1]
    ]:
        warnings.append(
            f"Left out: {words.count(len(outside), 'event')} logged before `installed_at` or after"
            f" retirement, on {words.listing(sorted(set(outside)))}."
        )
    if total.unpriced_failures:
        warnings.append(
            f"The cost leaves out {words.count(total.unpriced_failures, 'failure')} with none. Give the"
            " events a `cost`, or the assets `costs.corrective`."
        )
    failures = [
        (each, job)
        for each in accounts
        for job in each.jobs
        if job.kind == "failure" and job.time >= period[0]
    ]
    if twice := {each.id for each, job in failures if len(job.costs) > 1}:
        warnings.append(
            f"A failure of {words.listing(sorted(twice))} has another cost on an asset above it. Only the"
            " larger counts, since it may include the other."
        )
    if untimed := sum(job.until is None for _, job in failures):
        warnings.append(
            f"No downtime is logged for {words.count(untimed, 'failure')}, so availability is overstated."
        )
    silent = [each.id for each in accounts if _overlap(watching.silences(plant, each.id), [period])]
    if silent := [
        id for id in silent if (plant.timeline(id).retired_at or NEVER) > watching.silences(plant, id)[0][0]
    ]:
        warnings.append(
            f"The log of {words.listing(silent)} was not kept through the whole period, so failures may be"
            " missing. MTBF and availability count only the time in which it was."
        )
    by_pace = {
        one.asset
        for _, job in failures
        for one in job.records
        if one.downtime and not one.ended_at and plant.timeline(one.asset).clock.metered
    }
    if by_pace:
        warnings.append(
            f"The downtime of {words.listing(sorted(by_pace))} is logged in a meter's unit, and turned into"
            " hours at its usual pace. Give the events `ended_at`."
        )
    return warnings
