"""Small images"""

import json
import subprocess
import tempfile
from pathlib import Path

from .. import inputs
from ..harness import Bench, milliseconds
from ..service import Server

SECONDS = 3
SCRIPT = """
wrk.method = "POST"
wrk.body = io.open("image.jpg", "rb"):read("*a")
function done(summary, latency)
  local errors = summary.errors
  print(string.format("[%f, %f, %f, %d]", summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e3,
    latency:percentile(99) / 1e3, errors.status + errors.connect + errors.read + errors.write + errors.timeout))
end
"""


def run(bench: Bench) -> None:
    if not bench.wants("throughput"):
        return
    rows = []
    # The default queue would refuse about half of 64 clients that never pause.
    with Server("--queue", "64") as server, tempfile.TemporaryDirectory() as folder:
        Path(folder, "image.jpg").write_bytes(inputs.encoded(inputs.photographs()[0].resize((384, 256)), "JPEG"))
        Path(folder, "post.lua").write_text(SCRIPT)
        for connections in (1, 8, 64):
            command = ["wrk", "-t1", f"-c{connections}", f"-d{SECONDS}s", "-s", "post.lua"]
            output = subprocess.check_output([*command, f"{server.url}/dither/floyd-steinberg"], cwd=folder, text=True)
            rate, median, slowest, failed = json.loads(output.splitlines()[-1])
            rows.append([connections, f"{rate:.0f}", milliseconds(median), milliseconds(slowest), failed])
    bench.table(
        f"A 384x256 JPEG to a dithered PNG, sent by `wrk` from the same cores for {SECONDS} s, with `--queue 64`.",
        ["Connections", "Requests per second", "Median", "p99", "Failed"],
        rows,
    )
