"""Importing this keeps every test, and every process that one starts, away from NOAA's servers.

A call that names no mirror gets this empty folder in place of the default host, and a cache that
is not the user's own.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

FOLDER = Path(tempfile.mkdtemp(prefix="xtobias-offline-"))
atexit.register(shutil.rmtree, FOLDER, ignore_errors=True)
os.environ["XTOBIAS_MIRROR"] = str(FOLDER)
os.environ["XTOBIAS_CACHE"] = str(FOLDER / "cache")
os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1"
