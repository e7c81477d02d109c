"""A progress bar for long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def progress_bar(recordings: list[np.ndarray], is_shown: bool) -> Iterator[Callable[[int], Any]]:
    """Yield a function that takes the number of samples just done."""
    if not is_shown:
        yield int
        return
    from tqdm.auto import tqdm

    with tqdm(total=sum(x.size for x in recordings), unit=" samples", unit_scale=True) as bar:
        # Where parts overlap, samples are done twice.
        yield lambda count: bar.update(min(count, bar.total - bar.n))
