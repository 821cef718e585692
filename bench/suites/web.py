"""Thumbnails and the newer formats"""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pyvips
from PIL import Image
from skimage.metrics import structural_similarity

from ..harness import Bench
from ..inputs import encoded, heic, opened, photo_12mp, photographs


def camera_jpeg() -> bytes | None:
    """The first JPEG in the folder of photographs."""
    folder = os.environ.get("BENCH_PHOTOS")
    return next((path.read_bytes() for path in sorted(Path(folder).glob("*.jpg"))), None) if folder else None


THUMBNAILS: dict[str, Callable[[], bytes | None]] = {
    "12 MP JPEG": lambda: encoded(photo_12mp(), "JPEG", quality=90),
    "A phone's 12 MP JPEG": camera_jpeg,
    "12 MP WebP": lambda: encoded(photo_12mp(), "WEBP", quality=85),
}
# Each job's file, and its reference library with a call into it.
DECODERS: dict[str, tuple[Callable[[], bytes], str, Callable[[bytes], object]]] = {
    "12 MP HEIC": (heic, "libheif", lambda file: pillow_heif.open_heif(file).data),
    "12 MP AVIF": (lambda: encoded(photo_12mp(), "AVIF", speed=10), "libavif", lambda file: opened(file).load()),
    "12 MP JPEG XL": (
        lambda: bytes(imagecodecs.jpegxl_encode(np.asarray(photo_12mp()), distance=1, effort=3)),
        "libjxl",
        partial(imagecodecs.jpegxl_decode, numthreads=os.cpu_count()),
    ),
    "12 MP JPEG 2000": (
        lambda: encoded(photo_12mp(), "JPEG2000", irreversible=True, quality_layers=[20]),
        "OpenJPEG",
        partial(imagecodecs.jpeg2k_decode, numthreads=os.cpu_count()),
    ),
}


def thumbnail_with_libvips(file: bytes) -> bytes:
    return bytes(pyvips.Image.thumbnail_buffer(file, 800).jpegsave_buffer(Q=85))


def ssim(original: Image.Image, file: bytes) -> float:
    return float(structural_similarity(np.asarray(original), np.asarray(opened(file).convert("RGB")), channel_axis=2))


def thumbnails(bench: Bench) -> None:
    # libvips would otherwise answer a repeated call from its cache.
    pyvips.cache_set_max(0)
    for source, make in THUMBNAILS.items():
        job = f"{source} to a JPEG of 800"
        if bench.wants(job) and (file := make()):
            ours = partial(bench.server.post, "geometry/resize", file, width=800, height=800, format="jpeg")
            headline = "A phone's 12-megapixel JPEG to a thumbnail" if make is camera_jpeg else None
            bench.race(
                job, ours=ours, peer=partial(thumbnail_with_libvips, file), peer_name="libvips", headline=headline
            )


def avif_sizes(bench: Bench) -> None:
    shares = []
    for photo in photographs():
        avif = bench.server.post("convert/format", encoded(photo), format="avif").body
        wanted = ssim(photo, avif)
        jpegs = (encoded(photo, "JPEG", quality=quality, optimize=True) for quality in range(70, 101))
        shares.append(len(avif) / len(next(jpeg for jpeg in jpegs if ssim(photo, jpeg) >= wanted)))
    bench.table(
        "Our AVIF at its default quality, as a share of the smallest JPEG from libjpeg-turbo with at least its SSIM. "
        "The scale of `quality` was fitted on crops of three of the Kodak photographs.",
        ["Photographs", "Mean", "Largest"],
        [[len(shares), f"{np.mean(shares):.0%}", f"{max(shares):.0%}"]],
    )


def run(bench: Bench) -> None:
    thumbnails(bench)
    for source, (make, library, decode) in DECODERS.items():
        if bench.wants(job := f"Reading a {source}"):
            file = make()
            ours = partial(bench.server.post, "geometry/crop", file, width=1, height=1)
            headline = "Reading a 12-megapixel HEIC" if make is heic else None
            bench.race(job, ours=ours, peer=partial(decode, file), peer_name=library, headline=headline)
    photo = photographs()[-1]
    bench.race(
        f"Writing a {photo.width}x{photo.height} AVIF",
        ours=partial(bench.server.post, "convert/format", encoded(photo), format="avif"),
        peer=lambda: encoded(photo, "AVIF"),
        peer_name="libavif at its default speed",
    )
    if bench.wants("AVIF sizes"):
        avif_sizes(bench)
