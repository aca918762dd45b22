"""A real `meetpass serve`, and the Chromium that is on the PATH."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.deployments import Deployment
from tests.servers import missing

PATIENCE_MS = 60_000
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
"""The shell comes first: it draws no window around each tab, which saves a third of the browser's work."""


@pytest.fixture(scope="package")
def browser():
    chromium = next(filter(None, map(shutil.which, BROWSERS)), None)
    if chromium is None:
        missing("there is no chromium on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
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
