"""Dithers, quantizers and the comparison measures against their definitions, Pillow, SciPy and scikit-image."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import color, data, metrics

from bench.inputs import opened

PHOTO = data.astronaut()[:300, 100:420]
GRAY = data.camera()
RAMP = np.arange(256, dtype=np.uint8)[None]


def rms(difference):
    return np.sqrt(np.mean(np.square(difference, dtype=float)))


def blurred(picture):
    return ndimage.gaussian_filter(picture.astype(float), np.sqrt(2), mode="nearest", radius=3, axes=(0, 1))


def hvs_rmse(original, halftone):
    return rms(blurred(original) - blurred(halftone))


def tiled(matrix, shape):
    return matrix[np.arange(shape[0])[:, None] % matrix.shape[0], np.arange(shape[1]) % matrix.shape[1]]


def palette_of(server, name):
    png = opened(server.post("quantize/palette", PHOTO[:1, :1], palette=name).body)
    return np.array(png.getpalette(), np.uint8).reshape(-1, 3)


@pytest.mark.parametrize("variant, corners", [("standard", [[0, 2], [3, 1]]), ("rotated", [[1, 2], [3, 0]])])
@pytest.mark.parametrize("size", [2, 8, 32, 256])
def test_bayer_equals_its_definition(server, variant, corners, size):
    matrix = np.zeros((1, 1))
    while len(matrix) < size:
        matrix = np.block([[4 * matrix + corner for corner in row] for row in corners])
    thresholds = 255 * (tiled(matrix, GRAY.shape) + 0.5) / matrix.size
    result = server.array("dither/bayer", GRAY, size=size, variant=variant)
    assert np.array_equal(result == 255, thresholds < GRAY)


@pytest.mark.parametrize("size", [2, 4, 8, 16])
def test_a_clustered_cell_is_the_negative_of_a_pattern_cell(server, size):
    clustered = server.array("dither/clustered-dot", 255 - RAMP.repeat(size, 0).repeat(size, 1), size=size)
    pattern = server.array("dither/pattern", RAMP, size=size)
    assert np.array_equal(pattern, 255 - clustered)
    black_dots = (pattern == 0).reshape(size, 256, size).sum(axis=(0, 2))
    assert np.array_equal(black_dots, np.round((255.0 - RAMP[0]) * size**2 / 255))


def test_sixteen_bits_are_dithered_as_they_are(server):
    flat = np.full((256, 256), 100 * 257 + 128, np.uint16)
    for method in ("floyd-steinberg", "blue-noise"):
        assert server.array(f"dither/{method}", flat, palette="gray-256").mean() == pytest.approx(100.5, abs=0.02)


def test_dbs_has_at_most_three_quarters_of_pillows_error(server):
    pillow = np.asarray(Image.fromarray(GRAY).convert("1").convert("L"))
    assert hvs_rmse(GRAY, server.array("dither/dbs", GRAY)) <= 0.75 * hvs_rmse(GRAY, pillow)


@pytest.mark.parametrize("palette", ["adaptive-2", "adaptive-16", "epaper-bwr", "epaper-6", "windows-16", "mac-16"])
def test_every_dither_beats_no_dither(server, palette):
    undithered = hvs_rmse(PHOTO, server.array("quantize/palette", PHOTO, palette=palette))
    for method in ("floyd-steinberg", "bayer", "blue-noise"):
        assert hvs_rmse(PHOTO, server.array(f"dither/{method}", PHOTO, palette=palette)) < undithered


@pytest.mark.parametrize("palette", ["epaper-7", "mac-256"])
@pytest.mark.parametrize("distance, place", [("rgb", np.float64), ("lab", color.rgb2lab)])
def test_quantizing_picks_the_nearest_color(server, palette, distance, place):
    photo = PHOTO[::4, ::4]
    least = np.linalg.norm(place(photo)[:, :, None] - place(palette_of(server, palette)), axis=-1).min(axis=-1)
    result = server.array("quantize/palette", photo, palette=palette, distance=distance)
    assert np.allclose(np.linalg.norm(place(photo) - place(result), axis=-1), least, atol=0.02)


def test_adaptive_256_is_more_accurate_than_any_of_pillows_quantizers(server):
    kinds = (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE, Image.Quantize.FASTOCTREE)
    pillows = [np.asarray(Image.fromarray(PHOTO).quantize(method=kind).convert("RGB")) for kind in kinds]
    ours = server.array("quantize/palette", PHOTO, palette="adaptive-256")
    assert rms(PHOTO - ours.astype(float)) < min(rms(PHOTO - result.astype(float)) for result in pillows)


# The tall picture is measured in more than one band.
@pytest.mark.parametrize("original", [PHOTO, np.tile(GRAY, (5, 1))], ids=["color", "tall gray"])
def test_comparison_agrees_with_scikit_image(server, original):
    other = original // 64 * 80
    answer = server.post("analyze/compare", original, {"other": other}).json()
    is_color = original.ndim == 3
    lab = [color.rgb2lab(picture if is_color else color.gray2rgb(picture)) for picture in (original, other)]
    delta_e = color.deltaE_ciede2000(*lab)
    ssim = metrics.structural_similarity(
        original, other, gaussian_weights=True, use_sample_covariance=False, channel_axis=2 if is_color else None
    )
    expected = {
        "rmse": rms(original - other.astype(float)),
        "psnr": metrics.peak_signal_noise_ratio(original, other),
        "ssim": ssim,
        "delta_e_mean": delta_e.mean(),
        "delta_e_max": delta_e.max(),
        "rwmse": rms(original - blurred(other)),
        "hvs_rmse": hvs_rmse(original, other),
    }
    assert answer == pytest.approx(expected, rel=1e-3)
