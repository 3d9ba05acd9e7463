"""How the readers' CPU time and peak memory grow when a file is ten times its usual size.

Linear growth gives ratios near 10. Run it as ``python -m benchmarks.reading``.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from xtobias import read_daily, read_hourly

Lines = Iterator[str]


def series(count: int, freq: str) -> Iterator[tuple[pd.Timestamp, int]]:
    tenths = np.random.default_rng(0).normal(100, 90, count).astype(int)
    return zip(pd.date_range("1800-01-01", periods=count, freq=freq), tenths, strict=True)


def dly(scale: int) -> Lines:
    for month, tenths in series(360 * scale, "MS"):
        days = [tenths + day if day < month.days_in_month else -9999 for day in range(31)]
        for element in ("TMAX", "TMIN", "TOBS", "PRCP", "SNOW"):
            yield f"USC00990001{month:%Y%m}{element}" + "".join(f"{day:5}  7" for day in days)


def by_year(scale: int) -> Lines:
    for day, tenths in series(365, "D"):
        date = f"{day:%Y%m%d}"
        for station in range(50 * scale):
            for element in ("TMAX", "TMIN", "PRCP"):
                yield f"USC{station:08},{date},{element},{tenths + station % 50},,,7,0700"


def access(scale: int) -> Lines:
    yield "STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,TMAX,TMAX_ATTRIBUTES,TMIN,TMIN_ATTRIBUTES"
    for day, tenths in series(10957 * scale, "D"):
        yield f'USC00990001,{day:%F},41,-93,250,A,{tenths},",,7,0700",{tenths - 90},",,7,0700"'


def isd(scale: int) -> Lines:
    for hour, tenths in series(8760 * scale, "h"):
        control = f"000099000112345{hour:%Y%m%d%H}517+41500-093250FM-15+0250KXYZ V020"
        yield f"{control}{'9' * 27}{tenths:+05}5{'9' * 170}"


def ghcnh(scale: int) -> Lines:
    yield "STATION|DATE|temperature|temperature_Quality_Code" + "|other" * 230
    for hour, tenths in series(8760 * scale, "h"):
        yield f"USW00099001|{hour:%FT%H}:51:00|{tenths / 10}|5" + "|1||" * 76 + "||"


def wide(scale: int) -> Lines:
    yield "time_utc," + ",".join(f"S{station} (°C)" for station in range(25))
    for hour, tenths in series(8760 * scale, "h"):
        yield f"{hour:%F %H:%M}," + ",".join(str((tenths + k) / 10) for k in range(25))


def french(scale: int) -> Lines:
    yield "NUM_POSTE;LAT;LON;ALTI;AAAAMMJJ;TN;QTN;TX;QTX" + ";other" * 49
    days = [(f"{day:%Y%m%d}", tenths / 10) for day, tenths in series(730, "D")]
    for station in range(67000000, 67000000 + 20 * scale):
        for date, high in days:
            yield f"{station};48.5;7.5;140;{date};{high - 9:.1f};1;{high};1" + ";" * 49


CASES = {
    ".dly, 30 years": (read_daily, dly),
    "by-year CSV, 50 stations": (read_daily, by_year),
    "access CSV, 30 years": (read_daily, access),
    "Météo-France, 20 stations": (read_daily, french),
    "ISD, 1 year": (read_hourly, isd),
    "GHCNh, 1 year": (read_hourly, ghcnh),
    "wide CSV, 25 stations, 1 year": (read_hourly, wide),
}


def cpu_seconds(read: Callable[[Path], object], path: Path, times: int) -> float:
    start = time.process_time()
    for _ in range(times):
        read(path)
    return (time.process_time() - start) / times


def peak_bytes(read: Callable[[Path], object], path: Path) -> int:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print(f"{'usual file':32}{'MB at ×10':>10}{'CPU s':>7}{'peak MB':>9}{'time':>7}{'memory':>8}")
    with tempfile.TemporaryDirectory() as folder:
        usual, large = Path(folder) / "usual.txt", Path(folder) / "large.txt"
        for name, (read, make) in CASES.items():
            usual.write_text("\n".join(make(1)), encoding="utf-8")
            large.write_text("\n".join(make(10)), encoding="utf-8")
            # Spells of equal length, in turn, so that a busy machine slows both alike.
            spells = [(cpu_seconds(read, usual, 10), cpu_seconds(read, large, 1)) for _ in range(5)]
            short, long = np.transpose(spells)
            low, high = peak_bytes(read, usual), peak_bytes(read, large)
            print(
                f"{name:32}{large.stat().st_size / 1e6:10.0f}{np.median(long):7.2f}"
                f"{high / 1e6:9.0f}{np.median(long / short):6.1f}×{high / low:7.1f}×"
            )


if __name__ == "__main__":
    main()
