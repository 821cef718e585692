"""Generated office pages, whose ink, tilt and light are known, and SciPy and OpenCV as references."""

import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from bench.offices import BLACK, FONTS, PALE_INKS, WHITE, Sheet, letter, sentence
from bench.suites.documents import f_measure, halves
from bench.suites.ocr import edit_distance

EIGHT = np.ones((3, 3))
NAVY, GRAY = (0.1, 0.15, 0.4), (0.75, 0.75, 0.75)


def black(server, page):
    return server.array("threshold/document", page) == 0


def lost_marks(found, ink):
    """The connected marks of which less than half was found."""
    labels, count = ndimage.label(ink, EIGHT)
    return int((ndimage.mean(found, labels, range(1, count + 1)) < 0.5).sum())


def assert_matches(found, ink, slack=2):
    """Apart from the last `slack` pixels at an edge."""
    assert (found & ~ndimage.binary_dilation(ink, EIGHT, slack)).sum() <= 1e-4 * ink.size
    assert (~found & ndimage.binary_erosion(ink, EIGHT, slack)).sum() == 0


@pytest.mark.parametrize("font", FONTS)
@pytest.mark.parametrize(
    ("size", "scanner"),
    [(28, {"blur": 0, "noise": 0}), (33, {"noise": 4, "quality": 85}), (50, {"blur": 1.2, "shadow": 0.5})],
)
def test_no_mark_of_pale_print_is_lost(server, font, size, scanner):
    sheet = letter(size, size, [*PALE_INKS, (1, 1, 0.1)], lines=12, font=font)
    sheet.fill(4 * size, 5 * size, 44 * size, 5 * size + 2, GRAY)
    found = black(server, sheet.scan(**scanner))
    assert lost_marks(found, sheet.ink) == 0
    assert_matches(found, sheet.ink)


@pytest.mark.parametrize("color", [BLACK, GRAY, PALE_INKS[2]])
def test_headlines_are_solid(server, color):
    sheet = letter(0, 24)
    sheet.write(100, 5, "Bill 4.5", 150, color, "hebo")
    assert_matches(black(server, sheet.scan()), sheet.ink)


@pytest.mark.parametrize("font", ["hebo", "tiro"])
@pytest.mark.parametrize("size", [40, 60, 95, 125, 140])
def test_a_gray_heading_above_smaller_black_type_keeps_its_marks(server, font, size):
    sheet = letter(0, 24, lines=8)
    sheet.write(100, 0, "Bill 4.5 kg", size, GRAY, font)
    assert lost_marks(black(server, sheet.scan()), sheet.ink) == 0


@pytest.mark.parametrize("color", [GRAY, PALE_INKS[0], PALE_INKS[3]])
@pytest.mark.parametrize(("size", "font", "tilt"), [(70, "helv", 0), (130, "tiro", 0), (180, "hebo", 30)])
@pytest.mark.parametrize("scanner", [{}, {"shadow": 0.4, "quality": 85}], ids=str)
def test_a_watermark_and_the_text_across_it_are_both_kept(server, color, size, font, tilt, scanner):
    sheet = letter(3, 30)
    mark = Sheet(sheet.width, sheet.height)
    mark.write(400, 450, "DRAFT", size, color, font)
    sheet.light *= ndimage.rotate(mark.light, tilt, reshape=False, order=1, cval=1)
    marked = ndimage.rotate(mark.ink, tilt, reshape=False, order=0)
    found = black(server, sheet.scan(**scanner))
    assert found[marked & ~ndimage.binary_dilation(sheet.ink, EIGHT, 3)].mean() > 0.9
    assert lost_marks(found, sheet.ink) == 0
    assert (found & ~ndimage.binary_dilation(sheet.ink | marked, EIGHT, 2)).sum() <= 1e-4 * found.size


