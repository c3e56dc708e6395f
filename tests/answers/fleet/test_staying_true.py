"""Whatever changes, the fleet and its alerts come to say what `/health` says."""

import numpy as np
import pytest

from app.answers.fleet import kept
from tests.support.plant import WEARING, WEIBULL, ask, define, hours_ago, log, ok, read
from tests.support.service import listed

COSTS = {"preventive": 1, "corrective": 6}
LIVE = "2200-01-01T00:00:00Z"
MACHINES = [f"machine-{number}" for number in range(3)]


def build(client, random):
    define(client, "site", installed_at=hours_ago(3000))
    for name in ("seal", "belt"):
        ok(client.put(f"/v1/types/{name}", json={"costs": COSTS, "horizon": 100, "records_until": LIVE}))
    for machine in MACHINES:
        define(client, machine, parent="site", installed_at=hours_ago(3000), horizon=100)
        read(client, machine, "hours", {hours_ago(3000): 0, hours_ago(50): 1500})
        for kind in ("seal", "belt"):
            clock = {"clock": {"meter": f"{machine}/hours"}} if kind == "belt" else {}
            define(
                client, f"{machine}-{kind}", parent=machine, type=kind, installed_at=hours_ago(3000), **clock
            )
            for ago in 3000 - np.cumsum(700 * random.weibull(3, 3)):
                log(client, f"{machine}-{kind}", "failure", hours_ago(ago), id=f"{machine}-{kind}-{ago:.0f}")
    define(client, "pump", parent="machine-0", installed_at=hours_ago(900), horizon=100, **WEARING)
    read(client, "pump", "clearance", {hours_ago(100): 2.9})


def changes(client, random):
    """One function for each kind of change."""

    def some(**filters):
        return random.choice([row["id"] for row in listed(client, "/v1/assets", **filters)])

    def patch(id, **fields):
        ok(client.patch(f"/v1/assets/{id}", json=fields))

    def ago():
        return hours_ago(random.uniform(1, 600))

    def forget_an_event():
        event = random.choice(listed(client, "/v1/events"))
        client.delete(f"/v1/events/{event['id']}", params={"asset": event["asset"]}).raise_for_status()

    return [
        lambda: patch(some(type="seal"), type="other"),
        lambda: patch(some(type="seal"), parent=random.choice(MACHINES)),
        lambda: client.delete(f"/v1/assets/{some(type='belt')}?with_history=true").raise_for_status(),
        lambda: log(client, random.choice(MACHINES), "replacement", ago()),
        lambda: log(client, some(type="seal"), "failure", ago(), open=True),
        lambda: log(client, some(type="belt"), "failure", ago()),
        lambda: patch(random.choice(MACHINES[1:]), retired_at=ago()),
        lambda: ok(client.patch("/v1/types/seal", json={"costs": {"corrective": random.uniform(2, 40)}})),
        lambda: read(client, random.choice(MACHINES), "hours", {hours_ago(1): 1540}),
        lambda: read(client, "pump", "clearance", {hours_ago(2): random.uniform(3.3, 4.2)}),
        lambda: define(client, "new", parent="site", type="seal", installed_at=hours_ago(2500)),
        lambda: patch("pump", life=WEIBULL),
        forget_an_event,
    ]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_after_any_change_the_fleet_and_its_alerts_equal_health(client, assess, seed):
    random = np.random.default_rng(seed)
    build(client, random)
    assess()
    every = changes(client, random)
    for index in random.permutation(len(every)):
        every[index]()
        assert ok(client.get("/v1/fleet/summary", params={"retired": True}))["pending"]
        assess()
        assert not ok(client.get("/v1/fleet/summary", params={"retired": True}))["pending"]
        alerts = {alert["asset"]: alert["present"] for alert in listed(client, "/v1/alerts")}
        for row in listed(client, "/v1/fleet", retired=True):
            health = ask(client, row["asset"], "health", as_of=row["assessed_at"])
            said = {"status": health["status"], "reason": health["recommendation"]["reason"]}
            assert {name: row[name] for name in said} == said, (index, row["asset"])
            assert (row["failure_probability"] or 0) == pytest.approx(health["failure_probability"] or 0)
            if not row["children"] and (row["asset"] in alerts or row["status"] in ("act", "failed")):
                assert {name: alerts[row["asset"]][name] for name in said} == said


