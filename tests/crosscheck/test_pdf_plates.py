"""A PDF's plates, against the rules of ISO 32000 and against Ghostscript's tiffsep."""

import io
import json
import re
import subprocess
import zipfile

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageSequence
from scipy import ndimage
from skimage import color

from bench.inputs import opened
from bench.pdfs import HELVETICA, SPOT, brochure, pdf, separation, stream

PROCESS = ["cyan", "magenta", "yellow", "black"]
PRESS_PROFILE = "/usr/share/color/icc/ghostscript/default_cmyk.icc"
ALL = "0 0 100 100 re f"
IMAGE = "q 100 0 0 100 0 0 cm /I Do Q"
RAMP = "/Function << /FunctionType 2 /Domain [0 1] /N 1 /C0 [0] /C1 [1] >>"
IN_LAB = separation("Gold", "70 10 60", "[/Lab << /WhitePoint [0.96 1 0.82] >>]", "100 0 0")
RESOURCES = f"""{HELVETICA} /XObject << /I 2 0 R >>
    /ColorSpace << /S {separation(SPOT)} /All {separation("All", "1 1 1 1")} /None {separation("None")} /L {IN_LAB}
        /N [/DeviceN [/Cyan /Varnish /None] /DeviceCMYK 1 0 R] /U [/Pattern {separation(SPOT)}] >>
    /ExtGState << /Over << /op true /OP true >> /Over1 << /op true /OP true /OPM 1 >> /Half << /ca 0.5 >>
        /Multiply << /BM /Multiply >> /Difference << /BM /Difference >>
        /Masked << /SMask << /S /Luminosity /G 2 0 R >> >> >>
    /Pattern << /P 2 0 R >> /Shading << /G << /ShadingType 2 /Coords [0 0 100 0] /ColorSpace {IN_LAB} {RAMP} >> >>"""
TINTS = stream("/FunctionType 4 /Domain [0 1 0 1 0 1] /Range [0 1 0 1 0 1 0 1]", "{ pop 0 0 }")


def page(content, second=b"null", *more, **options):
    return pdf(content, resources=RESOURCES, objects=[TINTS, second, *more], **options)


def files(answer):
    archive = zipfile.ZipFile(io.BytesIO(answer.body))
    return [
        entry | {"bytes": archive.read(entry["file"])} for entry in json.loads(archive.read("manifest.json"))["files"]
    ]


def tints(server, file, parts={}, **params):  # noqa: B006
    """Each plate's share of ink, in percent."""
    answer = server.post("halftone/separations", file, parts, **{"screen": "none", "output_dpi": 72} | params)
    return {entry["name"]: 100 - np.array(opened(entry["bytes"]).convert("L")) / 2.55 for entry in files(answer)}


def middle(server, file, **params):
    return {name: round(plate[50, 50]) for name, plate in tints(server, file, **params).items() if plate[50, 50] > 0}


def form(content, entries=""):
    return stream(f"/Subtype /Form /BBox [0 0 100 100] /Group << /S /Transparency {entries} >>", content)


def image(entries, samples):
    return stream(f"/Subtype /Image /Width 1 /Height 1 {entries}", bytes(samples))


UNDER = f"0.2 0.4 0 0.6 k {ALL} /S cs 0.8 scn /Over gs {ALL}"
BELOW = {"cyan": 20, "magenta": 40, "black": 60, SPOT: 80}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", BELOW),
        (f"0 0 1 0 k {ALL}", {"yellow": 100}),
        (f"0.4 g {ALL}", {"black": 60}),
        (f"/Over gs 0 0 1 0 k {ALL}", {"yellow": 100, SPOT: 80}),
        (f"/Over1 gs 0 0 1 0 k {ALL}", BELOW | {"yellow": 100}),
        (f"/Over1 gs 0.8 g {ALL}", {"black": 20, SPOT: 80}),
        (f"/S cs 0.2 scn {ALL}", {SPOT: 20}),
        (f"/All cs 0.4 scn {ALL}", dict.fromkeys([*PROCESS, SPOT], 40)),
        (f"/None cs 1 scn {ALL}", BELOW),
        (f"/Over gs /N cs 1 0.4 1 scn {ALL}", BELOW | {"cyan": 100, "Varnish": 40}),
        (f"/Half gs 0 0 0.8 0 k {ALL}", {"cyan": 10, "magenta": 20, "yellow": 40, "black": 30, SPOT: 40}),
        (f"/Multiply gs 0.5 0 0 0 k {ALL}", BELOW | {"cyan": 60}),
        # Spots are Normal under a mode that doesn't keep white.
        (f"/Difference gs 1 0 0 0 k {ALL}", {"cyan": 20, "magenta": 60, "yellow": 100, "black": 40}),
    ],
)
def test_inks_knock_out_overprint_and_blend_as_the_standard_says(server, content, expected):
    assert middle(server, page(f"q {UNDER} Q {content}")) == expected


