"""What a web backend asks for: AVIF, progressive JPEG, a size in bytes, metadata, watermarks and placeholders."""

import base64
import io

import blurhash
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import pyvips
import thumbhash
from PIL import Image, ImageOps, PngImagePlugin
from skimage import data
from skimage.metrics import structural_similarity

from bench.inputs import encoded, opened

PHOTO = data.astronaut()[20:221, 120:403]
PICTURE = Image.fromarray(PHOTO)
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><d tiff:Orientation="6">Gr\xc3\xb6\xc3\x9fe</d></x:xmpmeta>'


def ssim(original, file):
    return structural_similarity(original, np.asarray(opened(file).convert("RGB")), channel_axis=2)


@pytest.mark.parametrize("photo", [data.astronaut, data.coffee, data.chelsea])
def test_avif_is_smaller_than_a_jpeg_of_the_same_ssim(server, photo):
    file = server.post("convert/format", photo(), format="avif").body
    jpegs = (encoded(Image.fromarray(photo()), "JPEG", quality=quality, optimize=True) for quality in range(60, 101))
    wanted = ssim(photo(), file)
    assert len(file) < 0.85 * len(next(jpeg for jpeg in jpegs if ssim(photo(), jpeg) >= wanted))


@pytest.mark.parametrize("size", [(1, 1), (17, 5), (283, 201)])
@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_libavif_and_libheif_read_our_avif(server, mode, size):
    picture = PICTURE.crop((0, 0, *size)).convert(mode)
    if "A" in mode:
        picture.putalpha(Image.linear_gradient("L").resize(size))
    file = server.post("convert/format", encoded(picture, "PNG"), format="avif", quality=95).body
    expected = np.asarray(picture.convert("RGBA"), int)
    with_libheif = pyvips.Image.heifload_buffer(file).colourspace("srgb").numpy().reshape(*size[::-1], -1)
    assert np.abs(np.asarray(opened(file).convert("RGBA")) - expected).mean() < 2
    assert np.abs(with_libheif - expected[..., : with_libheif.shape[-1]]).mean() < 2.5


def test_avif_says_what_its_colors_are(server):
    assert b"colrnclx\0\x01\0\x0d\0\x06\x80" in server.post("convert/format", PHOTO, format="avif").body
    wide = imagecodecs.cms_profile("adobergb")
    file = server.post("convert/format", encoded(PICTURE, "PNG", icc_profile=wide), format="avif").body
    assert opened(file).info["icc_profile"] == wide


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_a_progressive_jpeg_has_the_pixels_of_a_baseline_one(server, mode):
    upload = encoded(PICTURE.convert(mode), "TIFF", dpi=(200, 200))
    baseline, progressive = (
        opened(server.post("convert/format", upload, format="jpeg", progressive=flag).body) for flag in (False, True)
    )
    assert progressive.info["progressive"] and "progressive" not in baseline.info
    assert progressive.info["dpi"] == (200, 200) and np.array_equal(baseline, progressive)


@pytest.mark.parametrize("format", ["jpeg", "webp", "avif"])
def test_max_bytes_gives_the_best_quality_that_fits(server, format):
    answer = server.post("convert/format", PHOTO, format=format, max_bytes=9000)
    at, above = (
        server.post("convert/format", PHOTO, format=format, quality=answer.report["quality"] + more).body
        for more in (0, 1)
    )
    assert answer.body == at and len(at) <= 9000 < len(above)
    assert server.post("convert/format", PHOTO, format=format, max_bytes=10**6, quality=70).report["quality"] == 70
    refusal = server.send("convert/format", PHOTO, format=format, max_bytes=200)
    assert (refusal.status, refusal.json()["param"]) == (422, "max_bytes")


def tagged(format):
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x010F: "Maker", 0x8298: "Somebody"})
    exif.get_ifd(0x8769).update({0x9003: "2020:01:02 03:04:05", 0x829D: 2.8})
    exif.get_ifd(0x8825).update({1: "N", 2: (52.0, 30.0, 1.5)})
    if format == "HEIF":
        file = io.BytesIO()
        pillow_heif.from_pillow(PICTURE).save(file, exif=exif.tobytes(), xmp=XMP)
        return file.getvalue()
    texts = PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", XMP.decode(), zip=True)
    if format == "TIFF":
        exif[700] = XMP
    return encoded(PICTURE, format, exif=exif.tobytes(), xmp=XMP, pnginfo=texts)


