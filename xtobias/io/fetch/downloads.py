"""Getting files from a server through a cache, or from a folder as they lie.

Only the answer "not found" means that there is no file. Any other failure is tried again, and is
then an error. A file enters the cache in one step, once it is seen to be whole.
"""

import gzip
import hashlib
import os
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from email.utils import formatdate
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit
from uuid import uuid4

import fsspec
import platformdirs
import requests
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from xtobias._version import __version__
from xtobias.errors import warn
from xtobias.io.addresses import shown_url
from xtobias.io.fetch.layout import DAY, NCEI, Published

Location = str | os.PathLike[str]

_AT_ONCE = 4
# Five tries, with waits of 0, 2, 4 and 8 s between them unless the server asks for others.
_RETRY = Retry(total=4, backoff_factor=1)
_LONGEST_WAIT = 120
_TIMEOUTS = (10, 60)
_PASSING = {408, 425, 429, 500, 502, 503, 504}


class _NotWholeError(OSError):
    """A file was cut short, or another was sent in its place."""


class Archives:
    """NCEI's root, or a mirror of it."""

    def __init__(self, mirror: Location | None, cache: Location | None = None) -> None:
        if mirror == "":  # as from an unset shell variable, which must not mean NCEI itself
            raise ValueError("The mirror's name is empty. Name a folder or a URL, or leave it out.")
        root = str(mirror or os.environ.get("XTOBIAS_MIRROR") or NCEI)
        self.root = root.removeprefix("file://").rstrip("/") or "/"
        self._folder = None if "://" in self.root else Path(self.root).expanduser()
        if self._folder and not self._folder.is_dir():
            raise FileNotFoundError(
                f"The mirror {shown_url(root)} is not a folder. Name one, or give a URL."
            )
        home = cache or os.environ.get("XTOBIAS_CACHE") or platformdirs.user_cache_dir("xtobias")
        self._cache = Path(home).expanduser() / hashlib.sha256(self.root.encode()).hexdigest()[:12]
        self._unreachable, self._stopped = threading.Event(), threading.Event()
        self._outdated: list[str] = []

    def __str__(self) -> str:
        return shown_url(self.root)

    def require(self, file: Published) -> Path:
        """Return a local copy of a file that must exist."""
        (path,) = self.get([file], file.path.rpartition("/")[2])
        if path is None:
            raise FileNotFoundError(
                f"There is no {file.path} at {self}. A mirror stands for NCEI's root, and "
                "needs the same paths."
            )
        return path

    def get(self, files: Sequence[Published], title: str) -> list[Path | None]:
        """Return a local copy of each file, or None where there is no such file."""
        if self._folder:
            return [_in_folder(self._folder, file) for file in files]
        console = Console(stderr=True)
        columns = (*Progress.get_default_columns()[:2], MofNCompleteColumn())
        is_shown = console.is_terminal or console.is_jupyter
        with (
            Progress(*columns, console=console, transient=True, disable=not is_shown) as bar,
            ThreadPoolExecutor(_AT_ONCE) as pool,
        ):
            try:
                copies = [pool.submit(self._cached, file) for file in files]
                for copy in bar.track(as_completed(copies), len(files), description=title):
                    copy.result()
            except BaseException:
                self._stopped.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [copy.result() for copy in copies]

    def warn_if_outdated(self) -> None:
        """Say which copies had to serve without being checked."""
        if self._outdated:
            warn(
                f"{self} did not answer, so {len(self._outdated)} files came from the cache "
                f"and may be out of date, such as {min(self._outdated)}."
            )

    def _cached(self, file: Published) -> Path | None:
        # GHCNh's text is mostly empty columns.
        copy = self._cache / (file.path + ".gz" * file.path.endswith(".psv"))
        absent = copy.with_name(f"{copy.name}.absent")
        known = next((path for path in (copy, absent) if path.exists()), None)
        checked = known.stat().st_mtime if known else 0.0
        is_current = checked > min(file.settled, time.time() - file.lifetime)
        if known is copy and is_current:
            return copy
        if not (known and self._unreachable.is_set()):
            copy.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._download(file, copy, offline_at_once=known is not None)
            except FileNotFoundError:
                absent.touch()
                copy.unlink(missing_ok=True)
                return None
            except ConnectionError:
                if known is None or (known is absent and not self._unreachable.is_set()):
                    raise
            else:
                return copy
        if not is_current:
            self._outdated.append(file.path)
        return copy if known is copy else None

    def _download(self, file: Published, copy: Path, *, offline_at_once: bool) -> None:
        url, retry = f"{self.root}/{file.path}", _RETRY
        while True:
            try:
                return self._try(url, file, copy)
            except requests.exceptions.InvalidURL:  # whose own message quotes the password
                raise ConnectionError(
                    f"Could not get {shown_url(url)}: it, or where it leads, is not a valid "
                    "address. Check the mirror, and percent-encode any /, ? or # in its password."
                ) from None
            except (requests.RequestException, _NotWholeError) as error:
                answer = getattr(error, "response", None)
                is_offline = isinstance(error, requests.ConnectionError) and _never_connected(error)
                if is_offline:
                    self._unreachable.set()
                is_lasting = isinstance(error, requests.HTTPError) and (
                    answer is None or answer.status_code not in _PASSING
                )
                try:
                    retry = retry.increment("GET", url)
                except MaxRetryError:
                    is_lasting = True
                if is_lasting or (is_offline and offline_at_once):
                    cause = "there is no connection" if is_offline else error
                    raise ConnectionError(
                        f"Could not get {shown_url(url)}: {cause}. Try again later; the files that "
                        "have arrived are kept."
                    ) from error
                if self._stopped.wait(_pause(retry, answer)):
                    raise

    def _try(self, url: str, file: Published, copy: Path) -> None:
        for left in copy.parent.glob(f"{copy.name}.*.part"):  # by a process that was killed
            with suppress(FileNotFoundError):
                if left.stat().st_mtime < time.time() - DAY:
                    left.unlink()
        part = copy.with_name(f"{copy.name}.{uuid4().hex}.part")
        try:
            is_packed = copy.suffix == ".gz" and not url.endswith(".gz")
            with gzip.open(part, "wb", compresslevel=1) if is_packed else part.open("wb") as out:
                for block in self._blocks(url, copy):
                    if self._stopped.is_set():
                        raise InterruptedError
                    if block is None:
                        return copy.touch()
                    out.write(block)
            if not file.is_whole(part):
                raise _NotWholeError("what arrived is cut short, or is an error page")
            part.replace(copy)
        finally:
            part.unlink(missing_ok=True)

    def _blocks(self, url: str, copy: Path) -> Iterator[bytes | None]:
        """Yield a file's content, or None if it is no newer than our `copy`."""
        if urlsplit(url).scheme not in ("http", "https"):
            with fsspec.open(url) as source:
                yield from iter(lambda: source.read(2**20), b"")
            return
        headers = {"User-Agent": f"xtobias/{__version__}"}
        if copy.exists():
            headers["If-Modified-Since"] = formatdate(copy.stat().st_mtime, usegmt=True)
        hooks = {"response": self._stay_at_home}
        with requests.get(url, headers=headers, hooks=hooks, stream=True, timeout=_TIMEOUTS) as got:
            if got.status_code == HTTPStatus.NOT_FOUND:
                raise FileNotFoundError(url)
            if got.status_code == HTTPStatus.NOT_MODIFIED:
                yield None
            if got.status_code != HTTPStatus.OK:
                raise requests.HTTPError(f"the server answered {got.status_code}", response=got)
            yield from got.iter_content(2**16)

    def _stay_at_home(self, answer: requests.Response, **_: Any) -> None:
        """Keep the promise that with a mirror nothing else is contacted."""
        if answer.is_redirect and self.root != NCEI:
            target = urljoin(answer.url, answer.headers["Location"])
            home = urlsplit(self.root).netloc
            # A server's own redirects do not repeat the password.
            if urlsplit(target).netloc not in (home, home.rpartition("@")[2]):
                raise requests.HTTPError(
                    f"the mirror points to another host, at {shown_url(target)}"
                )


def _in_folder(folder: Path, file: Published) -> Path | None:
    path = folder / file.path
    if not path.exists():
        return None
    if not file.is_whole(path):
        raise ValueError(f"{path} is cut short, or is an error page. Copy it to the mirror again.")
    return path


def _never_connected(error: requests.ConnectionError) -> bool:
    """Tell a server that cannot be reached from one that dropped us, or is not trusted."""
    never = bool(error.args) and isinstance(error.args[0], MaxRetryError)
    return never and not isinstance(error, requests.exceptions.SSLError)


def _pause(retry: Retry, answer: requests.Response | None) -> float:
    try:
        asked = None if answer is None else retry.get_retry_after(answer.raw)
    except InvalidHeader:
        asked = None
    return min(max(asked or 0, retry.get_backoff_time()), _LONGEST_WAIT)
