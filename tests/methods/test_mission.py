from datetime import datetime

import numpy as np
import pytest

from tests.support import cases
from tests.support.plant import ask
from tests.support.repairs import START, Unit, after, define, learned, post

MILLING, DRILLING = (
    {"life": step["body"]["life"], "mission": step["body"]["mission"]}
    for step in cases.steps("machining-line")[1:3]
)
TASK = {"quantity": 22500, "horizon": 150}


def changed(machine, *, without=(), **mission):
    kept = {name: value for name, value in machine["mission"].items() if name not in without}
    return machine | {"mission": kept | mission}


def line(client, milling=MILLING, drilling=DRILLING, **mission):
    define(client, "line", {"mission": {"stations": ["milling", "drilling"], **mission}})
    define(client, "milling", milling | {"parent": "line"})
    define(client, "drilling", drilling | {"parent": "line"})


def plan(client, id, day=0, task=TASK, status=200):
    response = client.post(f"/v1/assets/{id}/plans/mission", json={"as_of": after(day), **task})
    assert response.status_code == status, response.text
    return response.json()


def test_a_line_plan_adds_up_and_its_dates_allow_for_repairs(client):
    line(client)
    answer = plan(client, "line")
    milling, drilling = answer["stations"]
    assert milling["demand"] == pytest.approx(drilling["input"])
    assert [row["asset"] for row in answer["overhauls"]] == ["drilling", "milling", "drilling"]
    assert answer["best_schedule_cost"] == pytest.approx(776.497 + 630.399, abs=0.01)
    assert sum(drilling["costs"].values()) == pytest.approx(drilling["cost"])
    assert [row["policy"] for row in drilling["baselines"]] == ["run_to_failure", "periodic", "failure_count"]
    assert drilling["last_overhauls_dropped"] and any("dropped" in text for text in answer["warnings"])
    first = answer["overhauls"][0]
    days = (datetime.fromisoformat(first["due_at"]) - START).total_seconds() / 86400
    assert days == pytest.approx(first["running_time"] + 0.4 * (first["running_time"] / 48) ** 3, abs=1e-3)
    assert answer["reason"].startswith("Overhaul drilling on 26 February")


def test_a_plan_starts_from_the_present_age_and_past_overhauls(client):
    """Part-way through the best schedule, what is left of it is still the best."""
    define(client, "drill", DRILLING)
    first, second = plan(client, "drill")["overhauls"]
    post(client, [{"asset": "drill", "kind": "overhaul", "time": after(first["running_time"])}])
    used = (
        first["due_in"]
        + 10
        + 0.4 * 1.12 * np.diff((0.12 * first["running_time"] + np.array([0, 10])) ** 3)[0] / 48**3
    )
    rest = {"quantity": 150 * (150 - used), "horizon": 150 - used}
    (again,) = plan(client, "drill", first["running_time"] + 10, rest)["stations"][0]["best_schedule"][
        "cycles"
    ]
    assert again == pytest.approx(second["running_time"] - 10, abs=0.1)


@pytest.mark.parametrize(("clock", "per_day"), [({"unit": "hour"}, 24), ({"meter": "run_hours"}, 16)])
def test_a_station_on_another_clock_gets_the_same_plan(client, clock, per_day):
    line(client)
    plain = plan(client, "line")
    section = DRILLING["mission"]
    converted = changed(
        DRILLING,
        capacity=200 / per_day,
        states=[state | {"capacity": state["capacity"] / per_day} for state in section["states"]],
        costs=section["costs"] | {"downtime": 40 / per_day},
        **{name: section[name] * per_day for name in ("repair_time", "maintenance_time", "pass_rate_loss")},
    )
    life = {"shape": 3, "scale": 48 * per_day}
    define(
        client,
        "drilling",
        converted | {"parent": "line", "clock": clock, "life": life, "installed_at": after(-10)},
    )
    readings = [
        {"asset": "drilling", "signal": "run_hours", "time": after(day), "value": 16 * (day + 10)}
        for day in (-10, -5, 0)
    ]
    assert client.post("/v1/readings", json=readings).is_success
    post(client, [{"asset": "drilling", "kind": "replacement", "time": after(0)}])
    other = plan(client, "line")
    assert other["cost"] == pytest.approx(plain["cost"])
    assert other["stations"][1]["horizon"] == pytest.approx(150 * per_day)
    assert [row["due_at"][:13] for row in other["overhauls"]] == [
        row["due_at"][:13] for row in plain["overhauls"]
    ]


