"""Life fits, and forecasts learned from events, over HTTP."""

import numpy as np
import pytest

from tests.support.history import START, define, event, reading, send
from tests.support.plant import ask

HOUR = 3600
COSTS = {"preventive": 1, "corrective": 5}


def fit(client, status=200, **body):
    response = client.post("/v1/fits/life", json=body)
    assert response.status_code == status, response.text
    return response.json()


def learned(answer):
    (evidence,) = (row for row in answer["evidence"] if row["kind"] == "life")
    return evidence, {row["name"]: row["value"] for row in evidence["parameters"]}


def test_a_fit_gives_parameters_intervals_plot_points_and_a_warning_on_few_failures(client):
    answer = fit(client, model="weibull", failures=[150], censored=[100, 200, 300, 400])
    assert (answer["shape"], answer["scale"]) == pytest.approx((1.5645, 682.25), rel=1e-4)
    assert answer["intervals"]["shape"]["lower"] < 1 < answer["intervals"]["shape"]["upper"]
    assert [point["age"] for point in answer["plot_points"]] == [150]
    assert "only 1 failure" in answer["warnings"][0]


def test_a_stated_model_with_costs_gives_its_threshold_and_landmarks(client):
    answer = fit(client, shape=2.5, scale=0.5, **COSTS)
    assert answer["threshold"]["threshold"] == pytest.approx(0.2465, abs=5e-5)
    assert answer["b10_life"] == pytest.approx(0.5 * (-np.log(0.9)) ** 0.4)
    assert answer["intervals"] == {}


@pytest.mark.parametrize("model", ["exponential", "lognormal", "weibull_mixture", "auto"])
def test_every_fitted_model_can_be_stated_again(client, model):
    rng = np.random.default_rng(1)
    data = {"failures": [*(100 * rng.weibull(2, 30)), *(900 * rng.weibull(6, 60))], "censored": [500] * 9}
    answer = fit(client, model=model, **data)
    section = {name: answer[name] for name in ("model", "rate", "mu", "sigma", "components")}
    again = fit(client, **section, **data)
    assert again["log_likelihood"] == pytest.approx(answer["log_likelihood"])
    assert {row["source"] for row in again["parameters"]} == {"stated"}


@pytest.mark.parametrize(
    ("body", "pointer", "told"),
    [
        ({"censored": [100, 200]}, "/failures", "at least 100.1"),
        ({"failures": [5, 5, 5], "model": "auto"}, "/failures", "tied"),
        ({"censored": [100, 200], "confidence": 0.9}, "/failures", "at least 130.3 with 90%"),
        ({"failures": [5, 0, 9]}, "/failures/1", "at time 0"),
        ({"failures": [5, 9], "censored": [3, -1]}, "/censored/1", "greater than or equal to 0"),
        ({"failures": [5, 9], "failures_entry": [1]}, "/failures_entry", "one for each"),
        ({"failures": [5, 9], "failures_entry": [1, 9]}, "/failures_entry/1", "not before"),
        ({"failures": [5, 9], "preventive": 1}, "/corrective", "both"),
    ],
)
def test_data_that_cannot_be_fitted_is_named(client, body, pointer, told):
    (error,) = fit(client, 422, **body)["errors"]
    assert error["pointer"] == pointer
    assert told in error["detail"]


@pytest.mark.parametrize(
    ("life", "told"),
    [
        ({"rate": 0.1}, "`rate` is a parameter of `exponential`"),
        ({"model": "weibull_mixture", "components": [{"weight": 0.5}, {"weight": 0.6}]}, "add up to 1.1"),
    ],
)
def test_a_life_section_that_contradicts_itself_is_refused(client, life, told):
    response = client.put("/v1/assets/fan", json={"life": life})
    assert response.status_code == 422
    assert told in response.text


