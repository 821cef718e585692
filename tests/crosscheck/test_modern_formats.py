"""HEIC, AVIF, JPEG XL and JPEG 2000, beside libheif, libavif, libjxl and OpenJPEG."""

import io
import itertools
import os
import struct
import subprocess

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import pyvips
from PIL import Image, ImageCms, ImageOps, ImageSequence
from skimage import data

from bench.inputs import encoded, opened

PHOTO = data.astronaut()[20:221, 120:403]
ALPHA = np.linspace(0, 255, PHOTO.shape[1]).astype(np.uint8)[None].repeat(len(PHOTO), 0)
PICTURES = {"L": PHOTO[..., 1], "RGB": PHOTO, "RGBA": np.dstack([PHOTO, ALPHA])}
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def heic(array, bits=8, **options):
    mode = {2: "L", 3: "RGB" if array.shape[-1] == 3 else "RGBA"}[array.ndim]
    if bits > 8:
        mode, array = ("I" if mode == "L" else mode) + ";16", array.astype(np.uint16) * 257
    pillow_heif.options.SAVE_HDR_TO_12_BIT = bits == 12
    file = io.BytesIO()
    pillow_heif.from_bytes(mode, array.shape[1::-1], array.tobytes()).save(file, **{"quality": 80, **options})
    return file.getvalue()


def with_libheif(file, page=0):
    return np.asarray(pillow_heif.open_heif(file, convert_hdr_to_8bit=False)[page])


def in_levels(array, bits=None):
    return array * (255 / (2**bits - 1 if bits else np.iinfo(array.dtype).max))


def distance(server, file, expected, **params):
    return mean_difference(server.array("convert/format", file, **params), expected)


def mean_difference(found, expected):
    """In levels. `expected` is in levels, or fills its integer type."""
    found = in_levels(found)
    expected = expected if expected.dtype.kind == "f" else in_levels(expected)
    assert found.shape == expected.shape
    return np.abs(found - expected).mean()


@pytest.mark.parametrize("bits", [8, 10, 12])
@pytest.mark.parametrize("mode", PICTURES)
def test_heic_at_every_depth(server, mode, bits):
    file = heic(PICTURES[mode], bits)
    assert distance(server, file, with_libheif(file)) < 1.5


@pytest.mark.parametrize("matrix", [1, 6, 9])
@pytest.mark.parametrize("is_full", [0, 1])
@pytest.mark.parametrize("chroma", [420, 422, 444])
def test_heic_ranges_and_matrices_with_and_without_their_box(server, chroma, is_full, matrix):
    signal = {"matrix_coefficients": matrix, "full_range_flag": is_full}
    file = heic(PHOTO, chroma=chroma, color_primaries=1, transfer_characteristics=13, **signal)
    assert b"nclx" in file
    for stored in (file, file.replace(b"colrnclx", b"freenclx")):
        assert distance(server, stored, with_libheif(file)) < 1.5


def test_heic_grids_pages_and_thumbnails(server):
    grid = heic(PHOTO, tile_size=128, thumbnails=[64])
    assert b"grid" in grid and distance(server, grid, with_libheif(grid)) < 1.5
    assert server.post("analyze/info", grid).json()["pages"] == 1
    album, file = pillow_heif.from_pillow(Image.fromarray(PHOTO)), io.BytesIO()
    album.add_from_pillow(Image.fromarray(PHOTO[:90, :70]))
    album.save(file)
    assert distance(server, file.getvalue(), with_libheif(file.getvalue(), 1), page=2) < 1.5


