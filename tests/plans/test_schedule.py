"""The schedule over HTTP."""

from datetime import datetime
from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support import cases, closed_loop
from tests.support.plant import START, WEARING, WEIBULL, ask, define, hour, hours_ago, log, ok, read
from tests.support.seeds import seeds

COSTS = {"preventive": 100, "corrective": 500}
JOB = {"hours": 4, "crew": "fitters"}


def windows(*hours, **fields):
    return [{"id": f"w{at}", "at": hour(at), **fields} for at in hours]


def plan(client, now=0, **question):
    return ok(client.post("/v1/plans/schedule", json={"as_of": hour(now), **question}))


def placed(answer):
    return {job["asset"]: job["window"] for job in answer["jobs"]}


def hours(time):
    return (datetime.fromisoformat(time) - START).total_seconds() / 3600


def fan(client, id, age, **fields):
    """Alone, it is best replaced at an age of 493 hours."""
    define(client, id, **{"installed_at": hour(-age), "life": WEIBULL, "costs": COSTS, "job": JOB} | fields)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_small_random_plant_equals_brute_force_on_the_equations(client, seed):
    random, times, until, setup = np.random.default_rng(seed), [50, 200, 350], 500, 150
    life, ages = stats.weibull_min(2.5, scale=1000), random.uniform(100, 600, 5).round()
    for machine in (0, 1):
        define(client, f"m{machine}", costs={"setup": setup})
    for number, age in enumerate(ages):
        fan(client, f"fan-{number}", age, parent=f"m{number % 2}")
    answer = plan(client, windows=windows(*times, hours={"fitters": 8}), until=hour(until))

    def best(preventive):
        def rate(age):
            return (preventive * life.sf(age) + (500 + setup) * life.cdf(age)) / integrate.quad(
                life.sf, 0, age
            )[0]

        return optimize.minimize_scalar(rate, bounds=(100, 3000))

    usual, alone = best(100 + setup / 4), best(100 + setup)

    def cost(age, time, share):
        standing, uptime = (
            life.sf(age + time) / life.sf(age),
            integrate.quad(life.sf, age, age + time)[0] / life.sf(age),
        )
        return (100 + share * setup) * standing + (500 + setup) * (1 - standing) - usual.fun * uptime

    def least(age, share, since):
        found = optimize.minimize_scalar(lambda time: cost(age, time, share), bounds=(since, 1500))
        return min(found.fun, cost(age, since, share))

    table = [
        np.array(
            [*(cost(age, time, 0) for time in times), least(age, 1 if alone.x - age < until else 0.25, until)]
        )
        - least(age, 0.25, 0)
        for age in ages
    ]

    def total(columns):
        stops = {}
        for number, column in enumerate(columns):
            if column < 3:
                standing = life.sf(ages[number] + times[column]) / life.sf(ages[number])
                stops[number % 2, column] = max(stops.get((number % 2, column), 0), standing)
        crowded = any(columns.count(column) > 2 for column in range(3))
        return (
            np.inf
            if crowded
            else setup * sum(stops.values())
            + sum(row[column] for row, column in zip(table, columns, strict=True))
        )

    assert answer["optimal"]
    assert answer["cost"] == pytest.approx(min(map(total, product(range(4), repeat=5))), abs=0.3)


@pytest.mark.slow
def test_following_the_schedule_costs_less_than_each_part_at_its_own_threshold(client):
    parts = [closed_loop.AgeingPart(scale) for scale in (80, 95, 110, 140, 190)]
    ours, _ = closed_loop.followed(client, parts, machines=3, weeks=42, seed=0)
    assert ours < 0.85 * closed_loop.at_own_thresholds(client, parts)
    assert ours < 1.1 * closed_loop.best_calendar(parts)


def test_every_kind_of_forecast_is_planned_where_its_threshold_lies(client):
    fan(client, "fan", 100)
    define(client, "press", after_failure="repair", life=WEIBULL, costs=COSTS)
    define(client, "hoist", clock={"meter": "lifts"}, life=WEIBULL, costs=COSTS, installed_at=hour(-100))
    read(client, "hoist", "lifts", {hour(-100): 0, hour(-10): 180})
    define(client, "pump", **WEARING | {"installed_at": hour(-700)})
    read(client, "pump", "clearance", {hour(0): 3.0})
    define(client, "bare", life=WEIBULL)
    define(client, "gone", life=WEIBULL, costs=COSTS, retired_at=hour(0))
    answer = plan(client, windows=windows(*range(20, 700, 20)))
    best = {job["asset"]: hours(job["best_at"]) for job in answer["jobs"]}
    for id in ("fan", "press", "hoist"):
        assert best[id] == pytest.approx(
            hours(ask(client, id, "health", 0)["recommendation"]["due_at"]), abs=8
        ), id
    # With no further reading to go by, it goes in before the level that its threshold would wait for.
    assert 48 <= best["pump"] < hours(ask(client, "pump", "health", 0)["recommendation"]["due_at"])
    assert [(row["asset"], "costs.preventive" in row["lacks"]) for row in answer["missing"]] == [
        ("bare", True)
    ]


