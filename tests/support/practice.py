"""Simulated plants that keep to a known practice, and what any practice truly costs them."""

from itertools import product

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from tests.support.history import START, define, event, send
from tests.support.repairs import Unit

DAY, YEAR = 86400, 365.25
COSTS = {"preventive": 1000, "corrective": 6000}
SCALE = 200


def true_rate(age, shape, repaired=False):
    """The long-run cost of a day, with planned work at this age."""
    hazard = (min(age, 1e6) / SCALE) ** shape
    if repaired:
        return (COSTS["preventive"] + COSTS["corrective"] * hazard) / age
    uptime = quad(lambda time: np.exp(-((time / SCALE) ** shape)), 0, min(age, 40 * SCALE))[0]
    return (COSTS["corrective"] - (COSTS["corrective"] - COSTS["preventive"]) * np.exp(-hazard)) / uptime


def rate_between_renewals(age, shape, repaired, every):
    """The cost of a day where the parent renews the part for nothing `every` so many days."""
    if repaired:
        whole, rest = divmod(every, age := min(age, 2 * every))
        return (
            whole * age * true_rate(age, shape, True) + COSTS["corrective"] * (rest / SCALE) ** shape
        ) / every
    random, time, cost = np.random.default_rng(0), np.zeros(200_000), 0.0
    while (time < every).any():
        life = SCALE * random.weibull(shape, len(time))
        time += np.minimum(life, age)
        cost += np.where(life < age, COSTS["corrective"], COSTS["preventive"]) @ (time < every)
    return cost / len(time) / every


def best_age(shape, repaired=False):
    return minimize_scalar(true_rate, bounds=(1, 2 * SCALE), args=(shape, repaired)).x


def run_plant(client, random, type, *, shape, age, units, days, repaired=False, parent_every=None):
    """Units that were new together, and got planned work at `age`. Gives the time at which that ends."""
    ids, events = [f"{type}-{number}" for number in range(units)], []
    starts = range(0, days, parent_every or days)
    for id, start in product(ids, starts):
        time, end = start, min(start + starts.step, days)
        while time < end:
            wait = Unit(random, shape, SCALE).next_failure()
            if repaired:
                jobs = [
                    *(
                        (at, "failure")
                        for at in Unit(random, shape, SCALE).run(age if age < np.inf else end - time).failures
                    ),
                    (age, "overhaul"),
                ]
            else:
                jobs = [(wait, "failure") if wait < age else (age, "replacement")]
            events += [event(round((time + at) * DAY), kind, id) for at, kind in jobs if time + at < end]
            time += jobs[-1][0]
    shared = {"type": type, "installed_at": START, "clock": {"unit": "day"}, "costs": COSTS}
    shared["after_failure"] = "repair" if repaired else "replacement"
    if parent_every:
        define(client, shared.setdefault("parent", f"{type}-machine"), installed_at=START)
        events += [event(start * DAY, "replacement", shared["parent"]) for start in starts[1:]]
    client.post("/v1/assets", json=[{"id": id, **shared} for id in ids]).raise_for_status()
    send(client, "events", events)
    return START + days * DAY


def saving_and_truth(client, random, type, **plant):
    """The report's row for a simulated plant, and what its advice would truly save in a year."""
    end = run_plant(client, random, type, **plant)
    (row,) = client.get("/v1/reports/savings", params={"type": type, "as_of": end}, timeout=120).json()[
        "items"
    ]
    advice = client.get(f"/v1/assets/{type}-0/thresholds", params={"as_of": end}).json()["thresholds"][0]
    life, every = (plant["shape"], plant.get("repaired", False)), plant.get("parent_every")
    rates = [
        rate_between_renewals(age, *life, every) if every else true_rate(age, *life)
        for age in (plant["age"], advice["threshold"] or np.inf)
    ]
    return row, (rates[0] - rates[1]) * YEAR * plant["units"]
