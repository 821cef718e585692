"""Printing plates"""

import os
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pyvips
from PIL import Image

from ..commands import GHOSTSCRIPT_PLATES, ghostscript_name, run_quietly
from ..harness import Bench, milliseconds, timed
from ..inputs import A4, FIVE_INKS, encoded, tiled

ANGLES = [15, 75, 0, 45]
DPI, LPI = 600, 75


def threshold_tile(angle: float) -> np.ndarray:
    """A round-dot screen that repeats every 512 pixels, which is as near to the angle as such a tile comes."""
    side = 512
    across, up = (round(side * LPI / DPI * part(np.radians(angle))) for part in (np.cos, np.sin))
    y, x = np.mgrid[:side, :side] * (2 * np.pi / side)
    spot = np.cos(across * x - up * y) + np.cos(up * x + across * y)
    return (spot.argsort(axis=None).argsort().reshape(side, side) * 255 // side**2).astype(np.uint8)


def plates_with_libraries(jpeg: bytes, profile: str | None, screens: list[np.ndarray]) -> list[bytes]:
    """libvips separates, NumPy screens with thresholds made beforehand, and Pillow writes G4."""
    picture = pyvips.Image.new_from_buffer(jpeg, "", access="sequential")
    inks = picture.icc_transform(profile or "cmyk", input_profile="srgb", black_point_compensation=True).numpy()
    plates = (Image.fromarray(inks[..., ink] <= screen) for ink, screen in enumerate(screens))
    return [encoded(plate, "TIFF", compression="group4", dpi=(DPI, DPI)) for plate in plates]


def plates_with_ghostscript(pdf: Path, profile: str | None) -> None:
    command = [*GHOSTSCRIPT_PLATES, f"-r{DPI}", f"-dDITHERPPI={LPI}", f"-sOutputFile={pdf.parent}/p.tif"]
    if profile:
        command += [f"--permit-file-read={profile}", f"-sOutputICCProfile={profile}"]
    run_quietly(*command, pdf)


def race_plates(bench: Bench, job: str, profile: str | None) -> None:
    page = tiled(A4, "RGB")
    jpeg, pdf = encoded(page, "JPEG", quality=90, dpi=(DPI, DPI)), encoded(page, "PDF", quality=90, resolution=DPI)
    parts = {"profile": Path(profile).read_bytes()} if profile else {}
    screens = [np.tile(threshold_tile(angle), (14, 10))[: A4[1], : A4[0]].copy() for angle in ANGLES]
    bench.race(
        job,
        ours=lambda: bench.server.post("halftone/separations", jpeg, parts, lpi=LPI),
        peer=lambda: plates_with_libraries(jpeg, profile, screens),
        peer_name="libvips, NumPy and Pillow",
        headline="A4 at 600 dpi, JPEG to four CMYK plates",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.pdf")
        path.write_bytes(pdf)
        bench.race(
            "The same JPEG in a PDF to four G4 plates",
            ours=lambda: bench.server.post("halftone/separations", pdf, parts, output_dpi=DPI, lpi=LPI),
            peer=lambda: plates_with_ghostscript(path, profile),
            peer_name=ghostscript_name(),
        )


def measure_five_inks(bench: Bench) -> None:
    jpeg = encoded(tiled(A4, "RGB"), "JPEG", quality=90, dpi=(DPI, DPI))

    def time_of(**params: object) -> float:
        return timed(lambda: bench.server.post("halftone/separations", jpeg, {}, **params))

    # Each round has a paper of its own, so that no table comes from the cache.
    rounds = range(bench.rounds + 1)
    _warm_up, *pairs = [(time_of(inks=FIVE_INKS, paper=[255, 255, 255 - it]), time_of(press="gracol")) for it in rounds]
    five, four = (statistics.median(times) for times in zip(*pairs, strict=True))
    bench.table(
        "The same page in five risograph inks, with their table solved anew, and through the built-in GRACoL profile.",
        ["Five inks", "Four plates", "Ratio"],
        [[milliseconds(five), milliseconds(four), f"{five / four:.2f}"]],
    )


def run(bench: Bench) -> None:
    profile, job = os.environ.get("BENCH_PRESS_PROFILE"), "A4 JPEG at 600 dpi to four G4 plates"
    if bench.wants(job):
        race_plates(bench, job, profile)
    if bench.wants("five inks"):
        measure_five_inks(bench)
    if profile:
        bench.tables.append(f"The press profile is {Path(profile).name}.")
    else:
        bench.tables.append("`BENCH_PRESS_PROFILE` names no press profile, so each side separated in its default way.")
