"""Never green without grounds: dates that stay put, rows that were set aside, and the product's target."""

from datetime import datetime

import numpy as np
import pytest

from app.schemas.answers.health import STATUSES
from tests.support import cases
from tests.support.plant import START, WEARING, WEIBULL, WIENER, ask, define, hour, hours_ago, log, ok, read


def dates(client, id, hours):
    """The recommendation's order and due dates, in hours after the start."""
    advice = ask(client, id, "health", hours)["recommendation"]
    return [
        (datetime.fromisoformat(advice[name]) - START).total_seconds() / 3600
        for name in ("order_at", "due_at")
    ]


def test_the_deadline_stays_put_while_the_level_hovers_and_is_then_overdue(client):
    define(client, "pump", **WEARING)
    levels = {780: 3.5, 800: 3.72, 810: 3.64, 820: 3.75, 840: 3.8, 860: 3.83}
    read(client, "pump", "clearance", {hour(at): level for at, level in levels.items()})
    for hours in (800, 805, 815, 830, 847, 870):
        assert dates(client, "pump", hours) == [800, 848], hours
    advice = ask(client, "pump", "health", 870)["recommendation"]
    assert (advice["overdue"], "overdue since 5 February" in advice["reason"]) == (True, True)
    assert not ask(client, "pump", "health", 847)["recommendation"]["overdue"]


def test_a_threshold_passed_between_readings_keeps_the_date_that_was_expected(client):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(400): 1.7, hour(700): 3.5, hour(790): 3.8})
    expected, _ = dates(client, "pump", 700)
    assert 700 < expected < 770
    before, after = (dates(client, "pump", hours) for hours in (780, 795))
    assert before == after
    assert before[0] == pytest.approx(expected, abs=0.01)


def test_the_work_is_due_before_the_chance_of_failure_passes_a_tenth(client):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(799.5): 3.5, hour(800): 4.3})
    order, due = dates(client, "pump", 801)
    assert (order, due < 848) == (800, True)
    assert ask(client, "pump", "health", 800, horizon=due - 800)["failure_probability"] == pytest.approx(
        0.1, abs=1e-3
    )


def test_a_reading_that_makes_the_deadline_too_late_brings_it_forward(client):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(799.5): 3.6, hour(800): 3.7, hour(810): 4.45, hour(811): 4.46})
    assert [dates(client, "pump", hours) for hours in (805, 812)] == [[800, 848], [800, 810]]


def test_an_age_threshold_is_due_on_the_day_that_the_age_was_reached(client):
    define(client, "fan", life=WEIBULL, costs={"preventive": 1, "corrective": 5, "lead_time": 24})
    for hours in (400, 480, 700):
        assert dates(client, "fan", hours) == pytest.approx([469.047, 493.047], abs=0.01)


def test_a_mission_threshold_is_due_on_the_day_that_it_was_reached(client):
    milling = cases.steps("machining-line")[1]["body"]
    task = {"task": {"quantity": 22500, "horizon": 150}}
    define(client, "mill", clock=milling["clock"], life=milling["life"], mission=milling["mission"] | task)
    first, later = (dates(client, "mill", 24 * day) for day in (80, 90))
    assert first == pytest.approx(later, abs=0.01)
    assert first[1] == pytest.approx(dates(client, "mill", 24 * 40)[1], abs=24)


def test_a_failed_asset_has_no_cost_of_waiting(client):
    define(client, "fan", life=WEIBULL, costs={"preventive": 1, "corrective": 5})
    log(client, "fan", "failure", hour(10), open=True)
    assert ask(client, "fan", "health", 20)["cost_of_waiting"] is None


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ({"value": 4.4, "quality": "bad"}, "has bad quality"),
        ({"value": "4,4 mm"}, "was rejected"),
        ({"value": 4.4, "time": hour(100)}, "was rejected"),
        ({"value": 4.4, "asset": "Pump "}, "is parked"),
    ],
)
def test_a_row_that_was_set_aside_leaves_no_ok_that_it_would_have_changed(client, row, why):
    define(client, "pump", horizon=24, **WEARING)
    read(client, "pump", "clearance", {hour(50): 0.2, hour(100): 0.4})
    usual = {"asset": "pump", "signal": "clearance", "time": hour(110)}
    assert ask(client, "pump", "health", 120)["status"] == "ok"
    client.post("/v1/readings", json=[usual | row])
    health = ask(client, "pump", "health", 121)
    assert (health["status"], health["missing"]) == ("unknown", [health["recommendation"]["reason"]])
    assert why in health["missing"][0]
    read(client, "pump", "clearance", {hour(130): 0.5})
    client.post("/v1/readings", json=[usual | {"time": hour(135), "value": 0.55, "quality": "bad"}])
    assert ask(client, "pump", "health", 140)["status"] == "ok"


