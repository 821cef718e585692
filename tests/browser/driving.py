"""What the browser tests do again and again."""

import json
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import expect


def address(*steps, **common):
    """The editor with these steps, each of which may be only a name."""
    steps = [{"op": step} if isinstance(step, str) else step for step in steps]
    return "/#" + urlencode({"params": json.dumps({"steps": steps, **common})})


def settled(page, view="#stage"):
    expect(page.locator(view)).to_have_attribute("aria-busy", "false", timeout=120_000)
    return page


def choose(page, step, operation):
    page.get_by_label(f"Operation of step {step}").select_option(operation)
    return settled(page)


def field(page, name):
    return page.get_by_label(name, exact=True)


def upload(page, name, content):
    page.locator("#file").set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})
    return settled(page)


def downloaded(page):
    with settled(page).expect_download() as download:
        page.get_by_role("link", name="Download").click()
    return Path(download.value.path()).read_bytes()
