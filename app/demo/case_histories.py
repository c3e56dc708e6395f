"""A simulated past for the worked cases that come with none, so that their pictures show something."""

import numpy as np
from numpy.random import Generator

from app.demo.history import DAY, History

DRIFT_DAYS = 21
UNITS_MADE = 10


def add_case_histories(history: History) -> None:
    """Add to the worked cases, which must be there already."""
    random = np.random.default_rng(11)
    history.log("pump", "inspection", 16 * DAY + 16, id="WO-1001", note="Clearance measured.")
    _drifting_stations(history, random)
    _worn_machines(history, random)
    _riveted_panels(history, random)


def _drifting_stations(history: History, random: Generator) -> None:
    """Deviations that grow, day by day, to those of the cylinder head case."""
    stations = history.parts_of("head-line")
    for id in ("head-line", *stations):
        history.assets[id]["installed_at"] = history.ago((DRIFT_DAYS + 1) * DAY)
    for latest in [row for row in history.readings if row["asset"] in stations]:
        for day in range(1, DRIFT_DAYS + 1):
            share = 1 - 0.012 * day + random.normal(0, 0.02)
            history.read(latest["asset"], latest["signal"], day * DAY, share * latest["value"])


def _worn_machines(history: History, random: Generator) -> None:
    """One reading for each machine of the camshaft line, near the wear that its model expects by now."""
    hours_run = 4
    for id in history.parts_of("camshaft-line"):
        model = history.assets[id]["signals"]["wear"]["wear"]
        history.read(id, "wear", 0, random.gamma(model["shape_rate"] * hours_run, model["scale"]))


def _riveted_panels(history: History, random: Generator) -> None:
    """The first panels' measured hours, which rise as the riveter gets less reliable."""
    history.assets["riveter"]["life"] = {"model": "exponential", "rate": 1e-4}
    for unit in range(1, UNITS_MADE + 1):
        hours = 28 * unit**0.12 + random.normal(0, 0.6)
        history.log("riveter", "production", (UNITS_MADE - unit + 0.2) * 5.5 * DAY, hours=round(hours, 1))
