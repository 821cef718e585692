"""Geometry"""

import statistics
from functools import cache
from typing import Any

import cv2
import numpy as np
from PIL import Image

from .. import inputs
from ..harness import Bench, milliseconds, timed


@cache
def pixels() -> np.ndarray:
    return np.asarray(inputs.photo_12mp())


@cache
def uncompressed() -> bytes:
    return inputs.encoded(inputs.photo_12mp())


def run(bench: Bench) -> None:
    def kernel(name: str, **params: Any) -> Any:
        return lambda: bench.server.post(f"geometry/{name}", uncompressed(), format="npy", **params)

    bench.race(
        "Lanczos resize, 12 MP to 800 wide",
        ours=kernel("resize", width=800),
        peer=lambda: inputs.photo_12mp().resize((800, 600), Image.Resampling.LANCZOS),
        peer_name="Pillow",
        stage="process",
    )
    bench.race(
        "Quarter turn, 12 MP",
        ours=kernel("rotate", angle=90),
        peer=lambda: cv2.rotate(pixels(), cv2.ROTATE_90_COUNTERCLOCKWISE),
        peer_name="OpenCV",
        stage="process",
    )
    turn = cv2.getRotationMatrix2D((1999.5, 1499.5), 15, 1)
    bench.race(
        "Bicubic turn by 15 degrees, 12 MP",
        ours=kernel("rotate", angle=15, expand=False),
        peer=lambda: cv2.warpAffine(pixels(), turn, inputs.TWELVE_MEGAPIXELS, flags=cv2.INTER_CUBIC),
        peer_name="OpenCV",
        stage="process",
    )
    seam_carving(bench)


def seam_carving(bench: Bench) -> None:
    job = "Seam carving, 1920x1080 to 1440 wide"
    if not bench.wants(job):
        return
    photo = inputs.encoded(inputs.tiled((1920, 1080), "RGB"), "JPEG", quality=90)

    def carve() -> None:
        bench.server.post("geometry/seam-carve", photo, width=1440, format="jpeg")

    duration = statistics.median(timed(carve) for _ in range(bench.rounds))
    caption = "The median of the whole HTTP exchange, from JPEG to JPEG."
    bench.table(caption, ["Job", "Tonepress"], [[job, milliseconds(duration)]])
