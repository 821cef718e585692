"""Writing files"""

from collections.abc import Callable
from functools import cache
from typing import Any

import cv2
import numpy as np
from PIL import Image

from ..harness import Bench
from ..inputs import a4_gray, encoded, photo_12mp


@cache
def dithered_page() -> Image.Image:
    return a4_gray().convert("1")


# The job, its picture, our parameters and Pillow's.
ENCODERS: list[tuple[str, Callable[[], Image.Image], dict[str, Any], dict[str, Any]]] = [
    ("Dithered A4 as PNG", dithered_page, {"format": "png"}, {"format": "PNG"}),
    ("Dithered A4 as G4 TIFF", dithered_page, {"format": "tiff"}, {"format": "TIFF", "compression": "group4"}),
    ("12 MP as JPEG", photo_12mp, {"format": "jpeg"}, {"format": "JPEG", "quality": 85}),
    (
        "12 MP as LZW TIFF",
        photo_12mp,
        {"format": "tiff"},
        {"format": "TIFF", "compression": "tiff_lzw", "tiffinfo": {317: 2}},
    ),
]


def size_row(job: str, ours: bytes, peer: bytes) -> list[str]:
    return [job, f"{len(ours) / 1e6:.2f} MB", f"{len(peer) / 1e6:.2f} MB", f"{len(ours) / len(peer):.3f}"]


def race_encoder(bench: Bench, job: str, picture: Image.Image, ours: dict[str, Any], peer: dict[str, Any]) -> list[str]:
    upload = encoded(picture)
    bench.race(
        job,
        ours=lambda: bench.server.post("convert/format", upload, **ours),
        peer=lambda: encoded(picture, **peer),
        peer_name="Pillow",
        stage="encode",
    )
    return size_row(job, bench.server.post("convert/format", upload, **ours).body, encoded(picture, **peer))


def race_jpeg_to_png(bench: Bench, job: str) -> list[str]:
    jpeg = encoded(photo_12mp(), "JPEG", quality=90)

    def with_opencv() -> bytes:
        pixels = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
        assert pixels is not None
        return cv2.imencode(".png", pixels)[1].tobytes()

    bench.race(
        job,
        ours=lambda: bench.server.post("convert/format", jpeg),
        peer=with_opencv,
        peer_name="OpenCV",
        headline="12-megapixel JPEG to PNG",
    )
    return size_row(job, bench.server.post("convert/format", jpeg).body, with_opencv())


def run(bench: Bench) -> None:
    sizes = [race_jpeg_to_png(bench, job) for job in ["12 MP JPEG to PNG"] if bench.wants(job)]
    sizes += [race_encoder(bench, job, picture(), *rest) for job, picture, *rest in ENCODERS if bench.wants(job)]
    if sizes:
        bench.table("The sizes of those files.", ["Job", "Tonepress", "Peer", "Ratio"], sizes)
