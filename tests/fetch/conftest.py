import pytest
from urllib3.util import Retry

from tests.fetch.mirror import Mirror
from xtobias.io.fetch import downloads


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """A cache of the test's own, and no waiting between tries."""
    monkeypatch.setenv("XTOBIAS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(downloads, "_RETRY", Retry(total=2))
    return tmp_path / "cache"


@pytest.fixture
def mirror(tmp_path):
    return Mirror(tmp_path / "mirror")
