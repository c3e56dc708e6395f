"""What must hold for any history, tried on seeded random ones whose models are all learned."""

import numpy as np
import pytest

from app.schemas.answers.health import STATUSES
from tests.support.plant import ask, define, hour, ok
from tests.support.seeds import seeds

NOW = 2000
SEEDS = seeds(3)


def random_history(seed):
    """Readings and events of three wearing pumps, three replaced fans and two repaired presses."""
    random, readings, events = np.random.default_rng(seed), [], []
    for id in ("pump-0", "pump-1", "pump-2"):
        times = np.sort(random.choice(NOW, 25, replace=False) + 1)
        levels = np.cumsum(random.gamma(np.diff(times, prepend=0) / 40, 0.07)) + random.normal(0, 0.02, 25)
        readings += [(id, time, level) for time, level in zip(times, levels, strict=True)]
    for id in ("fan-0", "fan-1", "fan-2"):
        events += [(id, time) for time in np.cumsum(500 * random.weibull(2.5, 9)).round() if time < NOW]
    for id in ("press-0", "press-1"):
        events += [
            (id, time) for time in (600 * np.cumsum(random.exponential(1, 30)) ** 0.5).round() if time < NOW
        ]
    return readings, events


def send(client, plant, history, *, unit="hour", order=None):
    """Build the plant under its own names, in one batch or row by row in a random order."""
    hours = {"minute": 1 / 60, "hour": 1, "day": 24}[unit]
    common = {"clock": {"unit": unit}, "costs": {"preventive": 1, "corrective": 6, "lead_time": 48 / hours}}
    kinds = {"pump": {"signals": {"gap": {"limit": 5}}}, "fan": {}, "press": {"after_failure": "repair"}}
    readings, events = history
    define(client, plant, clock={"unit": unit}, needs=6)
    for id in sorted({row[0] for row in readings + events}):
        kind = id.partition("-")[0]
        define(client, f"{plant}-{id}", parent=plant, type=f"{plant}-{kind}", **common, **kinds[kind])
    batches = {
        "/v1/readings": [
            {"asset": f"{plant}-{id}", "signal": "gap", "time": hour(time), "value": value}
            for id, time, value in readings
        ],
        "/v1/events": [
            {"asset": f"{plant}-{id}", "kind": "failure", "time": hour(time)} for id, time in events
        ],
    }
    for path, rows in batches.items():
        pieces = np.array_split(order.permutation(rows), 7) if order else [rows]
        for piece in pieces:
            ok(client.post(path, json=list(piece)))


def figures(client, plant, hours=1):
    """The headline numbers of the plant and of one asset of each kind, with durations in hours."""
    found = []
    for id in (plant, f"{plant}-pump-0", f"{plant}-fan-0", f"{plant}-press-0"):
        health = ask(client, id, "health", NOW, horizon=300 / hours)
        found += [
            STATUSES.index(health["status"]),
            health["failure_probability"],
            health["remaining_life"]["p50"] * hours,
        ]
        for row in ask(client, id, "thresholds", NOW)["thresholds"]:
            scale = 1 if row["kind"] == "wear" else hours
            found += [(row["threshold"] or 0) * scale, (row["cost_rate"] or 0) / hours]
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_reliability_is_a_probability_that_never_rises(client, seed):
    send(client, "plant", random_history(seed))
    for id in ("plant", "plant-pump-1", "plant-fan-1", "plant-press-1"):
        # Each horizon is asked for apart, so that nothing done to one curve can smooth it.
        values = [
            1 - ask(client, id, "health", NOW, horizon=h)["failure_probability"]
            for h in (1e-6, 30, 300, 3e3, 1e9)
        ]
        assert np.all(np.diff([1, *values, 0]) <= 1e-12)
        curve = ask(client, id, "reliability", NOW, horizon=3e3, points=11)["curve"]
        assert [curve[1]["reliability"], curve[-1]["reliability"]] == pytest.approx(values[2:4], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_time_unit_changes_no_answer(client, seed):
    for unit in ("minute", "hour", "day"):
        send(client, unit, random_history(seed), unit=unit)
    expected = pytest.approx(figures(client, "hour"), rel=1e-3)
    assert figures(client, "minute", 1 / 60) == expected
    assert figures(client, "day", 24) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_the_order_of_arrival_nor_a_resend_changes_an_answer(client, seed):
    send(client, "a", random_history(seed))
    expected = figures(client, "a")
    for _ in range(2):
        send(client, "b", random_history(seed), order=np.random.default_rng(seed))
        assert figures(client, "b") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_measured_after_as_of_changes_an_answer(client, seed):
    send(client, "a", random_history(seed))
    expected = figures(client, "a")
    later = [(f"pump-{n}", NOW + 1 + n, 4.9) for n in range(3)], [("fan-0", NOW + 1), ("press-1", NOW + 2)]
    send(client, "a", later)
    ask(client, "a", "health", NOW + 10)
    assert figures(client, "a") == expected
