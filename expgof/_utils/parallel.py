"""Running chunks of work inline or through joblib, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

_Result = TypeVar("_Result")
# Starting a pool costs about as much as this many chunks.
_MIN_PARALLEL_CHUNKS = 3


def run_chunks(
    function: Callable[..., _Result],
    chunks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool | str,
    description: str,
) -> list[_Result]:
    """Return ``function(*chunk)`` for each chunk, in order."""
    results: Iterable[_Result]
    # Resolved first, as under prefer="threads" joblib ignores a bare parallel_config(n_jobs=...).
    if len(chunks) < _MIN_PARALLEL_CHUNKS or (n_jobs := effective_n_jobs(n_jobs)) == 1:
        results = (function(*chunk) for chunk in chunks)
    else:
        # A preference, unlike a named backend, gives way to the caller's parallel_config.
        try:
            pool = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
        except ValueError:  # The multiprocessing backend returns lists only.
            pool = Parallel(n_jobs=n_jobs)
        results = pool(delayed(function)(*chunk) for chunk in chunks)
    return list(with_progress(results, len(chunks), progress, description, "chunk"))


def with_progress(
    items: Iterable[_Result], total: int, progress: bool | str, description: str, unit: str
) -> Iterator[_Result]:
    """Yield the items, and advance a bar after each."""
    with progress_bar(total, progress, description, unit) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def progress_bar(
    total: int, progress: bool | str, description: str, unit: str
) -> Iterator[Callable[[int], Any]]:
    """Yield a function that advances a bar; under "auto" it shows after two seconds."""
    if not (progress is True or (progress == "auto" and _is_interactive())):
        yield lambda count: None
        return
    from tqdm import tqdm

    delay = 0 if progress is True else 2
    with tqdm(desc=description, total=total, leave=False, unit=unit, delay=delay) as bar:
        yield bar.update


def check_parallel_options(n_jobs: Any, progress: Any) -> None:
    """Check the two options of `run_chunks` that users set."""
    if n_jobs is not None and (isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__")):
        raise TypeError(f"n_jobs must be a whole number or None; got {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0; use None for one worker or -1 for all cores.")
    if not isinstance(progress, bool) and progress != "auto":
        raise ValueError(f"progress must be True, False or 'auto'; got {progress!r}.")


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
