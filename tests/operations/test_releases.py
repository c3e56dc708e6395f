"""This version keeps the promises of every release, and opens its data."""

from pathlib import Path
from tempfile import TemporaryDirectory

import jsonschema_rs
import pytest

from tests.support.plant import WEARING, define, hours_ago, log, ok, read
from tests.support.releases import folders, promises, records
from tests.support.releases.compatibility import breaking_changes
from tests.support.releases.plant import assert_whole
from tests.support.service import Process, listed, running, wait_for, wearcast

every_release = pytest.mark.parametrize("release", records.released(), ids=lambda folder: folder.name)


@every_release
def test_routes_commands_settings_metrics_webhooks_and_migrations_keep_their_promises(client, release):
    assert breaking_changes(records.promised_by(release), promises.promises(client)) == []


@every_release
def test_a_backup_opens_whole(database_url, release):
    assert wearcast("restore", release / "backup.sql.gz", database_url=database_url).stderr == ""
    with running(database_url) as service:
        assert_whole(service.client, release)


@every_release
def test_a_data_folder_opens_whole_and_its_alert_lives_on(release):
    with TemporaryDirectory(prefix="wearcast-") as folder:  # tmp_path is too long for a socket's name
        folders.build(release, Path(folder))
        with running(data_dir=folder) as service:
            client = service.client
            assert_whole(client, release)
            (alert,) = listed(client, "/v1/alerts")
            with Process("worker", data_dir=folder) as worker:
                wait_for(lambda: not ok(client.get("/v1/fleet/summary"))["pending"], "the worker")
                assert "Traceback" not in service.log() + worker.log()
            (later,) = listed(client, "/v1/alerts", state="all")
            assert (later["id"], later["closed_at"], later["present"]["status"]) == (
                alert["id"],
                None,
                "failed",
            )


def test_every_message_to_a_webhook_is_as_the_document_says(database, assess):
    with running(database.url, webhook_hosts="127.0.0.1") as service:
        client = service.client
        document = ok(client.get("/openapi.json"))
        bodies = promises.webhooks(document)
        events = sorted(set(bodies) - {"webhook.test"})
        webhook = ok(client.post("/v1/webhooks", json={"url": f"{service.url}/unused", "events": events}))
        ok(client.post(f"/v1/webhooks/{webhook['id']}/test"))
        define(client, "pump", installed_at=hours_ago(900), **WEARING)
        read(client, "pump", "clearance", {hours_ago(3): 3.9})
        assess()
        ok(client.post(f"/v1/alerts/{listed(client, '/v1/alerts')[0]['id']}/acknowledge"))
        job = {"asset": "pump", "at": hours_ago(-5)}
        order = f"/v1/work-orders/{ok(client.post('/v1/work-orders', json=job))['id']}"
        ok(client.patch(order, json={"note": "CMMS 4711"}))
        ok(client.delete(order))
        ok(client.post("/v1/work-orders", json=job))
        for kind, fields in (("failure", {"open": True}), ("replacement", {})):
            log(client, "pump", kind, hours_ago(0), **fields)
            assess()
        sent = [each["payload"] for each in listed(client, f"/v1/webhooks/{webhook['id']}/deliveries")]
    assert {message["type"] for message in sent} == set(bodies)
    for message in sent:
        schema = bodies[message["type"]] | {"components": document["components"]}
        jsonschema_rs.validate(schema, message, validate_formats=True)
