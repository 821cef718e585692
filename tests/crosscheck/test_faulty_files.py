"""Noisy, old, cut-off and unscaled files, beside what libtiff, libjpeg and NumPy make of them."""

import io
import struct
import subprocess
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from skimage import data

from bench.inputs import encoded, opened

PHOTO = Image.fromarray(data.astronaut()[40:184, 150:318])
PAGE = Image.fromarray(data.page() > 110).resize((1728, 200))


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def converted(server, file, **params):
    answer = server.post("convert/format", file, format="npy", **params)
    return answer.array(), " ".join(answer.report["warnings"])


def tiff_around(body, fields):
    """`body` lies at offset 8, and every field holds 32-bit integers."""
    body, entries = body + b"\0" * (len(body) % 2), b""
    for tag, values in sorted(fields.items()):
        values = np.atleast_1d(values).astype("<u4")
        inline = values.tobytes() if len(values) == 1 else struct.pack("<I", 8 + len(body))
        body += values.tobytes() if len(values) > 1 else b""
        entries += struct.pack("<HHI", tag, 4, len(values)) + inline
    return b"II*\0" + struct.pack("<I", 8 + len(body)) + body + struct.pack("<H", len(fields)) + entries + bytes(4)


def by_libtiff(file, folder):
    (folder / "in.tif").write_bytes(file)
    subprocess.run(["tiff2rgba", "-c", "none", folder / "in.tif", folder / "out.tif"], check=True, capture_output=True)
    return tifffile.imread(folder / "out.tif")[..., :3]


def first_strip(file):
    page = tifffile.TiffFile(io.BytesIO(file)).pages[0]
    return page.dataoffsets[0], page.databytecounts[0]


@pytest.mark.parametrize("options", [0, 1, 4, 5])
def test_a_noisy_fax_has_as_many_good_lines_as_in_libtiff(server, options, tmp_path):
    sound = encoded(PAGE.copy(), "TIFF", compression="group3", tiffinfo={292: options})
    (start, length), expected = first_strip(sound), 255 * np.array(PAGE)
    for at in np.random.default_rng(options).integers(start + 8, start + length - 60, 25):
        noisy = sound[:at] + bytes([sound[at] ^ 0x5A]) + sound[at + 1 :]
        found, warnings = converted(server, noisy)
        theirs = by_libtiff(noisy, tmp_path)[..., 0]
        good = [(picture == expected).all(axis=1).sum() for picture in (found, theirs)]
        assert good[0] >= good[1] - 1
        assert "fax lines" in warnings or (found == theirs).all()


def segments(jpeg):
    """Each marker up to that of the scan with where its content lies, and where the coded data starts."""
    found, at = [], 2
    while not found or found[-1][0] != 0xDA:
        found.append((jpeg[at + 1], at + 4))
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return found, at


