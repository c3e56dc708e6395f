from contextlib import contextmanager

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


def test_a_page_left_loading_asks_nothing_with_the_next_key(page, locked, refusals):
    refusals.add(401)
    _, secrets = locked
    visit(page, "pump")
    with held(page, "**/v1/assets/pump?resolved=true", lambda: sign_in(page, secrets[Role.READ])) as asked:
        press(page, "Sign out")
        sign_in(page, secrets[Role.INGEST])
        expect(page.get_by_role("heading", level=1)).to_have_text("Send data")
    assert asked == []


def test_a_late_refusal_of_the_last_key_does_not_sign_the_next_one_out(page, locked, refusals):
    refusals.add(401)
    _, secrets = locked
    visit(page, "pump")
    with held(
        page, "**/v1/assets/pump?resolved=true", lambda: sign_in(page, secrets[Role.READ]), "Bearer old"
    ):
        press(page, "Sign out")
        sign_in(page, secrets[Role.INGEST])
        expect(page.get_by_role("heading", level=1)).to_have_text("Send data")
    assert page.get_by_role("heading", level=1).inner_text() == "Send data"


@contextmanager
def held(page, pattern, cause, authorization=None):
    """Keep the request that `cause` leads to from the service until the block ends.

    Gives the list of the API's addresses that the page asks for on getting its answer.
    """
    routes, asked = [], []
    page.route(pattern, lambda route: routes.append(route), times=1)
    cause()
    wait_for(lambda: page.evaluate("true") and routes, "the request")
    yield asked
    page.on("request", lambda request: "/v1/" in request.url and asked.append(request.url))
    (route,) = routes
    with page.expect_request_finished(lambda request: request == route.request):
        route.continue_(headers=authorization and route.request.headers | {"authorization": authorization})
    page.evaluate("fetch('healthz').then(response => response.text())")  # by now the page has had its turn


def sign_in(page, key):
    enter(page, {"API key": key})
    press(page, "Continue")
