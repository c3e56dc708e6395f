"""A type's page and the reports, as of a past day."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.using import card, expect_drawn, figure, press
from tests.support.plant import ok
from tests.support.practice import run_plant

pytestmark = pytest.mark.slow


def test_a_types_page_leads_to_its_reports_and_each_shows_what_the_api_says_for_that_day(client, page):
    run_plant(client, np.random.default_rng(0), "left fan", shape=3, age=np.inf, units=6, days=900)
    then = {"as_of": "2025-11-01T00:00:00Z"}
    life, losses, savings = (
        ok(client.get(f"/v1/{path}", params=then))
        for path in ("types/left fan/life", "reports/losses", "reports/savings")
    )
    page.goto(f"/#/types?as_of={then['as_of']}")
    page.get_by_role("link", name="left fan").click()
    expect(figure(card(page, "Life"), "Shape")).to_have_text(f"{life['shape']:.3g}")
    expect_drawn(card(page, "Life"), "Failed (%) against age")
    expect_drawn(card(page, "Cheapest time for the work"), "Cost per day")

    page.get_by_role("link", name="Losses").click()
    expect(figure(page, "Cost of failures")).to_have_text(f"{losses['total']['cost']:,.0f}")
    page.get_by_label("By", exact=True).select_option("asset")
    press(page, "Show")
    expect(card(page, "Each asset").locator("tbody tr")).to_have_count(6)

    page.get_by_role("link", name="Savings").click()
    expect(figure(page, "Saving")).to_have_text(f"{savings['total']['saving']:,.0f}")
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
