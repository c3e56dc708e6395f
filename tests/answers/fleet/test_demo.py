import pytest

from app.demo import loading
from app.schemas.answers.health import STATUSES
from tests.support.plant import ok


@pytest.mark.slow
def test_the_demo_shows_every_status_and_every_method(client, database, assess):
    loading.load(database)
    assess()
    simulated = ok(client.get("/v1/fleet", params={"under": "simulated-plant"}))["items"]
    assert {row["status"] for row in simulated} == set(STATUSES)
    assert all("simulated" in row["name"].lower() for row in simulated)
    assert not any(
        "failed. The service's log" in row["reason"] for row in ok(client.get("/v1/fleet"))["items"]
    )
    assert ok(client.get("/v1/rejected"))["items"] == []
    kinds = {row["kind"] for row in ok(client.get("/v1/assets/simulated-plant/thresholds"))["children"]}
    assert kinds == {"wear", "age", "overhaul", "remaining_life"}
    for path in ("head-line/thresholds", "camshaft-line/product-reliability", "riveter/working-hours"):
        ok(client.get(f"/v1/assets/{path}"))
    plan = ok(client.post("/v1/assets/gearbox/plans/selective", json={"target": 0.7}))
    assert plan["replace"] == ["bearing-1", "bearing-4", "gear-3", "gear-7"]
    schedule = ok(client.post("/v1/plans/schedule", json={"under": "simulated-plant", "time_limit": 1}))
    assert {job["action"] for job in schedule["jobs"]} == {"replace", "overhaul"}
    assert schedule["setup_saved"] and any(job["part_late"] for job in schedule["jobs"])
    assert any(part["order_by"] for part in ok(client.get("/v1/spares"))["items"])
