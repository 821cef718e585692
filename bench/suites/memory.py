"""Working memory"""

import os
from collections.abc import Callable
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


# Each job's file, route and parameters.
JOBS: dict[str, tuple[Callable[[], bytes], str, dict[str, Any]]] = {
    "A4 gray JPEG at 600 dpi to a Floyd-Steinberg PNG": (
        lambda: encoded(a4_gray(), "JPEG", quality=90),
        "dither/floyd-steinberg",
        {},
    ),
    "A4 JPEG at 600 dpi to four plates": (jpeg(A4, 600), "halftone/separations", {}),
    "The same page to five risograph inks": (jpeg(A4, 600), "halftone/separations", {"inks": FIVE_INKS}),
    "The same page through gamma, doubling, unsharp and Stucki": (jpeg(A4, 600), "pipeline", {"steps": STEPS}),
    "A4 JPEG at 300 dpi to four plates at 2400 dpi": (
        jpeg((A4[0] // 2, A4[1] // 2), 300),
        "halftone/separations",
        PLATESETTER,
    ),
    "45 MP JPEG to four plates of 1000 x 700 mm at 2400 dpi": (
        jpeg(FORTY_FIVE_MEGAPIXELS, 300),
        "halftone/separations",
        {"width_mm": 1000, **PLATESETTER},
    ),
    "A4 PDF brochure to five plates at 2400 dpi": (brochure, "halftone/separations", PLATESETTER),
}


def measure(upload: bytes, route: str, params: dict[str, Any]) -> list[str]:
    profile = (
        os.environ.get("BENCH_PRESS_PROFILE") if route == "halftone/separations" and "inks" not in params else None
    )
    parts = {"profile": Path(profile).read_bytes()} if profile else {}
    answers = []
    with Server() as server, server.watching_memory() as peak:
        duration = timed(lambda: answers.append(server.post(route, upload, parts, **params)))
    sent, answer = (len(upload) + sum(map(len, parts.values()))) / 1e6, len(answers[0].body) / 1e6
    working = peak.megabytes - sent - answer
    return [milliseconds(duration), f"{sent:.0f} MB", f"{answer:.0f} MB", f"**{working:.0f} MB**"]


def run(bench: Bench) -> None:
    bench.table(
        "One request to a new server with the default limits. Working memory is its peak resident memory, less the "
        "upload and the answer; for a PDF, its child process counts too. Process plates go through the press "
        "profile, and at 2400 dpi have 150 lpi.",
        ["Job", "Time", "Upload", "Answer", "Working memory"],
        [[job, *measure(make(), route, params)] for job, (make, route, params) in JOBS.items() if bench.wants(job)],
    )
