"""Webhooks and channels, through a real worker, to receivers and a mail server on loopback."""

import json
from datetime import UTC, datetime
from urllib.parse import quote

import psycopg
import pytest
import trustme

from app.notices import wording
from app.schemas.answers.channels import DigestTimes
from app.worker.signed_posts import pause
from tests.support.plant import WEARING, define, hours_ago, ok
from tests.support.receiver import mail_server, receiving
from tests.support.service import new_database, running, wait_for

PASSWORD = "s3cret &pass/w@rd%41"
SIGNATURE = "Sig-0f-the_workflow"


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def plant(postgres_url, authority):
    """A service with a worker, on a system that trusts the plant's own authority."""
    with (
        pytest.MonkeyPatch.context() as patch,
        authority.cert_pem.tempfile() as bundle,
        new_database(postgres_url) as url,
    ):
        patch.setenv("SSL_CERT_FILE", bundle)
        patch.delenv("REQUESTS_CA_BUNDLE", raising=False)
        with running(
            url, worker=True, webhook_hosts="127.0.0.1", log_level="debug", access_log=True
        ) as service:
            yield service
            assert not any(secret in service.log() for secret in ("s3cret", SIGNATURE, "Traceback"))


@pytest.fixture
def client(plant):
    yield plant.client
    for kind in ("channels", "webhooks"):
        for receiver in ok(plant.client.get(f"/v1/{kind}"))["items"]:
            plant.client.delete(f"/v1/{kind}/{receiver['id']}")


def add(client, kind, **fields):
    return f"/v1/{kind}/{ok(client.post(f'/v1/{kind}', json=fields))['id']}"


def deliveries(client, path):
    return ok(client.get(f"{path}/deliveries"))["items"]


def tried(client, path):
    """The error of a test message's first attempt."""
    ok(client.post(f"{path}/test"))
    return wait_for(lambda: deliveries(client, path)[0]["attempts"], "an attempt")[0]["error"]


def wear_out(client, *ids):
    for id in ids:
        define(client, id, installed_at=hours_ago(900), **WEARING)
    rows = [{"asset": id, "signal": "clearance", "time": hours_ago(1), "value": 3.9} for id in ids]
    ok(client.post("/v1/readings", json=rows))


def mail_address(port, password=PASSWORD):
    server = f"wearcast:{quote(password, safe='')}@127.0.0.1:{port}"
    return f"mailtos://{server}?from=wearcast@plant.example&to=ana@plant.example"


@pytest.mark.slow
def test_alerts_that_come_together_make_one_mail_and_one_card_and_the_digest_comes_when_due(
    plant, client, authority
):
    with mail_server(authority, PASSWORD) as mailbox, receiving(authority) as teams:
        mail = add(
            client, "channels", name="Planners", address=mail_address(mailbox.port), digest={"every": "day"}
        )
        add(
            client,
            "channels",
            name="Shift",
            address=f"workflows://127.0.0.1:{teams.server_port}/flow1/{SIGNATURE}",
        )
        define(client, "gearbox")
        wear_out(client, "pump-1", "pump-2", "pump-3")
        wait_for(
            lambda: [each["state"] for each in deliveries(client, mail)] == ["delivered"] * 3, "the mail"
        )
        ((recipients, subject, text),) = mailbox
        assert (recipients, subject) == (["ana@plant.example"], "Wearcast: news of pump-1, pump-2 and pump-3")
        assert text.count("needs work") == text.count("3.9 mm") == 3
        ((path, _, card, _),) = wait_for(lambda: teams.requests, "the card")
        assert SIGNATURE in path
        assert "pump-3 needs work" in json.dumps(json.loads(card)["attachments"][0]["content"])

        with psycopg.connect(plant.database_url) as connection:
            connection.execute("UPDATE webhooks SET digest_at = digest_at - interval '3 days'")
        wait_for(lambda: len(mailbox) == 2, "the digest")
        assert mailbox[1][1].startswith("Wearcast: 3 jobs are due")
        assert "1 of 4 assets cannot be judged" in mailbox[1][2]
        assert datetime.fromisoformat(ok(client.get(mail))["digest_at"]) > datetime.now(UTC)
    shown = [
        client.get(path).text
        for path in ("/v1/channels", f"{mail}/deliveries", "/v1/changes", "/v1/webhooks")
    ]
    assert not any(secret in text for secret in ("s3cret", SIGNATURE) for text in shown)
    assert client.get(mail.replace("channels", "webhooks")).status_code == 404