def test_failed_assets_go_first_and_nothing_comes_before_its_lead_time(client):
    fan(client, "dear", 600, costs={"preventive": 1e6, "corrective": 1e8})
    fan(client, "down", 10, costs={})
    fan(client, "slow", 600, costs=COSTS | {"lead_time": 250})
    log(client, "down", "failure", hour(-1), open=True)
    answer = plan(client, windows=windows(10, 100, 200, 300, hours={"fitters": 4}))
    assert placed(answer) == {"down": "w10", "dear": "w100", "slow": "w300"}
    (shift,) = answer["extra_shifts"]
    roomier = windows(10, hours={"fitters": 12}) + windows(100, 200, 300, hours={"fitters": 4})
    assert (shift["window"], shift["saves"]) == (
        "w10",
        pytest.approx(answer["cost"] - plan(client, windows=roomier)["cost"]),
    )


def test_work_that_a_product_or_a_mission_calls_for_goes_in_by_its_due_date(client):
    line, tool = (
        step["body"] for step in cases.steps("grounds") if step["call"].startswith("PUT /v1/assets/cell")
    )
    define(client, "cell", **line)
    define(client, "cell-tool", **tool)
    read(client, "cell-tool", "flank", {hour(0): 0.0})
    milling = cases.steps("machining-line")[1]["body"]
    task = {"task": {"quantity": 22500, "horizon": 150}}
    define(client, "mill", clock=milling["clock"], life=milling["life"], mission=milling["mission"] | task)
    answer = plan(client, windows=windows(*range(50, 2500, 100)))
    assert not answer["missing"]
    for job, owner, action in zip(answer["jobs"], ("cell", "mill"), ("replace", "overhaul"), strict=True):
        advice = ask(client, owner, "health", 0)["recommendation"]
        assert (job["asset"], job["action"]) == (advice["asset"], action)
        assert 0 <= hours(advice["due_at"]) - hours(job["at"]) < 100


def test_a_job_says_why_it_is_there_and_what_a_pin_or_a_bar_costs(client):
    define(client, "kiln", costs={"setup": 400})
    fan(client, "roller", 100, parent="kiln")
    asked = {"windows": [*windows(100, stopped=["kiln"]), *windows(300, 500, 700)]}
    free = plan(client, **asked)
    (job,) = free["jobs"]
    assert job["window"] == "w100"
    assert job["reason"].startswith("2 weeks early, to share the kiln stop: costs ")
    assert free["setup_saved"] == pytest.approx(400 * (1 - job["failure_probability"]))
    pinned = plan(client, **asked, pinned=[{"asset": "roller", "window": "w500"}])
    assert (placed(pinned), pinned["cost"] > free["cost"]) == ({"roller": "w500"}, True)
    (left,) = plan(client, **asked, barred=[{"asset": "roller"}])["deferred"]
    assert (left["due"], "barred" in left["reason"]) == (True, True)


def test_a_job_whose_spare_cannot_be_there_in_time_is_flagged(client):
    for number, age in enumerate((480, 400, 100)):
        fan(client, f"fan-{number}", age, type="fan")
    ok(client.put("/v1/spares/fan", json={"on_hand": 1, "lead_days": 10}))
    jobs = plan(client, windows=windows(10, 100, 400))["jobs"]
    assert [job["part_late"] for job in jobs] == [False, True, False]


def test_the_usual_week_keeps_its_hour_when_the_clocks_change(client):
    fan(client, "fan", 0)
    sunday = {"name": "Sunday", "day": "sunday", "starts": "06:00", "hours": {"fitters": 8}}
    stop = sunday | {"name": "Stop", "every_weeks": 2, "first_on": "2026-03-01", "stopped": ["fan"]}
    ok(
        client.put(
            "/v1/plans/week", json={"timezone": "Europe/Berlin", "weeks": 2, "windows": [sunday, stop]}
        )
    )
    answer = ok(client.post("/v1/plans/schedule", json={"as_of": "2026-03-20T00:00:00Z"}))
    assert [(each["at"], each["stopped"], each["crews"][0]["available"]) for each in answer["windows"]] == [
        ("2026-03-22T05:00:00Z", [], 8),
        ("2026-03-29T04:00:00Z", ["fan"], 16),
    ]
    assert client.post("/v1/plans/schedule?format=csv").text.startswith("asset,name,parent,action")


