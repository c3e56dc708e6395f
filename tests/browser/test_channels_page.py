import pytest
import trustme
from playwright.sync_api import expect

from tests.browser.using import card, enter, press
from tests.support.plant import ok
from tests.support.receiver import mail_server
from tests.support.service import running

pytestmark = pytest.mark.slow

AUTHORITY = trustme.CA()
PASSWORD = "p@ss w/rd&?;%41+"


@pytest.fixture
def client(database_url, monkeypatch):
    with AUTHORITY.cert_pem.tempfile() as bundle:
        monkeypatch.setenv("SSL_CERT_FILE", bundle)
        with running(database_url, worker=True, webhook_hosts="127.0.0.1") as service:
            yield service.client


def test_an_admin_sets_up_mail_tests_it_and_deletes_it(page, client):
    with mail_server(AUTHORITY, PASSWORD) as mailbox:
        page.goto("/#/channels")
        press(page, "Add a channel")
        server = {"Mail server": "127.0.0.1", "Port": mailbox.port, "User": "wearcast", "Password": PASSWORD}
        people = {"From": "wearcast@plant.example", "To": "ana@plant.example, ben@plant.example"}
        enter(page, {"Name": "Planners", "Time zone": "Europe/Berlin", **server, **people})
        press(page, "Save")
        press(page, "Test Planners")
        expect(card(page, "Channels")).to_contain_text("The test message to Planners was delivered.")
    assert sorted(to for recipients, _, _ in mailbox for to in recipients) == people["To"].split(", ")
    assert mailbox[0][1] == "Wearcast (test): no work is known to be due"
    (channel,) = ok(client.get("/v1/channels"))["items"]
    assert channel["digest"] == {
        "every": "week",
        "day": "monday",
        "at": "06:00:00",
        "timezone": "Europe/Berlin",
    }
    press(page, "Delete Planners")
    press(page.get_by_role("dialog"), "Delete")
    expect(card(page, "Channels")).to_contain_text("Nobody is told yet.")
