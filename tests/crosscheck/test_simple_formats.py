"""ICO, TGA and QOI files from Pillow, read by us."""

import numpy as np
import pytest
from PIL import Image
from skimage import data

from bench.inputs import encoded, opened

PHOTO = Image.fromarray(data.astronaut()[40:168, 150:278])
VEILED = Image.merge("RGBA", [*PHOTO.split(), Image.linear_gradient("L").resize(PHOTO.size)])


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("options", [{}, {"compression": "tga_rle"}, {"orientation": 1}])
def test_tga(server, mode, options):
    picture = (VEILED if "A" in mode else PHOTO).convert(mode)
    found = server.array("convert/format", encoded(picture, "TGA", **options))
    assert np.array_equal(found, picture.convert("RGB") if mode == "P" else picture)


def test_a_tga_whose_fourth_byte_is_padding_is_opaque(server):
    file = bytearray(encoded(Image.merge("RGBA", [*PHOTO.split(), Image.new("L", PHOTO.size)]), "TGA"))
    file[17] &= 0xF0
    assert np.array_equal(server.array("convert/format", bytes(file)), PHOTO.convert("RGBA"))


@pytest.mark.parametrize("picture", [PHOTO, VEILED])
def test_qoi(server, picture):
    file = encoded(picture, "QOI")
    assert np.array_equal(server.array("convert/format", file), picture)
    unfinished = server.post("convert/format", file[:-8], format="npy")
    assert np.array_equal(unfinished.array(), picture)
    assert "end mark" in unfinished.report["warnings"][0]


@pytest.mark.parametrize("picture", [PHOTO, VEILED, PHOTO.quantize(16)])
@pytest.mark.parametrize("inner", ["png", "bmp"])
def test_an_icon_gives_its_largest_size(server, picture, inner):
    file = encoded(picture, "ICO", sizes=[(16, 16), (128, 128), (32, 32)], bitmap_format=inner)
    found = opened(server.post("convert/format", file).body)
    assert np.array_equal(found.convert("RGBA"), picture.convert("RGBA"))
    assert server.post("analyze/info", file).json()["format"] == "ico"


@pytest.mark.parametrize(
    ("options", "kept", "lost"),
    [({"format": "QOI"}, 10, -10), ({"format": "TGA"}, -10, 10), ({"format": "TGA", "rle": True}, -10, 10)],
)
def test_a_cut_off_file_is_refused_or_salvaged(server, options, kept, lost):
    file = encoded(PHOTO, **options)
    half = file[: len(file) // 2]
    assert "cut off" in server.send("convert/format", half).json()["detail"]
    found = server.array("convert/format", half, salvage=True, background="red")
    assert np.array_equal(found[kept], np.asarray(PHOTO)[kept])
    assert (found[lost] == [255, 0, 0]).all()
