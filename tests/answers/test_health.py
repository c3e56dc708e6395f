import numpy as np
import pytest

from tests.support import cases
from tests.support.plant import WEARING, WEIBULL, ask, define, hour, log, read


def survival(age, ahead):
    return np.exp((age / 1000) ** 2.5 - ((age + ahead) / 1000) ** 2.5)


@pytest.mark.parametrize(
    ("level", "status", "action"),
    [(1.0, "ok", "none"), (3.1, "watch", "replace"), (3.7, "act", "replace"), (4.5, "failed", "replace")],
)
def test_status_follows_the_wear_level(client, level, status, action):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(800): level})
    health = ask(client, "pump", "health", 800, horizon=240)
    assert (health["status"], health["recommendation"]["action"]) == (status, action)


def test_a_recommendation_gives_the_date_the_level_and_the_price_of_waiting(client):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(800): 3.7})
    advice = ask(client, "pump", "health", 800)["recommendation"]
    assert advice["reason"] == (
        "Replace by 5 February: clearance is 3.7 mm, at the best threshold of 3.69 mm. "
        "In the long run, always waiting for failure costs 6 times as much."
    )
    assert (advice["order_at"], advice["due_at"]) == ("2026-02-03T08:00:00Z", "2026-02-05T08:00:00Z")


def test_the_advice_says_when_the_deadline_has_grown_risky(client):
    # From 4.15, the inverse Gaussian puts the first passage of 4.5 within 48 hours at 0.326.
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(799.99): 3.7, hour(799.995): 4.15, hour(800): 4.15})
    assert "fails before then is 33%" in ask(client, "pump", "health", 800)["recommendation"]["reason"]


def test_a_likely_failure_is_never_ok_even_without_costs(client):
    define(client, "fan", life=WEIBULL)
    statuses = [ask(client, "fan", "health", hours, horizon=200)["status"] for hours in (0, 700, 1500)]
    assert statuses == ["ok", "watch", "act"]


def test_the_failure_probability_that_calls_for_action_can_be_set(client):
    define(client, "fan", life=WEIBULL, act_probability=0.01)
    assert ask(client, "fan", "health", 0, horizon=200)["status"] == "act"


def test_without_a_model_it_says_what_to_supply_and_gives_no_number(client):
    define(client, "thing")
    health = ask(client, "thing", "health", 10)
    assert (health["status"], health["failure_probability"], health["complete"]) == ("unknown", None, False)
    assert "`life`" in health["missing"][0]
    assert ask(client, "thing", "reliability", 10)["reliability"] is None
    lacking = ask(client, "thing", "thresholds", 10)["not_applicable"]
    assert {"wear", "age", "assembly_risk", "mission"} <= {row["kind"] for row in lacking}


def test_old_data_is_unknown_after_several_usual_gaps(client):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(hours): 0.004 * hours for hours in range(1, 20)})
    assert [ask(client, "pump", "health", hours, horizon=24)["status"] for hours in (23, 25)] == [
        "ok",
        "unknown",
    ]


def test_weekends_without_readings_are_usual(client):
    define(client, "pump", **WEARING)
    working = [hours for hours in range(1, 24 * 26, 4) if hours // 24 % 7 < 5]
    read(client, "pump", "clearance", {hour(hours): 0.002 * hours for hours in working})
    assert ask(client, "pump", "health", working[-1] + 50, horizon=24)["status"] == "ok"


def test_a_child_without_a_model_keeps_its_parent_from_being_ok(client):
    define(client, "line")
    define(client, "fan", parent="line", life=WEIBULL)
    define(client, "mystery", parent="line")
    health = ask(client, "line", "health", 10, horizon=10)
    assert (health["status"], health["complete"], health["recommendation"]["asset"]) == (
        "unknown",
        False,
        "mystery",
    )
    assert "true risk is higher" in health["warnings"][0]


def test_a_station_that_only_feeds_its_parents_model_is_no_gap(client):
    cases.load(client, "cylinder-head")
    health = ask(client, "head-line", "health", 8)
    assert (health["status"], health["missing"]) == ("ok", [])


@pytest.mark.parametrize("needs", [1, 2, None])
def test_a_parent_combines_children_on_other_clocks_in_series_with_its_own_life(client, needs):
    define(client, "line", needs=needs, life={"model": "exponential", "rate": 1e-4})
    define(client, "a", parent="line", life=WEIBULL)
    define(client, "b", parent="line", clock={"unit": "day"}, life=WEIBULL | {"scale": 1000 / 24})
    define(client, "c", parent="line", clock={"meter": "cycles"}, life=WEIBULL | {"scale": 3000})
    read(client, "c", "cycles", {hour(0): 0, hour(300): 900})
    each = survival(300, 400)
    group = {1: 1 - (1 - each) ** 3, 2: 3 * each**2 - 2 * each**3, None: each**3}[needs]
    answer = ask(client, "line", "reliability", 300, horizon=400)
    assert answer["reliability"] == pytest.approx(group * np.exp(-0.04))
    share = np.log(group) / np.log(answer["reliability"]) / 3
    assert [row["share"] for row in answer["children"]] == pytest.approx([share] * 3)


def test_a_redundant_parent_fails_only_when_too_few_children_work(client):
    cases.load(client, "fans")
    log(client, "fan-1", "failure", hour(100), open=True)
    log(client, "fan-2", "failure", hour(200), open=True)
    degraded = ask(client, "cooling", "health", 150, horizon=100)
    assert (degraded["status"], degraded["recommendation"]["asset"]) == ("act", "fan-1")
    assert degraded["failure_probability"] == pytest.approx(1 - survival(150, 100) ** 2)
    assert ask(client, "cooling", "health", 250)["status"] == "failed"


def test_a_parent_lists_its_parts_thresholds_and_adds_up_their_cost_of_waiting(client):
    cases.load(client, "fans")
    rows = ask(client, "cooling", "thresholds", 300)["children"]
    assert [(row["asset"], round(row["threshold"])) for row in rows] == [(f"fan-{n}", 493) for n in (1, 2, 3)]
    waiting = ask(client, "cooling", "health", 300, horizon=400)["cost_of_waiting"]
    assert waiting == pytest.approx(3 * 4 * (1 - survival(300, 400)))


def test_a_repeated_poll_sees_every_change_at_once(client):
    define(client, "line")
    for id in ("a", "b"):
        define(client, id, type="fan", parent="line" if id == "a" else None)
    for hours in (90, 200, 340):
        log(client, "a", "failure", hour(hours))
    changes = [
        lambda: log(client, "b", "failure", hour(150)),
        lambda: define(client, "c", type="fan"),
        lambda: log(client, "line", "replacement", hour(380)),
        lambda: define(client, "a", type="fan", parent="line", life=WEIBULL),
    ]
    seen = [ask(client, "a", "health", 400, horizon=50)]
    for change in changes:
        assert ask(client, "a", "health", 400, horizon=50) == seen[-1]
        change()
        seen.append(ask(client, "a", "health", 400, horizon=50))
    assert len({answer["failure_probability"] for answer in seen}) == len(seen)


def test_an_unknown_asset_or_a_bad_question_is_named(client):
    assert client.get("/v1/assets/nobody/health").status_code == 404
    define(client, "fan", life=WEIBULL)
    for query in ({"horizon": -1}, {"horizon": "nan"}, {"as_of": "yesterday"}, {"horizn": 5}):
        response = client.get("/v1/assets/fan/health", params=query)
        assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, next(iter(query)))


