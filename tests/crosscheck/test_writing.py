"""What we write, as Pillow, libtiff, tifffile, poppler and zlib read it."""

import base64
import binascii
import io
import re
import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageSequence
from skimage import data

from bench.inputs import encoded, opened

PHOTO = Image.fromarray(data.chelsea())
SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
RANDOM = np.random.default_rng(0)


def with_alpha(image):
    image = image.copy()
    image.putalpha(Image.linear_gradient("L").resize(image.size))
    return image


PICTURES = {
    "bilevel": PHOTO.convert("1"),
    "4 colors": PHOTO.quantize(4),
    "16 colors": PHOTO.quantize(16),
    "200 colors": PHOTO.quantize(200),
    "gray": PHOTO.convert("L"),
    "gray with alpha": with_alpha(PHOTO.convert("L")),
    "rgb": PHOTO,
    "rgba": with_alpha(PHOTO),
}


def convert(server, upload, **params):
    upload = encoded(upload, "PNG", compress_level=0) if isinstance(upload, Image.Image) else upload
    return server.post("convert/format", upload, **params).body


def same_picture(a, b):
    return np.array_equal(np.asarray(a.convert("RGBA")), np.asarray(b.convert("RGBA")))


def mean_difference(a, b):
    return np.abs(np.asarray(a, float) - np.asarray(b, float)).mean()


def run(*command):
    """The tool's output, if it had no complaint."""
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stderr == ""
    return result.stdout


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize(
    "params",
    [{"format": "png", "compression": compression} for compression in ("fast", "best", "none")]
    + [{"format": "tiff", "compression": compression} for compression in ("lzw", "deflate", "packbits", "none")]
    + [{"format": "bmp"}, {"format": "webp", "lossless": True}],
    ids=str,
)
def test_lossless_formats_are_exact(server, name, params):
    assert same_picture(opened(convert(server, PICTURES[name], **params)), PICTURES[name])


@pytest.mark.parametrize(("name", "bits"), [("bilevel", 1), ("4 colors", 2), ("16 colors", 4), ("200 colors", 8)])
def test_png_and_tiff_take_the_fewest_bits(server, name, bits):
    assert convert(server, PICTURES[name], format="png")[24] == bits
    assert opened(convert(server, PICTURES[name], format="tiff")).tag_v2[258] == (bits,)


@pytest.mark.parametrize(("compression", "pillow_name"), [("g4", "group4"), ("g3", "group3")])
@pytest.mark.parametrize("size", [(1, 1), (64, 70), (451, 300), (6001, 400)])
def test_fax_codes_equal_libtiffs_in_one_strip(server, compression, pillow_name, size):
    page = PHOTO.resize(size).convert("L").point(lambda tone: 3 * tone - 200).convert("1")
    page.paste(1, (0, 10, size[0], 13))
    page.paste(0, (0, 20, size[0], 23))
    ours = convert(server, page, format="tiff", compression=compression)
    # libtiff codes zeros as white runs, and Pillow hands it zeros for black.
    inverted = Image.fromarray(~np.asarray(page))
    theirs = encoded(inverted, "TIFF", compression=pillow_name, strip_size=1 << 30)

    def strip(file):
        tags = opened(file).tag_v2
        (offset,), (length,) = tags[273], tags[279]
        return file[offset : offset + length]

    assert strip(ours) == strip(theirs)
    assert opened(ours).tag_v2[262] == 0
    assert same_picture(opened(ours), page)


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
@pytest.mark.parametrize("shape", [(130, 601), (130, 601, 3), (130, 601, 4)])
def test_deep_samples_are_exact(server, dtype, shape):
    samples = (RANDOM.random(shape) * (65535 if dtype == np.uint16 else 3)).astype(dtype)
    for compression in ("lzw", "deflate", "packbits", "none"):
        file = convert(server, samples, format="tiff", compression=compression)
        assert np.array_equal(tifffile.imread(io.BytesIO(file)), samples)
    assert np.array_equal(server.array("convert/format", samples), samples)
    if dtype == np.uint16:
        assert np.array_equal(imagecodecs.png_decode(convert(server, samples, format="png")), samples)


@pytest.mark.parametrize(("format", "name"), [("pbm", "bilevel"), ("pgm", "gray"), ("ppm", "rgb")])
def test_netpbm_equals_pillows(server, format, name):
    assert convert(server, PICTURES[name], format=format) == encoded(PICTURES[name])


