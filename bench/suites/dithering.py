"""Dithering"""

from functools import cache, partial
from statistics import median
from typing import Any

from PIL import Image, ImageOps

from ..harness import Bench, milliseconds
from ..inputs import a4_gray, encoded, opened, photo_12mp, photographs
from ..service import Answer

FLOYD_STEINBERG = "dither/floyd-steinberg"
SIX_COLORS = [0, 0, 0, 255, 255, 255, 255, 255, 0, 255, 0, 0, 0, 0, 255, 0, 255, 0]


@cache
def page(format: str) -> bytes:
    return encoded(a4_gray(), format, quality=90)


@cache
def photo() -> bytes:
    return encoded(photo_12mp())


def pillow_exchange(source: str, format: str, **options: Any) -> bytes:
    return encoded(opened(page(source)).convert("1"), format, **options)


def pillow_six_colors() -> Image.Image:
    palette = Image.new("P", (1, 1))
    palette.putpalette(SIX_COLORS)
    return photo_12mp().quantize(palette=palette)


def run(bench: Bench) -> None:
    def on_page(route: str, source: str = "PPM", **params: Any) -> Answer:
        return bench.server.post(route, page(source), **params)

    kernels: list[tuple[str, str, dict[str, Any]]] = [
        ("Floyd-Steinberg", FLOYD_STEINBERG, {}),
        ("Floyd-Steinberg, serpentine", FLOYD_STEINBERG, {"serpentine": True}),
        ("Floyd-Steinberg to 16 grays", FLOYD_STEINBERG, {"palette": "gray-16"}),
        ("Jarvis-Judice-Ninke", "dither/jarvis-judice-ninke", {}),
        ("Zhou-Fang", "dither/zhou-fang", {}),
        ("Dot diffusion", "dither/dot-diffusion", {}),
        ("Bayer", "dither/bayer", {}),
        ("Clustered dot", "dither/clustered-dot", {}),
        ("Blue noise", "dither/blue-noise", {}),
    ]
    for name, route, params in kernels:
        bench.race(
            f"{name}, A4",
            ours=partial(on_page, route, format="raw", **params),
            peer=lambda: a4_gray().convert("1"),
            peer_name="Pillow's Floyd-Steinberg",
            stage="process",
        )
    exchanges: list[tuple[str, str, str, dict[str, Any]]] = [
        ("PGM to 1-bit PNG", "PPM", "png", {}),
        ("JPEG to 1-bit PNG", "JPEG", "png", {}),
        ("PGM to G4 TIFF", "PPM", "tiff", {"compression": "group4"}),
    ]
    for name, source, format, options in exchanges:
        bench.race(
            f"Floyd-Steinberg, A4, {name}",
            ours=partial(on_page, FLOYD_STEINBERG, source, format=format),
            peer=partial(pillow_exchange, source, format, **options),
            peer_name="Pillow",
            headline="A4 at 600 dpi, JPEG to a dithered PNG" if source == "JPEG" else None,
        )
    bench.race(
        "Floyd-Steinberg to six colors, 12 MP",
        ours=lambda: bench.server.post(FLOYD_STEINBERG, photo(), palette="epaper-6", format="raw"),
        peer=pillow_six_colors,
        peer_name="Pillow",
        stage="process",
    )
    if bench.wants("DBS frame"):
        frame, rows = encoded(ImageOps.fit(photographs()[0], (800, 480))), []
        for palette in ("bw", "gray-16", "epaper-6", "adaptive-16"):
            answers = [bench.server.post("dither/dbs", frame, palette=palette) for _ in range(5)]
            rows.append([f"`{palette}`", milliseconds(median(answer.milliseconds["process"] for answer in answers))])
        bench.table("DBS on a frame of 800x480.", ["Palette", "`process`"], rows)
    if bench.wants("file size"):
        rows = []
        for name, source, format, options in exchanges:
            files = on_page(FLOYD_STEINBERG, source, format=format).body, pillow_exchange(source, format, **options)
            rows.append([name, *(f"{len(file) / 1e6:.2f} MB" for file in files)])
        bench.table("The sizes of the Floyd-Steinberg files.", ["Job", "Our file", "Pillow's file"], rows)
