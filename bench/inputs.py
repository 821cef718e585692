"""The benchmark's pictures, made from photographs.

`BENCH_PHOTOS` names a folder of PNG photographs; without it, those that come with scikit-image are used.
"""

import io
import itertools
import os
from functools import cache
from pathlib import Path
from typing import Any

import pillow_heif
from PIL import Image

A4 = (4962, 7014)
TWELVE_MEGAPIXELS = (4000, 3000)
FIVE_INKS = ["riso-yellow", "riso-fluorescent-pink", "riso-green", "riso-blue", "riso-black"]
Image.MAX_IMAGE_PIXELS = None


@cache
def photographs() -> list[Image.Image]:
    if folder := os.environ.get("BENCH_PHOTOS"):
        return [Image.open(path).convert("RGB") for path in sorted(Path(folder).glob("*.png"))]
    from skimage import data

    return [Image.fromarray(photo()) for photo in (data.astronaut, data.coffee, data.chelsea, data.rocket)]


@cache
def tiled(size: tuple[int, int], mode: str) -> Image.Image:
    """A page tiled from the photographs, each enlarged twice."""
    page = Image.new(mode, size)
    enlarged = [
        photo.convert(mode).resize((2 * photo.width, 2 * photo.height), Image.Resampling.BICUBIC)
        for photo in photographs()
    ]
    tiles = itertools.cycle(enlarged)
    for top in range(0, size[1], min(tile.height for tile in enlarged)):
        left = 0
        while left < size[0]:
            tile = next(tiles)
            page.paste(tile, (left, top))
            left += tile.width
    return page


def a4_gray() -> Image.Image:
    return tiled(A4, "L")


def photo_12mp() -> Image.Image:
    return tiled(TWELVE_MEGAPIXELS, "RGB")


def encoded(image: Image.Image, format: str = "PPM", **options: Any) -> bytes:
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def opened(file: bytes) -> Image.Image:
    return Image.open(io.BytesIO(file))


@cache
def heic() -> bytes:
    """12 MP in tiles of 512, as phones write it."""
    file = io.BytesIO()
    pillow_heif.from_pillow(photo_12mp()).save(file, quality=50, tile_size=512, enc_params={"preset": "fast"})
    return file.getvalue()


def one_strip(page: Image.Image, compression: str) -> bytes:
    return encoded(page, "TIFF", compression=compression, strip_size=page.width * page.height)
