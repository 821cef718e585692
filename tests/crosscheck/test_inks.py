"""Separations into any inks, against the ink model written out over every overprint; traps, marks and transfers."""

import io
import itertools
import json
import zipfile

import numpy as np
import pymupdf
import pytest
from PIL import Image, ImageCms
from scipy import ndimage
from skimage import color, data

from bench.inputs import encoded, opened
from bench.pdfs import SPOT, pdf, separation
from bench.service import ROOT

PINK, BLUE, YELLOW, GREEN, BLACK = (255, 72, 176), (0, 120, 191), (255, 232, 0), (0, 169, 92), (0, 0, 0)
WHITE = (255, 255, 255)
SETS = [[PINK, BLUE], [YELLOW, PINK, BLUE], [YELLOW, PINK, GREEN, BLUE, BLACK]]


def plates(server, picture, **params):
    """Each plate's share of ink by its name, and the report."""
    answer = server.post("halftone/separations", picture, **{"screen": "none", "dpi": 254} | params)
    archive = zipfile.ZipFile(io.BytesIO(answer.body))
    files = json.loads(archive.read("manifest.json"))["files"]
    shares = {it["name"]: 1 - np.array(opened(archive.read(it["file"])).convert("L")) / 255 for it in files}
    return shares, answer.report


def amounts(server, picture, **params):
    return np.stack(list(plates(server, picture, **params)[0].values()), -1)


def linear(levels):
    encoded = np.divide(levels, 255)
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def printed(shares, inks, paper=WHITE, opacities=None):
    """Neugebauer's model with Demichel's shares and a Yule-Nielsen n of 2, as sRGB from 0 to 1."""
    root = 0
    for present in itertools.product([False, True], repeat=len(inks)):
        light = linear(paper)
        for ink, opacity in itertools.compress(zip(inks, opacities or [0] * len(inks), strict=True), present):
            light = opacity * linear(ink) + (1 - opacity) * light * linear(ink)
        root += np.where(present, shares, 1 - shares).prod(-1)[..., None] * np.sqrt(light)
    return np.where(root**2 <= 0.0031308, 12.92 * root**2, 1.055 * root ** (2 / 2.4) - 0.055)


def delta_e(first, second):
    return color.deltaE_ciede2000(color.rgb2lab(first), color.rgb2lab(second))


def flat(*colors, side=40):
    return np.repeat(np.repeat(np.array([colors], np.uint8), side, 0), side, 1)


@pytest.mark.parametrize(
    ("inks", "paper", "opacities"),
    [*((inks, WHITE, None) for inks in SETS), (SETS[1], (240, 225, 190), None), (SETS[1], WHITE, [0.3, 0, 0.6])],
)
def test_printable_colors_come_back(server, inks, paper, opacities):
    shares = np.random.default_rng(1).random((60, 60, len(inks))) * min(1, 4 / len(inks))
    picture = np.round(255 * printed(shares, inks, paper, opacities)).astype(np.uint8)
    listed = [{"color": ink, "opacity": opacities[at] if opacities else 0} for at, ink in enumerate(inks)]
    found, report = plates(server, picture, inks=listed, paper=paper, intent="absolute")
    mean = delta_e(picture, printed(np.stack(list(found.values()), -1), inks, paper, opacities)).mean()
    assert mean < 1 and report["mean_delta_e"] == pytest.approx(mean, abs=0.05)


@pytest.mark.parametrize("intent", ["relative", "absolute"])
@pytest.mark.parametrize(("paper", "underbase"), [(WHITE, False), ((200, 170, 120), False), ((20, 24, 50), True)])
@pytest.mark.parametrize("inks", SETS)
def test_solids_and_paper_are_exact_and_gradients_are_smooth(server, inks, paper, underbase, intent):
    params = {"inks": inks, "paper": paper, "underbase": underbase, "intent": intent}
    solids = amounts(server, flat(paper, *inks, side=1), **params)[0]
    assert np.array_equal(solids[:, underbase:], np.eye(len(inks) + 1)[:, 1:])
    assert not underbase or solids[:, 0].tolist() == [0] + [1] * len(inks)
    ends = np.array([*itertools.combinations([WHITE, BLACK, paper, *inks, (255, 0, 0), (0, 0, 255)], 2)], float)
    ramps = np.round(np.linspace(ends[:, 0], ends[:, 1], 512, axis=1)).astype(np.uint8)
    assert np.abs(np.diff(amounts(server, ramps, **params), axis=1)).max() < 0.08


def test_a_photograph_in_two_inks_keeps_its_tones_and_limits_hold(server):
    photo = data.astronaut()
    lightness = [
        color.rgb2lab(it)[..., 0].ravel() for it in (photo, printed(amounts(server, photo, inks=SETS[0]), SETS[0]))
    ]
    assert np.corrcoef(lightness)[0, 1] > 0.98
    assert 1.7 < amounts(server, photo, inks=SETS[1], ink_limit=180).sum(-1).max() <= 1.8


