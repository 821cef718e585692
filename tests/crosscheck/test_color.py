"""Color models against scikit-image, OpenCV and Colour, and ICC profiles against Little CMS."""

import colorsys
import io
import itertools
import warnings

import cv2
import numpy as np
import pytest
from PIL import Image, ImageCms
from skimage import color, data, util

from bench.inputs import encoded, opened
from bench.service import ROOT

with warnings.catch_warnings(action="ignore"):
    import colour

CUBE = np.array(list(itertools.product(range(0, 256, 15), repeat=3)), np.uint8).reshape(54, 108, 3)
PHOTO = data.astronaut()[::4, ::4]
MODELS = ["ycbcr", "yuv", "yiq", "hsv", "hsl", "xyz", "xyy", "lab", "luv", "cmyk"]
INTENTS = {"perceptual": 0, "relative": 1, "saturation": 2, "absolute": 3}
SRGB = ImageCms.createProfile("sRGB")
PRESS = (ROOT / "crates/core/src/color/presses/gracol.icc").read_bytes()


def distance(actual, expected):
    return abs(np.asarray(actual, float) - np.asarray(expected, float))


def rgb2hsl(rgb):
    return np.apply_along_axis(lambda pixel: colorsys.rgb_to_hls(*pixel), -1, rgb)[..., [0, 2, 1]] * [360, 1, 1]


def little_cms(image, source, destination, mode, intent="perceptual", compensate=True):
    source, destination = (io.BytesIO(it) if isinstance(it, bytes) else it for it in (source, destination))
    flags = ImageCms.Flags.BLACKPOINTCOMPENSATION if compensate else ImageCms.Flags.NONE
    return ImageCms.profileToProfile(image, source, destination, INTENTS[intent], mode, flags=flags)


@pytest.mark.parametrize(
    ("model", "reference", "tolerance"),
    [
        ("gray", lambda rgb: rgb @ [0.299, 0.587, 0.114], 1e-6),
        ("ycbcr", lambda rgb: color.rgb2ypbpr(rgb) + [0, 128 / 255, 128 / 255], 1e-6),
        ("yuv", color.rgb2yuv, 1e-6),
        ("yiq", color.rgb2yiq, 1e-6),
        ("hsv", lambda rgb: color.rgb2hsv(rgb) * [360, 1, 1], 1e-3),
        ("hsl", rgb2hsl, 1e-3),
        ("xyz", color.rgb2xyz, 1e-4),
        ("lab", color.rgb2lab, 0.05),
        ("luv", color.rgb2luv, 0.05),
    ],
)
def test_float_conversions(server, model, reference, tolerance):
    assert distance(server.array(f"convert/{model}", CUBE, depth=32), reference(CUBE / 255)).max() < tolerance


def test_lab_under_d50_is_adapted_as_in_icc_profiles(server):
    d50 = colour.XYZ_to_xy([0.9642, 1, 0.8249])
    expected = colour.XYZ_to_Lab(colour.sRGB_to_XYZ(CUBE / 255, d50, "Bradford"), d50)
    assert distance(server.array("convert/lab", CUBE, depth=32, white="d50"), expected).max() < 0.05


@pytest.mark.parametrize(
    ("model", "code", "order", "tolerance"),
    [
        ("gray", cv2.COLOR_RGB2GRAY, None, 1),
        ("ycbcr", cv2.COLOR_RGB2YCrCb, [0, 2, 1], 1),
        ("hsv", cv2.COLOR_RGB2HSV_FULL, [0, 1, 2], 2),  # OpenCV's full circle is 256, and ours is 255.
        ("lab", cv2.COLOR_RGB2Lab, [0, 1, 2], 2),
        ("luv", cv2.COLOR_RGB2Luv, [0, 1, 2], 2),
    ],
)
def test_8_bit_conversions(server, model, code, order, tolerance):
    expected = cv2.cvtColor(CUBE, code)
    expected = expected[..., order] if order else expected
    assert distance(server.array(f"convert/{model}", CUBE), expected).max() <= tolerance


@pytest.mark.parametrize("model", MODELS)
def test_every_packing_inverts(server, model):
    def error(image, **params):
        components = server.array(f"convert/{model}", image)
        assert components.dtype == image.dtype
        back = server.array("convert/rgb", components, **{"from": model}, **params)
        return distance(util.img_as_float(back), util.img_as_float(image)) * 255

    assert error(util.img_as_float32(CUBE)).max() < 0.01
    # The Cb of pure blue and the Cr of pure red are 255.5, which integers clip.
    most = 1 if model == "ycbcr" else 0.5
    assert error(util.img_as_uint(CUBE)).max() < most
    assert error(util.img_as_uint(CUBE), depth=32).max() < most
    # Eight bits of linear light are coarse in the shadows.
    assert error(PHOTO).mean() < (2 if model in ("xyz", "xyy") else 0.7)


@pytest.mark.parametrize("format", ["png", "tiff"])
@pytest.mark.parametrize("model", MODELS[:-1])
def test_components_survive_a_file(server, model, format):
    file = server.post(f"convert/{model}", PHOTO, format=format).body
    expected = server.array("convert/rgb", server.array(f"convert/{model}", PHOTO), **{"from": model})
    # TIFF's Lab is under D50, and adapting to it rounds once more.
    most = 1 if (model, format) == ("lab", "tiff") else 0.1
    assert distance(server.array("convert/rgb", file, **{"from": model}), expected).mean() < most


