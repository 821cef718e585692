"""Document binarization"""

import os
import statistics
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from ..harness import Bench, milliseconds
from ..offices import PALE_INKS, letter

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
    y, x = np.indices(ink.shape)
    shadow = ndimage.gaussian_filter((x + y / 2 > 0.55 * page.shape[1]).astype(float), 8)
    light = (1 - 0.6 * shadow).reshape(ink.shape + (1,) * (page.ndim - 2))
    return np.rint(page * light).astype(np.uint8), ink


def labelled(folder: Path) -> list[Page]:
    """The pages `X.png` in the order of their names, each with the ink of its `X_gt.png`."""
    pages = []
    for truth in sorted(folder.glob("*_gt.png")):
        page = Image.open(truth.with_stem(truth.stem.removesuffix("_gt")))
        pixels = np.asarray(page.convert("L" if page.mode == "L" else "RGB"))
        pages.append((pixels, np.asarray(Image.open(truth).convert("L")) < 128))
    return pages


def halves(corpus: Path) -> tuple[list[Page], list[Page]]:
    """The pages that `document` was tuned on, and those that were held out: every second one of `scans`."""
    scans = labelled(corpus / "scans")
    return labelled(corpus / "documents") + scans[::2], scans[1::2]


def quality(bench: Bench) -> None:
    folder = os.environ.get("TONEPRESS_CORPUS")
    tuned, held_out = halves(Path(folder)) if folder else ([], [])
    if not held_out:
        bench.tables.append("Not measured: `$TONEPRESS_CORPUS/scans` has no pairs of `X.png` and `X_gt.png`.")
        return

    def scores(pages: Iterable[Page]) -> np.ndarray:
        def score(route: str, page: np.ndarray, ink: np.ndarray) -> float:
            return f_measure(bench.server.array(f"threshold/{route}", page) == 0, ink)

        return np.array([[score(route, *page) for route in ROUTES] for page in pages])

    unseen = scores(held_out)
    rows = {
        f"Mean of the {len(tuned)} that `document` was tuned on": scores(tuned).mean(axis=0),
        f"**Mean of the {len(held_out)} held out**": unseen.mean(axis=0),
        "The worst of those": unseen.min(axis=0),
        "Their mean, enlarged three times": scores(enlarged(*page) for page in held_out).mean(axis=0),
        "Their mean, with a 60% shadow added": scores(shadowed(*page) for page in held_out).mean(axis=0),
    }
    bench.table(
        "The F-measure of the ink against each page's ground truth, in percent, with default parameters. "
        "The pages are from the DIBCO contests, and were labelled by their organizers. The tuning pages are "
        "the five of `documents/` and every second one of `scans/` by name, from the first.",
        ["Pages", *(f"`/threshold/{route}`" for route in ROUTES)],
        [[name, *(f"{score:.1f}" for score in row)] for name, row in rows.items()],
    )


def speed(bench: Bench) -> None:
    color = letter(0, 52, PALE_INKS, lines=54).scan(tilt=2, shadow=0.4)[:3508, :2480]
    pages = [np.asarray(Image.fromarray(color).convert("L")), color]

    def time(route: str, page: np.ndarray) -> str:
        times = [bench.server.post(route, page, format="npy").milliseconds["process"] for _ in range(bench.rounds)]
        return milliseconds(statistics.median(times))

    routes = ["threshold/document", "tone/flatten", "geometry/deskew"]
    bench.table(
        "Median `process` time on a generated A4 page of text at 300 dpi.",
        ["Route", "Gray", "Color"],
        [[f"`/{route}`", *(time(route, page) for page in pages)] for route in routes],
    )


def run(bench: Bench) -> None:
    if bench.wants("F-measure"):
        quality(bench)
    if bench.wants("A4"):
        speed(bench)
