import re

import pytest
from playwright.sync_api import expect

from app.demo import loading
from tests.browser.using import card, enter, expect_drawn, figure, press, pump, ranked, visit
from tests.support.plant import hours_ago, ok, read

pytestmark = pytest.mark.slow

PICTURES = {
    "slurry-pump-1": {
        "Readings and forecast": "clearance (mm) against date",
        "Reliability": "Reliability (%) against time from now (days)",
        "Cheapest time to maintain": "Cost per day against order the work at this level (mm)",
    },
    "head-line": {"Assembly risk": "Risk (cost units) against date"},
    "gearbox": {"If it were stopped now": "Reliability (%) against time from now (hours)"},
    "machining-line": {"Mission reliability": "Mission reliability (0 to 1) against time from now (days)"},
    "camshaft-line": {"Product reliability": "Reliability (%) against time from now (hours)"},
    "riveter": {"Working hours": "Time for one unit (hours) against unit number"},
    "extraction-fan": {"Condition": "Score against date"},
    "compressor-1": {"Readings": re.compile("against date")},
}
# What a renamed or absent field of an answer looks like on the page.
NONSENSE = re.compile(r"undefined|\bnull\b|NaN|Infinity|\[object|Invalid Date")


@pytest.fixture
def demo(database):
    loading.load(database)


def test_every_method_has_its_picture_and_fits_a_phone(page, demo):
    page.set_viewport_size({"width": 390, "height": 800})
    for id, pictures in PICTURES.items():
        visit(page, id)
        if "Mission reliability" in pictures:
            page.get_by_text("The plan for a single task that starts today").click()
        for title, description in pictures.items():
            expect_drawn(card(page, title), description)
        expect(page.locator("[aria-busy]")).to_have_count(0)
        expect(page.locator("main")).not_to_contain_text(NONSENSE)
        assert page.evaluate("document.documentElement.scrollWidth") == 390, id
        if "Condition" in pictures:  # which forecasts nothing
            expect(card(page, "Backtest")).to_have_count(0)
    expect(card(page, "What the sensors say")).to_contain_text("flowfalling as failure nears")
    expect(card(page, "Data quality").get_by_role("row", name="flow")).to_contain_text("3 hours ago")
    expect(page.get_by_text("Simulated data")).to_be_visible()

    page.get_by_role("link", name="Fleet").click()
    expect(ranked(page)).to_have_count(25)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_chart_gives_its_numbers_and_the_backtest_runs_on_request(page, demo):
    visit(page, "drive-motor-2")
    reliability, backtest = card(page, "Reliability"), card(page, "Backtest")
    reliability.get_by_text("Numbers").click()
    expect(reliability.locator("tbody tr").first.get_by_role("cell")).to_have_text(["In 0 days", ">99.9%"])
    expect(backtest.get_by_role("img")).to_have_count(0)
    with page.expect_response("**/backtest?*") as asked:
        press(backtest, "Run backtest")
    answer = asked.value.json()
    expect_drawn(backtest, "Forecast (days) against real remaining life (days)")
    expect(figure(backtest, "Failures caught in time")).to_contain_text(f"{answer['failures_caught']} of ")
    expect(figure(backtest, "Typical forecast error")).to_have_text(re.compile(r"[\d.]+ days"))
    expect(backtest).to_contain_text("Replayed")


def test_plans_are_made_printed_and_logged(page, client, demo):
    visit(page, "gearbox")
    page.get_by_role("link", name="Plan a stop").click()
    enter(page, {"Reliability to reach (%)": 70})
    page.get_by_text("Parts that must or cannot be replaced").click()
    page.get_by_label("Bearing 8").select_option("pin")
    press(page, "Plan")
    parts = card(page, "Parts to replace")
    expect(parts.get_by_role("row", name="bearing-8")).to_contain_text("You asked for it")
    plan = ok(client.post("/v1/assets/gearbox/plans/selective", json={"target": 0.7, "pin": ["bearing-8"]}))
    expect(parts.locator("td small")).to_have_text(plan["replace"])
    expect(figure(page, "Cost of the stop")).to_have_text(f"{plan['cost']:.0f}")

    page.emulate_media(media="print")
    expect(page.get_by_text("Approved by")).to_be_visible()
    expect(page.locator(".tick:visible")).to_have_count(len(plan["replace"]) + len(plan["connections"]))
    expect(page.locator("button:visible, input:visible")).to_have_count(0)
    page.emulate_media(media="screen")

    press(page, "Log the stop as done")
    press(page, "Log it")
    expect(page.get_by_role("status")).to_contain_text("Logged")
    logged = ok(client.get("/v1/events", params={"kind": "replacement", "start": plan["as_of"]}))["items"]
    assert sorted(event["asset"] for event in logged) == plan["replace"]

    visit(page, "machining-line", "mission-plan")
    expect(card(page, "Overhauls").get_by_role("row").nth(1)).to_contain_text("pipe-hole")
    expect_drawn(card(page, "milling"), "Total cost against overhaul at this mission reliability")
    enter(page, {"Good pieces to make": 90_000})
    press(page, "Plan")
    expect(page.get_by_role("alert")).to_contain_text("capacity")


def test_a_spike_is_marked_as_set_aside_beside_the_limit_and_the_threshold(page, client):
    pump(client, "pump", 3.1, signals={"clearance": {"unit": "mm", "limit": 4.5}})
    steady = {hours_ago(10 * step): 3.1 - 0.0388 * step + 0.01 * (step % 3) for step in range(1, 39)}
    read(client, "pump", "clearance", steady | {hours_ago(105): 9.0})
    visit(page, "pump")
    readings = card(page, "Readings and forecast")
    readings.get_by_text("Numbers").click()
    expect(readings).to_contain_text("Limit 4.5 mm · Best threshold")
    expect(readings.get_by_role("columnheader", name="Set aside")).to_be_visible()
    expect(readings.get_by_role("cell", name="9 mm", exact=True)).to_have_count(2)
