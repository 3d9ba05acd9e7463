"""The README, the docs and the notebooks work as they are written."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
import xarray as xr
from nbclient import NotebookClient

from tests.samplers.stan.harness import has_cmdstan

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DEMO_COMMAND = "pip install . && xtobias demo"
TEST_COMMAND = 'pip install -e ".[test]" && pytest -n auto'
NOT_RUN = ("# Needs your own files.", "# Needs your own cluster.")


def code_blocks(page):
    """Return each block's language and text. Printed output and Sphinx's directives are no code."""
    found = re.findall(r"^ *```(\S*)[^\n]*\n(.*?)^ *```$", page.read_text("utf-8"), re.M | re.S)
    return [(kind, text) for kind, text in found if kind != "text" and not kind.startswith("{")]


def shell(script, folder, scripts=None, **variables):
    path = os.pathsep.join([str(scripts or sysconfig.get_path("scripts")), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euc", script],
        cwd=folder,
        env={**os.environ, "PATH": path, **variables},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p)], ids=lambda page: page.name)
def test_every_code_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skipped = NOT_RUN if has_cmdstan() else (*NOT_RUN, "# Needs CmdStan.")
    namespace = {}
    for kind, text in code_blocks(page):
        assert kind in ("python", "sh")
        code = compile(text, page.name, "exec") if kind == "python" else None
        if text.startswith(skipped) or text.strip() in (DEMO_COMMAND, TEST_COMMAND):
            continue  # the two commands have the next two tests
        # A plain install has neither, though the tests' own packages bring one.
        with xr.set_options(use_bottleneck=False, use_numbagg=False):
            exec(code, namespace) if code else shell(text, tmp_path)
    plt.close("all")


def test_ci_runs_the_test_command():
    assert TEST_COMMAND in (ROOT / "README.md").read_text("utf-8")
    assert TEST_COMMAND in (ROOT / ".ci/run").read_text()


@pytest.mark.slow
def test_the_demo_command_installs_a_whole_package(tmp_path):
    """The new environment borrows this one's libraries, so nothing is downloaded."""
    assert DEMO_COMMAND in (ROOT / "README.md").read_text("utf-8")
    source, environment = tmp_path / "source", tmp_path / "environment"
    for folder in ("xtobias", "stan"):
        shutil.copytree(ROOT / folder, source / folder, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    venv.create(environment, with_pip=True)
    (libraries,) = environment.glob("lib/*/site-packages")
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    offline = {
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",
    }  # pip reads 0 as "do not isolate"
    assert "Corrected" in shell(DEMO_COMMAND, source, environment / "bin", **offline)
    assert (source / "xtobias-demo/correction.png").exists()
    for name in ("stan/temperature.stan", "stan/toy.stan", "py.typed"):
        assert (libraries / "xtobias" / name).exists()


def test_the_site_builds_without_warnings(tmp_path):
    shell(f"'{sys.executable}' -m sphinx -W -q docs '{tmp_path}'", ROOT)
    assert "keep_draws" in (tmp_path / "api.html").read_text("utf-8")


def test_the_readme_links_to_every_page_and_to_nothing_missing():
    links = set(re.findall(r"\]\(([^)#:]+)[^):]*\)", (ROOT / "README.md").read_text("utf-8")))
    assert [link for link in links if not (ROOT / link).exists()] == []
    assert {f"docs/{page.name}" for page in PAGES[1:]} - links == {"docs/index.md"}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.stem)
def test_the_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