def test_demand_above_capacity_names_the_bottleneck(client):
    line(client, milling=changed(MILLING, capacity=185), task={"quantity": 28500, "horizon": 150})
    answer = plan(client, "line", task={})
    assert (answer["feasible"], answer["bottleneck"], answer["cost"]) == (False, "milling", None)
    assert answer["max_quantity"] == pytest.approx(185 * 0.98 * 150, rel=2e-3)
    assert "capacity of milling" in answer["reason"]
    assert plan(client, "line", task={"quantity": 0.99 * answer["max_quantity"]})["feasible"]
    health = ask(client, "line", "health", as_of=after(1))
    assert (health["status"], health["mission"]["bottleneck"], health["mission"]["reliability"]) == (
        "act",
        "milling",
        0,
    )


def test_a_standing_task_shows_in_health_and_thresholds(client):
    line(client, task=TASK)
    (row,) = (
        row
        for row in ask(client, "drilling", "thresholds", as_of=after(0))["thresholds"]
        if row["kind"] == "mission"
    )
    assert (row["threshold"], row["cost"]) == pytest.approx((0.981653, 779.23), rel=1e-5)

    health = ask(client, "drilling", "health", as_of=after(48))
    assert health["mission"]["reliability"] == pytest.approx(1 - 0.6 / 0.41 * 0.4 / 48.4)
    assert sum(state["probability"] for state in health["mission"]["stations"][0]["states"]) == pytest.approx(
        1
    )
    assert health["remaining_life"]["p50"] == pytest.approx(48 * (1 + np.log(2)) ** (1 / 3) - 48, rel=1e-3)
    both = (
        health["mission"]["reliability"]
        * ask(client, "milling", "health", as_of=after(48))["mission"]["reliability"]
    )
    assert ask(client, "line", "health", as_of=after(48))["mission"]["reliability"] == pytest.approx(both)

    overdue = ask(client, "drilling", "health", as_of=after(110))
    assert (overdue["status"], overdue["recommendation"]["action"]) == ("act", "overhaul")
    assert (
        "Overhaul now, overdue since 29 February: mission reliability" in overdue["recommendation"]["reason"]
    )


def test_a_task_that_ends_is_planned_up_to_its_end_and_then_forgotten(client):
    define(client, "drill", changed(DRILLING, task=TASK | {"ends_at": after(100)}))
    answer = plan(client, "drill", 40, {})
    assert (answer["horizon"], answer["quantity"]) == pytest.approx((60, 9000))
    assert ask(client, "drill", "health", as_of=after(101))["mission"] is None


