"""A work order holds its place, closes with its work, and alerts when its date will no longer do."""

from datetime import datetime

import pytest
from icalendar import Calendar

from tests.support.plant import WEARING, WEIBULL, define, hours_ago, log, ok, read
from tests.support.service import listed, running, wearcast

JOB = {"hours": 4, "crew": "fitters"}


@pytest.fixture
def pump(client):
    define(client, "line", installed_at=hours_ago(900))
    define(
        client,
        "pump",
        name="Feed pump; north, 2",
        parent="line",
        installed_at=hours_ago(900),
        job=JOB,
        **WEARING,
    )
    read(client, "pump", "clearance", {hours_ago(10): 3.0})


def accept(client, asset="pump", **fields):
    return ok(client.post("/v1/work-orders", json={"asset": asset, **fields}))


def test_an_order_takes_the_recommendation_holds_its_place_and_closes_with_the_work(client, pump, assess):
    advice = ok(client.get("/v1/assets/pump/health"))["recommendation"]
    order = accept(client)
    assert (order["action"], order["crew"], order["at"][:13]) == ("replace", "fitters", advice["due_at"][:13])
    assert client.post("/v1/work-orders", json={"asset": "pump"}).status_code == 409

    windows = [{"id": str(at), "at": hours_ago(-at), "hours": {"fitters": 4}} for at in (60, 400)]
    ok(client.patch(f"/v1/work-orders/{order['id']}", json={"at": windows[1]["at"]}))
    define(
        client,
        "fan",
        installed_at=hours_ago(100),
        life=WEIBULL,
        costs={"preventive": 1, "corrective": 5},
        job=JOB,
    )
    plan = ok(client.post("/v1/plans/schedule", json={"windows": windows}))
    assert [(job["asset"], job["work_order"]) for job in plan["jobs"] if job["window"] == "400"] == [
        ("pump", order["id"])
    ]
    assess()
    assert [row["work_order"] for row in listed(client, "/v1/fleet", search="pump")] == [order["id"]]

    log(client, "pump", "inspection", hours_ago(0.2))
    assess()
    assert len(listed(client, "/v1/work-orders")) == 1
    log(client, "line", "replacement", done := hours_ago(0.1))
    assert not any(
        job["work_order"] for job in ok(client.post("/v1/plans/schedule", json={"windows": windows}))["jobs"]
    )
    assess()
    (closed,) = listed(client, "/v1/work-orders", state="all")
    assert (closed["state"], datetime.fromisoformat(closed["closed_at"])) == (
        "done",
        datetime.fromisoformat(done),
    )
    assert client.delete(f"/v1/work-orders/{order['id']}").status_code == 409


def test_an_order_for_lesser_work_neither_hides_a_replacement_nor_uses_a_spare(client):
    costs = {"preventive": 1, "corrective": 5}
    define(client, "fan", type="fan", installed_at=hours_ago(900), life=WEIBULL, costs=costs, job=JOB)
    windows = [{"id": str(at), "at": hours_ago(-at)} for at in (20, 700)]
    before = ok(client.get("/v1/spares?days=10"))["items"][0]["expected"]
    order = accept(client, "fan", at=windows[1]["at"], action="adjust")
    plan = ok(client.post("/v1/plans/schedule", json={"windows": windows}))
    assert [(job["action"], job["window"], job["work_order"]) for job in plan["jobs"]] == [
        ("replace", "20", None),
        ("adjust", "700", order["id"]),
    ]
    assert "does not replace it" in plan["warnings"][0]
    assert ok(client.get("/v1/spares?days=10"))["items"][0]["expected"] == pytest.approx(before, abs=0.01)


