import numpy as np
import pytest

from tests.support.plant import WEARING, WEIBULL, ask, define, hour, log, ok, read


def age(client, id, hours):
    return ask(client, id, "health", hours)["age"]


def test_a_failure_renews_a_part_once_its_downtime_is_over(client):
    define(client, "fan", life=WEIBULL)
    log(client, "fan", "failure", hour(100), downtime=10)
    assert ask(client, "fan", "health", 105)["status"] == "failed"
    assert age(client, "fan", 99) == pytest.approx(99)
    assert age(client, "fan", 150) == pytest.approx(40)


def test_a_repaired_asset_keeps_its_age_and_does_not_age_while_down(client):
    define(client, "press", life=WEIBULL, after_failure="repair")
    log(client, "press", "failure", hour(100), downtime=10)
    assert age(client, "press", 150) == pytest.approx(140)


@pytest.mark.parametrize(("restoration", "expected"), [("replacement", 20), ("repair", 120)])
def test_an_open_failure_stands_until_it_is_put_right(client, restoration, expected):
    define(client, "fan", life=WEIBULL)
    log(client, "fan", "failure", hour(100), open=True)
    log(client, "fan", restoration, hour(300))
    down = ask(client, "fan", "health", 299)
    assert (down["status"], down["failure_probability"], down["remaining_life"]["p95"]) == ("failed", 1, 0)
    assert age(client, "fan", 320) == pytest.approx(expected)


def test_a_replacement_logged_with_its_failure_is_not_a_second_life(client):
    define(client, "fan", life={"model": "exponential"})
    for hours in (100, 300, 600):
        log(client, "fan", "failure", hour(hours))
        log(client, "fan", "replacement", hour(hours))
    (evidence,) = ask(client, "fan", "health", 700)["evidence"]
    assert (evidence["failures"], evidence["lives"]) == (3, 4)
    assert evidence["parameters"][0]["value"] == pytest.approx(3 / 700)


def test_a_repair_of_the_parent_does_not_renew_its_parts(client):
    define(client, "line")
    define(client, "machine", parent="line")
    define(client, "fan", parent="machine", life=WEIBULL)
    log(client, "machine", "failure", hour(100))
    log(client, "line", "replacement", hour(200))
    assert age(client, "fan", 150) == pytest.approx(150)
    assert age(client, "fan", 250) == pytest.approx(50)


def test_life_starts_at_the_first_record_and_is_unknown_without_one(client):
    define(client, "fan", life=WEIBULL, installed_at=None)
    read(client, "fan", "speed", {hour(40): 1450})
    before = ask(client, "fan", "health", 30, horizon=10)
    assert (before["status"], before["age"]) == ("unknown", None)
    assert "installed_at" in before["recommendation"]["reason"]
    assert age(client, "fan", 100) == pytest.approx(60)


def test_a_failure_at_age_zero_is_named(client):
    define(client, "fan", life=WEIBULL, installed_at=None)
    log(client, "fan", "failure", hour(10))
    assert any("at age 0" in warning for warning in ask(client, "fan", "health", 50)["warnings"])


def test_a_meter_ages_the_asset_and_its_pace_sets_the_default_horizon(client):
    define(client, "fan", life=WEIBULL, clock={"meter": "run"}, signals={"run": {"unit": "run hours"}})
    read(
        client,
        "fan",
        "run",
        dict(zip(map(hour, range(0, 700, 100)), [0, 50, 0, 150, 200, 50, 100], strict=True)),
    )
    health = ask(client, "fan", "health", 600)
    assert (health["unit"], health["age"], health["horizon"]) == ("run hours", 300, pytest.approx(360))
    assert health["failure_probability"] == pytest.approx(1 - np.exp(0.3**2.5 - 0.66**2.5))


def test_a_part_can_age_by_its_machines_meter_and_events_can_read_it(client):
    define(client, "truck")
    define(client, "brake", parent="truck", life=WEIBULL, clock={"meter": "truck/km"})
    read(client, "truck", "km", {hour(0): 50_000, hour(100): 50_900})
    log(client, "brake", "replacement", hour(50), usage=50_700)
    assert age(client, "brake", 100) == pytest.approx(200)


def test_a_meter_that_was_never_read_or_went_quiet_is_never_ok(client):
    define(client, "fan", life=WEIBULL, clock={"meter": "run"})
    assert "never been read" in ask(client, "fan", "health", 10)["recommendation"]["reason"]
    read(client, "fan", "run", {hour(hours): hours / 10 for hours in range(20, 30)})
    assert ask(client, "fan", "health", 30)["status"] == "ok"
    quiet = ask(client, "fan", "health", 60)
    assert (quiet["status"], quiet["silent"]) == ("unknown", True)


