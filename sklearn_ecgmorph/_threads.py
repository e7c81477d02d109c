"""The one way in which the package uses several cores."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

Item = TypeVar("Item")
Result = TypeVar("Result")
# Both are needed to override any joblib.parallel_config around the call.
_THREADS = {"prefer": "threads", "require": "sharedmem"}


def count_threads(n_jobs: int | None) -> int:
    """Return how many threads ``n_jobs`` means. None is 1, unless joblib is set to use threads."""
    if n_jobs is None:
        return effective_n_jobs(Parallel(**_THREADS).n_jobs)
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs:
        raise ValueError(f"n_jobs must be None or an integer other than 0, got {n_jobs!r}.")
    # Under Dask, -1 would otherwise count the cores of the whole cluster.
    with parallel_config("threading"):
        return effective_n_jobs(n_jobs)


def in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> list[Result]:
    """Call ``function`` on each item. Kernels release the GIL, so threads suffice."""
    listed = list(items)
    n_threads = min(count_threads(n_jobs), len(listed))
    if n_threads <= 1:
        return [function(item) for item in listed]
    return Parallel(n_threads, **_THREADS)(delayed(function)(item) for item in listed)
