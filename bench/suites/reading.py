"""Reading files"""

from collections.abc import Callable
from functools import partial

from PIL import Image

from ..harness import Bench
from ..inputs import a4_gray, encoded, one_strip, opened, photo_12mp


def thresholded() -> Image.Image:
    return a4_gray().convert("1", dither=Image.Dither.NONE)


# Each job's file, and the library that Pillow reads it with.
JOBS: dict[str, tuple[Callable[[], bytes], str]] = {
    "A4 gray TIFF, LZW": (lambda: encoded(a4_gray(), "TIFF", compression="tiff_lzw"), "libtiff"),
    "A4 gray TIFF, LZW in one strip": (lambda: one_strip(a4_gray(), "tiff_lzw"), "libtiff"),
    "A4 gray TIFF, Deflate": (lambda: encoded(a4_gray(), "TIFF", compression="tiff_adobe_deflate"), "libtiff"),
    "A4 thresholded TIFF, G4 in one strip": (lambda: one_strip(thresholded(), "group4"), "libtiff"),
    "A4 dithered TIFF, G4 in one strip": (lambda: one_strip(a4_gray().convert("1"), "group4"), "libtiff"),
    "A4 gray JPEG": (lambda: encoded(a4_gray(), "JPEG", quality=90), "libjpeg-turbo"),
    "12 MP JPEG": (lambda: encoded(photo_12mp(), "JPEG", quality=90), "libjpeg-turbo"),
    "12 MP progressive JPEG": (
        lambda: encoded(photo_12mp(), "JPEG", quality=90, progressive=True),
        "libjpeg-turbo",
    ),
    "12 MP PNG": (lambda: encoded(photo_12mp(), "PNG", compress_level=3), "zlib"),
}


def load(file: bytes) -> None:
    opened(file).load()


def run(bench: Bench) -> None:
    for job, (make_file, library) in JOBS.items():
        if bench.wants(job):
            file = make_file()
            bench.race(
                job,
                ours=partial(bench.server.post, "geometry/crop", file, width=1, height=1),
                peer=partial(load, file),
                peer_name=f"Pillow ({library})",
                stage="decode",
            )
