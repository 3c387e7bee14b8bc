"""How `curetwin convert` scales: time and peak memory for ten times the rows, in shuffled order.

Run: python -m benchmarks.convert [ROWS]
"""

import datetime as dt
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

START = dt.datetime(2026, 1, 1)
STRIDE = 7919
"""A prime. Stepping by it shuffles the rows with no list of them, which a child would inherit."""


def write_export(path: Path, rows: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("Plot Title: barn\n#,Date Time,Temp (°F),RH (%),Dew Point (°F)\n")
        for line in range(rows):
            number = line * STRIDE % rows
            time, wave = START + dt.timedelta(seconds=10 * number), math.sin(number / 500)
            file.write(
                f"{number},{time:%m/%d/%y %I:%M:%S %p},{110 + 9 * wave:.2f},{60 - wave:.1f},90\n"
            )


def convert(rows: int) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        export, clean = Path(folder, "export.csv"), Path(folder, "clean.csv")
        write_export(export, rows)
        command = [sys.executable, "-m", "curetwin", "convert", str(export)]
        with clean.open("w") as out:
            child = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
        with clean.open() as written:
            if status or sum(1 for _ in written) != rows + 1:
                sys.exit("convert failed or lost rows")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(rows: int) -> None:
    small, large = convert(rows // 10), convert(rows)
    for count, (seconds, megabytes) in ((rows // 10, small), (rows, large)):
        print(f"{count:>9} rows {seconds:6.1f} s {megabytes:5.0f} MB")
    print(f"10 times the rows: {large[0] / small[0]:.1f} times the time,", end=" ")
    print(f"{large[1] / small[1]:.2f} times the memory")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
