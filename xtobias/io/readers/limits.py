"""How large a file and a result may be. Each check comes before the memory is taken."""

from contextlib import suppress

# The largest real files, a year of GHCN-Daily or a century of GHCNh, hold under 2 GiB of text.
MAX_BYTES = 16 * 2**30
MAX_EXPANSION = 300
MAX_LINE = 2**22
# Stations × times. The whole of GHCN-Daily's temperatures for 30 years is under half of it.
MAX_CELLS = 10**9
MAX_CELLS_PER_VALUE = 1000
# Below these a file or a result is harmless, however empty it is.
SMALL_BYTES = 2**22
SMALL_CELLS = 10**7


def check_bytes(what: object, packed: float, unpacked: float) -> None:
    """Raise if a file of `packed` bytes holds too many once it is decompressed."""
    if unpacked > MAX_BYTES:
        raise ValueError(f"{what} holds over {MAX_BYTES / 2**30:g} GiB. Split it.")
    if unpacked > max(SMALL_BYTES, packed * MAX_EXPANSION):
        raise ValueError(
            f"{what} expands over {MAX_EXPANSION} times, as no real record does. Check it."
        )


def check_cells(
    what: object, stations: int, times: int, *, cost: int, values: float = MAX_CELLS
) -> None:
    """Raise if an array, at `cost` bytes a cell, is too large, or too empty for its `values`."""
    cells = stations * times
    if cells > MAX_CELLS:
        problem = f"over the limit of {MAX_CELLS:,} values"
    elif cells <= SMALL_CELLS:
        return
    elif cells > values * MAX_CELLS_PER_VALUE:
        problem = f"but has values for under one in {MAX_CELLS_PER_VALUE:,} of them"
    elif cells * cost > (memory := _memory()):
        problem = f"which need {cells * cost / 1e9:.1f} GB of the {memory / 1e9:.1f} GB here"
    else:
        return
    raise ValueError(
        f"{what} spans {stations:,} stations and {times:,} times, {problem}. Read fewer at once, "
        "and look for a mistyped year."
    )


def _memory() -> int:
    """Return the bytes that this process may use, by the machine, its container and `ulimit`."""
    from distributed.system import memory_limit

    with suppress(ImportError):  # Windows
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            return min(cap, memory_limit())
    return memory_limit()
