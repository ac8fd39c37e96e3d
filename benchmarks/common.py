"""What the benchmarks share: the list of tests, resumable runs, and tables for the manual."""

import json
import platform
import tracemalloc
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed
from scipy import stats

import expgof
from expgof.process import EventLog

ROOT = Path(__file__).resolve().parents[1]
ROW_ORDERS = ("by unit", "by time", "newest first", "shuffled")
#: Nominal levels, and how far the true size may lie from each.
LEVELS = {0.05: 0.002, 0.01: 0.001, 0.001: 0.00025}


def all_tests() -> list[str]:
    """Return the names of the built-in tests."""
    return [
        name
        for name in expgof.available_tests()
        if type(expgof.get_test(name)).__module__.startswith("expgof.")
    ]


_TRAITS = {name: expgof.get_test(name).traits for name in all_tests()}
COUNTING = [name for name, traits in _TRAITS.items() if traits.cost and traits.cost(100) >= 100**2]
DISCRETE = [name for name, traits in _TRAITS.items() if traits.lattice_step]


def run_cells(
    function: Callable[..., Any], cells: Iterable[tuple[Any, ...]], name: str
) -> list[Any]:
    """Return ``function(*cell)`` for each cell, keeping results in build/ so that a run resumes."""
    directory = ROOT / "build" / "benchmarks" / name
    directory.mkdir(parents=True, exist_ok=True)
    return Parallel(n_jobs=-1, batch_size=1)(
        delayed(_run_cell)(function, cell, directory) for cell in cells
    )


def _run_cell(function: Callable[..., Any], cell: tuple[Any, ...], directory: Path) -> Any:
    path = directory / ("_".join(map(str, cell)).replace("/", "-") + ".json")
    if not path.exists():
        partial = path.with_name(path.name + ".partial")
        partial.write_text(json.dumps(function(*cell)))
        partial.replace(path)
    return json.loads(path.read_text())


def peak_memory(work: Callable[[], Any]) -> int:
    """Return the most bytes that some work holds at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def generator(*key: object) -> np.random.Generator:
    """Return the generator of one cell."""
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def as_exported(
    times: Any, strata: Any, ends: Any, rng: np.random.Generator, order: str = "", **more: Any
) -> EventLog:
    """Return a fleet's log with its rows in one of the orders that exports have, or a random one.

    The units are numbered as they first occur, as serial numbers may be.
    """
    keys = dict(zip(ROW_ORDERS, (strata, times, -times, rng.random(len(times))), strict=True))
    rows = np.argsort(keys[order or str(rng.choice(ROW_ORDERS))], kind="stable")
    units = dict.fromkeys([*strata[rows].tolist(), *range(len(ends))])
    serial = {unit: number for number, unit in enumerate(units)}
    labels = [serial[unit] for unit in strata[rows].tolist()]
    end = {serial[unit]: ends[unit] for unit in units}
    return EventLog(times[rows], start=0, end=end, strata=labels, **more)


def markdown(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def publish(name: str, text: str) -> None:
    """Print a result, and write it between its two markers in the manual."""
    print(text)
    start, end = f"<!-- benchmarks/{name}.py -->\n", "<!-- end -->"
    [page] = [page for page in (ROOT / "docs").glob("*.md") if start in page.read_text()]
    before, _, rest = page.read_text().partition(start)
    page.write_text(f"{before}{start}\n{text}\n{rest[rest.index(end) :]}")


def machine() -> str:
    """Describe the hardware and the versions that a timing depends on."""
    import scipy

    return (
        f"{platform.machine()} {platform.system()}, {cpu_count()} cores, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def allowance(level: float, n_samples: int, n_cells: int) -> float:
    """Return the simulation error that one cell in `n_cells` exceeds with 5% chance in all."""
    return float(stats.norm.isf(0.025 / n_cells) * (level * (1 - level) / n_samples) ** 0.5)
