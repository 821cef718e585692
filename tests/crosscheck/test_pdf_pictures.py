"""PDF and SVG as pictures, beside Poppler, MuPDF, librsvg and zxing-cpp."""

import base64
import gzip
import io
import re
import subprocess
import zipfile
import zlib

import numpy as np
import pymupdf
import pytest
import zxingcpp
from PIL import Image
from scipy import ndimage
from skimage import data

from bench.inputs import encoded, opened
from bench.pdfs import HELVETICA, SPOT, brochure, label, pdf, stream

BARCODE = zxingcpp.create_barcode("1Z999AA10123456784", zxingcpp.BarcodeFormat.Code128)
BARS = np.array(zxingcpp.write_barcode_to_image(BARCODE, add_quiet_zones=False))[0] == 0
RAMP = "/Function << /FunctionType 2 /Domain [0 1] /N 1 /C0 [1 0 0] /C1 [0 0.5 1] >>"
MESH = (
    "/ColorSpace /DeviceRGB /BitsPerCoordinate 8 /BitsPerComponent 8 /BitsPerFlag 8 /Decode [0 100 0 100 0 1 0 1 0 1]"
)
PATCH = [20, 20, 0, 90, 40, 160, 20, 230, 90, 255, 160, 200, 230, 230, 255, 160, 200, 90, 230, 20, 160, 0, 90, 40]
OBJECTS = [
    stream("/PatternType 1 /PaintType 1 /TilingType 1 /BBox [0 0 6 6] /XStep 10 /YStep 8", "0 0 1 rg 1 1 4 4 re f"),
    stream("/PatternType 1 /PaintType 1 /TilingType 1 /BBox [0 0 .5 .5] /XStep .5 /YStep .5", "0 0 .25 .5 re f"),
    stream(f"/ShadingType 4 {MESH}", bytes([0, 9, 9, 255, 0, 0, 0, 250, 40, 0, 255, 0, 0, 99, 250, 0, 0, 255])),
    stream(f"/ShadingType 6 {MESH}", bytes([0, *PATCH, 255, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 0])),
    stream(
        "/Subtype /Image /Width 64 /Height 64 /BitsPerComponent 8 /ColorSpace /DeviceRGB",
        data.astronaut()[::8, ::8].tobytes(),
    ),
]
MODES = ["Multiply", "Screen", "Overlay", "Darken", "Lighten", "ColorDodge", "ColorBurn", "HardLight", "SoftLight"]
MODES += ["Difference", "Exclusion", "Hue", "Saturation", "Color", "Luminosity"]
RESOURCES = f"""{HELVETICA} /Pattern << /Few 1 0 R /Many 2 0 R >> /XObject << /I 5 0 R >>
    /ExtGState << /Half << /ca 0.5 /CA 0.5 >> {" ".join(f"/{mode} << /BM /{mode} >>" for mode in MODES)} >>
    /Shading << /Triangle 3 0 R /Patch 4 0 R
        /Axial << /ShadingType 2 /ColorSpace /DeviceRGB /Coords [20 20 70 60] /Extend [true false] {RAMP} >>
        /Radial << /ShadingType 3 /ColorSpace /DeviceRGB /Coords [30 30 5 60 60 25] /Extend [false true] {RAMP} >> >>"""
STAR = "50 95 m 20 5 l 95 60 l 5 60 l 80 5 l h"
DRAWINGS = {
    "fill rules": f"{STAR} f* 0.3 0 0 0.3 0 70 cm {STAR} f",
    "strokes": "6 w 1 j 1 J [12 9] 0 d 10 10 m 90 20 30 120 90 90 c S [] 0 d 0 j 1 0 0 RG 10 50 m 40 90 l 20 30 l S",
    "clips": f"q {STAR} W n 0 0 60 100 re W n 0 0.5 0 rg 0 0 100 100 re f Q 80 80 15 15 re f",
    "alpha": "/Half gs 1 0 0 rg 10 10 60 60 re f 0 0 1 rg 30 30 60 60 re f",
    "few tiles": f"/Pattern cs /Few scn {STAR} f",
    "many tiles": "/Pattern cs /Many scn 0 0 100 100 re f",
    "turned image": "60 30 -30 60 35 5 cm /I Do",
    **{name: f"/{name} sh" for name in ["Axial", "Radial", "Triangle", "Patch"]},
    **{mode: f"0.8 0.3 0.5 rg 0 0 70 70 re f /{mode} gs 0.2 0.7 0.6 rg 30 30 70 70 re f" for mode in MODES},
}


