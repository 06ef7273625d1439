"""Spreading work over cores. NumPy lets go of the interpreter while it computes."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Each thread holds a chunk's memory, and more of them mostly wait for the interpreter.
THREADS = min(_CORES, 4)


def mapped(
    work: Callable[[Item], Result], items: Sequence[Item], worth_it: bool
) -> Iterator[Result]:
    """`map`, in order, on threads if `worth_it`. Work not begun is dropped if the caller stops."""
    if not worth_it or THREADS == 1 or len(items) == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(THREADS)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
