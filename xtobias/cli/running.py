"""Computing a result, here or on a cluster, with a progress bar."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import dask
import xarray as xr
from rich.progress import Progress, TimeElapsedColumn
from typer import Option

import xtobias
from xtobias.cli import terminal

_STORE, _CLUSTER = "The output", "Large runs"
WORKER_SETTINGS = {
    # By default a worker returns each freed array to the system, which takes a third of its time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # The dashboard's profiler keeps an hour of call stacks, which outgrow all else in a worker.
    "distributed.worker.profile.enabled": False,
}


@dataclass(frozen=True)
class OutputFlags:
    """Where a result is computed and stored."""

    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A Zarr store, or a .nc or .csv file.",
            rich_help_panel=_STORE,
        ),
    ] = None
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the output.", rich_help_panel=_STORE)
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
        if (file := self._file) is not None:
            from xtobias.io.export import check_exportable

            if self.append or "://" in str(self.output):
                raise ValueError(
                    f"{self.output} would be written once, on local disk. To append, or to write "
                    "to a URL, name a store, as in -o out.zarr."
                )
            check_exportable(file)
            self._check_free(file)

    def require(self) -> str:
        """Return the output's name, or raise if there is none."""
        if self.output is None:
            raise ValueError("There is nowhere to write. Name a store, as in -o out.zarr.")
        return self.output

    def write(self, result: xr.Dataset, doing: str) -> xr.Dataset:
        """Store the result, and open it again."""
        self._store(result, self.require(), doing, self.overwrite)
        terminal.say(f"Wrote {self.output}")
        return xtobias.open_store(self.output)

    def deliver(
        self, result: xr.Dataset, doing: str, summarise: Callable[[xr.Dataset], None]
    ) -> None:
        """Write the result in the format that is asked for, and summarise it."""
        if (file := self._file) is None:
            summarise(self.write(result, doing))
            return
        from xtobias.io.export import export, tables

        for path in tables(result, file).values():
            self._check_free(path)
        # By way of a store, a file too can be computed on a cluster and resumed.
        store = file.with_name(f".{file.name}.zarr")
        self._store(result, str(store), doing, overwrite=not self.resume)
        for path in export(store, file):
            terminal.say(f"Wrote {path}")
        summarise(xtobias.open_store(store))
        shutil.rmtree(store)

    def _check_free(self, file: Path) -> None:
        if file.exists() and not self.overwrite:
            raise FileExistsError(f"{file} exists. Pass --overwrite to replace it.")

    @property
    def _file(self) -> Path | None:
        from xtobias.io.export import CSV, NETCDF

        is_file = self.output and self.output.lower().endswith(NETCDF + CSV)
        return Path(str(self.output)).expanduser() if is_file else None

    def _store(self, result: xr.Dataset, store: str, doing: str, overwrite: bool) -> None:
        modes = {"overwrite": overwrite, "append": self.append, "resume": self.resume}
        with self._client() as client:
            _compute(result.tobias.to_zarr(store, compute=False, **modes), doing, client)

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
            dask.config.set(WORKER_SETTINGS),
            Client(self.scheduler, timeout=10) if self.scheduler else Client(**local) as client,
        ):
            if self.workers:  # these print to our terminal
                client.run(terminal.shorten_warnings)
            yield client


def _compute(work: Any, doing: str, client: Any) -> Any:
    if client is not None:
        from distributed import progress

        work = work.persist()
        if terminal.errors.is_terminal:
            progress(work)
        return work.compute()

    from dask.callbacks import Callback

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=terminal.errors) as bar:
        task = bar.add_task(doing, total=None)

        def advance(_key: Any, _result: Any, _graph: Any, state: Any, _worker: Any) -> None:
            total = sum(len(state[stage]) for stage in ("finished", "running", "ready", "waiting"))
            bar.update(task, completed=len(state["finished"]), total=total)

        with Callback(posttask=advance):
            return work.compute()
