"""Array types, the kernel decorator and the thread pool that the engine shares."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Bools = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, cache the machine code, and release the GIL while it runs."""
    return cast(Callable[P, R], numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def cores() -> int:
    """How many threads to use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Map over `items` on all cores, keeping their order."""
    todo = list(items)
    if len(todo) < 2 or cores() < 2:
        return [function(item) for item in todo]
    pool = ThreadPoolExecutor(min(cores(), len(todo)))
    try:
        return list(pool.map(function, todo))
    finally:
        pool.shutdown(cancel_futures=True)
