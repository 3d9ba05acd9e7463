"""Computing a result, here or on a cluster, with a progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import dask
import xarray as xr
from rich.progress import Progress, TimeElapsedColumn
from typer import Option

import xtobias
from xtobias.cli import report

_STORE, _CLUSTER = "The store", "Large runs"
# By default a worker returns each freed array to the system, which takes a third of its time.
KEEP_FREED_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}


@dataclass(frozen=True)
class OutputFlags:
    """Where a result is computed and stored."""

    output: Annotated[
        str | None,
        Option("--output", "-o", help="The Zarr store to write.", rich_help_panel=_STORE),
    ] = None
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the store.", rich_help_panel=_STORE)
    ] = False
    append: Annotated[
        bool, Option("--append", help="Add later dates to the store.", rich_help_panel=_STORE)
    ] = False
    resume: Annotated[
        bool, Option("--resume", help="Finish a run that stopped.", rich_help_panel=_STORE)
    ] = False
    workers: Annotated[
        int | None, Option(min=1, help="Start this many processes.", rich_help_panel=_CLUSTER)
    ] = None
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Use a running dask cluster.", rich_help_panel=_CLUSTER),
    ] = None

    def __post_init__(self) -> None:
        if self.workers and self.scheduler:
            raise ValueError("--workers starts a cluster and --scheduler joins one. Give just one.")
        if self.output and self.output.lower().endswith((".nc", ".nc4", ".csv")):
            raise ValueError(
                f"-o {self.output} would be a Zarr store with a misleading name. Write out.zarr, "
                "and export that in Python with xarray.open_zarr('out.zarr').to_netcdf(...)."
            )

    def write(self, result: xr.Dataset, doing: str) -> xr.Dataset:
        """Store the result, and open it again."""
        if self.output is None:
            raise ValueError("There is nowhere to write. Name a store, as in -o out.zarr.")
        modes = {"overwrite": self.overwrite, "append": self.append, "resume": self.resume}
        with self._client() as client:
            _compute(result.tobias.to_zarr(self.output, compute=False, **modes), doing, client)
        report.say(f"Wrote {self.output}")
        return xtobias.open_store(self.output)

    def compute(self, result: xr.Dataset, doing: str) -> xr.Dataset:
        """Return the result in memory."""
        with self._client() as client:
            return _compute(result, doing, client)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        if not (self.workers or self.scheduler):
            yield None
            return
        from distributed import Client

        local = {"n_workers": self.workers, "threads_per_worker": 1, "dashboard_address": None}
        with (
            dask.config.set(KEEP_FREED_MEMORY),
            Client(self.scheduler, timeout=10) if self.scheduler else Client(**local) as client,
        ):
            if self.workers:  # these print to our terminal
                client.run(report.shorten_warnings)
            yield client


def _compute(work: Any, doing: str, client: Any) -> Any:
    if client is not None:
        from distributed import progress

        work = work.persist()
        if report.errors.is_terminal:
            progress(work)
        return work.compute()

    from dask.callbacks import Callback

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=report.errors) as bar:
        task = bar.add_task(doing, total=None)

        def advance(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
            total = sum(len(state[stage]) for stage in ("finished", "running", "ready", "waiting"))
            bar.update(task, completed=len(state["finished"]), total=total)

        with Callback(posttask=advance):
            return work.compute()
