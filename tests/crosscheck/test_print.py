"""Plates, measured from their pixels and read by libtiff and poppler."""

import io
import struct
import subprocess
import zipfile

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, optimize
from skimage import data

from bench.inputs import encoded, opened

INKS = ["cyan", "magenta", "yellow", "black"]


def ink(server, route, tones, **params):
    """True where the plate has ink."""
    return server.array(f"halftone/{route}", tones, **params) == 0


def tint(side, coverage):
    return np.full((side, side), 1 - coverage, np.float32)


def ruling_and_angle(plate, dpi, near_angle):
    """From the spectrum's highest peak within 45 degrees of `near_angle`."""
    height, width = plate.shape
    windowed = (plate - plate.mean()) * np.outer(np.hanning(height), np.hanning(width))
    right, up = np.meshgrid(np.fft.fftfreq(width) * dpi[0], -np.fft.fftfreq(height) * dpi[1])
    is_near = np.cos(np.arctan2(up, right) - np.radians(near_angle)) > np.cos(np.pi / 4)
    peak = np.argmax(np.abs(np.fft.fft2(windowed)) * is_near)

    def weakness(frequency):
        across = np.exp(2j * np.pi * frequency[0] * np.arange(width) / dpi[0])
        down = np.exp(-2j * np.pi * frequency[1] * np.arange(height) / dpi[1])
        return -abs(down @ (windowed @ across.real + 1j * (windowed @ across.imag)))

    start = np.array([right.flat[peak], up.flat[peak]])
    simplex = start + np.array([[0, 0], [dpi[0] / width, 0], [0, dpi[1] / height]]) / 2
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1}
    x, y = optimize.minimize(weakness, start, method="Nelder-Mead", options=options).x
    return np.hypot(x, y), np.degrees(np.arctan2(y, x))


@pytest.mark.parametrize(
    ("dpi", "lpi", "angle"),
    [
        ((203, 203), 45, 22.5),
        ((204, 98), 24, 15),
        ((600, 600), 74.96, 0.03),
        ((1200, 600), 85, 75),
        ((2400, 2400), 150, 15),
        ((2540, 2540), 175, 45),
    ],
)
def test_the_spectrum_shows_the_ruling_and_angle(server, dpi, lpi, angle):
    answer = server.post("halftone/am", tint(768, 0.4), dpi=dpi, lpi=lpi, angle=angle, format="npy")
    measured_lpi, measured_angle = ruling_and_angle(answer.array() == 0, dpi, angle)
    assert measured_lpi == pytest.approx(lpi, rel=0.001)
    assert measured_angle == pytest.approx(angle, abs=0.05)
    assert (measured_lpi, measured_angle) == pytest.approx((answer.report["lpi"], answer.report["angle"]), abs=0.03)


@pytest.mark.parametrize(("lpi", "angle"), [(75, 0), (74.8, 0), (75, 0.3), (75, 15), (70.6, 45), (85, 45), (120, 37)])
def test_flat_tints_have_no_beat(server, lpi, angle):
    for coverage in (0.1, 0.3, 0.5, 0.85):
        plate = ink(server, "am", tint(640, coverage), dpi=600, lpi=lpi, angle=angle)
        blurred = ndimage.gaussian_filter(plate.astype(np.float32), 2 * 600 / lpi)[64:-64, 64:-64]
        assert np.abs(blurred - coverage).max() < 0.01


@pytest.mark.parametrize("dot", ["round", "ellipse", "square", "line", "inverted-simple-dot", "double"])
@pytest.mark.parametrize("coverage", [0.02, 0.5, 0.97])
def test_no_dot_or_hole_is_below_min_dot(server, dot, coverage):
    plate = ink(server, "am", tint(600, coverage), dpi=1200, lpi=100, angle=15, dot=dot, min_dot=9)
    assert plate.mean() == pytest.approx(coverage, abs=0.005)
    for pixels in (plate, ~plate):
        assert np.bincount(ndimage.label(pixels)[0].ravel())[1:].min() >= 9


def test_plates_are_g4_tiffs_named_for_their_inks(server, tmp_path):
    answer = server.post("halftone/separations", encoded(Image.fromarray(data.coffee())), dpi=300, output_dpi=600)
    archive = zipfile.ZipFile(io.BytesIO(answer.body))
    for name in INKS:
        (member,) = (member for member in archive.namelist() if name in member)
        path = archive.extract(member, tmp_path)
        fields = subprocess.run(["tiffinfo", "-D", path], capture_output=True, text=True, check=True)
        expected = ["CCITT Group 4", "min-is-white", "600, 600 pixels/inch", f"PageName: {name}", "Rows/Strip: 800"]
        assert fields.stderr == "" and all(text in fields.stdout for text in expected)
        coverage = 100 * (1 - np.asarray(Image.open(path)).mean())
        assert coverage == pytest.approx(answer.report["coverage"][name], abs=0.5)


