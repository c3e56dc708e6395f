"""From a plant's own exports to answers, with the forms alone. All data here is simulated."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.using import card, choose, enter, figure, press, visit
from tests.support.plant import WEARING, hours_ago, ok, read
from tests.support.service import listed

pytestmark = pytest.mark.slow

SECTIONS = {
    "Life model": "life",
    "Assembly risk": "assembly_risk",
    "Disassembly": "disassembly",
    "Product reliability": "product",
    "Mission": "mission",
    "Workload": "workload",
}


def point(dialog, choices):
    for name, choice in choices.items():
        dialog.get_by_label(name, exact=True).select_option(label=choice)
        expect(dialog.locator("[aria-busy]")).to_have_count(0)


def exports():
    """A year of eight machines. Each part wears out in about 90 days, or is changed on a round every 120."""
    random, start = np.random.default_rng(1), datetime(2015, 1, 1, 6, tzinfo=UTC)
    machines, changes, failures = ['"machineID","model","age"'], [], []
    for machine in range(1, 9):
        machines.append(f'{machine},"model{machine % 2}",{machine + 3}')
        for part in ("comp1", "comp2"):
            day, failed = 0, False
            while day <= 365:
                row = f'{start + timedelta(days=day):%Y-%m-%d %H:%M:%S},{machine},"{part}"'
                changes.append(row)
                failures += [row] * failed
                life = 1 + int(100 * random.weibull(4))
                day, failed = day + min(life, 120), life < 120
    return {
        "machines.csv": "\n".join(machines),
        "maint.csv": "\n".join(['"datetime","machineID","comp"', *changes]),
        "failures.csv": "\n".join(['"datetime","machineID","failure"', *failures]),
    }


def test_three_exports_and_the_forms_lead_from_an_empty_service_to_ranked_jobs(page, assess, refusals):
    refusals.add(422)
    files, dialog = exports(), page.get_by_role("dialog")
    go = dialog.get_by_role("button", name=re.compile(r"Import \d"))
    page.goto("/")
    press(card(page, "1. List your machines"), "Import a register")
    choose(page, "machines.csv", files["machines.csv"])
    point(dialog, {"Column model": "Type", "Column age": "An attribute"})
    press(dialog, "Import 8 assets")

    press(dialog, "Import another file")
    choose(page, "maint.csv", files["maint.csv"])
    point(dialog, {"Column comp": "Component of the machine", "Kind of event": "Replacement"})
    press(dialog, "Read it again")  # with the browser's time zone, which it offers
    expect(dialog).to_contain_text("16 assets will be created")
    go.click()

    press(dialog, "Import another file")
    choose(page, "failures.csv", files["failures.csv"])
    point(dialog, {"Column failure": "Component of the machine", "Kind of event": "Failure"})
    go.click()

    press(dialog, "Costs by type")
    for part in ("comp1", "comp2"):
        enter(dialog, {f"Planned work, {part}": 200, f"A failure, {part}": 3000})
    press(dialog, "Save")
    expect(dialog).to_have_count(0)
    assess()
    page.get_by_role("link", name="see the plant as it stood").click()
    jobs = card(page, "Ranking").get_by_role("row").filter(has_text=re.compile("^Act"))
    expect(jobs.first).to_contain_text(re.compile(r"\d-comp\d.*Replace"))
    costs = [int(text.replace(",", "")) for text in jobs.locator("td:last-child").all_inner_texts()]
    assert len(costs) > 1 and costs == sorted(costs, reverse=True) and costs[-1] > 0


def test_kinds_are_mapped_by_pointing_and_the_mapping_serves_the_next_export(page, client, refusals):
    refusals.add(422)
    header = "Start,Equipment,Order type,Labour,Parts\n"
    page.goto("/")
    press(card(page, "2. Give them their history"), "Import file")
    choose(page, "march.csv", f"{header}2026-03-02T08:00Z,fan,PM01,30,70\n2026-03-09T08:00Z,fan,PM06,5,\n")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("which column holds the kind of event")
    point(dialog, {"Column Order type": "Kind of event", "Column Labour": "Cost", "Column Parts": "Cost"})
    expect(figure(dialog, "Rejected")).to_have_text("2")
    point(dialog, {"Value PM01": "A failure", "Value PM06": "Skip these rows"})
    dialog.get_by_label("Create the assets").check()
    expect(figure(dialog, "New")).to_have_text("1")
    enter(dialog, {"Save this mapping as": "work orders"})
    press(dialog, "Import 1 record")
    press(dialog, "Import another file")
    point(dialog, {"Saved mapping": "work orders"})
    choose(page, "april.csv", f"{header}2026-04-02T08:00Z,pump,PM01,1,2\n")
    press(dialog, "Import 1 record")
    press(dialog, "Done")
    stored = [(row["asset"], row["kind"], row["cost"]) for row in listed(client, "/v1/events")]
    assert stored == [("fan", "failure", 100), ("pump", "failure", 3)]


def test_a_types_defaults_are_edited_and_shown_in_its_assets_form_but_never_copied_there(page, client):
    ok(client.put("/v1/assets/truck", json={"type": "A/B truck"}))
    visit(page, "truck")
    dialog = page.get_by_role("dialog")
    press(page, "Costs by type")
    enter(dialog, {"Planned work, A/B truck": 400})
    press(dialog, "More for A/B truck")
    dialog.get_by_label("Ages by").select_option("meter")
    dialog.get_by_label("Each reading is the usage").check()
    for folded in ("More: known life", "Its log"):
        dialog.get_by_text(folded).click()
    dialog.get_by_label("After a failure").select_option("retirement")
    for folded in ("Models and methods", "Any other field"):
        dialog.get_by_text(folded).click()
    enter(dialog, {"Other fields": '{"costs": {"inspection": 5}}'})
    enter(dialog, {"Meter signal": "km", "Log is complete until": "2026-03-01T01:00"})
    press(dialog, "Save")
    expect(dialog).to_have_count(0)
    assert ok(client.get("/v1/types/A/B truck")) == {
        "name": "A/B truck",
        "version": 2,
        "costs": {"preventive": 400, "inspection": 5},
        "clock": {"meter": "km", "increments": True},
        "after_failure": "retirement",
        "records_until": "2026-03-01T00:00:00Z",
    }

    press(page, "Edit")
    expect(dialog.get_by_label("Planned work")).to_have_attribute("placeholder", "400, from its type")
    dialog.get_by_text("Attributes: make").click()
    enter(dialog, {"Attribute": "load", "Is": 0.8})
    press(dialog, "Save")
    expect(dialog).to_have_count(0)
    stated = {"id": "truck", "version": 2, "type": "A/B truck", "attributes": {"load": 0.8}}
    assert ok(client.get("/v1/assets/truck")) == stated


def test_a_registers_lines_are_created_and_an_assets_page_goes_by_its_types_limit_and_costs(page, client):
    ok(client.put("/v1/types/pump", json={name: WEARING[name] for name in ("signals", "costs")}))
    page.goto("/")
    press(page, "Import a register")
    choose(page, "register.csv", f"Equipment,Line,Type,Install date\np1,washing,pump,{hours_ago(800)}\n")
    point(page.get_by_role("dialog"), {"Column Line": "Part of"})
    press(page, "Import 2 assets")
    press(page, "Done")
    read(client, "p1", "clearance", {hours_ago(1): 3.1})
    visit(page, "p1")
    expect(card(page, "Readings and forecast")).to_be_visible()
    expect(page.get_by_label("A failure", exact=True)).to_have_value(str(WEARING["costs"]["corrective"]))


def test_each_sections_example_can_be_saved_and_an_error_names_its_field(page, client, refusals):
    refusals.update({409, 422})
    page.goto("/")
    press(card(page, "1. List your machines"), "Add asset")
    dialog = page.get_by_role("dialog")
    enter(dialog, {"Id": "cell"})
    dialog.get_by_text("Models and methods").click()
    for title in SECTIONS:
        folder = dialog.locator("details details", has=page.get_by_label(title, exact=True))
        folder.locator("summary").click()
        press(folder, "Start from the example")
    editor = dialog.get_by_label("Mission", exact=True)
    example = editor.input_value()
    editor.fill(example.replace('"defect": 0.4', '"defect": -1'))
    press(dialog, "Add asset")
    expect(dialog.locator(".field-error code")).to_have_text("costs.defect")
    editor.fill(example)
    press(dialog, "Add asset")
    expect(card(page, "No answer yet")).to_be_visible()
    assert ok(client.get("/v1/assets/cell")).keys() == {"id", "version", *SECTIONS.values()}
