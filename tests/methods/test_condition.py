import time
from datetime import UTC, datetime

import numpy as np
import pytest

from app.history.plant import open_plant
from app.methods import condition
from app.methods.condition.signals import column_of
from app.schemas.definitions.assets import Signal
from app.store.readings import steps
from tests.support.machines import DAY, MONDAY, simulate
from tests.support.plant import WEARING, ok

HOUR = 3600
UNITS = {"bearing_temperature": {"unit": "°C"}}


@pytest.fixture
def assess(assess, database):
    """With no rest after an assessment that was slow, as the first in a process is."""

    def run():
        with database.transaction() as connection:
            connection.exec_driver_sql("UPDATE asset_states SET not_before = '2000-01-01'")
        assess()

    return run


def send(client, rows, **options):
    assert not ok(client.post("/v1/readings", json=rows, params=options))["rejected"]


def install(client, machine, **definition):
    ok(client.put("/v1/assets/fan", json={"condition": {}, "signals": UNITS, **definition}))
    send(client, machine.readings("fan"))


def health(client, at=None):
    return ok(client.get("/v1/assets/fan/health", params={} if at is None else {"as_of": at}))


def curve(client, **query):
    return ok(client.get("/v1/assets/fan/condition", params=query))


def log(client, kind, at, **fields):
    assert ok(client.post("/v1/events", json=[{"asset": "fan", "kind": kind, "time": at, **fields}]))[
        "accepted"
    ]


def day(days):
    return MONDAY + days * DAY


def epoch(text):
    return datetime.fromisoformat(text).timestamp()


def hot(days=12, since=9, **options):
    machine = simulate(1, days, **options)
    machine.signals["bearing_temperature"] += 9 * machine.after(since)
    return machine