def test_black_text_stays_on_the_black_page_of_a_pdf(server, tmp_path):
    text = data.text() < 90
    inks = np.zeros((*text.shape, 4), np.uint8)
    inks[text, 3] = 255
    upload = encoded(Image.frombytes("CMYK", text.shape[::-1], inks.tobytes()), "TIFF", dpi=(600, 600))
    (tmp_path / "plates.pdf").write_bytes(server.post("halftone/separations", upload, format="pdf").body)
    subprocess.run(["pdfimages", tmp_path / "plates.pdf", tmp_path / "plate"], check=True)
    *colors, black = (~np.asarray(Image.open(path)) for path in sorted(tmp_path.glob("plate-*")))
    assert len(colors) == 3 and not np.any(colors)
    assert np.array_equal(black, text)


@pytest.mark.parametrize("with_profile", [False, True])
def test_the_preview_looks_like_the_input_from_a_distance(server, with_profile):
    press = {"press": "gracol"} if with_profile else {}
    photo = data.chelsea()
    preview = server.array("halftone/separations", photo, dpi=150, output_dpi=600, preview=True, **press)
    assert len(np.unique(preview[400:500].reshape(-1, 3), axis=0)) <= 16
    shrunk = np.asarray(Image.fromarray(preview).reduce(4))
    far, original = (ndimage.gaussian_filter(picture.astype(float), (3, 3, 0)) for picture in (shrunk, photo))
    assert np.abs(far - original).mean() < (5 if with_profile else 2)


LINE_ART = [("1", "PNG"), ("1", "TIFF"), ("1", "BMP"), ("1", "PPM"), ("P", "GIF"), ("L", "PNG"), ("RGB", "PNG")]


@pytest.mark.parametrize(("mode", "format"), LINE_ART)
@pytest.mark.parametrize("output_dpi", [96, 203, 300, 720])
@pytest.mark.parametrize(("route", "params"), [("fm", {}), ("am", {"lpi": 20})])
def test_bars_keep_straight_edges_at_any_size(server, route, params, output_dpi, mode, format):
    bars = np.repeat(np.arange(60) % 2 == 0, np.random.default_rng(1).integers(4, 12, 60))
    upload = encoded(Image.fromarray(np.tile(bars, (90, 1))).convert(mode), format)
    plate = ink(server, route, upload, dpi=300, output_dpi=output_dpi, **params)
    assert (plate == plate[0]).all()
    assert np.count_nonzero(np.diff(plate[0])) == 59
    assert plate.mean() == pytest.approx(1 - bars.mean(), abs=0.03)


def gray_profile(device_class, gamma):
    """The least that ICC.1 asks of a monochrome profile's transform: a white point and a curve."""
    d50 = struct.pack(">3i", 0xF6D6, 0x10000, 0xD32D)
    header = struct.pack(">I4xI4s4s4s12x4s28x", 192, 0x02100000, device_class, b"GRAY", b"XYZ ", b"acsp") + d50
    table = struct.pack(">I4sII4sII", 2, b"wtpt", 156, 20, b"kTRC", 176, 14)
    curve = struct.pack(">4s4xIH2x", b"curv", 1, round(gamma * 256))
    return header.ljust(128, b"\0") + table + b"XYZ \0\0\0\0" + d50 + curve


@pytest.mark.parametrize("format", ["TIFF", "PNG", "JPEG"])
@pytest.mark.parametrize("route", ["am", "fm", "separations"])
def test_gray_with_an_output_profile_is_ink(server, route, format):
    def coverage(device_class):
        upload = encoded(Image.new("L", (200, 200), 128), format, icc_profile=gray_profile(device_class, 1.5))
        plate = server.post(f"halftone/{route}", upload, dpi=300, output_dpi=1200).body
        if route == "separations":
            plate = zipfile.ZipFile(io.BytesIO(plate)).read("black.tif")
        return 1 - np.asarray(opened(plate)).mean()

    assert coverage(b"prtr") == pytest.approx(127 / 255, abs=0.005)
    # For a display, the same numbers are a color, which IEC 61966-2-1 encodes anew.
    assert coverage(b"mntr") == pytest.approx(1 - (1.055 * (128 / 255) ** (1.5 / 2.4) - 0.055), abs=0.01)
