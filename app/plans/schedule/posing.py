"""The jobs and windows as a `Problem`, with the planner's pins, bars and work orders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from app import words
from app.history import planning
from app.history.plant import Plant
from app.models.forecast import Array, Indices
from app.models.schedule.penalties import USUAL_SHARE
from app.models.schedule.problem import Problem
from app.plans.schedule.jobs import Job
from app.schemas.answers.schedule import Bar, Pin, ScheduleQuestion, Window
from app.schemas.definitions.assets import JobSection
from app.schemas.problems import Invalid

SAME_WINDOW = timedelta(hours=12)


@dataclass(frozen=True)
class Posed:
    """Arrays have a row for each job, and a column for each window and for leaving it out."""

    jobs: list[Job]
    problem: Problem
    """With failed and called-for work made to come before any saving."""
    money: Problem
    """Without that."""
    penalties: Array
    best: Array
    """Each job's best time, in seconds ahead; infinite if it has none."""
    alone: Array
    """The same if it paid the whole set-up."""
    stops: list[str]
    """The asset behind each set-up."""
    crews: list[str | None]
    fixed: dict[int, int]
    """The column for the row of each pinned or ordered job."""
    barred: set[str]


def pose(
    plant: Plant,
    question: ScheduleQuestion,
    jobs: list[Job],
    windows: list[Window],
    until: datetime,
) -> Posed:
    """Refuses pins, bars and crews that name nothing."""
    ahead = np.array(
        [moment.timestamp() - plant.now for moment in (*(window.at for window in windows), until)]
    )
    shape = (len(jobs), len(ahead))
    costs, penalties, standing = np.zeros(shape), np.zeros(shape), np.ones(shape)
    best, alone = np.full((2, len(jobs)), np.inf)
    for row, job in enumerate(jobs):
        costs[row], penalties[row], standing[row], best[row], alone[row] = _prices(plant, job, ahead)

    allowed = ahead >= np.array([job.earliest for job in jobs]).reshape(-1, 1) - 1e-3
    allowed &= ahead < np.array([job.ends for job in jobs]).reshape(-1, 1)
    allowed[:, -1] = True
    # Where nothing prices being early, work that is not due gets a window only by the planner's word.
    allowed[(best >= ahead[-1]) & np.array([job.curve is None for job in jobs], dtype=bool), :-1] = False
    fixed, barred = _as_placed(question, jobs, windows, allowed)

    sections = [plant.definition(job.asset).job or JobSection() for job in jobs]
    crews = list(
        dict.fromkeys(
            [
                *(section.crew for section in sections),
                *(crew for window in windows for crew in window.hours),
            ]
        )
    )
    _check_crews(plant, question, {section.crew for section in sections})
    stops = sorted({stop for job in jobs for stop in plant.setups(job.asset)})
    money = Problem(
        costs=np.where(allowed, costs, np.inf),
        standing=standing,
        setups=np.array([_setup_by_window(plant, stop, windows) for stop in stops]).reshape(-1, len(ahead)),
        members=_members(plant, jobs, stops),
        hours=np.array([section.hours or 0.0 for section in sections]),
        crews=np.array([crews.index(section.crew) for section in sections], dtype=np.intp),
        capacities=np.array(
            [[*(window.hours.get(crew or "", np.inf) for window in windows), np.inf] for crew in crews]
        ).reshape(-1, len(ahead)),
    )
    money = _with_room_for(money, jobs, windows, crews, fixed)
    return Posed(
        jobs, _urgent_first(money, jobs, ahead), money, penalties, best, alone, stops, crews, fixed, barred
    )


def _prices(plant: Plant, job: Job, ahead: Array) -> tuple[Array, Array, Array, float, float]:
    """A job's costs, penalties and chances of still standing; and its best times, sharing and alone."""
    setup, curve = sum(plant.setups(job.asset).values()), job.curve
    must = 0.0 if job.failed else job.deadline
    if curve is None:
        best = np.inf if must is None else max(must, 0.0)
        costs = np.full(len(ahead), -USUAL_SHARE * setup)
        costs[-1] += setup * (1.0 if best < ahead[-1] else USUAL_SHARE)
        return costs, 0 * ahead, 1 + 0 * ahead, best, best
    usual, times = curve.paying(USUAL_SHARE), job.usage(ahead)
    best, alone = job.seconds(curve.times[curve.best(USUAL_SHARE)]), job.alone
    # Due work that is left out pays the whole set-up, or putting it off would look cheap.
    share = 1.0 if min(alone, np.inf if must is None else must) < ahead[-1] else USUAL_SHARE
    places = [*map(curve.place, times[:-1]), curve.best(USUAL_SHARE, times[-1])]
    costs = np.append(curve.costs[places[:-1]], curve.paying(share)[curve.best(share, times[-1])])
    best, alone = (each if must is None else min(each, max(must, 0.0)) for each in (best, alone))
    return costs - usual.min(), usual[places] - usual.min(), curve.standing[places], best, alone