def test_a_failed_test_says_why_without_the_address(client, authority):
    with (
        mail_server(authority, "another") as mailbox,
        receiving(trustme.CA()) as stranger,
        receiving(authority) as moved,
    ):
        moved.status = 307
        for address, cause in [
            (mail_address(mailbox.port), "535. Check the user and password."),
            (f"workflows://127.0.0.1:{stranger.server_port}/flow1/{SIGNATURE}", "is not trusted"),
            (f"workflows://127.0.0.1:{moved.server_port}/flow1/{SIGNATURE}", "refused the message with 307"),
        ]:
            path = add(client, "channels", name="Try", address=address)
            assert cause in tried(client, path)
            assert deliveries(client, path)[0]["state"] == "failed"
        assert len(moved.requests) == 1


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("mailto://me:s3cret@mail.invalid?to=a@plant.example", "may not go to this mail server"),
        (
            "mailto://me:s3cret@127.0.0.1?smtp=mail.invalid&from=a@plant.example",
            "may not go to this mail server",
        ),
        ("https://hooks.slack.com/services/T1JJ3T3L2/A1BRTD4JD/s3cretkFOZOnTlevkcOSQ", "hooks.slack.com:443"),
        (
            "https://prod-1.westeurope.logic.azure.com:443/workflows/abc/triggers/manual/paths/invoke?api-version=2016-06-01&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=s3cret",
            "logic.azure.com:443",
        ),
        ("workflows://127.0.0.1/flow1/s3cret?template=card.json", "only the options"),
        ("workflows://127.0.0.1/flow1/s3cret?sv=1;%74emplate=card.json", "only the options"),
        ("json://127.0.0.1/s3cret", "Give an e-mail address"),
        ("https://127.0.0.1/s3cret", "Give an e-mail address"),
        ("s3cret@plant.example", "Give an e-mail address"),
    ],
)
def test_an_address_is_refused_unless_it_leads_to_a_listed_host_and_reads_no_file(client, address, cause):
    response = client.post("/v1/channels", json={"name": "Try", "address": address})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, "/address")
    assert cause in response.text
    assert "s3cret" not in response.text


@pytest.mark.slow
def test_a_receiver_that_hangs_holds_up_no_other(client, authority):
    ids = [f"fan-{number}" for number in range(40)]
    with receiving() as hung, receiving(authority) as healthy:
        hung.answering.clear()
        stuck = add(client, "webhooks", url=hung.url)
        add(client, "webhooks", url=healthy.url)
        wear_out(client, *ids)
        wait_for(lambda: len(healthy.taken()) == len(ids), "the healthy receiver's messages")
        # Left to themselves, the hung one's messages would take every place in the lane.
        begun = len(hung.requests)
        assert begun - sum(len(each["attempts"]) for each in deliveries(client, stuck)) <= 8


@pytest.mark.slow
def test_a_receiver_can_ask_for_a_pause_or_for_no_more_until_a_test_is_delivered(client):
    with receiving() as receiver:
        path = add(client, "webhooks", url=receiver.url)
        receiver.status, receiver.headers = 429, {"Retry-After": "4"}
        wear_out(client, "mill-1")
        (first,) = wait_for(
            lambda: [each for each in deliveries(client, path) if each["attempts"]], "an attempt"
        )
        receiver.status = 410
        wear_out(client, "mill-2")
        wait_for(lambda: [each["state"] for each in deliveries(client, path)] == ["failed"] * 2, "the 410")
        times = sorted(
            datetime.fromisoformat(one["time"])
            for each in deliveries(client, path)
            for one in each["attempts"]
        )
        assert (times[1] - datetime.fromisoformat(first["attempts"][0]["time"])).total_seconds() >= 4
        assert ok(client.get(path))["disabled_at"]

        receiver.status = 200
        wear_out(client, "mill-3")
        wait_for(lambda: ok(client.get("/v1/alerts?asset=mill-3"))["items"], "the alert")
        assert len(deliveries(client, path)) == 2
        assert tried(client, path) is None
        assert ok(client.get(path))["disabled_at"] is None
        assert [message["type"] for message in receiver.taken()] == ["webhook.test"]


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Sat, 19 Dec 2026 12:05:00 GMT", 300),
        ("9" * 30, 86_400),
        ("-5", 0),
        ("soon", 0),
        ("²", 0),
    ],
)
def test_retry_after_is_read_as_seconds_or_a_date(header, seconds):
    assert pause(header, datetime(2026, 12, 19, 12, tzinfo=UTC)) == seconds


def test_a_digest_keeps_its_hour_when_the_clocks_change():
    weekly = DigestTimes(every="week", day="monday", timezone="Europe/Berlin")
    before = weekly.next_after(datetime(2027, 3, 20, tzinfo=UTC))
    assert (before, weekly.next_after(before)) == (
        datetime(2027, 3, 22, 5, tzinfo=UTC),
        datetime(2027, 3, 29, 4, tzinfo=UTC),
    )


def test_a_long_list_of_news_is_cut_at_the_good_news():
    closed = {"type": "alert.closed", "data": {"asset": "fan", "closed_because": "recovered"}}
    failed = {"type": "alert.opened", "data": {"asset": "kiln", "status": "failed", "reason": "It is down."}}
    lines = wording.message([closed] * 40 + [failed])[1].splitlines()
    assert (lines[0], lines[-1]) == ("- kiln has failed. It is down.", "- 11 more are on the dashboard.")
