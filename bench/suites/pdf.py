"""PDF in"""

import random
import tempfile
from pathlib import Path

import pymupdf

from ..commands import GHOSTSCRIPT_PLATES, ghostscript_name, run_quietly, version
from ..harness import Bench
from ..pdfs import HELVETICA, brochure, label, pdf, text_lines


def draw_with_mupdf(file: bytes, dpi: int, colors: pymupdf.Colorspace) -> None:
    """In bands, as a plate at this resolution has to be."""
    page = pymupdf.open(stream=file)[0]
    drawing, scale = page.get_displaylist(), pymupdf.Matrix(dpi / 72, dpi / 72)
    for top in range(0, round(page.rect.height), 12):
        drawing.get_pixmap(matrix=scale, colorspace=colors, alpha=False, clip=(0, top, page.rect.width, top + 12))


def race_plates(bench: Bench, folder: Path) -> None:
    file, path = brochure(), folder / "brochure.pdf"
    path.write_bytes(file)
    ghostscript = [*GHOSTSCRIPT_PLATES, "-r2400", "-dDITHERPPI=150"]
    for peer_name, peer, headline in [
        (
            ghostscript_name(),
            lambda: run_quietly(*ghostscript, f"-sOutputFile={folder}/p.tif", path),
            "A4 PDF to five plates at 2400 dpi",
        ),
        (
            f"MuPDF {pymupdf.mupdf_version}, only drawing CMYK",
            lambda: draw_with_mupdf(file, 2400, pymupdf.csCMYK),
            None,
        ),
    ]:
        bench.race(
            "A4 brochure to five G4 plates at 2400 dpi",
            ours=lambda: bench.server.post("halftone/separations", file, output_dpi=2400, lpi=150),
            peer=peer,
            peer_name=peer_name,
            headline=headline,
        )


def race_pictures(bench: Bench, folder: Path) -> None:
    poppler, path = f"Poppler {version('pdftoppm', '-v')}", folder / "page.pdf"
    shipping = label(random.Random(1).choices([False, True], k=200))
    path.write_bytes(shipping)
    bench.race(
        "4x6 inch label to bits at 203 dpi",
        ours=lambda: bench.server.post("halftone/fm", shipping, output_dpi=203, format="zpl"),
        peer=lambda: run_quietly("pdftoppm", "-mono", "-r", 203, path),
        peer_name=poppler,
    )
    letter = pdf(text_lines(68, 810), size=(595.28, 841.89), resources=HELVETICA)
    path.write_bytes(letter)
    for peer_name, peer in [
        (poppler, lambda: run_quietly("pdftoppm", "-png", "-r", 300, path)),
        (
            f"MuPDF {pymupdf.mupdf_version}",
            lambda: pymupdf.open(stream=letter)[0].get_pixmap(dpi=300).tobytes("png"),
        ),
    ]:
        job = "A4 of text to a PNG at 300 dpi"
        bench.race(job, ours=lambda: bench.server.post("convert/format", letter), peer=peer, peer_name=peer_name)


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        race_plates(bench, Path(folder))
        race_pictures(bench, Path(folder))
    bench.tables.append(
        "The brochure has a CMYK photograph at 300 dpi on half of the page, a bar of a spot color and 9-point text. "
        "Both screen it at 150 lpi, Ghostscript with `tiffsep1` on two threads. "
        "Tonepress too starts a process for each PDF."
    )
