"""Overload, memory and scale"""

import itertools
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from PIL import Image

from .. import inputs
from ..harness import Bench, milliseconds, timed
from ..service import Answer, Server

DITHER = "dither/floyd-steinberg"
WORKERS = 2


def burst(page: bytes, route: str, budget_mib: int) -> list[object]:
    flags = ["--workers", str(WORKERS), "--memory-budget", f"{budget_mib}MiB"]
    with Server(*flags) as server, ThreadPoolExecutor(20 * WORKERS) as pool:
        expected = server.post(route, page).body

        def verdict(answer: Answer) -> str:
            if answer.status == 200 and answer.body == expected:
                return "right"
            return "refused" if answer.status == 503 and answer.headers["Retry-After"] else "wrong"

        requests = [pool.submit(lambda: verdict(server.send(route, page))) for _ in range(20 * WORKERS)]
        health = []
        while not all(request.done() for request in requests):
            health.append(timed(lambda: server.request("GET", "/healthz")))
            time.sleep(0.01)
        count = Counter(request.result() for request in requests)
        peak = server.megabytes() * 1e6 / 2**20
    peak_cell = f"{peak:.0f} MiB ({peak / budget_mib:.0%})"
    verdicts = [count["right"], count["refused"], count["wrong"]]
    return [f"/{route}", f"{budget_mib} MiB", *verdicts, milliseconds(max(health)), peak_cell]


def mixed_requests(page: bytes) -> list[object]:
    photo, large = inputs.photographs()[0].resize((768, 512)), inputs.encoded(inputs.photo_12mp(), "JPEG")
    files = [inputs.encoded(photo, format) for format in ("JPEG", "PNG", "TIFF")]
    routes = [DITHER, "filter/gaussian", "threshold/otsu", "convert/lab", "channel/split", "analyze/histogram"]
    routes += ["halftone/am", "filter/median", "dither/blue-noise", "dither/no-such-thing"]
    uploads = itertools.cycle([*files * 8, files[0][:5000], b"text", large, *files * 8, page, files[1]])
    requests = list(zip(itertools.islice(itertools.cycle(routes), 2000), uploads, strict=False))
    with Server() as server, ThreadPoolExecutor(8) as pool:
        start = server.megabytes("VmRSS")
        statuses = Counter(pool.map(lambda request: server.send(*request).status, requests))
        time.sleep(5)
        sizes = [f"{size:.0f} MB" for size in (start, server.megabytes(), server.megabytes("VmRSS"))]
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
        bench.table(
            f"A burst of {20 * WORKERS} simultaneous A4 requests (35 MB of PGM each) on {WORKERS} workers. "
            "`/healthz` is asked every 10 ms, by the process that also uploads.",
            ["Route", "Budget", "Right bytes", "503 with `Retry-After`", "Anything else", "Slowest `/healthz`", "Peak"],
            [burst(page, route, budget) for route in (DITHER, "filter/gaussian") for budget in (256, 512, 4096)],
        )
    if bench.wants("mixed"):
        bench.table(
            "Resident memory around 2,000 mixed requests from 8 clients: ten routes; photographs, 12 MP and A4 files, "
            "and bad input.",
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