@pytest.mark.parametrize(
    ("content", "objects", "expected"),
    [
        (f"/Masked gs /S cs 1 scn {ALL}", [form(f"0.6 g {ALL}", "/CS /DeviceGray")], {SPOT: 60}),
        ("/Half gs /I Do", [form(f"1 0 0 0 k {ALL} 0 0.8 0 0 k {ALL}")], {"magenta": 40}),
        ("/I Do", [form(f"/Half gs 1 0 0 0 k {ALL} 0 0.8 0 0 k {ALL}", "/K true")], {"magenta": 40}),
        (f"0.4 0 0 0 k {ALL} /Multiply gs /I Do", [form(f"0.5 0 0 0 k {ALL}")], {"cyan": 70}),
        (f"0.4 0 0 0 k {ALL} /I Do", [form(f"/Multiply gs 0.2 0 0 0 k {ALL}", "/I true")], {"cyan": 20}),
        (f"1 0 0 0 k {IMAGE} 0 0.4 0 0 k {IMAGE}", [image("/ImageMask true", [0])], {"magenta": 40}),
        (
            IMAGE,
            [
                image("/BitsPerComponent 8 /ColorSpace /DeviceCMYK /Mask 3 0 R", [51, 51, 51, 102]),
                image("/ImageMask true", [0]),
            ],
            {"cyan": 20, "magenta": 20, "yellow": 20, "black": 40},
        ),
        (IMAGE, [image(f"/BitsPerComponent 8 /ColorSpace [/Indexed {IN_LAB} 1 <0066>]", [1])], {"Gold": 40}),
        (
            f"/U cs 0.6 /P scn {ALL}",
            [stream("/PatternType 1 /PaintType 2 /TilingType 1 /BBox [0 0 8 8] /XStep 8 /YStep 8", "0 0 8 8 re f")],
            {SPOT: 60},
        ),
    ],
    ids=["mask", "group", "knockout", "blended group", "isolated", "stencil", "masked image", "indexed", "pattern"],
)
def test_inks_survive_every_kind_of_paint(server, content, objects, expected):
    assert middle(server, page(content, *objects)) == expected


def test_a_gradient_of_a_spot_that_is_defined_in_lab_stays_on_its_plate(server):
    plates = tints(server, page("/G sh"))
    assert np.abs(plates.pop("Gold")[50] - (np.arange(100) + 0.5)).max() < 0.6
    assert not any(plate.any() for plate in plates.values())


def test_spots_can_become_process_inks_and_inks_can_be_limited(server):
    assert middle(server, page(f"/S cs 1 scn {ALL}"), spots="process") == {"magenta": 90, "yellow": 80}
    overprinted = page(f"1 0 0 0 k {ALL} /Over gs /S cs 1 scn {ALL}")
    assert middle(server, overprinted, spots="process") == {"cyan": 100, "magenta": 90, "yellow": 80}
    assert middle(server, page(f"1 1 1 1 k {ALL}"), ink_limit=280) == dict.fromkeys(PROCESS, 60) | {"black": 100}