def test_everything_left_out_is_learned_from_events(client):
    random, section = np.random.default_rng(1), DRILLING["mission"]
    shares = [state["share"] for state in section["states"]]
    downtimes = [1 - state["capacity"] / 200 for state in section["states"]]
    events = []
    for number in range(20):
        id, unit = f"drill-{number}", Unit(random, 3.0, 48, age_factor=0.12, hazard_factor=1.12)
        happenings = []
        for cycle in range(4):
            length, carried, begun = random.uniform(50, 110), unit.carried, unit.age
            for running in np.linspace(5, length - 1, 6):
                rate = 1.12**cycle * ((carried + running) ** 3 - carried**3) / 48**3 / running
                passed = int(random.binomial(2000, 0.98 - 0.15 * rate))
                happenings.append(
                    (begun + running, {"kind": "inspection", "inspected": 2000, "passed": passed})
                )
            unit.run(length).overhaul()
        happenings += [(age, {"kind": "overhaul", "downtime": 0.5}) for age in unit.overhauls]
        happenings += [
            (age, {"kind": "failure", "downtime": random.choice(downtimes, p=shares)})
            for age in unit.failures
        ]
        stood = 0.0
        for age, event in sorted(happenings, key=lambda pair: pair[0]):
            events.append({"asset": id, "time": after(age + stood), **event})
            stood += event.get("downtime", 0)
        define(
            client, id, {"type": "drill", "retired_at": after(unit.age + stood), "mission": {"capacity": 200}}
        )
    post(client, events)
    bare = {name: section[name] for name in ("capacity", "rework", "costs")}
    define(client, "new", {"type": "drill", "installed_at": after(600), "mission": bare})

    answer = plan(client, "new", 600)
    truth = {
        "shape": 3,
        "scale": 48,
        "age_factor": 0.12,
        "hazard_factor": 1.12,
        "repair_time": 0.41,
        "pass_rate": 0.98,
    }
    truth |= {"pass_rate_loss": 0.15, "maintenance_time": 0.5}
    truth |= {f"share_at_{state['capacity']}": state["share"] for state in section["states"]}
    assert learned(answer["evidence"]) == pytest.approx(truth, rel=0.1, abs=0.04)
    assert answer["cost"] == pytest.approx(779.23, rel=0.1)
    failures = sum(event["kind"] == "failure" for event in events)
    assert {row["model"]: row["failures"] for row in answer["evidence"]}["states"] == failures
    assert "480 inspections" in answer["evidence"][-1]["note"]


def test_an_open_failure_lasts_until_its_repair_and_stops_the_mission_meanwhile(client):
    define(client, "drill", changed(DRILLING, without=["repair_time"], task=TASK))
    logged = [(10, "failure", {"open": True}), (10.75, "repair", {}), (20, "failure", {"downtime": 0.25})]
    post(client, [{"asset": "drill", "time": after(day), "kind": kind, **more} for day, kind, more in logged])
    assert learned(plan(client, "drill", 30)["evidence"]) == pytest.approx({"repair_time": 0.5})
    assert ask(client, "drill", "health", as_of=after(20.1))["mission"]["reliability"] == 0


def test_what_cannot_be_learned_is_listed_for_every_station(client):
    line(client, changed(MILLING, without=["pass_rate"]), {"mission": {"capacity": 200}}, task=TASK)
    missing = plan(client, "line", 10, status=409)["missing"]
    for station, field in [
        ("milling", "pass_rate"),
        *(("drilling", name) for name in ("shape", "repair_time", "states", "pass_rate", "costs.corrective")),
    ]:
        assert any(text.startswith(station) and field in text for text in missing), field
    assert ask(client, "drilling", "health", as_of=after(10))["status"] == "unknown"


@pytest.mark.slow
@pytest.mark.parametrize("overhauled", [False, True])
@pytest.mark.parametrize("life", [DRILLING["life"], {"shape": 3}], ids=["stated", "learned"])
def test_overhaul_factors_that_cannot_be_learned_get_cautious_defaults_and_a_warning(
    client, life, overhauled
):
    machines = {
        "bare": changed(DRILLING, without=["age_factor", "hazard_factor"], task=TASK),
        "told": changed(DRILLING, age_factor=0.3, hazard_factor=1, task=TASK),
        "as-new": changed(DRILLING, age_factor=0, hazard_factor=1, task=TASK),
    }
    logged = [(45, "failure"), *[(50, "overhaul")] * overhauled]
    for id, machine in machines.items():
        define(client, id, machine | {"life": life})
        post(client, [{"asset": id, "time": after(day), "kind": kind} for day, kind in logged])
    plans = bare, told, as_new = [plan(client, id, 70) for id in machines]
    assert bare["best_schedule_cost"] == pytest.approx(told["best_schedule_cost"])
    assert bare["best_schedule_cost"] > as_new["best_schedule_cost"]
    sources = {row["name"]: (row["value"], row["source"]) for row in bare["evidence"][0]["parameters"]}
    assert sources["age_factor"] == (0.3, "default")

    healths = bare, told, as_new = [ask(client, id, "health", as_of=after(70)) for id in machines]
    assert bare["status"] == told["status"] != "unknown"
    assert bare["failure_probability"] == pytest.approx(told["failure_probability"])
    assert (bare["mission"]["reliability"] < as_new["mission"]["reliability"]) == overhauled
    for answers in (plans, healths):
        said = [[text for text in answer["warnings"] if "`age_factor`" in text] for answer in answers]
        assert [len(texts) for texts in said] == [1, 0, 0]
        assert "leave 30% of a cycle's age" in said[0][0]


