import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def open_page(browser, request):
    """Opens pages that must raise no error and ask no other host for anything.

    With SCREENSHOTS set to a folder, each page's last state is saved there.
    """
    pages, faults = [], []

    def opened(server, path="/", **options):
        page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}, **options})
        page.on("pageerror", lambda error: faults.append(error))
        own = (server.url, "blob:", "data:")
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.goto(server.url + path)
        pages.append(page)
        return page

    yield opened
    for page in pages:
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{request.node.name}.png", full_page=True)
        page.context.close()
    assert faults == []
