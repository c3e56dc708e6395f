import copy

import numpy as np
import pytest

from tests.support import cases
from tests.support.plant import ask

START = 1_767_225_600  # 2026-01-01
WORKLOAD = cases.steps("wing-panel")[0]["body"]["workload"]
# Table 3 of Zhou et al. 2020: the operation at which each subsystem failed.
TABLE_3 = {
    "control": [
        3, 15, 16, 53, 88, 95, 146, 698, 1367, 3535, 3701, 6744, 10098, 12204, 13492, 16217, 26019, 27171,
        30231, 44264, 50004, 53876, 59892, 68844, 71785, 73798, 76639, 80225, 82598, 89430,
    ],
    "execution": [
        128, 685, 1768, 6522, 13574, 21125, 29808, 43675, 58711, 64792, 67848, 69180, 75545, 82346, 87735,
        89803, 90266, 94531, 96639, 98742,
    ],
    "measurement": [
        1, 305, 306, 1430, 2265, 5733, 5734, 8147, 12122, 15123, 25539, 26231, 42023, 53046, 51573, 55925,
        68085, 69171, 76843, 78860, 83159, 86653, 88976, 90844, 91785, 94461, 95026, 95842, 96545, 98387,
    ],
}  # fmt: skip


def define(client, asset="riveter", lives=True, definition=None, **changes):
    workload = copy.deepcopy(WORKLOAD) | changes
    if not lives:
        for subsystem in workload["subsystems"].values():
            del subsystem["life"]
    body = {"installed_at": START, "workload": workload, **(definition or {})}
    client.put(f"/v1/assets/{asset}", json=body).raise_for_status()


def log(client, events):
    assert client.post("/v1/events", json=events).json()["accepted"] == len(events)


def event(kind, second, asset="riveter", **fields):
    return {"asset": asset, "time": START + second, "kind": kind, **fields}


def table_3(after=0, meter=0, asset="riveter", modes=TABLE_3):
    return [
        event("failure", after + count, asset, mode=mode, usage=meter + count)
        for mode in modes
        for count in TABLE_3[mode]
    ]


def hours(answer):
    return np.array([row["hours"] for row in answer["units"]])


def assert_published_fits(answer):
    fits = {
        evidence["signal"]: [parameter["value"] for parameter in evidence["parameters"][:2]]
        for evidence in answer["evidence"]
        if evidence["kind"] == "subsystem_life"
    }
    assert fits == {
        "control": pytest.approx([0.4841, 18499], rel=1e-4),
        "execution": pytest.approx([0.9902, 54519], rel=1e-4),
        "measurement": pytest.approx([0.7724, 46133], rel=1e-4),
    }


@pytest.mark.parametrize("clock", [{}, {"meter": "operations"}])
def test_table_3_posted_as_events_gives_the_two_parameter_fits_and_a_baseline(client, clock):
    define(client, lives=False, definition={"clock": clock})
    log(client, table_3())
    answer = ask(client, "riveter", "working-hours")
    assert_published_fits(answer)
    (baseline,) = (evidence for evidence in answer["evidence"] if evidence["kind"] == "baseline_life")
    assert (baseline["failures"], baseline["source"]) == (80, "learned")
    assert all(answer["theoretical_hours"] < row["baseline_hours"] < 50 for row in answer["units"])


@pytest.mark.parametrize(("at_overhaul", "after"), [(100_000, 100_000), (100_000, 0), (None, 0)])
def test_lives_count_from_the_last_overhaul_whether_the_meter_runs_on_or_restarts(client, at_overhaul, after):
    define(client, lives=False)
    log(client, [*table_3(modes=["control"]), event("overhaul", 100_000, usage=at_overhaul)])
    log(client, table_3(100_000, after, modes=["execution", "measurement"]))
    assert_published_fits(ask(client, "riveter", "working-hours"))


def test_failures_that_cannot_be_placed_are_named_and_left_out(client):
    define(client, lives=False)
    log(
        client,
        [*table_3(), event("failure", 5, mode="control"), event("failure", 0, mode="control", usage=0)],
    )
    log(client, [event("overhaul", 200_000), event("failure", 300_000, mode="control", usage=150_000)])
    answer = ask(client, "riveter", "working-hours")
    assert_published_fits(answer)
    assert sum(warning.startswith("Left out: 1 failure") for warning in answer["warnings"]) == 3


def test_a_new_machine_learns_from_its_type(client):
    for asset in ("riveter", "older"):
        define(client, asset, lives=False, definition={"type": "riveter"})
    log(client, table_3(asset="older"))
    assert_published_fits(ask(client, "riveter", "working-hours"))


def test_lives_that_cannot_be_fitted_are_listed_and_later_failures_are_not_seen(client):
    define(client, lives=False)
    log(client, [*table_3(modes=["control", "execution"]), *table_3(200_000, modes=["measurement"])])
    response = client.get("/v1/assets/riveter/working-hours", params={"as_of": START + 150_000})
    assert (response.status_code, response.json()["missing"]) == (
        409,
        ["workload.subsystems.measurement.life"],
    )


def test_a_weight_solved_from_its_value_equals_the_published_curve(client):
    define(client)
    stated = hours(ask(client, "riveter", "working-hours"))
    subsystems = copy.deepcopy(WORKLOAD["subsystems"])
    subsystems["execution"]["weight"] = {"shape": 4, "per": 10000, "offset": 0.2, "at": 100_000, "value": 0.3}
    define(client, subsystems=subsystems)
    answer = ask(client, "riveter", "working-hours")
    assert hours(answer) == pytest.approx(stated, abs=1e-3)
    assert [row["weight"] for row in answer["subsystems"] if row["operations"] == 1] == pytest.approx(
        [0.6, 0.2, 0.2]
    )