def test_work_at_an_age_is_ordered_a_lead_time_before_it(client):
    define(client, "fan", life=WEIBULL, costs={"preventive": 1, "corrective": 5, "lead_time": 240})
    early, late = (ask(client, "fan", "health", hours, horizon=24) for hours in (0, 300))
    dates = [early["recommendation"][name][:13] for name in ("order_at", "due_at")]
    assert dates == [hour(253)[:13], hour(493)[:13]]
    assert (early["status"], late["status"]) == ("ok", "watch")
    assert late["recommendation"]["reason"].endswith("Order the work now.")


def test_advice_from_one_failure_says_that_it_is_a_guess(client):
    define(client, "fan", costs={"preventive": 1, "corrective": 5})
    log(client, "fan", "failure", hour(1000))
    assert "rough guess from 1 failure" in ask(client, "fan", "health", 3000)["recommendation"]["reason"]


def test_a_failure_logged_on_a_part_and_on_its_parent_counts_once(client):
    define(client, "line")
    define(client, "fan", parent="line", life={"model": "exponential"})
    for hours in (1000, 2500, 3100, 5000):
        log(client, "line", "failure", hour(hours))
        log(client, "fan", "failure", hour(hours))
    line, fan = (ask(client, id, "health", 6000)["failure_probability"] for id in ("line", "fan"))
    assert line == pytest.approx(fan)


def test_a_stray_failure_of_a_parent_is_unknown_only_while_it_may_be_frequent(client):
    define(client, "line")
    define(client, "fan", parent="line", life={"model": "exponential", "rate": 1e-6})
    log(client, "line", "failure", hour(100))
    soon, years_on = (ask(client, "line", "health", hours) for hours in (1000, 30_000))
    assert (soon["status"], years_on["status"]) == ("unknown", "ok")
    assert "leaves out 1 failure" in years_on["warnings"][0]


def test_a_spare_without_a_model_does_not_make_a_parent_certain(client):
    define(client, "pair", needs=1)
    define(client, "duty", parent="pair", life=WEIBULL)
    define(client, "spare", parent="pair")
    assert ask(client, "pair", "health", 10)["failure_probability"] is None


def test_a_warning_that_parts_share_is_given_once(client):
    define(client, "line")
    for id in "ab":
        define(client, id, parent="line", type="fan", life={"model": "exponential"})
    log(client, "a", "failure", hour(100))
    (warning,) = ask(client, "line", "health", 200)["warnings"]
    assert warning.startswith("a and b: ")


@pytest.mark.parametrize("costs", [{}, {"preventive": 3000, "corrective": 500}])
def test_keeping_an_eye_on_it_is_dated_only_by_work_that_is_due(client, costs):
    define(client, "press", life=WEIBULL, after_failure="repair", costs=costs)
    health = ask(client, "press", "health", 500 if costs else 100)
    due_at = health["recommendation"]["due_at"]
    assert (health["status"], due_at and due_at[:13]) == ("watch", hour(1741)[:13] if costs else None)


def test_a_unit_that_was_just_put_in_is_not_given_an_age_in_powers_of_ten(client):
    define(client, "fan", installed_at=hour(0), life=WEIBULL, costs={"preventive": 100, "corrective": 500})
    assert "its age is 0 hours" in ask(client, "fan", "health", as_of=hour(1e-5))["recommendation"]["reason"]
