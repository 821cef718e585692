"""Animations: what is still stays still, what is measured is measured once, and other programs play the result."""

import numpy as np
import pytest
import pyvips
from PIL import Image, ImageSequence
from skimage import data

from bench.inputs import encoded, opened

BACKDROP = data.coffee()[::2, ::2]
DELAYS = [30 + 10 * step for step in range(10)]
# The ball never comes below this row.
STILL = np.s_[:, 110:]


def frames_on(backdrop):
    frames = np.repeat(backdrop[None], len(DELAYS), 0)
    y, x = np.ogrid[: backdrop.shape[0], : backdrop.shape[1]]
    for step, frame in enumerate(frames):
        frame[np.hypot(x - 30 - 22 * step, y - 50) < 12 + step] = (20, 60 + 15 * step, 230, 255)[: frame.shape[-1]]
    return frames


def animation(frames, format="PNG", **options):
    first, *rest = map(Image.fromarray, frames)
    return encoded(first, format, save_all=True, append_images=rest, **{"duration": DELAYS[: len(frames)], **options})


def played(file, mode="RGB"):
    return np.stack([np.asarray(frame.convert(mode)) for frame in ImageSequence.Iterator(opened(file))])


def with_libvips(file):
    strip = pyvips.Image.new_from_buffer(file, "", n=-1)
    return strip.numpy().reshape(-1, strip.get_page_height(), strip.width, strip.bands)


def visible(frames):
    return np.where(frames[..., 3:] > 0, frames, 0)


FRAMES = frames_on(BACKDROP)
MOVIE = animation(FRAMES, loop=3)


@pytest.mark.parametrize(
    ("params", "most"),
    [({}, 0), ({"format": "webp", "lossless": True}, 0), ({"format": "webp"}, 4), ({"format": "gif"}, 4)],
)
def test_all_frames_keep_their_pixels_and_timing(server, params, most):
    file = server.post("convert/format", MOVIE, page="all", **params).body
    result = played(file)
    assert np.abs(result - FRAMES.astype(int)).mean(axis=(1, 2, 3)).max() <= most
    assert np.all(result[STILL] == result[STILL][0])
    movie = opened(file)
    assert movie.info["loop"] == (2 if movie.format == "GIF" else 3)
    assert [frame.load() and frame.info["duration"] for frame in ImageSequence.Iterator(movie)] == DELAYS
    assert len(file) < 2 * len(server.post("convert/format", MOVIE, page=1, **params).body)


@pytest.mark.parametrize("params", [{"format": "gif"}, {"format": "png"}, {"format": "webp", "lossless": True}])
def test_a_sprite_on_transparency_leaves_no_trail(server, params):
    backdrop = np.zeros((120, 300, 4), np.uint8)
    backdrop[40:45] = (200, 0, 0, 255)
    frames = frames_on(backdrop)
    file = server.post("convert/format", animation(frames), page="all", **params).body
    assert np.array_equal(visible(played(file, "RGBA")), frames)
    assert params["format"] == "png" or np.array_equal(visible(with_libvips(file)), frames)


def test_gif_frames_with_palettes_of_their_own_stay_exact(server):
    random = np.random.default_rng(3)
    frames = np.stack(
        [
            random.integers(0, 256, (count, 3), np.uint8)[random.integers(0, count, (40, 50))]
            for count in (256, 256, 7, 255, 2)
        ]
    )
    frames[3, :20], frames[4, :20] = frames[3, 20:], frames[3, 20:]
    frames[4, 20:] = frames[4, 0, 0]
    file = server.post("convert/format", animation(frames), format="gif").body
    assert np.array_equal(played(file), frames) and np.array_equal(with_libvips(file)[..., :3], frames)


def test_a_resized_gif_is_about_as_small_as_libvips_makes_it(server):
    palette = Image.fromarray(np.vstack(FRAMES)).quantize(255)
    indexed = [
        np.asarray(Image.fromarray(frame).quantize(palette=palette, dither=0).convert("RGB")) for frame in FRAMES
    ]
    source = animation(indexed, "GIF")
    peer = pyvips.Image.thumbnail_buffer(source, 200, option_string="n=-1").gifsave_buffer()
    file = server.post("geometry/resize", source, width=200, format="gif").body
    assert len(file) < 1.5 * len(peer)
    assert np.all(played(file)[:, 80:] == played(file)[0, 80:])


@pytest.mark.parametrize(
    "steps",
    [
        [{"op": "dither/floyd-steinberg"}],
        [{"op": "dither/blue-noise", "palette": "adaptive-16"}],
        [{"op": "histogram/stretch", "clip": 5}, {"op": "dither/stucki", "palette": "adaptive-8"}],
        [{"op": "dither/riemersma"}],
        [{"op": "dither/random", "threshold": "mean"}],
        [{"op": "histogram/equalize"}, {"op": "threshold/otsu"}],
        [{"op": "threshold/mean", "per_channel": True}],
        [{"op": "histogram/equalize", "tiles": 2}],
        [{"op": "tone/flatten"}],
        [{"op": "threshold/document"}],
        [{"op": "quantize/palette", "palette": "adaptive-4"}],
        [{"op": "geometry/resize", "width": 200, "height": 200, "fit": "cover", "gravity": "attention"}],
    ],
)
def test_still_areas_stay_still(server, steps):
    result = played(server.post("pipeline", MOVIE, steps=steps, page="all").body)
    assert np.all(result[STILL] == result[STILL][0]) and np.any(result[5] != result[0])


def test_frames_are_measured_together_and_pages_alone(server):
    tones = np.array([[[10, 60]], [[100, 210]]], np.uint8)
    together = played(server.post("histogram/stretch", animation(tones), page="all").body, "L")
    assert np.array_equal(together, np.round((tones - 10.0) / 200 * 255))
    document = encoded(Image.fromarray(tones[0]), "TIFF", save_all=True, append_images=[Image.fromarray(tones[1])])
    assert played(server.post("histogram/stretch", document, format="tiff").body, "L").tolist() == [[[0, 255]]] * 2
    assert server.post("convert/format", document, page="all").headers["Content-Type"] == "application/zip"


@pytest.mark.parametrize(
    "route, params", [("histogram/equalize", {"tiles": 4}), ("tone/flatten", {}), ("threshold/document", {})]
)
def test_an_animation_of_nearly_one_page_comes_out_as_that_page_does(server, route, params):
    frames = np.repeat(data.page()[None], 3, 0)
    frames[:, 0, 0] += np.arange(3, dtype=np.uint8)
    alone = np.asarray(opened(server.post(route, frames[0], format="png", **params).body).convert("L"))
    together = played(server.post(route, animation(frames), page="all", **params).body, "L")
    assert len(together) == 3 and np.abs(together.astype(int) - alone).mean() < 1


def test_one_trim_box_holds_all_the_motion(server):
    frames = np.full((3, 40, 90), 255, np.uint8)
    for step, frame in enumerate(frames):
        frame[5 + step : 15 + step, 10 + 20 * step : 20 + 20 * step] = 0
    answer = server.post("geometry/trim", animation(frames), format="gif")
    assert np.array_equal(played(answer.body, "L"), frames[:, 5:17, 10:60])
    assert (answer.report["x"], answer.report["y"], answer.report["warnings"]) == (10, 5, [])


def test_an_animation_fits_max_bytes(server):
    answer = server.post("convert/format", MOVIE, page="all", format="webp", max_bytes=14_000)
    assert 11_000 < len(answer.body) <= 14_000 and len(played(answer.body)) == len(FRAMES)
