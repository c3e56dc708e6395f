import pytest
from playwright.sync_api import expect

from app.schemas.access import Role
from app.store.admin import keys
from app.store.database import Database
from tests.browser.using import card, enter, press, pump, visit
from tests.support.service import running, wait_for

pytestmark = pytest.mark.slow

WORK = ["Import file", "Add asset", "Add reading", "Log replacement", "Log failure", "Edit", "Try"]
OFFERED = {
    Role.READ: [],
    Role.PLAN: ["Import file", "Log replacement", "Log failure", "Try"],
    Role.ADMIN: WORK,
}


@pytest.fixture
def locked(database_url):
    """A service of its own, since one that has had a key never opens again; and a key for each role."""
    with running(database_url) as service:
        pump(service.client, "pump", 3.1)
        database = Database(database_url)
        with database.transaction() as connection:
            secrets = {role: keys.create(connection, f"{role}-key", role) for role in Role}
        database.close()
        wait_for(lambda: service.client.get("/v1/access").status_code == 401, "the keys to count")
        yield service.url, secrets


@pytest.fixture
def url(locked):
    return locked[0]


def test_the_key_is_asked_for_and_each_role_is_offered_only_its_own_work(page, locked, refusals):
    refusals.add(401)
    _, secrets = locked
    visit(page, "pump")
    sign_in(page, "not-the-key")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")

    for role, offered in OFFERED.items():
        sign_in(page, secrets[role])
        expect(card(page, "Cheapest time to maintain")).to_contain_text("Run to failure")
        assert [name for name in page.get_by_role("button").all_inner_texts() if name in WORK] == offered
        page.reload()
        press(page, "Sign out")
        assert page.evaluate("sessionStorage.length + localStorage.length") == 0

    sign_in(page, secrets[Role.INGEST])
    expect(page.get_by_role("heading", level=1)).to_have_text("Send data")


def sign_in(page, key):
    enter(page, {"API key": key})
    press(page, "Continue")
