import numpy as np
import pytest

from tests.support.plant import WEARING, WEIBULL, ask, define, hour, log, read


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


def test_only_a_replacement_of_the_parent_renews_its_parts(client):
    define(client, "line")
    define(client, "machine", parent="line", after_failure="replacement")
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