@pytest.mark.parametrize("target", ["jpeg", "png", "webp", "avif", "tiff"])
@pytest.mark.parametrize("source", ["JPEG", "PNG", "WEBP", "AVIF", "HEIF", "TIFF"])
def test_metadata_is_kept_on_request_with_the_orientation_reset(server, source, target):
    kept = opened(server.post("geometry/resize", tagged(source), width=100, format=target, metadata="keep").body)
    exif = kept.getexif()
    assert (exif[0x010F], exif[0x8298], exif.get_ifd(0x8769)[0x9003]) == ("Maker", "Somebody", "2020:01:02 03:04:05")
    assert (exif.get_ifd(0x8769)[0x829D], exif.get_ifd(0x8825)[2]) == (2.8, (52, 30, 1.5))
    assert "Größe".encode() in kept.info["xmp"] and b'Orientation="6"' not in kept.info["xmp"]
    assert exif.get(0x0112, 1) == 1 and ImageOps.exif_transpose(kept).size == (100, 141)
    plain = server.post("geometry/resize", tagged(source), width=100, format=target).body
    assert b"Somebody" not in plain and b"xmpmeta" not in plain


def test_a_format_without_a_place_for_metadata_says_so(server):
    warnings = server.post("convert/format", tagged("JPEG"), format="bmp", metadata="keep").report["warnings"]
    assert ["EXIF" in warnings[0], "XMP" in warnings[1]] == [True, True]


def stamped(server, mark, **params):
    return server.array("arithmetic/composite", np.zeros((60, 100), np.uint8), {"other": mark}, **params)


@pytest.mark.parametrize(
    ("params", "box"),
    [
        ({"gravity": "south-east", "margin": 5}, (75, 45, 95, 55)),
        ({"gravity": "north", "y": 3}, (40, 3, 60, 13)),
        ({"gravity": [0.25, 0.5]}, (15, 25, 35, 35)),
        ({"gravity": "center", "scale": 0.5}, (25, 17, 75, 42)),
    ],
)
def test_a_watermark_goes_where_it_is_sent(server, params, box):
    assert Image.fromarray(stamped(server, np.full((10, 20), 255, np.uint8), **params)).getbbox() == box


def test_tiles_cover_the_picture_and_a_drawing_is_scaled_sharp(server):
    mark = np.arange(1, 201, dtype=np.uint8).reshape(10, 20)
    expected = np.roll(np.tile(np.pad(mark, ((4, 0), (4, 0))), (6, 6)), 7, 1)[:60, :100]
    assert np.array_equal(stamped(server, mark, tile=True, margin=4, x=7), expected)
    drawing = b'<svg xmlns="http://www.w3.org/2000/svg" width="2" height="2"><path fill="#fff" d="M0 0h1v2H0z"/></svg>'
    assert np.array_equal(stamped(server, drawing, scale=1)[..., 0], np.tile(255 * (np.arange(100) < 30), (60, 1)))


@pytest.mark.parametrize(
    ("format", "options"), [("JPEG", {"quality": 95}), ("WEBP", {"quality": 95}), ("WEBP", {"lossless": True})]
)
def test_a_scaled_decode_gives_the_thumbnail_of_the_whole_picture(server, format, options):
    file = encoded(Image.fromarray(data.astronaut()).resize((2003, 1501), Image.Resampling.LANCZOS), format, **options)
    expected = np.asarray(opened(file).resize((250, 187), Image.Resampling.LANCZOS), float)
    assert np.sqrt(np.mean((server.array("geometry/resize", file, width=250) - expected) ** 2)) < 2


def test_placeholders_are_those_of_the_reference_encoders(server):
    small = PICTURE.resize((100, 71))
    answer = server.post("analyze/placeholder", encoded(small, "PNG")).json()
    hashes = (answer["blurhash"], blurhash.encode(np.asarray(small), 4, 3))
    assert np.abs(np.subtract(*(blurhash.decode(own, 8, 8) for own in hashes))).max() <= 2
    assert list(base64.b64decode(answer["thumbhash"])) == thumbhash.rgba_to_thumb_hash(
        100, 71, small.convert("RGBA").tobytes()
    )
    logo = np.zeros((300, 400, 4), np.uint8)
    logo[:100], logo[100:120] = (10, 120, 200, 255), (250, 0, 0, 255)
    answer = server.post("analyze/placeholder", logo).json()
    assert (answer["color"], answer["width"], answer["height"]) == ("#0a78c8", 400, 300)
