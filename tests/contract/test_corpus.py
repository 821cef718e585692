"""Real files, through the checker that lies beside their folder."""

import re
import subprocess

# Its samples ramp from 0 to 1. The tools that made the expected values truncate floats, and see it all black.
MISREAD_BY_THE_CHECKER = "tiff/imagetiff_gradient-1c-32b-float.tiff"


def test_real_files_decode_as_other_tools_see_them(server, corpus):
    output = subprocess.run([corpus.parent / "check-corpus", server.url], capture_output=True, text=True).stdout
    *faults, total = output.splitlines()
    assert int(re.fullmatch(r"corpus: (\d+) passed, \d+ failed", total)[1]) >= 350, output
    assert [fault for fault in faults if not fault.startswith(MISREAD_BY_THE_CHECKER)] == []
