"""Working memory"""

import contextlib
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..harness import Bench, milliseconds, timed
from ..inputs import A4, FIVE_INKS, a4_gray, encoded, tiled
from ..pdfs import brochure
from ..service import Server

FORTY_FIVE_MEGAPIXELS = (8020, 5614)
STEPS = [
    {"op": "tone/gamma", "gamma": 1.2},
    {"op": "geometry/resize", "scale": 2},
    {"op": "filter/unsharp"},
    {"op": "dither/stucki"},
]
PLATESETTER = {"output_dpi": 2400, "lpi": 150}


def jpeg(size: tuple[int, int], dpi: int) -> Callable[[], bytes]:
    return lambda: encoded(tiled(size, "RGB"), "JPEG", quality=90, dpi=(dpi, dpi))


# Each job's file, route and parameters, and the target in megabytes.
JOBS: dict[str, tuple[Callable[[], bytes], str, dict[str, Any], int | None]] = {
    "A4 gray JPEG at 600 dpi to a Floyd-Steinberg PNG": (
        lambda: encoded(a4_gray(), "JPEG", quality=90),
        "dither/floyd-steinberg",
        {},
        50,
    ),
    "A4 JPEG at 600 dpi to four plates": (jpeg(A4, 600), "halftone/separations", {}, 100),
    "The same page to five risograph inks": (jpeg(A4, 600), "halftone/separations", {"inks": FIVE_INKS}, 100),
    "The same page through gamma, doubling, unsharp and Stucki": (jpeg(A4, 600), "pipeline", {"steps": STEPS}, 100),
    "A4 JPEG at 300 dpi to four plates at 2400 dpi": (
        jpeg((A4[0] // 2, A4[1] // 2), 300),
        "halftone/separations",
        PLATESETTER,
        None,
    ),
    "45 MP JPEG to four plates of 1000 x 700 mm at 2400 dpi": (
        jpeg(FORTY_FIVE_MEGAPIXELS, 300),
        "halftone/separations",
        {"width_mm": 1000, **PLATESETTER},
        200,
    ),
    "A4 PDF brochure to five plates at 2400 dpi": (brochure, "halftone/separations", PLATESETTER, 200),
}


def measure(upload: bytes, route: str, params: dict[str, Any], target: int | None) -> list[str]:
    profile = (
        os.environ.get("BENCH_PRESS_PROFILE") if route == "halftone/separations" and "inks" not in params else None
    )
    parts = {"profile": Path(profile).read_bytes()} if profile else {}
    answers, child_peak = [], 0.0
    with Server() as server, ThreadPoolExecutor() as pool:
        request = pool.submit(timed, lambda: answers.append(server.post(route, upload, parts, **params)))
        children: list[int] = []
        while upload.startswith(b"%PDF") and not request.done():
            children = children or server.children()
            with contextlib.suppress(OSError, StopIteration):
                child_peak = max([child_peak, *[server.megabytes(child=child) for child in children]])
            time.sleep(0.005)
        duration, peak = request.result(), server.megabytes() + child_peak
    sent, answer = (len(upload) + sum(map(len, parts.values()))) / 1e6, len(answers[0].body) / 1e6
    working = peak - sent - answer
    verdict = "" if target is None else f"{target} MB" + ("" if working <= target else ", missed")
    return [milliseconds(duration), f"{sent:.0f} MB", f"{answer:.0f} MB", f"**{working:.0f} MB**", verdict]


def run(bench: Bench) -> None:
    bench.table(
        "One request to a new server with the default limits. Working memory is its peak resident memory, less the "
        "upload and the answer; for a PDF, the peak of its process is added. Process plates go through the press "
        "profile, and at 2400 dpi have 150 lpi.",
        ["Job", "Time", "Upload", "Answer", "Working memory", "Target"],
        [
            [job, *measure(make(), route, params, target)]
            for job, (make, route, params, target) in JOBS.items()
            if bench.wants(job)
        ],
    )
