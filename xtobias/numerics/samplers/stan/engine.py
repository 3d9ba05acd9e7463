"""Finding, compiling and running the Stan programs, with CmdStan."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import locket

from xtobias.numerics.common.arrays import Floats

_OLDEST_CMDSTAN = (2, 37)
_LOG_TAIL = 400
_HOW_TO_INSTALL = (
    "Install it with `conda install -c conda-forge cmdstan` or `install_cmdstan`, or set CMDSTAN "
    "to its folder. The default sampler needs none of this."
)


@dataclass(frozen=True)
class Nuts:
    """The settings of Stan's No-U-Turn sampler."""

    chains: int = 4
    warmup: int = 300
    adapt_delta: float = 0.8
    max_treedepth: int = 10


# From a program, its data, the settings, the iterations in each chain and a seed, to the program's
# `series` shaped (chain, iteration, element) and the number of divergent transitions.
Engine = Callable[[Path, Mapping[str, Any], Nuts, int, int], tuple[Floats, int]]


def program(name: str) -> Path:
    """Return the file of a Stan program, which is in the package or, in a checkout, beside it."""
    package = Path(__file__).parents[3]
    home = package if (package / "stan").is_dir() else package.parent
    return home / "stan" / f"{name}.stan"


def find_cmdstan() -> tuple[str, tuple[int, ...]]:
    """Return CmdStan's folder and version, or raise and say how to install it."""
    import cmdstanpy

    try:
        folder = cmdstanpy.cmdstan_path()
    except ValueError as error:
        home = os.environ.get("CMDSTAN")
        cause = f" The variable CMDSTAN is {home}, which holds none." if home else ""
        raise RuntimeError(
            f"sampler='stan' needs CmdStan, which was not found.{cause} {_HOW_TO_INSTALL}"
        ) from error
    version = cmdstanpy.cmdstan_version() or ()
    if version < _OLDEST_CMDSTAN:
        needed, found = (".".join(map(str, numbers)) for numbers in (_OLDEST_CMDSTAN, version))
        raise RuntimeError(
            f"sampler='stan' needs CmdStan {needed} or later, but {folder} holds "
            f"{found or 'an unknown version'}. {_HOW_TO_INSTALL}"
        )
    return folder, version


def executable(source: Path) -> Path:
    """Return a compiled program from the user's cache. The first caller compiles; others wait."""
    key = hashlib.sha256(repr((source.read_bytes(), find_cmdstan())).encode()).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "xtobias"
    target = cache / f"{source.stem}-{key}{'.exe' if os.name == 'nt' else ''}"
    if not target.exists():
        cache.mkdir(parents=True, exist_ok=True)
        # One lock for all programs, as each build may also write in CmdStan's own folder.
        with locket.lock_file(str(cache / "lock")):
            if not target.exists():
                _compile(source, target)
    return target


def _compile(source: Path, target: Path) -> None:
    with TemporaryDirectory(dir=target.parent) as folder:
        copy = Path(shutil.copy(source, folder))
        # cmdstanpy changes the working directory as it compiles, which would upset other threads.
        script = "import sys, cmdstanpy; cmdstanpy.compile_stan_file(sys.argv[1])"
        done = subprocess.run([sys.executable, "-c", script, copy], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(
                f"CmdStan could not compile {source.name}. It needs make and a C++ compiler.\n"
                f"{done.stderr}"
            )
        copy.with_suffix(target.suffix).replace(target)


def run_cmdstan(
    source: Path, data: Mapping[str, Any], nuts: Nuts, iterations: int, seed: int
) -> tuple[Floats, int]:
    """Be an `Engine`. The chains take turns, as dask already keeps every core busy."""
    from cmdstanpy import CmdStanModel

    model = CmdStanModel(exe_file=executable(source))
    with TemporaryDirectory() as folder:
        try:
            fit = model.sample(
                data,
                chains=nuts.chains,
                parallel_chains=1,
                seed=seed,
                iter_warmup=nuts.warmup,
                iter_sampling=iterations,
                adapt_delta=nuts.adapt_delta,
                max_treedepth=nuts.max_treedepth,
                output_dir=folder,
                sig_figs=9,
                show_progress=False,
            )
        except RuntimeError as error:  # it points to logs that go with the folder
            endings = {log.read_text()[-_LOG_TAIL:] for log in Path(folder).glob("*.txt")}
            raise RuntimeError("\n...".join(["Stan failed. Its logs end:", *endings])) from error
        series = fit.stan_variable("series").reshape(nuts.chains, iterations, -1)
        return series, int(fit.method_variables()["divergent__"].sum())
