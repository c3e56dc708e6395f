"""Losses worked out by hand, and savings against the truth of simulated plants."""

import numpy as np
import pytest

from tests.support.history import START, define, event, exported, reading, send
from tests.support.plant import WIENER, ok
from tests.support.practice import COSTS, DAY, best_age, run_plant, saving_and_truth

HOUR = 3600
LIVE = {"installed_at": START, "records_until": "2100-01-01T00:00:00Z"}


def losses(client, start=0, end=1000, **question):
    period = {"start": START + start * HOUR, "end": START + end * HOUR}
    return ok(client.get("/v1/reports/losses", params=period | question))


def pick(row, *names):
    return pytest.approx([row[name] for name in names])


def test_a_failure_logged_on_a_part_and_its_machine_is_in_one_row_with_the_machines_figures(client):
    define(client, "press", mission={}, **LIVE)
    define(client, "seal", parent="press", type="seal", costs=COSTS, **LIVE)
    rows = [
        event(100 * HOUR, asset="press", cost=700, downtime=5),
        event(100 * HOUR, asset="seal", mode="leak"),
        event(300 * HOUR, asset="seal", mode="leak"),
        event(500 * HOUR, asset="press", cost=50, downtime=1),
    ]
    send(client, "events", rows)
    for by, keys in ("asset", ["seal", "press"]), ("type", ["seal", None]), ("mode", ["leak", None]):
        report = losses(client, by=by)
        assert [row["key"] for row in report["items"]] == keys
        assert pick(report["items"][0], "failures", "logged_cost", "stated_cost", "mttr_hours") == [
            2,
            700,
            6000,
            5,
        ]
        assert pick(report["total"], "failures", "cost", "downtime_hours") == [3, 6750, 6]
    assert "No downtime is logged for 1 failure" in report["warnings"][0]


def test_downtime_is_calendar_time_within_the_period_on_any_clock(client):
    define(client, "kiln", clock={"unit": "day"}, after_failure="repair", **LIVE)
    rows = [
        event(90 * HOUR, asset="kiln", downtime=1, cost=99),  # before the period, but 14 hours reach into it
        event(200 * HOUR, asset="kiln", open=True),
        event(210 * HOUR, asset="kiln", downtime=0.25, cost=10),  # while it stood anyway
        event(230 * HOUR, "repair", "kiln", cost=400),
        event(400 * HOUR, "overhaul", "kiln", downtime=0.5, cost=1000),
        event(590 * HOUR, asset="kiln", ended_at=START + 650 * HOUR),
    ]
    send(client, "events", rows)
    (row,) = losses(client, 100, 600)["items"]
    assert pick(row, "failures", "cost", "unpriced_failures", "planned_jobs", "planned_cost") == [
        3,
        410,
        1,
        1,
        1000,
    ]
    assert pick(row, "downtime_hours", "planned_downtime_hours", "mttr_hours") == [54, 12, (30 + 6 + 60) / 3]
    assert pick(row, "availability", "mtbf_hours") == [434 / 500, 434 / 3]
    (then,) = losses(client, 100, 600, as_of=START + 205 * HOUR)["items"]
    assert (then["failures"], then["downtime_hours"], then["mttr_hours"]) == (1, pytest.approx(19), None)

    define(client, "truck", clock={"meter": "km"}, **LIVE)
    send(client, "readings", [reading(hour * HOUR, 40 * hour, "truck", "km") for hour in (0, 900)])
    send(client, "events", [event(50 * HOUR, asset="truck", ended_at=START + 58 * HOUR)])
    assert pick(losses(client, under="truck")["total"], "mttr_hours", "mtbf_hours") == [8, 992]


def test_only_time_in_service_with_the_log_kept_counts_as_running(client):
    define(client, "a", type="fan", installed_at=START, records_until=START + 400 * HOUR)
    define(client, "b", type="fan", records_from=START + 100 * HOUR, retired_at=START + 700 * HOUR, **LIVE)
    send(client, "events", [event(200 * HOUR, asset=id) for id in "ab"])
    report = losses(client, by="type")
    assert pick(report["items"][0], "service_hours", "mtbf_hours") == [1000, 500]
    assert any("The log of a was not kept" in warning for warning in report["warnings"])