def test_an_order_to_replace_an_assembly_renews_its_parts_even_from_outside_the_branch(client):
    costs = {"preventive": 1, "corrective": 5}
    define(client, "drive", installed_at=hours_ago(400))
    define(client, "fan", type="fan", parent="drive", installed_at=hours_ago(400), life=WEIBULL, costs=costs)
    order = accept(client, "drive", at=hours_ago(-20), action="replace")
    windows = [{"id": str(at), "at": hours_ago(-at)} for at in (10, 100)]
    (job,) = ok(client.post("/v1/plans/schedule", json={"windows": windows, "under": "fan"}))["deferred"]
    assert (job["due"], f"work order {order['id']} renews it with drive" in job["reason"]) == (False, True)
    # Only failures are left: in 20 hours at an age of 400, and in a new unit's first 220.
    (item,) = ok(client.get("/v1/spares?days=10&under=fan"))["items"]
    assert item["expected"] == pytest.approx(0.42**2.5 - 0.4**2.5 + 0.22**2.5, abs=0.007)


def test_work_from_before_the_order_does_not_close_it(client, pump, assess):
    log(client, "pump", "replacement", hours_ago(20))
    accept(client, at=hours_ago(-50))
    assess()
    assert len(listed(client, "/v1/work-orders")) == 1


@pytest.mark.parametrize("action", ["repair", "replace"])
def test_an_order_for_a_failed_asset_is_closed_only_by_the_work_that_restores_it(client, assess, action):
    define(client, "pump", installed_at=hours_ago(900), after_failure="repair")
    log(client, "pump", "failure", hours_ago(24), open=True)
    accept(client, at=hours_ago(-50), action=action)
    for kind, hours in ("replacement", 120), ("overhaul", 10), ("replacement", 5):
        log(client, "pump", kind, hours_ago(hours))
        assess()
        assert listed(client, "/v1/work-orders", state="all")[0]["state"] == (
            "done" if hours == 5 else "open"
        )


def test_a_rise_in_risk_alerts_once_and_moving_the_order_settles_it(client, pump, assess):
    order = accept(client, at=hours_ago(-200))
    assess()
    assert listed(client, "/v1/alerts") == []
    read(client, "pump", "clearance", {hours_ago(2): 3.55, hours_ago(1): 3.56})
    assess()
    (alert,) = listed(client, "/v1/alerts")
    assert (alert["work_order"], "comes too late" in alert["reason"]) == (order["id"], True)
    ok(client.post(f"/v1/alerts/{alert['id']}/acknowledge"))
    read(client, "pump", "clearance", {hours_ago(0.5): 3.57})
    assess()
    assert listed(client, "/v1/alerts")[0]["acknowledged_at"]
    ok(client.patch(f"/v1/work-orders/{order['id']}", json={"at": hours_ago(-50)}))
    assess()
    assert listed(client, "/v1/work-orders")[0]["too_late"] is None


def test_orders_go_to_a_cmms_by_webhook_csv_and_calendar(database_url):
    with running(database_url, webhook_hosts="127.0.0.1") as service:
        client = service.client
        define(client, "pump", name="Feed pump; north, 2", job=JOB)
        hook = ok(
            client.post(
                "/v1/webhooks", json={"url": "http://127.0.0.1:9/", "events": ["work_order.accepted"]}
            )
        )
        order = accept(client, at="2199-01-04T06:00:00+01:00", note="Seal\nkit " + "ü" * 80)
        (message,) = listed(client, f"/v1/webhooks/{hook['id']}/deliveries")
        assert (message["event"], message["payload"]["data"]) == ("work_order.accepted", order)
        assert (
            client.get("/v1/work-orders?format=csv").text.splitlines()[1].startswith(f"{order['id']},pump,")
        )

        key = wearcast(
            "keys", "create", "calendar", "--role", "read", database_url=database_url
        ).stdout.split()[-1]
        feed = client.get("/v1/work-orders.ics", auth=("", key))
        (event,) = Calendar.from_ical(feed.content).walk("VEVENT")
        assert (event["summary"], event["dtstart"].to_ical()) == (
            "Replace Feed pump; north, 2",
            b"21990104T050000Z",
        )
        assert order["note"] in event["description"]
        assert (
            client.get("/v1/work-orders.ics", auth=("", "wrong"))
            .headers["www-authenticate"]
            .startswith("Basic")
        )
