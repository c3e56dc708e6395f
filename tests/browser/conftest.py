"""A real Chromium on a real service. Any console error, or request to another host, fails the test."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Chromium heeds one such list, so ours must repeat what of Playwright's keeps it off the network.
UNWANTED = [
    *("AimEnabled", "HttpsUpgrades", "HttpsFirstBalancedModeAutoEnable", "LensOverlay", "MediaRouter"),
    "NetworkTimeServiceQuerying",
    *("OptimizationHints", "PreconnectToSearch", "DestroyProfileOnBrowserClose", "PaintHolding"),
    # Each window would render its address bar's pop-ups and start a spare process: more work than its test.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup", "PreloadTopChromeWebUI"),
    "SpareRendererForSitePerProcess",
]
FLAGS = [
    f"--disable-features={','.join(UNWANTED)}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MILLISECONDS = 60_000  # it ends a hang, and times nothing


# Not for the session: Playwright holds the thread's event loop for as long as it runs.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("the dashboard's tests need Chromium on PATH")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def url(client):
    """Where the service is."""
    return str(client.base_url).rstrip("/")


@pytest.fixture
def refusals():
    """The statuses or network errors that a test provokes. Chromium logs each, and each must occur."""
    return set()


@pytest.fixture
def page(browser, url, refusals):
    context = browser.new_context(base_url=url, timezone_id="Europe/Berlin", locale="en-GB")
    context.set_default_timeout(PATIENCE_MILLISECONDS)
    page = context.new_page()
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack or error.message))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    context.close()
    causes = {re.sub(r"^Failed to load resource: \D*(\d{3}|net::\w+).*", r"\1", error) for error in errors}
    assert causes == {str(refusal) for refusal in refusals}
    assert [asked for asked in requests if not asked.removeprefix("blob:").startswith(f"{url}/")] == []