def test_a_failure_is_over_when_the_timeline_says_so(client):
    define(client, "press", **LIVE)
    define(client, "seal", parent="press", **LIVE)
    define(client, "old", retired_at=START + 124 * HOUR, **LIVE)
    rows = [
        event(100 * HOUR, asset="old", open=True),
        event(100 * HOUR, asset="seal", open=True),
        event(124 * HOUR, "replacement", "press"),
        event(200 * HOUR, asset="seal", downtime=10),
        event(210 * HOUR, asset="seal", open=True),  # the new unit, as soon as it was in
        event(215 * HOUR, asset="seal"),  # while it was down
        event(220 * HOUR, "replacement", "seal", downtime=2),
        event(300 * HOUR, asset="seal", downtime=48),
        event(310 * HOUR, "replacement", "press"),
        event(330 * HOUR, asset="seal", downtime=1),  # a new unit again, within that stated downtime
    ]
    send(client, "events", rows)
    assert pick(losses(client, under="seal")["total"], "failures", "downtime_hours") == [5, 24 + 22 + 48]
    assert pick(losses(client, under="old")["total"], "failures", "downtime_hours") == [1, 24]


@pytest.mark.parametrize(("on_failure", "cost"), [(None, 800), (400, 800), (800, 800), (50, 850)])
def test_each_repair_adds_its_cost_and_a_failure_that_repeats_it_does_not(client, on_failure, cost):
    define(client, "pump", after_failure="repair", **LIVE)
    repairs = [event(hour * HOUR, "repair", cost=400) for hour in (102, 124)]
    send(client, "events", [event(100 * HOUR, downtime=48, cost=on_failure), *repairs])
    assert pick(losses(client)["total"], "failures", "cost") == [1, cost]


def test_figures_that_are_left_out_of_the_losses_are_named(client):
    define(client, "press", **LIVE)
    define(client, "seal", parent="press", installed_at=START + 50 * HOUR, retired_at=START + 500 * HOUR)
    rows = [event(hour * HOUR, asset="seal", cost=200, downtime=2) for hour in (10, 100, 600)]
    send(client, "events", [*rows, event(100 * HOUR, asset="press", cost=9000, downtime=48)])
    report = losses(client)
    assert pick(report["total"], "failures", "cost", "downtime_hours") == [1, 9000, 48]
    assert "Left out: 2 events" in report["warnings"][0] and "Only the larger" in report["warnings"][1]
    assert losses(client, 200, 500)["warnings"] == []


def test_losses_come_in_pages_and_as_csv_and_a_wrong_question_is_named(client):
    for cost, id in enumerate(("=cheap", "dear"), 1):
        define(client, id, **LIVE)
        send(client, "events", [event(HOUR, asset=id, cost=cost)])
    first = losses(client, limit=1)
    assert [first["items"][0]["key"], losses(client, after=first["next"])["items"][0]["key"]] == [
        "dear",
        "=cheap",
    ]
    assert [row["key"] for row in exported(client, "reports/losses")] == ["dear", "'=cheap"]
    assert client.get("/v1/reports/losses?under=nothing").status_code == 404
    assert client.get("/v1/reports/losses", params={"start": START, "end": START}).status_code == 422


@pytest.mark.parametrize(
    ("plant", "saves"),
    [
        ({"age": np.inf}, True),
        ({"age": best_age(3)}, False),
        ({"age": 300, "repaired": True}, True),
        ({"age": best_age(3, True), "repaired": True}, False),
    ],
)
def test_the_interval_holds_the_true_saving_and_says_when_there_is_none(client, plant, saves):
    row, truth = saving_and_truth(
        client, np.random.default_rng(1), "fan", shape=3, units=12, days=1500, **plant
    )
    assert row["lower"] <= truth <= row["upper"]
    assert (row["includes_zero"], "No saving" in row["note"]) == (not saves, not saves)
    spent = row["failures"] * COSTS["corrective"] + row["planned_jobs"] * COSTS["preventive"]
    assert row["practised_cost"] == pytest.approx(spent / 1500 * 365.25)


def test_a_stated_life_does_not_vouch_for_its_own_saving_and_years_of_silence_change_nothing(client):
    end = run_plant(client, np.random.default_rng(2), "fan", shape=1, age=np.inf, units=25, days=1500)
    ok(client.put("/v1/types/fan", json={"life": {"shape": 4, "scale": 200}}))
    (then,) = ok(client.get("/v1/reports/savings", params={"as_of": end}))["items"]
    assert then["upper"] < 0 and "own practice is cheaper" in then["note"]
    (later,) = exported(client, "reports/savings", as_of=end + 1000 * 86400)
    assert float(later["saving"]) == pytest.approx(then["saving"], rel=0.1)


@pytest.mark.parametrize(("every", "repaired"), [(110, False), (170, False), (110, True)])
def test_renewals_with_the_parent_are_free_under_the_advice_too(client, every, repaired):
    plant = {"shape": 3, "age": np.inf, "units": 4, "days": 40 * every, "repaired": repaired}
    row, truth = saving_and_truth(client, np.random.default_rng(1), "fan", parent_every=every, **plant)
    assert row["lower"] <= truth <= row["upper"]
    assert row["upper"] - row["lower"] < row["practised_cost"]


