"""Document binarization"""

import os
import statistics
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from ..harness import Bench

ROUTES = ["document", "otsu", "sauvola", "local-otsu"]
Page = tuple[np.ndarray, np.ndarray]


def f_measure(found: np.ndarray, ink: np.ndarray) -> float:
    """The harmonic mean of the precision and the recall of ink pixels, in percent."""
    return float(200 * (found & ink).sum() / (found.sum() + ink.sum()))


def enlarged(page: np.ndarray, ink: np.ndarray) -> Page:
    def resized(plane: np.ndarray, resampling: Image.Resampling) -> np.ndarray:
        return np.asarray(Image.fromarray(plane).resize((3 * plane.shape[1], 3 * plane.shape[0]), resampling))

    return resized(page, Image.Resampling.BICUBIC), resized(ink.astype(np.float32), Image.Resampling.BILINEAR) >= 0.5


def shadowed(page: np.ndarray, ink: np.ndarray) -> Page:
    y, x = np.indices(page.shape)
    shadow = ndimage.gaussian_filter((x + y / 2 > 0.55 * page.shape[1]).astype(float), 8)
    return np.rint(page * (1 - 0.6 * shadow)).astype(np.uint8), ink


def run(bench: Bench) -> None:
    if not bench.wants("F-measure"):
        return
    folder = os.environ.get("TONEPRESS_CORPUS")
    pages = {}
    for truth in sorted(Path(folder, "documents").glob("*_gt.png")) if folder else []:
        name = truth.stem.removesuffix("_gt")
        gray, marked = (np.asarray(Image.open(file).convert("L")) for file in (truth.with_stem(name), truth))
        pages[name] = gray, marked < 128
    if not pages:
        bench.tables.append("Not measured: `$TONEPRESS_CORPUS/documents` has no pairs of `X.png` and `X_gt.png`.")
        return

    def scores(page: np.ndarray, ink: np.ndarray) -> list[float]:
        return [f_measure(bench.server.array(f"threshold/{route}", page) == 0, ink) for route in ROUTES]

    def means(change: Callable[[np.ndarray, np.ndarray], Page]) -> list[float]:
        each = (scores(*change(*page)) for page in pages.values())
        return [statistics.mean(column) for column in zip(*each, strict=True)]

    rows = {name: scores(*page) for name, page in pages.items()}
    rows["**Mean**"] = means(lambda page, ink: (page, ink))
    rows["Mean, enlarged three times"] = means(enlarged)
    rows["Mean, with a 60% shadow added"] = means(shadowed)
    bench.table(
        "The F-measure of the ink against each page's ground truth, in percent, with default parameters. "
        "DIBCO's pages are labelled by its organizers. Five of them were at hand when `document` was designed.",
        ["Page", *(f"`/threshold/{route}`" for route in ROUTES)],
        [[name, *(f"{score:.1f}" for score in row)] for name, row in rows.items()],
    )
