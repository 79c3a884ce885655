"""Memory for large results that are made again and again. The system clears new memory, which takes as long as a product does."""

import math
import weakref
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

LEAST_BYTES, LINE = 1 << 20, 64
# Two layers' results and gradients. The oldest goes back to the system.
spare: deque[NDArray[np.uint8]] = deque(maxlen=4)


def take_spare(size: int) -> NDArray[np.uint8]:
    """Another thread, or the garbage collector, may change the queue at any time."""
    for _ in range(len(spare)):
        try:
            memory = spare.pop()
        except IndexError:
            break
        if memory.size == size:
            return memory
        spare.appendleft(memory)
    return np.empty(size, np.uint8)


def create(shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    """It starts on a cache line. Its memory is used again once this very array is gone, so only a tensor may be made of it."""
    size = math.prod(shape) * dtype.itemsize
    memory = take_spare(size + LINE)
    result: NDArray[Any] = np.ndarray(shape, dtype, memory, -memory.ctypes.data % LINE)
    weakref.finalize(result, spare.append, memory).atexit = False
    return result
