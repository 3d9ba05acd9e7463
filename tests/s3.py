"""A mock of S3 on loopback. Dummy settings keep every client from looking anywhere else."""

import logging
import os
from types import SimpleNamespace
from uuid import uuid4

import pytest


@pytest.fixture(scope="session")
def s3_endpoint():
    pytest.importorskip("s3fs")
    moto = pytest.importorskip("moto.server")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = moto.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


@pytest.fixture
def s3(s3_endpoint, monkeypatch):
    """The `url` of a place in a new bucket, which fsspec finds at the mock's `endpoint`."""
    import requests

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": s3_endpoint,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": "127.0.0.1",
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    bucket = uuid4().hex
    requests.put(f"{s3_endpoint}/{bucket}", timeout=30).raise_for_status()
    return SimpleNamespace(url=f"s3://{bucket}/a.zarr", endpoint=s3_endpoint)
