"""Two services and two workers on one database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from tests.support.plant import WEARING, ask, define, hours_ago, ok
from tests.support.receiver import receiving
from tests.support.service import Process, Service, wait_for

PUMPS = [f"pump-{number}" for number in range(30)]
LEVELS = [3.0, 3.2, 3.4, 3.5, 3.8, 3.9, 4.0, 4.05]


@pytest.mark.slow
def test_killing_a_service_and_a_worker_under_load_loses_nothing_doubles_nothing_and_leaves_nothing_stale(
    database_url,
):
    with ExitStack() as stack:
        receiver, hosts = stack.enter_context(receiving()), {"webhook_hosts": "127.0.0.1"}
        services = [stack.enter_context(Service(database_url, **hosts)) for _ in range(2)]
        workers = [
            stack.enter_context(Process("worker", database_url=database_url, **hosts)) for _ in range(2)
        ]
        doomed, survivor = (service.ready().client for service in services)
        wait_for(lambda: all("running" in worker.log() for worker in workers), "the workers")
        webhook = ok(doomed.post("/v1/webhooks", json={"url": receiver.url}))
        # Young enough that a worker which sees one before its first reading has no cause for an alert.
        # At 900 hours it would rightly open one, and close it at that reading: two messages more.
        for id in PUMPS:
            define(doomed, id, installed_at=hours_ago(700), **WEARING)
        times = [hours_ago(len(LEVELS) - step) for step in range(len(LEVELS))]

        def send(id, step):
            row = {"asset": id, "signal": "clearance", "time": times[step], "value": LEVELS[step]}
            try:
                ok(doomed.post("/v1/readings", json=[row]))
            except httpx.TransportError:
                ok(survivor.post("/v1/readings", json=[row]))

        with ThreadPoolExecutor(4) as senders:
            for step, level in enumerate(LEVELS):
                sending = [senders.submit(send, id, step) for id in PUMPS]
                if level == 3.9:
                    wait_for(lambda: ok(survivor.get("/v1/alerts"))["items"], "the first alert")
                    services[0].kill()
                    workers[0].kill()
                for each in sending:
                    each.result()
                # The survivor has this answer cached from before the other copy took the reading.
                assert (
                    round(ask(survivor, "pump-0", "thresholds", as_of=times[-1])["evidence"][0]["readings"])
                    == step + 1
                )

        def states():
            log = ok(survivor.get(f"/v1/webhooks/{webhook['id']}/deliveries"))["items"]
            return [each["state"] for each in log]

        wait_for(lambda: not ok(survivor.get("/v1/fleet/summary"))["pending"], "the last assessment", 120)
        # A message is queued with its alert, so by now there is one for each.
        messages = ok(survivor.get(f"/v1/webhooks/{webhook['id']}/deliveries"))["items"]
        sent = [(each["event"], each["payload"]["data"]["status"]) for each in messages]
        assert sent == [("alert.opened", "act")] * len(PUMPS), [worker.log() for worker in workers]
        wait_for(lambda: set(states()) == {"delivered"}, "the last delivery", 120)
        assert len(ok(survivor.get("/v1/readings", params={"limit": 1000}))["items"]) == len(PUMPS) * len(
            LEVELS
        )
        assert sorted(
            alert["asset"] for alert in ok(survivor.get("/v1/alerts?state=all"))["items"]
        ) == sorted(PUMPS)
        # The killed worker's messages may come twice, but then under the same id and with the same body.
        posted = {(headers["webhook-id"], body) for _, headers, body, _ in receiver.requests}
        assert sorted(id for id, _ in posted) == sorted(each["message_id"] for each in messages)
        assert sorted(message["data"]["asset"] for message in receiver.taken()) == sorted(PUMPS)
        assert {row["reason"].count("4.05") for row in ok(survivor.get("/v1/fleet"))["items"]} == {1}