@pytest.mark.parametrize(("value", "expected"), [(0.1, 0.1), (4.0, 0.0)])
def test_a_reading_at_the_moment_of_a_replacement_goes_to_the_unit_that_it_resembles(client, value, expected):
    define(client, "pump", **WEARING)
    read(client, "pump", "clearance", {hour(400): 1.7, hour(900): 3.8, hour(950): value})
    log(client, "pump", "replacement", hour(950))
    assert ask(client, "pump", "thresholds", 950)["thresholds"][0]["current"] == pytest.approx(
        expected, abs=1e-6
    )


def test_a_retired_part_leaves_its_parent(client):
    define(client, "line")
    define(client, "old", parent="line", life=WEIBULL, retired_at=hour(100))
    define(client, "new", parent="line", life=WEIBULL, installed_at=hour(100))
    assert ask(client, "old", "health", 200)["retired"]
    for hours, child in ((50, "old"), (200, "new")):
        assert [row["asset"] for row in ask(client, "line", "reliability", hours)["children"]] == [child]


LIVES = [900, 1100, 1050, 800, 1200, 950]


@pytest.mark.parametrize("style", ["runs on", "restarts", "zero on the replacement"])
@pytest.mark.parametrize("installed", [hour(0), None])
def test_usage_noted_only_on_events_gives_each_life(client, style, installed):
    define(client, "fan", life={"model": "exponential"}, clock={"meter": "run"}, installed_at=installed)
    if not installed:
        log(client, "fan", "replacement", hour(0), usage=0)
    for life, total in zip(LIVES, np.cumsum(LIVES).tolist(), strict=True):
        log(client, "fan", "failure", hour(2 * total), usage=total if style == "runs on" else life)
        if style == "zero on the replacement":
            log(client, "fan", "replacement", hour(2 * total), usage=0)
    (evidence,) = ask(client, "fan", "health", 2 * sum(LIVES))["evidence"]
    assert evidence["parameters"][0]["value"] == pytest.approx(len(LIVES) / sum(LIVES))


def test_usage_noted_long_ago_is_not_ok(client):
    define(client, "fan", life=WEIBULL | {"scale": 1e5}, clock={"meter": "run"})
    log(client, "fan", "repair", hour(200), usage=100)
    assert [ask(client, "fan", "health", hours)["status"] for hours in (210, 8000)] == ["ok", "unknown"]


def test_a_due_date_does_not_slip_while_the_meter_goes_unread(client):
    costs = {"preventive": 1, "corrective": 5}
    define(client, "fan", life=WEIBULL | {"scale": 4000}, costs=costs, clock={"meter": "run"})
    read(client, "fan", "run", {hour(720 * month): 360 * month for month in range(4)})
    fresh, later = (ask(client, "fan", "health", hours) for hours in (2160, 3500))
    assert later["recommendation"]["due_at"] == fresh["recommendation"]["due_at"]
    assert (fresh["status"], later["status"], later["age"]) == ("ok", "watch", 1080)
    assert "leave out 670 run" in later["warnings"][0]


def test_lives_that_ended_after_the_meters_last_reading_are_not_cut_short(client):
    define(client, "fan", life={"model": "exponential"}, clock={"meter": "run"})
    read(client, "fan", "run", {hour(0): 0, hour(100): 50})
    for hours in (500, 900, 1500):
        log(client, "fan", "failure", hour(hours))
    health = ask(client, "fan", "health", 1500)
    assert health["evidence"][0]["parameters"][0]["value"] == pytest.approx(3 / 750)
    assert "estimated" in health["warnings"][0]


def test_a_new_part_on_an_old_machine_does_not_take_its_whole_meter(client):
    define(client, "truck", clock={"meter": "km"}, installed_at=hour(-9900))
    define(client, "brake", parent="truck", life=WEIBULL, clock={"meter": "truck/km"})
    log(client, "truck", "repair", hour(100), usage=50_000)
    assert age(client, "brake", 100) == pytest.approx(500)
    define(client, "truck", clock={"meter": "km"}, installed_at=None)
    assert age(client, "brake", 100) is None


def test_a_meter_on_an_undefined_asset_is_a_conflict(client):
    define(client, "brake", life=WEIBULL, clock={"meter": "truck/km"})
    response = client.get("/v1/assets/brake/health")
    assert (response.status_code, response.json()["missing"]) == (409, ["truck"])