def test_events_give_the_same_fit_as_their_ages(client):
    define(client, "a", type="fan", installed_at=START, costs=COSTS)
    define(client, "b", type="fan", installed_at=START, records_from=START + 200 * HOUR)
    define(client, "c", type="fan", installed_at=START, retired_at=START + 450 * HOUR)
    define(client, "repaired", type="fan", installed_at=START, after_failure="repair")
    rows = [
        event(300 * HOUR, asset="a", downtime=20),
        event(500 * HOUR, "replacement", "a"),
        event(900 * HOUR, asset="a"),
        event(620 * HOUR, asset="b"),
        event(10 * HOUR, asset="repaired"),
    ]
    send(client, "events", rows)
    # Running units age between questions though nothing is logged, and later events must not be seen.
    for hour, failures, censored in [
        (1000, [300, 400, 620], [180, 100, 380, 450]),
        (1100, [300, 400, 620], [180, 200, 480, 450]),
        (950, [300, 400, 620], [180, 50, 330, 450]),
        (700, [300, 620], [180, 200, 80, 450]),
    ]:
        entry = [200 * (age == 620) for age in failures]
        wanted = fit(client, failures=failures, censored=censored, failures_entry=entry, **COSTS)
        answer = ask(client, "a", "thresholds", as_of=START + hour * HOUR)
        evidence, values = learned(answer)
        assert (values["shape"], values["scale"]) == pytest.approx((wanted["shape"], wanted["scale"]))
        assert (evidence["source"], evidence["assets"], evidence["failures"]) == ("learned", 3, len(failures))
        assert answer["thresholds"][0]["threshold"] == pytest.approx(
            wanted["threshold"]["threshold"], rel=1e-5
        )


def test_a_peer_that_is_still_down_does_not_age_until_it_is_back(client):
    for id in "ab":
        define(client, id, type="fan", installed_at=START, life={"model": "exponential"})
    send(client, "events", [event(100 * HOUR, asset="b", downtime=50)])
    for hour, running_time in [(120, 220), (200, 350), (130, 230)]:
        assert learned(ask(client, "a", "health", as_of=START + hour * HOUR))[1]["rate"] == pytest.approx(
            1 / running_time
        )


def test_a_failure_that_was_repaired_in_place_counts_and_the_unit_keeps_its_age(client):
    define(client, "fan", installed_at=START, life={"shape": 2})
    send(client, "events", [event(300 * HOUR, kind, "fan") for kind in ("failure", "repair")])
    answer = ask(client, "fan", "health", as_of=START + 400 * HOUR)
    assert (answer["age"], learned(answer)[1]["scale"]) == pytest.approx((400, 400))


def test_a_stated_shape_is_kept_and_the_forecast_includes_what_is_not_known(client):
    define(client, "fan", installed_at=START, life={"shape": 2})
    send(client, "events", [event(300 * HOUR, asset="fan"), event(700 * HOUR, asset="fan")])
    answer = ask(client, "fan", "reliability", as_of=START + 1200 * HOUR, horizon=200)
    evidence, values = learned(answer)
    assert (evidence["source"], values["shape"], values["scale"]) == ("mixed", 2, pytest.approx(500))
    assert answer["reliability"] == pytest.approx((1 + (700**2 - 500**2) / 500_000) ** -2)
    assert any("only 2 failures" in warning for warning in answer["warnings"])


def test_without_failures_the_status_is_unknown_with_a_bound(client):
    define(client, "fan", installed_at=START, life={"model": "weibull"}, costs=COSTS)
    answer = ask(client, "fan", "health", as_of=START + 3000 * HOUR)
    assert (answer["status"], answer["failure_probability"]) == ("unknown", None)
    assert "mean life is at least 1001" in answer["missing"][0]


def test_the_age_threshold_is_reached_or_null_with_its_reason(client):
    define(client, "old", installed_at=START, life={"shape": 2.5, "scale": 1000}, costs=COSTS, horizon=1)
    define(client, "random", installed_at=START, life={"model": "exponential", "rate": 0.001}, costs=COSTS)
    assert ask(client, "old", "thresholds", as_of=START + 400 * HOUR)["thresholds"][0][
        "due_in"
    ] == pytest.approx(93.047, abs=0.01)
    assert ask(client, "old", "health", as_of=START + 500 * HOUR)["status"] == "act"
    (row,) = ask(client, "random", "thresholds", as_of=START + 400 * HOUR)["thresholds"]
    assert (row["threshold"], row["cost_rate"]) == (None, pytest.approx(0.005))
    assert "does not rise with age" in row["reason"]


WEAR = {
    "gap": {
        "limit": 10,
        "initial": 0,
        "wear": {"model": "wiener", "drift": 0.01, "diffusion": 0.02, "noise": 0},
    }
}


def test_a_stated_life_beside_wear_multiplies(client):
    define(client, "plain", installed_at=START, signals=WEAR)
    define(client, "both", installed_at=START, signals=WEAR, life={"model": "exponential", "rate": 0.001})
    send(client, "readings", [reading(500 * HOUR, 5, id) for id in ("plain", "both")])
    plain, both = (
        ask(client, id, "reliability", as_of=START + 500 * HOUR, horizon=480)["reliability"]
        for id in ("plain", "both")
    )
    assert both == pytest.approx(plain * np.exp(-0.48))


