"""Tone curves, histograms and arithmetic against scikit-image, OpenCV, SciPy and Pillow."""

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import interpolate, stats
from skimage import data, exposure, util

PHOTO, OTHER = data.chelsea()[:128, :192], data.coffee()[:128, :192]
DEPTHS = pytest.mark.parametrize("at_depth", [util.img_as_ubyte, util.img_as_uint, util.img_as_float32])


def assert_levels(actual, expected):
    """`expected` is on the scale 0 to 255 and unrounded. Integers must be the nearest sample to it."""
    if actual.dtype == np.float32:
        np.testing.assert_allclose(actual * 255, expected, atol=1e-3, rtol=1e-5)
    else:
        step = 255 / np.iinfo(actual.dtype).max
        np.testing.assert_allclose(actual * step, np.clip(expected, 0, 255), atol=step / 2 + 1e-3)


@DEPTHS
def test_curves(server, at_depth):
    photo = at_depth(PHOTO)
    assert_levels(server.array("tone/gamma", photo, gamma=2.2), 255 * exposure.adjust_gamma(PHOTO / 255, 1 / 2.2))
    points = [[0, 30], [40, 35], [90, 200], [180, 120], [255, 110]]
    assert_levels(
        server.array("tone/lut", photo, points=points), interpolate.pchip_interpolate(*np.array(points).T, PHOTO)
    )
    assert_levels(
        server.array("arithmetic/log", photo), 255 * np.log1p(PHOTO.astype(float)) / np.log1p(float(PHOTO.max()))
    )


@DEPTHS
@pytest.mark.parametrize("clip", [0, 2])
def test_stretch(server, at_depth, clip):
    def stretched(channel):
        ends = np.percentile(channel, clip, method="lower"), np.percentile(channel, 100 - clip, method="higher")
        return exposure.rescale_intensity(channel.astype(float), tuple(map(float, ends)), (0, 255))

    expected = np.dstack([stretched(PHOTO[..., channel]) for channel in range(3)])
    assert_levels(server.array("histogram/stretch", at_depth(PHOTO), clip=clip), expected)


@DEPTHS
def test_equalize(server, at_depth):
    moon = data.moon()

    def equalized(**params):
        return 255 * util.img_as_float(server.array("histogram/equalize", at_depth(moon), **params))

    assert abs(equalized() - cv2.equalizeHist(moon)).max() < 0.51
    assert abs(equalized() - 255 * exposure.equalize_hist(moon)).max() < 1
    assert abs(equalized(tiles=8, clip_limit=3) - cv2.createCLAHE(3, (8, 8)).apply(moon)).max() < 1.01


@pytest.mark.parametrize(
    ("route", "reference"),
    [
        ("add", cv2.add),
        ("subtract", cv2.subtract),
        ("multiply", lambda a, b: cv2.multiply(a, b, scale=1 / 255)),
        ("divide", lambda a, b: cv2.divide(a, np.maximum(b, 1), scale=255)),
        ("blend", lambda a, b: cv2.addWeighted(a, 0.5, b, 0.5, 0)),
    ],
)
def test_two_images(server, route, reference):
    actual = server.array(f"arithmetic/{route}", PHOTO, {"other": OTHER})
    np.testing.assert_array_equal(actual, reference(PHOTO, OTHER))


def test_composite(server):
    below, above = np.dstack([PHOTO, OTHER[..., 0]]), np.dstack([OTHER, PHOTO[..., 1]])[:60, :300]
    expected = Image.fromarray(below).copy()
    expected.alpha_composite(Image.fromarray(above), (30, 90))
    actual = server.array("arithmetic/composite", below, {"other": above}, x=30, y=90)
    assert abs(actual.astype(int) - np.asarray(expected)).max() <= 1


@DEPTHS
def test_histogram(server, at_depth):
    channels = server.post("analyze/histogram", at_depth(PHOTO)).json()["channels"]
    assert [channel["name"] for channel in channels] == ["red", "green", "blue"]
    for channel, tones in zip(channels, np.moveaxis(PHOTO, 2, 0), strict=True):
        counts = np.bincount(tones.ravel(), minlength=256)
        assert channel["counts"] == counts.tolist()
        expected = [tones.min(), tones.max(), tones.mean(), tones.var(), stats.entropy(counts, base=2)]
        assert [channel[key] for key in ("min", "max", "mean", "variance", "entropy")] == pytest.approx(expected)