@pytest.mark.parametrize("quality", [5, 85, 95])
@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_decodes_to_what_pillows_does(server, mode, quality):
    picture = PHOTO.resize((901, 603)).convert(mode)
    ours = opened(convert(server, encoded(picture, "TIFF"), format="jpeg", quality=quality))
    subsampling = "4:2:0" if mode == "RGB" and quality < 90 else "4:4:4"
    assert ours.mode == mode
    assert ours.tobytes() == opened(encoded(picture, "JPEG", quality=quality, subsampling=subsampling)).tobytes()


def test_lossy_webp_keeps_alpha_and_profile(server):
    upload = encoded(PICTURES["rgba"], "PNG", icc_profile=SRGB_PROFILE)
    ours = opened(convert(server, upload, format="webp"))
    assert ours.info["icc_profile"] == SRGB_PROFILE
    assert ours.getchannel("A").tobytes() == PICTURES["rgba"].getchannel("A").tobytes()
    assert mean_difference(ours, PICTURES["rgba"]) < 3


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff", "bmp"])
@pytest.mark.parametrize("mode", ["RGB", "CMYK"])
def test_unequal_resolution_survives(server, format, mode):
    file = convert(server, encoded(PHOTO.convert(mode), "TIFF"), format=format, dpi=[204, 98])
    image = opened(file)
    # Of a resolution in EXIF, Pillow's "dpi" has only the horizontal one.
    found = [image.getexif()[tag] for tag in (282, 283)] if (mode, format) == ("CMYK", "jpeg") else image.info["dpi"]
    assert [float(dpi) for dpi in found] == pytest.approx([204, 98], abs=0.02)


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff", "webp", "bmp"])
def test_the_profile_survives(server, format, tmp_path):
    path = tmp_path / f"picture.{format}"
    path.write_bytes(convert(server, encoded(PHOTO, "PNG", icc_profile=SRGB_PROFILE), format=format))
    if format == "bmp":
        offset, length = struct.unpack_from("<II", path.read_bytes(), 14 + 112)
        assert path.read_bytes()[14 + offset :][:length] == SRGB_PROFILE
    else:
        assert Image.open(path).info["icc_profile"] == SRGB_PROFILE


@pytest.mark.parametrize(("route", "photometric"), [("ycbcr", "YCbCr"), ("lab", "CIE L*a*b*"), ("cmyk", "separated")])
def test_libtiff_renders_other_models_as_the_picture(server, route, photometric, tmp_path):
    path = tmp_path / "components.tif"
    path.write_bytes(server.post(f"convert/{route}", encoded(PHOTO), format="tiff").body)
    assert f"Photometric Interpretation: {photometric}" in run("tiffinfo", "-D", path)
    run("tiff2rgba", path, tmp_path / "rgba.tif")
    # libtiff shows Lab on a display with a plain gamma of 2.4, not sRGB's curve.
    assert mean_difference(Image.open(tmp_path / "rgba.tif").convert("RGB"), PHOTO) < (12 if route == "lab" else 1)


def several_pages():
    # Copies, because Pillow leaves the options of an image's last save on it.
    pages = [
        PICTURES["bilevel"].copy(),
        PICTURES["gray"].resize((200, 100)),
        PHOTO.copy(),
        PICTURES["16 colors"].copy(),
    ]
    return pages, encoded(pages[0], "TIFF", save_all=True, append_images=pages[1:])


def test_tiff_holds_pages_of_different_kinds(server):
    pages, upload = several_pages()
    ours = ImageSequence.all_frames(opened(convert(server, upload, format="tiff")))
    assert all(same_picture(a, b) for a, b in zip(ours, pages, strict=True))


def test_pdf_has_true_page_sizes_and_exact_pixels(server, tmp_path):
    pages, upload = several_pages()
    path = tmp_path / "pages.pdf"
    path.write_bytes(convert(server, upload, format="pdf", dpi=[204, 98]))
    sizes = re.findall(r"size: +([\d.]+) x ([\d.]+) pts", run("pdfinfo", "-l", "9", path))
    expected = [(page.width / 204 * 72, page.height / 98 * 72) for page in pages]
    assert np.array(sizes, float) == pytest.approx(np.array(expected), abs=0.001)
    assert run("pdfimages", "-list", path).splitlines()[2].split()[8] == "ccitt"
    run("pdfimages", "-png", path, tmp_path / "image")
    extracted = sorted(tmp_path.glob("image*.png"))
    assert all(same_picture(Image.open(file), page) for file, page in zip(extracted, pages, strict=True))


