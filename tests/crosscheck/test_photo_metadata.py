"""Colors, orientation and damage in PNG and JPEG, against colour-science, Little CMS, libjpeg and ImageMagick."""

import io
import shutil
import struct
import subprocess
import time
import zlib

import colour
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps
from skimage import data

from bench.inputs import encoded, opened

PHOTO = data.astronaut()[40:183, 150:317]
PICTURE = Image.fromarray(PHOTO)
COLORS = np.random.default_rng(1).integers(60, 200, (8, 64, 3), dtype=np.uint8)
H273 = colour.models.rgb.itut_h_273


def piped(command, file):
    return subprocess.run(command.split(), input=file, capture_output=True, check=True).stdout


def chunk(name, content):
    return struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))


def with_chunks(file, **chunks):
    return file[:33] + b"".join(chunk(name.encode(), content) for name, content in chunks.items()) + file[33:]


def png16(signal, **chunks):
    rows = np.round(signal * 65535).astype(">u2")
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", rows.shape[1], rows.shape[0], 16, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows)))
    return with_chunks(b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b""), **chunks)


def warnings(answer):
    return " ".join(answer.report.get("warnings", []))


def to_linear_srgb(light, primaries):
    xy, white = H273.COLOUR_PRIMARIES_ITUTH273[primaries], H273.CCS_WHITEPOINTS_ITUTH273[primaries]
    return colour.RGB_to_RGB(light, colour.RGB_Colourspace("", xy, white), "sRGB", "Bradford")


def srgb(light):
    return colour.models.eotf_inverse_sRGB(np.clip(light, 0, 1))


CURVES = {
    1: colour.models.oetf_inverse_BT709,
    4: lambda signal: signal**2.2,
    5: lambda signal: signal**2.8,
    7: colour.models.eotf_SMPTE240M,
    8: lambda signal: signal,
    13: colour.models.eotf_sRGB,
    17: lambda signal: signal**2.6 * 52.37 / 48,
}


@pytest.mark.parametrize(
    ("primaries", "transfer"), [*((code, 13) for code in (4, 5, 6, 8, 9, 11, 12, 22)), *((9, code) for code in CURVES)]
)
def test_cicp_counts_as_a_profile(server, primaries, transfer):
    file = with_chunks(encoded(Image.fromarray(COLORS), "png"), cICP=bytes([primaries, transfer, 0, 1]))
    expected = 255 * srgb(to_linear_srgb(CURVES[transfer](COLORS / 255), primaries))
    assert np.abs(server.array("convert/rgb", file) - expected).max() < 1.5
    kept = opened(server.post("convert/format", file).body)
    by_little_cms = ImageCms.profileToProfile(
        kept, io.BytesIO(kept.info["icc_profile"]), ImageCms.createProfile("sRGB")
    )
    assert np.abs(np.array(by_little_cms) - expected).max() < 2.5


def test_a_made_profile_does_not_depend_on_the_time(server):
    file = with_chunks(encoded(PICTURE, "png"), cICP=bytes([12, 13, 0, 1]))
    first = server.post("convert/format", file).body
    time.sleep(1.1)
    assert server.post("convert/format", file).body == first


def eetf(light, peak):
    """BT.2390, from a display of this peak to one of 203 nits, with both blacks at 0."""
    pq, top = colour.models.eotf_inverse_ST2084, colour.models.eotf_inverse_ST2084(peak)
    e1, most = np.minimum(pq(light) / top, 1), pq(203) / top
    knee = 1.5 * most - 0.5
    t = (e1 - knee) / (1 - knee)
    spline = (2 * t**3 - 3 * t**2 + 1) * knee + (t**3 - 2 * t**2 + t) * (1 - knee) + (3 * t**2 - 2 * t**3) * most
    return colour.models.eotf_ST2084(np.where(e1 < knee, e1, spline) * top)


@pytest.mark.parametrize(
    ("transfer", "peak", "chunks"),
    [
        (16, 1000, {}),
        (16, 4000, {"cLLI": struct.pack(">II", 40_000_000, 0)}),
        (16, 600, {"mDCV": bytes(16) + struct.pack(">II", 6_000_000, 1)}),
        (18, 1000, {}),
    ],
)
def test_hdr_is_tone_mapped(server, transfer, peak, chunks):
    signal = np.vstack([np.linspace([0.05] * 3, [1] * 3, 64)[None], COLORS / 255])
    light = (colour.models.eotf_BT2100_PQ if transfer == 16 else colour.models.eotf_BT2100_HLG)(signal)
    light = np.maximum(to_linear_srgb(light, 9), 0)
    largest = light.max(axis=2, keepdims=True)
    file = png16(signal, cICP=bytes([9, transfer, 0, 1]), **chunks)
    answer = server.post("convert/format", file, format="npy")
    assert np.abs(answer.array() / 65535 - srgb(light * eetf(largest, peak) / largest / 203)).max() < 1.5 / 255
    assert "tone-mapped" in warnings(answer)


