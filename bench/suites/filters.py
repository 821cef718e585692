"""Filters and morphology"""

import statistics
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import cv2
import numpy as np
from PIL import ImageOps

from ..harness import Bench, milliseconds
from ..inputs import a4_gray, encoded, photo_12mp

SIZES = [3, 15, 51, 201, 1001]


@cache
def float_planes(shape: tuple[int, ...]) -> np.ndarray:
    """Reused, so that the peer doesn't pay for fresh pages in each round."""
    return np.empty((2, *shape), np.float32)


def sobel_magnitude(page: np.ndarray) -> np.ndarray:
    x, y = float_planes(page.shape)
    cv2.Sobel(page, cv2.CV_32F, 1, 0, dst=x, borderType=cv2.BORDER_REPLICATE)
    cv2.Sobel(page, cv2.CV_32F, 0, 1, dst=y, borderType=cv2.BORDER_REPLICATE)
    return cv2.convertScaleAbs(cv2.magnitude(x, y, x), alpha=0.25)


def run(bench: Bench) -> None:
    def race(job: str, peer: Callable[[np.ndarray], object], route: str, **params: Any) -> None:
        if bench.wants(job):
            image = a4_gray() if job.endswith("A4") else photo_12mp()
            ours = partial(bench.server.post, route, encoded(image), format="npy", **params)
            theirs = partial(peer, np.asarray(image))
            bench.race(job, ours=ours, peer=theirs, peer_name="OpenCV", stage="process")

    gaussian = partial(cv2.GaussianBlur, ksize=(0, 0), sigmaX=2, borderType=cv2.BORDER_REPLICATE)
    erode = partial(cv2.erode, kernel=np.ones((15, 15), np.uint8))
    race("Sobel magnitude, A4", sobel_magnitude, "filter/sobel")
    race("Gaussian sigma 2, 12 MP", gaussian, "filter/gaussian", sigma=2)
    race("Median 3, 12 MP", partial(cv2.medianBlur, ksize=3), "filter/median", size=3)
    race("Median 15, 12 MP", partial(cv2.medianBlur, ksize=15), "filter/median", size=15)
    race("Erode 15x15, A4", erode, "morphology/erode", size=15, shape="square")
    if bench.wants("Cost by size"):
        cost_by_size(bench)


def cost_by_size(bench: Bench) -> None:
    def costs(route: str, image: bytes, rounds: int) -> list[str]:
        def cost(size: int) -> float:
            answers = (bench.server.post(route, image, size=size, shape="square", format="npy") for _ in range(rounds))
            return statistics.median(answer.milliseconds["process"] for answer in answers)

        return [milliseconds(cost(size)) for size in SIZES]

    photo, veiled = encoded(photo_12mp()), photo_12mp().convert("RGBA")
    veiled.putalpha(ImageOps.mirror(photo_12mp().convert("L")))
    routes = ("filter/box", "filter/min", "morphology/open", "filter/median")
    rows = [[f"`/{route}`", *costs(route, photo, bench.rounds)] for route in routes]
    rows.append(
        ["`/filter/median`, partly transparent, one round", *costs("filter/median", encoded(veiled, "TIFF"), 1)]
    )
    bench.table(
        "Median `process` time on 12 MP, by the `size` of a square neighborhood.", ["Route", *map(str, SIZES)], rows
    )
