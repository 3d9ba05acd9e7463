import gzip

import pytest


@pytest.fixture
def write(tmp_path):
    """Save some lines as a file, gzipped if its name says so, and return its path."""

    def save(*lines, name="record.csv", encoding="utf-8", end="\n"):
        content = "".join(line + end for line in lines).encode(encoding)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
        return path

    return save
