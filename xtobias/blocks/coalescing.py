"""Making a run of tiny chunks in one task.

A task costs the scheduler far more than a time step costs to read. `rechunk` would keep the tiny
tasks and add more, so here the task of each merged chunk runs them itself.
"""

import weakref
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import DataNode, GraphNode, Task, TaskRef

# The fit, the archive and the correction read one input, so they share this work.
_made: dict[str, da.Array] = {}


def coalesce(array: da.Array, factor: int) -> da.Array:
    """Merge every `factor` chunks along the second axis."""
    name = f"coalesce-{factor}-{array.name}"
    if (merged := _made.get(name)) is None:
        merged = _made[name] = _coalesce(array, factor, name)
        weakref.finalize(array, _made.pop, name, None)
    return merged


def _coalesce(array: da.Array, factor: int, name: str) -> da.Array:
    keys = list(flatten(array.__dask_keys__()))
    graph = dict(da.optimize(array.__dask_graph__(), keys))
    uses = Counter(keys)
    uses.update(key for node in graph.values() for key in getattr(node, "dependencies", ()))
    # Anything else, such as the result of `persist`, stays where the scheduler can see it.
    own = {k for k, n in uses.items() if n == 1 and isinstance(graph.get(k), GraphNode)}

    count = array.numblocks[1]
    starts = range(0, count, factor)
    chunks = list(array.chunks)
    chunks[1] = tuple(np.add.reduceat(chunks[1], starts).tolist())
    for i, j, *rest in product(*(range(len(sizes)) for sizes in chunks)):
        run = range(starts[j], min(starts[j] + factor, count))
        members = [(array.name, i, column, *rest) for column in run]
        steps, shared = _take_steps(graph, members, own)
        key = (name, i, j, *rest)
        job = DataNode(None, (steps, shared, members))
        graph[key] = Task(key, _run_and_join, job, *map(TaskRef, shared))
    return da.Array(HighLevelGraph.from_collections(name, graph), name, chunks, array.dtype)


def _take_steps(
    graph: dict[Any, Any], keys: Sequence[Any], own: set[Any]
) -> tuple[dict[Any, GraphNode], list[Any]]:
    """Remove the tasks that serve only `keys`. Return them in order, with what else they need."""
    steps, shared, waiting = [], [], list(keys)
    while waiting:
        if (key := waiting.pop()) in own:
            steps.append((key, graph.pop(key)))
            waiting.extend(steps[-1][1].dependencies)
        else:
            shared.append(key)
    return dict(reversed(steps)), list(dict.fromkeys(shared))


def _run_and_join(
    job: tuple[Mapping[Any, GraphNode], list[Any], list[Any]], *inputs: Any
) -> np.ndarray:
    steps, shared, members = job
    values = dict(zip(shared, inputs, strict=True))
    kept = set(shared)
    for key, step in steps.items():
        needs = {k: values[k] if k in kept else values.pop(k) for k in step.dependencies}
        values[key] = step(needs)
    return np.concatenate([values[key] for key in members], axis=1)
