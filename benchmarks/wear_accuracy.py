"""How well wear forecasts hold, through the HTTP API.

    python -m benchmarks.wear_accuracy DATA_FOLDER    the public sets in that folder
    python -m benchmarks.wear_accuracy --simulated    coverage on seeded simulations

On real data each unit that reaches the limit is left out in turn, and forecast at 30, 50, 70 and 90% of its
life from its own readings so far and the other units' whole histories. The service is told only the limit.
"""

import argparse
import csv
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from tests.support import wear
from tests.support.plant import ask, ok
from tests.support.service import new_database, postgres, running

# File: the columns of unit, age and value; the limit; and the hours that stand for one unit of age.
SETS = {
    "alloy_a": ("specimen", "megacycles", "inches", 1.6, 10_000),
    "gaas_laser": ("unit", "hours", "increase", 6.0, 1),
    "nasa_battery": ("battery", "cycle", "capacity_Ah", 1.4, 1),
}
LINERS = ("ID", "Timepoints", "Measurements")
SHARES = (0.3, 0.5, 0.7, 0.9)
LONG_AGO = -100_000
COSTS = {"preventive": 1, "corrective": 10}
# Shocks are never counted, so readings can only give the rest of `shock_gamma` once some of it is stated.
SECTIONS = {"shock_gamma": {"model": "shock_gamma", "shock_rate": 100, "shape_rate": 20, "scale": 0.025}}


def units_of(path, unit, age, value, hours=1):
    """Each unit's (ages in hours, values)."""
    rows = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            rows[row[unit]].append((hours * float(row[age]), float(row[value])))
    return {name: np.array(sorted(points)).T for name, points in rows.items()}


def crossing(ages, values, limit):
    """The age at which the readings first reach the limit, by interpolation; None if they never do."""
    past = (values - limit) * np.sign(limit - values[0])
    at = np.argmax(past >= 0)
    return float(np.interp(0, past[at - 1 : at + 1], ages[at - 1 : at + 1])) if past[at] >= 0 else None


def quantiles(answer):
    """p05, p50 and p95 of the remaining life; infinite where never reached."""
    return np.array([np.inf if value is None else value for value in answer["remaining_life"].values()])


def leave_one_out(client, name, units, limit):
    """Print a set's row. Gives whether each 90% interval held."""
    lives = {unit: life for unit, path in units.items() if (life := crossing(*path, limit))}
    errors, covered, paths = [], [], Counter()
    for held, life in lives.items():
        fleet = {
            f"{name}-{held}-{unit}": (0 if unit == held else LONG_AGO, *path) for unit, path in units.items()
        }
        wear.load(client, fleet, {"limit": limit}, type=f"{name}-{held}")
        id, (ages, values) = f"{name}-{held}-{held}", units[held]
        fleet_mean = np.mean([other for unit, other in lives.items() if unit != held])
        for now in life * np.array(SHARES):
            low, median, high = now + quantiles(ask(client, id, "health", now))
            slope, start = np.polyfit(ages[ages <= now], values[ages <= now], 1)
            errors.append(np.abs(np.array([median, (limit - start) / slope, fleet_mean]) / life - 1))
            covered.append(low <= life <= high)
            paths[ask(client, id, "forecast", now)["path"]] += 1
    ours, line, mean = np.mean(errors, axis=0)
    by_share = ", ".join(
        f"{error:.1%}" for error in np.reshape(errors, (-1, len(SHARES), 3))[..., 0].mean(axis=0)
    )
    print(f"{name}: error {ours:.2%} ({by_share}); straight line {line:.1%}; fleet mean {mean:.1%}; ", end="")
    print(f"{sum(covered)} of {len(covered)} covered; paths {dict(paths)}", flush=True)
    return covered


def riskiest_lasers(client, units):
    """Rank the lasers at 2,500 hours, with their real limit."""
    wear.load(
        client, {unit: (0, *path) for unit, path in units.items()}, {"limit": 10}, type="laser", costs=COSTS
    )
    risk = {unit: ask(client, unit, "health", 2500, horizon=1500)["failure_probability"] for unit in units}
    levels = [ask(client, unit, "thresholds", 2500)["thresholds"][0]["threshold"] for unit in units]
    ranked = ", ".join(f"{unit} {risk[unit]:.2f}" for unit in sorted(risk, key=risk.get, reverse=True)[:4])
    failing = [unit for unit, path in units.items() if crossing(*path, 10)]
    print(
        f"lasers at 2,500 hours: riskiest {ranked}; go on to fail {failing}; "
        f"thresholds {min(levels):.2f} to {max(levels):.2f}"
    )