def live(days, since):
    """A machine that never stops, whose last reading is under an hour old."""
    return hot(days, since, stops=False, start=(time.time() // HOUR + 1) * HOUR - days * DAY)


def test_it_learns_then_is_normal_then_names_the_sensor_that_departs(client):
    install(client, hot())
    learning, normal, abnormal = (health(client, day(days)) for days in (1.5, 8.5, 11.5))
    assert [(each["condition"]["state"], each["status"]) for each in (learning, normal, abnormal)] == [
        ("learning", "unknown"),
        ("normal", "ok"),
        ("abnormal", "watch"),
    ]
    assert (
        normal["recommendation"]["reason"]
        == "Nothing to do. Its sensors have read as normal since 3 January."
    )
    advice, (departure,) = abnormal["recommendation"], abnormal["condition"]["departures"]
    assert advice["action"] == "inspect"
    assert advice["reason"].startswith("Inspect: since 10 January, `bearing_temperature` is ")
    assert advice["reason"].endswith(" °C above normal for this load.")
    assert departure["amount"] == pytest.approx(9, abs=1)
    for answer in (normal, abnormal):
        assert answer["failure_probability"] is None and answer["remaining_life"]["p50"] is None
        assert answer["missing"] == [answer["condition"]["no_forecast"]] and not answer["complete"]


def test_a_type_gives_the_section_and_an_asset_without_it_answers_as_before(client):
    install(client, hot(), condition=None, type="fans")
    before = health(client, day(8.5))
    assert (before["status"], before["condition"]) == ("unknown", None)
    assert client.get("/v1/assets/fan/condition").status_code == 409
    ok(client.put("/v1/assets/fan", json={"type": "fans"}))
    ok(client.put("/v1/types/fans", json={"condition": {}}))
    assert health(client, day(8.5))["status"] == "ok"
    ok(client.patch("/v1/types/fans", json={"condition": {"signals": ["vibration", "presure"]}}))
    assert health(client, day(8.5))["recommendation"]["reason"].startswith("No reading of `presure`")


def test_the_curve_has_every_reading_time_as_health_judged_it_then(client):
    machine = hot()
    install(client, machine)
    whole = curve(client)
    assert [epoch(point["at"]) for point in whole["curve"]] == machine.times.tolist()
    assert whole["curve"][0] == {"at": "2024-01-01T00:00:00Z", "score": None, "abnormal": False}
    for point in [point for point in whole["curve"] if point["score"] is not None][::29]:
        then = health(client, point["at"])["condition"]
        assert (then["score"], then["state"] == "abnormal") == (
            pytest.approx(point["score"]),
            point["abnormal"],
        )
    assert whole["episodes"] == [{"since": then["since"], "until": None}]
    part = curve(client, start=day(8), end=day(10))["curve"]
    assert [point["abnormal"] for point in part] == [point["abnormal"] for point in whole["curve"][192:241]]
    few = curve(client, points=10)["curve"]
    assert len(few) == 10 and all(point in whole["curve"] for point in few)
    assert max(point["score"] or 0 for point in few) == max(point["score"] or 0 for point in whole["curve"])
    assert client.get("/v1/assets/fan/condition?format=csv").text.startswith("at,score,abnormal\r\n")
    assert client.get("/v1/assets/fan/condition", params={"start": day(2), "end": day(1)}).status_code == 422


def test_a_stated_period_is_the_baseline_until_maintenance(client):
    install(client, hot(18), condition={"normal_from": day(1), "normal_until": day(5)})
    log(client, "overhaul", day(11), downtime=3 * 24)
    answers = [health(client, day(days))["condition"] for days in (4.9, 8.5, 10.9, 12, 17.5)]
    assert [each["state"] for each in answers] == ["learning", "normal", "abnormal", "learning", "normal"]
    assert [epoch(answers[at]["normal_from"]) for at in (1, 4)] == [day(1), day(14)]
    assert epoch(curve(client)["episodes"][0]["until"]) == day(11)
    ok(client.patch("/v1/assets/fan", json={"condition": {"normal_until": day(1.2)}}))
    assert "State a longer period" in health(client, day(8))["recommendation"]["reason"]


@pytest.mark.parametrize(
    ("signal", "value", "fault"),
    [
        ("vibration", 2.0, "stuck"),
        ("pressure", 0.0, "dead"),
        ("bearing_temperature", -9999.0, "dead"),
        ("load", 0.0, "dead"),
        ("vibration", np.nan, "silent"),
    ],
)
def test_a_sensor_that_fails_is_reported_as_that(client, signal, value, fault):
    machine = simulate(1, 10)
    machine.signals[signal][machine.after(8)] = value
    install(client, machine)
    answer = health(client, day(9.6))
    assert (answer["status"], answer["condition"]["state"]) == ("unknown", "normal")
    assert [(each["signal"], each["fault"]) for each in answer["condition"]["faults"]] == [(signal, fault)]
    assert f"`{signal}`" in answer["recommendation"]["reason"]


@pytest.mark.parametrize(("value", "hidden"), [(0.0, ()), (np.nan, ("pressure",))])
def test_a_sensor_that_tells_the_standstills_can_fail_too(client, value, hidden):
    machine = simulate(1, 11, hidden=("load", "current", "ambient", *hidden))
    machine.signals["vibration"][machine.after(8.5)] = value
    install(client, machine)
    answer = health(client, day(10.6))
    assert (answer["status"], answer["condition"]["state"]) == ("unknown", "normal")
    assert [each["signal"] for each in answer["condition"]["faults"]] == ["vibration"]


def test_a_weekend_is_no_silence_but_a_working_day_is(client):
    install(client, simulate(1, 12, 600, mute=True, hidden=("ambient", "pressure", "current")))
    assert health(client, day(13.9))["status"] == "ok"
    late = health(client, day(15.5))
    assert (late["status"], late["silent"], late["condition"]["state"]) == ("unknown", True, "normal")


def test_readings_that_were_set_aside_leave_no_ok_that_they_would_spoil(client):
    install(client, simulate(1, 8.5, stops=False))
    rows = [
        {"asset": "fan", "signal": "vibration", "time": day(8.5) + 600 * n, "value": 9 + n} for n in range(8)
    ]
    assert health(client, day(8.55))["status"] == "ok"
    send(client, [row | {"quality": "bad"} for row in rows])
    answer = health(client, day(8.55))
    assert answer["status"] == "unknown" and "bad quality" in answer["recommendation"]["reason"]


def test_a_load_far_from_the_baseline_is_not_judged(client):
    machine = simulate(1, 9, stops=False)
    machine.signals["load"][machine.after(8)] *= 3
    install(client, machine)
    answer = health(client, day(8.9))
    assert answer["status"] == "unknown" and "`load` is far from" in answer["recommendation"]["reason"]


def test_a_wear_model_stays_beside_it_and_learning_leaves_its_status_alone(client):
    install(client, hot(), **WEARING)
    send(
        client, [{"asset": "fan", "signal": "clearance", "time": day(n), "value": n / 99} for n in range(12)]
    )
    learning, abnormal = health(client, day(2)), health(client, day(11))
    assert (learning["status"], learning["condition"]["state"], learning["complete"]) == (
        "ok",
        "learning",
        True,
    )
    assert abnormal["recommendation"]["action"] == "inspect" and abnormal["remaining_life"]["p50"] > 0
    assert "clearance" not in abnormal["condition"]["signals"] and not abnormal["condition"]["no_forecast"]


@pytest.mark.parametrize(
    ("kind", "closure"), [("new_normal", "new_normal"), ("repair", "maintenance"), (None, "recovered")]
)
def test_an_episode_has_one_alert(client, assess, kind, closure):
    machine = live(12, 8)
    if kind is None:
        machine.signals["bearing_temperature"] -= 9 * machine.after(10)
    ok(
        client.put(
            "/v1/assets/fan",
            json={"condition": {}, "signals": {name: {"stale_after": 999} for name in machine.signals}},
        )
    )
    rows = machine.readings("fan")
    for days in (7.9, 9, 9.9):
        send(client, [row for row in rows if row["time"] < machine.times[0] + days * DAY])
        assess()
    (alert,) = ok(client.get("/v1/alerts?state=all"))["items"]
    assert (alert["status"], alert["action"], alert["historical"]) == ("watch", "inspect", False)
    assert alert["opened_at"] == health(client)["condition"]["since"]
    if kind:
        log(client, kind, machine.times[-30])
    send(client, rows)
    assess()
    assert [each["closed_because"] for each in ok(client.get("/v1/alerts?state=all"))["items"]] == [closure]
    assert health(client)["condition"]["state"] == ("learning" if kind else "normal")


def test_an_inspection_can_be_ordered_and_the_schedule_says_why_it_plans_no_job(client, assess):
    install(client, live(10, 8), costs={"preventive": 1, "corrective": 9})
    assert ok(client.post("/v1/work-orders", json={"asset": "fan"}))["action"] == "inspect"
    windows = [{"id": "stop", "at": time.time() + DAY}]
    plan = ok(client.post("/v1/plans/schedule", json={"until": time.time() + 9 * DAY, "windows": windows}))
    assert plan["jobs"] == [] and "no failure probability" in plan["missing"][0]["lacks"]
    log(client, "inspection", time.time() - 60)
    assess()
    assert [each["state"] for each in ok(client.get("/v1/work-orders?state=all"))["items"]] == ["done"]


def test_a_late_a_corrected_or_a_removed_reading_changes_what_was_remembered(client):
    machine = hot()
    rows = machine.readings("fan")
    late = [row for row in rows if row["signal"] == "bearing_temperature" and day(9) <= row["time"] < day(10)]
    ok(client.put("/v1/assets/fan", json={"condition": {}}))

    def began():
        return int((epoch(health(client, day(11.9))["condition"]["since"]) - MONDAY) // DAY)

    send(client, [row for row in rows if row not in late])
    assert began() == 10
    send(client, late)
    assert began() == 9
    send(client, [row | {"value": row["value"] - 9} for row in late], replace=True)
    assert began() == 10


def test_a_new_reading_costs_the_same_after_a_long_history(client, database, monkeypatch):
    machine = simulate(1, 80, stops=False, hidden=("ambient", "pressure", "current"))
    install(client, machine)
    read, in_steps = [], steps.in_steps
    monkeypatch.setattr(steps, "in_steps", lambda *given: read.extend(found := in_steps(*given)) or found)

    def cost(days):
        read.clear()
        with open_plant(database, datetime.fromtimestamp(day(days), UTC)) as plant:
            assert condition.assess(plant, "fan")[0].detail.state == "normal"
        return sum(map(len, read))

    _, early, _, late = (cost(days) for days in (40, 40 + 1 / 24, 79, 79 + 1 / 24))
    assert 0 < late <= early < 100


def test_dense_readings_give_the_first_of_each_step(client, database):
    ok(client.put("/v1/assets/fan", json={}))
    seconds = [*range(3, 900), *range(1500, 1700)]
    send(client, [{"asset": "fan", "signal": "x", "time": MONDAY + n, "value": n} for n in seconds])
    with database.snapshot() as connection:
        span = (int(MONDAY * 1e6), int((MONDAY + 1650) * 1e6), 60_000_000)
        (points,) = steps.in_steps(connection, [("fan", "x")], *span)
    assert points.values.tolist() == [3, *range(60, 900, 60), 1500, 1560, 1620]


@pytest.mark.parametrize(
    ("name", "ambient"),
    [
        *((name, True) for name in ("ambient", "TempOutside", "pump_room_temp", "AHU1_outside_air_temp")),
        *((name, True) for name in ("outdoor_temp_sensor", "plant_outside_temp")),
        *((name, False) for name in ("outside_bearing_temp", "winding_temp_outside", "outdoor_coil_temp")),
    ],
)
def test_the_outside_of_a_part_is_not_the_weather(name, ambient):
    assert (column_of(name, Signal()).role == "ambient") == ambient


@pytest.mark.parametrize(("name", "status"), [("room_temp", "watch"), ("outdoor_temp", "ok")])
def test_a_named_signal_is_judged_or_said_not_to_be(client, name, status):
    machine = simulate(1, 8, stops=False, hidden=("ambient", "pressure", "current", "bearing_temperature"))
    machine.signals[name] = np.random.default_rng(0).normal(4 + 20 * machine.after(7), 0.2)
    install(client, machine, condition={"signals": ["vibration", name]})
    answer = health(client, day(7.9))
    assert (answer["status"], "Not judged" in str(answer["warnings"])) == (status, status == "ok")


@pytest.mark.parametrize(("sent", "later"), [(slice(30 * 8, None), "unknown"), (slice(0, None, 16), "ok")])
def test_a_named_signal_that_is_not_learned_leaves_no_ok(client, sent, later):
    machine = simulate(1, 60, 3 * HOUR, stops=False, hidden=("ambient", "current", "bearing_temperature"))
    read, machine.signals["vibration"] = machine.signals["vibration"], np.full(len(machine.times), np.nan)
    machine.signals["vibration"][sent] = read[sent]
    install(client, machine, condition={"signals": ["pressure", "vibration"]})
    early = health(client, day(35))
    assert early["status"] == "unknown" and "Not judged: `vibration`" in early["recommendation"]["reason"]
    limited = {
        "answer": "health",
        "as_of": early["as_of"],
        "changes": {"signals": {"vibration": {"limit": 99}}},
    }
    assert "Not judged" not in str(ok(client.post("/v1/assets/fan/what-if", json=limited)))
    assert health(client, day(59.9))["status"] == later
    ok(client.patch("/v1/assets/fan", json={"condition": {"normal_from": day(5), "normal_until": day(58)}}))
    assert "vibration" in health(client, day(59.9))["condition"]["signals"]
