"""The worker and webhooks, as real processes."""

import psycopg
import pytest
from standardwebhooks import Webhook

from tests.support.plant import WEARING, WEIBULL, define, hours_ago, log, ok, read
from tests.support.receiver import receiving
from tests.support.service import Process, running, wait_for

WITH_WEBHOOKS = {"worker": True, "webhook_hosts": "127.0.0.1"}


def deliveries(client, webhook):
    return ok(client.get(f"/v1/webhooks/{webhook['id']}/deliveries"))["items"]


@pytest.mark.slow
def test_alerts_reach_a_receiver_signed_and_in_order_through_refusals_and_a_crash(database_url):
    with receiving() as receiver:
        receiver.status = 307
        with running(database_url, **WITH_WEBHOOKS) as service:
            client = service.client
            webhook = ok(client.post("/v1/webhooks", json={"url": receiver.url}))
            define(client, "pump", installed_at=hours_ago(900), **WEARING)
            read(client, "pump", "clearance", {hours_ago(1): 3.9})
            wait_for(lambda: any(each["attempts"] for each in deliveries(client, webhook)), "a first attempt")
            log(client, "pump", "replacement", hours_ago(0))
            wait_for(lambda: len(deliveries(client, webhook)) == 2, "the alert to close")
            service.kill()
        receiver.status = 200
        with running(database_url, **WITH_WEBHOOKS) as service:
            wait_for(
                lambda: {each["state"] for each in deliveries(service.client, webhook)} == {"delivered"},
                "delivery",
            )
            attempts = deliveries(service.client, webhook)[-1]["attempts"]

    assert [message["type"] for message in receiver.taken()] == ["alert.opened", "alert.closed"]
    assert (attempts[0]["http_status"], attempts[-1]["http_status"]) == (307, 200)
    for path, headers, body, _ in receiver.requests:
        assert path == "/hook"
        assert Webhook(webhook["secret"]).verify(body, headers)["data"]["asset"] == "pump"


@pytest.mark.slow
def test_data_that_stops_opens_an_alert_as_time_passes_and_closes_it_when_it_resumes(database_url):
    with running(database_url, worker=True) as service:
        client = service.client

        def closures():
            return [
                (alert["status"], alert["closed_because"])
                for alert in ok(client.get("/v1/alerts?state=all"))["items"]
            ]

        def define_pump(id, seconds):
            signal = WEARING["signals"]["clearance"] | {"stale_after": seconds / 3600}
            define(client, id, installed_at=hours_ago(10), horizon=10, signals={"clearance": signal})

        define(client, "first")
        wait_for(lambda: not ok(client.get("/v1/fleet/summary"))["pending"], "the worker to start")
        define_pump("pump", 8)
        read(client, "pump", "clearance", {hours_ago(0): 0.1})
        wait_for(lambda: closures() == [("silent", None)], "silence to be noticed")
        read(client, "pump", "clearance", {hours_ago(0): 0.1})
        wait_for(lambda: ("silent", "recovered") in closures(), "the alert to close")


@pytest.mark.slow
def test_an_age_threshold_is_noticed_when_it_passes_with_or_without_a_lead_time(database_url):
    best_age, second = 493.04696, 1 / 3600
    with running(database_url, worker=True) as service:
        client = service.client
        define(client, "first")
        wait_for(lambda: ok(client.get("/v1/fleet/summary"))["pending"] == 0, "the worker")
        # Due dates are rounded to the second, so spread the fans over one.
        fans = [
            {
                "id": f"fan-{index}",
                "installed_at": hours_ago(best_age - (4 + index / 6) * second),
                "life": WEIBULL,
                "costs": {"preventive": 1, "corrective": 5, "lead_time": 24 * (index % 2)},
            }
            for index in range(6)
        ]
        ok(client.post("/v1/assets", json=fans))
        wait_for(lambda: len(ok(client.get("/v1/alerts"))["items"]) == len(fans), "an alert on every fan")


@pytest.mark.parametrize("url", ["http://127.0.0.1:9/hook", "ftp://127.0.0.1/hook", "not a url"])
def test_a_webhook_is_refused_unless_the_operator_lists_its_host(client, url):
    response = client.post("/v1/webhooks", json={"url": url})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/url")


def test_a_webhook_can_be_tried_told_to_stop_and_deleted_and_never_shows_its_secret_again(database_url):
    with receiving() as receiver, running(database_url, **WITH_WEBHOOKS) as service:
        client = service.client
        webhook = ok(client.post("/v1/webhooks", json={"url": receiver.url}))
        path = f"/v1/webhooks/{webhook['id']}"
        assert webhook.pop("secret") not in client.get("/v1/changes").text
        assert [ok(client.get(path))] == ok(client.get("/v1/webhooks"))["items"] == [webhook]
        for receiver.status, state in ((200, "delivered"), (410, "failed")):
            ok(client.post(f"{path}/test"))
            wait_for(lambda state=state: deliveries(client, webhook)[0]["state"] == state, state)
        assert [message["type"] for message in receiver.taken()] == ["webhook.test"]
        assert client.delete(path).status_code == 204
        assert client.get(f"{path}/deliveries").status_code == 404


SET_BACK = """
import os, sys, time
true_time, flag = time.time, sys.argv.pop()
time.time = lambda: true_time() + (0 if os.path.exists(flag) else 3600)
"""


@pytest.mark.slow
def test_alerts_go_on_when_the_clock_is_set_back_and_a_worker_that_stops_shows(database_url, tmp_path):
    def run(statement):
        with psycopg.connect(database_url) as connection:
            connection.execute(statement)

    def signs():
        running = ok(client.get("/v1/fleet/summary"))["worker_running"]
        assert f"wearcast_worker_running {running:.1f}" in client.get("/metrics").text
        return running, client.get("/workerz").status_code, ok(client.get("/readyz")).get("worker")

    with running(database_url) as service:
        client, flag = service.client, tmp_path / "set-back"
        assert signs() == (False, 503, None)
        define(client, "pump", installed_at=hours_ago(900), **WEARING)
        with Process(
            "worker",
            flag,
            database_url=database_url,
            prelude=SET_BACK,
            log_level="debug",
        ) as worker:
            wait_for(lambda: not ok(client.get("/v1/fleet/summary"))["pending"], "the first assessment")
            flag.touch()
            times = ("marked_at", "assessed_at", "not_before", "next_at", "kept_at")
            run("UPDATE asset_states SET " + ", ".join(f"{name} = {name} + '1 hour'" for name in times))
            read(client, "pump", "clearance", {hours_ago(1): 3.9})
            wait_for(lambda: ok(client.get("/v1/alerts"))["items"], "the alert")
            assert signs() == (True, 200, None)
            assert "DEBUG wearcast.fleet: Assessed" in worker.log()
        run("UPDATE worker_pulse SET at = at - interval '61 s'")
        assert signs() == (False, 503, "stalled")