def test_a_failure_that_wear_explains_is_not_counted_again(client):
    define(client, "pump", installed_at=START, signals=WEAR)
    send(
        client,
        "readings",
        [reading(hour * HOUR, level) for hour, level in [(990, 9.9), (1090, 0.9), (1150, 0.5)]],
    )
    send(client, "events", [event(1000 * HOUR), event(1100 * HOUR)])
    assert [row["kind"] for row in ask(client, "pump", "health", as_of=START + 1095 * HOUR)["evidence"]] == [
        "wear"
    ]
    evidence, _ = learned(ask(client, "pump", "health", as_of=START + 1150 * HOUR))
    assert (evidence["failures"], evidence["lives"]) == (1, 3)


def test_one_early_failure_beside_wear_adds_a_constant_rate(client):
    define(client, "pump", installed_at=START, signals=WEAR)
    send(client, "readings", [reading(90 * HOUR, 0.9), reading(150 * HOUR, 0.5)])
    send(client, "events", [event(100 * HOUR)])
    answer = ask(client, "pump", "health", as_of=START + 150 * HOUR)
    assert learned(answer)[1] == {"rate": pytest.approx(1 / 150)}
    assert answer["missing"] == []


def test_a_peers_failure_at_age_zero_is_named(client):
    define(client, "a", type="fan", installed_at=START)
    define(client, "undated", type="fan")
    send(client, "events", [event(hour * HOUR, asset="undated") for hour in (100, 400, 900)])
    answer = ask(client, "a", "health", as_of=START + 1000 * HOUR)
    assert learned(answer)[0]["failures"] == 2
    assert any("left out" in warning and "undated" in warning for warning in answer["warnings"])


@pytest.mark.parametrize("mode", ["wear", "gap"])
@pytest.mark.parametrize(("stated", "expected"), [({}, [3]), ({"wear": WEAR["gap"]["wear"]}, [])])
def test_a_wear_failure_with_no_readings_counts_in_one_model(client, mode, stated, expected):
    define(client, "pump", installed_at=START, signals={"gap": {"limit": 10, "initial": 0, **stated}})
    send(client, "events", [event(hours * HOUR, mode=mode) for hours in (90, 200, 300, 420)])
    send(client, "readings", [reading(hours * HOUR, (hours - 300) / 12) for hours in (310, 330, 350, 370)])
    evidence = ask(client, "pump", "health", as_of=START + 430 * HOUR)["evidence"]
    assert [row["failures"] for row in evidence if row["kind"] == "life"] == expected


@pytest.mark.parametrize(
    ("after_failure", "scale", "expects"),
    [
        ("replacement", 500, "0.01"),  # 10·(50 / 500)³
        ("replacement", 55, None),
        ("repair", 500, "1"),  # (500 / 500)³
        ("repair", 250, None),
    ],
)
def test_failures_that_contradict_a_stated_life_are_named(client, after_failure, scale, expects):
    define(client, "pump", installed_at=START, after_failure=after_failure, life={"shape": 3, "scale": scale})
    send(client, "events", [event(50 * number * HOUR) for number in range(1, 11)])
    warnings = ask(client, "pump", "health", as_of=START + 500 * HOUR)["warnings"]
    told = [
        f"10 failures came where it expects {expects}," in text for text in warnings if "contradicts" in text
    ]
    assert told == [True] * bool(expects)


def test_a_contradicted_life_gives_no_ok_where_failure_is_likely_at_the_pace_of_the_log(client):
    define(client, "pump", installed_at=START, life={"shape": 3, "scale": 500}, horizon=20)
    send(client, "events", [event(50 * number * HOUR) for number in range(1, 11)])
    # At a scale of 50 the chances within 20 hours are 6% when new, and 62% at an age of 30.
    answers = [ask(client, "pump", "health", as_of=START + hours * HOUR) for hours in (500, 530)]
    assert [answer["status"] for answer in answers] == ["ok", "unknown"]


def test_a_stated_life_is_held_against_the_peers_that_share_it(client):
    for id, scale in ("pump", 500), ("twin", 500), ("stronger", 900):
        define(client, id, type="pump", installed_at=START, life={"shape": 3, "scale": scale})
    send(client, "events", [event(50 * number * HOUR) for number in range(1, 11)])
    answers = [ask(client, id, "health", as_of=START + 500 * HOUR) for id in ("twin", "stronger")]
    assert ["contradicts" in str(answer["warnings"]) for answer in answers] == [True, False]
