"""Long files: time and memory at two sizes, beside pandas reading the same file into the same result."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.sizes import sized
from benchmarks.timing import by_turns, duration, ratio, table
from epimesa.reading.networks.reader import read_network
from epimesa.reading.series.reader import read_series

SIZES = sized((10**5, 10**6), toy=(1000, 2000))


def line_list(rows: int, random: np.random.Generator) -> pd.DataFrame:
    onsets = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.integers(700, size=rows), "D")
    people = {"sex": random.choice(["f", "m"], rows), "age": random.integers(90, size=rows)}
    return pd.DataFrame({"case_id": [f"c{n}" for n in range(rows)], **people, "date_of_onset": onsets})


def contacts(rows: int, random: np.random.Generator) -> pd.DataFrame:
    one, other = random.integers(rows // 100, size=(2, rows))
    distances = random.integers(50, size=rows)
    return pd.DataFrame({"time": np.arange(rows) // 10, "user1_id": one, "user2_id": other, "distance_m": distances})


def count_cases(path: Path) -> pd.Series:
    return pd.read_csv(path, parse_dates=["date_of_onset"]).resample("D", on="date_of_onset").size()


def count_pairs(path: Path) -> pd.Series:
    ends = np.sort(pd.read_csv(path)[["user1_id", "user2_id"]].to_numpy())
    return pd.DataFrame(ends[ends[:, 0] != ends[:, 1]]).value_counts(sort=False)


def our_cases(path: Path) -> np.ndarray:
    return read_series(path, {}).values


def our_pairs(path: Path) -> np.ndarray:
    return read_network.__wrapped__(path, {}).weights  # type: ignore[attr-defined]


def _megabytes(read: Callable[[Path], np.ndarray], path: Path) -> float:
    """What reading adds to the peak of a new process, as Linux counts it."""
    program = (
        "import sys; from pathlib import Path; from benchmarks import reading; "
        "from benchmarks.timing import process_memory as held; "
        f"before = held('VmRSS'); reading.{read.__name__}(Path(sys.argv[1])); print((held('VmHWM') - before) / 2**20)"
    )
    return float(subprocess.check_output([sys.executable, "-c", program, path]))


def _measured(
    name: str,
    make: Callable[[int, np.random.Generator], pd.DataFrame],
    ours: Callable[[Path], np.ndarray],
    theirs: Callable[[Path], pd.Series],
    folder: Path,
) -> list[str]:
    paths = [folder / f"{rows}.csv" for rows in SIZES]
    for path, rows in zip(paths, SIZES, strict=True):
        make(rows, np.random.default_rng(1)).to_csv(path, index=False)
    assert np.array_equal(ours(paths[1]), theirs(paths[1]).sort_index())
    turns = {"small": lambda: ours(paths[0]), "large": lambda: ours(paths[1]), "pandas": lambda: theirs(paths[1])}
    small, large, peer = by_turns(turns, 5).values()
    less, more = (_megabytes(ours, path) for path in paths)
    memory = f"{less:.0f} MB, {more:.0f} MB"
    size = f"{paths[1].stat().st_size / 1e6:.0f} MB"
    return [name, size, duration(small), duration(large), ratio(large / small), memory, ratio(large / peer)]


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            _measured("line list", line_list, our_cases, count_cases, Path(folder)),
            _measured("timed contacts", contacts, our_pairs, count_pairs, Path(folder)),
        ]
    header = ["file", "size at 10⁶", "10⁵ rows", "10⁶ rows", "growth", "memory at each", "time over pandas', at 10⁶"]
    table("Reading long files", header, rows)
