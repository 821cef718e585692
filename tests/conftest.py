import os
from pathlib import Path

import pytest

from bench.service import Server


@pytest.fixture(scope="session")
def server():
    """The binary that `cargo test` builds, whose overflow checks are on."""
    with Server(profile="debug") as running:
        yield running


@pytest.fixture(scope="session")
def corpus():
    """The folder of real files. A test that asks for it is skipped if there is none."""
    if not (folder := os.environ.get("TONEPRESS_CORPUS")):
        pytest.skip("TONEPRESS_CORPUS is not set")
    return Path(folder)
