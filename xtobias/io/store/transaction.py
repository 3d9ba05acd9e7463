"""The order of steps that keeps a store whole, wherever a write stops.

A folder is a store only while it has a group's root document, which is therefore written last
and deleted first. Until then a write keeps its state in a workspace inside the folder::

    journal.json   which write this is
    blocks/        the blocks computed so far
    new/           the store that will replace this one, in an overwrite
    old/           the store that is being replaced, until the new one is in place
"""

import json
import tempfile
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from xtobias.io.store.folder import Folder

WORKSPACE = ".xtobias"

Mode = Literal["create", "overwrite", "append"]

_JOURNAL = "journal.json"
# In the order of writing. Either of the last two makes a folder a group.
_ROOT_DOCUMENTS = (".zattrs", ".zmetadata", ".zgroup", "zarr.json")


@dataclass(frozen=True)
class Journal:
    """The record of a write that has begun."""

    write_id: str
    mode: Mode
    fingerprint: str
    options: str
    arrays: list[str]

    @classmethod
    def read(cls, workspace: Folder) -> Self | None:
        """Return the journal in a workspace, if there is a legible one."""
        try:
            return cls(**json.loads(workspace.read(_JOURNAL) or b""))
        except (ValueError, TypeError):
            return None


def find_whole(root: Folder) -> Folder | None:
    """Return the folder that holds the last store to be finished at `root`, if any was."""
    return next((f for f in (root, root / WORKSPACE / "old") if _is_group(f)), None)


def root_attrs(folder: Folder) -> dict[str, Any]:
    """Return the attributes of a group as of its last finished write."""
    if document := folder.read("zarr.json"):
        return json.loads(document).get("attributes", {})
    if document := folder.read(".zmetadata"):
        return json.loads(document)["metadata"].get(".zattrs", {})
    return json.loads(folder.read(".zattrs") or b"{}")


def find_unfinished(root: Folder) -> Journal | None:
    """Return the journal of a write at `root` that began and did not finish."""
    journal = Journal.read(root / WORKSPACE)
    return None if journal is None or _is_finished(root, journal) else journal


@dataclass(frozen=True)
class Transaction:
    """One write. Each step can be repeated, as dask does when it loses a worker."""

    root: Folder
    workspace: Folder
    journal: Journal

    @classmethod
    def begin(cls, root: Folder, journal: Journal, *, keep_blocks: bool) -> Self:
        """Clear away what an earlier write left unfinished, and claim the folder."""
        if root.path.store.supports_deletes:
            workspace = root / WORKSPACE
        else:
            workspace = Folder.of(tempfile.mkdtemp(), None, read_only=False)
        self = cls(root, workspace, journal)
        earlier = find_unfinished(root)
        if not _is_group(root) and _is_group(workspace / "old"):
            self._install(workspace / "old")
        elif earlier is not None and earlier.mode == "create" and not _is_group(root):
            _clear(root, earlier.arrays)
        elif earlier is not None and earlier.mode == "append":
            for name in set(earlier.arrays) - _listed(root):  # it was adding these
                (root / name).remove()
        _clear(workspace / "old")
        (workspace / "new" if keep_blocks else workspace).remove()
        workspace.write(_JOURNAL, json.dumps(asdict(journal)).encode())
        return self

    @property
    def blocks(self) -> Folder:
        """Where computed blocks are saved. A late task of another write cannot land here."""
        return self.workspace / "blocks" / self.journal.fingerprint

    @property
    def target(self) -> Folder:
        """Where the chunks are written."""
        in_place = self.journal.mode != "overwrite" and self.root.path.store.supports_deletes
        return self.root if in_place else self.workspace / "new"

    def is_open(self) -> bool:
        """Whether this write is still to be finished. Raise if another has taken its place."""
        if _is_finished(self.root, self.journal):
            return False
        if Journal.read(self.workspace) != self.journal:
            raise RuntimeError(
                f"This write no longer holds {self.root}: another has begun there, or this worker "
                "does not see the same storage. Call to_zarr again, from one program at a time, "
                "on a store that every worker reaches."
            )
        return True

    def commit(self, documents: Mapping[str, bytes]) -> None:
        """Write the metadata that make the chunks visible, and tidy up."""
        if self.is_open():
            of_arrays = [key for key in documents if key not in _ROOT_DOCUMENTS]
            for key in (*of_arrays, *filter(documents.__contains__, _ROOT_DOCUMENTS)):
                self.target.write(key, documents[key])
            if self.target is not self.root:
                self._replace()
        self.workspace.remove()

    def _replace(self) -> None:
        old = self.workspace / "old"
        if _is_group(self.root):
            _clear(old)
            old.remove()
            _copy(self.root, old)
        try:
            self._install(self.workspace / "new")
        except BaseException:
            if _is_group(old):
                self._install(old)
            raise

    def _install(self, source: Folder) -> None:
        # An interrupted copy or deletion leaves arrays that only these two can still name.
        _clear(self.root, _members(self.workspace / "old") | _members(self.workspace / "new"))
        _copy(source, self.root)


def _is_group(folder: Folder) -> bool:
    try:
        return json.loads(folder.read("zarr.json") or b"")["node_type"] == "group"
    except (KeyError, TypeError, ValueError):
        return folder.has(".zgroup")


def _is_finished(root: Folder, journal: Journal) -> bool:
    return _is_group(root) and root_attrs(root).get("xtobias_write_id") == journal.write_id


def _listed(folder: Folder) -> set[str]:
    """Return the arrays of a group as of its last finished write."""
    if document := folder.read("zarr.json"):
        keys = (json.loads(document).get("consolidated_metadata") or {}).get("metadata")
    else:
        keys = json.loads(folder.read(".zmetadata") or b"{}").get("metadata")
    return _members(folder) if keys is None else {key.partition("/")[0] for key in keys}


def _members(folder: Folder) -> set[str]:
    """Return the arrays and groups in a folder. Other files are never touched."""
    return {
        name
        for name in folder.names() - {WORKSPACE, *_ROOT_DOCUMENTS}
        if any((folder / name).has(key) for key in ("zarr.json", ".zarray", ".zgroup"))
    }


def _clear(folder: Folder, also: Collection[str] = ()) -> None:
    for key in reversed(_ROOT_DOCUMENTS):
        folder.delete(key)
    for name in sorted(_members(folder).union(also)):
        (folder / name).remove()


def _copy(source: Folder, target: Folder) -> None:
    for name in sorted(_members(source)):
        (source / name).copy_to(target / name)
    for key in _ROOT_DOCUMENTS:
        if (document := source.read(key)) is not None:
            target.write(key, document)