@pytest.mark.parametrize("subsampling", [(1, 1), (2, 1), (2, 2)])
@pytest.mark.parametrize("variant", ["whole", "restarts", "bare strips", "table fields", "jpeg in each strip"])
def test_old_style_jpeg(server, variant, subsampling):
    options = {"subsampling": sum(subsampling) - 2, "quality": 90}
    fields = {256: 168, 257: 144, 258: [8] * 3, 259: 6, 262: 6, 277: 3, 278: 48, 512: 1, 530: subsampling}
    jpegs = [encoded(PHOTO.crop((0, top, 168, top + 48)), "JPEG", **options) for top in (0, 48, 96)]
    expected = np.vstack([opened(jpeg) for jpeg in jpegs])
    whole = encoded(PHOTO.copy(), "JPEG", restart_marker_rows=(variant == "restarts") * 6 // subsampling[1], **options)
    markers, start = segments(whole)
    head, strips = whole[:start], [jpeg[segments(jpeg)[1] : -2] for jpeg in jpegs]
    if variant == "whole":
        head, strips, expected = b"", [whole], np.array(opened(whole))
        fields |= {278: 144, 513: 8, 514: len(whole)}
    elif variant == "restarts":
        strips = [strip + bytes([0xFF, marker]) for strip, marker in zip(strips, [0xD0, 0xD1, 0xD9], strict=True)]
        assert head + b"".join(strips) == whole
        expected = np.array(opened(whole))
        fields |= {513: 8, 514: start}
    elif variant == "bare strips":
        fields |= {513: 8, 514: start}
    elif variant == "table fields":
        for tag, marker, kind in [(519, 0xDB, 0), (520, 0xC4, 0), (521, 0xC4, 1)]:
            luma, chroma = (9 + at for found, at in markers if found == marker and whole[at] >> 4 == kind)
            fields[tag] = [luma, chroma, chroma]
    else:
        head, strips = b"", jpegs
    lengths = [len(strip) for strip in strips]
    fields |= {273: 8 + len(head) + np.cumsum([0, *lengths[:-1]]), 279: lengths}
    found, warnings = converted(server, tiff_around(head + b"".join(strips), fields))
    np.testing.assert_array_equal(found, expected)
    assert not warnings


@pytest.mark.parametrize("options", ["-c lzw", "-c zip -t -w 32 -l 32", "-B -8 -r 7", "-p separate"])
def test_a_palette_with_alpha(server, options, tmp_path):
    picture = PHOTO.quantize(200).convert("PA")
    picture.putalpha(PHOTO.getchannel("B"))
    picture.save(tmp_path / "in.tif")
    subprocess.run(["tiffcp", *options.split(), tmp_path / "in.tif", tmp_path / "out.tif"], check=True)
    np.testing.assert_array_equal(converted(server, (tmp_path / "out.tif").read_bytes())[0], picture.convert("RGBA"))


def test_a_cut_off_jpeg_strip_keeps_its_top(server):
    jpeg = encoded(PHOTO.copy(), "JPEG", subsampling=0)
    cut = jpeg[: len(jpeg) * 2 // 3]
    file = tiff_around(cut, {256: 168, 257: 144, 258: [8] * 3, 259: 7, 262: 6, 273: 8, 277: 3, 279: len(cut)})
    assert "salvage" in server.send("convert/format", file).json()["detail"]
    found, warnings = converted(server, file, salvage="true", background="red")
    np.testing.assert_array_equal(found[:72], np.array(opened(jpeg))[:72])
    assert (found[112:] == (255, 0, 0)).all()
    assert "salvaged" in warnings


@pytest.mark.parametrize("dtype", ["int16", ">i4", "uint32", "int64", ">u8", "float16", "float64"])
@pytest.mark.parametrize("typed", ["[100,1120]", "100,1120", "[ 1e2, 1120.0 ]", "auto", "AUTO"])
def test_input_range_as_people_type_it(server, dtype, typed):
    picture = np.array(PHOTO)
    picture[0, 0] = 0, 255, 0
    array = (100 + 4 * picture.astype(int)).astype(dtype)
    planes = {"photometric": "rgb", "planarconfig": "separate", "tile": (32, 32), "compression": "zlib"}
    for file in [
        written(np.save, np.asfortranarray(array)),
        written(tifffile.imwrite, np.moveaxis(array, 2, 0), **planes),
    ]:
        found, warnings = converted(server, file, input_range=typed, depth=8)
        np.testing.assert_array_equal(found, picture)
        assert not warnings


@pytest.mark.parametrize("typed", ["[5,5]", "[9,1]", "[1,2,3]", "255", "full", "[0,nan]"])
def test_a_range_that_is_none_is_refused(server, typed):
    answer = server.send("convert/format", written(np.save, np.ones((2, 2))), input_range=typed)
    assert (answer.status, answer.json()["param"]) == (422, "input_range")


def test_a_second_image_is_read_like_the_first(server):
    gray = np.array(PHOTO.convert("L"))
    floats = written(np.save, gray.astype("f4"))
    for other, params in [(floats, {}), (encoded(Image.fromarray(gray)), {}), (floats[:-4], {"salvage": "true"})]:
        answer = server.post(
            "arithmetic/subtract", floats, {"other": other}, input_range="[0,255]", format="npy", **params
        )
        assert np.abs(answer.array().ravel()[:-1]).max() < 1e-6
        assert len(answer.report["warnings"]) == len(params)


@pytest.mark.parametrize("format", ["TIFF", "BMP"])
def test_a_profile_of_11_mib_is_kept(server, format):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes().ljust(11 << 20, b"\0")
    profile = struct.pack(">I", len(profile)) + profile[4:]
    file = encoded(PHOTO.copy(), "TIFF", icc_profile=profile)
    answer = server.post("convert/format", server.post("convert/format", file, format=format).body, format="tiff")
    assert opened(answer.body).info["icc_profile"] == profile


def test_group_3_has_the_fields_of_tiff_f(server):
    file = encoded(PAGE.copy(), "TIFF", save_all=True, append_images=[PAGE.copy()] * 2)
    answer = server.post("convert/format", file, format="tiff", compression="g3", dpi="204x98")
    pages = tifffile.TiffFile(io.BytesIO(answer.body)).pages
    required = {254: 2, 258: 1, 259: 3, 262: 0, 266: 1, 277: 1, 282: (204, 1), 283: (98, 1), 292: 0, 296: 2}
    assert [page.tags[297].value for page in pages] == [(0, 3), (1, 3), (2, 3)]
    assert all({tag: page.tags[tag].value for tag in required} == required for page in pages)
    np.testing.assert_array_equal(opened(answer.body), PAGE)
    unknown = server.post("convert/format", encoded(PAGE.copy()), format="tiff", compression="g3")
    assert opened(unknown.body).info["dpi"] == (204, 196)
    assert "204x196" in unknown.report["warnings"][0]


def test_a_lab_tiff_warns_unless_it_is_d50(server):
    file = encoded(PHOTO.copy())
    assert "white=d50" in server.post("convert/lab", file, format="tiff").report["warnings"][0]
    assert not server.post("convert/lab", file, format="tiff", white="d50").report["warnings"]


@pytest.mark.parametrize("screen", ["am", "none"])
def test_plates_keep_their_inks(server, screen):
    answer = server.post("halftone/separations", encoded(PHOTO.copy()), screen=screen, output_dpi=600)
    plates = zipfile.ZipFile(io.BytesIO(answer.body))
    flipped = [server.post("geometry/flip", plates.read(name)).body for name in plates.namelist() if ".tif" in name]
    inks = [tifffile.TiffFile(io.BytesIO(file)).pages[0].tags["PageName"].value for file in flipped]
    assert inks == ["cyan", "magenta", "yellow", "black"]