@pytest.mark.parametrize("compensate", [True, False])
@pytest.mark.parametrize("intent", INTENTS)
@pytest.mark.parametrize("embedded", [False, True])
def test_cmyk_through_a_press_profile(server, request, embedded, intent, compensate):
    fogra = "jpeg/zune_Kiara_limited_progressive_four_components.jpg"
    profile = Image.open(request.getfixturevalue("corpus") / fogra).info["icc_profile"] if embedded else PRESS
    params = {"intent": intent, "black_point_compensation": compensate}
    for picture in CUBE, PHOTO:
        inks = little_cms(Image.fromarray(picture), SRGB, profile, "CMYK", intent, compensate)
        assert distance(server.array("convert/cmyk", picture, {"profile": profile}, **params), inks).mean() < 0.2
        back = server.array("convert/rgb", np.asarray(inks), {"profile": profile}, **{"from": "cmyk"}, **params)
        assert distance(back, little_cms(inks, profile, SRGB, "RGB", intent, compensate)).mean() < 0.3


@pytest.mark.parametrize("depth", [8, 16, 32])
def test_the_ink_limit_holds_after_a_profile(server, depth):
    inks = server.array("convert/cmyk", CUBE, {"profile": PRESS}, ink_limit=185, depth=depth)
    assert 1.84 < util.img_as_float64(inks).sum(-1).max() <= 1.85


def test_embedded_profiles(server, corpus):
    for file in sorted((corpus / "icc").glob("*.icc")):
        profile = file.read_bytes()
        mode = {b"GRAY": "L", b"RGB ": "RGB", b"CMYK": "CMYK"}[profile[16:20]]
        picture = Image.fromarray(CUBE).convert(mode)
        expected = little_cms(picture, profile, SRGB, "RGB")
        for depth in 8, 16:
            actual = server.array("convert/rgb", encoded(picture, "TIFF", icc_profile=profile), depth=depth)
            error = distance(util.img_as_float(actual) * 255, expected)
            assert error.mean() < 0.4 and error.max() <= 2, (file.name, depth)


@pytest.mark.parametrize("name", ["AdobeCompat-v2", "DisplayP3-v2-magic", "DisplayP3-v4", "ProPhoto-v4"])
def test_rgb_profiles_as_destination_and_as_source_of_cmyk(server, corpus, name):
    profile, press = (corpus / f"icc/{name}.icc").read_bytes(), PRESS
    file = server.post("convert/rgb", CUBE, {"profile": profile}).body
    wide = opened(file)
    assert wide.info["icc_profile"] == profile
    assert distance(wide, little_cms(Image.fromarray(CUBE), SRGB, profile, "RGB")).mean() < 0.1
    expected = little_cms(wide, profile, press, "CMYK", "relative")
    assert distance(server.array("convert/cmyk", file, {"profile": press}), expected).mean() < 0.2


def test_the_34_pairs_of_sharma_wu_and_dalal(server, corpus):
    pairs = np.loadtxt(corpus / "data/ciede2000_test_data.txt")
    assert len(pairs) == 34
    for row in pairs.tolist():
        answer = server.post("color/difference", a={"lab": row[2:5]}, b={"lab": row[17:20]}).json()
        assert answer["delta_e2000"] == pytest.approx(row[15], abs=1.5e-4)
        assert answer["delta_e76"] == pytest.approx(color.deltaE_cie76(row[2:5], row[17:20]), abs=1e-4)


def munsell_to_lab(notation):
    xyz = colour.xyY_to_XYZ(colour.munsell_colour_to_xyY(notation))
    whites = colour.xy_to_XYZ([0.31006, 0.31616]), [0.95047, 1, 1.08883]
    return color.xyz2lab(colour.adaptation.chromatic_adaptation_VonKries(xyz, *whites, "Bradford"))


@pytest.mark.filterwarnings("ignore")
def test_munsell_goes_both_ways_on_and_between_the_real_colors(server):
    for (hue, value, chroma), _ in colour.notation.MUNSELL_COLOURS_REAL[::29]:
        family = hue.lstrip("0123456789.")
        on_grid = f"{hue} {value:g}/{chroma:g}"
        between = f"{float(hue.removesuffix(family)) - 1.1:.1f}{family} {max(value - 0.4, 1):g}/{chroma * 0.6 + 0.8:g}"
        for notation, tolerance in (on_grid, 0.01), (between, 0.5):
            expected = munsell_to_lab(notation)
            answer = server.post("color/convert", color=notation).json()
            assert answer["munsell"] == notation
            assert color.deltaE_ciede2000(answer["lab"], expected) < tolerance, notation


@pytest.mark.filterwarnings("ignore")
def test_a_spectrum(server):
    light = colour.SDS_ILLUMINANTS["A"]
    answer = server.post("color/convert", spectrum=np.c_[light.wavelengths, light.values].tolist()).json()
    assert answer["xyy"][:2] == pytest.approx([0.44757, 0.40745], abs=1e-4)