@pytest.mark.parametrize(("restoration", "expected"), [("replacement", 50), ("repair", 150)])
def test_work_logged_with_its_failure_takes_the_downtime(client, restoration, expected):
    define(client, "fan", life=WEIBULL)
    log(client, "fan", "failure", hour(100), downtime=50)
    log(client, "fan", restoration, hour(100))
    assert ask(client, "fan", "health", 120)["status"] == "failed"
    assert age(client, "fan", 200) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("installed", "kinds", "named"),
    [
        (None, ["repair"], "counts from its first record"),
        (hour(0), ["overhaul"], "takes nothing off its age"),
        (hour(0), ["failure", "failure"], "Not counted: 1 failure"),
    ],
)
def test_what_the_age_assumes_or_sets_aside_is_named(client, installed, kinds, named):
    define(client, "fan", life=WEIBULL, installed_at=installed)
    for number, kind in enumerate(kinds):
        log(client, "fan", kind, hour(100), id=str(number))
    assert any(named in warning for warning in ask(client, "fan", "health", 110)["warnings"])


def test_ended_at_gives_downtime_in_calendar_time_and_a_resend_is_a_duplicate(client):
    define(client, "fan", life=WEIBULL, clock={"unit": "day"})
    log(client, "fan", "failure", hour(24), ended_at=hour(36))
    assert ask(client, "fan", "health", 30)["status"] == "failed"
    assert age(client, "fan", 60) == pytest.approx(1)
    again = {"asset": "fan", "kind": "failure", "time": hour(24), "ended_at": hour(36)}
    assert client.post("/v1/events", json=[again]).json()["duplicates"] == 1
    assert "before `time`" in client.post("/v1/events", json=[again | {"ended_at": hour(1)}]).text


@pytest.mark.parametrize("first", [150_100, 15_010, 140_100, 750_100])
def test_a_typo_in_the_first_reading_changes_neither_age_nor_risk(client, first):
    life = {"model": "weibull", "shape": 3, "scale": 300_000}
    define(client, "truck", installed_at=hour(-26_000), clock={"meter": "km"}, life=life)
    read(
        client,
        "truck",
        "km",
        {hour(168 * week): km for week, km in enumerate([first, 151_000, 152_200, 153_100])},
    )
    health = ask(client, "truck", "health", 504)
    assert health["age"] == pytest.approx(153_100)
    assert health["failure_probability"] == pytest.approx(0.011, abs=0.002)


DAILY_HOURS = {hour(24 * day): hours for day, hours in enumerate([20, 18, 22, 19, 21, 20, 20, 17], start=1)}


def test_hours_logged_per_day_give_no_age_until_they_are_called_increments(client):
    define(client, "fan", clock={"meter": "hours"}, life=WEIBULL)
    read(client, "fan", "hours", DAILY_HOURS)
    health = ask(client, "fan", "health", 192)
    assert (health["status"], "clock.increments" in health["missing"][0]) == ("unknown", True)
    define(client, "fan", clock={"meter": "hours", "increments": True}, life=WEIBULL)
    define(client, "belt", parent="fan", clock={"meter": "fan/hours"}, life=WEIBULL)
    log(client, "belt", "replacement", hour(96))
    assert [age(client, id, 192) for id in ("fan", "belt")] == pytest.approx([157, 78])


def test_increments_are_all_added_up_and_the_time_before_them_is_estimated(client):
    define(
        client, "fan", installed_at=hour(-1000), clock={"meter": "hours", "increments": True}, life=WEIBULL
    )
    read(client, "fan", "hours", {hour(at): 0.25 + at % 2 / 2 for at in range(1, 2001)})
    health = ask(client, "fan", "health", 2000)
    assert (health["age"], "estimated" in health["warnings"][0]) == (pytest.approx(1500), True)


def test_a_unit_retired_by_its_failure_has_no_successor_and_takes_its_parts_along(client):
    define(client, "drive", type="drive", after_failure="retirement", life={"model": "exponential"})
    define(client, "motor", parent="drive", life=WEIBULL)
    define(client, "spare", type="drive", installed_at=hour(900), life={"model": "exponential"})
    for kind in ("failure", "replacement"):
        log(client, "drive", kind, hour(400), downtime=5)
    assert [ask(client, id, "health", 900)["retired"] for id in ("drive", "motor")] == [True, True]
    assert ask(client, "spare", "health", 900)["evidence"][0]["parameters"][0]["value"] == pytest.approx(
        1 / 400
    )


