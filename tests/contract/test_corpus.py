"""Real files from the folder that TONEPRESS_CORPUS names, with the checker that lies beside it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

CORPUS = Path(os.environ.get("TONEPRESS_CORPUS", ""))
pytestmark = pytest.mark.skipif(not CORPUS.name, reason="TONEPRESS_CORPUS is not set")


def test_real_files_decode_as_other_tools_see_them(server):
    output = subprocess.run([CORPUS.parent / "check-corpus", server.url], capture_output=True, text=True).stdout
    *faults, total = output.splitlines()
    assert int(re.fullmatch(r"corpus: (\d+) passed, \d+ failed", total)[1]) >= 350, output
    assert [fault for fault in faults if "unsupported_feature" not in fault and ": 415 " not in fault] == []