def test_acting_on_condition_is_not_priced_where_the_parent_ends_many_lives(client):
    signals = {"gap": {"limit": 4.5, "initial": 0, "wear": WIENER}}
    define(client, "press", **LIVE)
    define(client, "pump", parent="press", signals=signals, costs=COSTS, **LIVE)
    rows = [event(n * 500 * HOUR, "replacement", "press" if n % 2 else "pump") for n in range(1, 11)]
    send(client, "events", rows)
    send(client, "readings", [reading(5010 * HOUR, 0.1)])
    (row,) = ok(client.get("/v1/reports/savings", params={"as_of": START + 5011 * HOUR}))["items"]
    assert row["saving"] is None and "50% of its lives ended with work on an asset above" in row["note"]


def test_units_that_are_not_installed_yet_save_nothing(client):
    end = run_plant(client, np.random.default_rng(4), "fan", shape=3, age=np.inf, units=3, days=900)
    before = ok(client.get("/v1/reports/savings", params={"as_of": end}))
    fan = {"type": "fan", "clock": {"unit": "day"}, "costs": COSTS}
    define(client, "ordered", installed_at=end + DAY, **fan)
    define(client, "new-line", installed_at=end + DAY)
    define(client, "its-fan", parent="new-line", **fan)
    after = ok(client.get("/v1/reports/savings", params={"as_of": end}))
    assert (after["items"][0]["units"], after["total"]) == (3, pytest.approx(before["total"]))


def test_the_total_saving_is_the_sum_of_the_rows(client):
    random = np.random.default_rng(4)
    for type in "fan", "belt":
        end = run_plant(client, random, type, shape=3, age=np.inf, units=3, days=900)
    report = ok(client.get("/v1/reports/savings", params={"as_of": end}))
    first, second = (row["saving"] for row in report["items"])
    assert report["total"]["saving"] == pytest.approx(first + second)


def test_a_type_without_enough_history_or_costs_says_what_it_lacks(client):
    define(client, "priced", costs=COSTS, **LIVE)
    define(client, "unpriced", **LIVE)
    send(client, "events", [event(HOUR, asset=id) for id in ("priced", "unpriced")])
    report = ok(client.get("/v1/reports/savings"))
    assert report["total"]["saving"] is None and "Send more history" in report["items"][0]["note"]
    assert "unpriced" in report["warnings"][0]


@pytest.mark.parametrize("repaired", [False, True])
def test_a_set_up_counts_everywhere_as_it_does_in_the_threshold(client, repaired):
    end = run_plant(
        client, np.random.default_rng(3), "fan", shape=3, age=230, units=3, days=800, repaired=repaired
    )

    def figures(**costs):
        ok(client.post("/v1/assets", json=[{"id": id, **fan, "costs": costs} for id in ids]))
        lost, saved = (ok(client.get(f"/v1/reports/{name}?as_of={end}")) for name in ("losses", "savings"))
        found = [lost["total"]["cost"], lost["total"]["planned_cost"], *saved["total"].values()]
        if repaired:  # its replay is slow, and takes its costs from the same place
            return found
        backtest = ok(client.get(f"/v1/assets/fan-0/backtest?looks=3&as_of={end}"))
        return found + [row["cost_rate"] for row in backtest["policies"]]

    ids = [f"fan-{number}" for number in range(3)]
    fan = {"type": "fan", "installed_at": START, "clock": {"unit": "day"}}
    fan["after_failure"] = "repair" if repaired else "replacement"
    wanted = figures(preventive=3000, corrective=8000)
    assert None not in wanted[:8] and len(wanted) == (8 if repaired else 13)
    assert figures(**COSTS, setup=2000) == pytest.approx(wanted)


def test_a_plant_that_shares_its_stops_is_not_charged_a_set_up_for_each_job(client):
    define(client, "line", costs={"setup": 8000}, **LIVE)
    ids, clock = [f"belt-{number}" for number in range(8)], {"unit": "day"}
    life = {"shape": 3, "scale": 200}
    for id in ids:
        define(client, id, parent="line", type="belt", clock=clock, costs=COSTS, life=life, **LIVE)
    rows = [
        event((2400 * stop + hour) * HOUR, "replacement", id)
        for stop in range(1, 5)
        for hour, id in enumerate(ids)
    ]
    rows += [event((2400 * stop + 1500 + 150 * stop) * HOUR, asset=ids[stop]) for stop in range(4)]
    send(client, "events", rows)
    failures, planned = 4 * (6000 + 8000), 32 * 1000 + 4 * 8000
    assert pick(losses(client, end=9700)["total"], "cost", "planned_cost") == [failures, planned]
    (row,) = ok(client.get("/v1/reports/savings", params={"as_of": START + 9700 * HOUR}))["items"]
    assert row["recorded_cost"] == pytest.approx(failures + planned)
    assert row["saving"] < 0 and "shared stops" in row["note"]
