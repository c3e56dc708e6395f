"""Remaining life from sensors, over HTTP, on a simulated fleet."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from sqlalchemy import text

from tests.support.history import START, define, send
from tests.support.plant import ask
from tests.support.sensor_fleet import fleet, readings, run_in_turn, until

MILL = {"type": "mill", "horizon": 24, "costs": {"preventive": 1, "corrective": 10, "lead_time": 5}}
LIVES = fleet(1, 14, gap=5, gains=(9, -6, 4, 0))
UNIT = next(life for life in fleet(2, 20, gap=5, gains=(9, -6, 4, 0)) if 200 < life.length < 230)


def stored_fits(database):
    with database.transaction() as connection:
        return connection.scalar(text("SELECT count(*) FROM fits"))


@pytest.mark.slow
def test_a_mill_is_watched_from_new_to_worn_on_one_stored_fit(client, database):
    start = run_in_turn(client, "old", LIVES, **MILL)
    define(client, "mill", installed_at=start, **MILL)
    rows = readings("mill", UNIT, start)

    def at(age):
        time = start + 3600 * age
        send(client, "readings", [row for row in rows if row["time"] <= time])
        return ask(client, "mill", "health", as_of=time)

    young = at(20)
    assert (young["status"], young["sensors"]["used"]) == ("ok", True)
    assert [evidence["kind"] for evidence in young["evidence"]] == ["sensors"]
    assert {row["signal"]: row["direction"] for row in young["sensors"]["drivers"]} == {
        "vibration": "rising",
        "pressure": "falling",
        "temperature": "rising",
    }
    assert at(25)["remaining_life"] != young["remaining_life"] and at(60)["status"] == "ok"
    assert stored_fits(database) == 1

    age = 5 * (UNIT.length // 5) - 5
    worn = at(age)
    assert worn["status"] == "act" and "sensors" in worn["recommendation"]["reason"]
    assert worn["remaining_life"]["p05"] < UNIT.length - age < worn["remaining_life"]["p95"] < 40
    assert worn["sensors"]["drivers"][0]["progress"] > 0.7
    assert (worn["evidence"][0]["failures"], worn["evidence"][0]["lives"]) == (14, 15)

    (row,) = ask(client, "mill", "thresholds", as_of=start + 3600 * age)["thresholds"]
    costs = {baseline["policy"]: baseline["cost_rate"] for baseline in row["baselines"]}
    assert (row["kind"], row["reached"]) == ("remaining_life", True)
    assert row["current"] == pytest.approx(worn["remaining_life"]["p50"], rel=1e-3)
    assert row["cost_rate"] == min(point["cost_rate"] for point in row["curve"])
    assert row["cost_rate"] < costs["best_age"] < costs["run_to_failure"]
    assert row["cost_rate"] == pytest.approx((1 + 9 * row["failure_share"]) / row["cycle_length"])

    # The order was due when the threshold was first reached, and stays so as readings go on.
    dates = [[each["recommendation"][key] for key in ("order_at", "due_at")] for each in (worn, at(age + 5))]
    assert dates[1][0] <= dates[0][0] and dates[1][1] <= dates[0][1]
    assert 0 < start + 3600 * age - datetime.fromisoformat(dates[0][0]).timestamp() < 3600 * 40

    define(client, "mill", installed_at=start, **MILL | {"costs": MILL["costs"] | {"setup": 2}})
    (row,) = ask(client, "mill", "thresholds", as_of=start + 3600 * age)["thresholds"]
    assert row["cost_rate"] == pytest.approx((3 + 9 * row["failure_share"]) / row["cycle_length"])


def test_odd_silent_and_stale_sensors_are_each_named(client):
    start = run_in_turn(client, "old", LIVES, **MILL)
    now = until(UNIT, 60)
    hot = replace(now, values=[*now.values[:2], now.values[2] + 40, now.values[3]])
    end = run_in_turn(client, "hot", [hot], start, **MILL)
    define(client, "deaf", installed_at=start, **MILL)
    send(client, "readings", [row for row in readings("deaf", now, start) if row["signal"] != "pressure"])
    define(client, "fresh", installed_at=start, **MILL)

    odd = ask(client, "hot", "health", as_of=end)
    assert [row["signal"] for row in odd["sensors"]["unusual"]] == ["temperature"]
    assert any("unlike any" in warning and "temperature" in warning for warning in odd["warnings"])
    deaf = ask(client, "deaf", "health", as_of=end)
    assert (deaf["status"], deaf["sensors"]["silent_signals"]) == ("ok", ["pressure"])
    stale = ask(client, "deaf", "health", as_of=end + 3600 * 40)
    assert stale["status"] == "unknown" and "fresh reading" in stale["missing"][0]
    assert stale["remaining_life"]["p50"] < deaf["remaining_life"]["p50"] - 30
    assert ask(client, "fresh", "health", as_of=end)["sensors"] is None


def test_too_few_failures_are_counted_and_failures_without_readings_do_not_count(client):
    end = run_in_turn(client, "mill", [*LIVES[:3], until(UNIT, 50)], **MILL)
    define(client, "unread", installed_at=START, **MILL)
    send(
        client,
        "events",
        [{"asset": "unread", "time": START + 3600 * age, "kind": "failure"} for age in (90, 290)],
    )
    health = ask(client, "mill", "health", as_of=end)
    assert (health["sensors"]["failures"], health["sensors"]["failures_needed"]) == (3, 2)
    assert any("2 more failures" in warning for warning in health["warnings"])
    assert [evidence["kind"] for evidence in health["evidence"]] == ["life"]
    lacking = {
        row["kind"]: row["lacks"] for row in ask(client, "mill", "thresholds", as_of=end)["not_applicable"]
    }
    assert "2 more failures" in lacking["remaining_life"]


def test_age_decides_when_the_sensors_say_nothing(client):
    noise = fleet(3, 13, gap=10, gains=(0, 0, 0, 0))
    end = run_in_turn(client, "mill", [*noise[1:], until(noise[0], 40)], **MILL)
    health = ask(client, "mill", "health", as_of=end)
    assert not health["sensors"]["used"] and "no better than age" in health["sensors"]["reason"]
    assert [evidence["kind"] for evidence in health["evidence"]] == ["life"]


@pytest.mark.slow
def test_a_repaired_machine_on_a_long_meter_gets_its_next_failure_without_refits(client, database):
    definition = {**MILL, "after_failure": "repair", "clock": {"meter": "run"}}
    end = run_in_turn(client, "press", [*LIVES, until(UNIT, UNIT.length - 20)], **definition)
    hours = range(0, (end - START) // 3600 + 3)
    meter = [
        {"asset": "press", "signal": "run", "time": START + 3600 * h, "value": 2 * h + h % 2} for h in hours
    ]
    send(client, "readings", meter[:-2])
    health = ask(client, "press", "health", as_of=end)
    assert health["sensors"]["used"] and health["evidence"][0]["note"] == "From 4 sensors."
    assert health["remaining_life"]["p05"] < 2 * 20 < health["remaining_life"]["p95"] < 2 * 60
    assert health["recommendation"]["action"] == "overhaul"
    send(client, "readings", meter[-2:])
    assert (
        ask(client, "press", "health", as_of=end + 7200)["remaining_life"]["p50"]
        < health["remaining_life"]["p50"]
    )
    assert stored_fits(database) == 1


def test_a_corrected_reading_is_learned_from(client, database):
    end = run_in_turn(client, "mill", [*LIVES[:7], until(UNIT, 50)], **MILL)
    ask(client, "mill", "health", as_of=end)
    send(client, "readings", [{**readings("mill", LIVES[0], START)[3], "value": 50.5}], replace=True)
    ask(client, "mill", "health", as_of=end)
    assert stored_fits(database) == 2


def test_new_readings_on_a_machine_with_past_lives_need_no_new_fit(client, database):
    end = run_in_turn(client, "mill", [*LIVES[:8], until(UNIT, 31)], **MILL)
    for step in range(3):
        time = end + 4321.123 * step
        send(client, "readings", [{"asset": "mill", "signal": "vibration", "time": time, "value": 50}])
        assert ask(client, "mill", "health", as_of=time + 7)["sensors"]["used"]
    assert stored_fits(database) == 1


@pytest.mark.slow
def test_the_telling_few_are_found_among_many_sensors_in_several_regimes(client):
    lives = fleet(4, 9, gap=12, gains=(*[0] * 45, 9, -6), regimes=3)
    names = [*(f"tag_{number:02}" for number in range(47)), "throttle"]
    for number, life in enumerate([*lives[1:], until(lives[0], 0.9 * lives[0].length)]):
        define(client, f"jet-{number}", installed_at=START, type="jet")
        send(client, "readings", readings(f"jet-{number}", life, START, names))
        failure = {
            "asset": f"jet-{number}",
            "time": START + 3600 * life.length,
            "kind": "failure",
            "open": True,
        }
        send(client, "events", [failure] * life.failed)
    health = ask(client, "jet-8", "health", as_of=START + 3600 * 400)
    assert health["sensors"]["operating_regimes"] == 3
    assert {row["signal"] for row in health["sensors"]["drivers"][:2]} == {"tag_45", "tag_46"}
    assert health["evidence"][0]["note"] == "From 40 sensors, the most telling of 48."


@pytest.mark.slow
def test_units_that_went_silent_do_not_pass_for_very_long_lives(client):
    for number, life in enumerate(LIVES):
        run_in_turn(client, f"rig-{number}", [life], **MILL)
    end = run_in_turn(client, "mill", [until(UNIT, 20)], START + 3600 * 20_000, **MILL)
    health = ask(client, "mill", "health", as_of=end)
    assert health["remaining_life"]["p95"] < 400
    assert any("14 units of its type stopped reporting" in warning for warning in health["warnings"])
    (row,) = ask(client, "mill", "thresholds", as_of=end)["thresholds"]
    mean_life = sum(life.length for life in LIVES) / len(LIVES)
    assert row["threshold"] and row["baselines"][0]["cost_rate"] == pytest.approx(10 / mean_life, rel=0.1)


@pytest.mark.slow
def test_frozen_sensors_error_codes_and_a_wrong_age_give_no_ok(client):
    start, worn = run_in_turn(client, "old", LIVES[:8], **MILL), until(UNIT, UNIT.length - 5)
    ages, end = worn.ages[0], start + 3600 * worn.length

    def health(id, values=worn.values, since=0, **definition):
        define(client, id, **{"installed_at": start, **MILL, **definition})
        rows = readings(id, replace(worn, values=values), start)
        send(client, "readings", [row for row in rows if row["time"] >= start + 3600 * since])
        return ask(client, id, "health", as_of=end)

    dead = health("dead", [np.where(ages > 60, 0, worn.values[0]), *worn.values[1:]])
    assert (dead["status"], dead["sensors"]["silent_signals"]) == ("act", ["vibration"])
    coded = health("coded", [np.where(ages > 60, -32768, each) for each in worn.values])
    assert coded["status"] != "ok" and "error code" in coded["missing"][0]
    assert "`installed_at`" in health("undated", since=worn.length - 30, installed_at=None)["missing"][0]
    define(client, "unaged")
    meter = replace(worn, ages=[np.append(0, ages)], values=[np.minimum(np.append(0, ages), 40)])
    send(client, "readings", readings("unaged", meter, start, ["hours"]))
    unaged = health("unaged", clock={"meter": "hours"}, signals={"hours": {"unit": "hour"}})
    assert "`hours` stands still" in unaged["missing"][0]
