"""Replaying history, over HTTP, on simulated assets."""

import numpy as np
import pytest

from tests.support.history import START, define, send
from tests.support.sensor_fleet import fleet, run_in_turn

COSTS = {"preventive": 1, "corrective": 10, "lead_time": 5}
HOUR = 3600


def backtest(client, asset, **question):
    response = client.get(f"/v1/assets/{asset}/backtest", params=question, timeout=300)
    assert response.status_code == 200, response.text
    return response.json()


def policies(answer):
    return {row["policy"]: row for row in answer["policies"]}


def fail_at(client, asset, hours, kind="failure"):
    rows = [{"asset": asset, "time": START + round(HOUR * hour), "kind": kind} for hour in hours]
    send(client, "events", rows)


def test_a_stated_life_is_scored_as_by_hand(client):
    life = {"model": "weibull", "shape": 2.5, "scale": 500}
    define(client, "belt", installed_at=START, life=life, costs={"preventive": 1, "corrective": 5})
    lengths = np.array([400, 200, 600, 300])
    fail_at(client, "belt", lengths.cumsum())
    answer = backtest(client, "belt", as_of=START + 1500 * HOUR, looks=4)

    # The best age for these costs is 246.5, so only the life of 200 fails first.
    assert [row["outcome"] for row in answer["lives"]] == ["caught", "missed", "caught", "caught"]
    assert answer["life_thrown_away"] == pytest.approx(1300 / 3 - 246.5, abs=0.1)
    rates = {policy: row["cost_rate"] for policy, row in policies(answer).items()}
    ours = 8 / (200 + 3 * 246.5)
    expected = {
        "threshold": ours,
        "best_age": ours,
        "run_to_failure": 20 / 1500,
        "best_age_in_hindsight": 1 / 200,
        "as_practised": 20 / 1500,
    }
    assert rates == pytest.approx(expected, rel=1e-3)
    for row in answer["forecasts"]:
        median = 500 * ((row["age"] / 500) ** 2.5 + np.log(2)) ** 0.4 - row["age"]
        assert row["error"] == pytest.approx(median - row["actual"], abs=0.1)
    errors = [abs(row["error"]) for row in answer["forecasts"]]
    assert answer["forecast_error"]["mean_absolute_error"] == pytest.approx(np.mean(errors))
    median = answer["forecast_error"]["median_absolute_error"]
    assert (
        median == np.quantile(errors, 0.5, method="inverted_cdf")
        and f"by {median:.3g} h" in answer["summary"]
    )
    assert answer["interval_coverage"] == pytest.approx(
        np.mean([row["covered"] for row in answer["forecasts"]])
    )


def test_the_plants_own_practice_is_priced_and_failures_before_any_advice_are_counted(client):
    define(client, "belt", installed_at=START, costs=COSTS)
    lengths, failed = np.array([60, 40, 90, 80, 90, 90, 85]), np.array([1, 1, 0, 1, 0, 0, 1], dtype=bool)
    fail_at(client, "belt", lengths.cumsum()[failed])
    fail_at(client, "belt", lengths.cumsum()[~failed], "replacement")
    answer = backtest(client, "belt", as_of=START + 535 * HOUR, looks=4)
    assert policies(answer)["as_practised"]["cost_rate"] == pytest.approx((4 * 10 + 3) / 535)
    assert (answer["failures_caught"] + answer["failures_missed"], answer["failures_before_advice"]) == (4, 2)
    assert policies(answer)["threshold"]["failures"] >= 2
    assert "of 4 failures" in answer["summary"] and "what the plant did" in answer["summary"]


def test_the_fixed_age_to_beat_is_no_worse_than_a_plain_weibull_one(client):
    # The stated life is far too short, so its own best age would make an easy rival.
    define(client, "belt", installed_at=START, life={"shape": 4, "scale": 40}, costs=COSTS)
    ends = (200 * np.random.default_rng(3).weibull(8, 10)).cumsum()
    fail_at(client, "belt", ends)
    rows = policies(backtest(client, "belt", as_of=START + round(HOUR * ends[-1]), looks=4))
    assert rows["best_age"]["cost_rate"] < 0.6 * rows["threshold"]["cost_rate"]


def test_later_data_changes_no_earlier_forecast(client):
    define(client, "belt", type="belt", installed_at=START, costs=COSTS)
    ends = (200 * np.random.default_rng(0).weibull(4, 8)).cumsum()
    fail_at(client, "belt", ends)
    then = START + round(HOUR * ends[-1])
    before = backtest(client, "belt", as_of=then, looks=3)
    assert before["models"] == ["life"] and len(before["forecasts"]) > 10

    fail_at(client, "belt", ends[-1] + np.array([15, 400, 600]))
    assert backtest(client, "belt", as_of=then, looks=3) == before
    after = backtest(client, "belt", as_of=then + 600 * HOUR, looks=3)
    assert after["forecasts"][: len(before["forecasts"])] == before["forecasts"]


