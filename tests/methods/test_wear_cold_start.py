"""Wear before the first failure, under working conditions, and with odd readings. Simulated, over HTTP."""

import numpy as np
import pytest

from tests.support import wear
from tests.support.plant import ask, hour, log, ok, read

COSTS = {"preventive": 1, "corrective": 10, "lead_time": 10}
HOURS = np.arange(0, 1001, 25.0)
NOISE = np.random.default_rng(0).normal(0, 0.004, len(HOURS))


def lone(client, values, signal=None, ages=HOURS, **definition):
    wear.load(client, {"unit": (0, ages, values)}, {"limit": 1} | (signal or {}), **definition)


def threshold(client, id="unit", at=1000):
    (row,) = ask(client, id, "thresholds", at)["thresholds"]
    return row


def test_a_plateau_after_run_in_gets_a_real_risk_and_no_date(client):
    lone(client, 0.4 * -np.expm1(-HOURS / 40) + NOISE, costs=COSTS)
    health, row = ask(client, "unit", "health", 1000, horizon=200), threshold(client)
    assert health["failure_probability"] > 0.05
    assert (row["due_in"], row["due_at"], row["reached"]) == (None, None, False)
    assert "give no date" in row["reason"]
    assert any("No other unit" in text for text in health["warnings"])


def test_a_straight_path_is_taken_at_its_word_but_dated_only_as_far_as_the_readings_reach(client):
    lone(client, HOURS / 20_000 + NOISE / 10, {"wear": {"path": "straight"}}, costs=COSTS)
    health = ask(client, "unit", "health", 1000)
    assert (health["status"], health["recommendation"]["due_at"]) == ("ok", None)
    assert health["remaining_life"]["p50"] == pytest.approx(19_000, rel=0.1)
    assert ask(client, "unit", "forecast", 1000)["horizon"] == pytest.approx(3000)


def test_a_risk_that_only_shows_how_briefly_it_was_watched_says_so(client):
    lone(client, NOISE, ages=HOURS / 5, costs=COSTS)
    health = ask(client, "unit", "health", 200)
    assert health["status"] in ("watch", "unknown")
    assert "watched too briefly" in health["recommendation"]["reason"]


def test_the_band_and_the_threshold_rest_on_the_forecast_of_health(client):
    lone(client, HOURS / 2500 + NOISE, costs=COSTS)
    life = ask(client, "unit", "health", 1000)["remaining_life"]
    for share, edge in (("p05", "p95"), ("p50", "p50")):
        end = ask(client, "unit", "forecast", 1000, horizon=life[share])["forecast"][-1]
        assert end[edge] == pytest.approx(1, abs=0.05)
    row = threshold(client)
    end = ask(client, "unit", "forecast", 1000, horizon=row["due_in"])["forecast"][-1]
    assert end["p50"] == pytest.approx(row["threshold"], abs=0.02)


def test_a_learned_threshold_is_lower_for_rare_readings_and_for_an_unseen_end(client):
    def level(id, every, path):
        units = {id: (0, HOURS[::every], (HOURS / 2000 + NOISE / 4)[::every])}
        wear.load(client, units, {"limit": 1, "wear": {"path": path}}, costs=COSTS)
        return threshold(client, id)["threshold"]

    known = level("often", 1, "straight")
    assert level("seldom", 8, "straight") < known - 0.02
    assert level("unseen", 1, "auto") < known


def test_the_threshold_pays_the_set_up_and_its_dates_hold_once_it_is_reached(client):
    lone(client, HOURS / 1050 + NOISE, costs=COSTS | {"lead_time": 150, "setup": 2})
    row = threshold(client)
    assert row["cost_rate"] == pytest.approx((3 + 9 * row["failure_share"]) / row["cycle_length"])
    advice = [ask(client, "unit", "health", at)["recommendation"] for at in (900, 1000)]
    for key in ("order_at", "due_at"):
        assert advice[0][key] >= advice[1][key]
    assert advice[0]["order_at"] < hour(900)


