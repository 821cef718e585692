import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def corpus():
    """The folder of real files. A test that asks for it is skipped if there is none."""
    if not (folder := os.environ.get("TONEPRESS_CORPUS")):
        pytest.skip("TONEPRESS_CORPUS is not set")
    return Path(folder)