def test_undefined_stations_and_a_missing_quantity_are_named(client):
    define(client, "line", {"mission": {"stations": ["a", "b"]}})
    assert plan(client, "line", status=409)["missing"] == ["a", "b"]
    assert plan(client, "line", task={}, status=422)["errors"][0]["pointer"] == "/quantity"


@pytest.mark.parametrize(
    ("mission", "cause"),
    [
        ({"stations": ["a", "a"]}, "twice"),
        ({"stations": ["a"], "capacity": 5}, "on each station"),
        ({"capacity": 5, "states": [{"capacity": 6, "share": 1}]}, "above"),
        ({"capacity": 5, "states": [{"capacity": 5, "share": 1}]}, "less than the full"),
    ],
)
def test_a_section_that_contradicts_itself_is_refused(client, mission, cause):
    response = client.put("/v1/assets/line", json={"mission": mission})
    assert response.status_code == 422 and cause in response.text


def test_the_threshold_of_an_endless_task_holds_through_the_cycle(client):
    define(client, "drill", changed(DRILLING, task=TASK))
    days = (0, 30, 55, 61)
    answers = [client.get("/v1/assets/drill/thresholds", params={"as_of": after(day)}).json() for day in days]
    rows = [answer["thresholds"][0] for answer in answers]
    assert [row["threshold"] for row in rows] == pytest.approx([0.981653] * 4, abs=1e-5)
    assert [day + row["due_in"] for day, row in zip(days, rows, strict=True)] == pytest.approx(
        [60] * 4, abs=1
    )
    assert [row["reached"] for row in rows] == [False, False, False, True]


def test_the_health_of_a_line_with_an_undefined_station_is_a_conflict(client):
    define(client, "line", {"mission": {"stations": ["milling"], "task": TASK}})
    response = client.get("/v1/assets/line/health")
    assert (response.status_code, response.json()["missing"]) == (409, ["milling"])


def test_a_log_that_belies_the_stated_values_is_heard_in_health_and_in_the_plan(client):
    sound = changed(DRILLING, task=TASK) | {"type": "drill", "life": {"shape": 3, "scale": 480}}
    for id in ("drill", "twin"):
        define(client, id, sound)
    post(
        client,
        [{"asset": "twin", "kind": "failure", "time": after(5 * n), "downtime": 2} for n in range(1, 7)],
    )
    post(
        client, [{"asset": "drill", "kind": "inspection", "time": after(30), "inspected": 200, "passed": 100}]
    )
    health = ask(client, "drill", "health", as_of=after(35))
    assert health["status"] == "unknown" and "passed 100 of 200" in health["missing"][0]
    for told in ("passed 100 of 200", "stated `life`: 6 failures", "stated `repair_time`: 6 failures took 2"):
        assert told in str(health["warnings"]) and told in str(plan(client, "drill", 35)["warnings"])


@pytest.mark.parametrize(("quantity", "status"), [(19000, "ok"), (22500, "act")])
def test_a_task_must_fit_in_the_time_that_repairs_leave(client, quantity, status):
    """Up for 50 days in 70, it can work on 21,429 pieces in the 150."""
    stopped = {"repair_time": 20, "states": [{"capacity": 0, "share": 1}], "pass_rate_loss": 0}
    machine = changed(DRILLING, task=TASK | {"quantity": quantity}, **stopped)
    define(client, "drill", machine | {"life": {"shape": 1, "scale": 50}, "horizon": 7})
    assert ask(client, "drill", "health", as_of=after(10))["status"] == status


def test_the_assets_costs_count_with_their_set_up(client):
    machine = changed(DRILLING, without=["costs"])
    define(client, "apart", machine | {"costs": {"corrective": 60, "preventive": 110, "setup": 40}})
    define(client, "summed", machine | {"costs": {"corrective": 100, "preventive": 150}})
    assert plan(client, "apart")["cost"] == plan(client, "summed")["cost"]
