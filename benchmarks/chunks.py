"""What a badly chunked input costs: `correct` on chunks of one time step, against whole years."""

from itertools import count

import xtobias
from benchmarks.speed import seconds


def main() -> None:
    daily, hourly, _ = xtobias.tutorial.load()
    model = hourly.tobias.fit()
    shifts = count()

    def cost(days: int, hours: int) -> float:
        """Each run gets values of its own, so that it can reuse nothing of an earlier one."""
        fresh = (hourly.copy(data={"tas": hourly["tas"] + 1e-6 * next(shifts)}) for _ in range(3))
        inputs = [(daily.chunk(time=days), each.chunk(time=hours)) for each in fresh]

        def run() -> None:
            record, neighbours = inputs.pop()
            record.tobias.correct(neighbours, model=model).compute(scheduler="threads")

        return seconds(run, len(inputs))

    cost(-1, -1)  # compiles
    well = cost(-1, -1)
    print(f"One station-year in whole chunks: {well:.2f} s")
    for name, chunks in {
        "hourly in chunks of one day": (-1, 24),
        "hourly in chunks of one hour": (-1, 1),
        "both in chunks of one step": (1, 1),
    }.items():
        print(f"{name:32}{cost(*chunks) / well:5.1f} times as long")


if __name__ == "__main__":
    main()
