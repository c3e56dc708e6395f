from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.using import card, choose, enter, expect_drawn, figure, press, pump, ranked, visit
from tests.support.plant import define, hours_ago, ok

pytestmark = pytest.mark.slow

AWKWARD = """<img src=x onerror=alert(1)> #1? 50% "a" 'b' &amp;"""


def test_a_newcomer_gets_from_an_empty_service_to_a_first_answer(page, refusals):
    refusals.add(422)
    page.goto("/")
    press(card(page, "1. List your machines"), "Add asset")
    enter(page, {"Id": "feed pump", "Signal": "clearance", "Unit": "mm", "Failure limit": 4.5})
    page.get_by_label("Ages by").select_option("day")
    enter(page, {"Planned work": 1200, "A failure": 9000, "Lead time (days)": 5})
    press(page.get_by_role("dialog"), "Add asset")
    advice = card(page, "Recommendation")
    expect(advice).to_contain_text("Unknown")
    expect(advice.locator("code", has_text="clearance").first).to_be_visible()

    rows = [f"{hours_ago(24 * (30 - day))},{0.1 * day + 0.02 * (day % 3):.2f}" for day in range(30)]
    press(page, "Import file")
    choose(page, "gauge.csv", "\n".join(["time,clearance", *rows]))
    expect(page.get_by_label("Asset", exact=True)).to_have_value("feed pump")
    press(page, "Read it again")
    press(page, "Import 30 records")
    press(page, "Done")
    expect(advice).to_contain_text("Plan to replace")
    expect(advice).to_contain_text("learned from 30 readings")
    expect_drawn(page, "clearance (mm) against date")


def test_an_ambiguous_file_is_asked_about_and_previewed_before_anything_is_stored(page, client, refusals):
    refusals.add(422)
    page.goto("/")
    expect(page.get_by_role("heading", name="Welcome")).to_be_visible()
    content = "asset;time;gap\nfan;01/02/2026 08:00;1,5\nfan;01/03/2026 08:00;1,75\n"
    dropped = page.evaluate_handle(
        """text => {
            const data = new DataTransfer();
            data.items.add(new File([text], "fan.csv"));
            return data;
        }""",
        content,
    )
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_label("Date order")).to_be_focused()
    dialog.get_by_label("Date order").select_option("dmy")
    expect(dialog.get_by_label("Time zone")).to_have_value("Europe/Berlin")
    press(dialog, "Read it again")
    expect(figure(dialog, "Waiting for an asset")).to_have_text("2")
    dialog.get_by_label("Create the assets").check()
    expect(figure(dialog, "New")).to_have_text("2")
    expect(dialog).to_contain_text("1 Mar")
    assert ok(client.get("/v1/assets"))["items"] == ok(client.get("/v1/parked"))["items"] == []

    press(dialog, "Import 2 records")
    press(dialog, "Done")
    expect(ranked(page)).to_have_text(["fan"])
    assert [(row["time"], row["value"]) for row in ok(client.get("/v1/readings"))["items"]] == [
        ("2026-02-01T07:00:00Z", 1.5),
        ("2026-03-01T07:00:00Z", 1.75),
    ]


def test_readings_and_events_change_the_advice_whatever_the_asset_is_called(page, client, assess):
    pump(client, AWKWARD, 3.1, name=f"<b>{AWKWARD}</b>")
    assess()
    page.clock.install(time=datetime.now(UTC) + timedelta(minutes=20))  # a plant PC whose clock is fast
    page.goto("/")
    ranked(page).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"<b>{AWKWARD}</b>")
    advice = card(page, "Recommendation")
    expect(advice).to_contain_text("Watch")
    expect(figure(advice, "Failure risk")).to_have_text("22%")

    press(page, "Add reading")
    enter(page, {"Value (mm)": 3.75})
    page.keyboard.press("Enter")
    expect(advice).to_contain_text("Replace by")

    press(page, "Log failure")
    enter(page, {"Note": AWKWARD})
    press(page, "Log it")
    expect(advice).to_contain_text("Failed")
    expect(card(page, "Events")).to_contain_text(AWKWARD)
    press(card(page, "Events"), "Remove")
    press(page.get_by_role("dialog"), "Remove")
    expect(advice).to_contain_text("Replace by")

    press(advice, "Log it as done")
    enter(page, {"Work order": "WO/1", "Cost": 1100})
    press(page, "Log it")
    expect(advice.locator(".badge").first).not_to_have_text("Act")
    (event,) = ok(client.get("/v1/events"))["items"]
    assert (event["asset"], event["id"], event["kind"], event["cost"]) == (
        AWKWARD,
        "WO/1",
        "replacement",
        1100,
    )
    expect(page.locator("main img, main b")).to_have_count(0)