def test_constant_weights_on_exponential_lives_give_a_geometric_sum(client):
    lives = {"a": (0.25, 0.001), "b": (0.75, 0.01)}
    subsystems = {
        name: {"weight": weight, "life": {"model": "exponential", "rate": rate}}
        for name, (weight, rate) in lives.items()
    }
    define(
        client, operations=[{"count": 100, "seconds": 36}], subsystems=subsystems, maintenance_interval=None
    )
    reliable = sum(weight * -np.expm1(-100 * rate) / np.expm1(rate) for weight, rate in lives.values())
    assert hours(ask(client, "riveter", "working-hours", last=1)) == pytest.approx([2 - reliable / 100])


def test_the_units_in_a_period_are_those_whose_hours_or_days_fit(client):
    define(client)
    answer = ask(client, "riveter", "working-hours", first=5, last=60, period_days=100)
    assert answer["period"]["units"] == np.sum(np.cumsum(hours(answer)) <= 800)
    assert answer["period"]["units_in_whole_days"] == np.sum(
        np.cumsum([row["days"] for row in answer["units"]]) <= 100
    )
    assert answer["period"]["theoretical_units"] == 31
    assert [row["unit"] for row in answer["units"] if row["maintained"]] == [31]


def test_the_hours_that_earlier_maintenance_saves_are_those_of_doing_it(client):
    define(client, maintenance_hours=16)
    fresh, answer = (
        ask(client, "riveter", "working-hours", first=1, last=10),
        ask(client, "riveter", "working-hours", first=21, last=30),
    )
    assert answer["hours_saved_by_maintaining_first"] == pytest.approx(
        answer["total_hours"] - fresh["total_hours"]
    )
    rows = {row["maintenance_interval"]: row for row in answer["earlier_maintenance"]}
    best = max(rows, key=lambda interval: rows[interval]["net_hours_saved_per_unit"])
    assert answer["best_maintenance_interval"] == pytest.approx(best, abs=10_000)
    define(client, maintenance_interval=50_000)
    assert rows[50_000]["hours_saved"] == pytest.approx(
        answer["total_hours"] - ask(client, "riveter", "working-hours", first=21, last=30)["total_hours"]
    )
    assert rows[50_000]["hours_per_unit"] == pytest.approx(
        hours(ask(client, "riveter", "working-hours", last=1502)).mean(), rel=1e-3
    )


def test_a_logged_overhaul_restarts_the_count_at_the_next_unit(client):
    define(client)
    fresh = hours(ask(client, "riveter", "working-hours"))
    log(client, [*(event("production", unit, hours=30) for unit in range(1, 4)), event("overhaul", 3)])
    answer = ask(client, "riveter", "working-hours")
    assert (answer["next_unit"], answer["units"][0]["unit"]) == (4, 4)
    assert hours(answer) == pytest.approx(fresh)


def test_measured_hours_score_each_model_and_give_the_learning_curve(client):
    define(client, baseline_life={"shape": 0.6276, "scale": 42045, "location": 16})
    predicted, units = hours(ask(client, "riveter", "working-hours")), np.arange(1, 31)
    switching = sum(operation["switch_seconds"] for operation in WORKLOAD["operations"]) / 3600
    measured = predicted - switching + 6 * units**-0.5 + np.random.default_rng(1).normal(0, 0.1, 30)
    log(
        client,
        [event("production", int(unit), hours=value) for unit, value in zip(units, measured, strict=True)],
    )
    answer = ask(client, "riveter", "working-hours", first=1)
    scores = {score["model"]: score for score in answer["scores"]}
    assert set(scores) == {"effective", "baseline", "theoretical", "with_learning"}
    assert scores["effective"]["largest_error"] == pytest.approx(np.abs(predicted - measured).max())
    assert scores["with_learning"]["root_mean_square_error"] < 0.12
    curve = answer["learning_curve"]
    assert abs(curve["exponent"] - 0.5) < 3 * curve["exponent_standard_error"] < 0.05
    assert answer["units"][2]["measured_hours"] == measured[2]


@pytest.mark.parametrize(
    "query", [{"first": 0}, {"first": 5, "last": 4}, {"first": 1, "last": 10**9}, {"period_days": 1e20}]
)
def test_a_range_that_cannot_be_answered_is_refused(client, query):
    define(client)
    assert client.get("/v1/assets/riveter/working-hours", params=query).status_code == 422


@pytest.mark.parametrize(
    ("weights", "says"),
    [((None, None), "only one"), ((0.5, 0.4), "add up to 0.9"), (({"shape": 2}, None), "give `scale`")],
)
def test_weights_that_cannot_add_up_to_one_are_refused(client, weights, says):
    subsystems = {name: {"weight": weight} for name, weight in zip("ab", weights, strict=True)}
    response = client.put("/v1/assets/riveter", json={"workload": WORKLOAD | {"subsystems": subsystems}})
    assert response.status_code == 422
    assert says in response.text


def test_hours_far_from_those_measured_and_a_retired_machine_carry_warnings(client):
    define(client, definition={"retired_at": START + 10})
    log(client, [event("production", second, hours=80) for second in range(1, 6)])
    warnings = ask(client, "riveter", "working-hours")["warnings"]
    assert "retired" in warnings[0] and any("took about 80 hours each" in text for text in warnings)
