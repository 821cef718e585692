"""The device formats, as libcups and brother_ql read them, and as python-escpos and luma.oled write them."""

import ctypes
import io
import struct

import numpy as np
import pytest
from brother_ql.conversion import convert as brother_commands
from brother_ql.raster import BrotherQLRaster
from brother_ql.reader import chunker
from escpos.printer import Dummy
from luma.oled.device import ssd1306
from PIL import Image
from skimage import data

from bench.inputs import encoded

PHOTO = Image.fromarray(data.chelsea())


def halftone(width, height):
    return PHOTO.resize((width, height)).convert("1")


def tiff_of(pages, **options):
    file = io.BytesIO()
    pages[0].save(file, "TIFF", save_all=True, append_images=pages[1:], **options)
    return file.getvalue()


def pages_by_libcups(path):
    """Each page's header, as a function from an offset to the word there, and its rows."""
    cups = ctypes.CDLL("libcups.so.2")
    cups.cupsRasterOpen.restype = ctypes.c_void_p
    with path.open("rb") as file:
        raster = ctypes.c_void_p(cups.cupsRasterOpen(file.fileno(), 0))
        while cups.cupsRasterReadHeader2(raster, header := ctypes.create_string_buffer(1796)):
            words = dict(zip(range(0, 1796, 4), struct.unpack("449I", header.raw), strict=True))
            rows = ctypes.create_string_buffer(words[392] * words[376])
            assert cups.cupsRasterReadPixels(raster, rows, len(rows)) == len(rows)
            yield words, rows.raw
        cups.cupsRasterClose(raster)


@pytest.mark.parametrize(("mode", "color_space", "bits"), [("1", 3, 1), ("L", 18, 8), ("RGB", 19, 24), ("CMYK", 6, 32)])
def test_libcups_reads_every_page_of_pwg(server, tmp_path, mode, color_space, bits):
    framed = Image.new("RGB", (1200, 1800), "white")
    framed.paste(PHOTO, (301, 700))
    pages = [framed.convert(mode), PHOTO.convert(mode)]
    path = tmp_path / "job.pwg"
    path.write_bytes(server.post("convert/format", tiff_of(pages, dpi=(300, 300)), format="pwg").body)
    for (words, rows), page in zip(pages_by_libcups(path), pages, strict=True):
        assert (words[372], words[376]) == page.size
        assert (words[276], words[280], words[400], words[388], words[452]) == (300, 300, color_space, bits, 2)
        assert [words[352], words[356]] == [round(side * 72 / 300) for side in page.size]
        assert rows == (np.packbits(~np.asarray(page), axis=1) if mode == "1" else page).tobytes()


@pytest.mark.parametrize(
    ("label", "size"),
    [("62", (696, 300)), ("29", (306, 400)), ("12", (106, 200)), ("54", (590, 200)), ("62x29", (696, 271))],
)
def test_brother_ql_has_the_drivers_commands(server, label, size):
    picture = halftone(*size)
    ours = server.post("convert/format", encoded(picture, "PNG"), format="brother-ql", die_cut="x" in label).body
    theirs = brother_commands(BrotherQLRaster("QL-710W"), [picture], label, rotate=0)

    def from_the_medium_on(job):
        commands = list(chunker(job, raise_exception=True))
        return commands[next(at for at, command in enumerate(commands) if command.startswith(b"\x1biz")) :]

    assert ours.startswith(bytes(200) + b"\x1b@\x1bia\x01")
    assert from_the_medium_on(ours) == from_the_medium_on(theirs)


def test_brother_ql_prints_each_page_and_feeds_after_the_last(server):
    job = server.post("convert/format", tiff_of([halftone(696, 150)] * 3), format="brother-ql").body
    commands = list(chunker(job, raise_exception=True))
    assert [command for command in commands if command in (b"\x0c", b"\x1a")] == [b"\x0c", b"\x0c", b"\x1a"]
    assert [command[11] for command in commands if command.startswith(b"\x1biz")] == [0, 1, 1]


@pytest.mark.parametrize(("command", "theirs"), [("graphics", "graphics"), ("raster", "bitImageRaster")])
def test_escpos_is_what_python_escpos_writes(server, command, theirs):
    picture, printer = halftone(381, 700), Dummy()
    printer.image(picture, impl=theirs, fragment_height=300)
    ours = server.post(
        "convert/format", encoded(picture, "PNG"), format="escpos", escpos_command=command, band_height=300
    )
    assert ours.body == printer.output


def test_pages_are_what_luma_sends_to_an_ssd1306(server):
    class Bus:
        def command(self, *_):
            pass

        def data(self, sent):
            self.sent = bytes(sent)

        def cleanup(self):
            pass

    picture, bus = halftone(128, 64), Bus()
    ssd1306(bus).display(picture)
    assert server.post("convert/format", encoded(picture, "PNG"), format="raw", layout="pages").body == bus.sent


def test_planes_are_the_black_and_the_red_pixels(server):

    picture = np.asarray(PHOTO.resize((1501, 1100)))
    colors = server.array("dither/floyd-steinberg", picture, palette="epaper-bwr")
    planes = server.post("dither/floyd-steinberg", picture, palette="epaper-bwr", format="raw", layout="planes")
    is_black, is_red = ((colors == color).all(axis=2) for color in ([0, 0, 0], [255, 0, 0]))
    assert is_red.any() and planes.body == np.packbits([~is_black, is_red], axis=2).tobytes()


@pytest.mark.parametrize("palette", ["epaper-6", "epaper-bwr", ["black", "white", "yellow"]])
def test_raw_refuses_a_color_that_the_panel_lacks(server, palette):
    def padded(fill):
        steps = [{"op": "dither/bayer", "palette": palette}, {"op": "geometry/pad", "top": 2, "fill": fill}]
        return server.send("pipeline", np.asarray(PHOTO), steps=steps, format="raw")

    assert padded("white").status == 200
    assert padded("gray").status == 422 and "#808080" in padded("gray").json()["detail"]