@pytest.mark.parametrize("name", ["bilevel", "rgba", "gray with alpha"])
def test_poppler_renders_pdf_on_white(server, name, tmp_path):
    picture = PICTURES[name].resize((100, 60))
    upload = encoded(picture, "PNG", icc_profile=SRGB_PROFILE if name == "rgba" else None)
    (tmp_path / "page.pdf").write_bytes(convert(server, upload, format="pdf", dpi=9))
    run("pdftoppm", "-r", "72", "-singlefile", tmp_path / "page.pdf", tmp_path / "page")
    expected = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture.convert("RGBA"))
    assert mean_difference(np.asarray(Image.open(tmp_path / "page.ppm"))[4::8, 4::8], expected.convert("RGB")) < 2


def test_gif_keeps_frames_timing_and_transparency(server):
    frames = [Image.new("RGBA", (40, 30)) for _ in range(3)]
    for index, frame in enumerate(frames):
        frame.paste((200, 80 * index, 30, 255), (10 * index, 5, 10 * index + 10, 25))
    options = {"save_all": True, "append_images": frames[1:], "duration": [50, 120, 70], "loop": 2, "disposal": 2}
    ours = opened(convert(server, encoded(frames[0], "GIF", **options), format="gif"))
    assert (ours.n_frames, ours.info["loop"]) == (3, 2)
    for shown, frame, duration in zip(ImageSequence.Iterator(ours), frames, options["duration"], strict=True):
        assert shown.info["duration"] == duration
        assert same_picture(Image.alpha_composite(frame, shown.convert("RGBA")), frame)
        assert shown.convert("RGBA").getchannel("A").tobytes() == frame.getchannel("A").tobytes()


@pytest.mark.parametrize("name", ["bilevel", "16 colors", "gray", "rgb"])
def test_gif_is_exact_or_close(server, name):
    ours = opened(convert(server, PICTURES[name], format="gif")).convert("RGB")
    assert mean_difference(ours, PICTURES[name].convert("RGB")) <= (3 if name == "rgb" else 0)


def ink_rows(picture):
    """Packed rows with 1 for black."""
    return np.packbits(~np.asarray(picture), axis=1)


@pytest.mark.parametrize("width", [30, 384, 573])
def test_escpos_decodes_back(server, width):
    receipt = PHOTO.resize((width, 700)).convert("1")
    commands = io.BytesIO(convert(server, receipt, format="escpos"))
    blocks = []
    while header := commands.read(8):
        command, stride, rows = struct.unpack("<4sHH", header)
        assert command == b"\x1dv0\x00" and rows <= 255 and 8 + stride * rows <= 4096
        blocks.append(np.frombuffer(commands.read(stride * rows), np.uint8).reshape(rows, stride))
    assert np.array_equal(np.vstack(blocks), ink_rows(receipt))


@pytest.mark.parametrize(("size", "field_count"), [((406, 203), 1), ((812, 1218), 2)])
def test_zpl_decodes_back(server, size, field_count):
    picture = PHOTO.resize(size).convert("1")
    label = convert(server, picture, format="zpl").decode("ascii")
    assert label.startswith(f"^XA\n^PW{size[0]}\n^LL{size[1]}\n") and label.endswith("^XZ\n")
    rows = []
    fields = re.findall(r"\^FO0,(\d+)\^GFA,(\d+),\2,(\d+),:Z64:([\w+/=]+):([0-9A-F]{4})\^FS", label)
    for top, length, stride, text, checksum in fields:
        assert int(checksum, 16) == binascii.crc_hqx(text.encode(), 0)
        graphic = zlib.decompress(base64.b64decode(text))
        assert (int(top), int(length)) == (len(rows), len(graphic)) and len(graphic) <= 99999
        rows.extend(np.frombuffer(graphic, np.uint8).reshape(-1, int(stride)))
    assert len(fields) == field_count
    assert np.array_equal(rows, ink_rows(picture))


def test_raw_has_the_six_color_panels_codes(server):
    black_white_yellow_red_blue_green = [[0, 0, 0], [255] * 3, [255, 255, 0], [255, 0, 0], [0, 0, 255], [0, 255, 0]]
    picture = np.array([black_white_yellow_red_blue_green], np.uint8)
    answer = server.post("dither/floyd-steinberg", picture, palette="epaper-6", strength=0, format="raw")
    assert answer.body.hex() == "012356"
