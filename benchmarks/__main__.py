"""Run all benchmarks, or those that are named: ``python -m benchmarks [speed scale ...]``."""

import subprocess
import sys

PARTS = (
    *("speed", "release", "sampler", "scale", "chunks", "reading"),
    *("accuracy", "years", "ablation", "hours", "screening", "trends", "workflow", "fields"),
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no benchmark {sorted(unknown)}. Choose from {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part} ==", flush=True)
        # Each has a process of its own, so that none inherits another's caches or memory.
        subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)