def sparse_liners(client, units):
    """Forecast each liner's last reading from its earlier ones, and its remaining life from all of them."""
    inside, lives = [], []
    for held, (ages, values) in units.items():
        fleet = {
            f"liner-{held}-{unit}": (-ages[-1] if unit == held else LONG_AGO, *path)
            for unit, path in units.items()
        }
        wear.load(client, fleet, {"limit": 4, "initial": 0}, type=f"liner-{held}")
        id, gap = f"liner-{held}-{held}", np.diff(ages, prepend=0)[-1]
        band = ask(client, id, "forecast", 1 - gap, horizon=gap - 1)["forecast"][-1]
        inside.append(band["p05"] <= values[-1] <= band["p95"])
        lives.append(quantiles(ask(client, id, "health", 0)) / 8760)
    low, median, high = np.median(lives, axis=0)
    print(f"cylinder_liner: {sum(inside)} of {len(inside)} last readings inside the 90% band; ", end="")
    print(f"typical years left to 4 mm {median:.1f} ({low:.1f} to {high:.1f})")


def real(client, folder):
    """Every set that the folder holds."""
    covered = []
    for name, (*columns, limit, hours) in SETS.items():
        if (path := folder / f"{name}.csv").exists():
            covered += leave_one_out(client, name, units_of(path, *columns, hours), limit)
    if not covered:
        raise SystemExit(f"{folder} holds none of {', '.join(f'{name}.csv' for name in SETS)}.")
    print(f"coverage of the 90% intervals over these sets: {np.mean(covered):.1%} of {len(covered)}")
    if (path := folder / "gaas_laser.csv").exists():
        riskiest_lasers(client, units_of(path, *SETS["gaas_laser"][:3]))
    if (path := folder / "cylinder_liner.csv").exists():
        sparse_liners(client, units_of(path, *LINERS, hours=8760))


def simulated(client, kind, types, units):
    """Types of 20 ended lives and some running units of random ages, forecast by `/v1/fits/wear`."""
    random, scores = np.random.default_rng(0), []
    for _ in range(types):
        fleet, left = {f"ended-{number}": wear.life(kind, random)[:2] for number in range(20)}, {}
        while len(left) < units:
            ages, values, failure = wear.life(kind, random)
            if (last := random.integers(3, 28)) < len(ages) and ages[last] < failure:
                id = f"running-{len(left)}"
                fleet[id], left[id] = (ages[: last + 1], values[: last + 1]), failure - ages[last]
        rows = [
            {"asset": id, "age": age, "value": value}
            for id, path in fleet.items()
            for age, value in np.transpose(path).tolist()
        ]
        body = {"limit": 1, "readings": rows, **SECTIONS.get(kind, {})}
        found = ok(client.post("/v1/fits/wear", json=body, timeout=600))["assets"]
        scores += [left[row["asset"]] < quantiles(row) for row in found if row["asset"] in left]
    early, _, not_late = np.mean(scores, axis=0)
    print(
        f"{kind}: {not_late - early:.1%} of {len(scores)} covered; {early:.1%} failed before p05", flush=True
    )


def main():
    """Run a service of its own, and print the scores."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--simulated", nargs="*", choices=list(wear.KINDS), help="these kinds, or all")
    parser.add_argument(
        "--types", type=int, default=20, help="simulated types of each kind, with 50 forecasts each"
    )
    options = parser.parse_args()
    if options.folder is None and options.simulated is None:
        parser.error("give a data folder, --simulated, or both")
    with postgres() as server, new_database(server) as url, running(url) as service:
        if options.folder:
            real(service.client, options.folder)
        for kind in () if options.simulated is None else options.simulated or wear.KINDS:
            simulated(service.client, kind, options.types, 50)


if __name__ == "__main__":
    main()