def test_a_job_is_counted_and_listed_once_and_can_be_chosen_by_date(client, assess):
    define(client, "site")
    define(client, "line", parent="site")
    for id, age in (("overdue", 600), ("soon", 450), ("later", 10)):
        define(
            client,
            id,
            parent="line",
            installed_at=hours_ago(age),
            life=WEIBULL,
            horizon=100,
            costs={"preventive": 1, "corrective": 5, "lead_time": 24},
        )
    assess()
    summary = ok(client.get("/v1/fleet/summary"))
    assert [summary[name] for name in ("act", "jobs_due", "jobs_overdue", "jobs_coming")] == [3, 1, 1, 1]

    def chosen(**filters):
        return [row["asset"] for row in listed(client, "/v1/fleet", own=True, limit=2, **filters)]

    assert chosen() == ["overdue", "soon", "later"]
    assert chosen(due_by=hours_ago(-30)) == ["overdue"]
    assert chosen(order_by=hours_ago(-30)) == ["overdue", "soon"]
    assert chosen(due_from=hours_ago(-100)) == ["later"]


def test_a_log_that_runs_up_to_today_announces_its_alerts(client, assess):
    for id in ("old", "busy"):
        define(client, id, installed_at=hours_ago(2000), life=WEIBULL, costs=COSTS)
    log(client, "old", "replacement", hours_ago(900))
    log(client, "busy", "replacement", hours_ago(5))
    assess()
    assert [(alert["asset"], alert["historical"]) for alert in listed(client, "/v1/alerts")] == [
        ("old", False)
    ]


def test_an_ended_log_offers_its_last_day_and_the_fleet_can_be_seen_as_it_stood_then(client, assess):
    end = hours_ago(20_000)
    define(client, "line", installed_at=hours_ago(21_000), horizon=10)
    for id, age in (("worn", 700), ("fresh", 10)):
        define(
            client,
            id,
            parent="line",
            installed_at=hours_ago(20_000 + age),
            records_until=end,
            life=WEIBULL,
            costs=COSTS,
            horizon=10,
        )
    assess()
    summary = ok(client.get("/v1/fleet/summary"))
    assert (summary["unknown"], summary["logs_ended"], summary["ok"]) == (3, 2, 0)
    then = {"as_of": summary["records_until"]}
    rows = listed(client, "/v1/fleet", limit=2, **then)
    assert [(row["asset"], row["status"], row["pending"]) for row in rows] == [
        ("worn", "act", False),
        ("line", "act", False),
        ("fresh", "ok", False),
    ]
    assert rows[0]["reason"] == ask(client, "worn", "health", **then)["recommendation"]["reason"]
    log(client, "worn", "replacement", hours_ago(20_001))
    assert ok(client.get("/v1/fleet/summary", params=then))["ok"] == 3


def test_a_past_fleet_too_large_to_work_out_is_refused_and_a_branch_is_not(client):
    assets = [{"id": "hall"}, *({"id": f"part-{n}", "parent": "hall"} for n in range(2000)), {"id": "shed"}]
    ok(client.post("/v1/assets", json=assets))
    refused = client.get("/v1/fleet", params={"as_of": hours_ago(5), "top_level": True})
    assert (refused.status_code, "`under`" in refused.json()["detail"]) == (422, True)
    assert len(listed(client, "/v1/fleet", as_of=hours_ago(5), under="shed")) == 1


def test_a_large_parent_is_answered_from_its_assessment_only_while_nothing_bears_on_it(
    client, assess, database, monkeypatch
):
    def health():
        answer = ok(client.get("/v1/assets/plant/health"))
        (row,) = ok(client.get("/v1/fleet?search=plant"))["items"]
        return answer["status"], answer["as_of"] == row["assessed_at"]

    monkeypatch.setattr(kept, "MANY_PARTS", 3)
    for id, parent in (
        ("plant", None),
        ("line", "plant"),
        ("fan-1", "line"),
        ("fan-2", "line"),
        ("stranger", None),
    ):
        fields = {} if id in ("plant", "line") else {"life": WEIBULL, "installed_at": hours_ago(1)}
        define(client, id, parent=parent, horizon=10, **fields)
    assess()
    assert health() == ("ok", True)
    log(client, "stranger", "failure", hours_ago(0.5), open=True)
    assert health() == ("ok", True)
    log(client, "fan-2", "failure", hours_ago(0.5), open=True)
    assert kept.health(database, "plant") is None
    assess()
    assert health() == ("failed", True)
    with database.transaction() as connection:
        connection.exec_driver_sql("UPDATE asset_states SET next_at = now() WHERE asset = 'fan-1'")
    assert health() == ("failed", False)
