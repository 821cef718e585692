"""Our own code beside the crates that could replace it"""

import io
import statistics
import struct
import subprocess
import zlib
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from ..harness import Bench, milliseconds
from ..inputs import a4_gray, encoded, one_strip, opened, photo_12mp, photographs
from ..service import ROOT, Answer, Server

PEER = ROOT / "bench/crates/target/release/tonepress-bench-crates"


def crate(job: str, data: bytes, picture: Image.Image) -> tuple[float, bytes]:
    """Its milliseconds and its result."""
    done = subprocess.run([str(PEER), job, *map(str, picture.size)], input=data, capture_output=True, check=True)
    return float(done.stderr), done.stdout


def strip_of(tiff: bytes) -> bytes:
    page = tifffile.TiffFile(io.BytesIO(tiff)).pages[0]
    return tiff[page.dataoffsets[0] :][: page.databytecounts[0]]


def filtered_rows(png: bytes) -> bytes:
    """What a PNG's Deflate stream holds."""
    at, stream = 8, []
    while at < len(png):
        length, name = struct.unpack_from(">I4s", png, at)
        stream += [png[at + 8 : at + 8 + length]] * (name == b"IDAT")
        at += 12 + length
    return zlib.decompress(b"".join(stream))


def speeds(bench: Bench, server: Server) -> None:
    rows = []

    def race(name: str, stage: str, route: str, upload: bytes, peer: str, job: Any, **params: Any) -> None:
        pairs = [(server.post(route, upload, **params), crate(*job)) for _ in range(bench.rounds)]
        ours = statistics.median(answer.milliseconds[stage] for answer, _ in pairs)
        theirs = statistics.median(time for _, (time, _) in pairs)
        answer, (_, output) = pairs[0]
        size = f", {len(output) / len(answer.body):.2f} times our size" if stage == "encode" else ""
        rows.append([name, milliseconds(ours), f"{peer}, {milliseconds(theirs)}{size}", f"**{theirs / ours:.2f}x**"])

    def reading(name: str, file: bytes, peer: str, job: Any) -> None:
        race(name, "decode", "geometry/crop", file, peer, job, width=1, height=1)

    page, photo = a4_gray(), photo_12mp()
    bits, jpeg = page.convert("1"), encoded(photo, "JPEG", quality=90)
    lzw, g4 = one_strip(page, "tiff_lzw"), one_strip(bits, "group4")
    reading("Reading a 12 MP JPEG", jpeg, "`libjpeg-turbo-rs`", ("jpeg", jpeg, photo))
    reading("Reading A4 in LZW", lzw, "`weezl`", ("lzw", strip_of(lzw), page))
    reading("Reading dithered A4 in G4", g4, "`fax`", ("read-g4", strip_of(g4), page))
    job = ("write-g4", bits.convert("L").tobytes(), page)
    race("Writing dithered A4 in G4", "encode", "convert/format", encoded(bits), "`fax`", job, format="tiff")
    for name, picture in [("12 MP", photo), ("dithered A4", bits)]:
        upload = encoded(picture)
        data = filtered_rows(server.post("convert/format", upload).body)
        for level in (1, 2):
            job = (f"deflate-{level}", data, picture)
            race(f"Writing {name} as PNG", "encode", "convert/format", upload, f"`zlib-rs` at level {level}", job)
    job = ("resize", photo.tobytes(), photo)
    race("12 MP to 800 wide", "process", "geometry/resize", encoded(photo), "`fast_image_resize`", job, width=800)
    bench.table(
        "On one thread each. Our time is a whole stage of `Server-Timing`, and the crate's only its kernel.",
        ["Job", "Tonepress", "Crate", "Ratio"],
        rows,
    )


def palettes(bench: Bench) -> None:
    def errors(photo: Image.Image) -> list[float]:
        ours: Answer = bench.server.post("quantize/palette", encoded(photo), palette="adaptive-16")
        results = [opened(ours.body).convert("RGB").tobytes(), crate("quantize", photo.tobytes(), photo)[1]]
        wanted = np.frombuffer(photo.tobytes(), np.uint8).astype(np.float32)
        return [float(np.sqrt(np.mean((np.frombuffer(result, np.uint8) - wanted) ** 2))) for result in results]

    kinds = {
        "In color": photographs(),
        "In gray, at a quarter of their contrast": [
            photo.convert("L").point(lambda level: 96 + level // 4).convert("RGB") for photo in photographs()
        ],
    }
    bench.table(
        "The mean `rmse` of the photographs in 16 colors. `quantette` runs k-means in Oklab, not in sRGB.",
        ["Photographs", "Tonepress", "`quantette`"],
        [[kind, *(f"{mean:.2f}" for mean in np.mean([*map(errors, all)], axis=0))] for kind, all in kinds.items()],
    )


def run(bench: Bench) -> None:
    if bench.wants("crates"):
        with Server(threads=1) as server:
            speeds(bench, server)
        palettes(bench)
