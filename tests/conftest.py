import pytest

from bench.service import Server


@pytest.fixture(scope="session")
def server():
    """The binary that `cargo test` builds, whose overflow checks are on."""
    with Server(profile="debug") as running:
        yield running