@pytest.mark.parametrize("orientation", range(1, 9))
def test_rotation_and_mirroring_apply_once(server, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    stored = Image.fromarray(PHOTO)
    upright = np.asarray(ImageOps.exif_transpose(opened(encoded(stored, "PNG", exif=exif))))
    assert distance(server, encoded(stored, "AVIF", quality=95, exif=exif.tobytes()), upright) < 3
    assert distance(server, heic(PHOTO, quality=95, exif=exif.tobytes()), upright) < 3


@pytest.mark.parametrize("span", ["full", "limited"])
@pytest.mark.parametrize("chroma", ["4:0:0", "4:2:0", "4:2:2", "4:4:4"])
@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_avif(server, mode, chroma, span):
    file = encoded(Image.fromarray(PICTURES[mode]), "AVIF", subsampling=chroma, range=span)
    wanted = mode.replace("RGB", "L") if chroma == "4:0:0" else mode
    assert distance(server, file, np.asarray(opened(file).convert(wanted))) < 1


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif(server, bits):
    file = imagecodecs.avif_encode(PICTURES["RGBA"].astype(np.uint16) << (bits - 8), 80, bitspersample=bits)
    assert distance(server, file, in_levels(imagecodecs.avif_decode(file), bits)) < 1


def test_premultiplied_and_animated_avif(server):
    opaque_enough = np.dstack([PHOTO, np.maximum(ALPHA, 64)])
    file = encoded(Image.fromarray(opaque_enough), "AVIF", alpha_premultiplied=True)
    assert distance(server, file, np.asarray(opened(file))) < 1.5
    first, *rest = (Image.fromarray(np.roll(PICTURES["RGBA"], 9 * step, 1)) for step in range(4))
    file = encoded(first, "AVIF", save_all=True, append_images=rest, duration=[40, 80, 120, 160])
    assert distance(server, file, np.asarray(ImageSequence.Iterator(opened(file))[2]), page=3) < 1
    result = opened(server.post("convert/format", file, format="gif").body)
    assert [frame.info["duration"] for frame in ImageSequence.Iterator(result)] == [40, 80, 120, 160]


def test_profiles_and_code_points(server):
    for file in (heic(PHOTO, icc_profile=PROFILE), encoded(Image.fromarray(PHOTO), "AVIF", icc_profile=PROFILE)):
        assert opened(server.post("convert/format", file).body).info["icc_profile"] == PROFILE
    # Display P3's (200, 100, 50) is sRGB's (215, 93, 31), by the matrices of CSS Color 4.
    flat = np.full((64, 64, 3), (200, 100, 50), np.uint8)
    file = heic(flat, color_primaries=12, transfer_characteristics=13, matrix_coefficients=6, full_range_flag=1)
    assert np.abs(server.array("convert/rgb", file)[9, 9].astype(int) - (215, 93, 31)).max() <= 2


def test_hdr_is_tone_mapped(server, tmp_path):
    # 58% of PQ is 203 nits, the white of a page in ITU-R BT.2408; untouched it would be 148.
    ramp = np.linspace(0, 0.75, 128)[None, :, None] * np.ones((64, 1, 3))
    signal = {"color_primaries": 9, "transfer_characteristics": 16, "matrix_coefficients": 9, "full_range_flag": 1}
    files = [
        heic(np.round(255 * ramp).astype(np.uint8), 10, **signal),
        imagecodecs.avif_encode(
            np.round(1023 * ramp).astype(np.uint16), 90, bitspersample=10, primaries=9, transfer=16
        ),
    ]
    source = encoded(Image.fromarray(np.round(255 * ramp).astype(np.uint8)))
    (tmp_path / "ramp.ppm").write_bytes(source)
    command = ["cjxl", "-d", "0", "-x", "color_space=RGB_D65_202_Rel_PeQ", "ramp.ppm", "ramp.jxl"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for file in [*files, (tmp_path / "ramp.jxl").read_bytes()]:
        answer = server.post("convert/format", file, format="npy", depth=8)
        row = answer.array()[32, :, 1].astype(int)
        assert "tone-mapped" in answer.report["warnings"][0]
        assert row[0] < 4 and 185 < row[98] < 250 and np.diff(row).min() >= -2


@pytest.mark.parametrize("is_lossless", [False, True])
@pytest.mark.parametrize("scale", [1, 257])
@pytest.mark.parametrize("mode", PICTURES)
def test_jpeg_xl_and_jpeg_2000(server, mode, scale, is_lossless):
    array = PICTURES[mode].astype(np.uint8 if scale == 1 else np.uint16) * scale
    file = imagecodecs.jpegxl_encode(array, lossless=is_lossless, distance=None if is_lossless else 2)
    assert distance(server, file, imagecodecs.jpegxl_decode(file)) <= (0 if is_lossless else 0.6)
    for container in ("jp2", "j2k") if mode != "RGBA" else ("jp2",):
        file = imagecodecs.jpeg2k_encode(array, 0 if is_lossless else 38, codecformat=container)
        assert distance(server, file, imagecodecs.jpeg2k_decode(file)) <= (0 if is_lossless else 0.6)


def test_animated_jpeg_xl(server):
    frames = np.stack([np.roll(PHOTO, 9 * step, 1) for step in range(3)])
    file = imagecodecs.jpegxl_encode(frames, lossless=True)
    assert server.post("analyze/info", file).json()["pages"] == 3
    assert distance(server, file, frames[2], page=3) == 0


def test_cut_off_files_are_refused_or_salvaged(server):
    large = data.astronaut()
    salvageable = [heic(large, tile_size=128), imagecodecs.jpegxl_encode(large, 80), imagecodecs.jpeg2k_encode(large)]
    for file in [*salvageable, encoded(Image.fromarray(large), "AVIF")]:
        cut = file[: len(file) * 2 // 3]
        refusal = server.send("convert/format", cut)
        assert refusal.status == 422 and "cut off" in refusal.json()["detail"]
        if file in salvageable:
            answer = server.post("convert/format", cut, salvage=True, format="npy")
            assert answer.report["warnings"] and np.abs(answer.array()[:100] - large[:100].astype(int)).mean() < 12


def test_sizes_are_checked_before_decoding(server):
    def with_size(file, mark, skipped, size):
        at = file.index(mark) + len(mark) + skipped
        return file[:at] + struct.pack(">II", size, size) + file[at + 8 :]

    square = PHOTO[:128, :128]
    for file in (heic(square), encoded(Image.fromarray(square), "AVIF")):
        assert server.send("convert/format", with_size(file, b"ispe", 4, 60_000)).status == 413
        assert server.send("convert/format", with_size(file, b"ispe", 4, 600)).status == 422
    codestream = imagecodecs.jpeg2k_encode(square, codecformat="j2k")
    huge = with_size(with_size(codestream, b"\xff\x51", 4, 30_000), b"\xff\x51", 20, 30_000)
    assert server.send("convert/format", huge).status == 413


def test_real_files(server, corpus):
    paths = [path for folder in ("modern", "recent") for path in (corpus / folder).iterdir() if path.suffix != ".svg"]
    distances = {}
    for path in paths:
        file = path.read_bytes()
        answer = server.post("convert/format", file, page=1, format="npy")
        if "tone-mapped" in str(answer.report):
            continue
        if path.suffix == ".jxl":
            expected = imagecodecs.jpegxl_decode(file, keeporientation=False)
            expected = in_levels(expected, server.post("analyze/info", file).json()["depth"])
        elif path.suffix == ".avif" and b"clap" in file:
            # Pillow leaves the crop out, and libheif leaves it out of the alpha.
            expected = np.dstack([pyvips.Image.heifload_buffer(file).numpy()[..., :3], answer.array()[..., 3:]])
        elif path.suffix in (".avif", ".jp2"):
            expected = np.asarray(ImageOps.exif_transpose(opened(file)))
        else:
            expected = with_libheif(file, pillow_heif.open_heif(file).primary_index)
        distances[path.name] = mean_difference(answer.array(), expected)
    assert len(distances) > 20 and {name: mean for name, mean in distances.items() if mean > 2} == {}


def test_changed_bytes_are_the_files_fault_and_never_ours(server):
    small, random = PICTURES["RGBA"][:70, :90], np.random.default_rng(5)
    frames = [Image.fromarray(small), Image.fromarray(small[::-1])]
    files = [
        heic(small, tile_size=64),
        encoded(frames[0], "AVIF"),
        encoded(frames[0], "AVIF", save_all=True, append_images=frames[1:]),
        imagecodecs.jpegxl_encode(small, 80),
        imagecodecs.jpeg2k_encode(small, 40),
    ]
    for file, turn in itertools.product(files, range(int(os.environ.get("DAMAGE_TURNS", 20)))):
        damaged = np.frombuffer(file, np.uint8).copy()
        damaged[random.integers(12, min(len(file), 1200), 2)] = random.integers(0, 256, 2)
        answer = server.send("convert/format", damaged.tobytes(), salvage=turn % 2 == 1, metadata="keep")
        assert answer.status in (200, 413, 415, 422), answer.body
