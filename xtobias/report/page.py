"""Putting the report's data, style and script into one file."""

import base64
import hashlib
import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

import xarray as xr

from xtobias.io.drafts import replacing
from xtobias.report.content import content

_SCRIPTS = ("chart.js", "map.js", "page.js")


def write_report(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a page about a result of `correct`, which works offline.

    A lazy result is read once, a block at a time. An earlier file is replaced only by a whole one.
    """
    path = Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(
            f"The report cannot be written to {str(path)!r}. Name a file, such as report.html, in "
            "a folder that exists."
        )
    page = _page(content(result))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")


def _page(data: object) -> str:
    """Fill the template. Users' text enters as JSON alone, and the script shows it as text."""
    style, script = _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
    return Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; "
        f"script-src {_hash(script)}",
        style=style,
        script=script,
        # With no "<" in it, nothing in the data can end its element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    )


def _asset(name: str) -> str:
    return (files("xtobias.report") / name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