@pytest.mark.slow
def test_sensor_forecasts_are_what_health_said_before_the_later_data_came(client):
    lives, mill = fleet(1, 9, gap=8, gains=(9, -6, 4, 0)), {"type": "mill", "costs": COSTS}
    end = run_in_turn(client, "first", lives[:7], **mill)
    define(client, "first", installed_at=START, retired_at=end, **mill)
    end = run_in_turn(client, "second", lives[7:8], end, **mill)
    before = backtest(client, "second", scope="asset", as_of=end, looks=4)
    assert before["models"] == ["sensors"] and before["lives_on_record"] == 1

    run_in_turn(client, "third", lives[8:], end, **mill)
    row = before["forecasts"][-1]
    health = client.get("/v1/assets/second/health", params={"as_of": row["at"]}).json()
    assert health["remaining_life"] == pytest.approx(
        {name: row[name] for name in ("p05", "p50", "p95")}, rel=1e-3
    )
    assert backtest(client, "second", scope="asset", as_of=end, looks=4) == before


def test_wear_at_its_limit_counts_as_a_failure_and_a_unit_still_running_does_not(client):
    wear = {"model": "wiener", "drift": 0.01, "diffusion": 0.01}
    signals = {"gap": {"limit": 2, "initial": 0, "wear": wear}}
    for asset, rate, hours in (("fast", 0.0125, 200), ("usual", 0.01, 240), ("young", 0.01, 90)):
        define(client, asset, type="seal", installed_at=START, signals=signals, costs=COSTS)
        rows = [{"time": START + HOUR * hour, "value": rate * hour} for hour in range(0, hours, 3)]
        send(client, "readings", [{"asset": asset, "signal": "gap", **row} for row in rows])
    # Its successor has sent nothing, which is no proof that it has worked ever since.
    fail_at(client, "fast", [200], "replacement")
    answer = backtest(client, "young")
    lives = {row["asset"]: (row["ending"], round(row["length"]), row["outcome"]) for row in answer["lives"]}
    assert lives == {
        "fast": ("limit", 160, "caught"),
        "usual": ("limit", 200, "caught"),
        "young": ("running", 87, "undecided"),
    }
    assert all(row["actual"] is None for row in answer["forecasts"] if row["asset"] == "young")
    assert policies(answer)["run_to_failure"]["cost_rate"] == pytest.approx(10 / 180)
    assert policies(answer)["threshold"]["cost_rate"] < 1 / 150 and answer["life_thrown_away_share"] < 0.15


@pytest.mark.slow
def test_a_repaired_machine_is_scored_on_its_next_failure_and_its_overhaul_interval(client):
    random = np.random.default_rng(1)
    for number in range(3):
        id = f"press-{number}"
        define(client, id, type="press", installed_at=START, after_failure="repair", costs=COSTS)
        hours = 100 * random.exponential(size=30).cumsum() ** (1 / 2.5)
        fail_at(client, id, hours[hours < 250])
    answer = backtest(client, "press-0", as_of=START + 250 * HOUR, looks=3)
    assert answer["models"] == ["repairs"] and answer["forecast_error"]["forecasts"] > 10
    assert answer["failures_caught"] is None
    assert policies(answer)["threshold"]["failures"] < policies(answer)["run_to_failure"]["failures"]


def test_a_short_history_says_what_it_lacks(client):
    define(client, "belt", installed_at=START)
    assert "no failure" in backtest(client, "belt")["missing"][0]
    fail_at(client, "belt", [100])
    answer = backtest(client, "belt", as_of=START + 150 * HOUR)
    assert answer["forecast_error"] is None and "more history" in answer["missing"][0]
    define(client, "belt", installed_at=START, life={"model": "exponential", "rate": 0.01})
    answer = backtest(client, "belt", as_of=START + 150 * HOUR)
    assert answer["forecast_error"] and not answer["policies"] and "costs" in answer["missing"][0]
    assert client.get("/v1/assets/nothing/backtest").status_code == 404
    assert client.get("/v1/assets/belt/backtest", params={"lives": 10**6}).status_code == 422


def test_a_long_history_is_sampled_and_says_so(client):
    define(client, "belt", installed_at=START, life={"model": "exponential", "rate": 0.1})
    fail_at(client, "belt", 10 * np.arange(1, 401))
    answer = backtest(client, "belt", as_of=START + 4000 * HOUR, lives=5, looks=3)
    assert (len(answer["lives"]), answer["lives_on_record"]) == (5, 400)
    assert "5 lives of 400" in answer["replayed"]
