"""Resizing, turning and depixelizing against Pillow, SciPy, ImageMagick and librsvg."""

import subprocess

import numpy as np
import pytest
import pyvips
from PIL import Image, ImageOps
from scipy import ndimage
from skimage import data, metrics

from bench.inputs import encoded, opened

FILTERS = {
    "nearest": Image.Resampling.NEAREST,
    "box": Image.Resampling.BOX,
    "bilinear": Image.Resampling.BILINEAR,
    "bicubic": Image.Resampling.BICUBIC,
    "lanczos3": Image.Resampling.LANCZOS,
}
PHOTO = data.astronaut()[:250, 100:420]
NOISE = np.random.default_rng(0).choice(np.array([0, 255], np.uint8), (250, 320))


def largest_difference(ours, theirs):
    assert ours.shape == np.shape(theirs)
    return np.abs(ours.astype(float) - np.asarray(theirs)).max()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("size", [(160, 125), (37, 51), (701, 333), (320, 99), (1, 1)])
@pytest.mark.parametrize("source", [PHOTO, NOISE], ids=["photo", "noise"])
def test_resize_matches_pillow(server, name, size, source):
    ours = server.array("geometry/resize", source, width=size[0], height=size[1], fit="fill", filter=name)
    assert largest_difference(ours, Image.fromarray(source).resize(size, FILTERS[name])) <= 1


def test_cover_matches_pillow(server):
    ours = server.array("geometry/resize", PHOTO, width=90, height=140, fit="cover")
    assert largest_difference(ours, ImageOps.fit(Image.fromarray(PHOTO), (90, 140), FILTERS["lanczos3"])) <= 1


def test_floats_are_resized_without_clipping(server):
    source = NOISE.astype(np.float32) / 255
    ours = server.array("geometry/resize", source, width=480)
    assert largest_difference(ours, Image.fromarray(source).resize((480, 375), FILTERS["lanczos3"])) < 1e-5


@pytest.mark.parametrize("size", [(120, 90), (701, 333)])
def test_mitchell_matches_imagemagick(server, size):
    command = ["convert", "ppm:-", "-filter", "Mitchell", "-resize", "{}x{}!".format(*size), "ppm:-"]
    theirs = subprocess.run(command, input=encoded(Image.fromarray(PHOTO)), capture_output=True, check=True).stdout
    ours = server.array("geometry/resize", PHOTO, width=size[0], height=size[1], fit="fill", filter="mitchell")
    assert largest_difference(ours, opened(theirs)) <= 1


def test_b_spline_matches_scipy(server):
    source = PHOTO[..., 1]
    theirs = ndimage.zoom(source.astype(float), 3, order=3, prefilter=False, grid_mode=True, mode="reflect")
    ours = server.array("geometry/resize", source, scale=3, filter="b-spline")
    assert largest_difference(ours[6:-6, 6:-6], theirs[6:-6, 6:-6]) < 0.51


@pytest.mark.parametrize(("name", "order"), [("bilinear", 1), ("b-spline", 3)])
@pytest.mark.parametrize("angle", [1.5, 45, -110])
def test_rotate_matches_scipy(server, name, order, angle):
    theirs = ndimage.rotate(
        PHOTO.astype(float), angle, reshape=False, order=order, prefilter=False, mode="grid-constant", cval=255
    )
    assert (
        largest_difference(server.array("geometry/rotate", PHOTO, angle=angle, expand=False, filter=name), theirs) < 1
    )


@pytest.mark.parametrize("orientation", [1, 3, 6])
@pytest.mark.parametrize("width", [60, 130, 333])
def test_a_scaled_jpeg_decode_loses_nothing_visible(server, orientation, width):
    exif = Image.Exif()
    exif[0x0112] = orientation
    file = encoded(Image.fromarray(np.tile(data.astronaut(), (3, 3, 1))[:1401, :1529]), "JPEG", quality=92, exif=exif)
    ours = server.array("geometry/resize", file, width=width)
    whole = ImageOps.exif_transpose(opened(file))
    theirs = np.asarray(whole.resize(ours.shape[1::-1], FILTERS["lanczos3"]))
    assert metrics.peak_signal_noise_ratio(theirs, ours) > 42


def test_the_depixelized_svg_shows_the_raster_without_gaps(server):
    colors = np.array([[255, 0, 0], [255, 220, 0], [255, 0, 220]], np.uint8)
    sprite = colors[np.random.default_rng(1).integers(0, 3, (20, 24))]
    svg = server.post("geometry/depixelize", sprite, format="svg").body
    shown = pyvips.Image.svgload_buffer(svg).numpy()
    assert shown[..., 3].min() >= 240
    assert np.abs(shown[..., :3].astype(float) - server.array("geometry/depixelize", sprite)).mean() < 4
