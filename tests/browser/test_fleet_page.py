import csv

import pytest
from playwright.sync_api import expect
from sqlalchemy import text

from tests.browser.using import card, enter, press, pump, ranked
from tests.support.plant import WEIBULL, define, hours_ago, ok, read
from tests.support.service import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def plant(client, assess):
    define(client, "line", name="Line 1")
    pump(client, "worn", 3.9, name="Worn pump", parent="line")
    pump(client, "fresh", 0.4, name="Fresh pump", parent="line")
    pump(client, "wearing", 3.1)
    assess()


def test_the_fleet_is_ranked_with_reasons_and_can_be_filtered_and_saved(page, plant):
    page.goto("/")
    ranking = card(page, "Ranking")
    expect(ranked(ranking)).to_have_text(["Worn pump", "wearing", "Fresh pump"])
    expect(ranking.get_by_role("row").nth(1)).to_contain_text("past the best threshold of 3.69 mm")
    expect(page.get_by_text("1 job is due now")).to_be_visible()
    expect(page.get_by_text("Simulated data")).to_be_hidden()

    watch = page.get_by_role("button", name="Watch 1")
    watch.press("Enter")
    expect(ranked(ranking)).to_have_text(["wearing"])
    expect(watch).to_be_focused()
    page.reload()
    expect(watch).to_have_attribute("aria-pressed", "true")

    enter(page, {"Search": "pump"})
    expect(ranking).to_contain_text("No asset matches")
    watch.click()
    expect(ranked(ranking)).to_have_text(["Worn pump", "Fresh pump"])
    with page.expect_download() as saved:
        press(page, "Download as CSV")
    rows = csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines())
    assert [row["asset"] for row in rows] == ["worn", "fresh"]


def test_an_alert_is_acknowledged_with_a_note(page, client, plant):
    page.goto("/")
    alerts = card(page, "Open alerts")
    press(alerts, "Acknowledge")
    enter(page, {"Note": "Work order 4711"})
    page.keyboard.press("Enter")
    expect(alerts).to_contain_text("Acknowledged by local just now: Work order 4711")
    assert [(alert["asset"], alert["note"]) for alert in ok(client.get("/v1/alerts"))["items"]] == [
        ("worn", "Work order 4711")
    ]


def test_the_page_keeps_itself_current_without_taking_the_focus(page, client, plant, assess, refusals):
    page.clock.install()
    page.goto("/")
    ranking = card(page, "Ranking")
    link = ranking.get_by_role("link", name="Fresh pump")
    link.focus()
    unchanged = []
    page.on("response", lambda response: response.status == 304 and unchanged.append(response.url))

    def in_time(condition, what):
        wait_for(lambda: page.clock.fast_forward("05:00") or condition(), what)

    in_time(lambda: any("/v1/fleet?" in url for url in unchanged), "an answer of 304")

    read(client, "fresh", "clearance", {hours_ago(0.03): 4.8, hours_ago(0.02): 4.8, hours_ago(0.01): 4.8})
    assess()
    row = ranking.get_by_role("row").filter(has=page.get_by_text("Fresh pump"))
    in_time(lambda: "Failed" in row.inner_text(), "the new status")
    expect(link).to_be_focused()

    refusals.add("net::ERR_INTERNET_DISCONNECTED")
    page.context.set_offline(True)
    outage = page.get_by_text("cannot be reached")
    in_time(outage.is_visible, "word of the outage")
    expect(link).to_be_visible()
    page.context.set_offline(False)
    in_time(outage.is_hidden, "the page to catch up")


def test_a_large_plant_is_paged_and_its_tree_opens_a_branch_at_a_time(page, client, database):
    parts = [{"id": f"part-{number:04}", "parent": "hall"} for number in range(1000)]
    ok(client.post("/v1/assets", json=[{"id": "hall"}, {"id": "yard"}, *parts]))
    with database.transaction() as connection:
        waited = "now() - interval '5 minutes'"
        connection.execute(text(f"UPDATE asset_states SET marked_at = {waited}, next_at = {waited}"))
    page.goto("/")
    expect(page.get_by_text("1,002 assets have waited up to 5 minutes")).to_contain_text("wearcast worker")

    ranking, tree = card(page, "Ranking"), card(page, "Plant")
    press(ranking, "Next")
    expect(ranked(ranking).first).to_have_text("part-0024")
    press(ranking, "Previous")
    expect(ranked(ranking).first).to_have_text("hall")

    expect(tree.get_by_role("link")).to_have_count(32)
    press(tree, "Show more")
    expect(tree.get_by_role("link")).to_have_count(62)
    press(tree, "Parts of hall")
    expect(tree.get_by_role("link")).to_have_text(["hall", "yard"])
    press(tree, "Rank only hall")
    expect(page.get_by_role("button", name="Unknown 1,001")).to_be_visible()


def test_an_old_export_is_shown_as_it_stood_on_its_last_day(page, client, assess):
    old = {
        "records_until": "2016-01-01T06:00:00Z",
        "life": WEIBULL,
        "costs": {"preventive": 1, "corrective": 5},
    }
    define(client, "belt", type="belt", installed_at="2015-12-01T06:00:00Z", **old)
    define(client, "fan", type="fan", installed_at="2015-12-31T06:00:00Z", horizon=24, **old)
    assess()
    page.goto("/")
    page.get_by_role("link", name="see the plant as it stood on 1 Jan 2016").click()
    ranking = card(page, "Ranking")
    expect(ranking.get_by_role("row").nth(1)).to_contain_text("Overduesince 21 Dec 2015")
    page.get_by_label("Type").select_option("fan")
    expect(ranked(ranking)).to_have_text(["fan"])

    ranked(ranking).click()
    expect(card(page, "Recommendation")).to_contain_text("Nothing to do yet")
    expect(page.get_by_role("button", name="Log failure")).to_have_count(0)
    page.get_by_role("link", name="Back to today").click()
    expect(card(page, "Recommendation")).to_contain_text("its log ends on 1 January 2016")
    page.get_by_label("As of").fill("2016-01-02")
    expect(card(page, "Recommendation")).to_contain_text("Nothing to do yet")