def test_rgb_goes_through_the_output_intent_and_black_text_stays_on_black(server):
    with open(PRESS_PROFILE, "rb") as file:
        profile = file.read()
    content = "0.8 0.4 0.2 rg 0 0 100 60 re f 0 0 0 rg BT /F 30 Tf 5 70 Td (Black) Tj ET"
    intent = "/OutputIntents [<< /Type /OutputIntent /S /GTS_PDFX /DestOutputProfile 2 0 R >>]"
    flags = ImageCms.Flags.BLACKPOINTCOMPENSATION
    patch, srgb = Image.new("RGB", (1, 1), (204, 102, 51)), ImageCms.createProfile("sRGB")
    expected = np.array(ImageCms.profileToProfile(patch, srgb, PRESS_PROFILE, 1, "CMYK", flags=flags))[0, 0] / 2.55
    for plates in [
        tints(server, page(content, stream("/N 4", profile), catalog=intent)),
        tints(server, page(content), {"profile": profile}),
    ]:
        assert [plates[ink][70, 50] for ink in PROCESS] == pytest.approx(expected, abs=1.5)
        assert [plates[ink][:35].max() for ink in PROCESS] == [0, 0, 0, 100]


def test_a_spot_keeps_its_name_and_gets_an_angle_and_its_pages(server):
    name = "../Grün: 50/50.1"
    file = pdf(ALL, f"/S cs 0.5 scn {ALL}", resources=f"/ColorSpace << /S {separation(name)} >>")
    *process, spot = files(server.post("halftone/separations", file))
    assert [(entry["name"], entry["pages"]) for entry in process] == [(ink, [1, 2]) for ink in PROCESS]
    assert [np.mean(frame) for frame in ImageSequence.Iterator(opened(process[3]["bytes"]))] == [0, 1]
    assert (spot["name"], spot["pages"], spot["file"]) == (name, [2], "_Grün_ 50_50.1.tif")
    assert name.encode() in spot["bytes"] and 285 in opened(spot["bytes"]).tag_v2
    assert name.encode() in server.post("geometry/flip", spot["bytes"]).body
    report = server.post("halftone/separations", file, page=2, output_dpi=1200).report
    assert report["angles"] == pytest.approx([15, 75, 0, 45, 30], abs=0.05)
    assert report["coverage"][name] == pytest.approx(50, abs=0.3)


@pytest.mark.parametrize("params", [{}, {"screen": "fm"}, {"screen": "diffusion"}, {"min_dot": 4, "negative": True}])
def test_screened_plates_have_the_tones_of_gray_ones(server, params):
    file = brochure()
    grays, screened = tints(server, file), tints(server, file, **{"screen": "am", "output_dpi": 360} | params)
    assert list(screened) == [*PROCESS, SPOT]
    for name, plate in screened.items():
        tone = 100 - plate.mean() if params.get("negative") else plate.mean()
        assert tone == pytest.approx(grays[name].mean(), abs=0.5 if name != "black" else 3)


@pytest.mark.parametrize("screen", ["none", "am"])
def test_the_preview_shows_a_spot_overprinted(server, screen):
    file = page(f"0 0 1 0 k {ALL} /Over gs /B cs 1 scn 0 0 50 100 re f").replace(b"/L [", b"/B [")
    picture = server.array("halftone/separations", file, preview=True, screen=screen, output_dpi=72)
    red, green, _ = color.lab2rgb(np.array([70.0, 10, 60])) * 255
    assert picture[50, 25].tolist() == pytest.approx([red, green, 0], abs=4)
    assert list(picture[50, 75]) == [255, 255, 0]


def test_the_ghent_patches_separate_as_in_ghostscript(server, corpus, tmp_path):
    patches = [path for path in (corpus / "ghent").glob("*.pdf") if not re.search("ICC|Indicator|16Bit_Im", path.name)]
    differing = []
    for patch in sorted(patches):
        output = f"-sOutputFile={tmp_path / patch.stem}.tif"
        subprocess.run(["gs", "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE=tiffsep", "-r300", output, patch], check=True)
        ours = {name.lower(): plate for name, plate in tints(server, patch.read_bytes(), output_dpi=300).items()}
        theirs = {path.stem.split("(")[1][:-1].lower(): path for path in tmp_path.glob(f"{patch.stem}(*")}
        assert set(ours) == set(theirs)
        for name, path in theirs.items():
            plates = ours[name], 100 - np.array(Image.open(path)) / 2.55
            is_edge = sum(ndimage.morphological_gradient(plate, 5) > 5 for plate in plates)
            if (np.abs(plates[0] - plates[1]) > 5)[is_edge == 0].any():
                differing.append(patch.name[:6])
    # There Ghostscript 10.0 draws the X that marks a failure.
    assert len(patches) > 20 and set(differing) <= {"GWG152"}