@pytest.mark.parametrize(
    ("question", "pointer"),
    [
        ({}, "/windows"),
        ({"windows": []}, "/windows"),
        ({"windows": [*windows(10), {"id": "w10", "at": hour(20)}]}, "/windows/1/id"),
        ({"windows": [*windows(10), {"id": "other", "at": hour(10)}]}, "/windows/1/at"),
        ({"windows": windows(10, -5)}, "/windows/1/at"),
        ({"windows": windows(10, 90), "until": hour(50)}, "/windows/1/at"),
        ({"windows": windows(10, hours={"fiters": 8})}, "/windows/0/hours/fiters"),
        ({"windows": windows(10, stopped=["kiln"])}, "/windows/0/stopped"),
        ({"windows": windows(10), "pinned": [{"asset": "fan", "window": "w11"}]}, "/pinned/0/window"),
        (
            {"windows": windows(10, hours={"fitters": 2}), "pinned": [{"asset": "fan", "window": "w10"}]},
            "/pinned",
        ),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(client, question, pointer):
    fan(client, "fan", 400)
    response = client.post("/v1/plans/schedule", json={"as_of": hour(0), **question})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)


def test_a_plant_with_nothing_to_plan_gets_an_empty_plan(client):
    answer = ok(client.post("/v1/plans/schedule", json={"windows": [{"id": "a", "at": hours_ago(-5)}]}))
    assert (answer["jobs"], answer["cost"], answer["optimal"]) == ([], 0, True)


def test_a_job_held_back_by_its_lead_time_says_so_and_names_its_risk(client):
    define(client, "kiln", costs={"setup": 100})
    fan(client, "old", 700, parent="kiln", costs=COSTS | {"lead_time": 100})
    fan(client, "doomed", 4000, costs=COSTS | {"lead_time": 100})
    answer = plan(client, windows=windows(50, 120, 400, stopped=["kiln"]))
    reasons = {job["asset"]: job["reason"] for job in answer["jobs"] + answer["deferred"]}
    assert reasons["old"].startswith("5 days late, in the first window that its lead time allows")
    assert reasons["old"].endswith("The chance that it fails first is 18%.")  # 1 − exp(0.7^2.5 − 0.82^2.5)
    assert "fails first is 91%" in reasons["doomed"]


def test_the_crew_is_blamed_for_a_job_that_is_left_out_only_where_it_lacks_the_hours(client):
    fan(client, "young", 0)
    fan(client, "old", 700)
    for crew_hours, of_old in [(16, "At once, in the best window"), (2, "it takes 4 hours, and no window")]:
        answer = plan(client, windows=windows(5, hours={"fitters": crew_hours}), until=hour(550))
        reasons = {job["asset"]: job["reason"] for job in answer["jobs"] + answer["deferred"]}
        assert "and left out: waiting costs less" in reasons["young"]
        assert of_old in reasons["old"]
    fan(client, "older", 900)
    left = plan(client, windows=windows(5, hours={"fitters": 4}), until=hour(550))["deferred"][0]
    assert (left["asset"], "the crew's hours do more good" in left["reason"]) == ("old", True)


@pytest.mark.parametrize(
    ("age", "retires", "window", "told"),
    [
        (100, 200, None, "Not worth doing before it leaves service on 9 January."),
        (700, 50, None, "Not worth doing before"),  # A chance of 7% to lose 500, against 100.
        (700, 350, "w20", "in the best window"),
        (3000, 19, None, "Due now, and left out: it can have no window before it leaves service"),
    ],
)
def test_a_part_that_is_to_retire_gets_only_work_that_pays_by_then(client, age, retires, window, told):
    define(client, "line", retired_at=hour(retires))
    fan(client, "fan", age, parent="line")
    answer = plan(client, windows=windows(20, 400))
    (job,) = answer["jobs"] + answer["deferred"]
    assert (job.get("window"), told in job["reason"]) == (window, True), job["reason"]
    ahead = 20 if window else retires
    risk = 1 - np.exp((age / 1000) ** 2.5 - ((age + ahead) / 1000) ** 2.5)
    assert job["failure_probability"] == pytest.approx(risk)


def test_a_job_that_follows_the_planned_replacement_of_its_parent_is_pointed_out(client):
    fan(client, "drive", 480, after_failure="replacement")
    fan(client, "fan", 100, parent="drive")
    (warning,) = plan(client, windows=windows(20, 400))["warnings"]
    assert warning == "fan: Its job is needless if drive is replaced on 1 January, as planned."


@pytest.mark.parametrize(("age", "dated"), [(100, False), (400, True)])
def test_the_first_unit_of_a_type_is_not_replaced_young_for_what_is_unknown_of_the_type(client, age, dated):
    wear = {"clock": {"unit": "day"}, "signals": {"gap": {"limit": 10}}, "installed_at": hour(-24 * age)}
    define(client, "seal", costs={"preventive": 100, "corrective": 1000}, **wear)
    levels = np.cumsum(np.random.default_rng(1).normal(0.08, 0.04, age // 4))
    read(client, "seal", "gap", {hour(96 * (at + 1) - 24 * age): level for at, level in enumerate(levels)})
    health, answer = ask(client, "seal", "health", 0), plan(client, windows=windows(48, 216, 384))
    (job,), due = answer["deferred"], health["recommendation"]["due_at"]
    assert (health["status"], job["due"], bool(due), bool(job["best_at"])) == ("ok", False, dated, dated)
    if dated:
        assert hours(due) / 2 < hours(job["best_at"]) < hours(due)
