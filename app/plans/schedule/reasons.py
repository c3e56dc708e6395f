"""Why each job is where it is, in a planner's words."""

import numpy as np

from app import words
from app.answers.advice import clause
from app.answers.deadlines import ACCEPTED
from app.history.clock import SECONDS
from app.history.plant import Plant
from app.models.forecast import Array, Indices
from app.plans.schedule.posing import Posed
from app.schemas.answers.schedule import Window

DAY = SECONDS["day"]


def of_placed(plant: Plant, posed: Posed, plan: Indices, row: int, windows: list[Window]) -> str:
    """For a job in a window. One that is late and may well fail first says so."""
    job, at = posed.jobs[row], windows[plan[row]].at.timestamp() - plant.now
    reason, risk = _why_there(plant, posed, plan, row, windows), job.risk(at) or 0.0
    if job.failed or at < posed.best[row] + DAY / 2 or risk < ACCEPTED:
        return reason
    return f"{reason} The chance that it fails first is {words.percent(risk)}."


def _why_there(plant: Plant, posed: Posed, plan: Indices, row: int, windows: list[Window]) -> str:
    job, column, problem = posed.jobs[row], int(plan[row]), posed.money
    at = windows[column].at.timestamp() - plant.now
    penalty = _money(posed.penalties[row, column])
    if row in posed.fixed:
        return f"Pinned, {_offset(at, posed.best[row]).lower()}: costs {penalty}."
    if job.failed:
        return "It has failed, so it takes the first window that its lead time and the crew allow."
    if job.deadline is not None and job.deadline <= posed.best[row] + 1:
        due = plant.day(plant.now + job.deadline)
        when = (
            f"By its due date, {due}"
            if at <= job.deadline
            else f"As soon as it can be done; it was due on {due}"
        )
        return f"{when}: {clause(job.why)}"

    others, added = _without(posed, plan, row)
    own = int(np.argmin(np.where(np.isfinite(problem.costs[row]), posed.penalties[row], np.inf)))
    shared = {
        posed.stops[setup]: problem.standing[row, column] * plant.setups(job.asset)[posed.stops[setup]]
        - problem.setups[setup, column]
        * max(problem.standing[row, column] - problem.stop_chances(others, setup)[column], 0)
        for setup in problem.setups_of[row]
    }
    stop, saved = max(shared, key=shared.__getitem__, default=""), sum(shared.values())
    offset = _offset(at, posed.best[row])
    if column != own and added[own] < added[column]:
        section = plant.definition(job.asset).job
        crew = f"the {section.crew}" if section and section.crew else "its crew"
        there = windows[own].id if own < len(windows) else None
        if there:
            return f"{offset}, since {crew} have no room in {there}: costs {penalty}."
    held_back = column and windows[column - 1].at.timestamp() - plant.now < job.earliest
    if (held_back and at > posed.best[row]) or (posed.best[row] < job.earliest and not column):
        return f"{offset}, in the first window that its lead time allows: costs {penalty}."
    if saved > 0.005 * sum(plant.setups(job.asset).values()) and stop:
        name = plant.definition(stop).name or stop
        how = "in its best window, sharing" if column == own else "to share"
        return f"{offset}, {how} the {name} stop: costs {penalty}, saves {_money(saved)}."
    whose = "left to it" if job.asset in posed.barred else "for it"
    return f"{offset}, in the best window {whose}: costs {penalty}."


def of_deferred(plant: Plant, posed: Posed, plan: Indices, row: int, ahead: Array) -> str:
    """For a job in no window. `ahead` holds the seconds to each window, and to the plan's end."""
    job, best, until = posed.jobs[row], posed.best[row], ahead[-1]
    money, columns = posed.money, np.flatnonzero(np.isfinite(posed.money.costs[row, :-1]))
    possible = ahead[columns]
    if np.isinf(best):
        return job.why
    if best >= until:
        return f"Not due until {plant.day(plant.now + best)}."
    if not len(possible):
        cause = "it is barred" if job.asset in posed.barred else "no window lies beyond its lead time"
        if job.asset not in posed.barred and job.earliest <= ahead[-2]:
            cause = f"it can have no window before {job.ending}"
    elif not job.failed and job.action == "replace" and (job.risk(possible[0]) or 0.0) > 0.5:
        cause = "it will probably fail before any window that it could have, so find it an earlier time"
    elif money.hours[row] and (job.failed or np.argmin(_without(posed, plan, row)[1]) < len(ahead) - 1):
        cause = "the crew's hours do more good on other jobs"
        if money.hours[row] > (most := money.capacities[money.crews[row], columns].max()):
            takes = words.duration(money.hours[row], "hour")
            cause = (
                f"it takes {takes}, and no window that it could have gives its crew over {words.number(most)}"
            )
    else:
        cause = "waiting costs less than a stop for it in any window"
    if job.failed:
        return f"It has failed, and is left out: {cause}."
    risk = job.risk(until)
    chance = (
        "" if risk is None else f" The chance that it fails before the plan ends is {words.percent(risk)}."
    )
    due = "Due now" if best <= 0 else f"Due on {plant.day(plant.now + best)}"
    return f"{due}, and left out: {cause}.{chance}"


def _without(posed: Posed, plan: Indices, row: int) -> tuple[Indices, Array]:
    """The plan less one job, and what that job would add in each column if its crew had room."""
    others = plan.copy()
    others[row] = -1
    return others, posed.money.added_cost(others, row)


def _offset(at: float, best: float) -> str:
    if np.isinf(best):
        return "With no best time"
    days = round(abs(at - best) / DAY)
    if not days:
        return "On time" if best > 0 else "At once"
    span = words.count(round(days / 7), "week") if days >= 12 else words.count(days, "day")
    return f"{span} {'early' if at < best else 'late'}"


def _money(amount: float) -> str:
    return words.number(round(amount) if abs(amount) >= 10 else round(amount, 2), digits=2)