@pytest.mark.parametrize("params", [{"screen": "am", "min_dot": 3}, {"screen": "fm"}, {"screen": "diffusion"}])
def test_screens_and_previews_follow_the_amounts(server, params):
    patch, inks = flat((150, 110, 160), side=200), {"inks": SETS[0], "intent": "absolute"}
    grays = amounts(server, patch, **inks)
    assert amounts(server, patch, **inks, **params).mean((0, 1)) == pytest.approx(grays[0, 0], abs=0.01)
    for own in [params, {"screen": "none"}]:
        preview = server.array("halftone/separations", patch, dpi=254, preview=True, **inks, **own)
        assert delta_e(preview.mean((0, 1)) / 255, printed(grays[0, 0], SETS[0])) < 3


def test_inks_have_names_angles_and_gains_of_their_own(server):
    assert {"name": "riso-fluorescent-pink", "color": "#ff48b0"} in server.request("GET", "/inks").json()["inks"]
    inks = ["riso-yellow", "Riso_Fluorescent_Pink", "riso-blue", {"name": "Key", "color": "black"}]
    found, report = plates(server, flat(BLUE), inks=inks, screen="am", output_dpi=1200)
    assert list(found) == ["riso-yellow", "riso-fluorescent-pink", "riso-blue", "Key"]
    assert report["angles"] == pytest.approx([30, 15, 75, 45], abs=0.05)
    half = np.round(255 * printed(np.full((40, 40, 1), 0.68), [BLACK])).astype(np.uint8)
    found, report = plates(
        server, half, inks=[{"color": "black", "angle": 22.5, "dot_gain": 18}], screen="am", output_dpi=1200
    )
    assert (report["angles"][0], found["black"].mean()) == pytest.approx((22.5, 0.5), abs=0.05)


def test_automatic_inks_are_those_of_flat_artwork(server):
    colors = [(250, 200, 30), (200, 30, 40), (20, 40, 110)]
    found, report = plates(server, flat(WHITE, *colors), inks="auto-3")
    assert [ink["color"] for ink in report["inks"]] == ["#fac81e", "#c81e28", "#14286e"] == list(found)
    assert [plate.mean() for plate in found.values()] == [0.25] * 3


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"inks": "riso-bleu"}, "riso-blue"),
        ({"inks": [f"#00{level:02}00" for level in range(13)]}, "12"),
        ({"inks": "red,Red"}, "Two inks"),
        ({"inks": "auto-13"}, "1 to 12"),
        ({"inks": "red", "press": "swop"}, "process color"),
        ({"paper": "tan"}, "without `inks`"),
        ({"width_mm": 9, "width_in": 9}, "only one"),
    ],
)
def test_bad_inks_are_refused(server, params, cause):
    answer = server.send("halftone/separations", flat(BLUE), **params)
    assert answer.status == 422 and cause in answer.json()["detail"]


def test_an_underbase_comes_first_and_is_choked(server):
    art = np.pad(flat(YELLOW), ((20, 20), (20, 20), (0, 0)))
    found, _ = plates(server, art, inks=[YELLOW], paper="black", underbase=True, choke_mm=0.5)
    assert [(name, plate.sum()) for name, plate in found.items()] == [("underbase", 30**2), ("#ffe800", 40**2)]


@pytest.mark.parametrize("source", ["inks", "cmyk", "pdf"])
def test_a_trap_spreads_the_lighter_ink_under_the_darker_only(server, source):
    """Paper, yellow, a dark ink and paper, each 4 mm wide."""
    if source == "pdf":
        content = "2.83465 0 0 2.83465 0 0 cm 0 0 1 0 k 4 0 4 4 re f /S cs 1 scn 8 0 4 4 re f"
        art, params = pdf(content, size=(45.354, 11.339), resources=f"/ColorSpace << /S {separation(SPOT)} >>"), {}
    else:
        art, params = (
            flat(WHITE, (255, 255, 0), BLACK, WHITE),
            {"inks": ["yellow", "black"]} if source == "inks" else {},
        )
    found, _ = plates(server, art, trap_mm=0.5, **params)
    spans = [
        np.flatnonzero(found[name][20])[[0, -1]].tolist() for name in ["yellow", SPOT if source == "pdf" else "black"]
    ]
    assert spans == [[40, 84], [80, 119]]


def test_a_trap_leaves_a_photograph_alone(server):
    plain, trapped = (amounts(server, data.chelsea(), inks=SETS[1], **params) for params in [{}, {"trap_mm": 0.4}])
    assert np.array_equal(plain, trapped)


def test_marks_surround_the_same_picture_and_register(server):
    params = {"screen": "am", "output_dpi": 508, "height_in": 1, "width_mm": 500}
    marked, _ = plates(server, flat((200, 100, 50), (9, 9, 9)), marks=True, **params)
    stack, margin = np.stack(list(marked.values())), 240
    assert stack.shape == (4, 508 + 2 * margin, 1016 + 2 * margin)
    bare, _ = plates(server, flat((200, 100, 50), (9, 9, 9)), **params)
    assert stack[:, margin:-margin, margin:-margin].mean((1, 2)) == pytest.approx(
        [it.mean() for it in bare.values()], abs=0.005
    )
    marks = stack[:, 75:-75].copy()
    marks[:, margin - 75 : 75 - margin, margin:-margin] = 0
    assert (marks == marks[0]).all() and ndimage.label(marks[0])[1] == 8 + 4
    assert len({plate[:75].tobytes() for plate in stack}) == 4, "each has its own label"
    wedge = stack[0, -60:-20, 20:1020].reshape(40, 10, 100).mean((0, 2))
    assert wedge == pytest.approx(np.arange(10, 0, -1) / 10, abs=0.03)


