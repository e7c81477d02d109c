"""The one way in which the package uses several cores."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Integral
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

Item = TypeVar("Item")
Result = TypeVar("Result")
# Both are needed to override any joblib.parallel_config around the call.
_THREADS = {"prefer": "threads", "require": "sharedmem"}


def _new_pool(n_threads: int) -> Parallel:
    return Parallel(n_threads, batch_size=1, **_THREADS)


_pool: ContextVar[Callable[[int], Parallel]] = ContextVar("pool", default=_new_pool)


@contextmanager
def lasting_threads() -> Iterator[None]:
    """Keep threads from one call to the next. Each new one would hold on to memory of its own."""
    with ExitStack() as stack:
        token = _pool.set(cache(lambda n_threads: stack.enter_context(_new_pool(n_threads))))
        try:
            yield
        finally:
            _pool.reset(token)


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
    if len(listed) <= 1 or (n_threads := count_threads(n_jobs)) == 1:
        return [function(item) for item in listed]
    return _pool.get()(n_threads)(delayed(function)(item) for item in listed)