def _urgent_first(money: Problem, jobs: list[Job], ahead: Array) -> Problem:
    """Price each window of delay above all that money could gain, and that of a failed asset higher still."""
    costs = money.costs - money.costs.min(axis=1, keepdims=True, initial=np.inf)
    spread = np.where(np.isfinite(costs), costs, 0).max(axis=1, initial=0)
    dear = (
        1
        + spread.sum()
        + sum(len(jobs) * setup.max() for jobs, setup in zip(money.members, money.setups, strict=True))
    )
    called_for = sum(job.deadline is not None and job.deadline < ahead[-1] for job in jobs)
    for row, job in enumerate(jobs):
        if job.failed or (job.deadline is not None and job.deadline < ahead[-1]):
            late = np.isfinite(costs[row]) & (job.failed | (ahead > (job.deadline or 0.0)))
            delay = np.cumsum(late) - (late.sum() == np.isfinite(costs[row]).sum())
            costs[row] += np.maximum(delay, 0) * dear * (1 + called_for * job.failed)
        if job.deadline is not None and job.curve is None:
            # Nothing else prices being early, so it goes as late as it may.
            costs[row] += 1e-5 * np.maximum(np.sum(ahead <= job.deadline) - 1 - np.arange(len(ahead)), 0)
    return replace(money, costs=costs)


def _members(plant: Plant, jobs: list[Job], stops: list[str]) -> list[Indices]:
    members: dict[str, list[int]] = {stop: [] for stop in stops}
    for row, job in enumerate(jobs):
        for stop in plant.setups(job.asset):
            members[stop].append(row)
    return [np.array(rows, dtype=np.intp) for rows in members.values()]


def _setup_by_window(plant: Plant, id: str, windows: list[Window]) -> list[float]:
    line, cost = {id, *plant.catalog.ancestors(id)}, plant.setups(id)[id]
    return [*(cost if line.isdisjoint(window.stopped) else 0.0 for window in windows), 0.0]


def _as_placed(
    question: ScheduleQuestion,
    jobs: list[Job],
    windows: list[Window],
    allowed: np.ndarray,
) -> tuple[dict[int, int], set[str]]:
    """Narrow `allowed` by the planner's word. Gives the columns that are fixed, and the assets with a bar."""
    rows, columns = (
        {job.asset: row for row, job in enumerate(jobs)},
        {window.id: at for at, window in enumerate(windows)},
    )
    lists: dict[str, Sequence[Pin | Bar]] = {"pinned": question.pinned, "barred": question.barred}
    for name, entries in lists.items():
        for place, entry in enumerate(entries):
            if entry.asset not in rows:
                raise Invalid(f"{entry.asset!r} has no job in this plan.", pointer=f"/{name}/{place}/asset")
            if entry.window is not None and entry.window not in columns:
                raise Invalid(f"There is no window {entry.window!r}.", pointer=f"/{name}/{place}/window")
    bars = np.zeros(allowed.shape, dtype=bool)
    for bar in question.barred:
        bars[rows[bar.asset], slice(-1) if bar.window is None else columns[bar.window]] = True

    fixed = {}
    for row, order in ((row, job.order) for row, job in enumerate(jobs) if job.order):
        nearest = min(windows, key=lambda window: abs(window.at - order.at))
        fixed[row] = columns[nearest.id] if abs(nearest.at - order.at) <= SAME_WINDOW else len(windows)
    for place, pin in enumerate(question.pinned):
        row, column = rows[pin.asset], columns[pin.window]
        if fixed.setdefault(row, column) != column or bars[row, column]:
            held = f"work order {own.id}: move that" if (own := jobs[row].order) else "another pin or a bar"
            raise Invalid(
                f"The job on {pin.asset!r} is held elsewhere by {held}.", pointer=f"/pinned/{place}"
            )
    allowed &= ~bars
    for row, column in fixed.items():
        allowed[row] = np.arange(allowed.shape[1]) == column
    return fixed, {bar.asset for bar in question.barred}


def _with_room_for(
    problem: Problem,
    jobs: list[Job],
    windows: list[Window],
    crews: list[str | None],
    fixed: dict[int, int],
) -> Problem:
    """Work orders stay where they are even past a crew's hours. A pin that does not fit is refused."""
    columns = np.array([fixed.get(row, -1) for row in range(len(jobs))], dtype=np.intp)
    ordered = problem.loads(np.where([job.order is not None for job in jobs], columns, -1))
    held = problem.loads(columns)
    capacities = np.maximum(problem.capacities, ordered)
    for crew, column in np.argwhere(held > capacities + 1e-9)[:1]:
        raise Invalid(
            f"The jobs pinned in {windows[column].id!r} bring the {crews[crew]} to "
            f"{words.number(held[crew, column])} hours, and they have "
            f"{words.number(problem.capacities[crew, column])}.",
            pointer="/pinned",
        )
    return replace(problem, capacities=capacities)


def _check_crews(plant: Plant, question: ScheduleQuestion, working: set[str | None]) -> None:
    """A misspelt crew would leave the real one with no limit."""
    named = [(place, crew) for place, window in enumerate(question.windows or []) for crew in window.hours]
    if all(crew in working for _, crew in named):
        return
    known = planning.crews(plant)
    for place, crew in named:
        if crew not in known:
            listed = f" The crews are {words.listing(sorted(known), 10)}." if known else ""
            raise Invalid(
                f"No asset has the `job.crew` {crew!r}.{listed}", pointer=f"/windows/{place}/hours/{crew}"
            )