def test_a_threshold_lies_above_the_units_own_level_when_new(client):
    def bearing(start, onset):
        return start + np.maximum(HOURS - onset, 0) / 100 * (1 - start) + NOISE

    old = {f"old-{at}": (-2000, HOURS, bearing(0.1 + at / 50, 860 + 10 * at)) for at in range(4)}
    units = old | {"unit": (0, HOURS, bearing(0.7, 5000))}
    wear.load(client, units, {"limit": 1}, type="bearing", costs=COSTS | {"lead_time": 40})
    row = threshold(client, at=300)
    assert row["threshold"] > 0.71
    assert not row["reached"]


@pytest.mark.parametrize(
    ("last", "status"),
    [
        ([0.58], "ok"),
        ([0.85], "ok"),
        ([0.97], "unknown"),
        ([0.999], "act"),
        ([0.1], "ok"),
        ([0.97, 0.5], "unknown"),
        ([0.97, 0.487, 0.5], "ok"),
    ],
)
def test_a_reading_set_aside_leaves_no_ok_that_it_would_have_changed(client, last, status):
    values = HOURS / 2000 + NOISE / 4
    values[-len(last) :] = last
    lone(client, values, {"wear": {"path": "straight"}}, costs=COSTS, horizon=50)
    health = ask(client, "unit", "health", 1000)
    assert ask(client, "unit", "forecast", 1000)["history"][-len(last)]["outlier"]
    assert health["status"] == status
    assert ("Measure `wear` again" in health["recommendation"]["reason"]) == (status != "ok")


def test_a_sensor_that_has_long_been_dead_is_no_ok(client):
    lone(client, 0.4 + HOURS / 20_000 + NOISE, {"wear": {"path": "straight"}})
    read(client, "unit", "wear", {hour(1000 + at): 0 for at in HOURS[1:]})
    health = ask(client, "unit", "health", 2000)
    assert health["status"] == "unknown"
    assert "Check the sensor" in health["recommendation"]["reason"]


@pytest.mark.parametrize("mode", ["wear", None])
def test_a_failure_put_down_to_wear_shows_the_end_that_no_reading_caught(client, mode):
    old = {f"old-{at}": (-2000, HOURS[:33:4], np.roll(NOISE, at)[:33:4]) for at in range(4)}
    wear.load(client, old | {"unit": (0, HOURS[:17:4], NOISE[:17:4])}, {"limit": 1}, type="bearing")
    for at, id in enumerate(old):
        log(client, id, "failure", hour(-2000 + 810 + 20 * at), mode=mode)
    health = ask(client, "unit", "health", 400)
    # Either way the failures count, and only once.
    assert [row["kind"] for row in health["evidence"]] == (["wear"] if mode else ["wear", "life"])
    assert any("No other unit" in text for text in health["warnings"]) == (mode is None)
    if mode:
        assert health["remaining_life"]["p50"] == pytest.approx(440, rel=0.15)
        assert health["remaining_life"]["p95"] < 800


def test_a_large_fleet_learns_from_its_ended_lives_and_is_not_fitted_again_for_each_reading(client, database):
    ages = np.array([0, 300, 600, 900, 1000, 1150, 1300, 1450.0])
    random, levels = np.random.default_rng(0), ages % 1000 / 920
    units = {f"unit-{at}": (at, ages, levels + random.normal(0, 0.01, 8)) for at in range(110)}
    wear.load(client, units, {"limit": 1}, type="cutter")
    renewals = [
        {"asset": id, "kind": "replacement", "time": hour(unit[0] + 950)} for id, unit in units.items()
    ]
    ok(client.post("/v1/events", json=renewals))
    assert "lifetime" in ask(client, "unit-109", "health", 1560)["evidence"][0]["note"]

    def fits():
        with database.transaction() as connection:
            return connection.exec_driver_sql("SELECT count(*) FROM fits").scalar()

    ages = np.array([0, 200, 400, 600, 800, 1000.0])
    old = {f"old-{at}": (at - 2000, ages, ages / 990 + random.normal(0, 0.01, 6)) for at in range(9)}
    wear.load(client, old, {"limit": 1}, type="mill", retired_at=hour(-900))
    lone(client, ages[:3] / 990, ages=ages[:3], type="mill")
    first, stored = ask(client, "unit", "health", 400), fits()
    read(client, "unit", "wear", {hour(600): 0.61})
    second = ask(client, "unit", "health", 600)
    assert fits() == stored
    assert second["evidence"][0]["readings"] == first["evidence"][0]["readings"] + 1
    assert second["remaining_life"]["p50"] == pytest.approx(390, rel=0.1)