def test_pdf_plates_name_their_inks_and_cmyk_names_its_press(server):
    file = pdf("/S cs 1 scn 0 0 9 9 re f", "", resources=f"/ColorSpace << /S {separation(SPOT)} >>")
    document = pymupdf.open(stream=server.post("halftone/separations", file, marks=True, format="pdf").body)
    read = [
        [document.xref_get_key(page.xref, f"SeparationInfo/{key}")[1] for page in document]
        for key in ["DeviceColorant", "Pages"]
    ]
    process = ["/Cyan", "/Magenta", "/Yellow", "/Black"]
    assert read[0] == [*process, f"/{SPOT}", *process] and [pages.count("R") for pages in read[1]] == [5] * 5 + [4] * 4
    assert list(document[0].trimbox) == pytest.approx([34.1, 34.1, 134.1, 134.1], abs=0.1)
    cmyk = pymupdf.open(stream=server.post("convert/cmyk", flat(BLUE), press="swop", format="pdf", dpi=72).body)
    assert "/DestOutputProfile" in cmyk.xref_get_key(cmyk.pdf_catalog(), "OutputIntents")[1]


@pytest.mark.parametrize("paper", [BLACK, WHITE, (120, 20, 40)])
def test_a_transfer_is_solid_and_averages_to_the_picture(server, paper):
    photo = data.astronaut()
    photo[:40] = paper
    transfer = server.array("halftone/knockout", photo, paper=paper, dpi=100, output_dpi=400)
    assert set(np.unique(transfer[..., 3])) == {0, 255} and not transfer[:150, :, 3].any()
    worn = np.asarray(Image.fromarray(np.where(transfer[..., 3:] > 0, transfer[..., :3], np.uint8(paper))).reduce(4))
    assert np.abs(ndimage.gaussian_filter(worn - photo.astype(float), (3, 3, 0))).mean() < 1.5


# Cyan, magenta, yellow, black and the paper, in CIELAB: patches of CGATS TR 006, TR 003 and TR 002.
MEASURED = {
    "gracol": [[55.0, -37.1, -50.0], [47.9, 74.1, -3.0], [88.9, -5.0, 93.2], [14.9, 0.2, -0.1], [95.0, -0.0, -2.0]],
    "swop": [[57.0, -37.2, -45.0], [47.8, 72.1, -3.1], [88.0, -5.0, 88.1], [18.1, 0.0, -0.1], [92.5, 0.0, 0.0]],
    "snap": [[56.6, -23.4, -26.4], [52.7, 44.1, -1.1], [76.6, -4.0, 54.7], [36.7, 1.7, 4.2], [80.1, -0.0, 3.5]],
}


@pytest.mark.parametrize("press", MEASURED)
def test_built_in_presses_print_as_their_reports_measured(server, press):
    profile = ROOT / f"crates/core/src/color/presses/{press}.icc"
    solids = Image.frombytes("CMYK", (5, 1), (255 * np.eye(5, 4)).astype(np.uint8).tobytes())
    lab = ImageCms.profileToProfile(solids, str(profile), ImageCms.createProfile("LAB"), 3, "LAB")
    found = np.array([lab.getpixel((x, 0)) for x in range(5)]) * [100 / 255, 1, 1] - [0, 128, 128]
    assert np.abs(found - MEASURED[press]).max() < 2
    photo, parts = data.chelsea(), {"profile": profile.read_bytes()}
    inks = server.post("convert/cmyk", photo, press=press).body
    assert inks == server.post("convert/cmyk", photo, parts).body
    untagged = encoded(Image.fromarray(np.array(opened(inks)), "CMYK"), "TIFF")
    assert np.array_equal(server.array("convert/rgb", untagged, press=press), server.array("convert/rgb", inks))


def test_black_can_stay_on_the_black_plate(server):
    def middle(picture, **params):
        return amounts(server, picture, press="gracol", **params)[20, 20].round(2).tolist()

    art, gray = flat(BLACK, PINK), np.full((40, 40), 102, np.uint8)
    assert min(middle(art)) > 0.3 and middle(art, keep_black=True) == [0, 0, 0, 1]
    assert min(middle(gray)) > 0.1 and middle(gray, keep_black=True) == [0, 0, 0, 0.6]
    text = encoded(Image.new("1", (40, 40)), "PNG")
    assert middle(text) == [0, 0, 0, 1] and min(middle(text, keep_black=False)) > 0.3
    assert server.array("convert/cmyk", art, press="snap", keep_black=True)[0, 0].tolist() == [0, 0, 0, 255]