ADDED_UP = {"clock": {"meter": "hours", "increments": True}, "life": {"shape": 4, "scale": 4000}}


def daily(client, hours_by_day, **fields):
    rows = [
        {"asset": "fan", "signal": "hours", "time": hour(24 * day), "value": hours, **fields}
        for day, hours in hours_by_day.items()
    ]
    assert not ok(client.post("/v1/readings", json=rows))["rejected"]


@pytest.mark.parametrize(
    ("sent", "quality", "expected", "told"),
    [
        ({}, "good", 1120, "sent nothing from 9 February 2026 to 20 June 2026"),
        (dict.fromkeys(range(40, 170), 99), "bad", 3200, "130 meter readings of bad quality"),
        (dict.fromkeys(range(40, 170), 0), "bad", 1120, "sent nothing"),
        (dict.fromkeys(range(40, 170, 7), 0), "good", 1120, None),
        ({169: 2080}, "good", 3200, None),
    ],
)
def test_increments_that_are_bad_or_long_missing_are_not_silently_none(client, sent, quality, expected, told):
    define(client, "fan", **ADDED_UP)
    daily(client, {day: 16 for day in range(1, 201) if not 40 <= day < 170})
    if sent:
        daily(client, sent, quality=quality)
    health = ask(client, "fan", "health", 4800)
    assert health["age"] == pytest.approx(expected)
    assert [told in warning for warning in health["warnings"]] == [True] * bool(told)


def test_a_machine_that_sends_nothing_on_weekends_and_holidays_gets_no_warning(client):
    define(client, "fan", **ADDED_UP)
    worked = [day for day in range(1, 201) if day % 7 < 5 and not 100 <= day < 122]
    daily(client, dict.fromkeys(worked, 8))
    health = ask(client, "fan", "health", 4800)
    assert (health["status"], health["age"], health["warnings"]) == ("ok", 8 * len(worked), [])


@pytest.mark.parametrize(("usage", "expected"), [(760, 800), (2, 802)])
def test_a_running_total_on_an_event_is_not_added_to_increments(client, usage, expected):
    define(client, "fan", **ADDED_UP)
    daily(client, dict.fromkeys(range(1, 201), 4))
    log(client, "fan", "inspection", hour(190 * 24 + 12), usage=usage)
    assert age(client, "fan", 4800) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hours", "pace"),
    [
        pytest.param([24] * 85 + [0] * 112 + [24] * 3, 24, id="back after its season"),
        pytest.param([24] * 85 + [0] * 60 + [24], 24, id="the first day back"),
        pytest.param([24] * 85 + [0] * 60 + [4], (29 * 24 + 4) / 90, id="a test run out of season"),
        pytest.param(([0] * 44 + [12]) * 7, 24 / 90, id="a standby"),
        pytest.param([4] * 100 + [24] * 14, 16, id="more shifts"),
        pytest.param([4] * 100 + [24] * 6, (84 * 4 + 6 * 24) / 90, id="one busy week"),
    ],
)
def test_the_pace_follows_a_machine_that_is_back_at_work(client, hours, pace):
    define(client, "fan", life=WEIBULL, clock={"meter": "hours"})
    daily(client, dict(enumerate(np.cumsum([0, *hours]).tolist())))
    assert ask(client, "fan", "health", 24 * len(hours))["horizon"] == pytest.approx(30 * pace)


@pytest.mark.parametrize(
    ("failure", "repaired", "told"), [({}, 103, True), ({}, 300, False), ({"open": True}, 103, False)]
)
def test_a_repair_soon_after_a_failure_puts_the_renewal_in_doubt(client, failure, repaired, told):
    define(client, "fan", life=WEIBULL)
    log(client, "fan", "failure", hour(100), **failure)
    log(client, "fan", "repair", hour(repaired))
    assert ("counts as new" in str(ask(client, "fan", "health", 400)["warnings"])) == told


def test_a_parent_is_told_of_an_open_failure_that_retired_a_part_until_it_has_a_successor(client):
    define(client, "line")
    for id, installed in ("drive", 0), ("other", 0), ("successor", 200):
        define(
            client, id, parent="line", life=WEIBULL, after_failure="retirement", installed_at=hour(installed)
        )
    log(client, "drive", "failure", hour(100), open=True)
    told = [
        "drive has an open" in str(ask(client, "line", "health", at)["warnings"]) for at in (50, 150, 250)
    ]
    assert told == [False, True, False]
