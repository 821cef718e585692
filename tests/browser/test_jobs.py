"""The playground's jobs, its controls and its views of a result."""

import io
import re

import numpy as np
import pytest
from driving import address, choose, downloaded, field, settled, upload
from PIL import Image
from playwright.sync_api import expect
from scipy import ndimage
from skimage import data

from bench.inputs import encoded, opened
from bench.suites.halftone_quality import hvs_rmse


def sample(server):
    return server.request("GET", "/sample.png").body


def seen(page, side="after"):
    """The pane's picture as it is on the screen, without its rim."""
    return np.asarray(opened(page.locator(f"#{side} figure").screenshot()).convert("RGB"))[6:-6, 6:-6]


def flat(color, size=(300, 200)):
    return encoded(Image.new("RGB", size, color), "PNG")


def test_it_opens_on_the_jobs_each_with_a_picture(server, open_page):
    page = settled(open_page(server), "#jobs")
    names = [preset["name"] for preset in server.request("GET", "/presets").json()["presets"]]
    expect(page.locator("#job-list b")).to_have_text(names)
    expect(page.locator("#job-list .frame > :is(img, canvas)")).to_have_count(len(names))


def test_a_job_is_chosen_by_keyboard_and_its_steps_stay_editable(server, open_page):
    page = open_page(server)
    page.get_by_role("link", name="receipt-58mm").press("Enter")
    expect(page.locator("#job-name")).to_be_focused()
    assert downloaded(page) == server.post("preset/receipt-58mm", sample(server)).body
    field(page, "width").fill("200")
    expect(page.locator("#status")).to_contain_text("200 × 133")
    page.go_back()
    expect(page.locator("#job-list")).to_be_visible()


def test_the_form_holds_every_preset_exactly(server, open_page):
    """The address has `params` as soon as the form's values differ from the preset's."""
    page = open_page(server)
    page.route(re.compile("/(pipeline|halftone|threshold)"), lambda route: route.abort())
    for preset in server.request("GET", "/presets").json()["presets"]:
        page.goto(f"{server.url}/#job={preset['name']}")
        expect(page.locator("#job-name")).to_have_text(preset["name"])
        assert settled(page).url.endswith(f"#job={preset['name']}")


def test_the_address_repeats_the_settings_but_for_a_password(server, open_page):
    page = settled(open_page(server, "/#job=oled-128x64"))
    field(choose(page, 4, "dither/bayer"), "size").select_option("4")
    field(page, "layout").select_option("rows")
    page.locator("#output-fields summary").click()
    field(page, "password").fill("sesame")
    expected = downloaded(page)
    assert "sesame" not in page.url
    assert downloaded(open_page(server, page.url.removeprefix(server.url))) == expected


@pytest.mark.parametrize(
    ("path", "cause"),
    [("/#job=<i>x</i>", "<i>x</i>"), ("/#params={", "JSON"), (address({"op": "tone/gamma", "gama": 2}), "gama")],
    ids=["job", "json", "parameter"],
)
def test_a_bad_address_says_why(server, open_page, path, cause):
    expect(open_page(server, path).locator("#address-error")).to_contain_text(cause)


def test_operations_are_searched(server, open_page):
    page = open_page(server)
    page.get_by_role("searchbox").fill("knuth")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Operation of step 1")).to_have_value("dither/dot-diffusion")
    page.get_by_role("searchbox").fill("gamma")
    page.get_by_role("button", name="tone/gamma").click()
    expect(page.get_by_label("Operation of step 2")).to_be_focused()


def test_sliders_pickers_and_swatches_set_their_parameters(server, open_page):
    page = settled(open_page(server, address({"op": "geometry/pad", "margin": 9}, "dither/stucki")))
    page.get_by_label("Slide margin").press("ArrowRight")
    page.get_by_label("Pick fill").fill("#102030")
    page.get_by_text("Named palettes").click()
    page.get_by_role("button", name="epaper-bwr").click()
    page.get_by_label("Color 3 of palette").fill("#0000ff")
    steps = [
        {"op": "geometry/pad", "margin": 10, "fill": "#102030"},
        {"op": "dither/stucki", "palette": ["black", "white", "blue"]},
    ]
    assert downloaded(page) == server.post("pipeline", sample(server), steps=steps).body


def test_rare_parameters_are_folded_and_needless_ones_hidden_and_not_sent(server, open_page):
    page = settled(open_page(server, address({"op": "halftone/separations", "lpi": 20})))
    expect(field(page, "trap_mm")).to_be_hidden()
    page.locator("#steps .more summary").click()
    expect(field(page, "trap_mm")).to_be_visible()
    expect(field(page, "paper")).to_be_hidden()
    page.get_by_text("Built-in inks").click()
    page.get_by_label("Add riso-blue", exact=True).click()
    field(page, "screen").select_option("fm")
    for name, is_visible in [("paper", True), ("dot_size", True), ("lpi", False), ("press", False), ("layout", False)]:
        expect(field(page, name)).to_be_visible(visible=is_visible)
    assert downloaded(page) == server.post("halftone/separations", sample(server), screen="fm", inks=["riso-blue"]).body


