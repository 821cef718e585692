"""Overload, memory and scale"""

import itertools
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from PIL import Image

from .. import inputs
from ..harness import Bench, milliseconds, timed
from ..pdfs import brochure
from ..service import Server

DITHER = "dither/floyd-steinberg"
WORKERS = 2
# A route and its upload.
Request = tuple[str, bytes]


def burst(name: str, kinds: list[Request], budget_mib: int) -> list[object]:
    flags = ["--workers", str(WORKERS), "--memory-budget", f"{budget_mib}MiB"]
    with Server(*flags) as server, ThreadPoolExecutor(20 * WORKERS) as pool:
        expected = [server.post(*kind).body for kind in kinds]

        def verdict(index: int) -> str:
            answer = server.send(*kinds[index])
            if answer.status == 200 and answer.body == expected[index]:
                return "right"
            return "refused" if answer.status == 503 and answer.headers["Retry-After"] else "wrong"

        health = []
        with server.watching_memory() as peak:
            requests = [pool.submit(verdict, index % len(kinds)) for index in range(20 * WORKERS)]
            while not all(request.done() for request in requests):
                health.append(timed(lambda: server.request("GET", "/healthz")))
                time.sleep(0.01)
        count = Counter(request.result() for request in requests)
    peak_mib = peak.megabytes * 1e6 / 2**20
    verdicts = [count["right"], count["refused"], count["wrong"]]
    peak_cell = f"{peak_mib:.0f} MiB ({peak_mib / budget_mib:.0%})"
    return [name, f"{budget_mib} MiB", *verdicts, milliseconds(max(health)), peak_cell]


def mixed_requests(page: bytes) -> list[object]:
    photo, large = inputs.photographs()[0].resize((768, 512)), inputs.encoded(inputs.photo_12mp(), "JPEG")
    files = [inputs.encoded(photo, format) for format in ("JPEG", "PNG", "TIFF")]
    routes = [DITHER, "filter/gaussian", "threshold/otsu", "convert/lab", "channel/split", "analyze/histogram"]
    routes += ["halftone/am", "filter/median", "dither/blue-noise", "dither/no-such-thing"]
    # 53 uploads, so that each meets every route.
    rare = [files[0][:5000], b"text", large, page, brochure(), inputs.heic(), files[0], files[1]]
    uploads = itertools.cycle([*files * 15, *rare])
    requests = list(zip(itertools.islice(itertools.cycle(routes), 2000), uploads, strict=False))
    with Server() as server, ThreadPoolExecutor(8) as pool:
        start = server.megabytes("VmRSS")
        with server.watching_memory() as peak:
            statuses = Counter(pool.map(lambda request: server.send(*request).status, requests))
        time.sleep(5)
        sizes = [f"{size:.0f} MB" for size in (start, peak.megabytes, server.megabytes("VmRSS"))]
    return [", ".join(f"{count} × {status}" for status, count in sorted(statuses.items())), *sizes]


def time_and_memory(page: bytes, rounds: int) -> tuple[float, float]:
    with Server("--max-pixels", "400000000") as server:
        server.post(DITHER, page)
        peak = server.megabytes()
        return statistics.median(timed(lambda: server.post(DITHER, page)) for _ in range(rounds)), peak


def tenfold_page() -> bytes:
    a4 = inputs.a4_gray()
    page = Image.new("L", (2 * a4.width, 5 * a4.height))
    for column, row in itertools.product(range(2), range(5)):
        page.paste(a4, (column * a4.width, row * a4.height))
    return inputs.encoded(page)


def run(bench: Bench) -> None:
    page = inputs.encoded(inputs.a4_gray())
    if bench.wants("burst"):
        bursts = {
            "A4 to a dither": [(DITHER, page)],
            "A4 to a blur": [("filter/gaussian", page)],
            "A4, a PDF to plates, and HEIC": [
                (DITHER, page),
                ("halftone/separations", brochure()),
                (DITHER, inputs.heic()),
            ],
        }
        bench.table(
            f"A burst of {20 * WORKERS} simultaneous requests on {WORKERS} workers. A4 is 35 MB of PGM, and the HEIC "
            "has 12 MP. `/healthz` is asked every 10 ms, by the process that also uploads. Peaks include the child "
            "processes.",
            [
                "Requests",
                "Budget",
                "Right bytes",
                "503 with `Retry-After`",
                "Anything else",
                "Slowest `/healthz`",
                "Peak",
            ],
            [burst(name, kinds, budget) for name, kinds in bursts.items() for budget in (256, 512, 4096)],
        )
    if bench.wants("mixed"):
        bench.table(
            "Resident memory around 2,000 mixed requests from 8 clients: ten routes; photographs, 12 MP and A4 files, "
            "PDF, HEIC and bad input.",
            ["Answers", "At the start", "Peak", "After 5 idle seconds"],
            [mixed_requests(page)],
        )
    if bench.wants("tenfold"):
        (a4_time, a4_peak), (time_10, peak_10) = (
            time_and_memory(file, bench.rounds) for file in (page, tenfold_page())
        )
        bench.table(
            "Floyd-Steinberg from PGM to PNG on a page of ten times the area, with `--max-pixels` raised. The peak is "
            "that of one request on a new server.",
            ["", "A4", "Ten times A4", "Ratio"],
            [
                ["Time", milliseconds(a4_time), milliseconds(time_10), f"{time_10 / a4_time:.1f}"],
                ["Peak memory", f"{a4_peak:.0f} MB", f"{peak_10:.0f} MB", f"{peak_10 / a4_peak:.1f}"],
            ],
        )
