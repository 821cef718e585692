"""The examples in the docs, run as they are written, and the links between the pages."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bench.inputs import opened
from bench.pdfs import HELVETICA, brochure, label, pdf, text_lines
from bench.service import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GHOSTSCRIPT_PRESS_PROFILE = "/usr/share/color/icc/ghostscript/default_cmyk.icc"
RUNNERS = {
    "sh": ["bash", "-euo", "pipefail", "-c"],
    "python": [sys.executable, "-c"],
    "js": ["node", "--input-type=module", "-e"],
}


def examples(page):
    """The blocks that call the service or `tonepress apply`, without any line that builds the project."""
    blocks = re.findall(r"^```(sh|python|js)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    calls = [(language, code) for language, code in blocks if re.search(r"localhost:8080|^tonepress ", code, re.M)]
    return [(language, re.sub(r"(?m)^(cargo|docker) .*", "", code)) for language, code in calls]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(server, page, tmp_path):
    sample = opened(server.request("GET", "/sample.png").body)
    for name in ["photo.jpg", "scan.png", "scan.pdf", "art.png"]:
        sample.save(tmp_path / name, dpi=(300, 300))
    sample.save(tmp_path / "animation.gif", save_all=True, append_images=[sample.rotate(180)])
    (tmp_path / "book.pdf").write_bytes(pdf(*[text_lines(5, 90)] * 5, resources=HELVETICA))
    (tmp_path / "brochure.pdf").write_bytes(brochure())
    (tmp_path / "label.pdf").write_bytes(label([True, False] * 40))
    (tmp_path / "logo.svg").write_text('<svg width="90" height="40"><text y="30">Tonepress</text></svg>')
    shutil.copy(GHOSTSCRIPT_PRESS_PROFILE, tmp_path / "press.icc")
    # A refusal must fail the example, though plain curl would save it and succeed.
    (tmp_path / ".curlrc").write_text("fail-with-body\nsilent\nshow-error\n")
    path = f"{Path(server.binary).parent}:{os.environ['PATH']}"
    environment = os.environ | {"CURL_HOME": str(tmp_path), "PATH": path, "NO_PROXY": "127.0.0.1"}
    for language, code in examples(page):
        command = [*RUNNERS[language], code.replace("localhost:8080", f"127.0.0.1:{server.port}")]
        result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert result.returncode == 0, f"{code}\n{result.stdout[-500:]}\n{result.stderr[-500:]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