def test_the_comparison_measures_every_dither_and_a_click_picks_one(server, open_page):
    photo = Image.fromarray(data.chelsea()).convert("L")
    page = upload(settled(open_page(server, address("dither/bayer"))), "cat.png", encoded(photo, "PNG"))
    page.get_by_role("button", name="Compare dithers").click()
    operations = server.request("GET", "/operations").json()["operations"]
    count = sum(operation["name"].startswith("dither/") for operation in operations)
    expect(settled(page, "#comparison").locator("#dithers img")).to_have_count(count)
    expect(page.locator("#dithers b").first).to_have_text("dbs")

    expected = server.post("dither/atkinson", encoded(photo, "PNG")).body
    error = hvs_rmse(np.asarray(photo, float) - np.asarray(opened(expected).convert("L"), float))
    tile = page.get_by_role("button", name="atkinson")
    assert float(tile.locator(".hint").text_content().split()[1]) == pytest.approx(error, abs=0.02)
    tile.click()
    assert downloaded(page) == expected


def test_plates_are_overprinted_switched_off_and_seen_alone(server, open_page):
    step = {"op": "halftone/separations", "inks": ["yellow", "cyan"], "intent": "absolute"}
    page = upload(settled(open_page(server, address(step))), "green.png", flat("lime"))
    assert seen(page).mean((0, 1)) == pytest.approx([0, 255, 0], abs=20)
    page.get_by_role("checkbox", name="cyan").uncheck()
    assert seen(page).mean((0, 1)) == pytest.approx([255, 255, 0], abs=20)
    page.get_by_label("Plate", exact=True).select_option("Only cyan")
    assert seen(page).mean() < 20


def test_a_plate_too_large_to_show_says_what_is_shown(server, open_page):
    page = settled(open_page(server, address({"op": "halftone/am", "output_dpi": 1200, "lpi": 150})))
    expect(page.locator("#note")).to_contain_text("The download is at 1200 dpi")
    expect(page.locator("#status")).to_contain_text("6144 × 4096")


def test_a_pdfs_pages_are_turned(server, open_page):
    file = io.BytesIO()
    black, white = (Image.new("L", (60, 40), tone) for tone in (0, 255))
    black.save(file, "PDF", save_all=True, append_images=[white])
    page = upload(settled(open_page(server, address("tone/invert", format="pdf"))), "two.pdf", file.getvalue())
    assert [seen(page, side).mean() for side in ("before", "after")] == [0, 255]
    page.get_by_label("Next page").press("Enter")
    expect(settled(page).locator("#page")).to_have_text("Page 2 of 2")
    assert [seen(page, side).mean() for side in ("before", "after")] == [255, 0]


def test_a_device_format_shows_what_it_would_print(server, open_page):
    page = settled(open_page(server, "/#job=oled-128x64"))
    page.get_by_text("1:1", exact=True).click()
    columns = np.frombuffer(downloaded(page), np.uint8).reshape(8, 1, 128)
    lit = np.unpackbits(columns, axis=1, bitorder="little").reshape(64, 128)
    shown = page.locator("#after img").evaluate(
        """image => {
            const context = new OffscreenCanvas(128, 64).getContext("2d");
            context.drawImage(image, 0, 0);
            return [...context.getImageData(0, 0, 128, 64).data];
        }"""
    )
    assert np.array_equal(np.reshape(shown, (64, 128, 4))[..., 0], 255 * lit)


@pytest.mark.parametrize("lpi", [37, 50, 71])
def test_a_fitted_screen_of_flat_gray_has_no_moire(server, open_page, lpi):
    step = {"op": "halftone/am", "width_in": 9, "output_dpi": 300, "lpi": lpi, "angle": 15}
    page = upload(settled(open_page(server, address(step))), "gray.png", flat("gray"))
    shown = seen(page)[..., 0].astype(float)
    # A faint trace of the screen itself may be left, but no coarser pattern.
    assert shown.std() < 8 and abs(ndimage.gaussian_filter(shown, 2) - 128).max() < 2


@pytest.mark.parametrize("path", ["/", "/#job=riso-poster"], ids=["jobs", "plates"])
def test_each_view_fits_a_phone(server, open_page, path):
    page = open_page(server, path, viewport={"width": 360, "height": 740}, device_scale_factor=2)
    settled(page, "#jobs" if path == "/" else "#stage")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