def mills(client, **section):
    """Each unit of load doubles the rate. Under a load of 2 a life is 1,000 hours."""
    random = np.random.default_rng(0)
    signal, units = (
        {"limit": 1, "wear": section},
        {"new": (0, [], [], 3), "half": (-250, HOURS[:11], None, 3)},
    )
    for at, load in enumerate([1, 1, 1.5, 2, 2, 2.5, 3, 3]):
        ages = HOURS[::2] * 2.0 ** (2 - load)
        units[f"old-{at}"] = (-3000, ages * random.lognormal(0, 0.05), HOURS[::2] / 990, load)
    for id, (start, ages, levels, load) in units.items():
        levels = ages / 500 if levels is None else levels
        noisy = levels + random.normal(0, 0.005, len(ages))
        wear.load(
            client, {id: (start, ages, noisy)}, signal, type="mill", attributes={"load": load, "row": id[-1]}
        )


def test_a_new_unit_is_forecast_from_its_load_and_what_if_changes_only_the_future(client):
    mills(client)
    health = ask(client, "new", "health", 0)
    effects = {row["name"]: row["value"] for row in health["evidence"][0]["parameters"] if "." in row["name"]}
    assert effects == {"attributes.load": pytest.approx(np.log(2), rel=0.1)}
    assert health["remaining_life"]["p50"] == pytest.approx(500, rel=0.12)

    def at_load(load):
        question = {"answer": "health", "as_of": hour(0), "changes": {"attributes": {"load": load}}}
        return ok(client.post("/v1/assets/half/what-if", json=question))

    lives = [at_load(load)["result"]["remaining_life"]["p50"] for load in (3, 2, 1)]
    assert lives == pytest.approx([250, 500, 1000], rel=0.12)
    assert any("extrapolated" in text for text in at_load(0)["warnings"])
    assert any("taken as average" in text for text in at_load(None)["warnings"])


def test_an_empty_list_turns_covariates_off_and_an_idle_name_is_pointed_out(client):
    mills(client, covariates=[])
    assert ask(client, "new", "health", 0)["remaining_life"]["p50"] > 700
    lone(client, HOURS / 2000 + NOISE, {"wear": {"covariates": ["laod"]}})
    assert any("`laod`" in text for text in ask(client, "unit", "health", 1000)["warnings"])


def test_covariates_beside_a_stated_rate_are_refused(client):
    section = {"model": "wiener", "drift": 1, "covariates": ["load"]}
    response = client.put("/v1/assets/unit", json={"signals": {"wear": {"limit": 1, "wear": section}}})
    assert response.status_code == 422
    assert "learned rate" in response.text


def test_a_fit_takes_attributes_and_names_its_forecasters(client):
    loads = {"a": 1, "b": 2, "c": 3}
    rows = [
        {"asset": id, "age": age / 2**load, "value": age / 1000 + error * load}
        for id, load in loads.items()
        for age, error in zip(HOURS, NOISE, strict=True)
    ]
    body = {"limit": 1, "readings": rows, "covariates": ["load"]}
    attributes = {id: {"load": load} for id, load in loads.items()}
    learned = ok(client.post("/v1/fits/wear", json=body | {"attributes": attributes}))["learned"]
    assert learned["parameters"][-1]["value"] == pytest.approx(np.log(2), rel=0.1)
    assert sum(row["weight"] for row in learned["forecasters"]) == pytest.approx(1)
    assert client.post("/v1/fits/wear", json=body | {"attributes": {"d": {}}}).status_code == 422
