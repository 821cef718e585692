"""The playground and Swagger UI, in headless Chromium."""

import os
import subprocess
import sys

from driving import address, choose, downloaded, field, settled
from PIL import Image
from playwright.sync_api import expect

from bench.inputs import encoded
from bench.service import Server

DITHER = address("dither/floyd-steinberg")
AWKWARD_NAME = '<img src=x onerror=alert(1)> it\'s "$(a)";b,c.tif'


def tiff(size=(40, 30)):
    return encoded(Image.linear_gradient("L").resize(size), "TIFF")


def test_one_to_one_is_one_screen_pixel_each(server, open_page):
    page = settled(open_page(server, DITHER, device_scale_factor=2))
    assert downloaded(page) == server.post("dither/floyd-steinberg", server.request("GET", "/sample.png").body).body
    page.get_by_text("1:1", exact=True).click()
    assert page.locator("#after img").bounding_box()["width"] == 768 / 2
    expect(page.locator("#timings")).to_contain_text("process")
    page.get_by_text("4×").click()
    assert [page.locator(f"#{side} img").bounding_box()["width"] for side in ("before", "after")] == [768 * 2] * 2


def test_steps_are_added_reordered_and_removed_by_keyboard(server, open_page):
    page = settled(open_page(server, DITHER))
    page.get_by_role("button", name="Add a step").press("Enter")
    page.keyboard.type("tone/inv")
    expect(page.get_by_label("Operation of step 2")).to_have_value("tone/invert")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    sample = server.request("GET", "/sample.png").body
    steps = [{"op": "tone/invert"}, {"op": "dither/floyd-steinberg"}]
    assert downloaded(page) == server.post("pipeline", sample, steps=steps).body
    page.get_by_role("button", name="Remove", exact=True).last.press("Enter")
    expect(page.get_by_label("Operation of step 1")).to_be_focused()
    assert downloaded(page) == server.post("tone/invert", sample).body


def test_an_error_stands_beside_its_field_as_text(server, open_page):
    page = settled(open_page(server, DITHER))
    page.get_by_role("button", name="Add a step").click()
    sigma = field(choose(page, 2, "filter/gaussian"), "sigma")
    sigma.fill("<b>2</b>")
    expect(sigma).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".field", has=sigma).get_by_role("alert")).to_contain_text("<b>2</b>")
    expect(page.get_by_role("link", name="Download")).to_be_hidden()


def test_the_snippets_repeat_the_request_whatever_the_file_is_called(server, open_page, tmp_path):
    page = settled(open_page(server, DITHER))
    page.locator("#file").set_input_files({"name": AWKWARD_NAME, "mimeType": "image/tiff", "buffer": tiff()})
    page.get_by_label("palette", exact=True).fill("gray-4")
    page.get_by_label("serpentine").check()
    expected = downloaded(page)
    assert expected == server.post("dither/floyd-steinberg", tiff(), palette="gray-4", serpentine=True).body
    expect(page.locator("#file-name")).to_have_text(AWKWARD_NAME)
    assert page.locator("#before img").evaluate("image => image.naturalWidth") == 40

    (tmp_path / AWKWARD_NAME).write_bytes(tiff())
    for snippet, runner in [("#curl", "sh"), ("#python", sys.executable)]:
        command = [runner, "-c", page.locator(snippet).text_content()]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"NO_PROXY": "127.0.0.1"}, check=True)
        assert (tmp_path / "result.png").read_bytes() == expected
        (tmp_path / "result.png").unlink()


def test_an_image_may_be_dropped_or_pasted(server, open_page):
    page = settled(open_page(server, DITHER))
    script = """([kind, bytes]) => {
        const data = new DataTransfer();
        data.items.add(new File([new Uint8Array(bytes)], `${kind}.tif`));
        const Event = kind === "drop" ? DragEvent : ClipboardEvent;
        document.body.dispatchEvent(new Event(kind, {dataTransfer: data, clipboardData: data, bubbles: true}));
    }"""
    for kind, width in [("drop", 11), ("paste", 12)]:
        page.evaluate(script, [kind, list(tiff((width, 5)))])
        expect(page.locator("#status")).to_contain_text(f"{width} × 5")


def test_answers_channels_and_second_images_are_shown(server, open_page):
    page = settled(open_page(server, DITHER))
    expect(choose(page, 1, "analyze/info").locator("#after")).to_contain_text('"width": 768')
    expect(choose(page, 1, "color/convert").locator("#after")).to_contain_text('"munsell"')
    expect(choose(page, 1, "arithmetic/blend").locator(".field [role=alert]:visible")).to_contain_text("other")
    other = {"name": "b.tif", "mimeType": "image/tiff", "buffer": tiff((768, 512))}
    page.get_by_label("other", exact=True).set_input_files(other)
    expect(page.locator("#status")).to_contain_text("768 × 512")
    choose(page, 1, "channel/split")
    expect(page.locator("#after figcaption")).to_have_text(["red", "green", "blue"])


def test_a_stale_request_is_dropped_and_progress_shows(server, open_page):
    page = settled(open_page(server, DITHER))
    held = []
    page.route("**/filter/sobel", lambda route: held.append(route))
    with page.expect_request("**/filter/sobel"):
        page.get_by_label("Operation of step 1").select_option("filter/sobel")
    expect(page.get_by_role("progressbar")).to_be_visible()
    with page.expect_event("requestfailed") as dropped:
        choose(page, 1, "threshold/otsu")
    assert dropped.value.url.endswith("/filter/sobel")
    expect(page.locator("#report")).to_contain_text("threshold")
    expect(page.get_by_role("progressbar")).to_be_hidden()
    held[0].abort()


def test_it_asks_for_the_api_key_and_keeps_it_out_of_the_snippets(open_page):
    with Server("--api-key", "open-sesame", profile="debug") as locked:
        page = settled(open_page(locked, DITHER))
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.type("open-sesame")
        expect(page.locator("#after figure")).to_be_visible()
        expect(page.locator("#curl")).to_contain_text("$TONEPRESS_API_KEY")
        expect(page.locator("#facts")).not_to_contain_text("open-sesame")


def test_it_fits_a_narrow_screen(server, open_page):
    page = settled(open_page(server, DITHER, viewport={"width": 360, "height": 740}, device_scale_factor=2))
    expect(page.locator("#after figure")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_swagger_ui_can_try_an_upload(server, open_page):
    page = open_page(server, "/docs")
    operation = page.locator("#operations-dither-dither_atkinson")
    operation.locator("button").first.click()
    operation.locator("input[type=file]").first.set_input_files(
        {"name": "a.tif", "mimeType": "image/tiff", "buffer": tiff()}
    )
    with page.expect_response("**/dither/atkinson*") as answer:
        operation.get_by_role("button", name="Execute").click()
    assert answer.value.status == 200, answer.value.text()
    expect(operation.locator(".live-responses-table img")).to_be_visible()
