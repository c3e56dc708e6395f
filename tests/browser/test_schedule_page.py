import pytest
from playwright.sync_api import expect

from tests.browser.using import card, enter, press, visit
from tests.support.plant import WEIBULL, define, hours_ago, ok

pytestmark = pytest.mark.slow


def test_a_planner_states_the_week_moves_a_job_and_accepts_it(page, client, refusals):
    define(client, "kiln", costs={"setup": 200})
    for id, age in (("roller-1", 500), ("roller-2", 380)):
        fields = {
            "life": WEIBULL,
            "costs": {"preventive": 100, "corrective": 900},
            "job": {"hours": 4, "crew": "fitters"},
        }
        define(client, id, parent="kiln", type="roller", installed_at=hours_ago(age), **fields)
    refusals.add(422)
    page.goto("/#/schedule")
    press(card(page, "When can work be done?"), "Usual week")
    enter(page, {"Hours by crew": "fitters 8"})
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("Write it as fitters: 16")
    enter(page, {"Hours by crew": "fitters: 8"})
    press(page, "Save")
    expect(card(page, "Windows")).to_contain_text("8 of 8 h")
    expect(card(page, "Jobs")).to_contain_text("the kiln stop: costs")

    press(card(page, "Windows"), "roller-2")
    page.get_by_label("Window", exact=True).select_option(index=4)
    press(page, "Pin, and see the cost")
    expect(page.get_by_text("Your moves cost")).not_to_contain_text("cost 0 ")
    press(card(page, "Windows"), "roller-2 (pinned)")
    press(page.get_by_role("dialog"), "Accept")
    expect(card(page, "Work orders")).to_contain_text("Replace roller-2")
    (order,) = ok(client.get("/v1/work-orders"))["items"]
    assert order["window"] == ok(client.post("/v1/plans/schedule"))["windows"][4]["id"]

    press(card(page, "Spares"), "Stock of roller")
    enter(page, {"On hand": 1, "Lead time (days)": 30})
    press(page, "Save")
    expect(card(page, "Spares")).to_contain_text("Now")
    visit(page, "roller-1")
    press(page, "Make a work order")
    expect(card(page, "Recommendation")).to_contain_text("is open, for")
