"""Files that libtiff, libjpeg, libvips, Pillow and tifffile wrote, read by us."""

import io
import subprocess

import imagecodecs
import numpy as np
import pytest
import pyvips
import tifffile
from PIL import Image, ImageCms, ImageOps, ImageSequence
from skimage import data

from bench.inputs import encoded, opened

PHOTO = data.astronaut()[40:183, 150:317]
PICTURE = Image.fromarray(PHOTO)
CMYK = np.dstack([255 - PHOTO, PHOTO[::-1, :, 0]])


def tiff(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


def piped(command, file):
    return subprocess.run(command.split(), input=file, capture_output=True, check=True).stdout


def tiffcp(file, options, folder):
    (folder / "in.tif").write_bytes(file)
    subprocess.run(["tiffcp", *options.split(), folder / "in.tif", folder / "out.tif"], check=True)
    return (folder / "out.tif").read_bytes()


def ours(server, file, **params):
    return server.array("convert/format", file, **params)


def in_srgb(server, file):
    return np.array(opened(server.post("convert/format", file, format="ppm", depth=8).body)).astype(int)


def worst(found, expected):
    assert found.shape == np.shape(expected)
    return np.abs(found.astype(float) - np.asarray(expected)).max()


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("compression", [None, "packbits", "lzw", "zlib"])
@pytest.mark.parametrize("photometric", ["minisblack", "rgb", "separated"])
def test_tiff_samples_in_every_arrangement(server, dtype, compression, photometric):
    source = {"minisblack": PHOTO[..., 1], "rgb": PHOTO, "separated": CMYK}[photometric]
    array = (source * {"uint8": 1, "uint16": 251.3, "float32": 1 / 255}[dtype]).astype(dtype)
    common = {"photometric": photometric, "compression": compression, "predictor": compression in ("lzw", "zlib")}
    files = [
        tiff(array, rowsperstrip=10, **common),
        tiff(array, tile=(32, 48), byteorder=">", bigtiff=True, **common),
    ]
    if array.ndim == 3:
        planes = np.moveaxis(array, 2, 0)
        files.append(tiff(planes, planarconfig="separate", rowsperstrip=50, byteorder=">", **common))
        files.append(tiff(planes, planarconfig="separate", tile=(64, 64), **common))
    for file in files:
        np.testing.assert_array_equal(ours(server, file), array)


@pytest.mark.parametrize("compression", ["g3:1d", "g3:2d", "g3:2d:fill", "g4", "packbits", "lzw"])
@pytest.mark.parametrize("layout", ["-r 1000", "-r 7 -f lsb2msb", "-t -w 64 -l 48"])
def test_bilevel_tiff(server, tmp_path, compression, layout):
    page = Image.new("1", (5301, 160), 1)
    page.paste(PICTURE.convert("1"), (0, 0))
    page.paste(0, (2000, 100, 5301, 150))
    file = tiffcp(encoded(page, "TIFF"), f"-c {compression} {layout}", tmp_path)
    np.testing.assert_array_equal(ours(server, file), page.convert("L"))


@pytest.mark.parametrize("options", ["-c jpeg -r 32", "-c jpeg:r -r 16", "-c jpeg -t -w 64 -l 48"])
def test_jpeg_in_tiff(server, tmp_path, options):
    file = tiffcp(encoded(PICTURE, "TIFF"), options, tmp_path)
    np.testing.assert_array_equal(ours(server, file), opened(file).convert("RGB"))


def test_lab_and_ycbcr_tiffs_are_pictures(server):
    assert worst(in_srgb(server, encoded(PICTURE.convert("YCbCr"), "TIFF")), PHOTO) <= 3
    lab = ImageCms.profileToProfile(PICTURE, ImageCms.createProfile("sRGB"), ImageCms.createProfile("LAB"), 0, "LAB")
    assert np.abs(in_srgb(server, encoded(lab, "TIFF")) - PHOTO).mean() < 1


@pytest.mark.parametrize("sampling", ["1x1", "2x1", "1x2", "2x2", "4x1", "3x2", "1x1,2x2,1x1", "2x2,2x1,1x2"])
@pytest.mark.parametrize("coding", ["-baseline", "-optimize -restart 5B", "-progressive", "-arithmetic"])
def test_jpeg_pixels_are_libjpegs(server, sampling, coding):
    file = piped(f"cjpeg -quality 92 -sample {sampling} {coding}", encoded(PICTURE))
    if coding == "-arithmetic" and sampling.startswith("1x1,"):
        assert server.send("convert/format", file).json()["code"] == "unsupported_feature"
    else:
        np.testing.assert_array_equal(ours(server, file), opened(piped("djpeg", file)))


@pytest.mark.parametrize("colorspace", ["CMYK", "YCCK"])
def test_four_channel_jpeg_stays_cmyk(server, colorspace):
    file = bytes(imagecodecs.jpeg8_encode(CMYK, colorspace="CMYK", outcolorspace=colorspace))
    np.testing.assert_array_equal(ours(server, file), opened(file))


def test_twelve_bit_jpeg_spans_sixteen_bits(server):
    file = bytes(imagecodecs.jpeg8_encode(PHOTO.astype("uint16") * 16, bitspersample=12))
    assert worst(ours(server, file), imagecodecs.jpeg8_decode(file) * (65535 / 4095)) <= 0.51


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_orientation_in_every_container(server, format, orientation):
    exif = Image.Exif()
    exif[0x112] = orientation
    file = encoded(PICTURE, format, exif=exif)
    upright = np.array(ImageOps.exif_transpose(opened(file)))
    np.testing.assert_array_equal(ours(server, file), upright)
    info = server.post("analyze/info", file).json()
    assert (info["height"], info["width"]) == upright.shape[:2] == PHOTO.shape[:2][:: -1 if orientation > 4 else 1]


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP"])
def test_frames_are_composed(server, format):
    frames = [PICTURE.quantize(32).convert("RGB") for _ in range(4)]
    for index, frame in enumerate(frames):
        frame.paste("red", (20 * index, 10 * index, 20 * index + 30, 10 * index + 30))
    file = encoded(frames[0], format, save_all=True, append_images=frames[1:], lossless=True)
    assert server.post("analyze/info", file).json()["pages"] == len(frames)
    for page, frame in enumerate(ImageSequence.Iterator(opened(file)), 1):
        np.testing.assert_array_equal(ours(server, file, page=page)[..., :3], frame.convert("RGB"))


@pytest.mark.parametrize("lossless", [False, True])
@pytest.mark.parametrize("background", [(0, 0, 0, 0), (0, 90, 0, 255)])
def test_webp_frames_are_libwebps(server, lossless, background):
    frames = [Image.new("RGBA", (90, 70), background) for _ in range(4)]
    for index, frame in enumerate(frames):
        frame.paste(PICTURE.resize((31, 25)), (17 * index, 13 * index))
    file = encoded(frames[0], "WEBP", save_all=True, append_images=frames[1:], lossless=lossless)
    for page, frame in enumerate(ImageSequence.Iterator(opened(file)), 1):
        found, expected = ours(server, file, page=page), np.asarray(frame)
        is_visible = np.asarray(frame.convert("RGBA"))[..., 3] > 0
        np.testing.assert_array_equal(found[..., 3:], expected[..., 3:])
        np.testing.assert_array_equal(found[is_visible], expected[is_visible])


def test_lossless_jpeg_is_exact(server):
    np.testing.assert_array_equal(ours(server, bytes(imagecodecs.jpeg8_encode(PHOTO, lossless=True))), PHOTO)


INK = np.kron(np.indices((4, 4)).sum(axis=0) % 2, np.ones((3, 3))).astype("uint8")
LOGO = np.dstack([0 * INK] * 3 + [255 * INK])


def palette_logo():
    logo = Image.fromarray(INK)
    logo.putpalette([0] * 6)
    return encoded(logo, "PNG", transparency=0)


@pytest.mark.parametrize(
    "file",
    [
        bytes(imagecodecs.png_encode(LOGO)),
        bytes(imagecodecs.png_encode(LOGO.astype("uint16") * 257)),
        palette_logo(),
        encoded(Image.fromarray(INK), "PNG", transparency=0),
        tiff(LOGO, photometric="rgb", extrasamples=["assocalpha"]),
        encoded(Image.fromarray(LOGO), "WEBP", lossless=True),
    ],
    ids=["8 bits", "16 bits", "tRNS palette", "tRNS gray", "premultiplied", "webp"],
)
@pytest.mark.parametrize("route", ["dither/floyd-steinberg", "threshold/otsu"])
def test_black_on_transparent_black_is_ink_on_white(server, route, file):
    np.testing.assert_array_equal(server.array(route, file), 255 - 255 * INK)


@pytest.mark.parametrize("format", ["PNG", "TIFF", "PPM"])
def test_a_sixteen_bit_ramp_is_not_clipped(server, format):
    ramp = np.arange(65536, dtype="uint16").reshape(256, 256)
    file = encoded(Image.fromarray(ramp), format)
    np.testing.assert_array_equal(ours(server, file), ramp)
    assert worst(ours(server, file, depth=8), ramp / 257) <= 0.5


@pytest.fixture(scope="module")
def display_p3():
    """The photograph in Display P3, and that profile."""
    image = pyvips.Image.new_from_array(PHOTO, interpretation="srgb").icc_transform("p3", input_profile="srgb")
    return Image.fromarray(image.numpy()), image.get("icc-profile-data")


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_display_p3_does_not_shift_color(server, display_p3, format):
    picture, profile = display_p3
    options = {"JPEG": {"quality": 100, "subsampling": 0}, "WEBP": {"lossless": True}}.get(format, {})
    file = encoded(picture, format, icc_profile=profile, **options)
    assert np.abs(np.array(picture).astype(int) - PHOTO).mean() > 2
    assert np.abs(in_srgb(server, file) - PHOTO).mean() < 0.8
    assert opened(server.post("convert/format", file).body).info["icc_profile"] == profile


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF"])
def test_a_profile_that_is_damaged_or_does_not_fit_is_dropped(server, display_p3, format):
    _, profile = display_p3
    for picture, embedded in [(PICTURE.convert("L"), profile), (PICTURE, profile[:200])]:
        answer = server.post("convert/format", encoded(picture, format, icc_profile=embedded))
        assert "profile was dropped" in answer.report["warnings"][0]
        assert "icc_profile" not in opened(answer.body).info


@pytest.mark.parametrize("format", ["TIFF", "PNG", "BMP", "JPEG"])
def test_a_fax_keeps_its_shape(server, format):
    file = encoded(Image.new("1", (1728, 1078), 1), format, dpi=(204, 98))
    info = server.post("analyze/info", file).json()
    assert (info["dpi"], round(info["width_mm"]), round(info["height_mm"])) == ([204, 98], 215, 279)
    assert opened(server.post("convert/format", file).body).info["dpi"] == pytest.approx((204, 98), abs=0.02)


@pytest.mark.parametrize("format", ["PNG", "GIF", "BMP", "TIFF"])
def test_indexed_stays_indexed(server, format):
    picture = PICTURE.quantize(13)
    result = opened(server.post("convert/format", encoded(picture, format)).body)
    assert result.mode == "P"
    np.testing.assert_array_equal(result.convert("RGB"), picture.convert("RGB"))


@pytest.mark.parametrize("format", ["TIFF", "GIF", "PNG", "WEBP", "MPO"])
def test_extra_pages_are_kept_or_warned_of(server, format):
    file = encoded(PICTURE, format, save_all=True, append_images=[PICTURE.rotate(180)])
    assert "page" in server.post("convert/format", file, format="png").report["warnings"][0]
    assert opened(server.post("convert/format", file, format="tiff").body).n_frames == 2


def test_real_jpegs_are_read_as_pillow_reads_them(server, corpus):
    paths = [path for path in corpus.glob("jpeg/*.jpg") if "monkey12" not in path.name]
    assert paths
    for path in paths:
        expected = ImageOps.exif_transpose(Image.open(path))
        np.testing.assert_array_equal(ours(server, path.read_bytes()), expected, err_msg=path.name)
