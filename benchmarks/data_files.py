"""Read one place out of a large surveillance file, at two sizes, and refuse a file that is past the limit."""

import datetime
import tempfile
import time
import tracemalloc
from pathlib import Path

from common import print_machine, target

from epipipe.inputs.observations import read_observations
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.model import limits
from epipipe.model.errors import InputError

DAYS = [str(datetime.date(2020, 1, 1) + datetime.timedelta(days=day)) for day in range(1000)]
SETTINGS = {"data": "-", "time": "date", "observe": {"cases": "I"}, "estimate": ["beta"]}
ONE_PLACE = Fit.model_validate(SETTINGS | {"where": {"place": "District 7"}})


def write(path: Path, rows: int) -> Path:
    with path.open("w", encoding="utf-8") as file:
        file.write("code,place,date,cases,deaths,tests,rate,population\n")
        for place in range(rows // len(DAYS)):
            file.writelines(
                f"D{place},District {place},{date},{day * place},{day},{3 * day},{day / 7:.2f},1250000\n"
                for day, date in enumerate(DAYS)
            )
    return path


def seconds_to_read(path: Path) -> float:
    start = time.process_time()
    data = read_observations(path, ONE_PLACE, "day", Remarks())
    assert data.columns["cases"] == [7 * day for day in range(len(DAYS))]
    return time.process_time() - start


def seconds_to_refuse(path: Path, fit: Fit) -> float:
    start = time.process_time()
    try:
        read_observations(path, fit, "day", Remarks())
    except InputError:
        return time.process_time() - start
    raise AssertionError(f"{path} was not refused")


def main() -> None:
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        small, large = write(Path(folder, "small.csv"), 50_000), write(Path(folder, "large.csv"), 500_000)
        too_large = write(Path(folder, "too_large.csv"), limits.DATA_FILE_ROWS + len(DAYS))
        seconds_to_read(small)  # The first read pays for the imports.
        short, long = seconds_to_read(small), seconds_to_read(large)
        print(f"50,000 rows: {short:.2f} s of CPU. 500,000 rows, {large.stat().st_size / 1e6:.0f} MB: {long:.2f} s.")
        target("Ten times the rows, over the time for one", long / short, high=12)
        target(
            "Refusing a file past the limit, over reading 500,000 rows",
            seconds_to_refuse(too_large, ONE_PLACE) / long,
            high=0.5,
        )
        unchosen = seconds_to_refuse(large, Fit.model_validate(SETTINGS))
        target("Asking which place is meant, over reading one", unchosen / long, high=6)
        tracemalloc.start()
        seconds_to_read(large)
        target("Peak memory, over the file's size", tracemalloc.get_traced_memory()[1] / large.stat().st_size, high=5)


if __name__ == "__main__":
    main()
