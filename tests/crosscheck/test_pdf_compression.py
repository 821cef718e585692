"""JBIG2 and JPEG in the PDFs that we write, as Poppler and MuPDF read them."""

import subprocess

import numpy as np
import pymupdf
import pytest
from PIL import Image, ImageDraw, ImageOps
from skimage import data

from bench.inputs import encoded, opened

PICTURE = Image.fromarray(data.astronaut()[20:221, 120:403])


def drawn(pdf, colors=pymupdf.csRGB):
    pixmap = pymupdf.open(stream=pdf)[0].get_pixmap(dpi=72, colorspace=colors)
    return np.frombuffer(pixmap.samples, np.uint8).reshape(pixmap.h, pixmap.w, -1).squeeze().astype(int)


def extracted(pdf, folder, option):
    subprocess.run(["pdfimages", option, "-", folder / "image"], input=pdf, check=True)
    return [path.read_bytes() for path in sorted(folder.iterdir())]


@pytest.mark.parametrize("size", [(1, 1), (203, 77), (2479, 3508)])
def test_jbig2_keeps_every_bit_and_is_smaller_than_g4(server, size, tmp_path):
    page = Image.new("1", size, 1)
    for top in range(0, size[1], 50):
        ImageDraw.Draw(page).text((top % 7, top), f"Invoice {top * 86} of 68.80 and 86.68 " * 5, font_size=36)
    upload = encoded(page, "PNG")
    pdf = server.post("convert/format", upload, format="pdf", compression="jbig2", dpi=72).body
    assert b"JBIG2Decode" in pdf
    assert np.array_equal(drawn(pdf, pymupdf.csGRAY) > 0, np.asarray(page).squeeze())
    assert np.array_equal(opened(extracted(pdf, tmp_path, "-png")[0]).convert("1"), page)
    assert np.array_equal(opened(server.post("convert/format", pdf).body).convert("1"), page)
    assert size[0] < 1000 or len(pdf) < 0.8 * len(server.post("convert/format", upload, format="pdf").body)


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "CMYK"])
def test_quality_stores_continuous_tone_as_jpeg(server, mode):
    picture = PICTURE.convert(mode)
    if mode == "RGBA":
        picture.putalpha(Image.linear_gradient("L").resize(picture.size))
    exact, lossy = (
        server.post("convert/format", encoded(picture, "TIFF"), format="pdf", dpi=72, **more).body
        for more in ({}, {"quality": 80})
    )
    assert b"DCTDecode" in lossy and len(lossy) < len(exact) / 2
    assert np.abs(drawn(lossy) - drawn(exact)).mean() < 4


@pytest.mark.parametrize(("mode", "progressive"), [("L", False), ("RGB", False), ("RGB", True), ("CMYK", False)])
def test_an_unchanged_jpeg_is_embedded_as_it_is(server, mode, progressive, tmp_path):
    file = encoded(PICTURE.convert(mode), "JPEG", progressive=progressive)
    pdf = server.post("convert/format", file, format="pdf", dpi=72).body
    assert extracted(pdf, tmp_path, "-all") == [file] and len(pdf) < len(file) + 1000
    decoded = server.post("convert/format", file, format="pdf", dpi=72, depth=8).body
    assert b"DCTDecode" not in decoded and np.abs(drawn(pdf) - drawn(decoded)).mean() < 2
    assert b"DCTDecode" not in server.post("tone/gamma", file, format="pdf", gamma=2).body
    assert server.send("convert/format", file[:-900], format="pdf").status == 422


@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_embedded_jpeg_is_upright_and_loses_its_exif(server, orientation):
    exif = Image.Exif()
    exif.update({0x0112: orientation, 0x013B: "Somebody"})
    file = encoded(PICTURE, "JPEG", exif=exif)
    pdf = server.post("convert/format", file, format="pdf", dpi=72).body
    assert b"DCTDecode" in pdf and b"Somebody" not in pdf
    assert np.abs(drawn(pdf) - np.asarray(ImageOps.exif_transpose(opened(file)))).mean() < 2
