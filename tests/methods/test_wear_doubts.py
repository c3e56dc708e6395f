"""Simulated wear whose readings, meter or definition have gone wrong gives no `ok`, unlike sound wear."""

import numpy as np
import pytest

from tests.support.plant import ask, define, hour, log, ok, read

DAYS = np.arange(101)
NOISE = np.random.default_rng(0).normal(0, 0.02, 101)
STRAIGHT = {"limit": 10, "wear": {"path": "straight"}}
SLOW = {"limit": 10, "initial": 0, "wear": {"model": "wiener", "drift": 0.01 / 24, "diffusion": 0.004}}


def health(client, levels, signal=STRAIGHT, meter=None, id="pump", **fields):
    """On day 100, after a reading each day."""
    define(client, id, signals={"gap": signal}, **fields, **({"clock": {"meter": "run"}} if meter else {}))
    read(client, id, "gap", dict(zip(map(hour, 24 * DAYS), np.round(levels, 4).tolist(), strict=True)))
    if meter:
        read(client, id, "run", {hour(24 * day): float(value) for day, value in meter.items()})
    return ask(client, id, "health", 2400)


def level(client):
    return ask(client, "pump", "forecast", 2400)["history"][-1]["level"]


def assert_asks(answer, words):
    assert (answer["status"], answer["recommendation"]["action"]) == ("unknown", "supply_data")
    assert words in answer["recommendation"]["reason"]


def test_wear_that_goes_on_while_its_meter_is_stuck_is_believed_and_the_meter_doubted(client):
    stuck = {day: 24 * min(day, 70) for day in DAYS}
    assert_asks(health(client, DAYS / 25 + NOISE, meter=stuck), "while `run` has stood still")
    assert level(client) == pytest.approx(4, abs=0.1)
    assert health(client, DAYS / 9 + NOISE, meter=stuck, id="worn")["status"] == "failed"


def test_a_meter_that_is_only_read_seldom_or_stands_with_its_machine_is_not_doubted(client):
    assert health(client, DAYS / 25 + NOISE, meter={day: 24 * day for day in (0, 40, 80)})["status"] == "ok"
    assert level(client) == pytest.approx(4, abs=0.1)
    run = np.minimum(DAYS, 70)
    assert health(client, run / 25 + NOISE, meter=dict(enumerate(24 * run)), id="idle")["status"] == "ok"


@pytest.mark.parametrize("last_run", [100, 60], ids=["it ran", "it stood"])
def test_readings_since_the_meters_last_forecast_as_they_would_with_the_meter_read(client, last_run):
    run = np.minimum(DAYS, last_run)
    read_up, unread = (
        health(client, run / 25 + NOISE, {"limit": 10}, {day: 24 * run[day] for day in days}, id)
        for id, days in (("read", range(0, 101, 20)), ("unread", range(0, 61, 20)))
    )
    assert unread["remaining_life"]["p50"] == pytest.approx(read_up["remaining_life"]["p50"], rel=0.1)


def test_what_a_signal_reads_at_every_standstill_is_not_confirmed_by_standing_longer(client):
    standing = DAYS % 17 >= 13
    run = np.cumsum(~standing)
    answer = health(client, np.where(standing, 12, run / 25) + NOISE, meter=dict(enumerate(24 * run)))
    assert (standing[-3:].all(), answer["recommendation"]["action"]) == (True, "supply_data")
    assert level(client) is None


def test_a_sensor_that_froze_is_doubted_once_the_wear_since_would_matter(client):
    frozen = np.where(DAYS < 60, DAYS / 25 + NOISE, 2.4)
    assert_asks(health(client, frozen), "stayed at 2.4 since 2 March")
    assert ask(client, "pump", "health", 24 * 71)["status"] == "ok"


def test_a_sensor_that_fell_to_nothing_is_no_new_unit_unless_it_wears_or_was_logged(client):
    assert_asks(health(client, np.where(DAYS < 70, DAYS / 12, 0) + NOISE), "or log the `replacement`")
    log(client, "pump", "replacement", hour(24 * 69.5))
    assert ask(client, "pump", "health", 2400)["status"] == "ok"
    assert health(client, DAYS % 70 / 12 + NOISE, id="renewed")["status"] == "ok"


@pytest.mark.parametrize("levels", [12 + DAYS / 200, 8 - DAYS / 100], ids=["rising", "falling"])
def test_readings_that_move_away_from_the_limit_may_be_past_it(client, levels):
    assert_asks(health(client, levels + NOISE), "state its `direction`")
    way = "rising" if levels[-1] > levels[0] else "falling"
    assert health(client, levels + NOISE, STRAIGHT | {"direction": way}, id="stated")["status"] == "failed"


def test_a_signal_that_settles_a_little_is_ok_and_one_taken_to_fall_says_so(client):
    assert health(client, 4 + np.exp(-DAYS / 20) + NOISE)["status"] == "ok"
    assert any("taken to fall" in text for text in health(client, 12 + NOISE, id="above")["warnings"])


def test_peers_past_the_limit_do_not_make_a_sound_unit_failed(client):
    for id in ("a", "b"):
        health(client, 12 + DAYS / 200 + NOISE, id=id, type="pump")
    assert_asks(health(client, 3 + DAYS / 200 + NOISE, type="pump"), "state its `direction`")


def test_peers_that_barely_move_do_not_excuse_a_unit_past_the_limit(client):
    for id in ("a", "b"):
        define(client, id, type="pump", signals={"gap": STRAIGHT})
        read(client, id, "gap", {hour(2300): 2, hour(2400): 1.8})
    assert health(client, 12 + NOISE, type="pump")["status"] == "failed"


def test_a_wrong_stated_rate_is_not_learned_as_noise_and_gives_no_ok_near_the_limit(client):
    assert_asks(health(client, 0.088 * DAYS + NOISE, SLOW), "less than its stated model gives")
    assert level(client) == pytest.approx(8.8, abs=0.15)
    assert ask(client, "pump", "health", 24 * 30)["status"] == "ok"


def test_a_step_past_the_limit_is_not_learned_as_noise(client):
    assert health(client, DAYS / 100 + 10 * (DAYS > 96) + NOISE, SLOW)["status"] == "failed"


def test_a_bad_reading_that_would_itself_await_confirmation_leaves_no_ok(client):
    assert health(client, DAYS / 25 + NOISE)["status"] == "ok"
    row = {"asset": "pump", "signal": "gap", "time": hour(2401), "value": 12, "quality": "bad"}
    ok(client.post("/v1/readings", json=[row]))
    assert_asks(ask(client, "pump", "health", 2402), "has bad quality")
