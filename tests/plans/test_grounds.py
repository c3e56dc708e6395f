"""No plan is confident where health is not."""

import numpy as np
import pytest

from tests.support.plant import WEARING, WEIBULL, ask, define, hour, ok, read


def stop(client, **question):
    question = {"as_of": hour(100), "horizon": 100, "target": 0.9} | question
    return client.post("/v1/assets/line/plans/selective", json=question)


def send_history(client, kind, value):
    rate = value if kind == "faster" else 0.0004
    read(client, "pump", "clearance", {hour(at): rate * at + 0.01 * (at % 3) for at in range(5, 100, 5)})
    if kind == "event":
        row = {"asset": "pump", "kind": "failure", "time": hour(99), "open": True, "cost": -5}
        assert client.post("/v1/events", json=[row]).status_code == 422
    elif kind != "faster":
        row = {"asset": "pump", "signal": "clearance", "time": hour(100), "value": value, "quality": kind}
        ok(client.post("/v1/readings", json=[row]))


@pytest.mark.parametrize(
    ("kind", "value", "status"),
    [
        ("good", 6, "act"),
        ("bad", 4.4, "unknown"),
        ("event", None, "unknown"),
        ("faster", 0.01, "unknown"),
        ("bad", 0.4, "ok"),
    ],
)
def test_what_health_wants_checked_is_named_by_every_plan(client, kind, value, status):
    signal = WEARING["signals"]["clearance"]
    wear = {"model": "wiener", "drift": 0.0004, "diffusion": 0.005}
    define(client, "line")
    define(
        client,
        "pump",
        parent="line",
        type="pump",
        **WEARING | {"signals": {"clearance": signal | {"wear": wear}}},
    )
    send_history(client, kind, value)
    health = ask(client, "pump", "health", 100)
    assert health["status"] == status
    reason = health["recommendation"]["reason"]
    missing = [] if status == "ok" else [{"asset": "pump", "lacks": reason}]
    question = {"as_of": hour(100), "windows": [{"id": "a", "at": hour(200)}]}
    assert ok(client.post("/v1/plans/schedule", json=question))["missing"] == missing
    assert ok(client.get("/v1/spares", params={"as_of": hour(100)}))["missing"] == missing
    response = stop(client)
    assert response.status_code == (409 if missing else 200)
    if missing:
        assert (response.json()["missing"], reason in response.json()["detail"]) == (["pump"], True)
        for way_on in ("pin", "assume_sound"):
            assert f"pump: {reason}" in ok(stop(client, **{way_on: ["pump"]}))["warnings"]


def test_an_assembly_whose_own_age_is_not_known_is_not_taken_as_sound_unasked(client):
    define(client, "line", life=WEIBULL, installed_at=hour(-9000), records_until=hour(-8000))
    define(client, "fan", parent="line", life=WEIBULL, costs={"preventive": 1}, records_until=hour(999))
    assert stop(client).json()["missing"] == ["line"]
    assert "leaves out the assembly's own failures" in ok(stop(client, assume_sound=["line"]))["reason"]


def test_a_part_that_stays_in_has_run_since_its_meter_was_read(client):
    define(client, "line")
    define(client, "fan", parent="line", life=WEIBULL, costs={"preventive": 1}, clock={"meter": "turns"})
    read(client, "fan", "turns", {hour(0): 0, hour(30): 90, hour(60): 180})
    kept, new = (ok(stop(client, replace=group))["reliability"] for group in ([], ["fan"]))
    assert (kept, new) == pytest.approx(np.exp([0.3**2.5 - 0.6**2.5, -(0.3**2.5)]))


def test_a_unit_is_known_to_have_lasted_the_usage_that_its_meter_has_not_shown_yet(client):
    define(client, "hoist", type="hoist", life=WEIBULL, clock={"meter": "lifts"})
    read(client, "hoist", "lifts", {hour(0): 0, hour(400): 400, hour(800): 800})
    risk = 1 - np.exp(1.1**2.5 - 1.124**2.5)
    (spare,) = ok(client.get("/v1/spares", params={"as_of": hour(1100), "days": 1}))["items"]
    assert spare["expected_failures"] == pytest.approx(risk, abs=0.015)
    ok(client.patch("/v1/assets/hoist", json={"costs": {"preventive": 1, "corrective": 5}}))
    question = {"as_of": hour(1100), "windows": [{"id": "next", "at": hour(1124)}]}
    (job,) = ok(client.post("/v1/plans/schedule", json=question))["jobs"]
    assert job["failure_probability"] == pytest.approx(risk, rel=1e-3)