def test_text_on_a_heavy_watermark_has_white_around_it(server):
    sheet = letter(3, 30)
    mark = Sheet(sheet.width, sheet.height)
    mark.write(250, 300, "COPY", 300, GRAY, "hebo")
    sheet.light *= mark.light
    outline = ndimage.binary_dilation(sheet.ink, EIGHT, 2) & ~ndimage.binary_dilation(sheet.ink, EIGHT)
    assert black(server, sheet.scan())[outline & mark.ink].mean() < 0.2


@pytest.mark.parametrize("tint", [GRAY, (1, 1, 0.2)])
def test_a_highlighters_stroke_is_no_watermark(server, tint):
    sheet = letter(0, 30, lines=6)
    sheet.light[255:292, 290:700] *= np.float32(tint)
    assert_matches(black(server, sheet.scan()), sheet.ink)


def test_a_tinted_column_under_a_tables_rules_is_no_watermark(server):
    sheet = Sheet(1200, 800)
    sheet.fill(500, 100, 800, 700, GRAY, is_ink=False)
    for top in range(100, 700, 60):
        sheet.fill(100, top, 1100, top + 2, BLACK)
        for left, text in [(130, "Pears, crate"), (560, "3.5 kg"), (860, "12.80")]:
            sheet.write(left, top + 14, text, 30)
    assert_matches(black(server, sheet.scan()), sheet.ink)


@pytest.mark.parametrize("color", [BLACK, NAVY, (0.8, 0.1, 0.1), (0.45, 0.45, 0.45)])
@pytest.mark.parametrize("band", [(60, 90, 1300, 150), (0, 0, 1440, 190), (0, 80, 1440, 150)], ids=str)
@pytest.mark.parametrize("scanner", [{}, {"shadow": 0.4, "quality": 80}], ids=str)
def test_a_band_is_solid_and_keeps_its_white_text(server, color, band, scanner):
    sheet = letter(0, 30, lines=6)
    sheet.fill(*band, color)
    inside = sheet.ink.copy()
    sheet.write(150, 102, "Total: 3.5 kg, paid in July.", 30, WHITE)
    found = black(server, sheet.scan(**scanner))
    assert_matches(found, sheet.ink)
    assert lost_marks(~found, inside & ~sheet.ink) == 0


@pytest.mark.parametrize("tint", [(0.9, 0.9, 0.9), (0.7, 0.7, 0.7), (1, 1, 0.2), (0.6, 0.8, 1)])
def test_a_tinted_cell_is_paper_for_its_text(server, tint):
    sheet = letter(0, 30, lines=6)
    sheet.fill(60, 90, 1300, 150, tint, is_ink=False)
    sheet.write(150, 102, "3.5 kg", 30)
    found = black(server, sheet.scan())
    assert lost_marks(found, sheet.ink) == 0
    assert_matches(found, sheet.ink)


def test_the_desk_around_a_page_is_white(server):
    sheet = letter(0, 30, lines=6)
    page = np.pad(sheet.scan(), ((60, 90), (120, 0), (0, 0)), constant_values=35)
    assert_matches(black(server, page), np.pad(sheet.ink, ((60, 90), (120, 0))))


def test_pages_not_tuned_on_reach_an_f_measure_of_88_5(server, corpus):
    assert np.mean([f_measure(black(server, page), ink) for page, ink in halves(corpus)[1]]) >= 88.5


