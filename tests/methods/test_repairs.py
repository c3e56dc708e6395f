import numpy as np
import pytest

from tests.support.plant import ask
from tests.support.repairs import Unit, after, define, events_of, learned, post

PRESS = {
    "after_failure": "repair",
    "life": {"shape": 2.5, "scale": 100},
    "costs": {"preventive": 20, "corrective": 10},
}
BEST_INTERVAL = 100 * (20 / 15) ** 0.4


def fleet(units=12, days=300, shape=2.5, **effects):
    random = np.random.default_rng(1)
    return [Unit(random, shape, 100, **effects).run(days) for _ in range(units)]


def load(client, units, **definition):
    for number in range(len(units)):
        define(client, f"truck-{number}", {"type": "truck", "after_failure": "repair", **definition})
    post(client, [event for number, unit in enumerate(units) for event in events_of(f"truck-{number}", unit)])


def fit(client, units, **options):
    histories = [{"failures": unit.failures, "overhauls": unit.overhauls, "end": unit.age} for unit in units]
    response = client.post("/v1/fits/repairs", json={"histories": histories, **options})
    assert response.status_code == 200, response.text
    return response.json()


def overhaul_row(client, id, day):
    (row,) = ask(client, id, "thresholds", as_of=after(day))["thresholds"]
    assert row["kind"] == "overhaul"
    return row


def test_a_stated_life_forecasts_the_next_failure_and_a_repair_changes_nothing(client):
    define(client, "press", PRESS)
    post(client, [{"asset": "press", "kind": "failure", "time": after(30)}])
    health = ask(client, "press", "health", as_of=after(80), horizon=20)
    assert health["failure_probability"] == pytest.approx(1 - np.exp(0.8**2.5 - 1))
    assert f"next 30 days come to {1.1**2.5 - 0.8**2.5:.1f}." in health["drivers"][0]["summary"]


def test_the_overhaul_interval_comes_due_and_an_overhaul_restarts_it(client):
    define(client, "press", PRESS)
    assert overhaul_row(client, "press", 50)["due_in"] == pytest.approx(BEST_INTERVAL - 50, rel=1e-3)
    health = ask(client, "press", "health", as_of=after(120))
    assert (health["status"], health["recommendation"]["action"]) == ("act", "overhaul")
    post(client, [{"asset": "press", "kind": "overhaul", "time": after(115)}])
    row = overhaul_row(client, "press", 120)
    assert (row["current"], row["reached"]) == (pytest.approx(5), False)
    assert row["cost_rate"] == pytest.approx(20 / BEST_INTERVAL * 2.5 / 1.5, rel=1e-4)
    assert row["cost_rate"] <= min(point["cost_rate"] for point in row["curve"])
    assert any("as good as new" in warning for warning in row["warnings"])


@pytest.mark.parametrize("model", ["minimal", "kijima_1"])
def test_posted_events_and_the_fit_route_learn_the_same(client, model):
    units = fleet(30, model=model, age_removed=0.7 * (model != "minimal"))
    load(client, units)
    sent, evidence = fit(client, units), ask(client, "truck-0", "health", as_of=after(300))["evidence"][0]
    assert sent["model"] == evidence["model"] == model
    assert (evidence["assets"], evidence["failures"]) == (30, sum(len(unit.failures) for unit in units))
    assert learned([evidence]) == pytest.approx(
        {row["name"]: row["value"] for row in sent["parameters"]}, rel=1e-4
    )
    assert [row["model"] for row in sent["candidates"]] == ["minimal", "kijima_1", "kijima_2"]


def test_a_large_type_keeps_ageing_while_nothing_is_logged(client):
    units = fleet(55, days=100)
    load(client, units, records_until=after(9000))
    for day in (100, 150):
        for unit in units:
            unit.age = day
        shape = learned(ask(client, "truck-0", "health", as_of=after(day))["evidence"])["shape"]
        assert shape == pytest.approx(fit(client, units)["shape"], rel=1e-4)


def test_failures_that_are_not_getting_more_frequent_give_no_interval(client):
    load(client, fleet(days=1000, shape=1.0), costs={"preventive": 1, "corrective": 10})
    row = overhaul_row(client, "truck-0", 1000)
    assert row["threshold"] is None and "more frequent" in row["reason"]


def test_too_few_failures_read_as_unknown_and_say_what_to_send(client):
    define(client, "press", {"after_failure": "repair"})
    post(client, [{"asset": "press", "kind": "failure", "time": after(30)}])
    health = ask(client, "press", "health", as_of=after(50))
    assert health["status"] == "unknown" and "send 2 more" in health["missing"][0]


def test_a_stated_lognormal_life_is_used_as_it_is(client):
    define(client, "press", PRESS | {"life": {"model": "lognormal", "mu": float(np.log(100)), "sigma": 0.3}})
    assert ask(client, "press", "health", as_of=after(0), horizon=100)[
        "failure_probability"
    ] == pytest.approx(0.5)


def test_failures_at_the_wear_limit_are_not_counted_twice(client):
    signal = {"limit": 10, "initial": 0, "wear": {"model": "wiener", "drift": 0.1, "diffusion": 0.05}}
    define(
        client,
        "press",
        {"after_failure": "repair", "life": {"model": "exponential"}, "signals": {"play": signal}},
    )
    readings = [
        {"asset": "press", "signal": "play", "time": after(day), "value": day / 10} for day in range(1, 101)
    ]
    assert client.post("/v1/readings", json=readings).is_success
    post(client, [{"asset": "press", "kind": "failure", "time": after(day)} for day in (10, 25, 100.5)])
    evidence = ask(client, "press", "health", as_of=after(101))["evidence"]
    assert [row["failures"] for row in evidence if row["kind"] == "repairs"] == [2]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"histories": [{"failures": [0, 5]}]}, "age 0"),
        ({"histories": [{"failures": [9], "end": 5}]}, "after `end`"),
        ({"histories": [{"failures": [1], "entry": 5, "end": 9}]}, "before `entry`"),
        ({"histories": [{}]}, "needs its `end`"),
        ({"histories": [{"end": 0}]}, "No running time"),
        ({"histories": [{"end": 9}]}, "No failure"),
        ({"histories": [{"failures": [1, 2, 3]}], "age_removed": 0.5}, "kijima_1"),
    ],
)
def test_histories_that_cannot_be_fitted_are_refused_with_the_cause(client, body, cause):
    response = client.post("/v1/fits/repairs", json=body)
    assert response.status_code == 422 and cause in response.text


def test_a_unit_that_fails_far_more_than_its_type_is_not_ok_until_it_is_overhauled(client):
    random = np.random.default_rng(1)
    load(client, [Unit(random, 1, 300).run(1000) for _ in range(12)], life={"shape": 1})
    post(
        client, [{"asset": "truck-0", "kind": "failure", "time": after(day)} for day in range(920, 1000, 10)]
    )
    post(client, [{"asset": "truck-0", "kind": "overhaul", "time": after(1001)}])
    lemon, peer, cured = (
        ask(client, id, "health", as_of=after(day))
        for id, day in [("truck-0", 1000), ("truck-1", 1000), ("truck-0", 1002)]
    )
    assert [each["status"] for each in (lemon, peer, cured)] == ["unknown", "ok", "ok"]
    assert "times in its last 90 days" in lemon["missing"][0] and not peer["warnings"]
