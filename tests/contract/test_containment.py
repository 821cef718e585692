"""A file that is damaged, locked or hostile costs only its own request, and reaches nothing outside itself."""

import gzip
import os
import signal
import socket
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pymupdf
import pytest
from PIL import Image

from bench.pdfs import pdf, stream
from bench.service import Server

SQUARE = pdf("0 0 50 50 re f")
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="100" height="100">{}</svg>'


def forms(*contents):
    """A page that draws the first of some forms, which can draw each other as /F1, /F2 and so on."""
    names = " ".join(f"/F{number} {number} 0 R" for number in range(1, len(contents) + 1))
    entries = f"/Subtype /Form /BBox [0 0 100 100] /Resources {len(contents) + 1} 0 R /Filter /FlateDecode"
    objects = [stream(entries, zlib.compress(content.encode(), 1)) for content in contents]
    return pdf(
        "/F1 Do", resources="/XObject << /F1 1 0 R >>", objects=[*objects, f"<< /XObject << {names} >> >>".encode()]
    )


def endless_svg():
    blur = '<filter id="f"><feTurbulence baseFrequency=".1" numOctaves="20"/></filter>'
    return SVG.format(blur + '<rect width="100" height="100" filter="url(#f)"/>' * 100_000).encode()


HOSTILE = {
    "loop": lambda: forms("/F2 Do", "/F1 Do"),
    "deep forms": lambda: forms(*(f"/F{number + 1} Do" for number in range(1, 300)), ""),
    "doubling forms": lambda: forms(*(f"/F{number + 1} Do " * 9 for number in range(1, 15)), "0 0 9 9 re f"),
    "deep states": lambda: pdf("q " * 2_000_000),
    "balloon": lambda: forms("0 0 9 9 re f " * 5_000_000),
    "huge page": lambda: pdf("", size=(1e6, 1e6)),
    "huge image": lambda: pdf("BI /W 60000 /H 60000 /BPC 8 /CS /G /F /AHx ID 00> EI"),
    "deep svg": lambda: SVG.format("<g>" * 200_000 + "</g>" * 200_000).encode(),
    "svgz bomb": lambda: gzip.compress(SVG.format(" " * 400_000_000).encode(), 1),
    "slow svg": endless_svg,
}


@pytest.fixture(scope="module")
def strict():
    with Server("--timeout", "2", "--memory-budget", "256MiB", profile="debug") as running:
        yield running


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_file_costs_only_its_own_request(strict, name):
    assert strict.send("convert/format", HOSTILE[name]()).status in (413, 422, 504)
    assert strict.children() == []
    assert strict.send("convert/format", SQUARE).status == 200
    assert strict.megabytes() < 256


def wait_for(condition):
    for _ in range(1000):
        if found := condition():
            return found
        time.sleep(0.01)
    raise AssertionError("It never happened.")


def test_a_renderer_that_dies_is_a_422_and_one_whose_server_dies_ends():
    def has_ended(pid):
        status = Path(f"/proc/{pid}/status")
        return not status.exists() or "zombie" in status.read_text()

    with ThreadPoolExecutor() as pool, Server(profile="debug") as server:
        request = pool.submit(server.send, "convert/format", endless_svg())
        os.kill(wait_for(server.children)[0], signal.SIGABRT)
        assert request.result().json()["code"] == "damaged_image"
        pool.submit(server.send, "convert/format", endless_svg())
        (child,) = wait_for(server.children)
        server.process.kill()
        wait_for(lambda: has_ended(child))


def test_a_cut_off_pdf_says_so_and_can_be_salvaged(server):
    cut = pdf("0 0 50 50 re f " + "% padding\n" * 50)[:-400]
    assert "cut off" in server.send("convert/format", cut).json()["detail"]
    assert server.array("convert/gray", cut, salvage=True, dpi=72)[75, 25] == 0
    shifted = SQUARE.replace(b"%PDF-1.7\n", b"junk\n%PDF-1.7\n% more\n")
    assert server.post("convert/format", shifted).body == server.post("convert/format", SQUARE).body


def test_a_password_opens_a_locked_pdf_and_is_never_repeated(server):
    secret = " Sésame, 1 "
    locked = pymupdf.open(stream=SQUARE).tobytes(encryption=pymupdf.PDF_ENCRYPT_AES_256, user_pw=secret, owner_pw="x")
    assert server.post("convert/format", locked, password=secret).body == server.post("convert/format", SQUARE).body
    for query in ["", "password=hunter2", "password=hunter2&password=hunter3"]:
        problem = server.request("POST", f"/convert/format?{query}", locked)
        assert (problem.status, problem.json()["param"]) == (422, "password") and b"hunter" not in problem.body
    assert "hunter" not in Path(server.log.name).read_text()


def test_an_svg_reaches_no_file_and_no_url(server, tmp_path):
    Image.new("RGB", (9, 9), "red").save(tmp_path / "red.png")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        links = [tmp_path / "red.png", f"file://{tmp_path}/red.png", f"http://127.0.0.1:{listener.getsockname()[1]}/"]
        images = "".join(f'<image href="{link}" width="100" height="100"/>' for link in links)
        answer = server.post("convert/format", SVG.format(images + "<script>1</script>").encode(), format="npy")
        assert not np.any(answer.array()) and len(answer.report["warnings"]) == 4
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_avif_encoder_is_stopped_at_the_deadline(strict):
    noise = np.random.default_rng(1).integers(0, 256, (2000, 2000, 3), np.uint8)
    assert strict.send("convert/format", noise, format="avif", max_bytes=1000).status == 504
    assert strict.children() == []