@pytest.mark.parametrize("tilt", [-14.9, -6.37, -0.4, 0, 0.15, 2.81, 11.5])
@pytest.mark.parametrize("size", [14, 42])
def test_deskew_finds_the_tilt(server, tilt, size):
    page = letter(1, size, PALE_INKS, font="tiro").scan(tilt=tilt, shadow=0.5, quality=80)
    answer = server.post("geometry/deskew", page, format="npy")
    assert answer.report["angle"] == pytest.approx(tilt, abs=0.05)
    assert server.post("geometry/deskew", answer.array()).report["angle"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("offset", [2, 4, 9, 18])
def test_deskew_is_not_misled_by_a_picture_or_by_columns_out_of_step(server, offset):
    random, sheet = np.random.default_rng(0), Sheet(1400, 1500)
    for line in range(18):
        sheet.write(120, 150 + 36 * line, sentence(random, 4), 24)
        sheet.write(740, 150 + offset + 36 * line, sentence(random, 4), 24)
    sheet.light[850:1362, 400:912] = data.astronaut() / 255
    assert server.post("geometry/deskew", sheet.scan(tilt=-3.3)).report["angle"] == pytest.approx(-3.3, abs=0.1)


def test_deskew_takes_one_line(server):
    sheet = Sheet(1200, 300)
    sheet.write(50, 120, sentence(np.random.default_rng(0), 9), 30)
    assert server.post("geometry/deskew", sheet.scan(tilt=3)).report["angle"] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("picture", [data.astronaut, data.coins, data.moon, data.grass, data.chelsea, data.camera])
def test_deskew_leaves_a_picture_alone(server, picture):
    answer = server.post("geometry/deskew", picture(), format="npy")
    assert answer.report["angle"] == 0
    np.testing.assert_array_equal(answer.array(), picture())


def test_perspective_agrees_with_opencv(server):
    picture, corners = data.astronaut(), np.float32([[150, 30], [380, 60], [500, 480], [10, 430]])
    # OpenCV counts from the center of the first pixel.
    matrix = cv2.getPerspectiveTransform(corners - 0.5, np.float32([[0, 0], [600, 0], [600, 500], [0, 500]]) - 0.5)
    expected = cv2.warpPerspective(picture, matrix, (600, 500), flags=cv2.INTER_LINEAR)
    params = {"corners": corners.tolist(), "width": 600, "height": 500, "filter": "bilinear"}
    assert abs(server.array("geometry/perspective", picture, **params).astype(int) - expected).max() <= 1


@pytest.mark.parametrize("max_area", [0, 1, 4, 30])
def test_despeckle_agrees_with_scipy(server, max_area):
    def without_small(mask, structure):
        labels, _ = ndimage.label(mask, structure)
        return mask & (np.bincount(labels.ravel())[labels] > max_area)

    ink = np.random.default_rng(0).random((150, 203)) < np.linspace(0, 1, 203)
    expected = without_small(~without_small(ink, EIGHT), None)
    actual = server.array("filter/despeckle", np.uint8(~ink) * 255, max_area=max_area)
    np.testing.assert_array_equal(actual == 255, expected)


@pytest.mark.parametrize("shadow", [0, 0.5])
def test_flatten_restores_what_was_printed(server, shadow):
    sheet = letter(0, 30, PALE_INKS, lines=30)
    sheet.fill(0, 60, 1440, 130, NAVY)
    sheet.write(150, 80, "Total: 3.5 kg", 30, WHITE)
    boxes = {(150, 300): (0.9, 0.9, 0.9), (150, 700): (0.5, 0.5, 0.5), (900, 1000): (1, 1, 0.6), (400, 1300): (1, 0, 0)}
    for (left, top), color in boxes.items():
        sheet.fill(left, top, left + 300, top + 200, color)
    sheet.light[250:762, 880:1392] = data.astronaut() / 255
    flat = server.array("tone/flatten", sheet.scan(shadow=shadow, noise=2, paper=(230, 215, 180)))
    printed = sheet.scan(noise=0, paper=(255, 255, 255))
    blank = ndimage.minimum_filter(printed.min(axis=2), 5) == 255
    assert flat[blank].mean() > 253
    assert np.percentile(flat[blank], 1) > 243
    error = abs(ndimage.uniform_filter(flat.astype(float) - printed, (9, 9, 0)))
    # Where the edge of the shadow runs under a box or the picture, it can only be guessed.
    assert np.percentile(error[~blank], 85 if shadow else 99) < 14


def test_the_benchmarks_edit_distance():
    assert [edit_distance(*pair) for pair in [("kitten", "sitting"), ("", "abc"), ("3 5 g", "3.5 kg")]] == [3, 3, 2]
