"""Thresholds and color"""

import io
import os
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import ImageCms

from ..harness import Bench, milliseconds
from ..inputs import a4_gray, encoded, photo_12mp

WINDOWS = [15, 51, 201, 501]
WINDOW_ROUTES = ["local-mean", "sauvola", "local-multi", "local-otsu"]


def run(bench: Bench) -> None:
    def race(job: str, peer: Callable[[np.ndarray], object], route: str, **params: Any) -> None:
        if bench.wants(job):
            image = a4_gray() if job.endswith("A4") else photo_12mp()
            format = "pbm" if route.startswith("threshold") else "npy"
            ours = partial(bench.server.post, route, encoded(image), format=format, **params)
            theirs = partial(peer, np.asarray(image))
            bench.race(job, ours=ours, peer=theirs, peer_name="OpenCV", stage="process")

    race("Otsu, A4", lambda page: cv2.threshold(page, 0, 255, cv2.THRESH_OTSU), "threshold/otsu")
    race("Local mean 21, A4", local_mean, "threshold/local-mean", window=21)
    race("YCbCr, 12 MP", partial(cv2.cvtColor, code=cv2.COLOR_RGB2YCrCb), "convert/ycbcr")
    race("Lab (8 bits), 12 MP", partial(cv2.cvtColor, code=cv2.COLOR_RGB2Lab), "convert/lab")
    race("Gray, 12 MP", partial(cv2.cvtColor, code=cv2.COLOR_RGB2GRAY), "convert/gray")
    race("HSV, 12 MP", partial(cv2.cvtColor, code=cv2.COLOR_RGB2HSV_FULL), "convert/hsv")
    race("CLAHE, A4", cv2.createCLAHE(2, (8, 8)).apply, "histogram/equalize", tiles=8)
    race_profiles(bench)
    if bench.wants("Cost by window"):
        cost_by_window(bench)


def local_mean(page: np.ndarray) -> np.ndarray:
    return cv2.adaptiveThreshold(page, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY, 21, 0)


def race_profiles(bench: Bench) -> None:
    """The profiles are those in the `icc` folder of `TONEPRESS_CORPUS`; without it these rows are left out."""
    folder = Path(os.environ.get("TONEPRESS_CORPUS", "")) / "icc"
    srgb = ImageCms.createProfile("sRGB")

    def race(job: str, ours: Callable[[], Any], transform: ImageCms.ImageCmsTransform) -> None:
        bench.race(job, ours=ours, peer=partial(transform.apply, photo_12mp()), peer_name="Little CMS", stage="process")

    if (file := folder / "DisplayP3-v4.icc").exists() and bench.wants(job := "Display P3 to sRGB, 12 MP"):
        tagged = encoded(photo_12mp(), "PNG", compress_level=0, icc_profile=file.read_bytes())
        transform = ImageCms.buildTransform(io.BytesIO(file.read_bytes()), srgb, "RGB", "RGB")
        race(job, partial(bench.server.post, "convert/rgb", tagged, format="npy"), transform)
    if (file := folder / "GRACoL_TR006_inklimit240.icc").exists() and bench.wants(job := "RGB to GRACoL CMYK, 12 MP"):
        rendering = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
        transform = ImageCms.buildTransform(srgb, io.BytesIO(file.read_bytes()), "RGB", "CMYK", *rendering)
        parts = {"profile": file.read_bytes()}
        race(job, partial(bench.server.post, "convert/cmyk", encoded(photo_12mp()), parts, format="npy"), transform)


def cost_by_window(bench: Bench) -> None:
    photo = encoded(photo_12mp().convert("L"))

    def cost(route: str, window: int) -> str:
        post = partial(bench.server.post, f"threshold/{route}", photo, window=window, format="npy")
        return milliseconds(statistics.median(post().milliseconds["process"] for _ in range(min(bench.rounds, 3))))

    rows = [[f"`/threshold/{route}`", *(cost(route, window) for window in WINDOWS)] for route in WINDOW_ROUTES]
    bench.table("The `process` time on 12 MP of gray, by `window`.", ["Route", *map(str, WINDOWS)], rows)
