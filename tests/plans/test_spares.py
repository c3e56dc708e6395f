"""The demand for spares, against simulations that share nothing with it."""

import numpy as np
import pytest

from tests.support.plant import WEARING, WEIBULL, ask, define, hour, log, ok, read


def demand(client, hours=0, **query):
    return ok(client.get("/v1/spares", params={"as_of": hour(hours), **query}))


def test_an_age_policy_agrees_with_a_plain_simulation(client):
    ages, random, period = [0, 200, 450, 700], np.random.default_rng(1), 90 * 24
    for age in ages:
        costs = {"preventive": 1, "corrective": 5}
        define(
            client,
            f"fan-{age}",
            type="fan",
            installed_at=hour(-age),
            life=WEIBULL,
            costs=costs,
            spare={"quantity": 2},
        )
    ok(client.put("/v1/spares/fan", json={"on_hand": 10, "lead_days": 7}))
    runs = []
    for _ in range(3000):
        renewals = []
        for age in ages:
            time = 0.0
            while True:
                left = 1000 * ((age / 1000) ** 2.5 + random.exponential()) ** 0.4 - age
                planned = max(493.047 - age, 0)
                if (time := time + min(left, planned)) > period:
                    break
                renewals.append((time, left < planned))
                age = 0
        runs.append(np.array(sorted(renewals)))
    (item,) = demand(client, days=90, service_level=0.9)["items"]
    counts = np.array([2 * len(run) for run in runs])
    assert item["expected"] == pytest.approx(counts.mean(), rel=0.005)
    assert item["expected_failures"] == pytest.approx(
        np.mean([2 * run[:, 1].sum() for run in runs]), rel=0.04
    )
    assert item["needed"] == np.quantile(counts, 0.9, method="inverted_cdf")
    assert item["months"][0]["expected"] == pytest.approx(
        np.mean([2 * np.sum(run[:, 0] <= 31 * 24) for run in runs]), rel=0.01
    )
    assert sum(month["expected"] for month in item["months"]) == pytest.approx(item["expected"])
    runs_out = np.quantile([run[5, 0] for run in runs], 0.1)
    assert hour(runs_out - 24 * 8.5)[:13] <= item["order_by"][:13] <= hour(runs_out - 24 * 6.5)[:13]


def test_a_wear_policy_agrees_with_a_plain_simulation(client):
    define(client, "pump", type="pump", **WEARING)
    read(client, "pump", "clearance", {hour(500): 2.0})
    threshold = ask(client, "pump", "thresholds", 500)["thresholds"][0]["threshold"]
    random = np.random.default_rng(2)
    level, ordered, used = np.full(1000, 2.0), np.full(1000, np.inf), np.zeros(1000)
    for time in range(0, 24 * 365, 2):
        level += random.normal(0.008, 0.03 * np.sqrt(2), 1000)
        ordered[(level >= threshold) & np.isinf(ordered)] = time
        renewed = (level >= 4.5) | (time >= ordered + 48)
        used += renewed
        level[renewed], ordered[renewed] = 0, np.inf
    (item,) = demand(client, 500)["items"]
    assert item["expected"] == pytest.approx(used.mean(), rel=0.03)
    assert item["needed"] == pytest.approx(np.quantile(used, 0.95), abs=1)


@pytest.mark.slow
def test_with_a_learned_life_the_stock_suffices_as_often_as_the_service_level_says(client):
    """Ten units, most of a life of history, and two lives ahead: most of the spread is the model's own."""
    random, plants, assets, events, truth = np.random.default_rng(3), 30, [], [], {}
    for plant in range(plants):
        times = np.cumsum(1000 * random.weibull(2, (10, 12)), axis=1)
        truth[f"p{plant}"] = np.sum((times > 900) & (times <= 900 + 24 * 80))
        for unit, failures in enumerate(times):
            life = {"life": {"model": "weibull"}, "records_until": hour(99_999)}
            assets.append({"id": f"p{plant}-{unit}", "type": f"p{plant}", "installed_at": hour(0), **life})
            events += [
                {"asset": f"p{plant}-{unit}", "kind": "failure", "time": hour(at)}
                for at in failures[failures < 900]
            ]
    ok(client.post("/v1/assets", json=assets))
    ok(client.post("/v1/events", json=events))
    enough = [
        truth[item["part"]] <= item["needed"]
        for item in demand(client, 900, days=80, service_level=0.8)["items"]
    ]
    assert len(enough) == plants
    assert 0.65 <= np.mean(enough) <= 0.95  # two standard errors


def test_what_cannot_be_forecast_is_named_and_what_has_failed_or_will_retire_is_counted_so(client):
    never = {"model": "exponential", "rate": 1e-12}
    define(client, "down", type="belt", life=never)
    log(client, "down", "failure", hour(5), open=True)
    define(client, "line", retired_at=hour(510))
    define(client, "leaving", type="belt", parent="line", life={"model": "exponential", "rate": 0.01})
    define(client, "bare", spare={"part": "belt"})
    define(client, "press", type="press", after_failure="repair", life=WEIBULL)
    answer = demand(client, 10)
    (item,) = answer["items"]
    assert (item["expected"], item["complete"]) == (pytest.approx(1 + 5, abs=0.1), False)
    assert [row["asset"] for row in answer["missing"]] == ["bare"]


def test_a_part_is_renewed_with_its_assembly_and_uses_no_spare_then(client):
    """The drive lasts 200 hours at random, and the belt is due at an age of 493.047."""
    drive = {"after_failure": "replacement", "life": {"model": "exponential", "rate": 0.005}}
    define(client, "drive", type="drive", **drive)
    define(client, "frame", parent="drive")
    define(
        client, "belt", type="belt", parent="frame", life=WEIBULL, costs={"preventive": 1, "corrective": 5}
    )
    random, used = np.random.default_rng(4), []
    for _ in range(3000):
        time, count = 0.0, 0
        while True:
            own, with_drive = min(1000 * random.weibull(2.5), 493.047), random.exponential(200)
            if (time := time + min(own, with_drive)) > 24 * 365:
                break
            count += own < with_drive
        used.append(count)
    expected = {item["part"]: item["expected"] for item in demand(client)["items"]}
    assert expected == pytest.approx({"belt": np.mean(used), "drive": 24 * 365 / 200}, rel=0.03)