def test_a_rejected_open_failure_is_not_ok_until_it_is_dealt_with(client):
    define(client, "fan", life=WEIBULL, horizon=10, installed_at=hours_ago(10))
    failure = {"asset": "fan", "kind": "failure", "time": hours_ago(1), "open": True, "cost": -5}
    assert client.post("/v1/events", json=[failure]).status_code == 422
    assert ask(client, "fan", "health")["status"] == "unknown"
    ok(client.delete("/v1/rejected", params={"through": 2**40}))
    assert ask(client, "fan", "health")["status"] == "ok"


def test_scrap_opens_an_alert_that_names_the_machine(client, assess):
    line, tool = (
        step["body"] for step in cases.steps("grounds") if step["call"].startswith("PUT /v1/assets/cell")
    )
    for id, body in (("cell", line), ("cell-tool", tool)):
        define(client, id, **body | {"installed_at": hours_ago(1000)})
    read(client, "cell-tool", "flank", {hours_ago(1): 0.4})
    assess()
    (alert,) = ok(client.get("/v1/alerts"))["items"]
    assert (alert["asset"], alert["present"]["action_asset"]) == ("cell", "cell-tool")
    assert alert["reason"].startswith("Replace cell-tool now")
    log(client, "cell-tool", "replacement", hours_ago(0.5))
    read(client, "cell-tool", "flank", {hours_ago(0.1): 0.0})
    assess()
    assert ok(client.get("/v1/alerts"))["items"] == []
    health = ask(client, "cell", "health")
    assert (health["status"], health["recommendation"]["asset"]) == ("watch", "cell-tool")
    whole = ask(client, "cell", "product-reliability")
    assert health["product"]["time_to_target"] == pytest.approx(whole["time_to_target"], rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_worse_news_never_gives_ok_and_never_lowers_act(client, seed):
    random = np.random.default_rng(seed)
    noise, gap, count = random.choice([0, 0.05, 0.2]), random.choice([0.1, 5, 100]), random.integers(2, 12)
    signal = {"limit": 4.5, "initial": 0, "wear": WIENER | {"noise": noise}}
    costs = {"costs": WEARING["costs"]} if seed % 2 else {}
    times = 1200 - gap * np.arange(count)[::-1]
    levels = random.uniform(1, 3.8) - 0.004 * (1200 - times) + random.normal(0, noise, count)
    seen = []
    for number, rise in enumerate([0, 0.2, 0.5, 0.9, 1.5, 3, 30]):
        define(client, id := f"pump-{number}", horizon=100, signals={"gap": signal}, **costs)
        read(client, id, "gap", dict(zip(map(hour, times), [*levels[:-1], levels[-1] + rise], strict=True)))
        seen.append(ask(client, id, "health", 1200)["status"])
        log(client, id, "failure", hour(1200), open=True)
        assert ask(client, id, "health", 1200)["status"] == "failed"
    assert seen[-1] in ("act", "failed")
    for place, status in enumerate(seen):
        assert status == "ok" or "ok" not in seen[place:], seen
        assert status not in STATUSES[:2] or set(seen[place:]) <= set(STATUSES[:2]), seen


def test_a_parents_short_horizon_does_not_hide_what_its_child_calls_for(client):
    define(client, "line", horizon=24)
    define(client, "fan", parent="line", life={"shape": 6, "scale": 4800})
    assert [ask(client, id, "health", 4800)["status"] for id in ("fan", "line")] == ["act", "act"]
    assert ask(client, "line", "health", 4800, horizon=12)["status"] == "ok"
