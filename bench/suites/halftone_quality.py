"""Halftone quality"""

import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from ..harness import Bench, milliseconds
from ..inputs import encoded, opened, photographs

# Gives the reduced picture and the milliseconds that it took.
Method = Callable[[Image.Image], tuple[Image.Image, float]]
Measure = Callable[[np.ndarray], float]

LARGEST_PHOTOGRAPH = 1_000_000
BILEVEL_METHODS = [
    *("dbs", "ostromoukhov", "floyd-steinberg", "false-floyd-steinberg", "jarvis-judice-ninke", "stucki", "burkes"),
    *("sierra", "sierra-two-row", "sierra-lite", "atkinson", "riemersma", "blue-noise", "bayer", "clustered-dot"),
    *("random", "zhou-fang", "dot-diffusion"),
]
COLOR_METHODS = [
    *("dither/floyd-steinberg", "dither/dbs", "dither/dot-diffusion", "dither/blue-noise", "dither/bayer"),
    "quantize/palette",
]
PALETTES = ["epaper-6", "windows-16", "mac-16", "adaptive-8", "adaptive-16"]
MAGICK = shutil.which("magick") or shutil.which("convert")


def rmse(difference: np.ndarray) -> float:
    return float(np.sqrt(np.mean(difference**2)))


def hvs_rmse(difference: np.ndarray) -> float:
    """As `/analyze/compare` defines it, but computed by SciPy."""
    return rmse(ndimage.gaussian_filter(difference, np.sqrt(2), mode="nearest", radius=3, axes=(0, 1)))


def tonepress(bench: Bench, route: str, **params: Any) -> Method:
    def method(photo: Image.Image) -> tuple[Image.Image, float]:
        answer = bench.server.post(route, encoded(photo), **params)
        return opened(answer.body), answer.milliseconds["process"]

    return method


def peer(reduce: Callable[[Image.Image], Image.Image]) -> Method:
    def method(photo: Image.Image) -> tuple[Image.Image, float]:
        start = time.perf_counter()
        return reduce(photo), (time.perf_counter() - start) * 1000

    return method


def magick(*options: str) -> Method:
    def reduce(photo: Image.Image) -> Image.Image:
        command = [str(MAGICK), "pnm:-", *options, "ppm:-"]
        output = subprocess.run(command, input=encoded(photo), capture_output=True, check=True).stdout
        return opened(output)

    return peer(reduce)


def score(method: Method, mode: str, measure: Measure) -> tuple[float, float]:
    """The mean error, and the median milliseconds per megapixel."""
    errors, times = [], []
    for photo in (photo.convert(mode) for photo in photographs() if photo.width * photo.height <= LARGEST_PHOTOGRAPH):
        result, duration = method(photo)
        errors.append(measure(np.asarray(photo, np.float32) - np.asarray(result.convert(mode), np.float32)))
        times.append(duration * 1e6 / (photo.width * photo.height))
    return statistics.mean(errors), statistics.median(times)


def black_and_white(bench: Bench) -> None:
    pillow = "Pillow, Floyd-Steinberg"
    methods = {f"`{name}`": tonepress(bench, f"dither/{name}") for name in BILEVEL_METHODS}
    methods["`floyd-steinberg`, serpentine"] = tonepress(bench, "dither/floyd-steinberg", serpentine=True)
    methods[pillow] = peer(lambda photo: photo.convert("1"))
    if MAGICK:
        for name in ("FloydSteinberg", "Riemersma"):
            methods[f"ImageMagick, {name}"] = magick("-dither", name, "-remap", "pattern:gray50")
        methods["ImageMagick, o8x8"] = magick("-ordered-dither", "o8x8")
    scores = {name: score(method, "L", hvs_rmse) for name, method in methods.items()}
    bench.table(
        "Black and white: the mean `hvs_rmse` over photographs of up to a megapixel; lower is better. Our time is the "
        "`process` stage, and ImageMagick's includes starting it. "
        "These photographs were at hand when the constants of DBS were chosen.",
        ["Method", "`hvs_rmse`", "Relative to Pillow", "Time per megapixel"],
        [
            [name, f"{error:.2f}", f"{error / scores[pillow][0]:.2f}", milliseconds(duration)]
            for name, (error, duration) in sorted(scores.items(), key=lambda item: item[1])
        ],
    )


def pillow_dither(photo: Image.Image, colors: int | list[str]) -> Image.Image:
    if isinstance(colors, int):
        return photo.quantize(palette=photo.quantize(colors))
    palette = Image.new("P", (1, 1))
    palette.putpalette(bytes.fromhex("".join(colors).replace("#", "")))
    return photo.quantize(palette=palette)


def color(bench: Bench) -> None:
    rows = []
    for palette in PALETTES:
        methods = [tonepress(bench, route, palette=palette) for route in COLOR_METHODS]
        methods.insert(1, tonepress(bench, COLOR_METHODS[0], palette=palette, distance="lab"))
        colors: int | list[str]
        if palette.startswith("adaptive"):
            colors = int(palette.rpartition("-")[2])
        else:
            indexed, _ = methods[0](photographs()[0].resize((8, 8)))
            colors = [bytes(indexed.getpalette() or []).hex()]
        methods.append(peer(partial(pillow_dither, colors=colors)))
        rows.append([f"`{palette}`", *(f"{score(method, 'RGB', hvs_rmse)[0]:.2f}" for method in methods)])
    bench.table(
        "Color: the mean `hvs_rmse` over the same photographs. For adaptive palettes Pillow uses its median cut.",
        [
            "Palette",
            "Floyd-Steinberg",
            "The same by `lab`",
            "DBS",
            "Dot diffusion",
            "Blue noise",
            "Bayer",
            "No dither",
            "Pillow",
        ],
        rows,
    )


def quantizers(bench: Bench) -> None:
    methods = {"`adaptive-256`": tonepress(bench, "quantize/palette", palette="adaptive-256")}
    for kind in (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE, Image.Quantize.FASTOCTREE):
        methods[f"Pillow, {kind.name}"] = peer(partial(Image.Image.quantize, method=kind))
    if MAGICK:
        methods["ImageMagick"] = magick("+dither", "-colors", "256")
    scores = {name: score(method, "RGB", rmse) for name, method in methods.items()}
    bench.table(
        "Quantizers: the mean `rmse` of the same photographs in 256 colors, without dithering.",
        ["Quantizer", "`rmse`", "Time per megapixel"],
        [[name, f"{error:.2f}", milliseconds(duration)] for name, (error, duration) in scores.items()],
    )


def run(bench: Bench) -> None:
    for table in (black_and_white, color, quantizers):
        if bench.wants(table.__name__.replace("_", " ")):
            table(bench)
