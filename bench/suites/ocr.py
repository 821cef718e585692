"""Reading scans"""

import io
import os
import subprocess
from collections.abc import Callable

import numpy as np
from PIL import Image

from ..harness import Bench
from ..offices import BLACK, FONTS, PALE_INKS, letter

RECIPE = ["tone/flatten", "geometry/deskew", "threshold/document", "filter/despeckle"]
TILTS = [2.3, -4.6, 7.9, -11.2]
# The tilt, the shadow and the colors that each kind of page has.
KINDS = {
    "Clean": (False, False, False),
    "Tilted": (True, False, False),
    "In shadow": (False, True, False),
    "Gray and colored text": (False, False, True),
    "All three": (True, True, True),
}


def edit_distance(read: str, written: str) -> int:
    """Levenshtein's, a row at a time."""
    codes, columns = np.array([ord(sign) for sign in written]), np.arange(len(written) + 1)
    row = columns
    for sign in read:
        without_insertions = np.r_[row[0] + 1, np.minimum(row[1:] + 1, row[:-1] + (codes != ord(sign)))]
        row = np.minimum.accumulate(without_insertions - columns) + columns
    return int(row[-1])


def tesseract(page: np.ndarray) -> str:
    """The text, with single spaces between its words."""
    file = io.BytesIO()
    Image.fromarray(page).save(file, "PNG", compress_level=1)
    command, environment = ["tesseract", "-", "-", "--dpi", "300"], os.environ | {"OMP_THREAD_LIMIT": "1"}
    answer = subprocess.run(command, input=file.getvalue(), capture_output=True, check=True, env=environment)
    return " ".join(answer.stdout.decode().split())


def run(bench: Bench) -> None:
    def through(*routes: str) -> Callable[[np.ndarray], np.ndarray]:
        return lambda page: bench.server.array("pipeline", page, steps=[{"op": route} for route in routes])

    treatments = {
        "As scanned": lambda page: page,
        "`sauvola`": through("threshold/sauvola"),
        "`deskew`, `sauvola`": through("geometry/deskew", "threshold/sauvola"),
        "The recipe": through(*RECIPE),
    }
    rows = []
    for kind, (is_tilted, is_shaded, is_colored) in KINDS.items():
        if not bench.wants(f"Tesseract, {kind}"):
            continue
        errors, characters = np.zeros(len(treatments)), 0
        for seed, (font, tilt) in enumerate(zip(FONTS, TILTS, strict=True)):
            sheet = letter(seed, 42, PALE_INKS if is_colored else [BLACK], font=font)
            page = sheet.scan(tilt=tilt * is_tilted, shadow=0.55 * is_shaded, blur=1, noise=4, quality=85)
            text = " ".join(sheet.lines)
            errors += [edit_distance(tesseract(treat(page)), text) for treat in treatments.values()]
            characters += len(text)
        rows.append([kind, *(f"{100 * count / characters:.1f}" for count in errors)])
    version = subprocess.run(["tesseract", "--version"], capture_output=True, text=True).stdout.split()[1]
    bench.table(
        f"Tesseract {version}'s character error rate in percent, with default parameters on both sides. Each row is "
        "four generated pages of 10-point type at 300 dpi, one to a font, with blur, noise and JPEG loss. Tilts are "
        "2 to 11 degrees, the shadow takes 55% of the light, and every other line has one of five inks, down to 25% "
        "contrast.",
        ["Pages", *treatments],
        rows,
    )
