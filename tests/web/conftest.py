"""A real `meetpass serve`, and the Chromium that is on the PATH, or with `MEETPASS_TEST_FIREFOX=1` the Firefox."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.deployments import Deployment
from tests.servers import missing
from tests.web.steps import FIREFOX

PATIENCE_MS = 60_000
CHROMIUMS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
"""The shell comes first: it draws no window around each tab, which saves a third of the browser's work."""
FIREFOX_OFFLINE = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}


@pytest.fixture(scope="package")
def browser():
    names = ("firefox", "firefox-esr") if FIREFOX else CHROMIUMS
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        missing(f"there is no {names[1]} on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    # This channel drives a stock Firefox, by WebDriver BiDi.
    options = {"channel": "moz-firefox", "firefox_user_prefs": FIREFOX_OFFLINE} if FIREFOX else {}
    with sync_playwright() as playwright:
        kind = playwright.firefox if FIREFOX else playwright.chromium
        with kind.launch(executable_path=program, **options) as browser:
            yield browser


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    """The address of a service with no keys."""
    with Deployment(tmp_path_factory.mktemp("web")) as deployment:
        yield deployment.serve().url


@pytest.fixture
def page(browser, site):
    """A tab. A script error, a breach of the content security policy or a request to another host fails."""
    faults = []

    def on_console(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    with browser.new_context(base_url=site, viewport={"width": 1280, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", on_console)
        page.on("request", on_request)
        yield page
    assert faults == []