def rgb(file):
    picture = opened(file).convert("RGBA")
    return np.array(Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB"))


def worst_difference(ours, theirs, blur):
    """In levels, after a blur that hides how each side antialiases."""
    assert np.abs(np.subtract(ours.shape, theirs.shape)).max() <= 1
    height, width, _ = np.minimum(ours.shape, theirs.shape)
    difference = ours[:height, :width].astype(float) - theirs[:height, :width]
    return np.abs(ndimage.gaussian_filter(difference, (blur, blur, 0))).max()


def drawn_by_peers(file, dpi, password=""):
    document = pymupdf.open(stream=file)
    document.authenticate(password)
    yield rgb(document[0].get_pixmap(dpi=dpi).tobytes("png"))
    command = ["pdftoppm", "-png", "-cropbox", "-singlefile", "-r", str(dpi), "-upw", password, "-"]
    yield rgb(subprocess.run(command, input=file, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("name", DRAWINGS)
def test_each_kind_of_paint_looks_as_in_a_peer(server, name):
    file = pdf(DRAWINGS[name], resources=RESOURCES, objects=OBJECTS)
    ours = rgb(server.post("convert/format", file, dpi=288).body)
    # Peers let a shading spill up to a pixel past its edge.
    limit = 28 if DRAWINGS[name].endswith(" sh") else 14
    assert min(worst_difference(ours, theirs, 4) for theirs in drawn_by_peers(file, 288)) < limit


def test_real_pdfs_look_as_in_a_peer(server, corpus):
    paths, differences = sorted((corpus / "pdf").glob("*.pdf")), {}
    for path in paths:
        file, password = path.read_bytes(), "openpassword" * ("password" in path.name)
        ours = rgb(server.post("convert/format", file, dpi=150, page=1, password=password).body)
        differences[path.name] = min(
            worst_difference(ours, theirs, 4) for theirs in drawn_by_peers(file, 150, password)
        )
    # Each viewer has its own look for notes and form fields.
    limits = {name: 200 if "annotated" in name else 60 if "-form" in name else 35 for name in differences}
    assert len(paths) > 20 and {name: worst for name, worst in differences.items() if worst > limits[name]} == {}


def test_a_form_field_without_an_appearance_shows_its_value(server):
    field = "/Subtype /Widget /FT /Tx /Rect [10 40 90 60] /DA (/Helv 12 Tf 1 0 0 rg) /V (Alice)"
    file = pdf("", objects=[f"<< {field} >>".encode()], page="/Annots [1 0 R << /Subtype /Stamp >>]")
    answer = server.post("convert/format", file)
    typeset = pdf("1 0 0 rg BT /F 12 Tf 12 46.4 Td (Alice) Tj ET", resources=HELVETICA)
    assert worst_difference(rgb(answer.body), next(drawn_by_peers(typeset, 300)), 4) < 20
    assert answer.report["warnings"] == ["A `Stamp` annotation was not drawn."]


@pytest.mark.parametrize("black", ["0 g", "0 0 0 1 k", "0.137 0.122 0.125 rg"])
@pytest.mark.parametrize("module", [0.75, 0.9, 1.1])
def test_a_label_has_straight_solid_bars_that_a_scanner_reads(server, black, module):
    zpl = server.post("halftone/fm", label(BARS, module, black), output_dpi=203, format="zpl").body.decode()
    stride, text = re.search(r"\^GFA,\d+,\d+,(\d+),:Z64:([^:]+)", zpl).groups()
    ink = np.unpackbits(np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)).reshape(-1, 8 * int(stride))
    assert "^PW812" in zpl and "^LL1218" in zpl
    assert [code.text for code in zxingcpp.read_barcodes(255 - 255 * ink)] == [BARCODE.text]
    assert (ink[770:1045] == ink[900]).all()
    assert ink[360:385, 40:770].sum(axis=0).tolist() == [1] * 730, "the hairline is whole"


@pytest.mark.parametrize(
    ("route", "params", "size"),
    [
        ("convert/format", {}, (600, 300)),
        ("convert/format", {"dpi": "144x72"}, (288, 72)),
        ("convert/format", {"box": "trim", "dpi": 72}, (100, 50)),
        ("geometry/resize", {"width": 3000}, (3000, 1500)),
        ("geometry/resize", {"scale": 3}, (1800, 900)),
        ("geometry/resize", {"width": 2000, "height": 2000, "fit": "cover"}, (2000, 2000)),
        ("halftone/am", {"output_dpi": 2400}, (4800, 2400)),
        ("halftone/fm", {"output_dpi": 254, "width_mm": 400}, (4000, 2000)),
    ],
)
def test_a_page_is_drawn_at_the_size_that_is_wanted(server, route, params, size):
    file = pdf("0 0 70.3 72 re f", size=(144, 72), page="/TrimBox [22 11 122 61]")
    picture = opened(server.post(route, file, **params).body)
    row = np.array(picture.convert("L"))[size[1] // 2]
    assert picture.size == size and row[0] == 0 and row[-1] == 255
    assert np.count_nonzero(np.diff(row)) <= 2, "the edge is as sharp as a pixel"


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
@pytest.mark.parametrize("turns", [0, 1])
def test_a_scan_keeps_its_own_pixels(server, mode, turns):
    scan = Image.fromarray(data.astronaut()[:301, :257]).convert(mode)
    space, bits = "/DeviceRGB" if mode == "RGB" else "/DeviceGray", 1 if mode == "1" else 8
    image = stream(
        f"/Subtype /Image /Width 257 /Height 301 /ColorSpace {space} /BitsPerComponent {bits}", scan.tobytes()
    )
    options = {"resources": "/XObject << /I 1 0 R >>", "objects": [image], "page": f"/Rotate {90 * turns}"}
    ours = opened(server.post("convert/format", pdf("90.7 0 0 221.1 0 0 cm /I Do", size=(90.7, 221.1), **options)).body)
    assert ours.mode == mode and np.array_equal(ours, np.rot90(scan, -turns))


def test_info_describes_each_page(server):
    (page,) = server.post("analyze/info", brochure()).json()["page_details"]
    assert (page["width_mm"], page["height_mm"], page["boxes"]["trim"]) == (210, 297, [0, 0, 595.28, 841.89])
    assert (page["inks"][4:], page["fonts_not_embedded"]) == ([SPOT], ["Helvetica"])
    assert (
        "'Futura-XY'"
        in server.post("convert/format", label(BARS).replace(b"Helvetica", b"Futura-XY")).report["warnings"][0]
    )
    turned = pdf("", "", "", size=(72, 144), page="/Rotate 90 /UserUnit 10")
    pages = server.post("analyze/info", turned, page="2-").json()["page_details"]
    assert [(page["page"], page["width_mm"], page["height_mm"]) for page in pages] == [(2, 508, 254), (3, 508, 254)]


@pytest.mark.parametrize(
    ("choice", "numbers"), [("all", [1, 2, 3, 4]), ("2-3", [2, 3]), ("4,1", [4, 1]), ([1, "3-"], [1, 3, 4])]
)
def test_pages_are_chosen_in_any_format(server, choice, numbers):
    grays = [Image.new("L", (9, 9), 51 * number) for number in range(1, 5)]
    tiff = encoded(grays[0], "TIFF", save_all=True, append_images=grays[1:])
    for file in [tiff, pdf(*(f"{number / 5} g 0 0 100 100 re f" for number in range(1, 5)))]:
        archive = zipfile.ZipFile(io.BytesIO(server.post("convert/gray", file, page=choice).body))
        assert archive.namelist() == [*(f"page-{number}.png" for number in numbers), "manifest.json"]
        assert [opened(archive.read(f"page-{number}.png")).getpixel((4, 4)) for number in numbers] == [
            51 * it for it in numbers
        ]
        assert opened(server.post("convert/gray", file, page=choice, format="tiff").body).n_frames == len(numbers)


LOGO = """<?xml version="1.0" encoding="{}"?><!-- A logo -->
    <svg xmlns="http://www.w3.org/2000/svg" width="200" height="90">
    <linearGradient id="g"><stop stop-color="red"/>
    <stop offset="1" stop-color="blue" stop-opacity=".3"/></linearGradient>
    <circle cx="45" cy="45" r="40" fill="url(#g)"/>
    <text x="90" y="55" font-family="DejaVu Sans" font-size="30">Café</text>
    </svg>"""


def drawn_by_librsvg(file, width):
    return rgb(subprocess.run(["rsvg-convert", "-w", str(width)], input=file, capture_output=True, check=True).stdout)


def test_an_svg_looks_as_in_librsvg_however_it_was_saved(server):
    clean = LOGO.format("UTF-8").encode()
    ours = server.post("geometry/resize", clean, width=2400)
    assert not ours.report["warnings"] and worst_difference(rgb(ours.body), drawn_by_librsvg(clean, 2400), 8) < 20
    expected = server.post("convert/format", clean).body
    assert opened(expected).size == (200, 90)
    others = [LOGO.format(name).encode(name) for name in ["UTF-16", "ISO-8859-1", "utf-8-sig"]]
    for file in [gzip.compress(clean), b"\n" + clean, *others]:
        assert server.post("convert/format", file).body == expected


def test_real_svgs_look_as_in_librsvg(server, corpus):
    files = [path.read_bytes() for path in (corpus / "recent").glob("*.svg")]
    pairs = [(rgb(server.post("geometry/resize", file, width=960).body), drawn_by_librsvg(file, 960)) for file in files]
    assert files and max(worst_difference(*pair, 8) for pair in pairs) < 30


def test_an_svg_is_a_watermark_and_keeps_its_hairlines_on_a_label(server):
    mark, photo = LOGO.format("UTF-8").encode(), np.full((90, 200, 3), 200, np.uint8)
    marked = server.array("arithmetic/composite", photo, {"other": mark})
    assert marked[:, 90:].min() == 0 and (marked[:20, 90:, :3] == 200).all()
    rules = "".join(f'<path d="M0 {10.13 * line}H96" stroke="black" stroke-width=".1"/>' for line in range(1, 9))
    bits = server.array("halftone/fm", f'<svg width="96" height="96">{rules}</svg>'.encode(), output_dpi=203)
    assert (bits == 0).sum(axis=0).tolist() == [8] * 203