def test_another_cost_is_tried_beside_the_present_answer_and_not_stored(page, client):
    pump(client, "pump", 3.1)
    visit(page, "pump")
    costs = card(page, "Cheapest time to maintain")
    enter(costs, {"A failure": 90_000})
    press(costs, "Try")
    what_if = {"changes": {"costs": {"corrective": 90_000}}}
    (tried,) = ok(client.post("/v1/assets/pump/what-if", json=what_if))["result"]["thresholds"]
    expect(costs.locator(".what-if tbody tr").first.get_by_role("cell")).to_have_text(
        ["Best threshold", "3.69 mm", f"{tried['threshold']:.3g} mm"]
    )
    expect(costs).to_contain_text("Costs tried")
    assert ok(client.get("/v1/assets/pump"))["version"] == 1


def test_an_edit_changes_only_what_was_touched_and_never_overwrites_anothers(page, client, refusals):
    refusals.update({412, 422})
    pump(client, "pump", 3.1)
    before = ok(client.get("/v1/assets/pump"))
    visit(page, "pump")
    dialog = page.get_by_role("dialog")
    press(page, "Edit")
    enter(dialog, {"Failure limit": 0})
    press(dialog, "Save")
    expect(dialog.get_by_role("alert")).to_contain_text("a new unit would already have failed")
    enter(dialog, {"Failure limit": 6, "Planned work": 1500})
    press(dialog, "Save")
    expect(card(page, "Cheapest time to maintain").get_by_label("Planned work")).to_have_value("1500")
    before["signals"]["clearance"]["limit"], before["costs"]["preventive"] = 6, 1500
    assert ok(client.get("/v1/assets/pump")) == before | {"version": 2}

    press(page, "Edit")
    enter(dialog, {"Name": "Mine"})
    define(client, "pump", name="Theirs")
    press(dialog, "Save")
    expect(dialog.get_by_role("alert")).to_contain_text("Someone else has changed this asset")
    press(dialog, "Cancel")

    press(page, "Add asset")
    enter(dialog, {"Id": "pump"})
    press(dialog, "Add asset")
    expect(dialog.get_by_role("alert")).to_contain_text("exists already")
    assert ok(client.get("/v1/assets/pump"))["name"] == "Theirs"


def test_an_asset_whose_definition_allows_no_answer_can_be_edited(page, client, refusals):
    refusals.add(409)
    define(client, "axle")
    define(client, "tyre", parent="axle", clock={"meter": "truk/km"})
    visit(page, "axle")
    expect(card(page, "No answer yet")).to_contain_text("The definition of 'tyre'")
    card(page, "Parts").get_by_role("link", name="tyre").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("tyre")
    expect(card(page, "No answer yet")).to_contain_text("Define truk")
    press(page, "Edit")
    dialog = page.get_by_role("dialog")
    enter(dialog, {"Meter signal": "km"})
    press(dialog, "Save")
    expect(card(page, "Recommendation")).to_be_visible()


def test_an_unknown_asset_leads_back_to_the_fleet(page, refusals):
    refusals.add(404)
    visit(page, "gone")
    expect(page.get_by_role("heading", level=1)).to_have_text("No such asset")
    page.get_by_role("link", name="Back to the fleet").click()
    expect(page.get_by_role("heading", name="Welcome")).to_be_visible()
