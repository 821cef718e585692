"""Thresholds against scikit-image, OpenCV and SciPy."""

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data, filters, util

from bench.suites.documents import enlarged, f_measure, shadowed

PAGE = data.page()
NOISE = np.random.default_rng(1).integers(-128, 128, PAGE.shape)
DEEP_PAGE = (PAGE.astype(int) * 257 + NOISE).clip(0, 65535).astype(np.uint16)
PAGES = pytest.mark.parametrize("page", [PAGE, DEEP_PAGE, util.img_as_float32(DEEP_PAGE)], ids=["8", "16", "float"])


def white(server, route, image, **params):
    return server.array(f"threshold/{route}", image, **params) == 255


def variance_within(image, threshold):
    return sum(part.size * part.var() for part in (image[image <= threshold], image[image > threshold]))


def assert_split_at(actual, page, threshold):
    """Pixels within rounding of their threshold may fall either way."""
    decided = abs(page - threshold) > 1e-6 * page.max()
    assert decided.mean() > 0.95
    np.testing.assert_array_equal(actual[decided], (page > threshold)[decided])


@pytest.mark.parametrize("image", [PAGE, DEEP_PAGE, data.camera(), data.coins(), data.moon()])
def test_otsu(server, image):
    answer = server.post("threshold/otsu", image, format="npy")
    threshold = round(answer.report["threshold"] * np.iinfo(image.dtype).max / 255)
    np.testing.assert_array_equal(answer.array() == 255, image > threshold)
    # Among 65536 levels scikit-image may miss the optimum by a few. Ours must then be the better split.
    theirs = int(filters.threshold_otsu(image))
    assert abs(threshold - theirs) <= (0 if image.dtype == np.uint8 else 4)
    assert variance_within(image, threshold) <= variance_within(image, theirs)


def test_otsu_on_floats_is_within_one_of_scikit_images_bins(server):
    page = util.img_as_float32(DEEP_PAGE)
    expected = 255 * filters.threshold_otsu(page)
    assert server.post("threshold/otsu", page).report["threshold"] == pytest.approx(expected, abs=1)


def test_otsu_on_an_a4_page_that_is_almost_all_white(server):
    page = np.full((7014, 4962), 255, np.uint8)
    page[:191, :384] = PAGE
    answer = server.post("threshold/otsu", page, format="pbm")
    assert answer.report["threshold"] == filters.threshold_otsu(page)


def test_black_and_white_passes_through_otsu(server):
    bilevel = np.where(PAGE > 150, 255, 0).astype(np.uint8)
    np.testing.assert_array_equal(server.array("threshold/otsu", bilevel), bilevel)


@PAGES
def test_mean(server, page):
    np.testing.assert_array_equal(white(server, "mean", page), page >= page.mean(dtype=float))


@pytest.mark.parametrize("levels", [2, 3, 4])
def test_multi_otsu(server, levels):
    answer = server.post("threshold/multi-otsu", data.camera(), levels=levels, format="npy")
    thresholds = filters.threshold_multiotsu(data.camera(), levels)
    assert answer.report["threshold"] == list(thresholds)
    classes = np.digitize(data.camera(), thresholds, right=True)
    np.testing.assert_array_equal(answer.array(), np.rint(classes * 255 / (levels - 1)))


def test_local_multi(server):
    photo = data.chelsea()
    step = ndimage.maximum_filter(photo, (21, 21, 1)) / 3
    expected = np.floor(photo / step + 0.5 + 1e-9) * step
    assert abs(server.array("threshold/local-multi", photo) - expected).max() <= 0.5


@PAGES
@pytest.mark.parametrize("window", [3, 21, 301])
def test_local_mean(server, page, window):
    offset = 4.5 / 255 * util.dtype_limits(page)[1]
    threshold = filters.threshold_local(page.astype(float), window, "mean", offset=offset, mode="nearest")
    assert_split_at(white(server, "local-mean", page, window=window, offset=4.5), page, threshold)


def test_local_mean_is_opencvs_up_to_its_rounding_of_the_mean(server):
    expected = cv2.adaptiveThreshold(PAGE, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY, 21, 10)
    np.testing.assert_array_equal(server.array("threshold/local-mean", PAGE, offset=9.5), expected)


@PAGES
@pytest.mark.parametrize("window", [15, 101])
def test_sauvola_and_niblack(server, page, window):
    half_range = util.dtype_limits(page)[1] / 2
    sauvola = filters.threshold_sauvola(page.astype(float), window, k=0.3, r=half_range)
    assert_split_at(white(server, "sauvola", page, window=window, k=0.3), page, sauvola)
    niblack = filters.threshold_niblack(page.astype(float), window, k=0.2)
    assert_split_at(white(server, "niblack", page, window=window), page, niblack)


def test_local_otsu(server):
    inner = np.s_[15:-15, 15:-15]
    expected = filters.rank.otsu(PAGE.copy(), np.ones((31, 31))) < PAGE
    actual = white(server, "local-otsu", PAGE, window=31, min_contrast=0)
    # scikit-image breaks exact ties by rounding error.
    assert (actual != expected)[inner].mean() < 1e-4


@pytest.mark.parametrize("change", [lambda page, ink: (page, ink), enlarged, shadowed])
def test_document_pages_reach_an_f_measure_of_88(server, corpus, change):
    scores = []
    for truth in (corpus / "documents").glob("*_gt.png"):
        files = truth.with_stem(truth.stem.removesuffix("_gt")), truth
        page, marked = (np.asarray(Image.open(file).convert("L")) for file in files)
        page, ink = change(page, marked < 128)
        scores.append(f_measure(~white(server, "document", page), ink))
    assert np.mean(scores) >= 88