def test_gamma_and_chromaticities_last_until_colors_are_interpreted(server):
    wide = struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
    file = with_chunks(encoded(PICTURE, "png"), gAMA=struct.pack(">I", 100_000), cHRM=wide)
    for route, params in [("convert/format", {}), ("geometry/resize", {"width": 40})]:
        answer = server.post(route, file, **params)
        kept = opened(answer.body).info
        assert (kept["gamma"], kept["chromaticity"][2], warnings(answer)) == (1, 0.68, "")
    for route, format in [("convert/format", "jpeg"), ("convert/rgb", "png"), ("dither/floyd-steinberg", "png")]:
        answer = server.post(route, file, format=format)
        assert "gamma" not in opened(answer.body).info
        assert "gAMA" in warnings(answer) and "cHRM" in warnings(answer)
    usual = with_chunks(encoded(PICTURE, "png"), gAMA=struct.pack(">I", 45_455))
    assert warnings(server.post("convert/format", usual, format="jpeg")) == ""


def test_a_png_that_imagemagick_made_of_a_photo_is_set_upright(server):
    exif = Image.Exif()
    exif[0x0112] = 6
    file = piped("convert - png:-", encoded(PICTURE, "jpeg", exif=exif))
    assert np.array_equal(server.array("convert/format", file), ImageOps.exif_transpose(opened(file)))
    assert server.array("convert/format", file).shape == (167, 143, 3)


@pytest.mark.parametrize("options", ["png24:-", "png48:-", "-monochrome png:-", "-colors 16 png8:-"])
def test_an_interlaced_png_is_salvaged_coarsely(server, options):
    file = piped(f"convert - -strip -interlace PNG {options}", encoded(PICTURE, "png"))
    whole, cut = server.array("convert/format", file), file[: len(file) * 4 // 10]
    assert server.send("convert/format", cut).status == 422
    found = server.array("convert/format", cut, salvage=True)
    assert np.array_equal(found[::4, ::4], whole[::4, ::4])
    assert np.array_equal(found[1::2], found[:-1:2])
    wrong_crc = file[:-13] + bytes([file[-13] ^ 1]) + file[-12:]
    assert np.array_equal(server.array("convert/format", wrong_crc), whole)


def test_whole_scans_of_a_progressive_jpeg_are_salvaged_as_libjpeg_reads_them(server):
    file = piped("cjpeg -progressive", encoded(PICTURE, "ppm"))
    cut = file[: file.rindex(b"\xff\xda")]
    assert server.send("convert/format", cut).status == 422
    expected = np.array(opened(piped("djpeg", cut + b"\xff\xd9")), dtype=float)
    # libjpeg smooths the blocks of an unfinished file.
    assert np.abs(server.array("convert/format", cut, salvage=True) - expected).mean() < 0.5


def cmyk_jpeg(server):
    return server.post("convert/format", encoded(PICTURE.convert("CMYK"), "tiff"), format="jpeg", dpi=[600, 300]).body


def test_a_cmyk_jpeg_has_its_resolution_in_exif(server):
    file = cmyk_jpeg(server)
    image = opened(file)
    assert "jfif" not in image.info and image.info["dpi"][0] == 600
    assert [image.getexif()[tag] for tag in (282, 283, 296)] == [600, 300, 2]
    assert opened(server.post("convert/format", file, format="tiff").body).info["dpi"] == (600, 300)


@pytest.mark.skipif(not shutil.which("javac"), reason="there is no JDK")
def test_java_reads_a_cmyk_jpeg(server, tmp_path):
    (tmp_path / "Read.java").write_text("""
        class Read {
            public static void main(String[] arguments) throws Exception {
                var input = javax.imageio.ImageIO.createImageInputStream(System.in);
                var reader = javax.imageio.ImageIO.getImageReaders(input).next();
                reader.setInput(input);
                reader.getImageMetadata(0);
                System.out.print(reader.read(0).getWidth());
            }
        }""")
    assert piped(f"java {tmp_path / 'Read.java'}", cmyk_jpeg(server)) == b"167"
